"""Running jobs on a Dask cluster."""

import asyncio
import contextlib
import copy
import functools
import pkgutil
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from flow_planner.batch import work
from flow_planner.batch.request import ArrayStore, JobRequest
from flow_planner.batch.work import CODE_VERSION, VERSION_MISMATCH, JobReply, do_job
from flow_planner.batch.worker_monitor import WorkerMonitor
from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.solver.background.worker import describe

CONNECT_SECONDS = 10.0
REPLY_SECONDS = 120.0  # A busy machine may be importing the solver, or a slow line carrying a forecast.
POLL = 0.5
# Dask by default gives up on a job after four deaths. It does not count workers that are retired or paused, or that
# die holding its result.
MAX_INTERRUPTIONS = 5


@dataclass(eq=False)
class _Submission:
    """A job on its way through the cluster. `index` is its place among the requests."""

    index: int
    request: JobRequest
    task: Any = None  # Dask's future
    keys: Sequence[str] = ()  # of its task, and of those that bring its arrays
    fetch: Any = None  # a future that is done once the reply is on this machine
    worker: str | None = None  # the last that it, or an array that it waits for, was given to
    interruptions: int = 0


class DaskExecutor:
    """Runs jobs on the workers of the scheduler at `address`, with `threads` for each job; by default 1."""

    retries = 1  # A job has been tried on several workers before it is lost.

    def __init__(self, store: ArrayStore, address: str, threads: int | None) -> None:
        self._dask = library("distributed", "solving on a cluster")
        self._store = store
        self._address = address
        self._threads = threads or 1
        self._sent: dict[str, Any] = {}
        self._busy: list[_Submission] = []
        self._monitor = WorkerMonitor(address)
        self._polled_at = -POLL
        try:
            self._dask.comm.get_address_host_port(address)  # A client with a malformed one hangs as it is deleted.
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask raises many kinds for an address that it cannot use.
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            self._poll_workers()
            while not self._monitor.can_progress:
                time.sleep(POLL)
                self._poll_workers()
            self._check_versions()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(str(error)) from None
            raise

    def replies(self, requests: Sequence[JobRequest], *, alone: bool = False) -> Iterator[tuple[int, JobReply] | None]:
        """Yield each request's index and reply as it ends, and None while waiting. `alone` runs one job at a time."""
        waiting = deque(_Submission(index, request) for index, request in enumerate(requests))
        users = Counter(key for request in requests for key in {*request.arrays.values()})
        try:
            while waiting or self._busy:
                # Enough are queued to keep every worker busy, and too few for results to pile up on them.
                while waiting and len(self._busy) < (1 if alone else max(1, 2 * self._monitor.slots)):
                    self._submit(waiting[0])
                    self._busy.append(waiting.popleft())
                if not wait([job.fetch for job in self._busy], POLL, FIRST_COMPLETED).done:
                    yield None
                for job in list(self._busy):
                    if reply := self._reply(job):
                        self._withdraw(job)
                        users.subtract({*job.request.arrays.values()})
                        self._sent = {key: sent for key, sent in self._sent.items() if users[key]}
                        yield job.index, reply
                if (waiting or self._busy) and time.monotonic() >= self._polled_at + POLL:
                    self._poll_workers()
                    waiting.extendleft(self._recall_from_stalled_workers())
        except OSError as error:
            unfinished = [*self._busy, *waiting]
            self._busy = []
            for job in unfinished:
                has_arrived = job.fetch and job.fetch.done() and not (job.fetch.cancelled() or job.fetch.exception())
                yield job.index, job.fetch.result() if has_arrived else JobReply(failure=str(error))

    def close(self) -> None:
        """Leave the cluster, which drops the jobs that have not begun."""
        self._sent.clear()
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _submit(self, job: _Submission) -> None:
        keys = job.request.arrays.values()
        with self._connection_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            for key in {*keys} - self._sent.keys():
                # As a task, an array stays with the scheduler. Scattered, it would be lost with its worker.
                self._sent[key] = self._client.submit(copy.copy, self._store.arrays[key], key=_new_key("data"))
            # Dask would search plain arguments for tasks.
            solve = functools.partial(do_job, CODE_VERSION, job.request, self._threads)
            arrays = [self._sent[key] for key in keys]
            job.task = self._client.submit(solve, *arrays, key=_new_key("solve"))
            job.keys = [future.key for future in (job.task, *arrays)]
            # Each is fetched by itself, so that a result that Dask must compute again holds up no other.
            job.fetch = self._begin(self._client.gather, job.task)

    def _withdraw(self, job: _Submission) -> None:
        self._busy.remove(job)
        job.task.release()
        job.task = job.fetch = job.worker = None

    def _reply(self, job: _Submission) -> JobReply | None:
        """Return a job's reply, or None if it is still to come."""
        if not job.fetch.done():
            if job.interruptions < MAX_INTERRUPTIONS or job.task.done():
                return None
            return JobReply(failure="its workers kept leaving or pausing, as when memory runs short", was_lost=True)
        try:
            return job.fetch.result()
        except self._dask.KilledWorker:
            cause = "as when memory runs out, or their --lifetime is shorter than the job"
            return JobReply(failure=f"its workers kept dying, {cause}", was_lost=True)
        except ImportError as error:
            return JobReply(failure=f"its worker cannot load flow_planner ({error})")
        except Exception as error:
            self._poll_workers()  # If the cluster is gone, that is the cause.
            return JobReply(failure=f"the cluster lost it ({describe(error)})", was_lost=True)

    def _poll_workers(self) -> None:
        """Update the monitor. Raises OSError if the scheduler is gone, or no worker has made progress for too long."""
        with self._connection_errors():
            workers = self._ask(self._client.scheduler.identity)["workers"]
        self._polled_at = time.monotonic()
        self._monitor.update(workers, self._polled_at, is_fetching=any(job.task.done() for job in self._busy))

    def _recall_from_stalled_workers(self) -> list[_Submission]:
        """Count each job's interruptions, and withdraw those to be submitted again.

        Dask leaves a task with a worker that has paused, even while others are idle.
        """
        with self._connection_errors():
            assigned = self._ask(self._client.processing)
        worker_of = {key: worker for worker, keys in assigned.items() for key in keys}
        stuck = {key for key, worker in worker_of.items() if self._monitor.slots and self._monitor.is_stalled(worker)}
        recalled = []
        for job in list(self._busy):
            if job.worker and job.worker not in assigned:
                job.interruptions += 1
                job.worker = None
            job.worker = next(filter(None, map(worker_of.get, job.keys)), job.worker)
            if stuck.intersection(job.keys) and not job.task.done():
                job.interruptions += 1
                self._withdraw(job)
                recalled.append(job)
        self._sent = {key: sent for key, sent in self._sent.items() if sent.key not in stuck}
        return recalled

    def _check_versions(self) -> None:
        """Check every machine's version, through the standard library, since one may have no flow_planner at all."""
        name = f"{work.__name__}:CODE_VERSION"
        with self._connection_errors():
            versions = self._ask(self._client.run, pkgutil.resolve_name, name, on_error="return")
            try:
                versions["the scheduler"] = self._ask(self._client.run_on_scheduler, pkgutil.resolve_name, name)
            except (ImportError, AttributeError) as error:
                versions["the scheduler"] = error
        # A worker that could not be asked has just died. Every job checks for itself as well.
        others = [
            where for where, version in versions.items() if version != CODE_VERSION and not isinstance(version, OSError)
        ]
        if others:
            listed = ", ".join(others[:5]) + f" and {len(others) - 5} more" * (len(others) > 5)
            raise InputError(f"cannot use {listed}: found no flow_planner there, or {VERSION_MISMATCH}")

    def _ask(self, method: Any, *arguments: Any, **options: Any) -> Any:
        return self._begin(method, *arguments, **options).result(REPLY_SECONDS)

    def _begin(self, method: Any, *arguments: Any, **options: Any) -> Future[Any]:
        """Call one of the client's methods in its own thread, so that this one can give up on it."""

        async def call() -> Any:
            return await method(*arguments, **options)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    @contextlib.contextmanager
    def _connection_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = str(error) or "it does not answer"
            raise ConnectionError(f"lost touch with the Dask scheduler at {self._address}: {cause}") from None


def _new_key(kind: str) -> str:
    return f"flow_planner_{kind}-{uuid.uuid4().hex}"
