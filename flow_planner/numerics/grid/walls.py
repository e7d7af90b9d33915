"""Exact distances from a straight step or a cell to the obstacles' surfaces, so that no wall is too thin to be seen."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.scenario import Scenario
from flow_planner.model.surfaces import BLOCK, BOTTOM, COLUMNS, FORM, RADIUS, SPHERE, THIRD_X, TOP
from flow_planner.numerics.grid.distances import FAR, distance_from_box, distance_from_step, squared_box_gap
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.jit.compiler import inlined, kernel, routine
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.jit.vec import Vec, greater, lesser, load, vec


class Walls(NamedTuple):
    """The rows of `model.surfaces`, as the leaves of a binary tree of bounding boxes.

    Box 1 holds them all, box `b` holds boxes `2b` and `2b + 1`, and box `len(surfaces) + s` holds surface `s`.
    """

    surfaces: Any
    lows: Any
    highs: Any
    hull: float


def make_walls(scenario: Scenario, obstacles: Sequence[Obstacle] | None = None) -> Walls:
    """Index the scenario's obstacles, or some of them."""
    obstacles = scenario.obstacles if obstacles is None else obstacles
    rows = np.concatenate([np.empty((0, COLUMNS)), *(each.surfaces_in(scenario.domain) for each in obstacles)])
    return index_surfaces(rows, scenario.vehicle.radius)


def index_surfaces(rows: Array, hull: float) -> Walls:
    """Index rows of `model.surfaces`, which may have more columns after those."""
    size, columns = 1 << max(len(rows) - 1, 0).bit_length(), rows.shape[1]
    rows = np.concatenate([rows, np.full((size - len(rows), columns), np.nan)])
    for depth in range(size.bit_length() - 1):  # Halve each group across its longer side. The padding sorts last.
        groups = rows.reshape(1 << depth, -1, columns)
        centres = groups[..., 0:2] + groups[..., 2:4]
        spread = np.fmax.reduce(centres, axis=1) - np.fmin.reduce(centres, axis=1)
        along = np.where(spread[:, :1] > spread[:, 1:], centres[..., 0], centres[..., 1])
        rows = np.take_along_axis(groups, np.argsort(along, kind="stable")[..., None], axis=1).reshape(-1, columns)

    a, b, c = rows[:, 0:2], rows[:, 2:4], rows[:, THIRD_X:COLUMNS]
    corners, is_sphere = (
        np.stack([a, b, c, np.where(rows[:, [FORM]] == BLOCK, a + c - b, a)]),
        rows[:, [FORM]] == SPHERE,
    )
    radius, top, bottom = rows[:, [RADIUS]], rows[:, [TOP]], rows[:, [BOTTOM]]
    lows, highs = np.zeros((2, 2 * size, 4))
    low = np.hstack([corners.min(axis=0) - radius, np.where(is_sphere, top - radius, np.maximum(bottom, -FAR))])
    high = np.hstack([corners.max(axis=0) + radius, np.minimum(top + is_sphere * radius, FAR)])
    lows[size:, :3], highs[size:, :3] = np.nan_to_num(low, nan=FAR), np.nan_to_num(high, nan=-FAR)
    while size := size // 2:
        lows[size : 2 * size] = lows[2 * size : 4 * size].reshape(-1, 2, 4).min(axis=1)
        highs[size : 2 * size] = highs[2 * size : 4 * size].reshape(-1, 2, 4).max(axis=1)
    return Walls(np.ascontiguousarray(rows), lows, highs, hull)


def clearances(walls: Walls, starts: Array, ends: Array, limits: Any) -> Array:
    """Return `swept_clearance` for many steps."""
    result = np.zeros(len(starts)) + limits
    share(len(result), lambda part: _clearances(walls, padded(starts[part]), padded(ends[part]), result[part]))
    return result


def contacts(walls: Walls, lows: Array, highs: Array, margins: Any) -> tuple[Any, Any]:
    """Count, up to two, the surfaces that leave the hull less than its margin somewhere in each box.

    Also return whether any of them changes with height there, as opposed to standing upright.
    """
    counts, sloping = np.zeros(len(lows), np.int8), np.zeros(len(lows), bool)
    margins, dims = np.zeros(len(lows)) + margins, lows.shape[1]

    def count(part: slice) -> None:
        _contacts(walls, padded(lows[part]), padded(highs[part]), margins[part], dims, counts[part], sloping[part])

    share(len(lows), count)
    return counts, sloping


@kernel
def _clearances(walls: Walls, starts: Any, ends: Any, limits: Any) -> None:
    walls = by_reference(walls)
    for index in range(len(limits)):
        limits[index] = swept_clearance(walls, load(starts, index), load(ends, index), limits[index])


@kernel
def _contacts(walls: Walls, lows: Any, highs: Any, margins: Any, dims: int, counts: Any, sloping: Any) -> None:
    walls = by_reference(walls)
    for index in range(len(counts)):
        low, high, needed = load(lows, index), load(highs, index), margins[index] + walls.hull
        box = next_leaf(walls, 1, low, high, needed)
        while box and not (counts[index] == 2 and (dims == 2 or sloping[index])):
            surface = box - len(walls.surfaces)
            if distance_from_box(walls.surfaces, surface, low, high) <= needed:
                counts[index] = min(counts[index] + 1, 2)
                sloping[index] |= _slopes(walls.surfaces, surface, low[2] - needed, high[2] + needed)
            box = next_leaf(walls, box_after(box), low, high, needed)


@routine
def swept_clearance(walls: Walls, start: Vec, end: Vec, limit: float) -> float:
    """Return the least room between the hull and any surface along a step, or `limit` if there is more."""
    nearest, space = limit + walls.hull, vec((1.0, 1.0, 1.0, 0.0))
    start, end = start * space, end * space
    low, high = lesser(start, end), greater(start, end)
    box = next_leaf(walls, 1, low, high, nearest)
    while box:
        nearest = min(nearest, distance_from_step(walls.surfaces, box - len(walls.surfaces), start, end))
        box = next_leaf(walls, box_after(box), low, high, max(nearest, 0.0))
    return limit if nearest == limit + walls.hull else nearest - walls.hull


@inlined
def next_leaf(walls: Walls, box: int, low: Vec, high: Vec, reach: float) -> int:
    """Walk the tree from `box` to the next leaf within `reach` of the box from `low` to `high`; 0 if there is none."""
    while box:
        if squared_box_gap(load(walls.lows, box), load(walls.highs, box), low, high) > reach * reach:
            box = box_after(box)
        elif box >= len(walls.surfaces):
            break
        else:
            box *= 2
    return box


@inlined
def box_after(box: int) -> int:
    """Return the first box that follows this one and all that it holds; 0 at the end."""
    while box & 1:
        box >>= 1
    return box + 1 if box else 0


@inlined
def _slopes(surfaces: Any, index: int, low: float, high: float) -> bool:
    """Return whether a surface is other than upright between two heights. A sphere never is upright."""
    return surfaces[index, TOP] <= high or surfaces[index, BOTTOM] >= low or surfaces[index, FORM] == SPHERE
