"""What the planning service is asked for, and the plan that it gives."""

import math
from dataclasses import dataclass, replace
from typing import Any

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.model.stops import Stop
from flow_planner.numerics.grid.area_map import AreaMap
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.numerics.grid.walls import Walls
from flow_planner.onboard.events import FileOrdered, Order, Point
from flow_planner.onboard.scales import Scales
from flow_planner.policy.policy import Policy, Route
from flow_planner.policy.policy_set import PolicySet, solved_of
from flow_planner.solver.home import home_settings

SAME_GOAL = 0.01  # Of its radius. A goal that is sent again may have been through a transform.


@dataclass(frozen=True, eq=False)
class Request:
    """Policies to `position` in a `world`, which is a scenario as its file has it."""

    world: Scenario
    position: Point
    goal: Goal | None = None  # With none: a stored goal that holds the position, or one with the world's radius.
    obstacles: Raster | None = None  # Seen on the way.
    weight: float | None = None  # Its policy is solved, and delivered, before the rest of the front.
    is_single: bool = False  # Only that policy is wanted.
    start: Array | None = None  # Policies that were made earlier must suit a vehicle that is here
    now: float = 0.0  # at this ROS time.
    solved: PolicySet | None = None  # Such policies, from a policy file.
    source: PolicySet | None = None  # All that the file holds.
    file: FileOrdered | None = None  # The world is to be replaced by this file's.
    narrow_water: NarrowWater | None = None  # From an earlier plan.
    order: Order | None = None  # What the position is a leg of.
    legs: int = 1  # With more, this many legs of the order are solved as one mission, and `position` is the last's.

    def scenario(self) -> Scenario:
        """Return what is to be solved. Raises InputError if that is not possible."""
        world, solver, order = self.world, self.world.solver, self.order
        goal, stops = self.goal or Goal(self.position, world.goal.radius), self._stops()
        if self.is_single:
            phases = solver.phases if goal.by == world.goal.by else None
            solver = replace(solver, method="cpi", transform="harmonic", alphas=(self.weight,), phases=phases)
        elif order and order.is_home:
            solver = home_settings(solver)
        elif goal is world.goal and self.obstacles is None and stops == world.stops and self._is_as_listed():
            return replace(world, battery=None, home=None) if world.battery or world.home else world
        elif stops and solver.method != "cpi":
            solver = replace(solver, method="cpi", transform="harmonic")
        obstacles = *world.obstacles, *filter(None, [self.obstacles])
        water: dict[str, Any] = {"obstacles": obstacles, "solver": solver, "battery": None, "home": None}
        return replace(world, goal=goal, stops=stops, order="given", start=None, **water)

    def _is_as_listed(self) -> bool:
        """An order that has been chosen must not be chosen again."""
        return self.world.order == "given" or not self.world.stops or bool(self.order and self.order.is_unsorted)

    def _stops(self) -> tuple[Stop, ...]:
        if (order := self.order) is None or self.legs == 1:
            return ()
        if order.is_unsorted:
            return self.world.stops
        own = {stop.name: stop for stop in self.world.stops}
        legs = order.ahead(self.legs - 1)
        return tuple(own[leg.stop_name] if order.names else Stop(leg.leg + 1, leg.position) for leg in legs)


@dataclass(frozen=True, eq=False)
class Plan:
    """The `policies` for a `position` in a `world`, round some seen `obstacles`. Unless it `is_whole`, more follow.

    If they are those of a mission's `leg`, `mission` has the policies of all of it. `source` is any policy file that
    came with the world.
    """

    world: Scenario
    position: Point
    policies: PolicySet
    obstacles: Raster | None = None
    is_whole: bool = True
    mission: PolicySet | None = None
    leg: int = 0
    source: PolicySet | None = None

    @property
    def goal(self) -> Goal:
        """The goal that the policies lead to."""
        return self.policies.scenario.goal

    @property
    def walls(self) -> Walls:
        """The obstacles, indexed for quick queries."""
        return solved_of(self.policies).problem.world.walls

    @property
    def areas(self) -> AreaMap:
        """The areas, indexed likewise."""
        return solved_of(self.policies).problem.world.rules.areas

    def goal_for(self, position: Point) -> Goal | None:
        """Return the goal to arrive in for an ordered position; None if that needs other policies."""
        goal = self.goal
        if position == self.position:
            return goal
        if not is_same_goal(goal, self.position):  # It is a stored goal, which stands for every place in it.
            return goal if math.dist(position, goal.position) <= goal.radius else None
        if goal.by is not None:  # A goal that is ordered has no time limit.
            return goal if is_same_goal(goal, position) else None
        return Goal(position, goal.radius) if is_near_goal(self.policies.scenario, goal.position, position) else None

    def route(self, policy: Policy, position: Array, time: float) -> Route:
        """Return a policy's route or, where that does not arrive, the fastest policy's."""
        route, fastest = policy.route(position, time, quiet=True), self.policies[0]
        return route if route.arrived or policy is fastest else fastest.route(position, time, quiet=True)

    def has_route(self, position: Array | None, time: float) -> bool:
        """Return whether any policy arrives from a position."""
        # A vehicle that is aground, outside or in closed water has no route to anywhere, which is not the goal's fault.
        scenario = self.policies.scenario
        if position is None or scenario.clearance(position) <= 0 or scenario.schedule.closed_at(position, time):
            return True
        return any(math.isfinite(policy.predict(position, time, quiet=True).time) for policy in self.policies)


def is_same_goal(goal: Goal, position: Point | Array) -> bool:
    """Return whether a position is a goal's own."""
    return math.dist(goal.position, position) <= SAME_GOAL * goal.radius


def is_near_goal(scenario: Scenario, solved_for: Point | Array, position: Point) -> bool:
    """Return whether a goal has moved so little that station keeping can make up the difference."""
    return math.dist(solved_for, position) <= min(scenario.goal.radius / 2, Scales(scenario).tolerance)


def make_ready(policies: PolicySet) -> PolicySet:
    """Do all the compiling and indexing that would otherwise delay the first command."""
    policies.warm_up()
    policies.knee()
    solved = solved_of(policies)
    for leg in (*(solved.mission.legs if solved.mission else [solved]), *filter(None, [solved.home])):
        leg.scenario.clearance(leg.problem.station)
        leg.problem.prepare_causes()
    return policies
