"""A live sensor never reads exactly the same for long on a hull that is told to move."""

import math
from collections import deque

import numpy as np

from flow_planner.onboard.estimation.motion_check import Segment
from flow_planner.onboard.estimation.outlier_gate import LONGEST_REPEAT, NOISE_MEMORY
from flow_planner.onboard.scales import FLOW_ERROR, Scales

LONG_TURN = math.pi / 3
# Radians. A frozen heading still creeps once it is turned into the scenario's frame, as true east varies with place.
SAME_HEADING = 1e-3
# Of the last NOISE_MEMORY steps, so many double back in a source that jitters. It never repeats itself so many times.
REVERSALS, REPEATS = 5, 10
ROUNDING = 1e-6  # Of the tolerance.


class FreezeDetector:
    """Times how long the position and the heading have not changed, and sums what was asked meanwhile."""

    def __init__(self, scales: Scales, dims: int) -> None:
        self._scales = scales
        self._last_step = np.zeros(dims)
        self._commanded_move = np.zeros(dims)
        self._reversals: deque[bool] = deque(maxlen=NOISE_MEMORY)
        self._jittered = False
        self._repeats = 0
        self._held_yaw: float | None = None
        self._allowance = self._commanded_turn = self._unmoved_for = self._unturned_for = 0.0

    def forget(self) -> None:
        """Begin the sums again."""
        self._commanded_move, self._jittered = np.zeros_like(self._commanded_move), False
        self._allowance = self._unmoved_for = self._commanded_turn = self._unturned_for = 0.0

    def check_position(self, segment: Segment, *, is_driven: bool, is_holding: bool) -> str:
        """Return why the position must be stuck; nothing if it need not be."""
        step, tolerance = segment.end.position - segment.start.position, self._scales.tolerance
        if step.any():
            self._reversals.append(bool(step @ self._last_step < -((ROUNDING * tolerance) ** 2)))
            self._jittered = len(self._reversals) == NOISE_MEMORY and sum(self._reversals) >= REVERSALS
            self._last_step, self._commanded_move = step, np.zeros_like(step)
            self._allowance = 0.0
            self._unmoved_for = 0.0
            self._repeats = 0
            return ""
        self._reversals.clear()
        if not is_driven:
            return ""
        self._commanded_move = self._commanded_move + segment.run.pushed + segment.run.drifted
        # On station, the pull makes up for any error in the flow, and rightly moves the vehicle nowhere.
        self._allowance += FLOW_ERROR * math.hypot(*segment.run.drifted) if is_holding else 0.0
        self._unmoved_for, self._repeats = self._unmoved_for + segment.seconds, self._repeats + 1
        if self._unmoved_for <= LONGEST_REPEAT:
            return ""
        if (commanded := math.hypot(*self._commanded_move)) > tolerance + self._allowance:
            words = f"the position is stuck, though the commands should have moved it {commanded:.3g} m"
            return f"{words}: its source is frozen, or the vehicle is aground or held"
        if self._jittered and self._repeats >= REPEATS:
            return "the position is stuck, though it was noisy until now: its source is frozen"
        return ""

    def check_heading(self, segment: Segment, *, is_driven: bool) -> tuple[bool, str]:
        """Return whether the heading has changed, and why it must be stuck; nothing if it need not be."""
        held_yaw = segment.start.yaw if self._held_yaw is None else self._held_yaw
        has_turned = abs(math.remainder(segment.end.yaw - held_yaw, math.tau)) > SAME_HEADING
        self._held_yaw = segment.end.yaw if has_turned else held_yaw
        if has_turned:
            self._commanded_turn = self._unturned_for = 0.0
        elif is_driven and segment.run.pushed.any():  # A hull that does not turn while stopped is given way first.
            self._commanded_turn += segment.run.turned
            self._unturned_for += segment.seconds
            if self._unturned_for > LONGEST_REPEAT and abs(self._commanded_turn) > LONG_TURN:
                return False, "the heading does not follow the commanded turn: the source may have no real orientation"
        return has_turned, ""
