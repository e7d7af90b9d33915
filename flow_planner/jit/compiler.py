"""The ways in which a function is compiled, and where the result is cached.

Kernels allocate nothing, so they are built without reference counting, which would dominate their run time.
They release the GIL, so plain threads run them on every core.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from flow_planner.jit.cache import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    folder, usual = kernel_cache(function.__module__), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or usual)
    try:
        return numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


def bound(compiled: Function) -> Function:
    """Return a kernel that works out its arguments' types only once, since that would take most of a short call.

    Every later call must pass the same types: nothing checks them.
    """
    entries: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not entries:
            entries.append(cast(Any, compiled).compile(tuple(map(numba.typeof, arguments))))
        return entries[0](*arguments)

    return cast(Function, call)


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
