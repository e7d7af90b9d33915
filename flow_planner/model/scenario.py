"""The whole planning problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import date_of, moment, show_date
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.flows import Flow, FunctionFlow
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import KINDS, Circle, Mask, Obstacle
from flow_planner.model.rasters import Seabed
from flow_planner.model.settings import SolverSettings
from flow_planner.model.span import Coverage, Span
from flow_planner.model.vehicle import Energy, Vehicle

MAX_CYCLES = 12
GOLDEN = (5**0.5 - 1) / 2
_WHERE = {
    "land": "on land or inside an obstacle",
    "closed": "inside an obstacle: an area that is closed",
    "shoal": "inside an obstacle: water too shallow for the draught, or a sunken danger",
    "unknown": "inside an obstacle: an area that is unsurveyed, or beyond the data",
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """Reach `goal` with `x' = flow(x, t) + steering @ u`, inside `domain` and clear of `obstacles`.

    `flow` is a list of terms, which are summed, or a single one; a plain function is taken as a `FunctionFlow`.
    With `forecast`, True or a `Span`, time runs on from 0 at its start, and past its end the flow stays as it is.
    Use `dataclasses.replace` to change a part.
    """

    domain: Domain
    goal: Goal
    vehicle: Vehicle
    flow: Any = ()
    obstacles: Any = ()
    energy: Energy = field(default_factory=Energy)
    start: Any = None
    origin: Origin | None = None
    solver: SolverSettings = field(default_factory=SolverSettings)
    name: str = "scenario"
    forecast: Any = None

    def __post_init__(self) -> None:
        terms = self.flow if isinstance(self.flow, list | tuple) else [self.flow]
        checks.assign(self, forecast=Span.of(self.forecast))
        checks.assign(
            self,
            flow=tuple(self._as_term(term) for term in terms),
            obstacles=tuple(self.obstacles) if isinstance(self.obstacles, list | tuple) else (self.obstacles,),
            start=None if self.start is None else checks.point(self.start, "start"),
            name=str(self.name),
        )
        self._check_types()
        self._check_dimensions()
        self._check_times()
        self._check_draught()
        self._check_position(self.goal.position, "goal.position", self.goal.radius)
        if self.start is not None:
            self._check_position(self.start, "start", 0.0)

    @property
    def dims(self) -> int:
        """The number of space dimensions."""
        return self.domain.dims

    @property
    def steering(self) -> Array:
        """The matrix that turns a control into a velocity through the water."""
        return self.vehicle.steering_matrix(self.dims)

    @cached_property
    def period(self) -> float | None:
        """The time in seconds after which the whole flow repeats, or None if it is steady or a forecast."""
        periods = np.array([term.repeats_every for term in self.flow if term.repeats_every])
        if self.forecast or not len(periods):
            return None
        for common in periods.max() * np.arange(1, MAX_CYCLES + 1):
            if np.allclose(common / periods, np.round(common / periods), rtol=1e-9, atol=0):
                return float(common)
        raise InputError(f"the periods {periods.tolist()} do not repeat together within {MAX_CYCLES} cycles", "flow")

    @cached_property
    def coverage(self) -> Coverage | None:
        """The forecast's first and last times, on the clock of its data."""
        terms = {f"flow[{i}]": term.steps for i, term in enumerate(self.flow) if term.steps}
        if terms and not self.forecast:
            raise InputError("has several times, so it needs a `period`, or the scenario a `forecast`", min(terms))
        return self.forecast.within(terms) if self.forecast else None

    @cached_property
    def duration(self) -> float | None:
        """The seconds from the forecast's start to its end, or None if the scenario is not a forecast."""
        return self.coverage.last - self.coverage.first if self.coverage else None

    @cached_property
    def epoch(self) -> float | None:
        """The seconds from 1970 to time 0, or None if the scenario has no dates."""
        return self.coverage.first if self.coverage and self.coverage.dated else None

    @cached_property
    def due(self) -> float | None:
        """`goal.by` in seconds."""
        return None if self.goal.by is None else self.seconds(self.goal.by, "goal.by")

    @property
    def runs_on(self) -> bool:
        """Whether no time is like another, so that the policies have a first one."""
        return bool(self.forecast) or self.goal.by is not None

    @property
    def varies(self) -> bool:
        """Whether the flow changes with time."""
        return any(term.varies for term in self.flow)

    def seconds(self, time: Any, key: str = "time") -> float:
        """Return a time on the scenario's clock, given in seconds or as an instant."""
        if not isinstance(given := moment(time, key), datetime):
            return given
        if self.epoch is None:
            raise InputError("is a date, but the scenario has no dated `forecast`; give seconds", key)
        return given.timestamp() - self.epoch

    def date(self, time: float) -> datetime | None:
        """Return the instant of a time, if the scenario has dates."""
        return None if self.epoch is None else date_of(self.epoch + time)

    def show_time(self, time: float) -> str:
        """Format a time for a message: as a date if there are any."""
        return f"{time:.6g} s" if self.epoch is None else show_date(self.epoch + time)

    def check_begun(self, time: float, key: str = "time") -> None:
        """Refuse a time before the first."""
        if time < 0:
            whose = "forecast's" if self.forecast else "scenario's"
            raise InputError(f"{self.show_time(time)} is before the {whose} start, {self.show_time(0.0)}", key)

    def past_forecast(self, departure: float, seconds: float) -> float:
        """Return how much of a voyage comes after the forecast's end."""
        return float(np.clip(departure + seconds - self.duration, 0, seconds)) if self.duration else 0.0

    def outlasting(self, arrival: float) -> str:
        """Return what to say if a route that arrives at this time outlasts the forecast, and otherwise nothing."""
        if self.duration is None or not self.duration < arrival < np.inf:
            return ""
        end = self.show_time(self.duration)
        return f"the route outlasts the forecast, which ends at {end}; after that the flow is taken to stay as it is"

    def sample_times(self, count: int) -> Array:
        """Return a few times that show what the flow does. A forecast gets more, in step with none of its tides."""
        if self.duration:
            return np.append(np.arange(2 * count) * GOLDEN % 1, 1.0) * self.duration
        return np.arange(count) * self.period / count if self.period else np.zeros(1)

    @property
    def cruising_speed(self) -> float:
        """The speed through the water that takes the least energy, and at least a hundredth of the top speed."""
        share = np.clip(self.energy.cheapest_thrust() / self.vehicle.max_thrust, 0.01, 1)
        return float(share * self.vehicle.top_speed(self.dims))

    def flow_at(self, points: Any, time: Any = 0.0) -> Array:
        """Return the true flow in m/s at one point, or at each of an (n, dims) array."""
        rows, time = np.atleast_2d(np.asarray(points, float)), time if isinstance(time, float) else self.seconds(time)
        return self.sum_of(self.flow, rows, time).reshape(np.shape(points))

    def peak_flow(self, points: Array) -> float:
        """Return about the highest speed that the flow ever has at these points."""
        speeds = [np.linalg.norm(self.flow_at(points, time), axis=1) for time in self.sample_times(12)]
        return float(np.max(speeds, initial=0.0))

    def sum_of(self, terms: Sequence[Flow], points: Array, time: float) -> Array:
        """Return the part of the flow that some of its terms make."""
        return sum((term.scale * term.at(points, self.time_of(term, time)) for term in terms), np.zeros(points.shape))

    def time_of(self, term: Flow, time: float) -> float:
        """Return a time on the clock of a flow term."""
        if self.coverage is None:
            return time
        return min(max(time, 0.0), self.duration or 0.0) + (self.coverage.first if term.steps else 0.0)

    def blocked(self, points: Array) -> Mask:
        """Return which of an (n, dims) array of points lie inside an obstacle."""
        inside = np.zeros(len(points), bool)
        for obstacle in self.obstacles:
            inside |= obstacle.contains(points)
        return inside

    def kinds_at(self, points: Array) -> Any:
        """Return the place in `KINDS`, counted from 1, of what blocks each point; 0 where nothing does."""
        kinds = np.zeros(len(points), np.uint8)
        for obstacle in self.obstacles:
            own = obstacle.kinds_at(points)
            kinds = np.where((kinds == 0) | ((own > 0) & (own < kinds)), own, kinds)
        return kinds

    def blocking_reason(self, position: Array) -> str:
        """Return where a blocked position is, as words to follow "is"; nothing if it is not blocked."""
        kind = self.kinds_at(position[None])[0]
        return _WHERE[KINDS[kind - 1]] if kind else ""

    def clearance(self, points: Any) -> Array:
        """Return the room between the hull and the nearest obstacle, or to the domain's edge. Negative is contact."""
        rows = np.atleast_2d(np.asarray(points, float))
        room = self.domain.room(rows)
        for obstacle in self.obstacles:
            room = np.minimum(room, obstacle.distance(rows) - self.vehicle.radius)
        return room.reshape(np.shape(points)[:-1])

    def _as_term(self, term: Any) -> Any:
        term = FunctionFlow(term) if callable(term) else term
        is_amiss = isinstance(term, FunctionFlow) and term.in_forecast != bool(self.forecast)
        return replace(term, in_forecast=bool(self.forecast)) if is_amiss else term

    def _check_times(self) -> None:
        _ = self.period, self.coverage
        if self.due is not None and self.due < 1e-3:
            raise InputError(f"{self.show_time(self.due)} is not after the start, {self.show_time(0.0)}", "goal.by")
        if self.runs_on and self.solver.method != "cpi":
            reason = "a forecast or goal.by is solved in one pass back through time, which needs cpi"
            raise InputError(f"cannot be {self.solver.method}: {reason}", "solver.method")

    def _check_draught(self) -> None:
        draught = self.vehicle.draught or 0.0
        traced = min((each.draught for each in self.obstacles if each.draught is not None), default=draught)
        if traced < draught:
            raise InputError(
                f"is {draught:g} m, but the shoals were traced for {traced:g} m; set it in the scenario file",
                "vehicle.draught",
            )

    def _check_types(self) -> None:
        parts: list[tuple[str, Any, type]] = [
            ("domain", self.domain, Domain),
            ("goal", self.goal, Goal),
            ("vehicle", self.vehicle, Vehicle),
            ("energy", self.energy, Energy),
            ("solver", self.solver, SolverSettings),
            *([("origin", self.origin, Origin)] if self.origin is not None else []),
            *((f"flow[{i}]", term, Flow) for i, term in enumerate(self.flow)),
            *((f"obstacles[{i}]", obstacle, Obstacle) for i, obstacle in enumerate(self.obstacles)),
        ]
        for key, value, kind in parts:
            if not isinstance(value, kind):
                raise InputError(f"must be of type {kind.__name__}, not {type(value).__name__}", key)
        for i, term in enumerate(self.flow):
            checks.number(term.scale, f"flow[{i}].scale", least=-1e6, most=1e6)

    def _check_dimensions(self) -> None:
        sizes: dict[str, int | None] = {
            "goal.position": len(self.goal.position),
            "start": None if self.start is None else len(self.start),
            "vehicle.steering": len(self.steering),
            "solver.nodes": len(self.solver.nodes) if isinstance(self.solver.nodes, tuple) else None,
        }
        sizes |= {f"flow[{i}]": term.dims for i, term in enumerate(self.flow)}
        sizes |= {
            f"obstacles[{i}].center": len(o.center) for i, o in enumerate(self.obstacles) if isinstance(o, Circle)
        }
        sizes |= {f"obstacles[{i}]": 3 for i, o in enumerate(self.obstacles) if isinstance(o, Seabed)}
        for key, size in sizes.items():
            if size not in (None, self.dims):
                raise InputError(f"has {size} dimensions, but the domain has {self.dims}", key)
        bounds, controls = self.vehicle.control_bounds, self.steering.shape[1]
        if bounds is not None and len(bounds) != controls:
            raise InputError(f"bounds {len(bounds)} controls, but the vehicle has {controls}", "vehicle.control_bounds")

    def _check_position(self, position: Array, key: str, reach: float) -> None:
        """Refuse a position unless the hull fits somewhere within `reach` of it."""
        where = checks.show(position)
        if self.domain.room(position) < 0:
            raise InputError(f"{where} is outside the domain ({self.domain})", key)
        if blocking_reason := self.blocking_reason(position):
            raise InputError(f"{where} is {blocking_reason}", key)
        if self.vehicle.radius > reach and self.clearance(position) < -reach:
            raise InputError(f"{where} is too near an obstacle for a hull of radius {self.vehicle.radius:g}", key)
