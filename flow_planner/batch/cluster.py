"""Running jobs on a Dask cluster."""

import asyncio
import concurrent.futures
import contextlib
import copy
import functools
import pkgutil
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from flow_planner.batch import work
from flow_planner.batch.request import ArrayStore, JobRequest
from flow_planner.batch.work import CODE_VERSION, VERSION_MISMATCH, JobReply, do_job
from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.solver.background.worker import describe

CONNECT_SECONDS = 10.0
NO_WORKER_TIMEOUT = 30.0  # seconds
REPLY_SECONDS = 120.0  # A busy machine may be importing the solver, or a slow line carrying a forecast.
POLL = 0.5


class DaskExecutor:
    """Runs jobs on the workers of the scheduler at `address`, with `threads` for each job; by default 1."""

    retries = 1  # Dask has itself tried a job on several workers before it gives up.

    def __init__(self, store: ArrayStore, address: str, threads: int | None) -> None:
        self._dask = library("distributed", "solving on a cluster")
        self._store = store
        self._address = address
        self._threads = threads or 1
        self._sent: dict[str, Any] = {}
        self._slots = 0
        self._counted_at = -POLL
        self._had_workers_at = time.monotonic()
        try:
            self._dask.comm.get_address_host_port(address)  # A client with a malformed one hangs as it is deleted.
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask raises many kinds for an address that it cannot use.
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            while not self._count_slots():
                time.sleep(POLL)
            self._check_versions()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(str(error)) from None
            raise

    def replies(self, requests: Sequence[JobRequest], *, alone: bool = False) -> Iterator[tuple[int, JobReply] | None]:
        """Yield each request's index and reply as it ends, and None while waiting. `alone` runs one job at a time."""
        waiting = list(enumerate(requests))[::-1]
        users = Counter(key for request in requests for key in {*request.arrays.values()})
        busy: dict[Any, int] = {}
        ended = threading.Event()  # Dask's own `wait` needs a client that is the default for the whole process.
        try:
            while waiting or busy:
                # Enough are queued to keep every worker busy, and too few for results to pile up on them.
                room = max(1, 2 * self._count_slots() * (not alone))
                while waiting and len(busy) < room:
                    future = self._submit(waiting[-1][1])
                    future.add_done_callback(lambda _: ended.set())
                    busy[future] = waiting.pop()[0]
                if not any(future.done() for future in busy) and not ended.wait(POLL):
                    yield None
                ended.clear()
                for future in [future for future in busy if future.done()]:
                    reply, place = self._fetch(future), busy.pop(future)
                    future.release()
                    users.subtract({*requests[place].arrays.values()})
                    self._sent = {key: sent for key, sent in self._sent.items() if users[key]}
                    yield place, reply
        except OSError as error:
            for place in [*busy.values(), *(place for place, _ in reversed(waiting))]:
                yield place, JobReply(failure=str(error))

    def close(self) -> None:
        """Leave the cluster, which drops the jobs that have not begun."""
        self._sent.clear()
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _submit(self, request: JobRequest) -> Any:
        with self._connection_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            for key in {*request.arrays.values()} - self._sent.keys():
                # As a task, an array stays with the scheduler. Scattered, it would be lost with its worker.
                self._sent[key] = self._client.submit(copy.copy, self._store.arrays[key], key=_new_key("data"))
            arrays = [self._sent[key] for key in request.arrays.values()]
            job = functools.partial(
                do_job, CODE_VERSION, request, self._threads
            )  # Dask would search arguments for tasks.
            return self._client.submit(job, *arrays, key=_new_key("solve"))

    def _fetch(self, future: Any) -> JobReply:
        """Return a finished job's reply. If its worker dies meanwhile, Dask solves it again, so watch for workers."""
        try:
            fetching = self._begin(self._client.gather, future)
            while not concurrent.futures.wait([fetching], POLL).done:
                self._count_slots()
            return fetching.result()
        except self._dask.KilledWorker:
            return JobReply(failure="its workers kept dying, as when memory runs out", was_lost=True)
        except ImportError as error:
            return JobReply(failure=f"its worker cannot load flow_planner ({error})")
        except Exception as error:
            self._counted_at = -POLL
            self._count_slots()  # If the cluster is gone, that is the cause.
            return JobReply(failure=f"the cluster lost it ({describe(error)})", was_lost=True)

    def _count_slots(self) -> int:
        """Return how many jobs the workers can run at once. Raises OSError if there have been none for too long."""
        if time.monotonic() >= self._counted_at + POLL:
            with self._connection_errors():
                self._slots = sum(self._ask(self._client.nthreads).values())
            self._counted_at = time.monotonic()
            self._had_workers_at = self._counted_at if self._slots else self._had_workers_at
        if not self._slots and self._counted_at > self._had_workers_at + NO_WORKER_TIMEOUT:
            raise ConnectionError(
                f"the scheduler at {self._address} has had no workers for {NO_WORKER_TIMEOUT:g} s; "
                f"start some with `dask worker {self._address}`"
            )
        return self._slots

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

    def _begin(self, method: Any, *arguments: Any, **options: Any) -> "concurrent.futures.Future[Any]":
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
