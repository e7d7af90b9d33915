"""Keeping the plan in step with the mission, the obstacles and the files. The old plan stands until a new one works."""

import math
from collections import deque
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.places import show_place
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Failure, Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.events import FileOrdered, GoalRefused, Order, Point
from flow_planner.onboard.mission.orders import destination_of, own_order, point_of
from flow_planner.onboard.mission.state import GoalPlanned, Mission
from flow_planner.onboard.planning.goal_checks import check_stops
from flow_planner.onboard.planning.obstacle_monitor import ObstacleMonitor
from flow_planner.onboard.planning.plans_ahead import PlansAhead
from flow_planner.onboard.planning.request import Plan, Request, is_near_goal, is_same_goal, make_ready
from flow_planner.onboard.planning.selection import interim_tradeoff
from flow_planner.onboard.planning.service import PlanningService, Purpose
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.policy_set import PolicySet

# A policy serves for a goal that has moved by up to this share of the way to it. The course is then within 15 degrees.
STILL_SERVES = 0.25
LONGEST_WAIT = 60.0  # Wall seconds between two tries at a goal that keeps failing.

PlanningEvent = GoalPlanned | GoalRefused | None


class FailedGoal(NamedTuple):
    """The last request for a goal that failed, and any `plan` that it gave, which had no route from the vehicle."""

    request: Request
    failure: Failure
    plan: Plan | None
    tries: int
    retry_at: float


class Replanner:
    """Decides what to ask of the `service`, and which of its results becomes the `plan`.

    `failure` says why the goal in force has no plan, and `front_failure` why the plan has only one policy.
    `file` is on its way. `dropped_solves` counts those in a row that were outdated by a newer goal, and
    `revision` the changes of the flow and the obstacles.
    """

    def __init__(
        self, source: Scenario | PolicySet, settings: PlannerSettings, clock: OnboardClock, log: deque[Notice]
    ) -> None:
        self.world = world = source if isinstance(source, Scenario) else source.scenario
        self.plan: Plan | None = None
        self.service = PlanningService(settings.policy_folder, clock, log)
        self.ahead = PlansAhead(self.service)
        if isinstance(source, PolicySet):
            self.service.build_on(whole := Plan(world, point_of(world.goal.position), make_ready(source)))
            self.ahead.take_file(world, source)
            self.plan = None if source.order else whole
        self.obstacles = ObstacleMonitor(world)
        self.failure: Failure | None = None
        self.file: FileOrdered | None = None
        key = "policy_file" if settings.policy_file else "scenario_file"
        self.file_in_use = FileOrdered(key, getattr(settings, key))
        self.front_failure = self.file_refusal = self.last_file_request = ""
        self.dropped_solves = self.revision = 0
        self._clock = clock
        self._log = log
        self._solving: Order | None = None
        self._failed: FailedGoal | None = None

    @property
    def scenario(self) -> Scenario:
        """What the vehicle steers in: the plan's, or else the file's."""
        return self.plan.policies.scenario if self.plan else self.world

    @property
    def solved_obstacles(self) -> Raster | None:
        """The seen obstacles that the plan goes round."""
        return self.plan.obstacles if self.plan else None

    def goal_for(self, order: Order | None) -> Goal | None:
        """Return the goal that the plan gives for an order, if it is a plan for that order."""
        if self.plan is None or order is None or order.is_unsorted:
            return None
        if order.names or order.is_home or self.plan.mission:  # These have radii of their own.
            goal = self.plan.goal
            is_same = (
                order.position == self.plan.position and goal.radius == destination_of(order, self.world).goal.radius
            )
            return goal if is_same else None
        return self.plan.goal_for(order.position)

    def goal_at(self, order: Order) -> Goal:
        """Return the goal of an order, whether or not it has been planned for."""
        return self.goal_for(order) or destination_of(order, self.world).goal

    def must_wait(self, mission: Mission, here: Array | None) -> bool:
        """Return whether the vehicle has no policy that serves its newest order."""
        if (order := mission.wanted) is None or self.goal_for(order) is not None:
            return False
        if order.is_unsorted:
            return True
        if mission.arrived:
            is_there = here is not None and math.dist(here, order.position) <= self.scenario.goal.radius
            return mission.requested is not None and not is_there
        return self.plan is None or not self._serves(self.plan.goal.position, order.position, here)

    def check(self, order: Order, grid: Raster | None, here: Array | None) -> GoalRefused | None:
        """Return the refusal of an order whose fault shows with no solve, so that it does not displace a good one."""
        if (refusal := check_stops(order, self.world, grid)) is not None:
            return refusal
        known = self._known_failure(order.position, grid, here)
        return GoalRefused(known, order) if known else None

    def order_file(self, file: FileOrdered) -> None:
        """Begin to take a file, instead of any that is still on its way."""
        self.service.cancel(Purpose.FILE)
        self.file, self.last_file_request = file, f"preparing {file.name}"
        self._log.append(Notice(f"Preparing {file.name}; the old file is used until it is ready"))

    def refuse_file(self, reason: str) -> None:
        """Record why a file was not taken."""
        self.file_refusal, self.last_file_request = reason, f"refused: {reason}"
        self._log.append(Notice(f"The new file is refused, and the old one stands: {reason}", Level.WARN))

    def solve_detour(self, cause: str, mission: Mission) -> None:
        """Begin to solve round the newest obstacles. No newer grid cancels a solve, so that a stream settles."""
        if (plan := self.plan) is None or {Purpose.GOAL, Purpose.DETOUR} & self.service.jobs.keys():
            return
        weight = self._first_weight(mission)
        request = Request(self.world, plan.position, plan.goal, self.obstacles.attempt(), weight, order=mission.wanted)
        self.service.submit(Purpose.DETOUR, request)
        self._log.append(Notice(f"Solving for {cause}"))

    def update(self, mission: Mission, grid: Raster | None, here: Array | None) -> PlanningEvent:
        """Take up results and make requests. Return any event for the mission, after which this is due again."""
        if Purpose.DETOUR in self.service.jobs and (mission.arrived or mission.wanted is None):
            self.service.cancel(Purpose.DETOUR)
            self.obstacles.forget_attempt()
        self._collect_front()
        self._collect_detour(here)
        if (event := self._use_plans_ahead(mission)) is not None:
            return event
        if (event := self._collect_goal(mission, here)) is not None:
            return event
        self._update_file(mission, None if mission.arrived or mission.wanted is None else here)
        return self._request_goal(mission, grid, here)

    def _use_plans_ahead(self, mission: Mission) -> PlanningEvent:
        order, plan, is_sailing = mission.wanted, self.plan, self.goal_for(mission.wanted) is not None
        self.ahead.update(order, self.world, is_sailing=is_sailing)
        if order is None:
            return None
        if order.is_unsorted:
            names = self.ahead.sorted_names(self.world)
            return GoalPlanned(own_order(self.world, names), is_elsewhere=False) if names else None
        if (ready := self.ahead.plan_for(order, self.world)) is None or ready is plan:
            return None
        # On the way, it must not undo a detour.
        if not is_sailing or ready.obstacles in (self.solved_obstacles, self.ahead.obstacles):
            self.service.cancel(Purpose.GOAL)
            self._use(Purpose.GOAL, ready)
        return None

    def _first_weight(self, mission: Mission) -> float:
        """Return the weight whose policy the vehicle needs first."""
        return interim_tradeoff(mission, self.world).likely_weight(self.world)

    def _request_goal(self, mission: Mission, grid: Raster | None, here: Array | None) -> PlanningEvent:
        order, jobs = mission.wanted, self.service.jobs
        is_new = order is mission.requested
        job = jobs.get(Purpose.GOAL)
        if job and not (order and self._serves(job.request.position, order.position, here)):
            self.service.cancel(Purpose.GOAL)
            self.dropped_solves += 1
        if order and order.is_unsorted:
            self.failure = self.ahead.mission_solve.failure
            return None
        if order is None or self.goal_for(order) is not None:
            self.failure, self.dropped_solves = None, 0
            return self._planned(order, mission) if order and is_new else None
        # While the plan serves, a goal that keeps moving leaves a newer file the time to be solved.
        if Purpose.GOAL in jobs or (Purpose.FILE in jobs and not self.must_wait(mission, here)):
            return None
        # The goal in force has been accepted already, so obstacles may hold the vehicle up but not refuse it.
        obstacles = grid if is_new else None
        if (failure := self._known_failure(order.position, obstacles, here)) is not None:
            self.failure = None if is_new else failure
            return GoalRefused(failure, order) if is_new else None
        if is_new:
            self.failure = None
            self._log.append(Notice(f"Planning for the new goal {show_place(self.world.origin, order.position)}"))
        goal = self.world.goal if not is_new and is_same_goal(self.world.goal, order.position) else None
        if order.names or order.is_home:
            goal = destination_of(order, self.world).goal
        request = Request(
            self.world, order.position, goal, obstacles, self._first_weight(mission), start=here, order=order
        )
        self.service.submit(Purpose.GOAL, request)
        self._solving = order
        return None

    def _collect_goal(self, mission: Mission, here: Array | None) -> PlanningEvent:
        job, order, solved = self.service.jobs.get(Purpose.GOAL), mission.wanted, self._solving
        if job is None or order is None or solved is None:
            return None
        result, unusable = self._poll(Purpose.GOAL, here if mission.requested else None)
        if isinstance(result, Failure):
            last = self._failed
            is_again = last is not None and is_near_goal(self.world, last.request.position, solved.position)
            tries = last.tries + 1 if last and is_again else 0
            self._failed = FailedGoal(job.request, result, unusable, tries, monotonic() + min(tries**3, LONGEST_WAIT))
            if not is_near_goal(self.world, solved.position, order.position):
                self.dropped_solves += 1
            elif mission.requested:
                return GoalRefused(result, order)
            else:
                self.failure = result
        elif result is not None:
            is_wanted = result.goal_for(order.position) is not None
            if is_wanted or (not self.goal_for(order) and self._serves(solved.position, order.position, here)):
                self._adopt(Purpose.GOAL, result)
                self._failed, self.dropped_solves = None, 0
                # A goal that moves leaves its last place in force, but an action that was preempted stays so.
                if mission.requested and (is_wanted or solved.is_plain):
                    return self._planned(order if is_wanted else solved, mission)
                return None
            self.service.cancel(Purpose.GOAL)
        return None

    def _collect_detour(self, here: Array | None) -> None:
        result, _ = self._poll(Purpose.DETOUR, here)
        if isinstance(result, Failure):
            self.obstacles.give_up(result, self._clock.elapsed)
        elif result is not None:
            self._adopt(Purpose.DETOUR, result)

    def _collect_front(self) -> None:
        result = self.service.poll(Purpose.FRONT)
        if isinstance(result, Failure):
            self.front_failure = result.reason
        elif result is not None:  # It is for the same problem, so no other solve is outdated by it.
            self.plan = result

    def _update_file(self, mission: Mission, here: Array | None) -> None:
        if (file := self.file) is None:
            return
        if (job := self.service.jobs.get(Purpose.FILE)) and _has_other_kind(job.request.order, mission.wanted):
            self.service.cancel(Purpose.FILE)  # It was checked against another order.
        result, _ = self._poll(Purpose.FILE, here if self.plan else None)
        if isinstance(result, Failure):
            self.file = None
            self.refuse_file(result.reason if file.name in result.reason else f"{file.name}: {result.reason}")
        elif result is not None:
            self.service.cancel(Purpose.GOAL)
            self.file_in_use = file
            self.file = None
            self._failed = None
            self.file_refusal, self.last_file_request = "", f"accepted {file.name}"
            self._log.append(Notice(f"Now using {file.name}"))
            self._adopt(Purpose.FILE, result)
            if result.source:
                self.ahead.take_file(self.world, result.source)
        elif not {Purpose.GOAL, Purpose.FILE} & self.service.jobs.keys():
            request = Request(self.world, ())  # With no voyage to keep, the file's own goal will do.
            if (plan := self.plan) is not None and mission.wanted:
                # Solved round obstacles, its first policy must come as quickly as the detours that would outdate it.
                weight = self._first_weight(mission) if plan.obstacles else None
                request = Request(self.world, plan.position, plan.goal, plan.obstacles, weight)
            self.service.submit(Purpose.FILE, replace(request, start=here, file=file, order=mission.wanted))

    def _poll(self, purpose: Purpose, here: Array | None) -> tuple[Plan | Failure | None, Plan | None]:
        """Return a job's result. A plan with no route from `here` is a failure, and is returned beside that."""
        result = self.service.poll(purpose)
        if not isinstance(result, Plan) or self._has_route(result, here):
            return result, None
        if not result.is_whole:  # Another policy of the front may still have one.
            return None, None
        return Failure("no_route", f"there is no route to the goal from {show_place(self.world.origin, here)}"), result

    def _adopt(self, purpose: Purpose, plan: Plan) -> None:
        """Use a new plan, and have the plans ahead go round the same obstacles."""
        if plan.obstacles is not None or purpose is Purpose.DETOUR:
            self.ahead.obstacles = plan.obstacles
        self._use(purpose, plan)

    def _use(self, purpose: Purpose, plan: Plan) -> None:
        self.revision += (plan.world, plan.obstacles) != (self.world, self.solved_obstacles)
        self.plan = plan
        self.world = plan.world
        self.front_failure = ""
        self.service.fill_front(purpose)
        self.service.cancel(Purpose.DETOUR, Purpose.FILE)
        self.obstacles.follow(plan.policies.scenario, plan.obstacles)

    def _planned(self, order: Order, mission: Mission) -> GoalPlanned:
        last = mission.order.position if mission.order else None
        return GoalPlanned(order, last is None or math.dist(last, order.position) > self.scenario.goal.radius)

    def _known_failure(self, position: Point, grid: Raster | None, here: Array | None) -> Failure | None:
        """A goal that failed is tried again only if the verdict may have changed, and then ever more seldom."""
        if (failed := self._failed) is None or not is_near_goal(self.world, failed.request.position, position):
            return None
        seen = failed.request.obstacles
        may_differ = failed.failure.code == "solver_died" or (seen is not None and seen is not grid)
        if may_differ and monotonic() >= failed.retry_at:
            return None
        return None if failed.plan and self._has_route(failed.plan, here) else failed.failure

    def _has_route(self, plan: Plan, here: Array | None) -> bool:
        return plan.has_route(here, self._clock.present(plan.policies.scenario))

    def _serves(self, solved_for: Point | Array, position: Point, here: Array | None) -> bool:
        way = 0.0 if here is None else math.dist(here, position)
        return math.dist(solved_for, position) <= max(STILL_SERVES * way, self.world.goal.radius)


def _has_other_kind(first: Order | None, second: Order | None) -> bool:
    """Return whether two orders depend on the scenario in different ways."""
    kinds = [(order.names, order.is_home) if order else ((), False) for order in (first, second)]
    return kinds[0] != kinds[1]
