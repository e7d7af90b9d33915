"""Deciding what each command is for: to stop, to hold station or to follow the policy."""

import contextlib
import math
from functools import partial

from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.model.places import show_domain, show_place
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.reentry import reentry_point
from flow_planner.onboard.control.rudder_controller import RudderController
from flow_planner.onboard.control.velocity_controller import VelocityController
from flow_planner.onboard.estimation.pose_predictor import PosePredictor
from flow_planner.onboard.mission.state import Mission
from flow_planner.onboard.planning.closure_monitor import ClosureMonitor
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.request import Plan
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Activity, Command, State

UNDER_WAY = Activity(State.NAVIGATING, "under way")
IN_CLOSED_WATER = Activity(State.NAVIGATING, "taking the quickest way out of closed water", "in_closed_water")
LEAVING = "leaving water that is about to close"
CORNERED = "there is no room to turn within the hull's turning radius"
NO_ROOM_FOR_WAY = "trying to turn on the spot, as the hull seems to need way on and has no room for it"


def reason_to_stop(
    mission: Mission, predictor: PosePredictor, planner: Replanner, clock: OnboardClock
) -> Activity | None:
    """Return why the motors must be stopped, whatever the order. The first reason that applies wins."""
    if not mission.enabled:
        return Activity(State.DISABLED, "paused until ~/enable is true")
    if (fault := predictor.fault) and fault.code == "no_pose":
        is_solving = planner.must_wait(mission, None) and planner.failure is None
        return Activity(State.SOLVING if is_solving else State.WAITING, fault.text, fault.code)
    if fault:
        return Activity(State(fault.code), fault.text, fault.code)
    if mission.is_pose_suspect and (alert := predictor.monitor.alert):
        return Activity(State.BAD_POSE, "stopped until the warning ends, or ~/enable clears it", alert.code)
    if early := clock.earliness(planner.scenario, clock.now):
        return Activity(State.WAITING, early, "before_forecast")
    return None


class Guidance:
    """Makes each command, through its `controller`. `activity` says what the last was for."""

    def __init__(self, settings: PlannerSettings, scales: Scales, planner: Replanner, selection: Selection) -> None:
        self.activity = Activity(State.WAITING, "starting", "no_pose")
        self.stopped_at: float | None = 0.0  # Steady seconds; None while the motors are commanded.
        self.station: Array | None = None  # Where it holds when there is no goal to hold at.
        self._settings = settings
        self._scales = scales
        self._reentry: tuple[float, Array | None] = (-math.inf, None)  # When the place was chosen, and the place.
        self._planner = planner
        self._selection = selection
        drive = RudderController if settings.steers_by_bow else VelocityController
        self.controller = drive(ClearanceMap(planner.world), settings)
        self.closures = ClosureMonitor(planner.world, scales)
        self._plan: Plan | None = None  # The one that the controller's map is of.

    @property
    def is_under_way(self) -> bool:
        """Whether the last command was to go somewhere."""
        return self.activity.state is State.NAVIGATING

    @property
    def power(self) -> float:
        """The model's watts for the last command."""
        return self._planner.scenario.power_curve.of_controls(self.controller.control)

    def follow_plan(self) -> None:
        """Give the controller a new map, if the plan or the obstacles that have been seen are new."""
        plan, seen = self._planner.plan, self._planner.obstacles.comparer.latest
        if plan is not self._plan or seen is not self.controller.clearance.seen:
            self._plan = plan
            walls, areas = (plan.walls, plan.areas) if plan else (None, None)
            self.controller.set_map(ClearanceMap(self._planner.scenario, walls, seen, areas))

    def steer(self, mission: Mission, now: VehicleState) -> Command:
        """Return the command for the mission."""
        planner, order = self._planner, mission.wanted
        if planner.scenario.domain.room(now.position) < 0:
            return self._reenter(mission, now)
        if self.closures.caught and (command := self._leave(IN_CLOSED_WATER, now, math.inf)):
            return command
        if order is None:
            return self._rest(State.IDLE, "with no goal", now, None)
        if mission.is_staying:
            stay = Activity(State.AT_STOP, f"holding station at stop {order.stop_name}")
            return self._hold(stay, now, planner.goal_at(order).position)
        if planner.failure is not None and not mission.arrived:
            return self._hold(Activity(State.NO_ROUTE, "holding station with no plan", planner.failure.code), now)
        if planner.must_wait(mission, now.position) or (mission.arrived and mission.order and mission.order.legs_left):
            return self._hold(Activity(State.SOLVING, "holding station while solving"), now)
        goal = planner.goal_at(order)
        if mission.arrived:
            return self._rest(State.ARRIVED, "at home" if order.is_home else "at the goal", now, goal.position)
        if (obstacles := planner.obstacles).must_hold:
            reason = "holding station short of a new obstacle"
            if obstacles.detour_failure or obstacles.covers(now.position):
                return self._hold(Activity(State.NO_ROUTE, reason, "route_blocked"), now)
            return self._hold(Activity(State.SOLVING, reason), now)
        if planner.scenario.goal.gap(now.position) <= 0:  # The policy ends here. The next poses will show the arrival.
            return self._hold(UNDER_WAY, now, goal.position)
        berth = self.controller.berth(now)
        try:
            control = self._policy_control(now, berth)
        except NoRouteError as error:
            activity = Activity(State.NO_ROUTE, str(error), "no_route")
            if planner.scenario.schedule:  # Adrift, it could be carried into water that closes.
                return self._leave(activity, now, math.inf) or self._hold(activity, now)
            return self._stop_if_in_obstacle(now) or self.stop(activity, now.clock)
        assert self._selection.policy is not None
        if command := self._wait(control, now):
            return command
        self.station = None
        control = self.controller.dwell.steadied(control, now.flow, now.clock)
        # Where it waits, a policy may ask to go and to stop in turn. That is still waiting.
        activity = self.activity if self.activity.awaited and self.closures.is_still_waiting(now) else UNDER_WAY
        return self._drive(activity, self.controller.follow(control, self._selection.policy, berth, now), now)

    def stop(self, activity: Activity, clock: float) -> Command:
        """Return the command that stops the motors."""
        self.activity, self.station = activity, None
        self.stopped_at = clock if self.stopped_at is None else self.stopped_at
        return self.controller.stop()

    def review(self, now: VehicleState) -> None:
        """Once the command has gone, look ahead at the next turns and for closed water."""
        self.controller.review()
        state = self.activity.state
        is_on_route = state in (State.NAVIGATING, State.WAITING) and self.activity.code is None
        route = partial(self._selection.route, now.position, now.time)
        self.closures.review_route(self._selection.policy if is_on_route else None, route, now)
        self.closures.review_station(state not in (State.NAVIGATING, State.WAITING, State.SOLVING, State.AT_STOP), now)

    def _policy_control(self, now: VehicleState, berth: float) -> Array:
        with contextlib.suppress(NoRouteError):
            return self._selection.control(*self.controller.lookahead(now), berth)
        return self._selection.control(now.position, now.time, berth)

    def _wait(self, control: Array, now: VehicleState) -> Command | None:
        """Return the command that waits for closed water to open, if the vehicle is early and may stay where it is."""
        closures, schedule = self.closures, self._planner.scenario.schedule
        is_waiting = self.activity.state is State.WAITING and self.station is not None
        place = closures.waiting_place(control, now, self.controller.clearance, is_waiting)
        if place is None or closures.awaited is None or closures.must_leave(self._selection.policy, now) is not None:
            return None
        if not is_waiting:
            self.station = closures.waited_at = place
        reason = f"holding station for {closures.awaited.name}, which {schedule.reopening(closures.awaited)}"
        return self._keep_station(Activity(State.WAITING, reason, awaited=closures.awaited.name), now)

    def _leave(self, activity: Activity, now: VehicleState, notice: float | None = None) -> Command | None:
        """Return the command for the quickest way out, if that must be taken within `notice` seconds."""
        policy = self._selection.policy
        if (control := self.closures.must_leave(policy, now, notice)) is None or policy is None:
            return None
        self.station = None
        return self._stop_if_in_obstacle(now) or self._drive(
            activity, self.controller.follow(control, policy, 0.0, now), now
        )

    def _reenter(self, mission: Mission, now: VehicleState) -> Command:
        domain, origin, scales = self._planner.scenario.domain, self._planner.scenario.origin, self._scales
        reason = f"{show_place(origin, now.position)} is outside the domain ({show_domain(origin, domain)})"
        distance = math.dist(now.position, now.position.clip(domain.lower, domain.upper))
        may_move = self._settings.hold_at_goal or (mission.wanted and not mission.arrived)
        # A rudder that has begun to turn back may swing further out.
        is_returning = self.activity.code == "vehicle_outside_domain" and self.stopped_at is None
        if may_move and distance <= self._settings.reentry_distance + scales.swing * is_returning:
            inset = scales.lag * scales.top_speed / 2  # Room in which to stop or turn.
            if now.clock > self._reentry[0] + scales.check_period:
                self._reentry = now.clock, reentry_point(self.controller.clearance, now.position, inset)
            if (target := self._reentry[1]) is not None:
                if self.station is None or domain.room(self.station) < inset:
                    self.station = target  # A station on the edge would be left again and again.
                activity = Activity(State.NAVIGATING, f"steering back in, as {reason}", "vehicle_outside_domain")
                return self._drive(activity, self.controller.reenter(target, now), now)
            reason += ", with no clear way back in"
        return self.stop(Activity(State.NO_ROUTE, reason, "vehicle_outside_domain"), now.clock)

    def _rest(self, state: State, where: str, now: VehicleState, station: Array | None) -> Command:
        if self._settings.hold_at_goal:
            return self._hold(Activity(state, f"holding station {where}"), now, station)
        return self._stop_if_in_obstacle(now) or self.stop(Activity(state, f"stopped {where}"), now.clock)

    def _hold(self, activity: Activity, now: VehicleState, station: Array | None = None) -> Command:
        """Keep a station, but leave water that is about to close."""
        leaving = activity._replace(reason=LEAVING, code=activity.code or "water_closing")
        return self._leave(leaving, now) or self._keep_station(activity, now, station)

    def _keep_station(self, activity: Activity, now: VehicleState, station: Array | None = None) -> Command:
        """With no `station`, keep the place where this began."""
        if station is not None:
            self.station = None
        elif (station := self.station) is None:
            station = self.station = now.position
        return self._stop_if_in_obstacle(now) or self._drive(activity, self.controller.hold(station, now), now)

    def _stop_if_in_obstacle(self, now: VehicleState) -> Command | None:
        if not self.controller.clearance.is_in_obstacle(now.position):
            return None
        reason = f"{show_place(self._planner.scenario.origin, now.position)} is on land or inside an obstacle"
        return self.stop(Activity(State.NO_ROUTE, reason, "vehicle_in_obstacle"), now.clock)

    def _drive(self, activity: Activity, command: Command, now: VehicleState) -> Command:
        if self.controller.is_cornered:
            if self._settings.drive == "rudder":
                state = State.NO_ROUTE if activity.state is State.NAVIGATING else activity.state
                return self.stop(Activity(state, CORNERED, "no_room_to_turn"), now.clock)
            # A hull that was only slow to start turning can still show that it needs no way.
            activity = Activity(activity.state, NO_ROOM_FOR_WAY, "no_room_to_turn")
        self.activity, self.stopped_at = activity, None
        return command
