"""Comparing the track with the commands, for a hull whose lag is not known."""

import math
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.command_history import Displacement
from flow_planner.onboard.estimation.outlier_gate import Fix
from flow_planner.onboard.hull import first_order_lag
from flow_planner.onboard.pose import rotated
from flow_planner.onboard.scales import FLOW_ERROR, UNFORECAST, WAY_ERROR, Scales

LAGS = np.array([0.0, 0.1, 0.25, 0.5, 1.0])  # Shares of the slowest response.


class Segment(NamedTuple):
    """The stretch between two accepted fixes, and the `run` that the commands should have made of it."""

    start: Fix
    end: Fix
    run: Displacement

    @property
    def seconds(self) -> float:
        """How long it took."""
        return self.end.time - self.start.time

    @property
    def mean_yaw(self) -> float:
        """The heading halfway."""
        return self.start.yaw + math.remainder(self.end.yaw - self.start.yaw, math.tau) / 2


class MotionCheck:
    """Sums of the last `scales.run` metres or so. The commands are followed through a hull of each of the `LAGS`."""

    def __init__(self, scales: Scales, dims: int, *, steers_by_bow: bool) -> None:
        self._scales = scales
        self._steers_by_bow = steers_by_bow
        self._ways = np.zeros((len(LAGS), dims))
        self._recent_move = np.zeros(dims)
        self._recent_seconds = 0.0
        self.forget()

    def forget(self) -> None:
        """Begin the sums again."""
        self._pushed, self._through_water = np.zeros_like(self._ways), np.zeros(self._ways.shape[1])
        self._leeway, self._seconds = np.zeros(len(LAGS)), 0.0

    def add(self, segment: Segment) -> Array:
        """Take the next segment, and return how far each hull went through the water in it."""
        seconds, moved, scales = segment.seconds, segment.end.position - segment.start.position, self._scales
        pushed, drifted = self._lagged(segment), math.hypot(*segment.run.drifted)
        unforecast = UNFORECAST * scales.top_speed * seconds
        kept = math.exp(-(math.hypot(*segment.run.pushed) + drifted + unforecast) / scales.run)
        self._pushed = kept * self._pushed + pushed
        self._through_water = kept * self._through_water + moved - segment.run.drifted
        self._leeway = kept * self._leeway + WAY_ERROR * _lengths(pushed) + FLOW_ERROR * drifted + unforecast
        self._seconds = kept * self._seconds + seconds
        kept = math.exp(-2 * seconds / scales.lag)
        self._recent_move = kept * self._recent_move + moved
        self._recent_seconds = kept * self._recent_seconds + seconds
        return pushed

    def velocity(self, noise: float) -> Array:
        """Return the velocity over the ground of late; zero if noise could account for it."""
        is_plain = math.hypot(*self._recent_move) > self._scales.tolerance / 10 + 4 * noise
        return self._recent_move / self._recent_seconds if is_plain else np.zeros_like(self._recent_move)

    def drift(self, noise: float) -> Array:
        """Return the velocity that no lag explains; zero if noise could account for it."""
        misses = self._through_water - self._pushed
        least = misses[np.argmin(_lengths(misses))]
        return least / self._seconds if math.hypot(*least) > self._slack(noise) else np.zeros_like(least)

    def mismatch(self, noise: float) -> str:
        """Return how the track contradicts the commands; nothing if a sound hull could have made it."""
        excess = _lengths(self._through_water - self._pushed) - self._leeway
        if excess.min() <= self._slack(noise):
            return ""
        asked, made = self._pushed[np.argmin(excess)], self._through_water
        asked_way, made_way = math.hypot(*asked), math.hypot(*made)
        if made_way < asked_way / 2:
            share = max(float(made @ asked), 0.0) / asked_way**2
            return (
                f"the vehicle makes {share:.0%} of its commanded way: it may be aground or held, or its position stuck"
            )
        if made_way < 1.5 * asked_way and (cosine := float(made @ asked) / (made_way * asked_way)) < math.cos(0.5):
            angle = math.degrees(math.acos(max(cosine, -1.0)))
            return (
                f"the track runs {angle:.0f} degrees off the commands: the heading, or the forecast flow, may be wrong"
            )
        speed = math.dist(made, asked) / self._seconds
        return (
            f"the track departs from the commands at {speed:.2g} m/s: the position, or the forecast flow, may be wrong"
        )

    def _slack(self, noise: float) -> float:
        return self._scales.tolerance / 2 + 5 * noise

    def _lagged(self, segment: Segment) -> Array:
        """Return how far each hull goes through the water. One that steers by its bow carries its way round a turn."""
        asked, lags = segment.run.pushed / segment.seconds, self._scales.lag * LAGS[:, None]
        if self._steers_by_bow:
            asked = rotated(asked, -segment.start.yaw - segment.run.turned / 2)
        ways, self._ways = first_order_lag(self._ways, asked, segment.seconds, lags)
        return (rotated(ways, segment.mean_yaw) if self._steers_by_bow else ways) * segment.seconds


def _lengths(rows: Array) -> Array:
    return np.sqrt((rows * rows).sum(axis=1))
