"""The whole planning problem."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.areas import Area
from flow_planner.model.checks import Array
from flow_planner.model.closures import ONLY_IN_2D, Closure, ClosureContext, Limit, WaterLevel
from flow_planner.model.dates import date_of, moment, show_date
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.energy import Energy
from flow_planner.model.flows import Flow, FunctionFlow
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import KINDS, Circle, Mask, Obstacle, inside_any
from flow_planner.model.places import show_domain, show_place
from flow_planner.model.power_curve import PowerCurve, power_curve
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.schedule import Schedule
from flow_planner.model.seabed import Seabed
from flow_planner.model.settings import SolverSettings
from flow_planner.model.shown_units import Units
from flow_planner.model.span import Coverage, Span
from flow_planner.model.stops import MAX_STOPS, ORDERS, Battery, Home, Stop
from flow_planner.model.units import SHARE, in_si
from flow_planner.model.vehicle import Vehicle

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
    """A planning problem: reach `goal`, inside `domain` and clear of `obstacles`, in the least time or energy.

    The model is kinematic, in SI units and an east-north-up frame:

        dx/dt = flow(x, t) + steering @ u
        cost = alpha * time + (1 - alpha) * energy

    A scenario is immutable; use `dataclasses.replace` to change a part.

    Attributes:
        domain: The box that the vehicle may never leave.
        goal: Where to arrive, and optionally by when.
        vehicle: The limits on the control `u`, the steering matrix and the hull's size.
        flow: One flow term, or a list of terms that are summed. A plain function is wrapped in a `FunctionFlow`.
        obstacles: One obstacle, or a list of them.
        energy: The power that a control draws.
        start: The default start position in m, or None. The policies cover the whole domain either way.
        origin: The longitude and latitude of (0, 0), or None if the frame is not geographic.
        solver: The solver's settings.
        name: A label for messages, plots and a batch's file names.
        forecast: True, a `Span` or a dict of its fields, for a flow that changes without repeating. Time 0 is then
            the forecast's start, and after its end the flow is held constant. None means a steady or periodic flow.
        areas: One `Area` or a list of them: water with a speed limit, or to be avoided.
        units: The units in which results are shown to people.
        closures: One `Closure` or `Limit`, or a list of them: obstacles that block only at some times.
        water_level: A `WaterLevel`, whose shoals block while they are too shallow; or None.
        stops: One `Stop` or a list of them, to visit before the goal.
        order: "given" visits the stops as they are listed. "best" lets the solver choose their order, from `start`.
        battery: A `Battery`, or None.
        home: The `Home` to return to, or None. With stops and a battery, None means the goal.

    Raises:
        InputError: The parts are inconsistent, or one of the places is outside the domain or in an obstacle.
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
    areas: Any = field(default=(), metadata=checks.ADDED_LATER)
    units: Units = field(default=Units(), compare=False, metadata=checks.ADDED_LATER)
    closures: Any = field(default=(), metadata=checks.ADDED_LATER)
    water_level: WaterLevel | None = field(default=None, metadata=checks.ADDED_LATER)
    stops: Any = field(default=(), metadata=checks.ADDED_LATER)
    order: str = field(default="given", metadata=checks.ADDED_LATER)
    battery: Battery | None = field(default=None, metadata=checks.ADDED_LATER)
    home: Home | None = field(default=None, metadata=checks.ADDED_LATER)

    def __post_init__(self) -> None:
        checks.assign(self, forecast=Span.of(self.forecast))
        checks.assign(
            self,
            flow=tuple(self._as_term(term) for term in checks.several(self.flow)),
            obstacles=checks.several(self.obstacles),
            areas=checks.several(self.areas),
            closures=checks.several(self.closures),
            stops=checks.several(self.stops),
            order=checks.choice(self.order, "order", ORDERS),
            start=None if self.start is None else checks.point(self.start, "start"),
            name=str(self.name),
        )
        self._check_types()
        self._check_dimensions()
        self._check_times()
        self._check_method()
        self._check_draught()
        self._check_closures()
        self._check_speed_limits()
        _ = self.power_curve
        self._check_position(self.goal.position, "goal.position", self.goal.radius)
        if self.start is not None:
            self._check_position(self.start, "start", 0.0)
        if self.home is not None:
            self._check_position(self.home.position, "home.position", self.home.radius or self.goal.radius)
        self._check_stops()

    @property
    def dims(self) -> int:
        """The number of space dimensions: 2 or 3."""
        return self.domain.dims

    @property
    def steering(self) -> Array:
        """The matrix from a control to the velocity through the water in m/s, shape (dims, controls)."""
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
        """The forecast's first and last times, in s on the clock of its data; None if it is not a forecast."""
        terms = {f"flow[{i}]": term.steps for i, term in enumerate(self.flow) if term.steps}
        if terms and not self.forecast:
            raise InputError("has several times, so it needs a `period`, or the scenario a `forecast`", min(terms))
        fields = {each.name: each.data.steps for each in self._timed if each.data and each.data.steps}
        return self.forecast.within(terms, fields) if self.forecast else None

    @cached_property
    def duration(self) -> float | None:
        """The seconds from the forecast's start to its end, or None if the scenario is not a forecast."""
        return self.coverage.last - self.coverage.first if self.coverage else None

    @cached_property
    def epoch(self) -> float | None:
        """The seconds from 1970 to time 0: a dated forecast's start, or the date that is a periodic flow's `time`.

        It is None if the scenario has no dates.
        """
        if self.coverage:
            return self.coverage.first if self.coverage.dated else None
        cycles = [term for term in self.flow if isinstance(term, SampledFlow) and term.period]
        dates = {term.began for term in cycles if isinstance(term.time, str)}
        return dates.pop() if len(dates) == 1 else None

    @cached_property
    def due(self) -> float | None:
        """`goal.by` in seconds on the scenario's clock, or None if it is not set."""
        return None if self.goal.by is None else self.seconds(self.goal.by, "goal.by")

    @property
    def runs_on(self) -> bool:
        """Whether the problem is aperiodic (a forecast, closures or a time to keep), and so defined only from 0."""
        limits = self.goal.by, *(limit for stop in self.stops for limit in (stop.after, stop.by))
        return bool(self.forecast or self._timed) or any(limit is not None for limit in limits)

    @cached_property
    def home_goal(self) -> Goal | None:
        """Where the vehicle returns to: `home`, or the goal of a mission with a battery. None if there is neither."""
        if self.home is not None:
            return Goal(self.home.position, self.home.radius or self.goal.radius)
        return Goal(self.goal.position, self.goal.radius) if self.stops and self.battery else None

    @cached_property
    def schedule(self) -> Schedule:
        """When and where `closures` and `water_level` block the water. It is false if there are none."""
        undated_zero = self.coverage.first if self.coverage and not self.coverage.dated else 0.0
        context = ClosureContext(self.seconds, self.epoch or 0.0, undated_zero, self.vehicle.draught or 0.0)
        return Schedule(self._timed, context, self.vehicle.radius, self.show_time)

    @property
    def _timed(self) -> tuple[Any, ...]:
        return (*self.closures, *filter(None, [self.water_level]))

    @property
    def varies(self) -> bool:
        """Whether the flow changes with time."""
        return any(term.varies for term in self.flow)

    def seconds(self, time: Any, key: str = "time") -> float:
        """Convert a time to seconds on the scenario's clock.

        Args:
            time: Seconds, a timezone-aware datetime, or text such as "2026-03-01T14:00Z".
            key: The argument's name in an error message.

        Raises:
            InputError: The time is malformed, or is a date while the scenario has none.
        """
        if not isinstance(given := moment(time, key), datetime):
            return given
        if self.epoch is None:
            raise InputError(
                "is a date, but the scenario has no dated `forecast` or periodic `time`; give seconds", key
            )
        return given.timestamp() - self.epoch

    def date(self, time: float) -> datetime | None:
        """Return a time as a datetime in UTC, or None if the scenario has no dates.

        Args:
            time: Seconds on the scenario's clock.
        """
        return None if self.epoch is None else date_of(self.epoch + time)

    def show_time(self, time: float) -> str:
        """Format a time for a message: as a date if the scenario has dates, and otherwise in seconds.

        Args:
            time: Seconds on the scenario's clock.
        """
        return f"{time:.6g} s" if self.epoch is None else show_date(self.epoch + time)

    def check_begun(self, time: float, key: str = "time") -> None:
        """Check that a time is not before the scenario's time 0.

        Args:
            time: Seconds on the scenario's clock.
            key: The argument's name in the error message.

        Raises:
            InputError: The time is negative.
        """
        if time < 0:
            whose = "forecast's" if self.forecast else "scenario's"
            raise InputError(f"{self.show_time(time)} is before the {whose} start, {self.show_time(0.0)}", key)

    def past_forecast(self, departure: float, seconds: float) -> float:
        """Return how many seconds of a voyage come after the forecast's end; 0 if the scenario is not a forecast.

        Args:
            departure: When the voyage begins, in seconds on the scenario's clock.
            seconds: How long it lasts.
        """
        return float(np.clip(departure + seconds - self.duration, 0, seconds)) if self.duration else 0.0

    def outlasting(self, arrival: float, departure: float | None = None) -> str:
        """Return the text of a warning if a route outlasts the forecast or a closure's data, and otherwise "".

        Args:
            arrival: The time of arrival, in seconds on the scenario's clock.
            departure: The time of leaving, which may be before a closure's data begin.
        """
        if self.duration is None or not self.duration < arrival < np.inf:
            return self.schedule.beyond_data(arrival if departure is None else departure, arrival)
        end = self.show_time(self.duration)
        note = f"the route outlasts the forecast, which ends at {end}; after that the flow is taken to stay as it is"
        return note + ", and water that may close is avoided" * (self.schedule.last_change >= self.duration)

    def sample_times(self, count: int) -> Array:
        """Return representative times at which to sample the flow, in seconds on the scenario's clock.

        Args:
            count: The number of evenly spaced times in a period. A steady flow gets one time. A forecast gets
                `2 * count + 1`, unevenly spaced so that they do not alias with a tide.
        """
        if self.duration:
            return np.append(np.arange(2 * count) * GOLDEN % 1, 1.0) * self.duration
        return np.arange(count) * self.period / count if self.period else np.zeros(1)

    @property
    def cruising_speed(self) -> float:
        """The speed through still water with the least energy per metre, in m/s; at least 1% of the top speed."""
        return max(self.power_curve.best_range, 0.01) * self.vehicle.top_speed(self.dims)

    @cached_property
    def power_curve(self) -> PowerCurve:
        """The power model for this vehicle. Its `of_controls(u)` gives the watts that a control draws."""
        return power_curve(self.energy, self.vehicle, self.dims)

    def flow_at(self, points: Any, time: Any = 0.0) -> Array:
        """Return the flow's velocity in m/s, in the shape of `points`. It comes from the terms, not the solver's grid.

        Args:
            points: One position in m, or an array of shape (n, dims).
            time: Seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
        """
        rows = np.atleast_2d(np.asarray(points, float))
        time = time if isinstance(time, float) else self.seconds(time)
        return self.sum_of(self.flow, rows, time).reshape(np.shape(points))

    def peak_flow(self, points: Array) -> float:
        """Return the flow's highest speed in m/s at some points, estimated from a few sample times.

        Args:
            points: Positions in m, shape (n, dims).
        """
        speeds = [np.linalg.norm(self.flow_at(points, time), axis=1) for time in self.sample_times(12)]
        return float(np.max(speeds, initial=0.0))

    def sum_of(self, terms: Sequence[Flow], points: Array, time: float) -> Array:
        """Return the summed velocity of some flow terms, each times its `scale`, in m/s, shape (n, dims).

        Args:
            terms: Some of the terms in `flow`.
            points: Positions in m, shape (n, dims).
            time: Seconds on the scenario's clock.
        """
        return sum((term.scale * term.at(points, self.time_of(term, time)) for term in terms), np.zeros(points.shape))

    def time_of(self, term: Flow, time: float) -> float:
        """Convert a time to seconds on a flow term's own clock. In a forecast it is first clamped to the span.

        Args:
            term: One of the terms in `flow`.
            time: Seconds on the scenario's clock.
        """
        if self.coverage is None:
            return time
        return min(max(time, 0.0), self.duration or 0.0) + (self.coverage.first if term.steps else 0.0)

    def blocked(self, points: Array) -> Mask:
        """Return a boolean for each point: whether it lies inside an obstacle. The hull's radius is not counted.

        Args:
            points: Positions in m, shape (n, dims).
        """
        return inside_any(self.obstacles, points)

    def kinds_at(self, points: Array) -> Any:
        """Return a code for each point: 0 if free, or 1 for land, 2 for closed, 3 for shoal and 4 for unknown.

        Args:
            points: Positions in m, shape (n, dims).
        """
        kinds = np.zeros(len(points), np.uint8)
        for obstacle in self.obstacles:
            own = obstacle.kinds_at(points)
            kinds = np.where((kinds == 0) | ((own > 0) & (own < kinds)), own, kinds)
        return kinds

    def blocking_reason(self, position: Array) -> str:
        """Return why a position is blocked, such as "on land or inside an obstacle"; "" if it is free.

        Args:
            position: An array in m, shape (dims,).
        """
        kind = self.kinds_at(position[None])[0]
        return _WHERE[KINDS[kind - 1]] if kind else ""

    def clearance(self, points: Any, *, with_edge: bool = True) -> Array:
        """Return the distance in m from the hull to the nearest obstacle, or from its centre to the domain's edge.

        The lesser of the two is returned. A negative value means contact.

        Args:
            points: The hull's centre in m: one position, or an array of shape (n, dims).
            with_edge: If false, only the obstacles count.
        """
        rows = np.atleast_2d(np.asarray(points, float))
        room = self.domain.room(rows) if with_edge else np.full(len(rows), np.inf)
        for obstacle in self.obstacles:
            room = np.minimum(room, obstacle.distance(rows) - self.vehicle.radius)
        return room.reshape(np.shape(points)[:-1])

    # Earlier names, which were released and so must keep working.
    glimpses = sample_times
    hindrance = blocking_reason

    def _as_term(self, term: Any) -> Any:
        term = FunctionFlow(term) if callable(term) else term
        if isinstance(term, Flow) and isinstance(term.scale, str):
            term = replace(term, scale=in_si(term.scale, SHARE, "flow.scale"))
        is_stale = isinstance(term, FunctionFlow) and term.in_forecast != bool(self.forecast)
        return replace(term, in_forecast=bool(self.forecast)) if is_stale else term

    def _check_times(self) -> None:
        _ = self.period, self.coverage
        if self.due is not None and self.due < 1e-3:
            raise InputError(f"{self.show_time(self.due)} is not after the start, {self.show_time(0.0)}", "goal.by")

    def _check_method(self) -> None:
        if self.stops and self.solver.method != "cpi":
            raise InputError(f"cannot be {self.solver.method}: a mission with stops needs cpi", "solver.method")
        if self.runs_on and self.solver.method != "cpi":
            cause = "water that closes" if self._timed else "a forecast or goal.by"
            reason = f"{cause} is solved in one pass back through time, which needs cpi"
            raise InputError(f"cannot be {self.solver.method}: {reason}", "solver.method")

    def _check_stops(self) -> None:
        if len(self.stops) > MAX_STOPS:
            raise InputError(f"lists {len(self.stops):,}, and the limit is {MAX_STOPS}", "stops")
        if self.order == "best" and self.stops and self.start is None:
            raise InputError("best needs a `start`, from which to choose it", "order")
        named = [replace(stop, name=i + 1) if stop.name is None else stop for i, stop in enumerate(self.stops)]
        checks.assign(self, stops=tuple(named))
        for i, stop in enumerate(named):
            if stop.name in (other.name for other in named[:i]):
                raise InputError(f"two stops are called {stop.name}; give each a name of its own", f"stops[{i}].name")
            try:
                self._check_position(stop.position, "position", stop.radius or self.goal.radius)
                self._check_window(stop)
            except InputError as error:
                raise InputError(f"for stop {stop.name}, {error.reason}", f"stops[{i}].{error.key}") from None

    def _check_window(self, stop: Stop) -> None:
        after = 0.0 if stop.after is None else self.seconds(stop.after, "after")
        if stop.by is not None and (by := self.seconds(stop.by, "by")) < max(after, 0.0):
            earlier = f"`after`, {self.show_time(after)}" if after > 0 else f"the start, {self.show_time(0.0)}"
            raise InputError(f"{self.show_time(by)} is before {earlier}", "by")

    def _check_draught(self) -> None:
        draught = self.vehicle.draught or 0.0
        traced = min((each.draught for each in self.obstacles if each.draught is not None), default=draught)
        if traced < draught:
            raise InputError(
                f"is {draught:g} m, but the shoals were traced for {traced:g} m; set it in the scenario file",
                "vehicle.draught",
            )

    def _check_closures(self) -> None:
        for each in self._timed:
            if each.has_dates and self.epoch is None:
                raise InputError(
                    f"is needed, with a date for its `start`, since the times of {each.name} are dates", "forecast"
                )
        if self.water_level and self.dims == 3:
            raise InputError(ONLY_IN_2D, "water_level")
        if self.water_level and self.water_level.shoals and self.vehicle.draught is None:
            raise InputError("is required with a water_level: the metres of water that it needs", "vehicle.draught")
        if self.schedule and self.solver.grid == "mesh":
            raise InputError("cannot be mesh where water opens and closes", "solver.grid")

    def _check_speed_limits(self) -> None:
        low, high = self.vehicle.control_ranges(self.steering.shape[1]).T
        for i, area in enumerate(self.areas):
            if area.speed_limit and ((low > 0) | (high < 0)).any():
                problem = "needs a vehicle that can slow to a stop, but its control_bounds do not include 0"
                raise InputError(problem, f"areas[{i}].speed_limit")

    def _check_types(self) -> None:
        parts: list[tuple[str, Any, type]] = [
            ("domain", self.domain, Domain),
            ("goal", self.goal, Goal),
            ("vehicle", self.vehicle, Vehicle),
            ("energy", self.energy, Energy),
            ("solver", self.solver, SolverSettings),
            ("units", self.units, Units),
            *((f"areas[{i}]", area, Area) for i, area in enumerate(self.areas)),
            *([("origin", self.origin, Origin)] if self.origin is not None else []),
            *([("water_level", self.water_level, WaterLevel)] if self.water_level is not None else []),
            *((f"closures[{i}]", each, Closure) for i, each in enumerate(self.closures) if not isinstance(each, Limit)),
            *((f"stops[{i}]", stop, Stop) for i, stop in enumerate(self.stops)),
            *([("battery", self.battery, Battery)] if self.battery is not None else []),
            *([("home", self.home, Home)] if self.home is not None else []),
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
            "home.position": None if self.home is None else len(self.home.position),
            "vehicle.steering": len(self.steering),
            "solver.nodes": len(self.solver.nodes) if isinstance(self.solver.nodes, tuple) else None,
        }
        sizes |= {f"stops[{i}].position": len(stop.position) for i, stop in enumerate(self.stops)}
        sizes |= {f"flow[{i}]": term.dims for i, term in enumerate(self.flow)}
        shoals = self.water_level.shoals if self.water_level else ()
        shapes = [
            *((f"obstacles[{i}]", obstacle) for i, obstacle in enumerate(self.obstacles)),
            *((f"areas[{i}]", area.shape) for i, area in enumerate(self.areas)),
            *((f"closures[{i}]", shape) for i, closure in enumerate(self.closures) for shape in closure.outlines),
            *(("water_level.shoals", shoal.shape) for shoal in shoals if self.dims == 2),
        ]
        circles = [(key, len(shape.center)) for key, shape in shapes if isinstance(shape, Circle)]
        sizes |= {f"{key}.center": size for key, size in circles if size != self.dims}
        sizes |= {f"obstacles[{i}]": 3 for i, o in enumerate(self.obstacles) if isinstance(o, Seabed)}
        for key, size in sizes.items():
            if size not in (None, self.dims):
                raise InputError(f"has {size} dimensions, but the domain has {self.dims}", key)
        for key in ("max_climb", "max_descent"):
            if self.dims == 2 and getattr(self.vehicle, key) is not None:
                raise InputError("applies only in 3-D, and the domain has no z", f"vehicle.{key}")
        bounds = self.vehicle.control_bounds
        controls = self.steering.shape[1]
        if bounds is not None and len(bounds) != controls:
            raise InputError(f"bounds {len(bounds)} controls, but the vehicle has {controls}", "vehicle.control_bounds")

    def _check_position(self, position: Array, key: str, reach: float) -> None:
        """Refuse a position unless the hull fits somewhere within `reach` of it."""
        where = show_place(self.origin, position)
        if self.domain.room(position) < 0:
            raise InputError(f"{where} is outside the domain ({show_domain(self.origin, self.domain)})", key)
        if blocking_reason := self.blocking_reason(position):
            raise InputError(f"{where} is {blocking_reason}", key)
        if self.vehicle.radius > reach and self.clearance(position) < -reach:
            raise InputError(f"{where} is too near an obstacle for a hull of radius {self.vehicle.radius:g}", key)
