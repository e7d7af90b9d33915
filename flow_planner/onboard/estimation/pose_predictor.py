"""From late, sparse and sometimes wrong poses to the pose at present."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.onboard.alerts import Alert, Level
from flow_planner.onboard.estimation.command_history import CommandHistory
from flow_planner.onboard.estimation.hull_model import HullModel
from flow_planner.onboard.estimation.motion_check import Segment
from flow_planner.onboard.estimation.outlier_gate import Fix, OutlierGate
from flow_planner.onboard.estimation.pose_monitor import PoseMonitor
from flow_planner.onboard.estimation.watchdog import SourceWatchdog
from flow_planner.onboard.pose import Lateness, Pose, Uncertainty, VehicleState, in_3d
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings


class PosePredictor:
    """Keeps the last accepted `pose`, and carries it forward by the `hull`'s response to the commands since.

    The checks go by the commands alone, since a model that was learnt from the poses cannot judge them.
    Its `time` is steady seconds, which its owner moves on. With a receiver, headings come apart from positions.
    """

    def __init__(self, scales: Scales, settings: PlannerSettings) -> None:
        self._dims = scales.scenario.dims
        self._period = 1 / settings.rate
        self._drifts = settings.drifts_when_stopped
        has_receiver, limits = settings.pose_source == "gnss", (settings.odom_timeout, settings.rate)
        self._positions = SourceWatchdog("fix" if has_receiver else "odometry", *limits)
        self._compass = SourceWatchdog("imu", *limits) if has_receiver and settings.needs_heading else None
        self._sources = [self._positions, *filter(None, [self._compass])]
        span = self._positions.longest_age + self._period
        self._history = CommandHistory(self._dims, span, self._period, steers_by_bow=settings.steers_by_bow)
        self.hull = HullModel(scales, settings, span)
        self._gate = OutlierGate(scales, self._history)
        self.monitor = PoseMonitor(scales, settings)
        self.time = 0.0
        self._flow = np.zeros(self._dims)
        self._stopped_at = 0.0
        self.pose: Pose | None = None
        self.jumped_at = -math.inf
        self._last_heard = np.full(3, np.nan)
        self._previous: Fix | None = None  # The accepted fix before the last, unless the track jumped between them.
        self.uncertainty = Uncertainty()
        self._heading_deviation = 0.0
        self._headings: deque[tuple[float, Pose]] = deque()
        self._segment_start: Fix | None = None

    @property
    def fault(self) -> Alert | None:
        """Why there is no pose to steer by: it has never come, is too old, or could not be read."""
        for source in self._sources:
            if not source.heard:
                return Alert("no_pose", f"no {source.name} yet")
        for source in self._sources:
            if staleness := source.staleness(self.time):
                return Alert("stale_pose", staleness, Level.ERROR)
        return next((Alert("bad_pose", source.fault, Level.ERROR) for source in self._sources if source.fault), None)

    @property
    def is_heard(self) -> bool:
        """Whether a position has ever come."""
        return self._positions.heard

    @property
    def delay_warning(self) -> str:
        """What to say of a source that is later than expected."""
        return next((source.warning for source in self._sources if source.warning), "")

    @property
    def age(self) -> float:
        """The seconds since the position was taken."""
        return self.time - self._positions.taken

    @property
    def lateness(self) -> Lateness:
        """How long the pose goes unmeasured."""
        position, heading = (
            max(source.lateness - self._period, 0.0) for source in (self._positions, self._sources[-1])
        )
        return Lateness(position, heading, self._sources[-1].hidden_delay)

    @property
    def noise(self) -> float:
        """The standard deviation that the positions show."""
        return self._gate.noise

    @property
    def is_moving(self) -> bool:
        """Whether the positions have lately moved by more than their noise."""
        return bool(self.monitor.track.velocity(self.noise).any())

    def accept(self, pose: Pose, stamp: float, now: float, stated: Uncertainty) -> float:
        """Take a pose, and return how far the track jumps. With a compass, its orientation is not used."""
        if any(source.staleness(self.time) for source in self._sources):
            self._segment_start = None  # Nothing is known of what the vehicle did meanwhile.
        last, self._last_heard = self._last_heard, pose.position
        # Two publishers on one clock may share a stamp.
        if not self._positions.accept(stamp, now, self.time) and np.array_equal(last, pose.position):
            return 0.0
        taken, before, knew_noise = self._positions.taken, self._gate.accepted, self._gate.knows_noise
        if self._headings:
            pose = Pose(pose.position, min(self._headings, key=lambda each: abs(each[0] - taken))[1].axes)
        else:
            self._take_heading(taken, pose.yaw)
        if self._gate.is_repeat(fix := Fix(pose.position[: self._dims], pose.yaw, taken)):
            return 0.0
        residual = self._gate.judge(fix, math.hypot(*self._flow))
        if knew_noise:
            self.monitor.check_fix(self.time, residual, self._gate.detour)
        if residual is None:
            self.pose = pose
            self.uncertainty = stated
            self._previous = before
        if residual is None or residual.is_outlier:
            return 0.0
        self.pose, self.uncertainty, self.jumped_at = pose, stated, self.time
        self._previous = self._segment_start = None
        return math.hypot(*residual.off)

    def accept_heading(self, attitude: Pose, stamp: float, now: float, deviation: float) -> None:
        """Take an attitude from a compass."""
        if self._compass is not None and self._compass.accept(stamp, now, self.time):
            if not self._headings:
                self._segment_start = None
            self._headings.append((self._compass.taken, attitude))
            self._heading_deviation = deviation
            self._take_heading(self._compass.taken, attitude.yaw)
            needed_from = self.time - min(2 * self._positions.lateness, self._positions.longest_age)
            while len(self._headings) > 1 and self._headings[0][0] < needed_from:
                self._headings.popleft()

    def reject(self, fault: str, *, of_heading: bool = False) -> None:
        """Note that a message came but cannot be used."""
        if source := self._compass if of_heading else self._positions:
            source.reject(fault, self.time)

    def dismiss(self) -> None:
        """Clear the monitor's alerts, what was learnt from the poses that raised them, and any failed pivot."""
        if self.monitor.alert:
            self.hull.forget()
        self.hull.yaw.forget_pivots()
        self.monitor.dismiss()

    def expire(self) -> None:
        """Use no pose that came before the clock stopped."""
        for source in self._sources:
            source.expire()

    def record(self, push: Array | None, vehicle: VehicleState | None, yaw_rate: float, bearing: float | None) -> None:
        """Note the velocity through the water that has just been commanded, unless the vehicle is stopped.

        `bearing` is the heading that is wanted. With no pose to look it up at, the flow is taken to stay as it was.
        """
        self._flow = flow = vehicle.flow if vehicle else self._flow
        if push is None:
            push, flow, self._stopped_at = np.zeros(self._dims), flow * self._drifts, self.time + self._period
        yaw = vehicle.pose.yaw if vehicle else 0.0
        self._history.record(self.time, push, flow, yaw, yaw_rate)
        self.hull.record(self.time, push, flow, yaw, yaw_rate, bearing)

    def present(self) -> Pose:
        """Return the pose now. One that is no older than a command is held for is taken as it is."""
        fix, pose = self._gate.accepted, self.pose
        assert fix is not None
        assert pose is not None
        self.hull.advance(self.time)
        position, (heading_time, attitude) = pose.position, self._headings[-1] if self._headings else (fix.time, pose)
        if self.time - fix.time > self._period:
            run = self.hull.motion.run(fix.time, self.time, fix.yaw)
            position = position + in_3d(run.pushed + run.drifted)
        if self.time - heading_time > self._period:
            attitude = attitude.turned(self.hull.motion.run(heading_time, self.time, 0.0).turned)
        return Pose(position, attitude.axes)

    def is_within(self, goal: Goal) -> bool:
        """Return whether the last fix is in a goal, and the one before bears it out. One alone may be an outlier."""
        fix, before = self._gate.accepted, self._previous
        if fix is None or before is None or math.dist(fix.position, goal.position) > goal.radius:
            return False
        run = self._history.run(before.time, fix.time, before.yaw)
        return bool(
            goal.gap(np.array([before.position, before.position + run.pushed + run.drifted])).min() < goal.radius / 2
        )

    def review(self, position: Array, has_room: Callable[[float], bool], *, is_holding: bool) -> Segment | None:
        """Check the poses, and return any new segment that was sailed under command."""
        stated = Uncertainty(self.uncertainty.position, max(self.uncertainty.heading, self._heading_deviation))
        self.monitor.check_uncertainty(stated, self.noise * self._gate.knows_noise, has_room)
        self.monitor.check_previous_track(position, self.time)
        start, end = self._segment_start, self._gate.accepted
        if start is None or end is None:
            self._segment_start = end
            return None
        if end.time - start.time < self._period / 2:
            return None
        self._segment_start, is_driven = end, start.time >= self._stopped_at
        segment = Segment(start, end, self._history.run(start.time, end.time, start.yaw))
        self.monitor.check_segment(segment, self.noise, is_driven=is_driven, is_holding=is_holding)
        self.hull.learn_segment(segment, self._stopped_at)
        if is_driven:
            self.monitor.check_sense_of_turn(segment.seconds, is_reversed=self.hull.yaw.estimator.is_reversed)
        return segment if is_driven else None

    def _take_heading(self, time: float, yaw: float) -> None:
        self.monitor.check_heading(time, yaw)
        self.hull.advance(self.time)
        self.hull.learn_heading(time, yaw, self._stopped_at)
