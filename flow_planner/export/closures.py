"""Keeping straight legs, and the waits between them, out of closed water."""

import math
from typing import Any

import numpy as np

from flow_planner.export.lines import Lines
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.closure_table import ClosureTable, open_share
from flow_planner.numerics.grid.grid import Grid
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.jit.compiler import kernel
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import load
from flow_planner.numerics.scheme.world import World

# A passage is tried this many seconds early, and as many late, to say how well its times must be kept.
SHIFTS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600)


def timed_track(lines: Lines, leaving: Array, before: Array, moving: Array, after: Array) -> Array:
    """Return where and when each leg's first wait, its move and its last wait begin, and where that ends.

    It is indexed [point, leg, axis], with the time as the last axis.
    """
    times = leaving + np.cumsum([0 * before, before, moving, after], axis=0)
    return np.concatenate([np.stack([lines.starts, lines.starts, lines.ends, lines.ends]), times[..., None]], axis=2)


class ClosedCells:
    """The closures on a policy's grid, which are quick to ask and err on the safe side."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._scenario = scenario
        self._table = world.closures
        self._grid = world.grid

    def may_meet(self, track: Array) -> Mask:
        """Return which legs of a `timed_track` pass through an unsafe cell."""
        states = padded(track[..., :-1].reshape(-1, track.shape[2] - 1))
        states[:, 3] = track[..., -1].ravel()
        starts = states[: -track.shape[1]]
        ends = states[track.shape[1] :]
        shares = np.ones(len(starts))
        _open_shares(self._table, self._grid, starts, ends - starts, shares)
        return shares.reshape(-1, track.shape[1]).min(axis=0) < 1

    def meets(self, track: Array, deviations: Array) -> Mask:
        """Return which legs come within the margin of closed water itself."""
        met = self.may_meet(track)
        schedule = self._scenario.schedule
        margin = self._scenario.solver.margin
        for leg in np.flatnonzero(met):
            met[leg] = schedule.first_contact(track[:-1, leg], track[1:, leg], margin + deviations[leg]) is not None
        return met


def time_slack(scenario: Scenario, track: Array) -> tuple[float, float]:
    """Return how many of `SHIFTS` a track may run early, and late. Each of its rows ends with a time."""

    def most(sign: int) -> float:
        allowed = 0
        for seconds in SHIFTS:
            # Each waypoint is reached at every time between, so no short closure is passed over.
            shifted = (track + np.append(np.zeros(scenario.dims), sign * shift) for shift in (allowed, seconds))
            first, last = sorted(shifted, key=lambda each: each[0, -1])
            starts = np.concatenate([first[:-1], last[:-1], first])
            ends = np.concatenate([first[1:], last[1:], last])
            if scenario.schedule.first_contact(starts, ends):
                break
            allowed = seconds
        return float(allowed)

    return most(-1), most(1)


@kernel
def _open_shares(table: ClosureTable, grid: Grid, starts: Any, moves: Any, shares: Any) -> None:
    table, grid = by_reference(table), by_reference(grid)
    for index in range(len(shares)):
        shares[index] = open_share(table, grid, load(starts, index), load(moves, index), math.inf)
