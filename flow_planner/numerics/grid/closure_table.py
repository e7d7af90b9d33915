"""When each cell of a grid is closed. Times are exact, so no opening or closing is lost between the grid's phases."""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.surfaces import COLUMNS
from flow_planner.numerics.grid.grid import Grid, locate
from flow_planner.numerics.grid.walls import Walls, index_surfaces
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Quad, Vec, dot, greater, lesser, load, quad, replaced, vec

# The columns of a span. From `UNSAFE` on it is too late to get out of the cell before it `CLOSES`.
UNSAFE, CLOSES, OPENS = range(3)
HAS_EXIT = 3
NO_SPAN = -1
# A move is followed into the next cell by this share of a cell's side.
_PAST_THE_SIDE = 1e-4
_MAX_CELLS_CROSSED = 10_000


class ClosureTable(NamedTuple):
    """The spans of cell `c` are the rows `firsts[c]` to `firsts[c + 1]`, in order. There are none if nothing closes."""

    firsts: Any
    spans: Any
    exits: Any  # for each span, a point in the next cell on the way out before it closes, and 1 if there is one
    low: Quad  # of the box that holds every cell with a span
    high: Quad
    outlines: Walls  # of the closures that have a shape
    longest_escape: float  # the most seconds from `UNSAFE` to `CLOSES`


def no_closures() -> ClosureTable:
    """Return the table of water that never closes."""
    rows, outlines = np.empty((0, 4)), index_surfaces(np.empty((0, COLUMNS)), 0.0)
    return ClosureTable(np.empty(0, np.int64), rows, rows, quad((), math.inf), quad((), -math.inf), outlines, 0.0)


def final_closures(table: ClosureTable) -> ClosureTable:
    """Return the table in which only what stays closed in the end is closed, and that at all times."""
    is_final = np.isinf(table.spans[:, OPENS])
    if not is_final.any():
        return no_closures()
    spans = np.tile([-math.inf, -math.inf, math.inf, 0.0], (is_final.sum(), 1))
    return table._replace(
        firsts=np.append(0, np.cumsum(is_final))[table.firsts], spans=spans, exits=table.exits[is_final]
    )


@inlined
def is_near(table: ClosureTable, low: Vec, high: Vec) -> bool:
    """Return whether a box may hold a cell that ever closes."""
    if not len(table.spans):
        return False
    gap = replaced(greater(greater(vec(table.low) - high, low - vec(table.high)), 0.0 * low), 3, 0.0)
    return dot(gap, gap) == 0.0


@routine
def next_span(table: ClosureTable, cell: int, time: float) -> int:
    """Return the row of a cell's first span that has not ended by a time, or `NO_SPAN`."""
    low, high = table.firsts[cell], table.firsts[cell + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if table.spans[middle, OPENS] > time else (middle + 1, high)
    return int(low) if low < table.firsts[cell + 1] else NO_SPAN


@inlined
def safe_until(table: ClosureTable, cell: int, time: float) -> float:
    """Return when a cell next becomes unsafe: infinite if it never does, and no later than `time` if it is already."""
    span = next_span(table, cell, time)
    return math.inf if span == NO_SPAN else float(table.spans[span, UNSAFE])


@routine
def cell_along(grid: Grid, state: Vec, move: Vec, begun: float) -> tuple[int, float]:
    """Return the cell that a straight move is in just after the share `begun`, and the share at which it leaves."""
    stencil = locate(grid, state + begun * move)
    weights, size, lasts = stencil.weights, load(grid.sizes, stencil.cell), math.inf
    within = vec((weights[1] + weights[3], weights[2] + weights[3], stencil.up_share, 0.0))
    for axis in range(3):
        ahead = 1.0 - within[axis] if move[axis] > 0.0 else within[axis]
        # Beyond the grid's edge the same cell is found again, with no room ahead.
        lasts = min(lasts, max(ahead + _PAST_THE_SIDE, 0.0 if ahead > 1e-9 else 0.01) * size[axis] / abs(move[axis]))
    return stencil.cell, begun + lasts


@routine
def open_share(table: ClosureTable, grid: Grid, state: Vec, move: Vec, by: float) -> float:
    """Return the share of a straight move in space and time that is made before it meets an unsafe cell.

    Only spans that have begun `by` some time count.
    """
    if not is_near(table, lesser(state, state + move), greater(state, state + move)):
        return 1.0
    size = load(grid.sizes, locate(grid, state).cell)
    # A node lies on the side of several cells, and counts as being in the one that it moves into.
    begun = min(_PAST_THE_SIDE * size[0] / math.sqrt(dot(replaced(move, 3, 0.0), move)), 0.5)
    entered = 0.0
    for _ in range(_MAX_CELLS_CROSSED):
        cell, ended = cell_along(grid, state, move, begun)
        if safe_until(table, cell, state[3] + entered * move[3]) < min(state[3] + min(ended, 1.0) * move[3], by):
            return entered
        if ended >= 1.0:
            return 1.0
        entered = begun = ended
    return entered
