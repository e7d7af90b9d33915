"""Sharing a piece of work among whichever of a solve's threads are idle."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

First = TypeVar("First")
Second = TypeVar("Second")

LEAST_SHARE = 2000  # items

_crew: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("crew", default=None)


@contextmanager
def hired(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Start a pool that helps with every `share`, in this block and in the pool's own tasks."""
    pool: ThreadPoolExecutor = ThreadPoolExecutor(threads, initializer=lambda: _crew.set((pool, threads)))
    token = _crew.set((pool, threads))
    try:
        yield pool
    finally:
        _crew.reset(token)
        pool.shutdown(cancel_futures=True)


def share(count: int, task: Callable[[slice], None]) -> None:
    """Call `task` on slices that cover `count` items. No item's result may depend on how they are sliced."""
    if (crew := _crew.get()) is None:
        task(slice(0, count))
        return
    pool, threads = crew
    size = max(LEAST_SHARE, -(-count // (4 * threads)))
    slices = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = iter(slices)  # Shared, so each slice goes to one thread.

    def work_through() -> None:
        for part in parts:
            task(part)

    helpers = [pool.submit(work_through) for _ in range(min(threads, len(slices)) - 1)]
    work_through()
    for helper in helpers:
        if not helper.cancel():
            helper.result()


def together(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Call two functions, at the same time if a thread is idle."""
    if (crew := _crew.get()) is None:
        return first(), second()
    helper = crew[0].submit(first)
    result = second()
    return first() if helper.cancel() else helper.result(), result
