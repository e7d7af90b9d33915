"""Requests that a program waits for: sailing to places, and finding a path. They know nothing of ROS."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flow_planner.errors import NoRouteError
from flow_planner.model.places import show_domain, show_place
from flow_planner.onboard.alerts import Failure, Level
from flow_planner.onboard.events import Canceled, GoalOrdered, GoalRefused, Order, Point
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.planning.request import Plan, Request
from flow_planner.onboard.planning.service import PlanningJob, Purpose
from flow_planner.onboard.pose import Pose, path_length
from flow_planner.policy.policy import Route

# A fault that lasts for this many lags ends a voyage.
LAGS_OF_PATIENCE = 2
FEEDBACK_SECONDS, FEEDBACK_CYCLES = 0.5, 5  # Between two reports, at least.
NOWHERE = (math.nan,) * 3
_numbers = itertools.count(1)


class ActionResult(NamedTuple):
    """How a request ended. With no `failure`, it succeeded. `stop` is the index of the last stop that it was for."""

    failure: Failure | None = None
    stop: int = 0
    route: Route | None = None


class ActionFeedback(NamedTuple):
    """How far a voyage has got, in seconds and metres. The distances of later legs are straight lines."""

    pose: Pose | None
    elapsed: float
    time_left: float
    distance_left: float
    stop: int


class VoyageAction:
    """Sails to `stops` in turn, from number `first` and `laps` times over. A stop may be why it could not be read.

    It takes the place of whatever the vehicle was doing, and leaves it idle unless it succeeds.
    """

    def __init__(
        self, navigator: Navigator, now: float, stops: Sequence[Point | Failure], first: int = 0, laps: int = 1
    ) -> None:
        self._navigator = navigator
        self._absent_stop = first if first >= len(stops) else None
        if self._absent_stop is not None:
            stops, first = [Failure("invalid_goal", f"there is no pose number {first} among {len(stops)}")], 0
        places = tuple(NOWHERE if isinstance(stop, Failure) else stop for stop in stops)
        self._order = order = Order(places, first, laps, next(_numbers))
        unread = (
            GoalRefused(stop, order._replace(leg=leg)) for leg, stop in enumerate(stops) if isinstance(stop, Failure)
        )
        navigator.handle(next(unread, GoalOrdered(order)), now)
        self._began_at = self._sound_at = navigator.clock.elapsed
        self._reported_at = -math.inf
        self.stops_reached = 0

    def poll(self) -> ActionResult | None:
        """Return the result once there is one. Call it after each cycle."""
        navigator, number = self._navigator, self._order.action
        if own := self._own_order():
            self._order = own
            self.stops_reached = own.leg + (navigator.mission.arrived and own is navigator.mission.order)
            self._give_up_if_stuck(own)
        mission = navigator.mission
        if mission.refusal and mission.refusal.action == number:
            stop = mission.refusal.stop if self._absent_stop is None else self._absent_stop
            return ActionResult(Failure(mission.refusal.code, mission.refusal.reason), stop)
        if own is None and mission.returning and not mission.proposed:
            return ActionResult(Failure(mission.returning, "the vehicle has turned for home"), self._order.stop)
        if own is None:
            if mission.wanted or mission.refusal:
                return ActionResult(Failure("preempted", "another goal took its place"), self._order.stop)
            return ActionResult(Failure("canceled", "the node was told to give it up"), self._order.stop)
        is_sure = navigator.estimator.predictor.monitor.alert is None  # Or the vehicle may only seem to be there.
        has_arrived = mission.arrived and own is mission.order and not own.legs_left
        return ActionResult(stop=own.stop) if has_arrived and is_sure else None

    def cancel(self) -> None:
        """Give up the voyage, unless another has taken its place already."""
        if self._own_order():
            self._navigator.handle(Canceled(), self._navigator.clock.now)

    def feedback(self) -> ActionFeedback | None:
        """Return a report if one is due."""
        navigator, order = self._navigator, self._order
        clock, here = navigator.clock.elapsed, navigator.position
        if here is None or clock < self._reported_at + max(FEEDBACK_SECONDS, FEEDBACK_CYCLES / navigator.settings.rate):
            return None
        self._reported_at = clock
        distance, speed = math.dist(here, order.position[: len(here)]), navigator.scales.top_speed
        if navigator.planner.goal_for(order) and (route := navigator.selection.route(here, navigator.time)).arrived:
            distance = path_length(route.positions)
            speed = distance / route.times[-1] if distance else speed
        distance += order.length_after
        seconds, mission = distance / speed, navigator.mission
        if navigator.selection.prediction and order is mission.order:
            seconds = (
                predicted if (predicted := navigator.selection.remaining(mission, here).time) < math.inf else seconds
            )
        return ActionFeedback(navigator.estimator.predictor.pose, clock - self._began_at, seconds, distance, order.stop)

    def _own_order(self) -> Order | None:
        mission = self._navigator.mission
        orders = filter(None, (mission.proposed, mission.requested, mission.order))
        return next((order for order in orders if order.action == self._order.action), None)

    def _give_up_if_stuck(self, order: Order) -> None:
        navigator, status = self._navigator, self._navigator.status
        fault = status.worst if status.level is Level.ERROR or status.activity.code == "no_pose" else None
        fault = fault or next((alert for alert in status.alerts if alert.code in ("no_progress", "off_station")), None)
        fault = fault or (navigator.estimator.predictor.monitor.alert if navigator.mission.arrived else None)
        if fault is None or not navigator.mission.enabled:
            self._sound_at = navigator.clock.elapsed
        elif navigator.clock.elapsed > self._sound_at + LAGS_OF_PATIENCE * navigator.scales.lag:
            navigator.handle(GoalRefused(Failure(fault.code, fault.text), order), navigator.clock.now)


class PathAction:
    """Finds the route to a `goal` from a `start`, or from the vehicle. It moves nothing, and ends any earlier one."""

    def __init__(self, navigator: Navigator, goal: Point | Failure, start: Point | Failure | None = None) -> None:
        self._navigator = navigator
        self._service = navigator.planner.service
        self._job: PlanningJob | None = None
        self._start = np.empty(0)
        self._known = self._submit(goal, start)  # The answer, if it takes no solve.

    def poll(self) -> ActionResult | None:
        """Return the result once there is one."""
        if self._known is None and self._service.jobs.get(Purpose.PATH) is not self._job:
            return ActionResult(Failure("preempted", "another path was asked for"))
        result = self._known or self._service.poll(Purpose.PATH)
        if not isinstance(result, Plan):
            return ActionResult(result) if result else None
        start, policies = self._start, result.policies
        time = self._navigator.clock.present(policies.scenario)
        try:
            route = result.route(self._navigator.mission.tradeoff.choose(policies, start, time), start, time)
        except NoRouteError:
            route = None
        if route is not None and route.arrived:
            self.cancel()
            return ActionResult(route=route)
        no_route = Failure(
            "no_route", f"there is no route to the goal from {show_place(policies.scenario.origin, start)}"
        )
        return ActionResult(no_route) if result.is_whole else None

    def cancel(self) -> None:
        """Stop any solve."""
        if self._service.jobs.get(Purpose.PATH) is self._job:
            self._service.cancel(Purpose.PATH)

    def _submit(self, goal: Point | Failure, start: Point | Failure | None) -> Plan | Failure | None:
        navigator, planner, predictor = self._navigator, self._navigator.planner, self._navigator.estimator.predictor
        world, grid = planner.world, navigator.estimator.grid.raster
        if isinstance(goal, Failure):
            return goal
        if isinstance(start, Failure):
            return start
        if start is None and (fault := predictor.fault):
            return Failure(fault.code, f"no start is given, and the vehicle's pose is not known: {fault.text}")
        if early := navigator.clock.earliness(world, navigator.clock.now):
            return Failure("before_forecast", early)
        here = self._start = np.array(navigator.position if start is None else start[: world.dims])
        where, order = f"the start {show_place(world.origin, here)}", Order((goal[: world.dims],))
        if not world.domain.room(here) >= 0:
            return Failure(
                "vehicle_outside_domain", f"{where} is outside the domain ({show_domain(world.origin, world.domain)})"
            )
        if world.clearance(here) <= 0 or (grid and grid.contains(here[None])[0]):
            return Failure("vehicle_in_obstacle", f"at {where} the hull touches an obstacle")
        if refusal := planner.check(order, grid, here):
            return refusal.failure
        plan = planner.plan
        self._service.cancel(Purpose.PATH)
        if (
            plan
            and plan.is_whole
            and plan.obstacles is grid
            and not plan.mission
            and plan.goal_for(order.position) is plan.goal
        ):
            return plan
        weight = navigator.mission.tradeoff.likely_weight(world)
        self._service.submit(Purpose.PATH, Request(world, order.position, None, grid, weight, start=here))
        self._job = self._service.jobs[Purpose.PATH]
        return None
