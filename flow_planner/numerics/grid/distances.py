"""The distance from a straight step or a box to one row of `model.surfaces`."""

import math
from typing import Any

from flow_planner.model.surfaces import BLOCK, BOTTOM, FORM, LID, RADIUS, SPHERE, THIRD_X, THIRD_Y, TOP
from flow_planner.numerics.jit.compiler import inlined, merged, routine
from flow_planner.numerics.jit.vec import Vec, dot, greater, lesser, vec

FAR = 1e100


@merged
def distance_from_step(surfaces: Any, index: int, start: Vec, end: Vec) -> float:
    """Return the distance, or less for a step that passes a surface's top or bottom on a slope."""
    a, b, c = corners_of(surfaces, index)
    radius, top, form = surfaces[index, RADIUS], surfaces[index, TOP], surfaces[index, FORM]
    if form == SPHERE:
        return math.sqrt(_squared_gap(vec((a[0], a[1], top, 0.0)), start, end)) - radius
    p, q = _plan(start), _plan(end)
    above = max(min(start[2], end[2]) - top, surfaces[index, BOTTOM] - max(start[2], end[2]))
    if form == LID:
        return _distance_from_lid(a, b, c, p, above)
    squared = 0.0 if form == BLOCK and _is_in_block(a, b, c, p) else FAR
    for _ in range(4 if form == BLOCK else 1):
        if _side(a, b, p) * _side(a, b, q) < 0.0 and _side(p, q, a) * _side(p, q, b) < 0.0:
            squared = 0.0
        if squared == 0.0:
            break
        squared = min(squared, _squared_gap(p, a, b), _squared_gap(q, a, b), _squared_gap(a, p, q))
        squared = min(squared, _squared_gap(b, p, q))
        a, b, c = b, c, a + c - b
    return _over_the_top(math.sqrt(squared) - radius, above)


@routine
def distance_from_box(surfaces: Any, index: int, low: Vec, high: Vec) -> float:
    """Return the distance from the box between two corners."""
    a, b, c = corners_of(surfaces, index)
    radius, top, form = surfaces[index, RADIUS], surfaces[index, TOP], surfaces[index, FORM]
    if form == SPHERE:
        centre = vec((a[0], a[1], top, 0.0))
        return math.sqrt(squared_box_gap(centre, centre, low, high)) - radius
    p, q = _plan(low), _plan(high)
    above = max(low[2] - top, surfaces[index, BOTTOM] - high[2])
    if form == LID:
        return _distance_from_lid(a, b, c, p, above)
    squared = 0.0 if form == BLOCK and _is_in_block(a, b, c, p) else FAR
    for _ in range(4 if form == BLOCK else 1):
        squared = min(squared, _squared_gap_to_box(a, b, p, q)) if squared > 0.0 else 0.0
        a, b, c = b, c, a + c - b
    return _over_the_top(math.sqrt(squared) - radius, above)


@inlined
def corners_of(surfaces: Any, index: int) -> tuple[Vec, Vec, Vec]:
    """Return a surface's three corners in plan."""
    return (
        vec((surfaces[index, 0], surfaces[index, 1], 0.0, 0.0)),
        vec((surfaces[index, 2], surfaces[index, 3], 0.0, 0.0)),
        vec((surfaces[index, THIRD_X], surfaces[index, THIRD_Y], 0.0, 0.0)),
    )


@inlined
def squared_box_gap(low: Vec, high: Vec, other_low: Vec, other_high: Vec) -> float:
    """Return the square of the distance between two boxes."""
    gap = greater(greater(low - other_high, other_low - high), vec((0.0, 0.0, 0.0, 0.0)))
    return dot(gap, gap)


@inlined
def _squared_gap_to_box(a: Vec, b: Vec, low: Vec, high: Vec) -> float:
    squared, left, right = min(squared_box_gap(a, a, low, high), squared_box_gap(b, b, low, high)), False, False
    for corner in range(4):
        point = vec((high[0] if corner & 1 else low[0], high[1] if corner & 2 else low[1], 0.0, 0.0))
        squared, side = min(squared, _squared_gap(point, a, b)), _side(a, b, point)
        left, right = left or side > 0.0, right or side < 0.0
    return 0.0 if left and right and squared_box_gap(lesser(a, b), greater(a, b), low, high) == 0.0 else squared


@inlined
def _distance_from_lid(a: Vec, b: Vec, c: Vec, point: Vec, above: float) -> float:
    """A step or box that is over a face either has any one of its points over it, or meets the wall at its rim."""
    area = _side(a, b, c)
    least = min(area * _side(a, b, point), area * _side(b, c, point), area * _side(c, a, point))
    # The slack keeps rounding from opening a crack between two triangles.
    return max(above, 0.0) if least > -1e-9 * area * area else FAR


@inlined
def _is_in_block(a: Vec, b: Vec, c: Vec, point: Vec) -> bool:
    area = _side(a, b, c)
    return 0.0 < area * _side(a, b, point) < area * area and 0.0 < area * _side(b, c, point) < area * area


@inlined
def _plan(point: Vec) -> Vec:
    return vec((point[0], point[1], 0.0, 0.0))


@inlined
def _over_the_top(aside: float, above: float) -> float:
    if above <= 0.0:
        return aside
    return math.sqrt(above * above + aside * aside) if aside > 0.0 else above


@inlined
def _squared_gap(point: Vec, a: Vec, b: Vec) -> float:
    along, offset = b - a, point - a
    part = dot(offset, along) / (dot(along, along) + 1e-300)
    gap = offset - (0.0 if part < 0.0 else 1.0 if part > 1.0 else part) * along
    return dot(gap, gap)


@inlined
def _side(a: Vec, b: Vec, point: Vec) -> float:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])
