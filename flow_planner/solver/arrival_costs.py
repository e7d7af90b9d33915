"""What the rest of a mission costs, by the time at which a leg ends. It is that leg's terminal cost."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.legs import Destination
from flow_planner.numerics.grid.lattice import times_of
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.weights import CROSSINGS, weighted_cost
from flow_planner.policy.holding import Hold, hold, sampled_flow
from flow_planner.policy.policy import Policy, problem_of
from flow_planner.policy.voyage import leaving_time

# Arriving at a time that leads nowhere costs this many times as much as full thrust until the next that does.
PENALTY = 2.0


class Stays(NamedTuple):
    """For an arrival at each of `times`: when the stay ends, its energy, and any reason why it cannot be made."""

    times: Array
    leavings: Array
    energies: Array
    faults: Sequence[str]

    @classmethod
    def at(cls, problem: Problem, stop: Destination, times: Array) -> "Stays":
        """Price the stay at a leg's stop. The wait for its `after` is left to the pace, and only has to be possible."""
        is_aperiodic = problem.layout.times is not None  # Otherwise one table serves for every cycle.
        leavings = np.array([leaving_time(stop, time) if is_aperiodic else time + stop.stay for time in times])

        def held(begin: float, end: float) -> Hold:
            return hold(problem, problem.station, begin, end, partial(sampled_flow, problem))

        stays = [held(leaving - stop.stay, leaving) for leaving in leavings]
        faults = [stay.fault or held(time, stay.times[0]).fault for time, stay in zip(times, stays, strict=True)]
        return cls(times, leavings, np.array([stay.energy for stay in stays]), faults)


def phase_times(problem: Problem) -> Array:
    """Return the time of each of a problem's phases."""
    return times_of(problem.world.grid.time_grid)


def onward_costs(policy: Policy, position: Array) -> Array:
    """Return the weighted cost of a leg and those after it, leaving from a position at each of the leg's phases."""
    problem = problem_of(policy)
    departures = phase_times(problem)
    seconds, joules = np.array([policy.predict(position, time, quiet=True) for time in departures]).T
    is_routed = np.isfinite(seconds)
    costs = np.full(len(departures), math.inf)
    costs[is_routed] = weighted_cost(problem, policy.alpha, seconds[is_routed], joules[is_routed])
    if (later := problem.arrival_costs.get(policy.alpha)) is not None:
        costs[is_routed] += _between_phases(problem, later, (departures + seconds)[is_routed])
    return costs


def arrival_costs(problem: Problem, stays: Stays, onward: Policy, costs: Array) -> Array | None:
    """Return a leg's terminal cost at its phases, from the `costs` of the `onward` leg. None if no time leads on."""
    alpha = onward.alpha
    total = weighted_cost(problem, alpha, 0.0, stays.energies)
    total = total + _between_phases(problem_of(onward), costs, stays.leavings)
    leads_on = np.isfinite(total) & np.array([not fault for fault in stays.faults])
    if not leads_on.any():
        return None
    times = stays.times[leads_on]
    total = total[leads_on] - total[leads_on].min()
    if problem.layout.times is None and problem.scenario.period:
        times, total = np.append(times, times[0] + problem.scenario.period), np.append(total, total[0])
    # An infinite cost would be spread by interpolation over the times that do lead on.
    rate = PENALTY * weighted_cost(problem, alpha, 1.0, problem.scenario.power_curve.peak)
    never = total.max() + rate * CROSSINGS * float(problem.scenario.domain.size.max()) / problem.world.top_speed
    following = np.searchsorted(times, stays.times).clip(max=len(times) - 1)
    waits = times[following] - stays.times
    return np.where(waits >= 0, total[following] + rate * waits, never)


def _between_phases(problem: Problem, costs: Array, times: Array) -> Array:
    """Interpolate costs in time. Beside a phase with no route there is none."""
    period = problem.scenario.period if problem.layout.times is None and problem.layout.phases > 1 else None
    phases = phase_times(problem)
    is_lost = np.isinf(costs)
    finite = np.interp(times, phases, np.where(is_lost, 0.0, costs), period=period)
    return np.where(np.interp(times, phases, is_lost, period=period) > 0, math.inf, finite)
