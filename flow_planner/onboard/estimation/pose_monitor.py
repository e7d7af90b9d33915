"""Finding signs that poses are wrong, though they are well formed."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.alerts import CODES, Alert, Code
from flow_planner.onboard.estimation.freeze_detector import FreezeDetector
from flow_planner.onboard.estimation.grounding_detector import GroundingDetector
from flow_planner.onboard.estimation.motion_check import MotionCheck, Segment
from flow_planner.onboard.estimation.outlier_gate import Residual
from flow_planner.onboard.pose import Uncertainty
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings

OUTLIERS, AMONG = 3, 20  # So many outliers, among so many fixes or within two lags, are no accident.
LOST_HEADING = math.pi / 3  # Some drivers state a deviation of 1 for a heading that is sound.
HEADING_NOISE = 0.5  # Radians from one heading to the next.


class PoseMonitor:
    """Collects the evidence against the poses.

    What only motion can show, only motion can disprove: such an alert expires while the vehicle sails, and not while
    it is stopped.
    """

    def __init__(self, scales: Scales, settings: PlannerSettings) -> None:
        self._scales = scales
        self._settings = settings
        dims = scales.scenario.dims
        self.track = MotionCheck(scales, dims, steers_by_bow=settings.steers_by_bow)
        self._held: dict[Code, tuple[str, float]] = {}  # The words, and the seconds of sailing that they last for.
        self._outliers: deque[tuple[float, int, str]] = deque(maxlen=OUTLIERS)
        self._fix_count = 0
        self._track_due_at = -math.inf
        self._jumped = np.zeros(dims)
        self._freeze = FreezeDetector(scales, dims)
        self._heading = (-math.inf, 0.0)
        self._has_turned = False
        self._grounding = GroundingDetector(scales, dims)
        self._reversed_for = 0.0

    @property
    def alert(self) -> Alert | None:
        """The alert that is likeliest to be the root of the rest, if there is any."""
        code = min(self._held, key=CODES.index, default=None)
        return Alert(code, self._held[code][0]) if code else None

    def dismiss(self) -> None:
        """Clear every alert, until there is new evidence."""
        self._held.clear()
        self._jumped = np.zeros_like(self._jumped)
        self._reversed_for = 0.0
        self._freeze.forget()
        self._grounding.forget()
        self.track.forget()

    def check_uncertainty(self, stated: Uncertainty, noise: float, has_room: Callable[[float], bool]) -> None:
        """Judge how unsure the source says it is, or shows itself to be. That matters more near an obstacle."""

        def is_too_wide(deviation: float) -> bool:
            could_miss_goal = deviation > self._scales.scenario.goal.radius
            return deviation > 2 * self._scales.tolerance and (could_miss_goal or not has_room(2 * deviation))

        words = ""
        if is_too_wide(stated.position):
            words = f"the pose's covariance says that it is uncertain by {stated.position:.4g} m"
        elif is_too_wide(noise):
            words = f"the poses scatter by {noise:.3g} m"
        elif stated.heading > LOST_HEADING and self._settings.needs_heading:
            words = "the pose's covariance says that it has no real orientation"
        self._hold("pose_uncertain", words)

    def check_fix(self, time: float, residual: Residual | None, detour: float) -> None:
        """Judge each fix as it comes. One that fits may show that the last was a `detour` of so many metres."""
        self._fix_count += 1
        apart = math.hypot(*residual.off) if residual is not None and residual.is_outlier else detour
        if apart:
            self._outliers.append((time, self._fix_count, f"places {apart:.3g} m"))
        elif residual is not None and "pose_frozen" not in self._held:  # A source that comes unstuck must jump.
            self._check_jump(residual)
        if len(self._outliers) == OUTLIERS:
            (first_time, first_count, _), between = self._outliers[0], self._outliers[-1][2]
            is_often = time - first_time < self._memory or self._fix_count - first_count < AMONG
            words = f"the poses keep jumping between {between} apart, as if from two publishers"
            self._hold("pose_two_sources", words if is_often else "")

    def check_heading(self, time: float, yaw: float) -> None:
        """Count a heading as an outlier if no hull could have swung to it. The `time` is when it was taken."""
        (then, last), self._heading = self._heading, (time, yaw)
        swing = abs(math.remainder(yaw - last, math.tau))
        if self._settings.needs_heading and swing > HEADING_NOISE + 2 * self._settings.max_yaw_rate * abs(time - then):
            self._outliers.append((time, self._fix_count, f"headings {math.degrees(swing):.0f} degrees"))

    def check_segment(self, segment: Segment, noise: float, *, is_driven: bool, is_holding: bool) -> None:
        """Compare a segment with the commands. A vehicle that is not driven may be moored, or in other hands."""
        pushed = self.track.add(segment)
        self._check_frozen(segment, is_driven, is_holding)
        if not is_driven:
            self._grounding.forget()
            return self.track.forget()
        for code, (words, left) in list(self._held.items()):
            self._hold(code, words if left > segment.seconds else "", left - segment.seconds)
        if is_holding:  # There the commands make up for any error in the flow, and rightly move the vehicle nowhere.
            self._grounding.forget()
        elif words := self._grounding.check(segment, pushed, noise):
            self._hold("aground", words, self._memory)
        if mismatch := self.track.mismatch(noise):
            if self._settings.needs_heading and not self._has_turned:
                mismatch += "; the pose's orientation has never changed"
            self._hold("pose_mismatch", mismatch, self._memory)

    def check_sense_of_turn(self, seconds: float, *, is_reversed: bool) -> None:
        """Count some seconds of sailing. A hull that goes astern for a moment may turn the wrong way meanwhile."""
        self._reversed_for = self._reversed_for + seconds if is_reversed else 0.0
        patience = 0.0 if self._held.keys() & {"pose_mismatch", "heading_reversed"} else self._scales.lag / 2
        words = "the heading runs the wrong way round: its source counts clockwise, or the steering is reversed"
        self._hold("heading_reversed", words if self._reversed_for > patience else "")

    def check_previous_track(self, position: Array, time: float) -> None:
        """Warn again whenever the vehicle would be nearing an obstacle, had its position been right before a jump."""
        if time < self._track_due_at or not self._jumped.any():
            return
        self._track_due_at = time + self._scales.check_period
        scenario, scales, old = self._scales.scenario, self._scales, position - self._jumped
        room, room_here = scenario.clearance(np.array([old, position]))
        if scenario.domain.room(old) < 0 or scenario.blocked(old[None])[0]:  # No hull can be there.
            self._jumped = np.zeros_like(self._jumped)
        elif room < min(scales.lag * scales.top_speed, room_here - scales.tolerance):
            words = f"the position jumped by {math.hypot(*self._jumped):.3g} m: if it was right before"
            self._hold("pose_jump", f"{words}, an obstacle is {max(room, 0.0):.2g} m away", self._memory)

    @property
    def _memory(self) -> float:
        return 2 * self._scales.lag

    def _check_jump(self, residual: Residual) -> None:
        size, jumped = math.hypot(*residual.off), self._jumped + residual.off
        is_back = math.hypot(*jumped) < size / 4
        self._jumped = jumped * (not is_back)
        self._hold("pose_jump", "" if is_back else f"the position jumped by {size:.3g} m", self._memory)

    def _check_frozen(self, segment: Segment, is_driven: bool, is_holding: bool) -> None:
        if words := self._freeze.check_position(segment, is_driven=is_driven, is_holding=is_holding):
            self._hold("pose_frozen", words)
        elif "pose_frozen" in self._held and math.dist(segment.start.position, segment.end.position):
            del self._held["pose_frozen"]
            self._held.pop("aground", None)
            self._held.pop("pose_mismatch", None)
            self._grounding.forget()
            self.track.forget()
        has_turned, words = self._freeze.check_heading(segment, is_driven=is_driven)
        self._has_turned = self._has_turned or has_turned
        if words or has_turned:
            self._hold("heading_frozen", words)

    def _hold(self, code: Code, words: str, seconds: float = math.inf) -> None:
        """Raise an alert for so many seconds of sailing or, with no words, drop it."""
        if words:
            self._held[code] = words, seconds
        else:
            self._held.pop(code, None)
