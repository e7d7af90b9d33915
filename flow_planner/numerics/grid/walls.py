"""Exact distances from a straight step or a cell to the obstacles' surfaces, so that no wall is too thin to be seen."""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.model.surfaces import BOTTOM, COLUMNS, FORM, LID, RADIUS, SPHERE, THIRD_X, THIRD_Y, TOP
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.jit.compiler import inlined, kernel, merged, routine
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.jit.vec import Vec, dot, greater, lesser, load, vec

FAR = 1e100


class Walls(NamedTuple):
    """The rows of `model.surfaces`, as the leaves of a binary tree of bounding boxes.

    Box 1 holds them all, box `b` holds boxes `2b` and `2b + 1`, and box `len(surfaces) + s` holds surface `s`.
    """

    surfaces: Any
    lows: Any
    highs: Any
    hull: float


def make_walls(scenario: Scenario) -> Walls:
    """Index the scenario's obstacles."""
    rows = np.concatenate([np.empty((0, COLUMNS)), *(each.surfaces_in(scenario.domain) for each in scenario.obstacles)])
    size = 1 << max(len(rows) - 1, 0).bit_length()
    rows = np.concatenate([rows, np.full((size - len(rows), COLUMNS), np.nan)])
    for depth in range(size.bit_length() - 1):  # Halve each group across its longer side. The padding sorts last.
        groups = rows.reshape(1 << depth, -1, COLUMNS)
        centres = groups[..., 0:2] + groups[..., 2:4]
        spread = np.fmax.reduce(centres, axis=1) - np.fmin.reduce(centres, axis=1)
        along = np.where(spread[:, :1] > spread[:, 1:], centres[..., 0], centres[..., 1])
        rows = np.take_along_axis(groups, np.argsort(along, kind="stable")[..., None], axis=1).reshape(-1, COLUMNS)

    corners, is_sphere = np.stack([rows[:, 0:2], rows[:, 2:4], rows[:, THIRD_X:]]), rows[:, [FORM]] == SPHERE
    radius, top, bottom = rows[:, [RADIUS]], rows[:, [TOP]], rows[:, [BOTTOM]]
    lows, highs = np.zeros((2, 2 * size, 4))
    low = np.hstack([corners.min(axis=0) - radius, np.where(is_sphere, top - radius, np.maximum(bottom, -FAR))])
    high = np.hstack([corners.max(axis=0) + radius, np.minimum(top + is_sphere * radius, FAR)])
    lows[size:, :3], highs[size:, :3] = np.nan_to_num(low, nan=FAR), np.nan_to_num(high, nan=-FAR)
    while size := size // 2:
        lows[size : 2 * size] = lows[2 * size : 4 * size].reshape(-1, 2, 4).min(axis=1)
        highs[size : 2 * size] = highs[2 * size : 4 * size].reshape(-1, 2, 4).max(axis=1)
    return Walls(np.ascontiguousarray(rows), lows, highs, scenario.vehicle.radius)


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
        box = _next_leaf(walls, 1, low, high, needed)
        while box and not (counts[index] == 2 and (dims == 2 or sloping[index])):
            surface = box - len(walls.surfaces)
            if _distance_from_box(walls.surfaces, surface, low, high) <= needed:
                counts[index] = min(counts[index] + 1, 2)
                sloping[index] |= _slopes(walls.surfaces, surface, low[2] - needed, high[2] + needed)
            box = _next_leaf(walls, _after(box), low, high, needed)


@routine
def swept_clearance(walls: Walls, start: Vec, end: Vec, limit: float) -> float:
    """Return the least room between the hull and any surface along a step, or `limit` if there is more."""
    nearest, space = limit + walls.hull, vec((1.0, 1.0, 1.0, 0.0))
    start, end = start * space, end * space
    low, high = lesser(start, end), greater(start, end)
    box = _next_leaf(walls, 1, low, high, nearest)
    while box:
        nearest = min(nearest, _distance_from_step(walls.surfaces, box - len(walls.surfaces), start, end))
        box = _next_leaf(walls, _after(box), low, high, max(nearest, 0.0))
    return limit if nearest == limit + walls.hull else nearest - walls.hull


@inlined
def _next_leaf(walls: Walls, box: int, low: Vec, high: Vec, reach: float) -> int:
    """Walk the tree from `box` to the next leaf within `reach` of the box from `low` to `high`; 0 if there is none."""
    while box:
        if _squared_box_gap(load(walls.lows, box), load(walls.highs, box), low, high) > reach * reach:
            box = _after(box)
        elif box >= len(walls.surfaces):
            break
        else:
            box *= 2
    return box


@inlined
def _after(box: int) -> int:
    """Return the first box that follows this one and all that it holds; 0 at the end."""
    while box & 1:
        box >>= 1
    return box + 1 if box else 0


@merged
def _distance_from_step(surfaces: Any, index: int, start: Vec, end: Vec) -> float:
    a, b = _ends(surfaces, index)
    radius, top = surfaces[index, RADIUS], surfaces[index, TOP]
    if surfaces[index, FORM] == SPHERE:
        return math.sqrt(_squared_gap(vec((a[0], a[1], top, 0.0)), start, end)) - radius
    p, q = _plan(start), _plan(end)
    above = max(min(start[2], end[2]) - top, surfaces[index, BOTTOM] - max(start[2], end[2]))
    if surfaces[index, FORM] == LID:
        return _distance_from_lid(surfaces, index, p, above)
    squared = 0.0
    if not (_side(a, b, p) * _side(a, b, q) < 0.0 and _side(p, q, a) * _side(p, q, b) < 0.0):
        squared = min(_squared_gap(p, a, b), _squared_gap(q, a, b), _squared_gap(a, p, q), _squared_gap(b, p, q))
    return _over_the_top(math.sqrt(squared) - radius, above)


@merged
def _distance_from_box(surfaces: Any, index: int, low: Vec, high: Vec) -> float:
    a, b = _ends(surfaces, index)
    radius, top = surfaces[index, RADIUS], surfaces[index, TOP]
    if surfaces[index, FORM] == SPHERE:
        centre = vec((a[0], a[1], top, 0.0))
        return math.sqrt(_squared_box_gap(centre, centre, low, high)) - radius
    p, q = _plan(low), _plan(high)
    above = max(low[2] - top, surfaces[index, BOTTOM] - high[2])
    if surfaces[index, FORM] == LID:
        return _distance_from_lid(surfaces, index, p, above)
    squared, left, right = min(_squared_box_gap(a, a, p, q), _squared_box_gap(b, b, p, q)), False, False
    for corner in range(4):
        point = vec((q[0] if corner & 1 else p[0], q[1] if corner & 2 else p[1], 0.0, 0.0))
        squared, side = min(squared, _squared_gap(point, a, b)), _side(a, b, point)
        left, right = left or side > 0.0, right or side < 0.0
    if left and right and _squared_box_gap(lesser(a, b), greater(a, b), p, q) == 0.0:
        squared = 0.0
    return _over_the_top(math.sqrt(squared) - radius, above)


@merged
def _distance_from_lid(surfaces: Any, index: int, point: Vec, above: float) -> float:
    """A step or box that is over a face either has any one of its points over it, or meets the wall at its rim."""
    a, b = _ends(surfaces, index)
    c = vec((surfaces[index, THIRD_X], surfaces[index, THIRD_Y], 0.0, 0.0))
    area = _side(a, b, c)
    least = min(area * _side(a, b, point), area * _side(b, c, point), area * _side(c, a, point))
    # The slack keeps rounding from opening a crack between two triangles.
    return max(above, 0.0) if least > -1e-9 * area * area else FAR


@inlined
def _slopes(surfaces: Any, index: int, low: float, high: float) -> bool:
    """Return whether a surface is other than an upright wall between two heights. A solid with a top always is."""
    top, is_solid = surfaces[index, TOP], surfaces[index, RADIUS] > 0.0
    return top <= high or surfaces[index, BOTTOM] >= low or (is_solid and top < FAR)


@inlined
def _ends(surfaces: Any, index: int) -> tuple[Vec, Vec]:
    start = vec((surfaces[index, 0], surfaces[index, 1], 0.0, 0.0))
    return start, vec((surfaces[index, 2], surfaces[index, 3], 0.0, 0.0))


@inlined
def _plan(point: Vec) -> Vec:
    return vec((point[0], point[1], 0.0, 0.0))


@inlined
def _over_the_top(aside: float, above: float) -> float:
    if above <= 0.0:
        return aside
    return math.sqrt(above * above + aside * aside) if aside > 0.0 else above


@inlined
def _squared_box_gap(low: Vec, high: Vec, other_low: Vec, other_high: Vec) -> float:
    gap = greater(greater(low - other_high, other_low - high), vec((0.0, 0.0, 0.0, 0.0)))
    return dot(gap, gap)


@inlined
def _squared_gap(point: Vec, a: Vec, b: Vec) -> float:
    along, offset = b - a, point - a
    part = dot(offset, along) / (dot(along, along) + 1e-300)
    gap = offset - (0.0 if part < 0.0 else 1.0 if part > 1.0 else part) * along
    return dot(gap, gap)


@inlined
def _side(a: Vec, b: Vec, point: Vec) -> float:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])
