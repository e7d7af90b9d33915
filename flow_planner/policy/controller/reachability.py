"""A cache of the states from which the goal is known to be reachable, so that most commands need no rollout.

Interpolated values can suggest a route where there is none, but they rise sharply on the way into such a region.
So a rollout that arrives marks as reachable the states near its track whose cost to go is no higher than its own.
Each command marks its neighbours in turn, so a vehicle that keeps making progress stays within the cache.
"""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import (
    PHASES_AHEAD,
    Lattice,
    TimeGrid,
    coordinates,
    make_lattice,
    make_time_grid,
    phase_of,
)
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec

BLOCKS = {2: 96, 3: 24}
PHASES, MAX_PHASES = 16, 200  # in a period, and in an aperiodic problem
# Where the risk is higher, one rollout says little about the next.
MAX_RISK = 0.1


class ReachabilityCache(NamedTuple):
    """For each block of space and time, the highest value from which the goal is known to be reachable."""

    lattice: Lattice
    time_grid: TimeGrid
    levels: Any  # by phase, z, y and x


def empty_cache(scenario: Scenario, times: Array | None = None) -> ReachabilityCache:
    """Return a cache with no state marked reachable. `times` are the grid's, in an aperiodic problem."""
    if times is not None:
        times = np.append(times[: -1 : max(PHASES_AHEAD // 2, len(times) // MAX_PHASES)], times[-1])
    time_grid, blocks = (
        make_time_grid(1, scenario.period, PHASES if scenario.period else 1, times),
        [BLOCKS[scenario.dims]],
    )
    levels = np.zeros((time_grid.phases, *[1, *blocks * scenario.dims][-3:]), np.float32)
    return ReachabilityCache(make_lattice(scenario.domain, blocks * scenario.dims), time_grid, levels)


@inlined
def reachable_level(cache: ReachabilityCache, state: Vec) -> float:
    """Return the highest value that is marked reachable at a state."""
    place = coordinates(cache.lattice, state)
    return float(cache.levels[phase_of(cache.time_grid, state[3])[0], int(place[2]), int(place[1]), int(place[0])])


@routine
def mark_reachable(cache: ReachabilityCache, state: Vec, level: float) -> None:
    """Mark values up to `level` as reachable in the blocks around a state, in this phase and the next."""
    place, (now, ahead, _), levels = (
        coordinates(cache.lattice, state),
        phase_of(cache.time_grid, state[3]),
        cache.levels,
    )
    i, j, k = int(place[0]), int(place[1]), int(place[2])
    for later in range(2):
        for z in range(max(k - 1, 0), min(k + 2, levels.shape[1])):
            for y in range(max(j - 1, 0), min(j + 2, levels.shape[2])):
                for x in range(max(i - 1, 0), min(i + 2, levels.shape[3])):
                    levels[now + later * ahead, z, y, x] = max(levels[now + later * ahead, z, y, x], level)
