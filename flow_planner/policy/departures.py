"""Choosing when to leave. Costs count from leaving, since waiting beforehand is free."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flow_planner.errors import InputError, NoRouteError, TradeoffError
from flow_planner.model.checks import Array
from flow_planner.model.dates import CLOCK_STEPS, Moment
from flow_planner.model.legs import destinations
from flow_planner.policy.policy import Forecast, Policy
from flow_planner.policy.solution import Solved

# The window is scanned at every other phase of the grid, within these counts.
MIN_TIMES, MAX_TIMES = 48, 600
# Then the best few local minima are each refined, by halving the spacing this often.
MINIMA, HALVINGS = 3, 6
# A later departure must save this share, so that the earliest of equals is chosen.
MIN_SAVING = 1e-3
THREADS = 4


@dataclass(frozen=True)
class Departure:
    """A time to leave, with its policy and predicted cost.

    Attributes:
        time: When to leave, in seconds on the scenario's clock.
        policy: The policy to follow.
        forecast: The predicted time and energy from leaving to arrival.
        date: `time` as a datetime in UTC, or None if the scenario has no dates.
        past_forecast: How many seconds of the voyage come after the end of the flow's forecast.
    """

    time: float
    policy: Policy
    forecast: Forecast
    date: datetime | None
    past_forecast: float


Chooser = Callable[[float], tuple[Policy, Forecast, float]]
"""Returns the policy for a time of leaving, its forecast and its cost, or raises NoRouteError or TradeoffError."""


class Timetable:
    """The departures across a window of time. Made by `PolicySet.timetable`.

    Attributes:
        times: The times that were scanned, in seconds on the scenario's clock.
    """

    def __init__(self, solved: Solved, choose: Chooser, earliest: Moment, latest: Moment | None) -> None:
        self._scenario = solved.scenario
        self._choose = choose
        self._tried: dict[float, tuple[Departure, float] | NoRouteError | TradeoffError] = {}
        # Past the forecast's end the flow is frozen, which can understate a cost. So by default such routes rank last.
        self._prefers_covered = latest is None
        self.times = _scanned_times(solved, earliest, latest)
        self._try(self.times)

    @property
    def departures(self) -> list[Departure | None]:
        """The `Departure` at each of `times`; None where there is no route, or none within the deadline or budget."""
        return [found[0] if isinstance(found := self._tried[time], tuple) else None for time in self.times]

    def best(self) -> Departure:
        """Return the departure of least cost, which may lie between two of `times`.

        Raises:
            NoRouteError: No time has a route.
            TradeoffError: No time meets the deadline or budget.
        """
        times = self.times.tolist()
        minima = [t for i, t in enumerate(times) if self._rank(t) <= min(map(self._rank, times[max(i - 1, 0) : i + 2]))]
        minima = sorted(minima, key=self._rank)[:MINIMA]
        step = float(np.diff(times).max(initial=0))
        for _ in range(HALVINGS):
            step /= 2
            around = np.clip(np.add.outer(minima, [0, -step, step]), times[0], times[-1])
            self._try(around)
            minima = [min(row, key=self._rank) for row in around.tolist()]
        tier, cost = min(map(self._rank, minima))
        if math.isinf(cost):
            raise self._error()
        equals = (found for time, found in self._tried.items() if self._rank(time) <= (tier, cost * (1 + MIN_SAVING)))
        return min((found[0] for found in equals if isinstance(found, tuple)), key=lambda departure: departure.time)

    def _try(self, times: Array) -> None:
        new = [time for time in np.unique(times).tolist() if time not in self._tried]
        with ThreadPoolExecutor(THREADS) as pool:
            self._tried |= zip(new, pool.map(self._leave_at, new), strict=True)

    def _leave_at(self, time: float) -> tuple[Departure, float] | NoRouteError | TradeoffError:
        try:
            policy, forecast, cost = self._choose(time)
        except (NoRouteError, TradeoffError) as error:
            return error
        past = self._scenario.past_forecast(time, forecast.time)
        return Departure(time, policy, forecast, self._scenario.date(time), past), cost

    def _rank(self, time: float) -> tuple[bool, float]:
        if not isinstance(found := self._tried[time], tuple):
            return True, math.inf
        return self._prefers_covered and found[0].past_forecast > 0, found[1]

    def _error(self) -> NoRouteError | TradeoffError:
        window = f"leaving from {self._scenario.show_time(self.times[0])} to {self._scenario.show_time(self.times[-1])}"
        if misses := [found for found in self._tried.values() if isinstance(found, TradeoffError)]:
            nearest = min(misses, key=lambda miss: miss.best)
            return TradeoffError(f"{window}, {nearest}", nearest.best)
        return NoRouteError(f"{window}, {self._tried[self.times[0]]}")


def _scanned_times(solved: Solved, earliest: Moment, latest: Moment | None) -> Array:
    scenario = solved.scenario
    first = scenario.seconds(earliest, "earliest")
    if scenario.runs_on:
        scenario.check_begun(first, "earliest")
        limits = (limit for each in destinations(scenario) for limit in (each.after, each.by) if math.isfinite(limit))
        repeating = max([first, scenario.schedule.last_change, *limits]) + (scenario.period or 0.0)
        usual = max(first, min((end for end in (scenario.duration, scenario.due) if end), default=repeating))
    else:
        usual = first + (scenario.period or 0.0)
    last = usual if latest is None else scenario.seconds(latest, "latest")
    if last < first:
        raise InputError(f"{scenario.show_time(last)} is before `earliest`, {scenario.show_time(first)}", "latest")
    # Any later departure is like one before it.
    last = min(last, max(usual, scenario.due or usual))
    if last == first:
        return np.array([first])
    interval = solved.problem.world.grid.time_grid.interval or math.inf
    count = int(np.clip((last - first) / (2 * interval), MIN_TIMES, MAX_TIMES))
    step = _round_step((last - first) / count)
    inner = np.arange(math.floor(first / step) + 1, math.ceil(last / step)) * step
    return np.unique([first, *inner[(inner > first + step / 4) & (inner < last - step / 4)], last])


def _round_step(most: float) -> float:
    """Return a step of at most this many seconds that reads well on a clock."""
    if most >= 86400:
        return most // 86400 * 86400
    return float(max((step for step in CLOCK_STEPS if step <= most), default=10.0 ** math.floor(math.log10(most))))
