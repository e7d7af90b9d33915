"""The ways in which a function is compiled, and where the result is cached.

Kernels allocate nothing, so they are built without reference counting, which would dominate their run time.
They release the GIL, so plain threads run them on every core.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from flow_planner.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


def source_digest(*folders: Path) -> str:
    """Return a hash of the Python sources in `folders`."""
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@cache
def kernel_cache() -> Path | None:
    """Return the folder of compiled kernels.

    Numba notices a change only in a kernel's own file, not in those it calls, so the folder is named after them all.
    """
    return cache_folder(f"kernels/{source_digest(Path(__file__).parent)}-numba{numba.__version__}")


def is_compiled() -> bool:
    """Return whether an earlier run left compiled kernels behind."""
    folder = kernel_cache()
    return folder is not None and any(folder.rglob("*.nbc"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    folder, usual = kernel_cache(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or usual)
    try:
        return numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


def bound(compiled: Any, *example: Any) -> Callable[..., Any]:
    """Return a kernel's entry for arguments like these. Working out their types would take most of a short call."""
    return compiled.compile(tuple(map(numba.typeof, example)))


class _Routine(numba.types.Dispatcher):
    """A compiled function that, unlike Numba's own, is not compiled again for each constant it is called with."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


def routine(function: Function, inline: bool = False) -> Function:
    """Have compiled code call a compiled form of a function. From Python it stays the plain function."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)
    vars(function).update(compiled=compiled, _numba_type_=_Routine(compiled))
    return function


def inlined(function: Function) -> Function:
    """Compile a small function once, and copy the result into each of its compiled callers."""
    return routine(function, inline=True)


def merged(function: Function) -> Function:
    """Compile a function only as part of its one caller. As a routine, all that it calls would be optimised twice."""
    return numba.njit(inline="always", **_OPTIONS)(function)


numba.extending.register_model(_Routine)(numba.extending.models.OpaqueModel)
