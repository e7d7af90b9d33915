"""Telling a turn that was asked for from a swing that waves or wind began.

Commands that only answer a disturbance are correlated with it, so they would teach a model of the waves.
"""

import math

from flow_planner.onboard.scales import Scales

WINDOW = 0.4  # Of a lag.
# The wanted heading must have moved by so many radians, and by this share of the true one.
LEAST_TURN, LEAST_SHARE = 0.3, 0.7
LARGEST_DISTURBANCE = 0.5  # Radians.


class Excitation:
    """Follows the envelopes of the recent changes in the wanted heading and in the true one."""

    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        self._time = -math.inf
        self._means = [0.0, 0.0]
        self._envelopes = [0.0, 0.0]

    @property
    def is_informative(self) -> bool:
        """Whether the hull's recent swing shows how it responds."""
        wanted, made = self._envelopes
        return wanted > max(LEAST_TURN, LEAST_SHARE * made) or made > LARGEST_DISTURBANCE

    def record(self, time: float, bearing: float | None, yaw: float) -> None:
        """Note the heading, and the `bearing` that is wanted, if any is."""
        lags = (time - self._time) / self._scales.lag
        if bearing is None or math.isinf(lags):
            self._means = [yaw, yaw]
        self._time = time
        for index, angle in enumerate((yaw if bearing is None else bearing, yaw)):
            change = math.remainder(angle - self._means[index], math.tau)
            self._envelopes[index] = max(abs(change), self._envelopes[index] * math.exp(-lags))
            self._means[index] += change * -math.expm1(-lags / WINDOW)
