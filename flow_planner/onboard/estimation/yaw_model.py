"""The hull's rate of turn, as it has been found to follow the commands."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.excitation import Excitation
from flow_planner.onboard.estimation.pivot_check import PivotCheck
from flow_planner.onboard.estimation.response_estimator import ResponseEstimator
from flow_planner.onboard.estimation.running_totals import RunningTotals
from flow_planner.onboard.hull import first_order_lag
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings

# Turning radii, in units of the one that is turned at top speed and `max_yaw_rate`.
RADII = np.array([0.2, 0.4, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0])
PIVOT_PRIOR = 0.8
PIVOTS = 0.003  # Way is taken off again if the hull is this unlikely to need it, unless that has proved wrong before.
RADIUS_QUANTILE = 0.8
OFF_COURSE = math.pi / 4  # From here on, a differential drive gives up most of its thrust in order to turn.
# The model's rate is corrected to the measured one in two response times, within these shares of a lag.
# Late headings correct it more slowly, or the correction would ring.
CORRECTION = 0.2, 0.5
# Of the swing that a hull would make by itself. From a half up, the loop's damping ratio is over 0.7 at any gain.
CHECKED_SWING = 0.6
MOST_YAW_NOISE = 0.1  # Radians.


class YawModel:
    """Learns the response, and whether the hull turns only with way on.

    The first of the estimator's limits is none. The rest are radii twice over: for a helm that gives the commanded
    rate until it is hard over, and for one whose every rate falls with the speed.
    """

    def __init__(self, scales: Scales, settings: PlannerSettings, span: float) -> None:
        self._scales = scales
        self._period = 1 / settings.rate
        self._span = span
        self._fastest_turn = settings.max_yaw_rate
        self._stated_radius = settings.stated_turn_radius
        # Each row is the yaw rate, the speed through the water, whether the hull was far off course, and whether its
        # swing was informative.
        self._commands = RunningTotals(4, span)
        self._excitation = Excitation(scales)
        self._pivot = PivotCheck()
        self._rate = 0.0
        self._rate_error = 0.0  # By how much the hull has lately turned faster than the model.
        self.forget()
        self.forget_pivots()

    @property
    def turn_radius(self) -> float:
        """The tightest turn in metres, as stated or as found; 0 for a hull that turns while stopped."""
        return self._stated_radius or self._learnt_radius

    def forget(self) -> None:
        """Go back to the prior for the response."""
        self._commands.span = self._span + 2 * self._scales.lag
        radius_prior = np.tile(1 / np.maximum(RADII, 1), 2)
        prior = np.append(PIVOT_PRIOR, (1 - PIVOT_PRIOR) * radius_prior / radius_prior.sum())
        self.estimator = ResponseEstimator(
            self._model_inputs, 1, prior, slowest=self._scales.lag, period=self._period, most_noise=MOST_YAW_NOISE
        )
        self._unit_radius = self._scales.top_speed / self._fastest_turn
        self._radii = RADII * self._unit_radius

    def forget_pivots(self) -> None:
        """Let the hull try again to turn on the spot."""
        self._learnt_radius = 0.0
        self._failed_pivots = 0

    def record(self, time: float, yaw_rate: float, speed: float, bearing: float | None, yaw: float) -> None:
        """Note a command that holds from `time`, the way that goes with it, and the wanted and the present heading."""
        is_off_course = bearing is not None and abs(math.remainder(bearing - yaw, math.tau)) > OFF_COURSE
        self._excitation.record(time, bearing, yaw)
        self._commands.record(time, np.array([yaw_rate, speed, is_off_course, self._excitation.is_informative]))

    def advance(self, since: float, until: float, speed: float) -> float:
        """Move the model on at a speed through the water, and return its mean rate of turn meanwhile."""
        delay, lag, gain = self.estimator.response
        wanted = self._possible_turn(since - delay, until - delay, speed) / (until - since)
        mean, self._rate = first_order_lag(self._rate, wanted, until - since, lag)
        return float(gain * mean)

    def pending_turn(self, time: float, speed: float) -> float:
        """Return how much further the hull will turn, if the heading loop checks its swing from `time` on."""
        delay, lag, gain = self.estimator.response
        in_transit = gain * self._possible_turn(time - delay, time, speed) + delay * self._rate_error
        return float(in_transit + CHECKED_SWING * lag * (gain * self._rate + self._rate_error))

    def learn(self, start: float, end: float, swing: float, modelled: float, age: float) -> None:
        """Take the change in heading between two times, give or take whole circles, and the change in the model's.

        The first of those headings was `age` seconds old when the second came.
        """
        asked, _, off_course, informative = self._commands.between(start, end)
        # Between sparse headings the hull may turn more than half a circle.
        turned = modelled + math.remainder(swing - modelled, math.tau)
        error = (turned - modelled) / (end - start)
        shortest, longest = (share * self._scales.lag for share in CORRECTION)
        settling = min(max(2 * self.estimator.response.time, shortest), longest)
        self._rate_error = first_order_lag(self._rate_error, error, end - start, settling + 2 * age)[1]
        estimator = self.estimator
        estimator.learn(start, end, np.array([turned]), is_informative=informative > 0)
        patience = self._scales.lag / 2 + estimator.response.delay * estimator.has_responded
        is_off_course = off_course >= (end - start) / 2
        if self.turn_radius or not is_off_course:
            self._pivot.restart()
        # Reversed steering must not be given way on. Sternway mimics it for a moment, so the verdict only waits.
        elif self._pivot.has_failed(end - start, asked, turned, math.inf if estimator.is_reversed else patience):
            self._failed_pivots += 1
            self._learnt_radius = self._unit_radius
            estimator.forget_limits()
        if self._learnt_radius:
            self._learnt_radius = self._estimate_radius(is_off_course=is_off_course)

    def rest(self) -> None:
        """Note that the motors are stopped, so that what the hull did under them no longer counts."""
        self._rate_error = 0.0
        self._pivot.restart()

    def _estimate_radius(self, *, is_off_course: bool) -> float:
        estimator = self.estimator
        chances = estimator.limit_probabilities[1:].reshape(2, -1).sum(axis=0)
        if not estimator.has_responded:  # A hull that has yet to turn at all may be disarmed, and not wide.
            return self._unit_radius
        # A hull that gathers way sooner than its model seems to turn without any. So the failed turn is finished first.
        if chances.sum() < PIVOTS and self._failed_pivots < 2 and not is_off_course:
            return 0.0
        # Any radius under the tightest turn so far fits as well, so the mean would promise too much.
        widest = np.interp(RADIUS_QUANTILE, np.cumsum(chances) / chances.sum(), self._radii)
        return float(widest) / estimator.response.gain

    def _possible_turn(self, since: float, until: float, speed: float) -> float:
        turn, radius = float(self._commands.between(since, until)[0]), self.turn_radius * self.estimator.response.gain
        return math.copysign(min(abs(turn), (until - since) * speed / radius), turn) if radius else turn

    def _model_inputs(self, times: Array) -> Array:
        means = self._commands.means(times)
        wanted = means[:, :, :1]
        most = means[:, :1, 1:2] / self._radii  # The speed is not delayed.
        clipped = np.minimum(np.maximum(wanted, -most), most)
        scaled = wanted * np.minimum(most / self._fastest_turn, 1.0)
        return np.concatenate([wanted, clipped, scaled], axis=2)[..., None]
