"""Remembering that flights arrived, so that most commands need no flight of their own.

Interpolated values can promise a route that is not there, but they rise sharply on the way into such water.
So a flight that arrives vouches for the states near its track whose cost to go is no higher than its own was there.
Those vouch for their neighbours in turn, and a vehicle that keeps making progress never leaves proven water.
"""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import (
    PHASES_AHEAD,
    Clock,
    Lattice,
    coordinates,
    make_clock,
    make_lattice,
    phase_of,
)
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec

BLOCKS = {2: 96, 3: 24}
PHASES, MOST_PHASES = 16, 200  # in a period, and where time runs on
# Where the risk is higher, one flight says little about the next.
MOST_RISK = 0.1


class ReachabilityCache(NamedTuple):
    """For each block of space and time, the highest value that is vouched for."""

    lattice: Lattice
    clock: Clock
    levels: Any  # by phase, z, y and x


def empty_cache(scenario: Scenario, times: Array | None = None) -> ReachabilityCache:
    """Return a memory in which nothing is proven. `times` are the grid's, if time runs on."""
    if times is not None:
        times = np.append(times[: -1 : max(PHASES_AHEAD // 2, len(times) // MOST_PHASES)], times[-1])
    clock, blocks = make_clock(1, scenario.period, PHASES if scenario.period else 1, times), [BLOCKS[scenario.dims]]
    levels = np.zeros((clock.phases, *[1, *blocks * scenario.dims][-3:]), np.float32)
    return ReachabilityCache(make_lattice(scenario.domain, blocks * scenario.dims), clock, levels)


@inlined
def reachable_level(proofs: ReachabilityCache, state: Vec) -> float:
    """Return the highest value that is vouched for at a state."""
    place = coordinates(proofs.lattice, state)
    return float(proofs.levels[phase_of(proofs.clock, state[3])[0], int(place[2]), int(place[1]), int(place[0])])


@routine
def mark_reachable(proofs: ReachabilityCache, state: Vec, level: float) -> None:
    """Vouch for values up to `level` in the blocks about a state, now and in the next phase."""
    place, (now, ahead, _), levels = coordinates(proofs.lattice, state), phase_of(proofs.clock, state[3]), proofs.levels
    i, j, k = int(place[0]), int(place[1]), int(place[2])
    for later in range(2):
        for z in range(max(k - 1, 0), min(k + 2, levels.shape[1])):
            for y in range(max(j - 1, 0), min(j + 2, levels.shape[2])):
                for x in range(max(i - 1, 0), min(i + 2, levels.shape[3])):
                    levels[now + later * ahead, z, y, x] = max(levels[now + later * ahead, z, y, x], level)
