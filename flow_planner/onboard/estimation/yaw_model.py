"""The hull's rate of turn, as it has been found to follow the commands."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.pivot_check import PivotCheck
from flow_planner.onboard.estimation.response_estimator import ResponseEstimator
from flow_planner.onboard.estimation.running_totals import RunningTotals
from flow_planner.onboard.hull import first_order_lag
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings

# Turning radii, in units of the one that is turned at top speed and `max_yaw_rate`.
RADII = np.array([0.2, 0.4, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0])
PIVOT_PRIOR = 0.8
# A hull is given way on once it is this likely to need it, and until it is this unlikely to.
NEEDS_WAY, PIVOTS = 0.8, 0.003
CORRECTION = 0.5  # In this share of a lag, the model's rate is corrected to the measured one.
MOST_NOISE = 0.1  # Radians.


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
        self.commands = RunningTotals(2, span)  # The yaw rate, and the speed through the water that went with it.
        self._rate = 0.0
        self._rate_error = 0.0  # By how much the hull has lately turned faster than the model.
        self.forget()

    @property
    def turn_radius(self) -> float:
        """The tightest turn in metres, as stated or as found; 0 for a hull that turns while stopped."""
        return max(self._stated_radius, self._learnt_radius)

    def forget(self) -> None:
        """Go back to the prior."""
        self.commands.span = self._span + 2 * self._scales.lag
        radius_prior = np.tile(1 / np.maximum(RADII, 1), 2)
        prior = np.append(PIVOT_PRIOR, (1 - PIVOT_PRIOR) * radius_prior / radius_prior.sum())
        self.estimator = ResponseEstimator(
            self._model_inputs, 1, prior, slowest=self._scales.lag, period=self._period, most_noise=MOST_NOISE
        )
        self._unit_radius = self._scales.top_speed / self._fastest_turn
        self._radii = RADII * self._unit_radius
        self._learnt_radius = 0.0
        self._pivot = PivotCheck(self._scales.lag)

    def advance(self, since: float, until: float, speed: float) -> float:
        """Move the model on at a speed through the water, and return its mean rate of turn meanwhile."""
        delay, lag, gain = self.estimator.response
        wanted = self._possible_turn(since - delay, until - delay, speed) / (until - since)
        mean, self._rate = first_order_lag(self._rate, wanted, until - since, lag)
        return float(gain * mean)

    def pending_turn(self, time: float, speed: float) -> float:
        """Return how much further the hull would turn if the commands were zero from `time` on."""
        delay, lag, gain = self.estimator.response
        modelled = gain * (self._possible_turn(time - delay, time, speed) + lag * self._rate)
        return float(modelled + (delay + lag) * self._rate_error)

    def learn(self, start: float, end: float, swing: float, modelled: float) -> None:
        """Take the change in heading between two times, give or take whole circles, and the change in the model's."""
        asked, way = self.commands.between(start, end)
        # Between sparse headings the hull may turn more than half a circle.
        turned = modelled + math.remainder(swing - modelled, math.tau)
        error = (turned - modelled) / (end - start)
        self._rate_error = first_order_lag(self._rate_error, error, end - start, CORRECTION * self._scales.lag)[1]
        self.estimator.learn(start, end, np.array([turned]))
        is_on_the_spot = way < abs(asked) * self._unit_radius / 2 and not self.turn_radius
        if is_on_the_spot and not self.estimator.is_reversed:
            self._pivot.add(end - start, asked, turned)
        else:
            self._pivot.restart()
        self._learnt_radius = self._estimate_radius()

    def rest(self) -> None:
        """Note that the motors are stopped, so that what the hull did under them no longer counts."""
        self._rate_error = 0.0
        self._pivot.restart()

    def _estimate_radius(self) -> float:
        estimator = self.estimator
        chances = estimator.limit_probabilities[1:].reshape(2, -1).sum(axis=0)
        is_likely = estimator.is_unresponsive or chances.sum() > (PIVOTS if self._learnt_radius else NEEDS_WAY)
        if not (is_likely or self._pivot.has_failed):
            return 0.0
        if not estimator.has_responded:  # A hull that has yet to turn at all may be disarmed, and not wide.
            return self._stated_radius or self._unit_radius
        return math.exp(chances @ np.log(self._radii) / chances.sum())

    def _possible_turn(self, since: float, until: float, speed: float) -> float:
        turn, radius = float(self.commands.between(since, until)[0]), self.turn_radius
        return math.copysign(min(abs(turn), (until - since) * speed / radius), turn) if radius else turn

    def _model_inputs(self, times: Array) -> Array:
        means = self.commands.means(times)
        wanted = means[:, :, :1]
        most = means[:, :1, 1:] / self._radii  # The speed is not delayed.
        clipped = np.minimum(np.maximum(wanted, -most), most)
        scaled = wanted * np.minimum(most / self._fastest_turn, 1.0)
        return np.concatenate([wanted, clipped, scaled], axis=2)[..., None]
