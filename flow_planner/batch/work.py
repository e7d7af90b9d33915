"""Running one job on a worker. It reads and writes no file but the cache of kernels."""

import contextlib
import fcntl
import math
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

from flow_planner.batch.label import ENTRY, Label, circumstances
from flow_planner.batch.request import JobRequest
from flow_planner.errors import FlowPlannerWarning, NoRouteError
from flow_planner.files import cache_folder
from flow_planner.numerics.jit.cache import PACKAGE, source_digest
from flow_planner.policy.battery_range import exceeds_battery
from flow_planner.policy.codec import solver_digest
from flow_planner.policy.file import packed
from flow_planner.policy.policy import Forecast
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.solver.background.worker import describe, has_kernels, load_kernels
from flow_planner.solver.solve import solve

# Taken on import, since a worker keeps running this code after its files are upgraded.
CODE_VERSION = (
    solver_digest()[:8] + source_digest(PACKAGE / f"batch/{name}.py" for name in ("label", "request", "work"))[:4]
)
VERSION_MISMATCH = "another version of flow_planner; install the same one on every machine, and restart Dask there"


class JobReply(NamedTuple):
    """A policy file's `content` and `label`, or else a `failure`. If the job `was_lost`, a retry may succeed."""

    content: bytes = b""
    label: Label | None = None
    seconds: float = 0.0
    failure: str = ""
    was_lost: bool = False


def do_job(version: str, request: JobRequest, threads: int, *arrays: Any) -> JobReply:
    """Solve a request. Errors are returned as text, so that the receiver need not unpickle an exception."""
    if version != CODE_VERSION:
        return JobReply(failure=f"its worker has {VERSION_MISMATCH}")
    try:
        _compile_once()
        began = time.perf_counter()
        with _warning_recorder.recording() as warning_texts:
            policies = solve(scenario := request.scenario(arrays), threads=threads)
        forecasts = [] if scenario.start is None else [each.predict(scenario.start, quiet=True) for each in policies]
        front = [[cost if math.isfinite(cost) else None for cost in forecast] for forecast in forecasts]
        goal = request.goal_name, scenario.goal.position.tolist(), scenario.goal.radius, scenario.due
        warning_texts = list(dict.fromkeys(warning_texts + _route_warnings(policies, forecasts)))
        label = Label(request.fingerprint, circumstances(scenario), *goal, list(policies.alphas), front, warning_texts)
        return JobReply(packed(solved_of(policies), **{ENTRY: label._asdict()}), label, time.perf_counter() - began)
    except MemoryError:
        return JobReply(failure="its worker ran out of memory", was_lost=True)
    except Exception as error:
        return JobReply(failure=describe(error))


def _route_warnings(policies: PolicySet, forecasts: list[Forecast]) -> list[str]:
    times = [forecast.time for forecast in forecasts if math.isfinite(forecast.time)]
    if forecasts and not times:
        try:
            policies[0].command(policies.scenario.start)
        except NoRouteError as error:
            return [f"from the start, {error}"]
        return ["there is no route from the start"]
    late = [text for text in map(policies.scenario.outlasting, times) if text]
    over_battery = [
        "the battery cannot finish the voyage" for each in forecasts if exceeds_battery(policies, each, 0.0)
    ]
    return [f"with {len(texts)} of {len(policies)} policies, {texts[0]}" for texts in (late, over_battery) if texts]


def _compile_once() -> None:
    """Of the workers that share a cold cache, one compiles, and the rest wait and then load."""
    with contextlib.ExitStack() as stack:
        if (folder := cache_folder("kernels")) is not None:
            with contextlib.suppress(OSError):  # With no locks, each compiles for itself.
                fcntl.flock(stack.enter_context((folder / "compiling.lock").open("a")), fcntl.LOCK_EX)
            if not has_kernels():
                load_kernels()


class _WarningRecorder:
    """Records warnings for each thread: a Dask worker may run several jobs, and filters are process-wide."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._filters = contextlib.ExitStack()
        self._recorded: dict[int, list[str]] = {}

    @contextlib.contextmanager
    def recording(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._recorded:
                self._filters.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", FlowPlannerWarning)
                self._show_other = warnings.showwarning
                warnings.showwarning = self._show
            recorded = self._recorded[threading.get_ident()] = []
        try:
            yield recorded
        finally:
            with self._lock:
                del self._recorded[threading.get_ident()]
                if not self._recorded:
                    self._filters.close()

    def _show(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, FlowPlannerWarning):
            return self._show_other(message, category, *where, **more)
        own = self._recorded.get(threading.get_ident())
        # A pool's thread may be any job's.
        for recorded in [own] if own is not None else list(self._recorded.values()):
            recorded.append(str(message))


_warning_recorder = _WarningRecorder()
