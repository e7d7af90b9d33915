"""The Pareto set of policies, and choosing a tradeoff from it."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError, NoRouteError, TradeoffError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import Moment
from flow_planner.model.places import show_place
from flow_planner.model.shown_units import Unit
from flow_planner.model.units import DURATION, ENERGY
from flow_planner.policy import between
from flow_planner.policy.departures import Departure, Timetable
from flow_planner.policy.file import read_policies, write_policies
from flow_planner.policy.incremental import Incremental
from flow_planner.policy.mission_policy import make_policy
from flow_planner.policy.policy import Forecast, Policy, load_controller
from flow_planner.policy.solution import Solved

# A deadline or budget is met with this share to spare where possible, since real voyages differ from predictions.
RESERVE = 0.01
# A weight at least this far from 0 and 1 is meant as a compromise.
COMPROMISE_MARGIN = 0.1
_TIME, _ENERGY = range(2)  # the columns of a table of forecasts


class _Start(NamedTuple):
    at: Any
    time: Moment
    leg: int


class PolicySet:
    """The Pareto set of one scenario: a sequence of `Policy`, from the fastest to the one that uses least energy.

    It is made by `solve` and `load_policies`. The policies' times and energies form the Pareto front.

    Attributes:
        scenario: The problem that was solved.
        alphas: Each policy's weight, in the same order.
        method: The solver's method.
        converged: False if the solver stopped at its limit on iterations.
        resolution: The grid's spacing in m; on a graded grid, the median.
        node_count: The number of grid nodes in space and time, over all the legs.
        order: The names of the scenario's stops, in the order of visiting.
        home: The `PolicySet` that leads to the scenario's home, or None if it has none.
    """

    def __init__(self, solved: Solved) -> None:
        self._solved = solved
        mission = solved.mission
        self._legs = mission.legs if mission else [solved]
        self.scenario = solved.scenario
        self.method = solved.scenario.solver.method
        self.converged = solved.converged
        self.resolution = solved.problem.layout.spacing
        self.node_count = sum(leg.problem.node_count for leg in self._legs)
        self.alphas = tuple(solution.alpha for solution in solved.solutions)
        self.order = tuple(each.name for each in mission.destinations[:-1]) if mission else ()
        self.home: PolicySet | None = PolicySet(solved.home) if solved.home else None
        self._policies = tuple(make_policy(solved, index) for index in range(len(self.alphas)))

    def __len__(self) -> int:
        return len(self._policies)

    def __iter__(self) -> Iterator[Policy]:
        return iter(self._policies)

    def __getitem__(self, index: int) -> Policy:
        return self._policies[index]

    def __repr__(self) -> str:
        return f"<PolicySet for {self.scenario.name}: {len(self)} policies by {self.method}>"

    def select(
        self,
        alpha: float | None = None,
        *,
        deadline: Moment | None = None,
        energy_budget: float | None = None,
        at: Any = None,
        time: Moment = 0.0,
        leg: int = 0,
        exact: bool = False,
        quiet: bool = False,
    ) -> Policy:
        """Choose a policy by exactly one of `alpha`, `deadline` and `energy_budget`.

        A deadline or budget is met with 1% to spare, if any policy can do that.

        Args:
            alpha: Minimise `alpha * time + (1 - alpha) * energy`, for a weight from 0 to 1.
            deadline: Use the least energy that arrives within this many seconds of `time`, or by this datetime.
            energy_budget: Take the least time that uses at most this energy, in J.
            at: The start position in m. By default a deadline or budget applies from the scenario's start, and a
                weight to the mean over the domain.
            time: When to leave: seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
            leg: In a mission, the leg on which the voyage begins. `at` is then by default the stop before it.
            exact: Allow a blend of two policies, which matches the weight or uses up the deadline or budget.
            quiet: Suppress the FlowPlannerWarning for a weight from 0.1 to 0.9 that gives an end of the front.

        Raises:
            InputError: Not exactly one request is given, a value is out of range, or a start is needed and missing.
            NoRouteError: No policy reaches the goal from the start.
            TradeoffError: No policy meets the deadline or budget.
        """
        _check_request(alpha, deadline, energy_budget)
        if alpha is not None:
            start = None if at is None and leg == 0 else self._start(at, time, leg)
            policy = self._for_weight(checks.number(alpha, "alpha", least=0, most=1), start, exact)
            if not quiet and (note := weight_warning(self, alpha, policy)):
                warnings.warn(note, FlowPlannerWarning, stacklevel=2)
            return policy
        if isinstance(deadline, datetime):
            deadline = max(self.scenario.seconds(deadline, "deadline") - self.scenario.seconds(time), 0.0)
        if deadline is not None:
            limit = checks.number(deadline, "deadline", DURATION, least=0)
            return self._within(_TIME, limit, self._start(at, time, leg), exact)
        limit = checks.number(energy_budget, "energy_budget", ENERGY, least=0)
        return self._within(_ENERGY, limit, self._start(at, time, leg), exact)

    def best_departure(
        self,
        at: Any = None,
        alpha: float | None = None,
        *,
        deadline: Moment | None = None,
        energy_budget: float | None = None,
        earliest: Moment = 0.0,
        latest: Moment | None = None,
        leg: int = 0,
    ) -> Departure:
        """Return the best time to leave and its policy, for exactly one of `alpha`, `deadline` and `energy_budget`.

        Costs count from leaving, so waiting beforehand is free.

        Args:
            at: The start position in m; by default, the scenario's.
            alpha: Minimise `alpha * time + (1 - alpha) * energy`, for a weight from 0 to 1.
            deadline: Use the least energy that arrives within this many seconds of leaving, or by this datetime.
            energy_budget: Take the least time that uses at most this energy, in J.
            earliest: The first time to consider: seconds on the scenario's clock, or a timezone-aware datetime.
            latest: The last. By default it is one period later, or the forecast's end; a route that ends after the
                forecast is then chosen only if all do.
            leg: In a mission, the leg on which the voyage begins. `at` is then by default the stop before it.

        Raises:
            InputError: The request or the window is invalid, or there is no start.
            NoRouteError: No time in the window has a route.
            TradeoffError: No time in the window meets the deadline or budget.
        """
        best = self.timetable(
            at, alpha, deadline=deadline, energy_budget=energy_budget, earliest=earliest, latest=latest, leg=leg
        ).best()
        if note := self.scenario.outlasting(best.time + best.forecast.time, best.time):
            warnings.warn(note, FlowPlannerWarning, stacklevel=2)
        return best

    def timetable(
        self,
        at: Any = None,
        alpha: float | None = None,
        *,
        deadline: Moment | None = None,
        energy_budget: float | None = None,
        earliest: Moment = 0.0,
        latest: Moment | None = None,
        leg: int = 0,
    ) -> Timetable:
        """Return the `times` that `best_departure` scans, and their `departures`.

        Args:
            at: The start position in m; by default, the scenario's.
            alpha: A weight from 0 to 1. Give exactly one of this, `deadline` and `energy_budget`.
            deadline: Seconds from leaving, or a timezone-aware datetime.
            energy_budget: In J.
            earliest: The first time to scan: seconds on the scenario's clock, or a timezone-aware datetime.
            latest: The last; by default one period later, or the forecast's end.
            leg: In a mission, the leg on which the voyage begins. `at` is then by default the stop before it.

        Raises:
            InputError: The request or the window is invalid, or there is no start.
        """
        _check_request(alpha, deadline, energy_budget)
        at = self._start(at, 0.0, leg).at

        def for_weight(weight: float, time: float) -> tuple[Policy, Forecast, float]:
            beside = [policy for policy in self if policy.alpha == weight] or self._policies
            costs = self._forecasts(_Start(at, time, leg), beside)
            weighted = _weighted(costs, weight)
            return beside[best := int(weighted.argmin())], Forecast(*costs[best].tolist()), float(weighted[best])

        def for_limit(time: float) -> tuple[Policy, Forecast, float]:
            policy = self.select(deadline=deadline, energy_budget=energy_budget, at=at, time=time, leg=leg, exact=True)
            forecast = _predict(policy, _Start(at, time, leg))
            return policy, forecast, forecast.time if deadline is None else forecast.energy

        self.warm_up()
        choose = for_limit if alpha is None else partial(for_weight, checks.number(alpha, "alpha", least=0, most=1))
        return Timetable(self._solved, choose, earliest, latest)

    def knee(self, at: Any = None, time: Moment = 0.0, *, leg: int = 0) -> Policy:
        """Return the balanced policy: the knee of the Pareto front, with time and energy each scaled to [0, 1].

        Args:
            at: The start position in m. By default, costs are the means over the domain.
            time: When to leave `at`: seconds on the scenario's clock, or a timezone-aware datetime if it has dates.
            leg: In a mission, the leg on which the voyage begins. `at` is then by default the stop before it.

        Raises:
            NoRouteError: No policy reaches the goal from `at`.
        """
        costs = self._solved.means if at is None and leg == 0 else self._forecasts(self._start(at, time, leg))
        routed = np.flatnonzero(np.isfinite(costs[:, _TIME]))
        scaled = (costs[routed] - costs[routed].min(axis=0)) / np.maximum(np.ptp(costs[routed], axis=0), 1e-300)
        # The knee lies farthest below the chord between the ends; on a straight front, take the middle.
        return self[int(routed[np.argmin(scaled.sum(axis=1) + 1e-3 * scaled.max(axis=1))])]

    def save(self, path: str | PathLike[str]) -> None:
        """Write a self-contained policy file. An existing file is replaced atomically.

        Args:
            path: The file to write, by convention ending in `.npz`.

        Raises:
            PolicyFileError: The file cannot be written.
        """
        write_policies(path, self._solved)

    def warm_up(self) -> None:
        """Compile or load the controller now, so that the first command does not have to."""
        load_controller(self[0])

    def _for_weight(self, alpha: float, start: _Start | None, exact: bool) -> Policy:
        if start is None and alpha in self.alphas:
            return self[self.alphas.index(alpha)]
        costs = self._solved.means if start is None else self._forecasts(start)
        weighted = _weighted(costs, alpha)
        best = self[int(np.argmin(weighted))]
        others = [policy for policy in self if (policy.alpha - alpha) * (best.alpha - alpha) < 0]
        if not (exact and others):
            return best
        partner = min(others, key=lambda policy: abs(policy.alpha - alpha))
        blend = between.for_weight(self._solved, best.index, partner.index, alpha)
        is_worse = start is not None and not np.dot(_predict(blend, start), [alpha, 1 - alpha]) <= weighted.min()
        return best if is_worse else blend

    def _within(self, column: int, limit: float, start: _Start, exact: bool) -> Policy:
        """Return the best policy whose time or energy, as `column` says, is within a limit."""
        costs = self._forecasts(start)
        least = float(costs[:, column].min())
        if least > limit:
            raise self._unmet(column, limit, least, start)
        limit = max(limit / (1 + RESERVE), least)
        policy = self[between.best_within(costs, column, limit)]

        def forecast(blend: Policy) -> Incremental[Forecast]:
            yield
            return _predict(blend, start)

        for found in between.up_to_limit(self._solved, start, costs, column, limit, forecast) if exact else ():
            policy = found[0] if found else policy
        return policy

    def _unmet(self, column: int, limit: float, least: float, start: _Start) -> TradeoffError:
        key, end = ("deadline", "fastest takes") if column == _TIME else ("energy_budget", "cheapest needs")
        unit = Unit("s", 1.0) if column == _TIME else self.scenario.units.for_energy(0.0)
        asked, best = (f"{cost / unit.size:.6g} {unit.name}" for cost in (limit, least))
        where = show_place(self.scenario.origin, start.at)
        return TradeoffError(f"no policy meets {key} {asked} from {where}: the {end} {best}", least)

    def _start(self, at: Any, time: Moment, leg: int) -> _Start:
        leg = checks.integer(leg, "leg", least=0, most=len(self.order))
        if at is None and leg:
            return _Start(self._legs[leg - 1].problem.station, time, leg)
        if at is None and self.scenario.start is None:
            raise InputError("is needed to say where the voyage begins, since the scenario has no start", "at")
        return _Start(self.scenario.start if at is None else at, time, leg)

    def _forecasts(self, start: _Start, among: Sequence[Policy] = ()) -> Array:
        policies = among or self._policies
        costs = np.array([_predict(policy, start) for policy in policies])
        if np.isinf(costs).all():
            policies[0].command(start.at, start.time, leg=start.leg)  # Raises, and says why.
            raise NoRouteError(f"there is no route to the goal from {show_place(self.scenario.origin, start.at)}")
        return costs


def weight_warning(policies: PolicySet, alpha: float, policy: Policy) -> str:
    """Return a warning if a mid-range weight selected an end of the front, and otherwise ""."""
    is_end = policy in (policies[0], policies[-1]) and len(policies) > 2
    if not (is_end and COMPROMISE_MARGIN <= alpha <= 1 - COMPROMISE_MARGIN and alpha != policy.alpha):
        return ""
    if (knee := policies.knee()) is policy:
        return ""
    end = "fastest" if policy is policies[0] else "slowest"
    near = checks.show_weight(knee.alpha)
    return (
        f"alpha {alpha:g} gives the {end} policy, since it weighs seconds against joules; "
        f"for a compromise use the preset balanced, which here is near alpha {near}"
    )


def _weighted(costs: Array, alpha: float) -> Array:
    """Return the weighted costs. Infinity is made finite first, since a weight of 0 would turn it into NaN."""
    return np.nan_to_num(costs, posinf=1e300) @ [alpha, 1 - alpha]


def _predict(policy: Policy, start: _Start) -> Forecast:
    return policy.predict(start.at, start.time, leg=start.leg, quiet=True)


def _check_request(*requests: Any) -> None:
    if sum(request is not None for request in requests) != 1:
        raise InputError("give exactly one of alpha, deadline and energy_budget")


def solved_of(policies: PolicySet) -> Solved:
    """Return a set's internal data. This is a function so that it stays out of the public class."""
    return policies._solved


def load_policies(path: str | PathLike[str]) -> PolicySet:
    """Read a policy file. It needs neither the scenario file nor its data.

    Args:
        path: A file written by `PolicySet.save`, `solve_batch` or the command line.

    Raises:
        PolicyFileError: The file is missing, damaged, of another kind, or from a newer release.
    """
    return PolicySet(read_policies(path))
