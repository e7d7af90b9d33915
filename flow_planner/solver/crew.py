"""Sharing one policy's nodes among idle threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

LEAST_SHARE = 4000  # nodes


class Crew:
    """Threads that help with one policy's nodes whenever they have no policy of their own."""

    def __init__(self, pool: ThreadPoolExecutor | None, threads: int) -> None:
        self._pool, self._threads = pool, threads

    def share(self, count: int, task: Callable[[slice], None]) -> None:
        """Call `task` on slices that cover `count` items. No item's result may depend on how they are sliced."""
        size = max(LEAST_SHARE, -(-count // (4 * self._threads)))
        slices = [slice(start, min(start + size, count)) for start in range(0, count, size)]
        parts = iter(slices)  # Shared, so each slice goes to one thread.

        def work_through() -> None:
            for part in parts:
                task(part)

        helpers = [self._pool.submit(work_through) for _ in range(min(self._threads, len(slices)) - 1) if self._pool]
        work_through()
        for helper in helpers:
            if not helper.cancel():
                helper.result()


ALONE = Crew(None, 1)
