"""Opening users' files, and decoding those that are text."""

import codecs
import difflib
import glob
import itertools
import os
import re
import stat
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from flow_planner.errors import InputError
from flow_planner.readers.compressed import open_stream

MEGABYTE = 2**20
MAX_BYTES = 256 * MEGABYTE
MAX_NAMES = 60

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The text is decoded already, and Google Earth uses prefixes that it does not declare.
_DECLARATION_AND_PREFIXES = re.compile(r"^\s*<\?xml[^>]*>|(?<=<)\w+:|(?<=</)\w+:|\sxsi:\w+=\"[^\"]*\"")


def read_bytes(path: Path, count: int = -1, *, limit: int | None = None) -> bytes:
    """Return the first `count` bytes of an ordinary, non-empty file of at most `limit` bytes.

    A compressed file is unpacked, and the limit is then on that size too.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is {'a folder, ' if path.is_dir() else ''}not a file")
        if not status.st_size:
            raise InputError(f"{path} is empty")
        if limit is not None and status.st_size > limit:
            size = f"{status.st_size / MEGABYTE:.1f} MB"
            raise InputError(f"{path} is {size}; the limit for this kind of file is {limit // MEGABYTE} MB")
        most = limit or MAX_BYTES
        with open_stream(path) as file:
            content = file.read(count if count >= 0 else most + 1)
        if len(content) > most:
            raise InputError(f"{path} holds over {most // MEGABYTE} MB, which is the limit for this kind of file")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist{_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer, not the data; run `git lfs pull`")
    return content


def read_text(path: Path, limit: int) -> str:
    """Return a file's text with Unix line ends, whichever encoding it was saved in."""
    text = decode(read_bytes(path, limit=limit))
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def decode(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32. Anything else is what XML declares, or else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:200]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or _declared(head), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_xml(text: str) -> ElementTree.Element:
    """Return the root of a document, with no namespace in any tag."""
    if "<!ENTITY" in text:
        raise InputError("defines XML entities, which this format has no use for")
    try:
        root = ElementTree.fromstring(_DECLARATION_AND_PREFIXES.sub("", text))
    except ElementTree.ParseError as error:
        raise InputError(f"is damaged or cut short: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _declared(head: bytes) -> str:
    """Return the encoding to use. A wrong guess spoils only names, since numbers and keys are ASCII."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", head)
    try:
        return declared[1].decode() if declared and b"a".decode(declared[1].decode()) == "a" else "cp1252"
    except (LookupError, UnicodeError):
        return "cp1252"


def beside(file: Path, name: str) -> Path:
    """Return the path that `file` means by `name`: relative to its folder, with `~` for the home folder."""
    try:
        return file.parent / Path(name).expanduser()
    except (RuntimeError, ValueError):
        return file.parent / name


def matching(folder: Path, name: str) -> list[Path]:
    """Return the file that `name` means from `folder`, or else those that it matches as a pattern, in order."""
    path = beside(folder / "file", name)
    if os.path.exists(path) or not glob.has_magic(name) or "\0" in name:
        return [path]
    found = sorted(folder / match for match in glob.glob(os.path.expanduser(name), root_dir=folder))
    if not (files := list(filter(os.path.isfile, found))):
        raise InputError(f"no file matches {path}")
    return files


def shown(name: str) -> str:
    """Return a name on one line, without control characters."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a hint at the nearest of `known`, ready to follow a message, or nothing if none is near."""
    spellings = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], spellings, n=1)
    return f" (did you mean {spellings[nearest[0]]}?)" if nearest else ""


def name_list(names: Iterable[str]) -> str:
    """Format the names that a file offers, for a message."""
    return ", ".join(itertools.islice(names, MAX_NAMES)) or "none"


def _similar_file(path: Path) -> str:
    if "\\" in path.name:
        return " (write / between folders)"
    try:
        return suggestion(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        return ""
