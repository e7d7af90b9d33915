"""The ways in which a function is compiled, and where the result is cached.

Kernels allocate nothing, so they are built without reference counting, which would dominate their run time.
They release the GIL, so plain threads run them on every core.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from flow_planner.numerics.jit.cache import KernelCache, kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}
_names: set[str] = set()  # of all that may be compiled


class _Watcher(event.Listener):
    def __init__(self, report: Callable[[float], None]) -> None:
        self._report, self._done = report, set[str]()

    def on_start(self, happening: Any) -> None:
        self._report(len(self._done & _names) / len(_names))

    def on_end(self, happening: Any) -> None:
        self._done.add(_name(happening.data["dispatcher"].py_func))


@contextmanager
def watching_compilation(report: Callable[[float], None]) -> Iterator[None]:
    """Report, whenever anything is compiled in the block, what share of our functions is done."""
    with event.install_listener("numba:compile", _Watcher(report)):
        yield


def _name(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    _names.add(_name(function))
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if kernel_cache(function.__module__) is not None:
        compiled._cache = KernelCache(function)
    return compiled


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
    _names.add(_name(function))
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
