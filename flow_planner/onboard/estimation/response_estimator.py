"""Multiple-model estimation of how one channel of a hull, its surge or its yaw, responds to commands.

Each model is a delay, a limit, a first-order lag and a gain. All are driven by the commands that were sent, and each
is weighted by how well it explains what was measured. docs/developer/onboard.md gives the method.
"""

import math
from collections.abc import Callable

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.hull import Response, first_order_lag

# Times are shares of the slowest response that is allowed for.
DELAYS = np.array([0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6])
LAGS = np.array([0.0, 0.02, 0.04, 0.07, 0.12, 0.2, 0.3, 0.45, 0.7, 1.0])
TYPICAL_DELAY = 0.1
STEP, WINDOW, NOISE_MEMORY = 0.02, 0.4, 2.0
INDEPENDENT_AFTER = 0.05  # Errors that are closer in time than this count as one.
# The first is a reversed sensor or actuator, and the second a hull that is held or not listening.
GAINS = np.array([-1.0, 0.0, 0.5, 0.75, 1.0, 1.3])
GAIN_PRIOR = np.array([0.001, 0.02, 0.05, 0.1, 0.75, 0.08])
REVERSED, UNRESPONSIVE, SOUND = 0, 1, slice(2, None)
CERTAIN = 0.99
BEST_FIT = 0.05  # No model is expected to fit better than this share of the motion.
# No model falls further behind than this in log likelihood, so that a hull that changes is learnt anew.
MOST_EVIDENCE = 20.0


class ResponseEstimator:
    """Keeps the estimated `response` and `limit_probabilities`.

    `is_reversed`, `is_unresponsive` and `has_responded` are each true only when they are all but certain.

    `commands` takes `n + 1` rows of times, with a column for each delay. It returns the mean command from each row to
    the next under each limit, in the shape (n, delays, limits, dims). Commands are `period` seconds apart.
    Errors above `most_noise` are never put down to noise.
    """

    def __init__(
        self,
        commands: Callable[[Array], Array],
        dims: int,
        limit_prior: Array,
        *,
        slowest: float,
        period: float,
        most_noise: float,
    ) -> None:
        self._commands = commands
        self._slowest = slowest
        self._step = max(STEP * slowest, period)
        self._most_noise = most_noise
        self._delays = slowest * DELAYS
        self._lags = slowest * LAGS
        delay_prior, lag_prior = np.exp(-DELAYS / TYPICAL_DELAY), np.ones(len(LAGS))
        self._prior = np.einsum("g,d,m,l->gdml", GAIN_PRIOR, delay_prior, limit_prior, lag_prior)
        self._rates = np.zeros((*self._prior.shape[1:], dims))
        self._simulated_to = self._measured_to = -math.inf
        self._unused_change = np.zeros(dims)
        self._modelled = _HighPass()
        self._measured = _HighPass()
        self._log_likelihood = np.zeros(self._prior.shape)
        self._mean_square_error = np.zeros(self._prior.shape)
        self._averaged_for = 0.0
        self._estimate()

    def forget_limits(self) -> None:
        """Go back to the prior for the limits alone."""
        self._log_likelihood[:] = self._log_likelihood.max(axis=2, keepdims=True)
        self._estimate()

    def learn(self, start: float, end: float, change: Array, *, is_informative: bool = True) -> None:
        """Take the `change` that was measured between two times. Unless it `is_informative`, it weights no model."""
        if start != self._measured_to:
            self._simulate(max(self._simulated_to, start - self._slowest), start)
            self._modelled, self._measured = _HighPass(), _HighPass()
            self._unused_change = np.zeros_like(change)
        self._measured_to, self._unused_change = end, self._unused_change + change
        if (seconds := end - self._simulated_to) < 0.99 * STEP * self._slowest:
            return
        kept = math.exp(-seconds / (WINDOW * self._slowest))
        modelled = self._modelled.filter(self._simulate(self._simulated_to, end), kept)
        measured = self._measured.filter(self._unused_change, kept)
        if is_informative:
            self._weigh(modelled, measured, seconds)
        self._unused_change = np.zeros_like(change)

    def _simulate(self, start: float, end: float) -> Array:
        """Advance every model, and return the integral of its rate."""
        change, self._simulated_to = np.zeros_like(self._rates), end
        if end > start:
            count = min(max(round((end - start) / self._step), 1), round(1 / STEP))
            seconds = (end - start) / count
            for wanted in self._commands(start + seconds * np.arange(count + 1)[:, None] - self._delays):
                mean, self._rates = first_order_lag(self._rates, wanted[:, :, None], seconds, self._lags[:, None])
                change += mean * seconds
        return change

    def _weigh(self, modelled: Array, measured: Array, seconds: float) -> None:
        gains, motion = GAINS[:, None, None, None], (modelled * modelled).sum(axis=-1)
        errors = np.abs(gains * (gains * motion - 2 * (modelled @ measured)) + measured @ measured)
        self._averaged_for = min(self._averaged_for + seconds, max(NOISE_MEMORY * self._slowest, seconds))
        self._mean_square_error += (errors - self._mean_square_error) * (seconds / self._averaged_for)
        noise = min(math.sqrt(abs(self._mean_square_error.min())), self._most_noise)
        # Commands that only answer noise are correlated with it, and would teach a wrong model.
        if (signal := math.sqrt(motion.max())) <= 3 * noise + 1e-3 * self._most_noise:
            return
        # Student's t, so that no single outlier can rule a model out.
        surprise = np.log1p(errors / (2 * noise**2 + (BEST_FIT * signal) ** 2))
        evidence = self._log_likelihood - min(seconds / (INDEPENDENT_AFTER * self._slowest), 2.0) * surprise
        # The limits show only when way is short, so their order must outlast whatever happens to the rest.
        of_dynamics = evidence.max(axis=2, keepdims=True)
        of_limits = np.maximum(evidence - of_dynamics, -MOST_EVIDENCE)
        if self.is_unresponsive:  # The slowest models fit that least badly, which is no reason to believe them.
            of_dynamics[SOUND] = of_dynamics[SOUND].max()
        self._log_likelihood = of_limits + np.maximum(of_dynamics - of_dynamics.max(), -MOST_EVIDENCE)
        self._estimate()

    def _estimate(self) -> None:
        posterior = self._prior * np.exp(self._log_likelihood)
        by_gain, sound = posterior.sum(axis=(1, 2, 3)), posterior[SOUND].sum(axis=0)
        self.is_reversed = bool(by_gain[REVERSED] > CERTAIN * by_gain.sum())
        self.has_responded = bool(by_gain[UNRESPONSIVE] < (1 - CERTAIN) * by_gain.sum())
        self.is_unresponsive = bool(by_gain[UNRESPONSIVE] > CERTAIN * by_gain.sum())
        by_limit = (sound + posterior[REVERSED]).sum(axis=(0, 2))
        self.limit_probabilities = by_limit / by_limit.sum()
        sound /= sound.sum()
        self.response = Response(
            float(sound.sum(axis=(1, 2)) @ self._delays),
            float(sound.sum(axis=(0, 1)) @ self._lags),
            float(by_gain[SOUND] @ GAINS[SOUND] / by_gain[SOUND].sum()),
        )


class _HighPass:
    """A second-order high-pass filter, fed with increments. It removes an offset and a steady drift."""

    def __init__(self) -> None:
        self._first = self._second = np.zeros(1)

    def filter(self, change: Array, kept: float) -> Array:
        first = kept * self._first + change
        self._second = kept * self._second + first - self._first
        self._first = first
        return self._second
