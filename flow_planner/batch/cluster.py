"""Doing jobs on a Dask cluster."""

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
from flow_planner.batch.order import Order, Stock
from flow_planner.batch.work import ANOTHER_EDITION, EDITION, Answer, do_job
from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.solver.background.worker import describe

CONNECT_SECONDS = 10.0
PATIENCE = 30.0  # Seconds with no worker.
REPLY_SECONDS = 120.0  # A busy machine may be importing the solver, or a slow line carrying a forecast.
POLL = 0.5


class DaskCrew:
    """The workers of the scheduler at `address`. Each job gets `threads`, by default the one that Dask counts."""

    retries = 1  # Dask has itself tried a job on several workers before it gives up.

    def __init__(self, stock: Stock, address: str, threads: int | None) -> None:
        self._dask = library("distributed", "solving on a cluster")
        self._stock, self._address, self._threads = stock, address, threads or 1
        self._sent: dict[str, Any] = {}
        self._slots, self._counted_at, self._staffed_at = 0, -POLL, time.monotonic()
        try:
            self._dask.comm.get_address_host_port(address)  # A client with a malformed one hangs as it is deleted.
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # Dask raises many kinds for an address that it cannot use.
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            while not self._count_slots():
                time.sleep(POLL)
            self._check_editions()
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(str(error)) from None
            raise

    def answers(self, orders: Sequence[Order], *, alone: bool = False) -> Iterator[tuple[int, Answer] | None]:
        """Yield each order's place and answer as it comes, and None now and then. `alone` does one at a time."""
        waiting = list(enumerate(orders))[::-1]
        users = Counter(key for order in orders for key in {*order.arrays.values()})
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
                    answer, place = self._fetch(future), busy.pop(future)
                    future.release()
                    users.subtract({*orders[place].arrays.values()})
                    self._sent = {key: sent for key, sent in self._sent.items() if users[key]}
                    yield place, answer
        except OSError as error:
            for place in [*busy.values(), *(place for place, _ in reversed(waiting))]:
                yield place, Answer(failure=str(error))

    def close(self) -> None:
        """Leave the cluster, which drops the jobs that have not begun."""
        self._sent.clear()
        with contextlib.suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _submit(self, order: Order) -> Any:
        with self._talking(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            for key in {*order.arrays.values()} - self._sent.keys():
                # As a task, an array stays with the scheduler. Scattered, it would be lost with its worker.
                self._sent[key] = self._client.submit(copy.copy, self._stock.arrays[key], key=_new_key("data"))
            arrays = [self._sent[key] for key in order.arrays.values()]
            job = functools.partial(do_job, EDITION, order, self._threads)  # Dask would search arguments for tasks.
            return self._client.submit(job, *arrays, key=_new_key("solve"))

    def _fetch(self, future: Any) -> Answer:
        """Return a finished job's answer. If its worker dies meanwhile it is solved again, which needs workers."""
        try:
            fetching = self._begin(self._client.gather, future)
            while not concurrent.futures.wait([fetching], POLL).done:
                self._count_slots()
            return fetching.result()
        except self._dask.KilledWorker:
            return Answer(failure="its workers kept dying, as when memory runs out", was_lost=True)
        except ImportError as error:
            return Answer(failure=f"its worker cannot load flow_planner ({error})")
        except Exception as error:
            self._counted_at = -POLL
            self._count_slots()  # If the cluster is gone, that is the cause.
            return Answer(failure=f"the cluster lost it ({describe(error)})", was_lost=True)

    def _count_slots(self) -> int:
        """Return how many jobs the workers can do at once. Raises OSError once there is no more hope of any."""
        if time.monotonic() >= self._counted_at + POLL:
            with self._talking():
                self._slots = sum(self._ask(self._client.nthreads).values())
            self._counted_at = time.monotonic()
            self._staffed_at = self._counted_at if self._slots else self._staffed_at
        if not self._slots and self._counted_at > self._staffed_at + PATIENCE:
            raise ConnectionError(
                f"the scheduler at {self._address} has had no workers for {PATIENCE:g} s; "
                f"start some with `dask worker {self._address}`"
            )
        return self._slots

    def _check_editions(self) -> None:
        """A function of the standard library asks, since a machine may have no flow_planner at all."""
        name = f"{work.__name__}:EDITION"
        with self._talking():
            editions = self._ask(self._client.run, pkgutil.resolve_name, name, on_error="return")
            try:
                editions["the scheduler"] = self._ask(self._client.run_on_scheduler, pkgutil.resolve_name, name)
            except (ImportError, AttributeError) as error:
                editions["the scheduler"] = error
        # A worker that could not be asked has just died. Every job checks for itself as well.
        others = [
            where for where, edition in editions.items() if edition != EDITION and not isinstance(edition, OSError)
        ]
        if others:
            listed = ", ".join(others[:5]) + f" and {len(others) - 5} more" * (len(others) > 5)
            raise InputError(f"cannot use {listed}: found no flow_planner there, or {ANOTHER_EDITION}")

    def _ask(self, method: Any, *arguments: Any, **options: Any) -> Any:
        return self._begin(method, *arguments, **options).result(REPLY_SECONDS)

    def _begin(self, method: Any, *arguments: Any, **options: Any) -> "concurrent.futures.Future[Any]":
        """Call one of the client's methods in its own thread, so that this one can give up on it."""

        async def call() -> Any:
            return await method(*arguments, **options)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = str(error) or "it does not answer"
            raise ConnectionError(f"lost touch with the Dask scheduler at {self._address}: {cause}") from None


def _new_key(kind: str) -> str:
    return f"flow_planner_{kind}-{uuid.uuid4().hex}"
