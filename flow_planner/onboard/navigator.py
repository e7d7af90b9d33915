"""The vehicle's side of the planner node: events in, and one command for each cycle."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

from flow_planner.errors import FlowPlannerError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.places import show_place
from flow_planner.model.scenario import Scenario
from flow_planner.onboard import events
from flow_planner.onboard.alerts import Code, Failure, Level, Notice
from flow_planner.onboard.arrival import count_stay, judge_arrival
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.control.clearance_map import ClearanceMap
from flow_planner.onboard.control.rudder_controller import RudderController
from flow_planner.onboard.control.velocity_controller import VelocityController
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.estimation.obstacle_grid import ObstacleGrid
from flow_planner.onboard.estimation.pose_predictor import PosePredictor
from flow_planner.onboard.guidance import Guidance, reason_to_stop
from flow_planner.onboard.mission.orders import home_order, own_order
from flow_planner.onboard.mission.state import (
    Arrived,
    GoalAfforded,
    Mission,
    MissionEvent,
    PoseJudged,
    Spent,
    TurnedHome,
    step,
)
from flow_planner.onboard.mission.store import StateStore
from flow_planner.onboard.monitors.checks import MONITORS, Monitor
from flow_planner.onboard.monitors.collision import CollisionMonitor
from flow_planner.onboard.monitors.progress import DetourCounter, ProgressChecker
from flow_planner.onboard.monitors.snapshot import Snapshot
from flow_planner.onboard.monitors.weaving import WeavingMonitor
from flow_planner.onboard.planning.affordability import AffordabilityCheck
from flow_planner.onboard.planning.closure_monitor import ClosureMonitor
from flow_planner.onboard.planning.files import check_kind
from flow_planner.onboard.planning.home_monitor import HomeMonitor
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.request import is_same_goal
from flow_planner.onboard.planning.routes_ahead import RoutesAheadMonitor
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import Scales, hold_warning
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Activity, Command, Reply, State, Status
from flow_planner.policy.policy import Policy
from flow_planner.policy.policy_set import PolicySet
from flow_planner.policy.tradeoff import Tradeoff

DISK_PATIENCE = 0.25  # Wall seconds for which the caller waits until the mission has been saved.
GIVEN_WAY = "The hull did not turn on the spot, so it is now steered as a rudder"


class Navigator:
    """Every `now` is ROS time in seconds, which may jump; `steady`, if given, counts spans. Use it from one thread.

    A scenario is solved in the background; policies are followed as they are. `log` holds lines for its owner to take.
    """

    def __init__(
        self, source: Scenario | PolicySet, settings: PlannerSettings, steady: Callable[[], float] | None = None
    ) -> None:
        scenario = source if isinstance(source, Scenario) else source.scenario
        self.settings = settings
        self.log: deque[Notice] = deque()
        self.clock = OnboardClock(scenario, settings.flow_epoch, settings.rate, steady)
        self.scales = Scales(scenario)
        if warning := hold_warning(scenario, settings.rate):
            self.log.append(Notice(warning, Level.WARN))
        self.predictor = PosePredictor(self.scales, settings)
        self.grid = ObstacleGrid()
        self.planner = Replanner(source, settings, self.clock, self.log)
        self.battery = BatteryEstimator(scenario)
        self.selection = Selection(self.planner.service, self.clock, self.log, settings.rate, self.scales, self.battery)
        self.home = HomeMonitor(self.planner, self.selection, self.battery, self.scales, self.clock, settings.rate)
        self._affordability = AffordabilityCheck(self.planner, self.selection, self.battery, self.home, self.clock)
        self._routes_ahead = RoutesAheadMonitor(self.planner, self.selection, self.scales, self.clock)
        drive = RudderController if settings.steers_by_bow else VelocityController
        self.controller = drive(ClearanceMap(scenario), settings)
        self.closures = ClosureMonitor(scenario, self.scales)
        self.guidance = Guidance(settings, self.scales, self.planner, self.selection, self.controller, self.closures)
        self._monitors: list[Monitor] = [
            *MONITORS,
            CollisionMonitor(self.scales, settings),
            ProgressChecker(self.scales, settings),
            DetourCounter(self.scales),
            WeavingMonitor(self.scales),
        ]
        self._store = StateStore(settings.state_file, scenario, self.clock) if settings.state_file else None
        tradeoff = Tradeoff(settings.preset) if settings.preset else Tradeoff("alpha", settings.alpha)
        order = own_order(scenario, source.order if isinstance(source, PolicySet) else ())
        fresh = Mission(order, tradeoff, settings.start_enabled)
        self.mission = self._store.load(fresh) if self._store else fresh
        if self.mission.battery is not None:
            self.battery.restore(self.mission.battery)
        if scenario.battery is not None:
            start = f"{self.battery.charge:.0%}"
            self.log.append(
                Notice(f"The battery is counted by the power model, from {start}, until its topic is heard")
            )
        self._counted = 0.0  # The joules of those used that the budget has been charged with.
        self._cycled_at = self._cycle_seconds = 0.0
        self._time_to_go, self._has_sailed = math.nan, False
        self.last_goal_request = "none"
        self._vehicle: VehicleState | None = None
        self.departure: tuple[Array, float] | None = None  # Where and when this voyage began.
        self._replan()
        self.guidance.stop(self._reason_to_stop() or self.guidance.activity, 0.0)
        self.monitor()

    @property
    def scenario(self) -> Scenario:
        """The one that the vehicle steers in."""
        return self.planner.scenario

    @property
    def time(self) -> float:
        """The scenario's time; until that begins, its first."""
        return self.clock.present(self.scenario)

    @property
    def position(self) -> Array | None:
        """The last position that was measured and accepted; before any, the scenario's start."""
        pose = self.predictor.pose
        return self.scenario.start if pose is None else pose.position[: self.scenario.dims]

    @property
    def energy_used(self) -> float:
        """The joules that have been drawn since the start."""
        return self.battery.used

    @property
    def _power(self) -> float:
        """The model's watts for the last command. Before any pose, the vehicle is taken to be ashore."""
        return self.scenario.power_curve.of_controls(self.controller.control) if self.predictor.is_heard else 0.0

    @property
    def is_silent(self) -> bool:
        """Whether it has been stopped for so long that no command is sent."""
        stopped_at = self.guidance.stopped_at
        return stopped_at is not None and 0 < self.settings.silent_after < self.clock.elapsed - stopped_at

    @property
    def is_filling_front(self) -> bool:
        """Whether only the first policy of the plan is known yet."""
        return Purpose.FRONT in self.planner.service.jobs

    def cycle(self, now: float, send: Callable[[Command], None], *, clock_stopped: bool = False) -> None:
        """Send the command for this moment, and then do what can wait until it has gone."""
        self._advance(now)
        self._cycled_at, self._cycle_seconds = self.clock.elapsed, self.clock.elapsed - self._cycled_at
        if clock_stopped:
            self.predictor.expire()  # When the clock runs again, it may be in a new simulation.
        vehicle = self._vehicle = self._estimate()
        self.closures.locate(self.scenario, vehicle)
        if (stop := self._reason_to_stop()) is not None or vehicle is None:
            command = self.guidance.stop(stop or self.guidance.activity, self.clock.elapsed)
        else:
            self._judge_arrival(vehicle)
            command = self.guidance.steer(self.mission, vehicle)
        if not self.is_silent:
            send(command)
        push = self.controller.push if self.guidance.stopped_at is None else None
        self.predictor.record(push, vehicle, command.yaw_rate, self.controller.bearing)
        self._replan()
        self._review(vehicle)
        self._review_battery(vehicle)
        self.monitor()
        if self._store:
            self._store.save(self.mission)

    def handle(self, event: events.Event, now: float) -> Reply:
        """Take an event. It shows in the next cycle's command. One that is not accepted changes nothing."""
        self._advance(now)
        match event:
            case events.PoseMeasured(pose, stamp, uncertainty):
                if (jump := self.predictor.accept(pose, stamp, now, uncertainty)) > 0:
                    self.guidance.station = None
                if jump > 2 * self.scenario.goal.radius:  # It was put somewhere else.
                    self._apply(Arrived(False))
                    self.departure = None
            case events.HeadingMeasured(attitude, stamp, deviation):
                self.predictor.accept_heading(attitude, stamp, now, deviation)
            case events.PoseUnusable(reason, is_heading):
                self.predictor.reject(reason, of_heading=is_heading)
            case events.GoalOrdered():
                self._apply(self._checked(event))
            case events.TradeoffOrdered(tradeoff):
                return self._select(tradeoff)
            case events.FileOrdered():
                self.planner.order_file(event)
            case events.Enabled(is_enabled):
                if is_enabled and (not self.mission.enabled or self.mission.is_pose_suspect):
                    self.predictor.dismiss()
                self._apply(event)
            case events.GoalRefused():
                self._apply(event)
            case events.Canceled():
                self._apply(event)
                if self.mission.wanted:
                    return Reply(False, "the vehicle is returning home, and only an order that it can afford ends that")
            case events.HomeOrdered():
                return self._turn_home("return_requested")
            case events.BatteryMeasured():
                self.battery.measure(event, self.clock.elapsed)
            case events.BatteryFilled():
                if self.battery.battery is None:
                    return Reply(False, "the scenario has no battery")
                if self.battery.is_measured(self.clock.elapsed):
                    return Reply(False, f"the battery is measured, and reads {self.battery.charge:.0%}")
                self.battery.fill()
            case _:
                self.grid.take(event, self.clock.elapsed)
        return Reply()

    def preview(self, event: events.TradeoffOrdered | events.FileOrdered, now: float) -> Reply:
        """Return the reply that an event would get, without taking it. A refused file is remembered as a warning."""
        self._advance(now)
        if isinstance(event, events.TradeoffOrdered):
            return self._offer(event.tradeoff)[0]
        try:
            check_kind(event)
        except FlowPlannerError as error:
            self.planner.refuse_file(str(error))
            return Reply(False, str(error))
        return Reply()

    def monitor(self, time_to_go: float | None = None) -> Status:
        """Run every monitor, with a new prediction if one is given, and keep the `status`."""
        self._time_to_go = self._time_to_go if time_to_go is None else time_to_go
        if self.guidance.activity.code == "vehicle_outside_domain":  # No policy predicts anything from there.
            self._time_to_go = math.nan
        snapshot = Snapshot(
            self.mission,
            self.guidance.activity,
            self.guidance.stopped_at is None,
            self._vehicle,
            self.guidance.station,
            self.clock.time(self.scenario, self.clock.now),
            self.clock.elapsed,
            self._time_to_go,
            self.settings,
            self.scales,
            self.predictor,
            self.grid,
            self.planner,
            self.selection,
            self.controller,
            self.closures,
            self.battery,
            self.home,
        )
        alerts = [alert for monitor in self._monitors for alert in monitor(snapshot)]
        alerts += [self._store.alert] if self._store and self._store.alert else []
        activity = snapshot.activity
        if self.mission.returning and activity.state is State.NAVIGATING:
            activity = activity._replace(state=State.RETURNING)
        self.status = Status(activity, tuple(sorted(alerts, key=lambda alert: alert.rank)))
        return self.status

    def flush(self) -> None:
        """Wait, but not for long, until the mission is on the disk."""
        if self._store:
            self._store.save(self.mission, DISK_PATIENCE)

    def close(self) -> None:
        """Save the mission, and stop every solve."""
        self.flush()
        self.planner.service.cancel(*Purpose)

    def _apply(self, event: MissionEvent, chosen: Policy | None = None) -> None:
        """The only place where the mission changes."""
        before = self.mission
        mission = self.mission = step(before, event, self.scenario.origin)
        if isinstance(event, events.GoalOrdered | GoalAfforded):
            self.last_goal_request = (
                f"{'checking' if mission.proposed else 'accepted'} {checks.show(event.order.position)}"
            )
        if (refusal := mission.refusal) is not None and refusal != before.refusal:
            self.last_goal_request = f"refused: {refusal.reason}"
            self.log.append(Notice(refusal.warning[0].upper() + refusal.warning[1:], Level.WARN))
        if (ended := before.budget) is not None and mission.budget is None:
            text = f"End of {ended}: {ended.spent / ended.limit:.1%} of it was used"
            self.log.append(Notice(text, Level.WARN if ended.left < 0 else Level.OK))
        is_changed = isinstance(event, events.TradeoffOrdered) or bool(ended) != bool(mission.budget)
        has_turned = bool(mission.returning) != bool(before.returning)
        has_drifted_out = mission.returning and mission.arrived != before.arrived
        is_last_leg = (
            mission.budget and not self.selection.outlook and bool(before.legs_left) != bool(mission.legs_left)
        )
        if is_changed or has_turned or has_drifted_out or is_last_leg:
            self._select_again(chosen)

    def _select_again(self, chosen: Policy | None = None) -> None:
        """Choose among the policies in use. A plan that has yet to be taken up is chosen from then."""
        if (plan := self.selection.plan) is not None:
            self.selection.choose(plan, self.home.as_steered(self.mission), self.position, chosen)

    def _advance(self, now: float) -> None:
        seconds, was_set = self.clock.advance(now)
        self.predictor.time = self.clock.elapsed
        self.battery.spend(self._power, seconds)
        joules, self._counted = self.battery.used - self._counted, self.battery.used
        if (budget := self.mission.budget) is not None:
            self._apply(Spent(max(seconds, self._store.downtime(budget) if self._store else 0.0), joules))
            if was_set:  # An exact policy belongs to the clock that it was solved on.
                self._select_again()

    def _estimate(self) -> VehicleState | None:
        predictor, time = self.predictor, self.time
        is_suspect = self.settings.stop_on_doubt and predictor.monitor.alert is not None
        if is_suspect != self.mission.is_pose_suspect:
            self._apply(PoseJudged(is_suspect))
        if predictor.fault:
            return None
        pose = predictor.present()
        position = pose.position[: self.scenario.dims]
        flow = self.scenario.flow_at(position, time)
        hull = predictor.hull.state(pose.yaw)
        if bool(hull.turn_radius) != bool(self.scales.turn_radius) and self.settings.drive == "differential":
            self.log.append(
                Notice(GIVEN_WAY, Level.WARN) if hull.turn_radius else Notice("The hull may turn on the spot again")
            )
        self.scales.turn_radius = hull.turn_radius
        return VehicleState(pose, position, time, flow, predictor.time, predictor.lateness, hull, predictor.is_moving)

    def _reason_to_stop(self) -> Activity | None:
        return reason_to_stop(self.mission, self.predictor, self.planner, self.clock)

    def _judge_arrival(self, now: VehicleState) -> None:
        mission, holds = self.mission, self.settings.hold_at_goal
        if event := judge_arrival(mission, self.planner, self.predictor, now, self.scales.swing, holds_at_goal=holds):
            self._apply(event)
        held = self._cycle_seconds if self.guidance.activity.state is State.AT_STOP else 0.0
        if (stay := count_stay(self.mission, self.planner, now.time, held)) is not None:
            self._apply(stay)
        if self.mission.requested != mission.requested:  # The next leg's policy may be there already.
            self._replan()

    def _turn_home(self, cause: Code) -> Reply:
        if (home := self.planner.world.home_goal) is None:
            return Reply(False, "the scenario has no home")
        self._apply(TurnedHome(home_order(home), cause))
        self._replan()
        return Reply(True, "returning home" if self.mission.enabled else "it will return home once it is enabled")

    def _review_battery(self, vehicle: VehicleState | None) -> None:
        battery, mission = self.battery, self.mission
        if battery.battery is not None and battery.record != mission.battery:
            self._apply(battery.record)
        if (verdict := self._affordability.update(mission, vehicle and vehicle.position)) is not None:
            self._apply(verdict)
        if vehicle is None or self.clock.earliness(self.scenario, self.clock.now):
            return
        is_under_way = self.guidance.activity.state is State.NAVIGATING
        self._routes_ahead.review(self.grid, vehicle.position)
        self.home.review(self.mission, vehicle.position, self._power, is_under_way=is_under_way)
        if self.mission.enabled and not self.mission.returning and self.home.must_turn(vehicle.position):
            self._turn_home("low_battery")

    def _replan(self) -> None:
        planner = self.planner
        while (event := planner.update(self.mission, self.grid.raster, self.position)) is not None:
            self._apply(event)
        plan, old = planner.plan, self.selection.plan
        if plan is not None and plan is not old:
            count = f"{len(plan.policies)} policies lead" if plan.is_whole else "The first policy leads"
            self.log.append(Notice(f"{count} to {show_place(self.scenario.origin, plan.goal.position)}"))
            if not plan.policies.converged:
                self.log.append(Notice("These policies did not converge", Level.WARN))
            if old is None or (plan.world, plan.position) != (old.world, old.position):
                self.departure = None
            self.scales.follow(self.scenario)
            self.battery.follow(plan.world)
            self.selection.follow(plan, self.home.as_steered(self.mission), self.position)
        planner.obstacles.compare(self.grid.raster)
        if plan is not old or planner.obstacles.comparison is not self.controller.clearance.seen:
            walls, areas = (plan.walls, plan.areas) if plan else (None, None)
            self.controller.set_map(ClearanceMap(self.scenario, walls, planner.obstacles.comparison, areas))

    def _review(self, vehicle: VehicleState | None) -> None:
        mission, planner, selection = self.mission, self.planner, self.selection
        position = vehicle.position if vehicle else self.position
        is_under_way = self.guidance.activity.state is State.NAVIGATING
        self._has_sailed |= is_under_way
        if vehicle is not None:
            self.controller.review()
            has_room = partial(self.controller.clearance.has_room, vehicle.position)
            segment = self.predictor.review(vehicle.position, has_room, is_holding=self.controller.is_holding)
            if segment is not None and selection.flow_error is not None and self._is_in_open_water(vehicle):
                selection.flow_error.follow(segment)
            self._review_closures(vehicle)
        if position is None or selection.policy is None or not mission.is_under_orders:
            return
        if planner.must_wait(mission, position):
            return
        if vehicle is not None and not mission.arrived:
            self.departure = self.departure or ((position, self.time) if is_under_way else None)
            route = partial(selection.route, position, self.time)
            clock, swing = self.clock.elapsed, self.scales.swing
            if cause := planner.obstacles.check_route(selection.policy, route, position, clock, swing):
                planner.solve_detour(cause, mission)
        selection.review(self.home.as_steered(self.mission), position)

    def _is_in_open_water(self, now: VehicleState) -> bool:
        """A vehicle that is at home, or has yet to leave, may be moored, and then shows nothing of the flow."""
        state, home = self.guidance.activity.state, self.planner.world.home_goal
        if state in (State.NAVIGATING, State.AT_STOP):
            return True
        is_away = home is not None and bool(home.gap(now.position) > home.radius)
        return is_away and (self._has_sailed or self.mission.arrived)

    def _review_closures(self, now: VehicleState) -> None:
        activity, selection = self.guidance.activity, self.selection
        is_bound = activity.state in (State.NAVIGATING, State.WAITING) and activity.code is None
        route = partial(selection.route, now.position, now.time)
        self.closures.review_route(selection.policy if is_bound else None, route, now)
        self.closures.review_station(
            activity.state not in (State.NAVIGATING, State.WAITING, State.SOLVING, State.AT_STOP), now
        )

    def _checked(self, event: events.GoalOrdered) -> events.GoalOrdered | events.GoalRefused:
        order = event.order._replace(stops=tuple(stop[: self.scenario.dims] for stop in event.order.stops))
        if not event.deviation <= max(self.scales.run, self.scenario.goal.radius):
            failure = Failure("goal_uncertain", f"its covariance says that it is uncertain by {event.deviation:.4g} m")
            return events.GoalRefused(failure, order)
        for known in filter(None, (self.mission.requested, self.mission.order)):
            is_same = is_same_goal(Goal(known.position, self.scenario.goal.radius), order.position)
            if is_same and not (order.action or known.legs_left):
                return events.GoalOrdered(known)
        return self.planner.check(order, self.grid.raster, self.position) or events.GoalOrdered(order)

    def _select(self, tradeoff: Tradeoff) -> Reply:
        reply, policy = self._offer(tradeoff)
        if reply.is_accepted:
            self._apply(events.TradeoffOrdered(tradeoff), policy)
            self.log.append(Notice(f"Tradeoff accepted: {reply.message}"))
        return reply

    def _offer(self, tradeoff: Tradeoff) -> tuple[Reply, Policy | None]:
        is_waiting = self.planner.must_wait(self.mission, self.position)
        return self.selection.offer(tradeoff, self.mission, self.position, is_waiting=is_waiting)
