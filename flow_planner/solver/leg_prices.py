"""The time and energy of every leg that an order could have. One solve for a stop prices the legs from all others."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.legs import Destination
from flow_planner.policy.policy import Policy, problem_of
from flow_planner.solver.arrival_costs import Stays
from flow_planner.solver.work import Work

MAX_TIMES = 48
# Legs are priced for as long as a mission takes whose legs are this many times the mean.
HORIZON_FACTOR = 1.5
SECONDS, JOULES, FAILURES = range(3)


class LegPrices(NamedTuple):
    """Legs, each sailed for its own sake, at times that are `interval` apart. They repeat if there is a `period`.

    `legs` has `SECONDS`, `JOULES` and `FAILURES`, by weight, origin, destination and time of leaving. The destinations
    are the stops and then the goal; the origins are the stops and then the start. `stays` has the watts of holding
    station and the failures to, by destination and time of arrival. The weights are the `alphas`, the fastest first.
    """

    alphas: Sequence[float]
    destinations: Sequence[Destination]
    legs: Array
    stays: Array
    interval: float
    period: float | None

    def at(self, table: Array, rows: Any, times: Array) -> Array:
        """Interpolate in time, in a table whose last axes are a row, a time and a column."""
        count = table.shape[-2]
        if count == 1:
            return table.reshape(-1, table.shape[-1])[rows].T
        places = np.minimum((times % self.period if self.period else times) / self.interval, count - 1 - 1e-9)
        before = places.astype(np.int64)
        flat = table.reshape(-1, table.shape[-1])
        first = rows * count + before
        return (flat[first] + (places - before)[:, None] * (flat[first + 1] - flat[first])).T


def price_legs(
    start: Array, destinations: Sequence[Destination], policies: Sequence[Sequence[Policy]], work: Work
) -> LegPrices:
    """Simulate all the legs. `policies` has those of some weights for each destination."""
    problems = [problem_of(own[0]) for own in policies]
    origins = [*(problem.station for problem in problems[:-1]), start]

    def priced(times: Array) -> Array:
        def to_destination(own: Sequence[Policy]) -> list[Any]:
            return [[[policy.predict(at, time, quiet=True) for time in times] for at in origins] for policy in own]

        return np.array(work.map(to_destination, policies)).transpose(1, 2, 0, 3, 4)

    costs = priced(np.zeros(1))
    times = np.zeros(1)
    problem = problems[-1]
    period = problem.scenario.period if problem.layout.times is None else None
    if problem.layout.phases > 1:
        span = period or min(problem.layout.times[-1], _horizon(costs[-1, ..., SECONDS], destinations))
        steps = min(math.ceil(span / problem.world.grid.time_grid.interval), MAX_TIMES)
        times = np.linspace(0, span, steps + 1)
        costs = np.concatenate([costs, priced(times[1:])], axis=3)
    # A leg with no route counts as a failure, and otherwise as the dearest that has one.
    is_lost = np.isinf(costs)
    dearest = np.max(costs, axis=(1, 2, 3), keepdims=True, where=~is_lost, initial=1.0)
    legs = np.concatenate([np.where(is_lost, dearest, costs), is_lost[..., :1]], axis=-1)
    stays = np.array([_stay_prices(own[0], each, times) for own, each in zip(policies, destinations, strict=True)])
    interval = float(times[-1]) / max(len(times) - 1, 1)
    return LegPrices([policy.alpha for policy in policies[0]], destinations, legs, stays, interval, period)


def _horizon(seconds: Array, destinations: Sequence[Destination]) -> float:
    leg = (
        HORIZON_FACTOR * float(np.mean(seconds, where=np.isfinite(seconds))) if np.isfinite(seconds).any() else math.inf
    )
    return max(0.0, *(each.after for each in destinations)) + sum(leg + each.stay for each in destinations) + 1.0


def _stay_prices(policy: Policy, destination: Destination, times: Array) -> Array:
    seconds = destination.stay or 1.0  # With no stay, the watts are those of any wait.
    stays = Stays.at(problem_of(policy), destination._replace(stay=seconds, after=-math.inf), times)
    return np.column_stack([stays.energies / seconds, [bool(fault and destination.stay) for fault in stays.faults]])
