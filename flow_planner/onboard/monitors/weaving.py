"""Noticing that the bow keeps swinging from one side of its course to the other."""

import math
from collections import deque
from collections.abc import Iterator

from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.hull import first_order_lag
from flow_planner.onboard.monitors.snapshot import Snapshot
from flow_planner.onboard.scales import Scales

SWING = 0.2  # Radians to either side.
OVERSHOOTS, LAGS_REMEMBERED = 3, 6
SMOOTHING = 0.05  # Of a lag. It keeps a compass's noise from counting.


class WeavingMonitor:
    """Counts overshoots: swings to the other side of the wanted heading that a change in that does not explain."""

    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        self._overshoots: deque[float] = deque(maxlen=OVERSHOOTS)
        self._clock = 0.0
        self._error = 0.0
        self._side = 0.0
        self._bearing = 0.0  # The wanted heading when the bow was last off to that side.

    def __call__(self, now: Snapshot) -> Iterator[Alert]:
        """Follow the error in heading."""
        bearing = now.controller.bearing
        if bearing is None or now.vehicle is None:
            self._error = self._side = 0.0
        elif now.clock > self._clock:
            self._follow(bearing, now.vehicle.pose.yaw, now.clock)
        self._clock = now.clock
        if len(self._overshoots) == OVERSHOOTS and now.clock < self._overshoots[0] + LAGS_REMEMBERED * self._scales.lag:
            advice = "unless waves are the cause, lower heading_gain or tune the hull's own turn loop"
            yield Alert("weaving", f"the vehicle is weaving about its course: {advice}")

    def _follow(self, bearing: float, yaw: float, clock: float) -> None:
        error = math.remainder(bearing - yaw, math.tau)
        if abs(error) > math.pi / 2:  # It is turning round, and from here the error may wrap.
            self._error = self._side = 0.0
            return
        self._error = first_order_lag(self._error, error, clock - self._clock, SMOOTHING * self._scales.lag)[1]
        if abs(self._error) > SWING:
            if self._side * self._error < 0 and abs(math.remainder(bearing - self._bearing, math.tau)) < SWING:
                self._overshoots.append(clock)
            self._side, self._bearing = self._error, bearing
