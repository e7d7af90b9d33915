"""Telling noise from an outlier, and an outlier from a jump."""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.command_history import CommandHistory, Displacement
from flow_planner.onboard.scales import UNFORECAST, WAY_ERROR, Scales

NOISE_MEMORY, NOISE_LEARNT = 25, 5  # Fixes.
NOISE_REACH = 10.0  # Noise explains a step of this many standard deviations.
SPEED_REACH = 1.5  # So does moving at this many times the greatest speed expected.
# A source may repeat a position under fresh stamps for this many seconds before it has a new one.
LONGEST_REPEAT = 2.0


class Fix(NamedTuple):
    """A measured position and heading, and the steady time at which they were true."""

    position: Array
    yaw: float
    time: float


class Residual(NamedTuple):
    """How far a fix is `off` the track. An outlier is held back; if the next is off too, the track has jumped."""

    off: Array
    is_outlier: bool


class OutlierGate:
    """Keeps the last `accepted` fix, and learns the source's `noise` as a standard deviation.

    An outlier that the hull could have reached is known only by the next fix. That one gives its size as the `detour`.
    """

    def __init__(self, scales: Scales, history: CommandHistory) -> None:
        self._scales = scales
        self._history = history
        self.accepted: Fix | None = None
        self.noise = self.detour = 0.0
        self._recent: deque[Fix] = deque(maxlen=2)
        self._jitters: deque[float] = deque(maxlen=NOISE_MEMORY)
        self._early_offs: list[Array] = []  # From before the noise was known.
        self._last_step = math.inf
        self._moved_at = 0.0
        self._repeated_for = 0.0

    @property
    def knows_noise(self) -> bool:
        """Whether enough fixes have come for a residual to mean anything."""
        return len(self._jitters) >= NOISE_LEARNT

    def is_repeat(self, fix: Fix) -> bool:
        """Return whether a fix is only the last outlier again, from a source that repeats each of its fixes."""
        if not self._recent or (last := self._recent[-1]) is self.accepted:
            return False
        return not math.dist(fix.position, last.position) and fix.time < last.time + 1.5 * self._repeated_for

    def judge(self, fix: Fix, flow_speed: float) -> Residual | None:
        """Take a fix, and say if it does not fit. None is held back until there is a track, and never two in a row."""
        accepted = self.accepted
        residual = None if accepted is None else self._residual(accepted, fix, flow_speed)
        self._recent.append(fix)
        if residual is None or not residual.is_outlier:
            if accepted is None or math.dist(fix.position, accepted.position):
                has_repeated = accepted is not None and residual is None and accepted.time > self._moved_at
                self._repeated_for = min(fix.time - self._moved_at, LONGEST_REPEAT) if has_repeated else 0.0
                self._moved_at = fix.time
            self.accepted = fix
        return residual

    def _residual(self, accepted: Fix, fix: Fix, flow_speed: float) -> Residual | None:
        runs = [self._history.run(earlier.time, fix.time, earlier.yaw) for earlier in self._recent]
        offs = [
            fix.position - earlier.position - run.pushed - run.drifted
            for earlier, run in zip(self._recent, runs, strict=True)
        ]
        was_accepted = accepted is self._recent[-1]
        from_accepted = -1 if was_accepted else 0
        off, steps = offs[from_accepted], [math.hypot(*each) for each in offs]
        slack, knew_noise = math.hypot(self._scales.tolerance, NOISE_REACH * self.noise), self.knows_noise
        fits = math.hypot(*off) <= slack + self._reach(accepted, fix, runs[from_accepted], flow_speed)
        self.detour = steps[-1] if fits and was_accepted and steps[-1] > slack + 2 * steps[0] else 0.0
        self._learn(steps)
        if not knew_noise:
            self._early_offs.append(np.zeros_like(off) if fits else off)
        elif fits and self._early_offs:
            early, self._early_offs = np.array(self._early_offs), []
            # The very first fix may itself have been an outlier.
            jump = min(early.sum(axis=0), early[1:].sum(axis=0), key=lambda each: math.hypot(*each))
            return Residual(jump, is_outlier=False) if math.hypot(*jump) > slack else None
        return None if fits else Residual(off, is_outlier=was_accepted and knew_noise)

    def _reach(self, accepted: Fix, fix: Fix, run: Displacement, flow_speed: float) -> float:
        """Return how far a sound hull may miss its commands by, through lag and errors in its way and the flow."""
        lag, speed = self._scales.lag, self._scales.top_speed
        seconds = max(abs(fix.time - accepted.time), min(fix.time - self._moved_at, LONGEST_REPEAT))
        pushed = math.hypot(*run.pushed)
        lagged = speed * lag * -math.expm1(-seconds / lag)
        return SPEED_REACH * (lagged + flow_speed * seconds) + WAY_ERROR * pushed + UNFORECAST * speed * seconds

    def _learn(self, steps: list[float]) -> None:
        # Of any three fixes from two sources, two are from the same one. Their step's median is about one deviation.
        if len(steps) == 2:
            self._jitters.append(min(*steps, self._last_step))
            self.noise = statistics.median_low(self._jitters)
        self._last_step = steps[-1]
