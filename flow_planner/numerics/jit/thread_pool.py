"""Sharing a piece of work among whichever of a solve's threads are idle."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar, cast

First = TypeVar("First")
Second = TypeVar("Second")

MIN_SHARE = 2000  # items


class _SharedPool:
    """A thread pool with a bounded queue, so that tasks do not pile up while every thread is busy."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.slots = threading.Semaphore(2 * threads)
        self.pool = ThreadPoolExecutor(threads, initializer=lambda: _current.set(self))


class _Task(Generic[First]):
    """A call that an idle thread may run. If none does, `finish` runs it."""

    def __init__(self, shared: _SharedPool, call: Callable[[], First]) -> None:
        self._shared = shared
        self._calls = [call]
        self._future = shared.pool.submit(self._run_if_unclaimed) if shared.slots.acquire(blocking=False) else None

    def finish(self) -> First:
        """Return the call's result."""
        return (self._claim() or cast(Future, self._future).result())[0]

    def _run_if_unclaimed(self) -> list[First]:
        self._shared.slots.release()
        return self._claim()

    def _claim(self) -> list[First]:
        """Run the call unless another thread has. Popping it keeps the queue from holding its arrays alive."""
        try:
            call = self._calls.pop()
        except IndexError:
            return []
        return [call()]


_current: ContextVar[_SharedPool | None] = ContextVar("thread_pool", default=None)


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Start a pool that helps with every `share`, in this block and in the pool's own tasks."""
    token = _current.set(shared := _SharedPool(threads))
    try:
        yield shared.pool
    finally:
        _current.reset(token)
        shared.pool.shutdown(cancel_futures=True)


def share(count: int, task: Callable[[slice], None]) -> None:
    """Call `task` on slices that cover `count` items. No item's result may depend on how they are sliced."""
    if (shared := _current.get()) is None:
        task(slice(0, count))
        return
    size = max(MIN_SHARE, -(-count // (4 * shared.threads)))
    slices = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = iter(slices)  # Shared, so each slice goes to one thread.

    def work_through() -> None:
        for part in parts:
            task(part)

    helpers = [_Task(shared, work_through) for _ in range(min(shared.threads, len(slices)) - 1)]
    work_through()
    for helper in helpers:
        helper.finish()


def together(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Call two functions, at the same time if a thread is idle."""
    if (shared := _current.get()) is None:
        return first(), second()
    helper = _Task(shared, first)
    result = second()
    return helper.finish(), result
