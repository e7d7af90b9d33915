"""Doing jobs on this machine's cores.

A thread of a pool minds each process. A pool of processes would fail every job when one process dies, and could not
say whose it was.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any

from flow_planner.batch.order import Order, Stock
from flow_planner.batch.work import EDITION, Answer, do_job
from flow_planner.solver.background.fork_server import solver_context

BYTES_A_JOB = 2 * 2**30
_starting = threading.Lock()


class LocalCrew:
    """At most `workers` processes, with `threads` each. By default they fill the cores, as far as memory allows."""

    retries = 2

    def __init__(self, stock: Stock, workers: int | None, threads: int | None) -> None:
        self._stock, self._threads = stock, threads
        self._cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        count = workers or max(1, min(self._cores // (threads or 1), memory // BYTES_A_JOB))
        self._hands, self._pool = [_Hand() for _ in range(count)], ThreadPoolExecutor(count, "batch")

    def answers(self, orders: Sequence[Order], *, alone: bool = False) -> Iterator[tuple[int, Answer] | None]:
        """Yield each order's place and answer as it comes, and None now and then. `alone` does one at a time."""
        idle = self._hands[: 1 if alone else len(orders)]
        for spare in self._hands[len(idle) :]:
            spare.dismiss()  # A job that is tried alone may need its memory.
        threads = self._threads or max(1, self._cores // len(idle))
        waiting = list(enumerate(orders))[::-1]
        busy: dict[Future[Answer], tuple[int, _Hand]] = {}
        while waiting or busy:
            while waiting and idle:
                (place, order), hand = waiting.pop(), idle.pop()
                busy[self._pool.submit(hand.do, order, threads, self._stock)] = place, hand
            if not (done := wait(busy, 0.5, FIRST_COMPLETED).done):
                yield None
            for future in done:
                place, hand = busy.pop(future)
                idle.append(hand)
                yield place, future.result()

    def close(self) -> None:
        """End every process at once."""
        for hand in self._hands:
            hand.kill()
        self._pool.shutdown(cancel_futures=True)
        for hand in self._hands:
            hand.dismiss()


class _Hand:
    """One process, started when it is needed. It keeps the last job's arrays, so they are not sent again."""

    def __init__(self) -> None:
        self._process: Any = None
        self._held: set[str] = set()
        self._is_killed = False

    def do(self, order: Order, threads: int, stock: Stock) -> Answer:
        try:
            if self._process is None:
                self._start()
            self._line.send((order, threads, {key: stock.arrays[key] for key in {*order.arrays.values()} - self._held}))
            self._held = {*order.arrays.values()}
            return self._line.recv()
        except (EOFError, OSError) as error:
            if self._process is None:
                return Answer(failure=f"no process could be started for it: {error}", was_lost=True)
            self._process.join(5)
            code = self._process.exitcode
            self.dismiss()
            cause = "was killed, as when memory runs out" if code == -signal.SIGKILL else f"ended with code {code}"
            return Answer(failure=f"its worker {cause}", was_lost=True)

    def kill(self) -> None:
        with _starting:
            self._is_killed = True
            if (process := self._process) is not None:
                process.kill()

    def dismiss(self) -> None:
        if (process := self._process) is not None:
            self._process, self._held = None, set()
            process.kill()
            process.join()
            self._line.close()

    def _start(self) -> None:
        with _starting, _without_main():
            if self._is_killed:
                raise EOFError("the batch has ended")
            context = solver_context()
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # For a child that is spawned from this thread.
            self._line, far_end = context.Pipe()
            with far_end:
                (process := context.Process(target=_serve, args=(EDITION, far_end), daemon=True)).start()
            self._process = process


@contextlib.contextmanager
def _without_main() -> Iterator[None]:
    """Keep a new process from running the user's script again, which would start the batch again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve(edition: str, line: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    held: dict[str, Any] = {}
    with contextlib.suppress(EOFError, OSError):
        while True:
            order, threads, new = line.recv()
            held = {key: new[key] if key in new else held[key] for key in order.arrays.values()}
            line.send(do_job(edition, order, threads, *(held[key] for key in order.arrays.values())))


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(0)
