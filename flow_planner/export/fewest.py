"""Choosing the fewest of the clear legs that keep to a flight's time and energy."""

import bisect
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.export.autopilots import WAYPOINT_DELAY, Autopilot
from flow_planner.export.candidates import Candidates
from flow_planner.export.closures import ClosedCells
from flow_planner.export.lines import distances_along
from flow_planner.export.pacing import WAITS_AFTER, WAITS_BEFORE, WAITS_THROUGHOUT, LegSpeeds, SpeedPlanner
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario

# With the start, these make 100 waypoints.
MAX_LEGS = 99
# Samples of the flow along the whole route: to compare legs, and to check those chosen.
ROUGH_SAMPLES, FINE_SAMPLES = 600, 4000
SAMPLES_A_DETAIL = 8
# A chain whose losses add up to this many times the allowance cannot make them up, and is not worth sailing.
MAX_LOSS_FACTOR = 3.0
REPAIRS = 6


class Allowance(NamedTuple):
    """The total time and energy that the legs aim for, and the most that they may take."""

    seconds: float
    energy: float
    least_seconds: float
    most_seconds: float
    most_energy: float

    def is_kept(self, paces: LegSpeeds) -> bool:
        """Return whether legs keep to it."""
        in_time = self.least_seconds <= paces.seconds.sum() <= self.most_seconds
        return bool(in_time and paces.energies.sum() <= self.most_energy)

    def used(self, delays: Any, extra_energies: Any) -> Any:
        """Return the share of it that losses take."""
        spare_time = max(self.most_seconds - self.seconds, 1e-3 * self.seconds)
        spare_energy = max(self.most_energy - self.energy, 1e-3 * self.energy, 1e-300)
        return np.abs(delays) / spare_time + np.maximum(extra_energies, 0) / spare_energy

    def used_by(self, paces: LegSpeeds, delay: float = 0.0) -> float:
        """Return the share of it that legs take, with any `delay` of the autopilot's."""
        return float(self.used(paces.seconds.sum() + delay - self.seconds, paces.energies.sum() - self.energy))


class Chain(NamedTuple):
    """Candidate legs, by index, that lead from the start to the goal, and how each is sailed."""

    legs: Any
    paces: LegSpeeds


def fewest_legs(
    scenario: Scenario,
    autopilot: Autopilot,
    graph: Candidates,
    departure: float,
    allowance: Allowance,
    closed: ClosedCells | None = None,
) -> Chain | None:
    """Return the shortest chain that keeps the allowance; or else the nearest to it, or None if none can be sailed.

    Legs are compared as if each began on the flight's schedule. A chain is then sailed from end to end, because
    a leg that begins late meets another flow.
    """
    if not len(graph.first):
        return None
    length = max(float(distances_along(graph.places.points)[-1]), 1e-3)
    rough = SpeedPlanner(
        scenario, autopilot, length / ROUGH_SAMPLES, graph.times[-1] / ROUGH_SAMPLES, is_thorough=False
    )
    metres = min([length / FINE_SAMPLES, *(term.detail / SAMPLES_A_DETAIL for term in scenario.flow)])
    fine = SpeedPlanner(scenario, autopilot, metres, graph.times[-1] / FINE_SAMPLES, is_thorough=True)
    legs, wait_modes, losses = _options(graph, rough, departure, allowance, closed)
    first = graph.first[legs]
    last = graph.last[legs]
    times = departure + graph.times
    least_losses = _least_losses(first, last, losses, len(times), MAX_LEGS)
    chains: list[Chain] = []

    @functools.cache
    def sail(option: int, leaving: float) -> LegSpeeds:
        line = graph.lines.take(legs[[option]])
        left = np.array([leaving])
        pace = fine.pace(line, left, times[last[[option]]], wait_modes[[option]])
        is_closed = closed is not None and closed.meets(pace.track(line, left), line.deviations)[0]
        return pace._replace(seconds=np.array([np.inf])) if is_closed else pace

    @functools.cache
    def suffices(count: int) -> bool:
        usable = losses.copy()
        table = least_losses[: count + 1]
        for _ in range(REPAIRS):
            if not (options := _best_chain(first, last, usable, table)):
                break
            paces = []
            now = departure
            for option in options:
                paces.append(sail(option, now))
                if math.isinf(now := now + float(paces[-1].seconds[0])):
                    usable[option] = np.inf
                    break
            else:
                chains.append(Chain(legs[options], LegSpeeds(*np.concatenate(paces, axis=1))))
                return allowance.is_kept(chains[-1].paces)
            table = _least_losses(first, last, usable, len(times), count)
        return False

    promising = np.flatnonzero(least_losses[:, -1] < MAX_LOSS_FACTOR)
    low = high = int(promising[0]) if len(promising) else MAX_LEGS
    while not suffices(high) and high < MAX_LEGS:
        low = high + 1
        high = min(high + 1 + high // 3, MAX_LEGS)
    if suffices(high):
        bisect.bisect_left(range(low, high), True, key=suffices)
        return min((chain for chain in chains if allowance.is_kept(chain.paces)), key=lambda chain: len(chain.legs))
    return min(chains, key=lambda chain: allowance.used_by(chain.paces), default=None)


def _options(
    graph: Candidates, planner: SpeedPlanner, departure: float, allowance: Allowance, closed: ClosedCells | None
) -> tuple[Any, Any, Array]:
    """Return each leg that can be sailed on schedule, with each way of waiting that suits it, and what that loses."""
    scheduled = graph.times[graph.last] - graph.times[graph.first]
    speeds = graph.lines.lengths / np.maximum(scheduled, 1e-300)
    least_speed = planner.autopilot.least_speed
    suited = {WAITS_AFTER: np.inf, WAITS_BEFORE: least_speed, WAITS_THROUGHOUT: 2 * least_speed}
    wait_modes, legs = np.nonzero([speeds <= suited[wait_mode] for wait_mode in sorted(suited)])
    is_after_arrival = (
        (graph.last[legs] == len(graph.times) - 1) & (wait_modes == WAITS_AFTER) & (speeds[legs] < least_speed)
    )
    wait_modes, legs = wait_modes[~is_after_arrival], legs[~is_after_arrival]
    first, last = graph.first[legs], graph.last[legs]
    paces = planner.pace(
        graph.lines.take(legs), departure + graph.times[first], departure + graph.times[last], wait_modes
    )
    extra_energies = paces.energies - (graph.energies[last] - graph.energies[first])
    losses = allowance.used(paces.seconds - scheduled[legs], extra_energies)
    if ramp := planner.autopilot.ramp:  # Every waypoint costs time, and a short leg also slows its neighbours.
        wanted = speeds[legs]
        reached = np.minimum(wanted, ramp.top_speeds(graph.lines.lengths[legs]))
        delays = WAYPOINT_DELAY + ramp.change_delay(wanted, reached) + ramp.change_delay(reached, wanted)
        losses += allowance.used(delays, 0)
    if closed is not None:  # The flight itself may graze a cell, so the shortest legs are left for the exact check.
        track = paces.track(graph.lines.take(legs), departure + graph.times[first])
        losses[closed.may_meet(track) & (last > first + 1)] = np.inf
    usable = np.flatnonzero(np.isfinite(losses))
    usable = usable[np.argsort(last[usable], kind="stable")]
    return legs[usable], wait_modes[usable], losses[usable]


def _least_losses(first: Any, last: Any, losses: Array, places: int, most_legs: int) -> Array:
    """Return the least loss with which so many legs reach each place, indexed [legs, place]. `last` ascends."""
    table = np.full((most_legs + 1, places), np.inf)
    table[0, 0] = 0.0
    reached, groups = np.unique(last, return_index=True)
    for count in range(most_legs if len(losses) else 0):
        table[count + 1, reached] = np.minimum.reduceat(table[count, first] + losses, groups)
    return table


def _best_chain(first: Any, last: Any, losses: Array, table: Array) -> list[int]:
    """Follow a table of least losses back from the goal."""
    chain = []
    place = table.shape[1] - 1
    for count in reversed(range(int(table[:, place].argmin()))):
        arriving = np.flatnonzero(last == place)
        chain.append(int(arriving[(table[count, first[arriving]] + losses[arriving]).argmin()]))
        place = first[chain[-1]]
    return chain[::-1]
