"""The integral of a signal that is held from one command to the next."""

import bisect

import numpy as np

from flow_planner.model.checks import Array


class RunningTotals:
    """Keeps at least the last `span` seconds, so that any stretch costs the same to look up."""

    def __init__(self, size: int, span: float) -> None:
        self.span = span
        self._times = [0.0]
        self._totals = [np.zeros(size)]
        self._values = [np.zeros(size)]

    def record(self, time: float, value: Array) -> None:
        """Note a value that holds from `time`."""
        total = self.at(time)
        if time == self._times[-1]:
            del self._times[-1], self._totals[-1], self._values[-1]
        self._times.append(time)
        self._totals.append(total)
        self._values.append(value)
        if self._times[0] < time - 2 * self.span:
            old = max(bisect.bisect(self._times, time - self.span) - 1, 1)
            del self._times[:old], self._totals[:old], self._values[:old]

    def at(self, time: float) -> Array:
        """Return the integral up to a time."""
        if (index := bisect.bisect(self._times, time) - 1) < 0:
            return self._totals[0]
        return self._totals[index] + (time - self._times[index]) * self._values[index]

    def between(self, since: float, until: float) -> Array:
        """Return the integral between two times."""
        return self.at(until) - self.at(since)

    def means(self, times: Array) -> Array:
        """Return the mean between each row of times and the next, with the signal's size as a last axis."""
        totals = np.array([[self.at(time) for time in row] for row in times.tolist()])
        return (totals[1:] - totals[:-1]) / (times[1:] - times[:-1])[..., None]
