"""Telling noise from a stray fix, and a stray fix from a leap."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from flow_planner.model.checks import Array
from flow_planner.sensing.logbook import Logbook
from flow_planner.sensing.scales import Scales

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


class Misfit(NamedTuple):
    """How far a fix is `off` the track. A stray one is held back; if the next is off too, the track has leapt."""

    off: Array
    is_stray: bool


class LeapGate:
    """Keeps the last `believed` fix, and learns the source's `noise` as a standard deviation."""

    def __init__(self, scales: Scales, logbook: Logbook) -> None:
        self._scales, self._logbook = scales, logbook
        self.believed: Fix | None = None
        self.noise = 0.0
        self._recent: deque[Fix] = deque(maxlen=2)
        self._jitters: deque[float] = deque(maxlen=NOISE_MEMORY)
        self._last_step, self._moved_at = math.inf, 0.0

    @property
    def knows_noise(self) -> bool:
        """Whether enough fixes have come for a misfit to mean anything."""
        return len(self._jitters) >= NOISE_LEARNT

    def judge(self, fix: Fix, flow_speed: float) -> Misfit | None:
        """Take a fix, and say if it does not fit. None is held back until there is a track, and never two in a row."""
        believed, misfit = self.believed, None
        if believed is not None:
            offs = [self._miss(earlier, fix) for earlier in self._recent]
            was_believed = believed is self._recent[-1]
            off = offs[-1 if was_believed else 0]
            seconds = max(abs(fix.time - believed.time), min(fix.time - self._moved_at, LONGEST_REPEAT))
            reach = SPEED_REACH * (self._scales.top_speed + flow_speed) * seconds
            if math.hypot(*off) > math.hypot(self._scales.tolerance, NOISE_REACH * self.noise) + reach:
                misfit = Misfit(off, is_stray=was_believed and self.knows_noise)
            self._learn([math.hypot(*each) for each in offs])
        self._recent.append(fix)
        if misfit is None or not misfit.is_stray:
            if believed is None or math.dist(fix.position, believed.position):
                self._moved_at = fix.time
            self.believed = fix
        return misfit

    def _learn(self, steps: list[float]) -> None:
        # Of any three fixes from two sources, two are from the same one. Their step's median is about one deviation.
        if len(steps) == 2:
            self._jitters.append(min(*steps, self._last_step))
            self.noise = statistics.median_low(self._jitters)
        self._last_step = steps[-1]

    def _miss(self, earlier: Fix, fix: Fix) -> Array:
        run = self._logbook.run(earlier.time, fix.time, earlier.yaw)
        return fix.position - earlier.position - run.pushed - run.drifted
