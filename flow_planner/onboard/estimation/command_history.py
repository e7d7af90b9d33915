"""Dead reckoning: what the commands and the forecast flow should have done between two times."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array


class Displacement(NamedTuple):
    """How far the vehicle was `pushed` through the water and `drifted` with it, and the angle that it `turned`."""

    pushed: Array
    drifted: Array
    turned: float


class CommandHistory:
    """Running totals of the commands of the last `span` seconds, so that any stretch costs the same to look up.

    If the vehicle `steers_by_bow`, its pushes are laid out along the heading that the commands alone would give.
    """

    def __init__(self, dims: int, span: float, period: float, *, steers_by_bow: bool) -> None:
        self._dims, self._span, self._period, self._steers_by_bow = dims, span, period, steers_by_bow
        # Each row is [push, flow, yaw rate], or their integrals.
        self._times, self._totals, self._rates = [0.0], [np.zeros(2 * dims + 1)], [np.zeros(2 * dims + 1)]

    def record(self, time: float, push: Array, flow: Array, yaw: float, yaw_rate: float) -> None:
        """Note a command, given when the heading was `yaw`, that holds from `time`."""
        total = self._total(time)
        if self._steers_by_bow:
            push = rotated(push, total[-1] + yaw_rate * self._period / 2 - yaw)
        if time == self._times[-1]:
            del self._times[-1], self._totals[-1], self._rates[-1]
        self._times.append(time)
        self._totals.append(total)
        self._rates.append(np.concatenate([push, flow, (yaw_rate,)]))
        if self._times[0] < time - 2 * self._span:
            old = max(bisect.bisect(self._times, time - self._span) - 1, 1)
            del self._times[:old], self._totals[:old], self._rates[:old]

    def run(self, since: float, until: float, yaw: float) -> Displacement:
        """Return the motion of a hull that obeys at once, and whose heading at `since` was `yaw`."""
        first = self._total(since)
        change, dims = self._total(until) - first, self._dims
        pushed = rotated(change[:dims], yaw - first[-1]) if self._steers_by_bow else change[:dims]
        return Displacement(pushed, change[dims:-1], float(change[-1]))

    def _total(self, time: float) -> Array:
        if (index := bisect.bisect(self._times, time) - 1) < 0:
            return self._totals[0]
        return self._totals[index] + (time - self._times[index]) * self._rates[index]


def rotated(vectors: Array, angle: float) -> Array:
    """Return a vector, or rows of them, turned anticlockwise about the vertical."""
    cos, sin, result = math.cos(angle), math.sin(angle), vectors.copy()
    result[..., :2] = vectors[..., :2] @ np.array([[cos, sin], [-sin, cos]])
    return result
