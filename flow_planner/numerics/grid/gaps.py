"""Telling where two surfaces may leave a narrow gap, as opposed to merely meeting at a corner."""

import math
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.surfaces import BLOCK, BOTTOM, FORM, LID, RADIUS, SPHERE, TOP
from flow_planner.numerics.grid.distances import corners_of, distance_from_box
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.grid.walls import Walls, box_after, next_leaf
from flow_planner.numerics.jit.compiler import inlined, kernel, merged
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.jit.vec import Quad, Vec, dot, load, quad, vec

# Two walls that meet at under 70 degrees, which has this cosine, make a wedge.
WEDGE_COSINE = 0.34
# A gap between a floor's blocks is at least one block wide, so cells need be no smaller than this share of one.
BLOCK_SHARE = 0.25


def least_sides(walls: Walls, domain: Domain, lows: Array, highs: Array, margins: Array) -> Array:
    """Return, for each box and axis, how small cells may need to be to open a gap in it; infinite if there is none."""
    sides, lower, upper = np.empty((len(lows), 2)), quad(domain.lower, -math.inf), quad(domain.upper, math.inf)

    def find(part: slice) -> None:
        _least_sides(walls, lower, upper, padded(lows[part]), padded(highs[part]), margins[part], sides[part])

    share(len(lows), find)
    return sides[:, [0, 0, 1][: domain.dims]]


@kernel
def _least_sides(walls: Walls, lower: Quad, upper: Quad, lows: Any, highs: Any, margins: Any, sides: Any) -> None:
    walls = by_reference(walls)
    for index in range(len(sides)):
        low, high, needed = load(lows, index), load(highs, index), margins[index] + walls.hull
        sides[index, 0], sides[index, 1] = _in_box(walls, vec(lower), vec(upper), low, high, needed)


@merged
def _in_box(walls: Walls, lower: Vec, upper: Vec, low: Vec, high: Vec, needed: float) -> tuple[float, float]:
    """Return the least sides in plan and in height. A level face makes a gap only with another, and so does a wall."""
    surfaces, box = walls.surfaces, next_leaf(walls, 1, low, high, needed)
    upright, banks, spheres, wall, block = 0, 0, 0, -1, math.inf
    lid, has_lids, has_floor = math.nan, False, False
    while box and (upright < 3 or upper[2] < math.inf):
        surface, box = box - len(surfaces), next_leaf(walls, box_after(box), low, high, needed)
        form, top = surfaces[surface, FORM], surfaces[surface, TOP]
        if distance_from_box(surfaces, surface, low, high) > needed:
            continue
        if form == BLOCK:
            a, b, c = corners_of(surfaces, surface)
            block = min(block, BLOCK_SHARE * math.sqrt(min(dot(a - b, a - b), dot(b - c, b - c))))
            banks, has_floor = banks + (top + needed >= upper[2]), has_floor or top + needed < upper[2]
        elif form == LID:
            has_lids, lid = has_lids or abs(top - lid) > 0.0, top
        elif form == SPHERE:
            spheres += 1
        else:  # A second wall counts for nothing if it leaves no gap with the first, but any third one does.
            is_harmless = upright == 1 and wall >= 0 and _leave_no_gap(surfaces, wall, surface)
            upright, wall = upright + (not is_harmless), surface if upright == 0 else -1

    has_lid, at_top = not math.isnan(lid), high[2] > upper[2]
    at_side = low[0] < lower[0] or low[1] < lower[1] or high[0] > upper[0] or high[1] > upper[1]
    levels = has_lid + has_lids + has_floor + at_top + (low[2] < lower[2] and not has_floor)
    if spheres and spheres + upright + banks + at_side + levels > 1:
        return 0.0, 0.0
    is_low = (has_lid or has_floor) and levels > 1
    if upright and upright + banks + at_side > 1:
        return 0.0, 0.0 if is_low else math.inf
    return block if banks + at_side > 1 or is_low else math.inf, 0.0 if is_low else math.inf


@inlined
def _leave_no_gap(surfaces: Any, first: int, second: int) -> bool:
    """Return whether one wall is above the other, or two thin ones share an end and make no wedge there."""
    if min(surfaces[first, TOP], surfaces[second, TOP]) <= max(surfaces[first, BOTTOM], surfaces[second, BOTTOM]):
        return True
    (a, b, _), (c, d, _) = corners_of(surfaces, first), corners_of(surfaces, second)
    if surfaces[first, RADIUS] > 0.0 or surfaces[second, RADIUS] > 0.0:
        return False
    for ends in range(4):
        one, other = (b - a if ends & 1 else a - b), (d - c if ends & 2 else c - d)
        apart = (b if ends & 1 else a) - (d if ends & 2 else c)
        if dot(apart, apart) <= 1e-18 * dot(one, one):
            return dot(one, other) < WEDGE_COSINE * math.sqrt(dot(one, one) * dot(other, other))
    return False
