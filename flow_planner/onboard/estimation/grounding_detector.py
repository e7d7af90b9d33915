"""Noticing that the vehicle stands still over the ground while its commands should move it."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.motion_check import LAGS, Segment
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
        self._forget_usual()
        self._restart()

    def check(self, segment: Segment, pushed: Array, noise: float, *, is_holding: bool) -> str:
        """Take a segment, and how far each hull was `pushed` in it. Return any sign that the vehicle is aground."""
        scales = self._scales
        if is_holding:  # On station the commands make up for the whole error in the flow, and rightly move it nowhere.
            self._forget_usual()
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
        elif self._seconds > scales.lag / 2 and least - made > scales.tolerance / 2 + 5 * noise:
            words = f"the vehicle has moved {made:.1f} m in {self._seconds:.0f} s, and should have moved {asked:.1f} m"
            return f"{words}: it is aground or held, or its position stuck"
        return ""

    def _forget_usual(self) -> None:
        self._usual_ways = np.zeros((len(LAGS), self._dims))
        self._usual_flow = np.zeros(self._dims)
        self._usual_velocity = np.zeros(self._dims)

    def _restart(self) -> None:
        self._seconds = 0.0
        self._pushed = np.zeros((len(LAGS), self._dims))
        self._drifted = np.zeros(self._dims)
        self._moved = np.zeros(self._dims)
