"""Where compiled kernels are kept."""

import contextlib
import hashlib
import pickle
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from flow_planner.files import cache_folder, chosen_cache

PACKAGE = Path(__file__).parents[2]


def source_digest(files: Iterable[Path]) -> str:
    """Return a hash of source files."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:16]


@cache
def kernel_cache(module: str) -> Path | None:
    """Return the folder of a module's compiled kernels.

    Numba notices a change only in a kernel's own file, so the folder is named after all the compiled code it imports.
    """
    digest = source_digest(_compiled_sources(module))
    name = f"kernels/{module.partition('.')[2]}-{digest}-numba{numba.__version__}"
    return chosen if _is_warm(chosen := chosen_cache(name)) else cache_folder(name)


def is_compiled(module: str) -> bool:
    """Return whether an earlier run left a module's kernels behind."""
    return _is_warm(kernel_cache(module))


def _is_warm(folder: Path | None) -> bool:
    with contextlib.suppress(OSError):
        return folder is not None and any(folder.glob("*.nbc"))
    return False


class _Locator:
    """Tells Numba where a kernel is kept. Its own locators pass over a folder that they cannot write to."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._function, self._py_file = function, file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(kernel_cache(self._function.__module__))

    def get_source_stamp(self) -> int:
        return 0  # The folder's name stands for the source, so a cache outlives a copy to another disk.

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):
    """One kernel on disk. A disk that is full or read-only, or a file cut short, only costs a compilation."""

    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


@cache
def _compiled_sources(module: str) -> frozenset[Path]:
    path = _file_of(module)
    source = path.read_text("utf-8") if path.is_file() else ""  # A folder's own module holds no code.
    imports = re.findall(r"^from (flow_planner\.\S+) import", source, re.MULTILINE)
    if not any(name.startswith(__package__) for name in (module, *imports)):
        return frozenset()
    # Constants are compiled in, wherever they come from.
    with_constants = re.findall(r"^from (flow_planner\.\S+) import \(?\s*[A-Z_]+\b", source, re.MULTILINE)
    return frozenset([path, *map(_file_of, with_constants)]).union(*map(_compiled_sources, imports))


def _file_of(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
