"""Learning, from the vehicle's own track, how the true flow differs from the forecast."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.estimation.motion_check import Segment

SCALE_SPREAD = 0.3  # How wrong the forecast's strength may be, as a standard deviation.
DRIFT_SPREAD = 0.05  # How large an unforecast current may be, in top speeds.
NOISE_MEMORY = 50  # Steps over which the pose noise is averaged.


class FlowError:
    """A Kalman filter for `true flow = scale * forecast + drift`.

    Its state is `[position, drift, scale]`. The position is dead-reckoned from the commands, so that noise in
    the poses averages out instead of being differentiated. The size of that noise is learnt too.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._dims = dims = scenario.dims
        self._top_speed = scenario.vehicle.top_speed(dims)
        size = float(np.linalg.norm(scenario.domain.size))
        self._state = np.append(np.zeros(2 * dims), 1.0)
        self._covariance = np.diag([0.0] * dims + [(DRIFT_SPREAD * self._top_speed) ** 2] * dims + [SCALE_SPREAD**2])
        # In one crossing of the domain, the errors wander by a third of their spread and the track by 0.2%.
        wander = self._covariance / 9 + np.diag([(0.002 * size) ** 2] * dims + [0.0] * (dims + 1))
        self._wander_rate = wander * self._top_speed / size
        self._least_noise = (1e-4 * size) ** 2
        self._noise = 0.0
        self._steps = 0
        self._reckoned_to = math.nan

    @property
    def scale(self) -> float:
        """The factor on the forecast flow."""
        return float(np.clip(self._state[-1], 0.0, 3.0))

    @property
    def drift(self) -> Array:
        """The velocity added to the scaled forecast, in m/s."""
        return self._state[self._dims : -1].copy()

    def follow(self, segment: Segment) -> None:
        """Take a segment that was sailed under command. One that does not join the last begins the reckoning again."""
        if segment.start.time != self._reckoned_to:
            self._restart(segment.start.position)
        position = segment.end.position
        seconds = segment.seconds
        self._reckoned_to = segment.end.time
        through_water, forecast = segment.run.pushed / seconds, segment.run.drifted / seconds
        surprise = position - segment.start.position - seconds * (through_water + self.scale * forecast + self.drift)
        jitter = float(surprise @ surprise) / (2 * self._dims)
        if self._steps >= 10 and jitter > 25 * self._noise + (seconds * self._top_speed) ** 2:
            # No current explains a jump like this. If such jumps go on, they are the noise.
            self._noise = 1.2 * max(self._noise, self._least_noise)
            return self._restart(position)
        self._steps += 1
        self._noise += (jitter - self._noise) / min(self._steps, NOISE_MEMORY)
        if self._steps < 10:
            return self._restart(position)
        self._predict(seconds, through_water, forecast)
        self._correct(position)

    def _restart(self, position: Array) -> None:
        dims = self._dims
        self._state[:dims] = position
        self._covariance[:dims] = self._covariance[:, :dims] = 0.0
        self._covariance[:dims, :dims] = (self._noise + self._least_noise) * np.eye(dims)

    def _predict(self, seconds: float, through_water: Array, forecast: Array) -> None:
        dims = self._dims
        transition = np.eye(len(self._state))
        transition[:dims, dims:] = seconds * np.column_stack([np.eye(dims), forecast])
        self._state = transition @ self._state
        self._state[:dims] += seconds * through_water
        self._covariance = transition @ self._covariance @ transition.T + seconds * self._wander_rate

    def _correct(self, position: Array) -> None:
        dims = self._dims
        spread = self._covariance[:dims, :dims] + (self._noise + self._least_noise) * np.eye(dims)
        gain = np.linalg.solve(spread, self._covariance[:dims]).T
        self._state = self._state + gain @ (position - self._state[:dims])
        self._covariance = self._covariance - gain @ spread @ gain.T
