"""Sharing a piece of work among whichever of a solve's threads are idle."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar, cast

First = TypeVar("First")
Second = TypeVar("Second")

LEAST_SHARE = 2000  # items


class _Crew:
    """A pool, and a bound on the errands in its queue: while every thread is busy, they would pile up there."""

    def __init__(self, threads: int) -> None:
        self.threads, self.places = threads, threading.Semaphore(2 * threads)
        self.pool = ThreadPoolExecutor(threads, initializer=lambda: _crew.set(self))


class _Errand(Generic[First]):
    """A call that an idle thread may make. Otherwise `finish` makes it."""

    def __init__(self, crew: _Crew, call: Callable[[], First]) -> None:
        self._crew, self._calls = crew, [call]
        self._future = crew.pool.submit(self._offer) if crew.places.acquire(blocking=False) else None

    def finish(self) -> First:
        """Return the call's result."""
        return (self._claim() or cast(Future, self._future).result())[0]

    def _offer(self) -> list[First]:
        self._crew.places.release()
        return self._claim()

    def _claim(self) -> list[First]:
        """Make the call unless another thread has. Once it is taken, the queue keeps none of its arrays alive."""
        try:
            call = self._calls.pop()
        except IndexError:
            return []
        return [call()]


_crew: ContextVar[_Crew | None] = ContextVar("crew", default=None)


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Start a pool that helps with every `share`, in this block and in the pool's own tasks."""
    token = _crew.set(crew := _Crew(threads))
    try:
        yield crew.pool
    finally:
        _crew.reset(token)
        crew.pool.shutdown(cancel_futures=True)


def share(count: int, task: Callable[[slice], None]) -> None:
    """Call `task` on slices that cover `count` items. No item's result may depend on how they are sliced."""
    if (crew := _crew.get()) is None:
        task(slice(0, count))
        return
    size = max(LEAST_SHARE, -(-count // (4 * crew.threads)))
    slices = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = iter(slices)  # Shared, so each slice goes to one thread.

    def work_through() -> None:
        for part in parts:
            task(part)

    helpers = [_Errand(crew, work_through) for _ in range(min(crew.threads, len(slices)) - 1)]
    work_through()
    for helper in helpers:
        helper.finish()


def together(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Call two functions, at the same time if a thread is idle."""
    if (crew := _crew.get()) is None:
        return first(), second()
    helper = _Errand(crew, first)
    result = second()
    return helper.finish(), result
