"""Running jobs on this machine's cores.

Each worker process is supervised by one thread. A process pool would fail every job when one process dies, and could
not say which job it was running.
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

from flow_planner.batch.request import ArrayStore, JobRequest
from flow_planner.batch.work import CODE_VERSION, JobReply, do_job
from flow_planner.solver.background.fork_server import solver_context

BYTES_A_JOB = 2 * 2**30
_starting = threading.Lock()


class LocalExecutor:
    """At most `workers` processes, with `threads` each. By default they fill the cores, as far as memory allows."""

    retries = 2

    def __init__(self, store: ArrayStore, workers: int | None, threads: int | None) -> None:
        self._store = store
        self._threads = threads
        self._cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        count = workers or max(1, min(self._cores // (threads or 1), memory // BYTES_A_JOB))
        self._workers = [_WorkerProcess() for _ in range(count)]
        self._pool = ThreadPoolExecutor(count, "batch")

    def replies(self, requests: Sequence[JobRequest], *, alone: bool = False) -> Iterator[tuple[int, JobReply] | None]:
        """Yield each request's index and reply as it ends, and None while waiting. `alone` runs one job at a time."""
        idle = self._workers[: 1 if alone else len(requests)]
        for spare in self._workers[len(idle) :]:
            spare.stop()  # A job that is tried alone may need its memory.
        threads = self._threads or max(1, self._cores // len(idle))
        waiting = list(enumerate(requests))[::-1]
        busy: dict[Future[JobReply], tuple[int, _WorkerProcess]] = {}
        while waiting or busy:
            while waiting and idle:
                (place, request), worker = waiting.pop(), idle.pop()
                busy[self._pool.submit(worker.do, request, threads, self._store)] = place, worker
            if not (done := wait(busy, 0.5, FIRST_COMPLETED).done):
                yield None
            for future in done:
                place, worker = busy.pop(future)
                idle.append(worker)
                yield place, future.result()

    def close(self) -> None:
        """End every process at once."""
        for worker in self._workers:
            worker.kill()
        self._pool.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.stop()


class _WorkerProcess:
    """One process, started when it is needed. It keeps the last job's arrays, so they are not sent again."""

    def __init__(self) -> None:
        self._process: Any = None
        self._held: set[str] = set()
        self._is_killed = False

    def do(self, request: JobRequest, threads: int, store: ArrayStore) -> JobReply:
        try:
            if self._process is None:
                self._start()
            self._pipe.send(
                (request, threads, {key: store.arrays[key] for key in {*request.arrays.values()} - self._held})
            )
            self._held = {*request.arrays.values()}
            return self._pipe.recv()
        except (EOFError, OSError) as error:
            if self._process is None:
                return JobReply(failure=f"no process could be started for it: {error}", was_lost=True)
            self._process.join(5)
            code = self._process.exitcode
            self.stop()
            cause = "was killed, as when memory runs out" if code == -signal.SIGKILL else f"ended with code {code}"
            return JobReply(failure=f"its worker {cause}", was_lost=True)

    def kill(self) -> None:
        with _starting:
            self._is_killed = True
            if (process := self._process) is not None:
                process.kill()

    def stop(self) -> None:
        if (process := self._process) is not None:
            self._process = None
            self._held = set()
            process.kill()
            process.join()
            self._pipe.close()

    def _start(self) -> None:
        with _starting, _without_main():
            if self._is_killed:
                raise EOFError("the batch has ended")
            context = solver_context()
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # For a child that is spawned from this thread.
            self._pipe, far_end = context.Pipe()
            with far_end:
                (process := context.Process(target=_serve, args=(CODE_VERSION, far_end), daemon=True)).start()
            self._process = process


@contextlib.contextmanager
def _without_main() -> Iterator[None]:
    """Keep a new process from running the user's script again, which would start the batch again."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve(version: str, pipe: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    held: dict[str, Any] = {}
    with contextlib.suppress(EOFError, OSError):
        while True:
            request, threads, new = pipe.recv()
            held = {key: new[key] if key in new else held[key] for key in request.arrays.values()}
            pipe.send(do_job(version, request, threads, *(held[key] for key in request.arrays.values())))


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(0)
