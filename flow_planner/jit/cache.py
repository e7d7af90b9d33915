"""Where compiled kernels are kept."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numba

from flow_planner.files import cache_folder

PACKAGE = Path(__file__).parents[1]


def source_digest(files: Iterable[Path]) -> str:
    """Return a hash of source files."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:16]


@cache
def kernel_cache(module: str) -> Path | None:
    """Return the folder of a module's compiled kernels.

    Numba notices a change only in a kernel's own file, so the folder is named after all the compiled code it imports.
    """
    digest = source_digest(_compiled_sources(module))
    return cache_folder(f"kernels/{module.partition('.')[2]}-{digest}-numba{numba.__version__}")


def is_compiled(module: str) -> bool:
    """Return whether an earlier run left a module's kernels behind."""
    folder = kernel_cache(module)
    return folder is not None and any(folder.rglob("*.nbc"))


@cache
def _compiled_sources(module: str) -> frozenset[Path]:
    path = PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    source = path.read_text("utf-8") if path.is_file() else ""  # A folder's own module holds no code.
    imports = re.findall(r"^from (flow_planner\.\S+) import", source, re.MULTILINE)
    if not any(name.startswith(__package__) for name in (module, *imports)):
        return frozenset()
    return frozenset([path]).union(*map(_compiled_sources, imports))
