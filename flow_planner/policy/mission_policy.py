"""One policy for a whole mission: a policy for each leg, at a pace that keeps the time windows."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import FlowPlannerWarning, NoRouteError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import Moment
from flow_planner.policy.incremental import Incremental, finish
from flow_planner.policy.policy import Forecast, Policy, Route, checked_state
from flow_planner.policy.solution import Solution, Solved
from flow_planner.policy.time_windows import PaceSearch
from flow_planner.policy.voyage import (
    AS_FORECAST,
    Conditions,
    RoutePart,
    SailedLeg,
    Start,
    Voyage,
    joined_route,
    sail_leg,
)

# Policies aim to be this share of a crossing at top speed early, as they do for the `goal.by` of a single leg.
MARGIN_SHARE = 1 / 200
# Commands simulate the rest of the mission again after this share of the time to the next stop.
REVIEW_SHARE = 0.2
MOST_SLOWDOWN = 0.99


class Blend(NamedTuple):
    """A second policy of the set, its share in the control, and the resulting weight."""

    partner: int
    share: float
    alpha: float


class _Review(NamedTuple):
    """The last simulation of the rest of the mission, whose policy for its first leg serves `until` some time."""

    leg: SailedLeg
    until: float
    arrives: bool


class MissionPolicy(Policy):
    """The policy number `index` of a solved mission. What it inherits is the policy of the last leg."""

    def __init__(self, solved: Solved, index: int, blend: Blend | None = None) -> None:
        assert solved.mission is not None
        super().__init__(solved.problem, index, solved.solutions[index], _partner(solved, blend))
        self._mission = mission = solved.mission
        self.destinations = mission.destinations
        self._legs = [make_policy(leg, index, blend) for leg in mission.legs]
        self._pace = index + (blend.share * (blend.partner - index) if blend else 0.0)
        crossing = float(mission.scenario.domain.size.max()) / solved.problem.world.top_speed
        self._margin = MARGIN_SHARE * crossing
        self._reviews: dict[int, _Review] = {}

    def command(self, position: Any, time: Moment = 0.0, *, leg: int = 0, berth: float = 0.0) -> Array:
        start = self.start_at(position, time, leg)
        return self.leg_policy(start, must_arrive=True).command(start.position, start.time, berth=berth)

    def escape(self, position: Any, time: Moment = 0.0, *, leg: int = 0, berth: float = 0.0) -> Array:
        start = self.start_at(position, time, leg)
        return self.leg_policy(start).escape(start.position, start.time, berth=berth)

    def predict(
        self,
        position: Any,
        time: Moment = 0.0,
        *,
        leg: int = 0,
        flow_scale: float = 1.0,
        drift: Any = None,
        quiet: bool = False,
    ) -> Forecast:
        voyage = self._simulated(self.start_at(position, time, leg), Conditions(flow_scale, drift), quiet)
        return Forecast(math.inf, math.inf) if voyage.failing_leg else voyage.costs

    def route(
        self,
        position: Any,
        time: Moment = 0.0,
        *,
        leg: int = 0,
        flow_scale: float = 1.0,
        drift: Any = None,
        quiet: bool = False,
    ) -> Route:
        conditions = Conditions(flow_scale, drift)
        return self.route_of(self._simulated(self.start_at(position, time, leg), conditions, quiet), conditions)

    def start_at(self, position: Any, time: Moment, leg: int) -> Start:
        """Check a user's arguments."""
        scenario = self._mission.scenario
        coordinates, seconds = checked_state(scenario, position, time)
        if scenario.runs_on:
            scenario.check_begun(seconds)
        return Start(np.array(coordinates), seconds, checks.integer(leg, "leg", least=0, most=len(self._legs) - 1))

    def voyage(self, start: Start, conditions: Conditions = AS_FORECAST) -> Incremental[Voyage]:
        """Simulate the rest of the mission."""
        destinations = self.destinations

        def sail(pace: float, start: Start) -> SailedLeg:
            return sail_leg(self._at_pace(start.leg, pace), pace, destinations[start.leg], start, conditions)

        slowest = len(self._mission.legs[0].solutions) - 1 + MOST_SLOWDOWN
        return PaceSearch(destinations, sail, self._pace, slowest, self._margin + conditions.spare).voyage(start)

    def route_of(self, voyage: Voyage, conditions: Conditions = AS_FORECAST) -> Route:
        """Return the trajectory of a voyage that was simulated."""
        parts = []
        for leg in voyage.legs:
            position, time, _, stayed = leg.start
            position = position if stayed is None else leg.destination.goal.position
            route = leg.policy.route(
                position, time, flow_scale=conditions.flow_scale, drift=conditions.drift, quiet=True
            )
            parts.append(RoutePart(leg.destination, time, route, leg.stay))
        return joined_route(self._mission.scenario, parts, arrived=voyage.failing_leg is None)

    def own_policy(self, leg: int) -> Policy:
        """Return a leg's policy, whatever the windows."""
        return self._legs[leg]

    def leg_policy(self, start: Start, *, must_arrive: bool = False) -> Policy:
        """Return the policy that steers now. With `must_arrive`, raise NoRouteError if the mission would fail."""
        if self.destinations[start.leg].goal.gap(start.position) <= 0:
            return self._legs[start.leg]
        last = self._reviews.get(start.leg)
        if last and self._still_holds(last, start) and (last.arrives or not must_arrive):
            return last.leg.policy
        voyage = finish(self.voyage(start))
        first = voyage.legs[0]
        failing = voyage.failing_leg
        if must_arrive and failing:
            if not first.is_routed:
                first.policy.command(start.position, start.time)  # It may know more, such as that the hull touches.
            raise NoRouteError(failing.fault())
        until = start.time + max(REVIEW_SHARE * (first.arrival - start.time), self._margin)
        self._reviews[start.leg] = _Review(first, until, failing is None)
        return first.policy

    def _still_holds(self, review: _Review, now: Start) -> bool:
        scenario = self._mission.scenario
        then = review.leg.start
        if not (scenario.varies or scenario.runs_on):
            return True
        reach = self._problem.fastest * (now.time - then.time + self._margin)
        return then.time <= now.time <= review.until and math.dist(then.position, now.position) <= reach

    def _at_pace(self, leg: int, pace: float) -> Policy:
        if pace == self._pace:
            return self._legs[leg]
        solved = self._mission.legs[leg]
        lead = int(pace)
        share = pace % 1
        if lead + 1 == len(solved.solutions):
            return Policy(solved.problem, lead, solved.solutions[lead], slowdown=share)
        faster, slower = (each.alpha for each in solved.solutions[lead : lead + 2])
        return make_policy(solved, lead, Blend(lead + 1, share, faster + share * (slower - faster)))

    def _simulated(self, start: Start, conditions: Conditions, quiet: bool) -> Voyage:
        voyage = finish(self.voyage(start, conditions))
        note = self._mission.scenario.outlasting(start.time + voyage.costs.time, start.time)
        if note and not (quiet or voyage.failing_leg):
            warnings.warn(note, FlowPlannerWarning, stacklevel=3)
        return voyage

    def _start_from(self, position: Array, time: Moment, leg: int) -> None:
        starts = [position, *(each.problem.station for each in self._mission.legs[leg:])]
        for policy, start in zip(self._legs[leg:], starts, strict=False):
            policy._start_from(start, time, 0)


def make_policy(solved: Solved, index: int, blend: Blend | None = None) -> Policy:
    """Return a member of the set, or a blend that it leads."""
    if solved.mission:
        return MissionPolicy(solved, index, blend)
    return Policy(solved.problem, index, solved.solutions[index], _partner(solved, blend))


def _partner(solved: Solved, blend: Blend | None) -> tuple[Solution, float, float] | None:
    return blend and (solved.solutions[blend.partner], blend.share, blend.alpha)
