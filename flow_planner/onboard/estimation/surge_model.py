"""The hull's velocity through the water, as it has been found to follow the commands."""

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.estimation.response_estimator import ResponseEstimator
from flow_planner.onboard.estimation.running_totals import RunningTotals
from flow_planner.onboard.hull import first_order_lag
from flow_planner.onboard.scales import Scales

MOST_TRACK_NOISE = 0.25  # Of the distance that is covered in a lag.


class SurgeModel:
    """Keeps the `way` that the commands so far should have given, before the gain. Any fixed axes will do."""

    def __init__(self, scales: Scales, period: float, span: float) -> None:
        self._scales = scales
        self._period = period
        self._span = span
        self.commands = RunningTotals(scales.scenario.dims, span)
        self.way = np.zeros(scales.scenario.dims)
        self.forget()

    def forget(self) -> None:
        """Go back to the prior."""
        lag = self._scales.lag
        most_noise = MOST_TRACK_NOISE * lag * self._scales.top_speed
        self.commands.span = self._span + 2 * lag
        self.estimator = ResponseEstimator(
            self._model_inputs, len(self.way), np.ones(1), slowest=lag, period=self._period, most_noise=most_noise
        )

    def advance(self, since: float, until: float) -> Array:
        """Move the model on, and return its mean velocity meanwhile."""
        delay, lag, gain = self.estimator.response
        wanted = self.commands.between(since - delay, until - delay) / (until - since)
        mean, self.way = first_order_lag(self.way, wanted, until - since, lag)
        return gain * mean

    def way_after_delay(self, time: float) -> Array:
        """Return the way once the commands that were sent before `time` have reached the hull."""
        delay, lag, _ = self.estimator.response
        if not time - delay < time:
            return self.way
        return first_order_lag(self.way, self.commands.between(time - delay, time) / delay, delay, lag)[1]

    def _model_inputs(self, times: Array) -> Array:
        return self.commands.means(times)[:, :, None]
