"""Dead reckoning: what the commands and the forecast flow should have done between two times."""

from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.running_totals import RunningTotals
from flow_planner.onboard.pose import rotated


class Displacement(NamedTuple):
    """How far the vehicle was `pushed` through the water and `drifted` with it, and the angle that it `turned`."""

    pushed: Array
    drifted: Array
    turned: float


class CommandHistory:
    """The commands of the last `span` seconds.

    If the vehicle `steers_by_bow`, its pushes are laid out along the heading that the commands alone would give.
    """

    def __init__(self, dims: int, span: float, period: float, *, steers_by_bow: bool) -> None:
        self._dims = dims
        self._period = period
        self._steers_by_bow = steers_by_bow
        self._totals = RunningTotals(2 * dims + 1, span)  # Each row is [push, flow, yaw rate].

    def record(self, time: float, push: Array, flow: Array, yaw: float, yaw_rate: float) -> None:
        """Note a command, given when the heading was `yaw`, that holds from `time`."""
        if self._steers_by_bow:
            push = rotated(push, self._totals.at(time)[-1] + yaw_rate * self._period / 2 - yaw)
        self._totals.record(time, np.concatenate([push, flow, (yaw_rate,)]))

    def run(self, since: float, until: float, yaw: float) -> Displacement:
        """Return the motion of a hull that obeys at once, and whose heading at `since` was `yaw`."""
        first = self._totals.at(since)
        change, dims = self._totals.at(until) - first, self._dims
        pushed = rotated(change[:dims], yaw - first[-1]) if self._steers_by_bow else change[:dims]
        return Displacement(pushed, change[dims:-1], float(change[-1]))
