"""The vehicle's side of the planner node: events in, and one command for each cycle."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard import events
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.state_estimator import StateEstimator
from flow_planner.onboard.executive import MissionExecutive
from flow_planner.onboard.guidance import Guidance, reason_to_stop
from flow_planner.onboard.mission.orders import own_order
from flow_planner.onboard.mission.state import Arrived, Mission, PoseJudged, Spent
from flow_planner.onboard.mission.store import StateStore
from flow_planner.onboard.monitors.checks import all_monitors
from flow_planner.onboard.monitors.snapshot import Snapshot
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import hold_warning
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Activity, Command, Reply, State, Status
from flow_planner.policy.policy_set import PolicySet
from flow_planner.policy.tradeoff import Tradeoff

DISK_PATIENCE = 0.25  # Wall seconds for which the caller waits until the mission has been saved.


class Navigator:
    """Runs the `estimator`, the `executive`, the `guidance` and the monitors. Use it from one thread.

    A scenario is solved in the background; policies are followed as they are. `log` holds lines for its owner to take.
    Every `now` is ROS time in seconds, which may jump; `steady`, if given, counts spans. The vehicle `has_departed`
    once it has been under way or at a goal. Until then it may be moored.
    """

    def __init__(
        self, source: Scenario | PolicySet, settings: PlannerSettings, steady: Callable[[], float] | None = None
    ) -> None:
        world = source if isinstance(source, Scenario) else source.scenario
        self.settings = settings
        self.log: deque[Notice] = deque()
        self.clock = OnboardClock(world, settings.flow_epoch, settings.rate, steady)
        self._store = StateStore(settings.state_file, world, self.clock) if settings.state_file else None
        self.estimator = StateEstimator(world, settings, self.clock, self.log)
        self.scales = self.estimator.scales
        mission = self._first_mission(source, world)
        self.executive = MissionExecutive(source, mission, self.estimator, settings, self.clock, self.log)
        self.planner = self.executive.planner
        self.selection = self.executive.selection
        self.home = self.executive.home
        self.guidance = Guidance(settings, self.scales, self.planner, self.selection)
        self._monitors = all_monitors(self.scales, settings)
        self.has_departed = False
        self._vehicle: VehicleState | None = None
        self._cycled_at = 0.0
        self._time_to_go = math.nan

        if warning := hold_warning(world, settings.rate):
            self.log.append(Notice(warning, Level.WARN))
        if mission.battery is not None:
            self.estimator.battery.restore(mission.battery)
        if world.battery is not None:
            start = f"from {self.estimator.battery.charge:.0%}, until its topic is heard"
            self.log.append(Notice(f"The battery is counted by the power model, {start}"))
        self._replan()
        self.guidance.stop(self._reason_to_stop() or self.guidance.activity, 0.0)
        self.monitor()

    @property
    def mission(self) -> Mission:
        """All that the vehicle has been told, and how far it has got."""
        return self.executive.mission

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
        return self.estimator.position(self.scenario)

    @property
    def energy_used(self) -> float:
        """The joules that have been drawn since the start."""
        return self.estimator.battery.used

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
        vehicle = self._vehicle = self._estimate(clock_stopped)
        command = self._command(vehicle)
        if not self.is_silent:
            send(command)

        self._record(command, vehicle)
        self._replan()
        if vehicle is not None:
            self.guidance.review(vehicle)
            self._learn(vehicle)
        self.executive.review_route(vehicle, is_under_way=self.guidance.is_under_way)
        self.executive.review_battery(vehicle, self.guidance.power, is_under_way=self.guidance.is_under_way)
        self.monitor()
        if self._store:
            self._store.save(self.mission)

    def handle(self, event: events.Event, now: float) -> Reply:
        """Take an event. It shows in the next cycle's command. One that is not accepted changes nothing."""
        self._advance(now)
        if isinstance(event, events.OrderEvent):
            return self.executive.order(event)
        if isinstance(event, events.BatteryFilled):
            return self.estimator.fill_battery()
        if (jump := self.estimator.measure(event)) > 0:
            self.guidance.station = None
        if jump > 2 * self.scenario.goal.radius:  # It was put somewhere else.
            self.executive.apply(Arrived(False))
            self.executive.departures.clear()
        return Reply()

    def preview(self, event: events.TradeoffOrdered | events.FileOrdered, now: float) -> Reply:
        """Return the reply that an event would get, without taking it."""
        self._advance(now)
        return self.executive.preview(event)

    def monitor(self, time_to_go: float | None = None) -> Status:
        """Run every monitor, with a new prediction if one is given, and keep the `status`."""
        activity = self.guidance.activity
        if activity.code == "vehicle_outside_domain":  # No policy predicts anything from there.
            self._time_to_go = math.nan
        elif time_to_go is not None:
            self._time_to_go = time_to_go
        snapshot = self._snapshot()
        alerts = [alert for monitor in self._monitors for alert in monitor(snapshot)]
        alerts += [self._store.alert] if self._store and self._store.alert else []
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

    def _first_mission(self, source: Scenario | PolicySet, world: Scenario) -> Mission:
        """Return the one in the state file, or else the scenario's own."""
        settings = self.settings
        tradeoff = Tradeoff(settings.preset) if settings.preset else Tradeoff("alpha", settings.alpha)
        order = own_order(world, source.order if isinstance(source, PolicySet) else ())
        fresh = Mission(order, tradeoff, settings.start_enabled)
        return self._store.load(fresh) if self._store else fresh

    def _advance(self, now: float) -> None:
        """Move the clocks on, and charge the battery and any budget with what the last command has used."""
        seconds, was_set = self.clock.advance(now)
        joules = self.estimator.advance(seconds, self.guidance.power)
        if (budget := self.mission.budget) is not None:
            downtime = self._store.downtime(budget) if self._store else 0.0
            self.executive.apply(Spent(max(seconds, downtime), joules))
            if was_set:  # An exact policy belongs to the clock that it was solved on.
                self.executive.select_again()

    def _estimate(self, clock_stopped: bool) -> VehicleState | None:
        predictor = self.estimator.predictor
        if clock_stopped:
            predictor.expire()  # When the clock runs again, it may be in a new simulation.
        is_suspect = self.settings.stop_on_doubt and predictor.monitor.alert is not None
        if is_suspect != self.mission.is_pose_suspect:
            self.executive.apply(PoseJudged(is_suspect))
        vehicle = self.estimator.estimate(self.scenario)
        self.guidance.closures.locate(self.scenario, vehicle)
        return vehicle

    def _command(self, vehicle: VehicleState | None) -> Command:
        guidance = self.guidance
        seconds = self.clock.elapsed - self._cycled_at
        self._cycled_at = self.clock.elapsed
        if (stop := self._reason_to_stop()) is not None or vehicle is None:
            return guidance.stop(stop or guidance.activity, self.clock.elapsed)
        self.executive.update_progress(vehicle, seconds if guidance.activity.state is State.AT_STOP else 0.0)
        guidance.follow_plan()
        return guidance.steer(self.mission, vehicle)

    def _reason_to_stop(self) -> Activity | None:
        return reason_to_stop(self.mission, self.estimator.predictor, self.planner, self.clock)

    def _record(self, command: Command, vehicle: VehicleState | None) -> None:
        controller = self.guidance.controller
        push = controller.push if self.guidance.stopped_at is None else None
        self.estimator.predictor.record(push, vehicle, command.yaw_rate, controller.bearing)
        self.has_departed |= self.guidance.is_under_way or self.mission.arrived

    def _replan(self) -> None:
        self.executive.replan()
        self.guidance.follow_plan()

    def _learn(self, vehicle: VehicleState) -> None:
        """Check the poses against the commands, and learn the hull and the flow's error from them."""
        controller, flow_error = self.guidance.controller, self.selection.flow_error
        has_room = partial(controller.clearance.has_room, vehicle.position)
        segment = self.estimator.predictor.review(vehicle.position, has_room, is_holding=controller.is_holding)
        if segment is not None and flow_error is not None and not self._may_be_moored(vehicle):
            flow_error.follow(segment)

    def _may_be_moored(self, vehicle: VehicleState) -> bool:
        """A vehicle that is at home, or has yet to leave, may show nothing of the flow."""
        if self.guidance.activity.state in (State.NAVIGATING, State.AT_STOP):
            return False
        home = self.planner.world.home_goal
        return not self.has_departed or home is None or bool(home.gap(vehicle.position) <= home.radius)

    def _snapshot(self) -> Snapshot:
        return Snapshot(
            mission=self.mission,
            activity=self.guidance.activity,
            is_driven=self.guidance.stopped_at is None,
            vehicle=self._vehicle,
            station=self.guidance.station,
            time=self.clock.time(self.scenario, self.clock.now),
            clock=self.clock.elapsed,
            time_to_go=self._time_to_go,
            scales=self.scales,
            predictor=self.estimator.predictor,
            grid=self.estimator.grid,
            planner=self.planner,
            selection=self.selection,
            controller=self.guidance.controller,
            closures=self.guidance.closures,
            battery=self.estimator.battery,
            home=self.home,
        )
