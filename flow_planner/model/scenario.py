"""The whole planning problem."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.flows import Flow, FunctionFlow
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import Circle, Mask, Obstacle
from flow_planner.model.rasters import Seabed
from flow_planner.model.settings import SolverSettings
from flow_planner.model.vehicle import Energy, Vehicle

MAX_CYCLES = 12


@dataclass(frozen=True, eq=False)
class Scenario:
    """Reach `goal` with `x' = flow(x, t) + steering @ u`, inside `domain` and clear of `obstacles`.

    `flow` is a list of terms, which are summed, or a single one; a plain function is taken as a `FunctionFlow`.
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

    def __post_init__(self) -> None:
        terms = self.flow if isinstance(self.flow, list | tuple) else [self.flow]
        checks.assign(
            self,
            flow=tuple(FunctionFlow(term) if callable(term) else term for term in terms),
            obstacles=tuple(self.obstacles) if isinstance(self.obstacles, list | tuple) else (self.obstacles,),
            start=None if self.start is None else checks.point(self.start, "start"),
            name=str(self.name),
        )
        self._check_types()
        self._check_dimensions()
        _ = self.period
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
        """The time in seconds after which the whole flow repeats, or None if it is steady."""
        periods = np.array([term.repeats_every for term in self.flow if term.repeats_every])
        if not len(periods):
            return None
        for common in periods.max() * np.arange(1, MAX_CYCLES + 1):
            if np.allclose(common / periods, np.round(common / periods), rtol=1e-9, atol=0):
                return float(common)
        raise InputError(f"the periods {periods.tolist()} do not repeat together within {MAX_CYCLES} cycles", "flow")

    @property
    def cruising_speed(self) -> float:
        """The speed through the water that takes the least energy, and at least a hundredth of the top speed."""
        share = np.clip(self.energy.cheapest_thrust() / self.vehicle.max_thrust, 0.01, 1)
        return float(share * self.vehicle.top_speed(self.dims))

    def flow_at(self, points: Any, time: float = 0.0) -> Array:
        """Return the true flow in m/s at one point, or at each of an (n, dims) array."""
        rows = np.atleast_2d(np.asarray(points, float))
        total = sum((term.at(rows, time) for term in self.flow), np.zeros(rows.shape))
        return total.reshape(np.shape(points))

    def blocked(self, points: Array) -> Mask:
        """Return which of an (n, dims) array of points lie inside an obstacle."""
        inside = np.zeros(len(points), bool)
        for obstacle in self.obstacles:
            inside |= obstacle.contains(points)
        return inside

    def clearance(self, points: Any) -> Array:
        """Return the room between the hull and the nearest obstacle, or to the domain's edge. Negative is contact."""
        rows = np.atleast_2d(np.asarray(points, float))
        room = self.domain.room(rows)
        for obstacle in self.obstacles:
            room = np.minimum(room, obstacle.distance(rows) - self.vehicle.radius)
        return room.reshape(np.shape(points)[:-1])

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
        if self.blocked(position[None])[0]:
            raise InputError(f"{where} is on land or inside an obstacle", key)
        if self.vehicle.radius > reach and self.clearance(position) < -reach:
            raise InputError(f"{where} is too near an obstacle for a hull of radius {self.vehicle.radius:g}", key)
