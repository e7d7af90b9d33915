"""The plans that are solved before they are needed: the later legs of an order, and the way home."""

import math
from collections.abc import Callable
from time import monotonic

from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.events import Order
from flow_planner.onboard.mission.orders import home_order, point_of
from flow_planner.onboard.planning.mission_plan import MissionPlan, covers
from flow_planner.onboard.planning.request import Plan, Request
from flow_planner.onboard.planning.service import PlanningService, Purpose
from flow_planner.policy.policy_set import PolicySet

# Of a list, only this many legs are solved at a time, since each holds a whole front in memory.
MAX_LIST_LEGS = 12
RETRY_SECONDS = 60.0  # Wall seconds, after the solver's process was lost.


class BackgroundSolve:
    """Solves for one purpose. Only a new `subject` cancels a solve, so that a stream of grids cannot."""

    def __init__(self, service: PlanningService, purpose: Purpose) -> None:
        self.failure: Failure | None = None
        self._service = service
        self._purpose = purpose
        self._subject: object = None
        self._tried: object = None
        self._retry_at = math.inf

    def poll(self, subject: object) -> Plan | None:
        """Return the result of a solve for this subject, once."""
        if subject != self._subject:
            self._service.cancel(self._purpose)
            self._subject = subject
            self._tried = None
            self.failure = None
        if isinstance(result := self._service.poll(self._purpose), Failure):
            self.failure = result
            self._retry_at = monotonic() + RETRY_SECONDS if result.code == "solver_died" else math.inf
            return None
        self.failure = None if result else self.failure
        return result

    def submit(self, details: object, request: Callable[[], Request]) -> None:
        """Begin a solve, unless one is running or one with these `details` has been tried."""
        if self._purpose not in self._service.jobs and ((details,) != self._tried or monotonic() > self._retry_at):
            self._tried, self._retry_at = (details,), math.inf
            self._service.submit(self._purpose, request())


class PlansAhead:
    """`mission` and `home` are the newest plans of each kind. They may be for an older world, or older `obstacles`."""

    def __init__(self, service: PlanningService) -> None:
        self.mission: MissionPlan | None = None
        self.home: Plan | None = None
        self.obstacles: Raster | None = None
        self._service = service
        self.mission_solve = BackgroundSolve(service, Purpose.MISSION)
        self.home_solve = BackgroundSolve(service, Purpose.HOME)

    @property
    def is_solving(self) -> bool:
        """Whether a newer plan is on its way."""
        return bool({Purpose.MISSION, Purpose.HOME} & self._service.jobs.keys())

    def take_file(self, world: Scenario, policies: PolicySet) -> None:
        """Use what a policy file holds."""
        if policies.order:
            self.mission = MissionPlan(world, policies)
        if policies.home:
            self.home = Plan(world, point_of(policies.home.scenario.goal.position), policies.home)

    def plan_for(self, order: Order, world: Scenario) -> Plan | None:
        """Return the plan for an order's present leg, if there is one already."""
        plan = self.home if order.is_home else self.mission and self.mission.plan_for(order)
        return plan if plan and plan.world is world else None

    def sorted_names(self, world: Scenario) -> tuple[str, ...]:
        """Return the scenario's stops in the best order, once that has been chosen."""
        is_own = self.mission and self.mission.world is world and self.mission.policies.scenario.order == "best"
        return self.mission.policies.order if self.mission and is_own else ()

    def update(self, order: Order | None, world: Scenario, *, is_sailing: bool) -> None:
        """Take up results and make requests. Later legs wait until the vehicle `is_sailing` the present one."""
        self.home, obstacles = self.home_solve.poll(world) or self.home, self.obstacles
        if (home := world.home_goal) is None:
            self.home = None
        elif not (self.home and self.home.world is world and self.home.obstacles is obstacles):
            way = home_order(home)
            self.home_solve.submit(obstacles, lambda: Request(world, way.position, home, obstacles, order=way))

        subject = (world, order.stops, order.laps, order.names) if order and order.legs_left else None
        if (solved := self.mission_solve.poll(subject)) is not None and order:
            self.mission = MissionPlan(world, solved.policies, solved.obstacles, is_list=not order.names)
        if (
            order
            and order.legs_left
            and (is_sailing or order.is_unsorted)
            and self._needs_solve(order, world, obstacles)
        ):
            self.mission_solve.submit((order.leg, obstacles), lambda: mission_request(order, world, obstacles))

    def _needs_solve(self, order: Order, world: Scenario, obstacles: Raster | None) -> bool:
        if order.is_unsorted:
            return not self.sorted_names(world)
        plan, would_fit = self.plan_for(order, world), bool(order.names) or order.legs_left < MAX_LIST_LEGS
        return plan is None or plan.obstacles is not obstacles or (would_fit and not covers(plan, order))


def mission_request(order: Order, world: Scenario, obstacles: Raster | None) -> Request:
    """Return the request for the rest of an order, or for as much of it as is solved at a time."""
    if order.names:
        return Request(
            world,
            order.stops[-1],
            world.goal,
            None if order.is_unsorted else obstacles,
            order=order,
            legs=order.legs_left + 1,
        )
    legs = order.ahead(MAX_LIST_LEGS)
    return Request(world, legs[-1].position, None, obstacles, order=order, legs=len(legs))
