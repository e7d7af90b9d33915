"""One job, as a worker does it. It reads and writes no file but the cache of kernels."""

import contextlib
import fcntl
import math
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from flow_planner.batch.label import ENTRY, Label, circumstances
from flow_planner.batch.order import Order
from flow_planner.errors import FlowPlannerWarning, NoRouteError
from flow_planner.files import cache_folder
from flow_planner.numerics.jit.cache import PACKAGE, source_digest
from flow_planner.policy.codec import solver_digest
from flow_planner.policy.file import packed
from flow_planner.policy.policy import Forecast
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.solver.background.worker import describe, has_kernels, load_kernels
from flow_planner.solver.solve import solve

# Taken on import, since a worker keeps running this code after its files are upgraded.
EDITION = solver_digest()[:8] + source_digest(PACKAGE / f"batch/{name}.py" for name in ("label", "order", "work"))[:4]
ANOTHER_EDITION = "another version of flow_planner; install the same one on every machine, and restart Dask there"


class Answer(NamedTuple):
    """A policy file's `content` and `label`, or else a `failure`. If the job `was_lost`, it may yet succeed alone."""

    content: bytes = b""
    label: Label | None = None
    seconds: float = 0.0
    failure: str = ""
    was_lost: bool = False


def do_job(edition: str, order: Order, threads: int, *arrays: Any) -> Answer:
    """Solve an order. This raises nothing, so that an error needs none of our classes to travel."""
    if edition != EDITION:
        return Answer(failure=f"its worker has {ANOTHER_EDITION}")
    try:
        _compile_once()
        began = time.perf_counter()
        with _listener.listening() as cautions:
            policies = solve(scenario := order.scenario(arrays), threads=threads)
        forecasts = [] if scenario.start is None else [each.predict(scenario.start, quiet=True) for each in policies]
        front = [[cost if math.isfinite(cost) else None for cost in forecast] for forecast in forecasts]
        goal = order.goal_name, scenario.goal.position.tolist(), scenario.goal.radius, scenario.due
        cautions = list(dict.fromkeys(cautions + _caveats(policies, forecasts)))
        label = Label(order.fingerprint, circumstances(scenario), *goal, list(policies.alphas), front, cautions)
        return Answer(packed(solved_of(policies), **{ENTRY: label._asdict()}), label, time.perf_counter() - began)
    except MemoryError:
        return Answer(failure="its worker ran out of memory", was_lost=True)
    except Exception as error:
        return Answer(failure=describe(error))


def _caveats(policies: PolicySet, forecasts: list[Forecast]) -> list[str]:
    times = [forecast.time for forecast in forecasts if math.isfinite(forecast.time)]
    if forecasts and not times:
        try:
            policies[0].command(policies.scenario.start)
        except NoRouteError as error:
            return [f"from the start, {error}"]
        return ["there is no route from the start"]
    late = [text for text in map(policies.scenario.outlasting, times) if text]
    return [f"with {len(late)} of {len(policies)} policies, {late[0]}"] if late else []


def _compile_once() -> None:
    """Of the workers that share a cold cache, one compiles, and the rest wait and then load."""
    with contextlib.ExitStack() as stack:
        if (folder := cache_folder("kernels")) is not None:
            with contextlib.suppress(OSError):  # With no locks, each compiles for itself.
                fcntl.flock(stack.enter_context((folder / "compiling.lock").open("a")), fcntl.LOCK_EX)
            if not has_kernels():
                load_kernels()


class _Listener:
    """Hears each thread's warnings apart. A Dask worker may run several jobs, and the filters are the process's."""

    def __init__(self) -> None:
        self._lock, self._filters = threading.Lock(), contextlib.ExitStack()
        self._heard: dict[int, list[str]] = {}

    @contextlib.contextmanager
    def listening(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._heard:
                self._filters.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", FlowPlannerWarning)
                self._show_other, warnings.showwarning = warnings.showwarning, self._show
            heard = self._heard[threading.get_ident()] = []
        try:
            yield heard
        finally:
            with self._lock:
                del self._heard[threading.get_ident()]
                if not self._heard:
                    self._filters.close()

    def _show(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, FlowPlannerWarning):
            return self._show_other(message, category, *where, **more)
        own = self._heard.get(threading.get_ident())
        for heard in [own] if own is not None else list(self._heard.values()):  # From a helper: better twice than lost.
            heard.append(str(message))


_listener = _Listener()
