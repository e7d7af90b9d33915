"""The flow and land of one member of another forecast."""

import math
from dataclasses import replace

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.closures import ClosureContext, Limit
from flow_planner.model.obstacles import Mask
from flow_planner.model.scenario import Scenario
from flow_planner.model.schedule import Schedule
from flow_planner.policy.policy import Route
from flow_planner.readers.currents.layout import UNCOVERED
from flow_planner.readers.currents.resampling import resample
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.region import Region
from flow_planner.simulation.alignment import Alignment
from flow_planner.simulation.flight import Flight, until_closed_water
from flow_planner.simulation.sea import TOUCH, Sea
from flow_planner.simulation.substitution import Substitution
from flow_planner.simulation.trial import Member


class MemberSea(Sea):
    """The plan's obstacles and the terms that it keeps, with the flow and the land of another file."""

    def __init__(
        self,
        plan: Scenario,
        source: CurrentSource,
        substitution: Substitution,
        clock: Alignment,
        time: float,
        longest: float,
    ) -> None:
        """Read what a voyage needs that leaves at `time`, and lasts for `longest` seconds at most."""
        region = Region(plan.domain, plan.origin, plan.vehicle.radius)
        span = clock.span(source.times, time, longest)
        self.flow, self.land, self._patch, self._missing, drying = resample(source, region, span, floods=_floods(plan))
        context = ClosureContext(plan.seconds, epoch=clock.shift, undated_zero=clock.shift, draught=0.0)
        self._drying = Schedule(drying, context, plan.vehicle.radius, plan.show_time)
        self._kept = substitution.kept
        self._shift = clock.shift
        self._is_still = clock.options.missing == "still"
        ends = [self.flow.steps.last - clock.shift] if self.flow.steps else []
        ends += [plan.duration] if plan.duration and any(term.varies for term in substitution.kept) else []
        self.end = min(ends, default=math.inf)
        """The time on the plan's clock after which some of the flow is no longer forecast."""
        try:
            super().__init__(replace(plan, obstacles=[*plan.obstacles, *self.land]) if self.land else plan)
        except InputError as error:
            place = {"start": "the start", "goal.position": "the goal", "home.position": "home"}.get(error.key or "")
            raise InputError(
                f"it has no velocity at {place or error.key}, which is on its land or "
                "beyond its edge; `missing` set to still takes that as still water"
            ) from None

    def flow_at(self, points: Array, time: float) -> Array:
        own = self.flow.scale * self.flow.at(points, time + self._shift)
        return own + self.scenario.sum_of(self._kept, points, time) if self._kept else own

    def mean_speed(self) -> float:
        """Return the file's mean speed as it is read, before any scale."""
        return float(np.linalg.norm(self.flow.velocity, axis=-1).mean())

    def result_of(self, name: str, flight: Flight, time: float) -> Member:
        """Return the result of a flight that left at `time`, with the seconds that it spent outside the data."""
        outcome, route = until_closed_water(flight, self._drying, time)
        stencil = self._patch.locate(*route.positions[:, :2].T)
        beyond = stencil.nearest == UNCOVERED
        if outcome == "collided" and self._is_at_edge(route.positions[-1]):
            outcome = "left the data"
        elif outcome in ("stuck", "no route") and time + route.times[-1] >= (self.scenario.due or math.inf):
            outcome = "late"
        past = float(np.clip(time + route.times[-1] - self.end, 0, route.times[-1]))
        off, gaps = (
            _seconds(route, mask) * self._is_still for mask in (beyond, stencil.blocked(self._missing) & ~beyond)
        )
        return Member(name, outcome, replace(route, past_forecast=past), off, gaps)

    def _is_at_edge(self, position: Array) -> bool:
        """Return whether a position is at the edge of gridded data. A mesh's edge counts as coastline."""
        if self._is_still or not self.land or self._patch.water(self._missing) is not None:
            return False
        touch = self.scenario.vehicle.radius + 10 * TOUCH * float(np.linalg.norm(self.scenario.domain.size))
        if min(obstacle.distance(position[None])[0] for obstacle in self.land) > touch:
            return False
        around = position[:2] + (touch + self._patch.spacing / 8) * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
        return bool((self._patch.locate(*around.T).nearest == UNCOVERED).any())


def _floods(plan: Scenario) -> bool:
    """Return whether the plan takes ground that dries as water while it is covered, and not as land throughout.

    With no depths it keeps no `water_level`, but only a closure whose field is a mask of the dry samples.
    """
    fields = (closure.field for closure in plan.closures if isinstance(closure, Limit) and closure.above == 0)
    return plan.water_level is not None or any(np.isin(field.values, (0, 1)).all() for field in fields)


def _seconds(route: Route, at_positions: Mask) -> float:
    return float(np.diff(route.times) @ at_positions[:-1])
