"""Noticing that the vehicle stands still over the ground while its commands should move it."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.motion_check import LAGS, Segment
from flow_planner.onboard.estimation.outlier_gate import Fix
from flow_planner.onboard.scales import FLOW_ERROR, UNFORECAST, WAY_ERROR, Scales

STILL = 1 / 3  # Of the expected move.


class GroundingDetector:
    """Sums the move that is expected of each of the motion check's hulls, for as long as the vehicle falls short of it.

    The expected velocity is the one that it had, plus the changes since in its way and the flow. Only those changes
    are uncertain, so a stop is noticed even where an error in the forecast would be larger than the speed.
    """

    def __init__(self, scales: Scales, dims: int) -> None:
        self._scales = scales
        self._dims = dims
        self.forget()

    def forget(self) -> None:
        """Begin again, with nothing known of the vehicle's speed."""
        self._usual_ways = np.zeros((len(LAGS), self._dims))
        self._usual_flow = np.zeros(self._dims)
        self._usual_velocity = np.zeros(self._dims)
        self._stopped: Fix | None = None
        self._missed = np.zeros((len(LAGS), self._dims))
        self._restart()

    def check(self, segment: Segment, pushed: Array, noise: float) -> str:
        """Take a segment, and how far each hull was `pushed` in it. Return any sign that the vehicle is aground."""
        has_stalled = self._has_stalled(segment, pushed, noise)
        if self._is_stationary(segment, pushed, noise) or has_stalled:
            return "the vehicle stands still though it is driven: it is aground or held, or its position stuck"
        return ""

    def _is_stationary(self, segment: Segment, pushed: Array, noise: float) -> bool:
        """An error in the forecast may stall the vehicle, but would hardly hold it so exactly for so long."""
        scales, end = self._scales, segment.end
        self._missed += pushed + segment.run.drifted
        if self._stopped is None or math.dist(end.position, self._stopped.position) > scales.tolerance / 10 + 6 * noise:
            self._stopped, self._missed = end, np.zeros_like(self._missed)
        seconds = end.time - self._stopped.time
        least = scales.tolerance / 2 + 10 * noise + UNFORECAST * scales.top_speed * seconds
        return seconds > scales.lag and bool(np.linalg.norm(self._missed, axis=1).min() > least)

    def _has_stalled(self, segment: Segment, pushed: Array, noise: float) -> bool:
        scales = self._scales
        self._seconds += segment.seconds
        self._pushed += pushed
        self._drifted += segment.run.drifted
        self._moved += segment.end.position - segment.start.position
        more_way = self._pushed - self._seconds * self._usual_ways
        more_flow = self._drifted - self._seconds * self._usual_flow
        expected = np.linalg.norm(self._seconds * self._usual_velocity + more_way + more_flow, axis=1)
        # What the commands and the forecast give by themselves must say so too.
        expected = np.minimum(expected, np.linalg.norm(self._pushed + self._drifted, axis=1))
        errors = WAY_ERROR * np.linalg.norm(more_way, axis=1) + FLOW_ERROR * math.hypot(*more_flow)
        least = float((expected - errors).min()) - UNFORECAST * scales.top_speed * self._seconds
        made, asked = math.hypot(*self._moved), float(expected.min())
        if made > STILL * asked + 4 * noise or least <= 0:
            share = -math.expm1(-self._seconds / scales.lag) / self._seconds
            self._usual_ways += share * more_way
            self._usual_flow += share * more_flow
            self._usual_velocity += share * (self._moved - self._seconds * self._usual_velocity)
            self._restart()
        return self._seconds > scales.lag / 2 and least - made > scales.tolerance / 2 + 5 * noise

    def _restart(self) -> None:
        self._seconds = 0.0
        self._pushed = np.zeros((len(LAGS), self._dims))
        self._drifted = np.zeros(self._dims)
        self._moved = np.zeros(self._dims)
