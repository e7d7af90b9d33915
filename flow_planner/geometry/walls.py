"""Exact distances from a straight step to the obstacles' surfaces, so that no wall is too thin to be seen."""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.geometry.lattice import Buckets, Lattice, coordinates, make_buckets, make_lattice, padded, ragged
from flow_planner.jit.compiler import inlined, kernel, merged, routine
from flow_planner.jit.reference import by_reference
from flow_planner.jit.vec import Vec, dot, load, vec
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario

MAX_BUCKETS_PER_SIDE = 400


class Walls(NamedTuple):
    """The rows of `model.obstacles.surfaces`, indexed by where they stand in plan."""

    surfaces: Any
    lattice: Lattice
    buckets: Buckets
    hull: float


def make_walls(scenario: Scenario, reach: float) -> Walls:
    """Index the scenario's obstacles for queries that look about `reach` metres beyond the hull."""
    domain, hull = scenario.domain, scenario.vehicle.radius
    side = max(reach + hull, domain.size[:2].max() / MAX_BUCKETS_PER_SIDE)
    counts = tuple(math.ceil(length / side) + 1 for length in domain.size[:2]) + (2,) * (domain.dims - 2)
    lattice = make_lattice(domain, counts)
    rows = np.concatenate([np.empty((0, 7)), *(obstacle.surfaces() for obstacle in scenario.obstacles)])

    # A long diagonal wall is listed piece by piece, or its box would claim buckets that it never comes near.
    span = rows[:, 2:4] - rows[:, 0:2]
    pieces = np.clip(np.ceil(np.abs(span).min(axis=1) / side), 1, 2 * MAX_BUCKETS_PER_SIDE).astype(int)
    owner, serial = ragged(pieces)
    starts, ends = (rows[owner, 0:2] + span[owner] * ((serial + k) / pieces[owner])[:, None] for k in (0, 1))
    lows, highs = np.minimum(starts, ends) - rows[owner, 4:5], np.maximum(starts, ends) + rows[owner, 4:5]
    beyond = 4 * side
    near = ((highs >= domain.lower[:2] - beyond) & (lows <= domain.upper[:2] + beyond)).all(axis=1)
    buckets = make_buckets(lattice, lows[near], highs[near])
    return Walls(rows, lattice, Buckets(buckets.starts, owner[near][buckets.items].astype(np.int32)), hull)


def clearances(walls: Walls, starts: Array, ends: Array, limit: float) -> Array:
    """Return `swept_clearance` for many steps."""
    result = np.empty(len(starts))
    _clearances(walls, padded(starts), padded(ends), float(limit), result)
    return result


@kernel
def _clearances(walls: Walls, starts: Any, ends: Any, limit: float, result: Any) -> None:
    walls = by_reference(walls)
    for index in range(len(result)):
        result[index] = swept_clearance(walls, load(starts, index), load(ends, index), limit)


@routine
def swept_clearance(walls: Walls, start: Vec, end: Vec, limit: float) -> float:
    """Return the least room between the hull and any surface along a step, or `limit` if there is more."""
    nearest = limit + walls.hull
    middle = 0.5 * (start + end)
    half = vec((abs(middle[0] - start[0]) + nearest, abs(middle[1] - start[1]) + nearest, 0.0, 0.0))
    low, high = coordinates(walls.lattice, middle - half), coordinates(walls.lattice, middle + half)
    for j in range(int(low[1]), int(high[1]) + 1):
        row = j * walls.lattice.row
        for slot in range(walls.buckets.starts[row + int(low[0])], walls.buckets.starts[row + int(high[0]) + 1]):
            distance = _distance(walls.surfaces, walls.buckets.items[slot], start, end)
            nearest = distance if distance < nearest else nearest
    return limit if nearest == limit + walls.hull else nearest - walls.hull


@merged
def _distance(surfaces: Any, index: int, start: Vec, end: Vec) -> float:
    a, b = (
        vec((surfaces[index, 0], surfaces[index, 1], 0.0, 0.0)),
        vec((surfaces[index, 2], surfaces[index, 3], 0.0, 0.0)),
    )
    radius, top = surfaces[index, 4], surfaces[index, 5]
    if surfaces[index, 6] > 0.0:
        space = vec((1.0, 1.0, 1.0, 0.0))
        return math.sqrt(_squared_gap(vec((a[0], a[1], top, 0.0)), start * space, end * space)) - radius
    p, q = vec((start[0], start[1], 0.0, 0.0)), vec((end[0], end[1], 0.0, 0.0))
    aside = -radius
    if not (_side(a, b, p) * _side(a, b, q) < 0.0 and _side(p, q, a) * _side(p, q, b) < 0.0):
        aside += math.sqrt(
            min(_squared_gap(p, a, b), _squared_gap(q, a, b), _squared_gap(a, p, q), _squared_gap(b, p, q))
        )
    above = min(start[2], end[2]) - top
    if above <= 0.0:
        return aside
    return math.sqrt(above * above + aside * aside) if aside > 0.0 else above


@inlined
def _squared_gap(point: Vec, a: Vec, b: Vec) -> float:
    along, offset = b - a, point - a
    share = dot(offset, along) / (dot(along, along) + 1e-300)
    gap = offset - (0.0 if share < 0.0 else 1.0 if share > 1.0 else share) * along
    return dot(gap, gap)


@inlined
def _side(a: Vec, b: Vec, point: Vec) -> float:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])
