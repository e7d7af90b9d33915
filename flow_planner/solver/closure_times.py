"""Adding the phases that closures need to those of the flow."""

import heapq
from itertools import pairwise

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.closure_table import CLOSES, OPENS, UNSAFE, ClosureTable
from flow_planner.numerics.scheme.problem import Problem

# Closures may add this share to the flow's phases, or bring a small grid up to this many nodes in all.
ADDED_SHARE, SMALL_GRID = 0.25, 400_000
# In a steady flow, where every phase is for them, it is this many.
STEADY_FLOW_NODES = 1_500_000
# Openings within this share of a step get a phase of their own, if they are over this share of all the cells'.
AT_ONCE, MAIN_OPENING = 1 / 8, 0.02
# Phases need be no closer than this share of a crossing at top speed. Those this share of that apart are one.
CLOSEST, SAME_TIME = 1 / 20, 0.02
# Values change quickly for as long before an opening or a closing as this many crossings at the cheapest cruise take.
CROSSINGS_AHEAD = 1.5


def with_closure_times(problem: Problem) -> Array:
    """Return the grid's times with one in every opening, however short, and more where they are of most use."""
    scenario = problem.scenario
    table = problem.world.closures
    given = problem.layout.times
    across = float(scenario.domain.size.max())
    closest = CLOSEST * across / problem.world.top_speed
    nodes = SMALL_GRID if scenario.varies else STEADY_FLOW_NODES
    most = max(round((1 + ADDED_SHARE) * len(given)), nodes // len(problem.points))
    changes = np.unique(table.spans[:, [CLOSES, OPENS]])
    changes = changes[(changes > 0) & (changes <= given[-1])]
    exact = changes
    spare = most - len(given)
    if len(changes) > spare / 2:
        exact = np.union1d(scenario.schedule.timetable, _main_openings(table, given)[: max(spare // 2, 1)])
    times = _joined(given, exact, SAME_TIME * closest)
    times = np.union1d(times, _missed_openings(table, times))
    if scenario.solver.phases or scenario.solver.time_step:
        return times
    return _refined(times, changes, most, closest, CROSSINGS_AHEAD * across / scenario.cruising_speed)


def _main_openings(table: ClosureTable, times: Array) -> Array:
    """Return the times at which many cells open at once, as a charted flat does, with the most first.

    Values that are interpolated across such a time make the open flat seem costly, and can trap a vehicle on it.
    """
    opens = np.sort(table.spans[table.spans[:, OPENS] < times[-1], OPENS])
    counts = np.unique(opens // (AT_ONCE * np.diff(times).max()), return_counts=True)[1]
    order = np.argsort(-counts, kind="stable")
    return opens[np.cumsum(counts) - 1][order][counts[order] > MAIN_OPENING * len(opens)]


def _joined(given: Array, exact: Array, tolerance: float) -> Array:
    """Return both sets of times, less any of the flow's that one of the `exact` ones can stand in for."""
    exact = exact[(exact > tolerance) & (exact < given[-1] - tolerance)]
    exact = exact[np.diff(exact, append=np.inf) > tolerance]
    bounds = np.concatenate([[-np.inf], exact, [np.inf]])
    after = np.searchsorted(bounds, given[1:-1])
    inner = given[1:-1]
    gaps = np.minimum(bounds[after] - inner, inner - bounds[after - 1])
    return np.unique(
        [given[0], *inner[gaps > np.minimum(np.diff(given)[1:], np.diff(given)[:-1]) / 4], *exact, given[-1]]
    )


def _missed_openings(table: ClosureTable, times: Array) -> list[float]:
    """Return the fewest times that, with the others, put one in the first half of every opening of every cell."""
    follows = np.ones(len(table.spans) + 1, bool)
    follows[table.firsts] = False
    later = np.flatnonzero(follows[:-1])
    opens = table.spans[later - 1, OPENS]
    halfway = (opens + table.spans[later, UNSAFE]) / 2
    is_missed = (np.searchsorted(times, opens) == np.searchsorted(times, halfway, "right")) & (opens < times[-1])
    opens = opens[is_missed]
    halfway = halfway[is_missed]
    added = []
    while len(opens):
        added.append(float(opens.max()))
        opens, halfway = opens[halfway < added[-1]], halfway[halfway < added[-1]]
    return added


def _refined(times: Array, changes: Array, most: int, closest: float, voyage: float) -> Array:
    """Halve the steps that blur the most: the long ones, and those shortly before something opens or closes."""

    def entry(start: float, end: float) -> tuple[float, float, float]:
        following = changes[np.searchsorted(changes, start, "right") :][:1]
        ahead = max(float(following.min(initial=np.inf)) - end, 0.0)
        is_useful = ahead < voyage and end - start > closest
        return -is_useful * (end - start) / np.sqrt(ahead + end - start), start, end

    steps = [entry(*step) for step in pairwise(times.tolist())]
    heapq.heapify(steps)
    while len(steps) + 1 < most and steps[0][0] < 0:
        _, start, end = heapq.heappop(steps)
        heapq.heappush(steps, entry(start, (start + end) / 2))
        heapq.heappush(steps, entry((start + end) / 2, end))
    return np.array([*sorted(start for _, start, _ in steps), times[-1]])
