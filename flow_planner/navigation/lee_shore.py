"""Noticing that the vehicle is being set onto an obstacle."""

import math

import numpy as np

from flow_planner.driving.helmsman import Moment
from flow_planner.driving.waters import Waters
from flow_planner.model.checks import Array
from flow_planner.sensing.scales import Scales
from flow_planner.sensing.track import FLOW_ERROR, UNFORECAST

LOOKS = 5  # In the slowest answer of a hull.
LAGS_AHEAD = 4.0


class LeeShore:
    """Warns when the track, if it goes on, ends in contact, and the steering cannot be counted on to prevent that."""

    def __init__(self, scales: Scales, *, drifts_when_stopped: bool) -> None:
        self._scales, self._drifts = scales, drifts_when_stopped
        self._due_at = self._warned_at = self._driven_at = -math.inf
        self.warning = ""

    def is_due(self, clock: float) -> bool:
        """Return whether it is time to look."""
        return clock >= self._due_at

    def look(self, waters: Waters, now: Moment, velocity: Array, drift: Array, push: Array | None) -> None:
        """Take the measured `velocity`, the `drift` that was not forecast, and the `push`: None if stopped."""
        scales, position = self._scales, now.position
        self._due_at = now.clock + scales.lag / LOOKS
        self._driven_at = self._driven_at if push is None else now.clock
        if (seconds := self._time_to_contact(waters, position, velocity)) < math.inf:
            if push is None:
                is_carrying_way = now.clock < self._driven_at + 2 * scales.lag  # That will soon be lost.
                is_set = (
                    not is_carrying_way or self._time_to_contact(waters, position, now.flow * self._drifts) < math.inf
                )
                cause = "with its motors stopped" if is_set else ""
            else:
                is_unforecast = math.hypot(*drift) > FLOW_ERROR * math.hypot(*now.flow) + UNFORECAST * scales.top_speed
                is_overpowering = math.hypot(*now.flow + drift) > scales.top_speed
                believed, true = (
                    self._time_to_contact(waters, position, push + now.flow + more) for more in (0, drift)
                )
                is_set = (is_unforecast or is_overpowering) and true < believed
                cause = "by a drift that was not forecast" if is_set else ""
            if cause:
                self._warned_at = now.clock
                self.warning = f"the vehicle is being set onto an obstacle or the edge {cause}, {seconds:.0f} s away"
        if now.clock > self._warned_at + scales.lag:
            self.warning = ""

    def _time_to_contact(self, waters: Waters, position: Array, velocity: Array) -> float:
        if not (speed := math.hypot(*velocity)):
            return math.inf
        horizon = max(LAGS_AHEAD * self._scales.lag, self._scales.run / self._scales.top_speed)
        if waters.has_room(position, speed * horizon):
            return math.inf
        times = np.linspace(0, horizon, 21)
        touches = np.flatnonzero(waters.along(position + times[:, None] * velocity) <= 0)
        return float(times[touches[0]]) if len(touches) else math.inf
