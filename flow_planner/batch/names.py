"""Turning users' names into file names that are safe on any file system."""

import re
import unicodedata
from collections.abc import Iterable

from flow_planner.errors import InputError
from flow_planner.readers.text import shown

SUFFIX = ".npz"
MAX_BYTES = 100  # A file's name has two, and most disks allow 255.


def slug(name: str) -> str:
    """Return a name's letters, digits and hyphens, with `_` for each run of anything else."""
    letters = unicodedata.normalize("NFKC", name)
    kept = "".join(each if each == "-" or unicodedata.category(each)[0] in "LMN" else "_" for each in letters)
    if not (result := re.sub("_+", "_", kept).strip("_-")):
        raise InputError(f"the name {shown(name)!r} has no letter or digit" if shown(name) else "the name is empty")
    if len(result.encode()) > MAX_BYTES:
        raise InputError(f"the name {shown(name)[:30]!r}... is longer than {MAX_BYTES} bytes")
    return result


def folded(name: str) -> str:
    """Normalise a name's case and Unicode form, so that names which any file system confuses are equal."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", name).upper().casefold())


def check_distinct(names: Iterable[tuple[str, str]]) -> None:
    """Refuse two names that would share a file. Each entry is a name and its description for the message."""
    owners: dict[str, str] = {}
    for name, owner in names:
        if folded(name) in owners:
            raise InputError(f"{owners[folded(name)]} and {owner} would be written to the same file; rename one")
        owners[folded(name)] = owner
