"""The areas and the preferred clearance, laid on a grid."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.area_map import (
    AVOID,
    SPEED_LIMIT,
    AreaMap,
    edges_near,
    face_at,
    faces_at,
    layer_at,
    layers_at,
    rules_at,
)
from flow_planner.numerics.grid.cells import Cells
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.grid.grid import Grid, Stencil, blend, is_usable, locate
from flow_planner.numerics.grid.walls import Walls, clearances, swept_clearance
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, vec

# The entries of the rules at a place.
LIMIT, FACE, TO_BOUNDARY, SHORE_FACTOR = range(4)
# The columns of `mixed_cells`.
LOWEST_LIMIT, HIGHEST_LIMIT, LEAST_AVOID, MOST_AVOID = range(4)
# At the margin, cost is this much dearer for being short of the preferred clearance, and this much again for being off
# the middle of the water. The first is all that a narrow passage adds. Together they hold a route off a pier's head.
NARROW_COST, OFF_CENTRE_COST = 2.0, 3.0
MOST_SHORE_FACTOR = (1 + NARROW_COST) * (1 + OFF_CENTRE_COST)
# The middle of the water has been passed when a hop away from the shore gains less than this share of its length.
STILL_OPENING = 0.7
# A cell that a boundary crosses may reach this many cells from it.
MIXED_CELLS = 1.5
# A command may be held for a second and still keep to a limit ahead, but for no less and no more than these shares of
# a crossing at top speed.
NOTICE, NOTICE_SHARES = 1.0, (1 / 600, 1 / 150)


class Rules(NamedTuple):
    """What makes some water slower or dearer than the rest. A table is empty if nothing needs it."""

    apply: bool  # whether there are any
    areas: AreaMap
    mixed_cells: Any  # for each cell that a boundary crosses, the range of the rules in it; otherwise zeros
    notice: float  # seconds
    preferred: float  # the preferred clearance, or 0
    margin: float
    rooms: Any  # for each site, its room beyond the margin, and that in the middle of its water


def make_rules(free_space: FreeSpace, cells: Cells) -> Rules:
    """Return the rules of a scenario on these cells."""
    scenario, areas, empty = free_space.scenario, free_space.areas, np.empty((0, 4), np.float32)
    preferred, margin = free_space.preferred_clearance, scenario.solver.margin
    crossing = float(scenario.domain.size.max()) / scenario.vehicle.top_speed(scenario.dims)
    return Rules(
        apply=bool(scenario.areas or preferred),
        areas=areas,
        mixed_cells=_mixed_cells(areas, cells) if scenario.areas else empty,
        notice=float(np.clip(NOTICE, *np.multiply(NOTICE_SHARES, crossing))) if scenario.areas else math.inf,
        preferred=preferred,
        margin=margin,
        rooms=_rooms(free_space.walls, cells, preferred, margin) if preferred else empty,
    )


def site_rules(rules: Rules, points: Array, horizon: Array) -> Array:
    """Return what `local_rules` would at each site, if there are rules."""
    if not rules.apply:
        return np.empty((0, 4))
    table, areas = np.tile([math.inf, 0.0, math.inf, 1.0], (len(points), 1)), rules.areas
    if len(areas.rules):
        table[:, FACE] = faces = faces_at(areas, points)
        table[:, LIMIT] = areas.rules[faces, layers_at(areas, points), SPEED_LIMIT]
        table[:, TO_BOUNDARY] = clearances(areas.edges, points, points, horizon)
    if rules.preferred:
        table[:, SHORE_FACTOR] = _shore_factor(rules, rules.rooms[:, 0], rules.rooms[:, 1])
    return table


def _mixed_cells(areas: AreaMap, cells: Cells) -> Any:
    corners = cells.points[cells.corners]
    lows, highs = corners.min(axis=1), corners.max(axis=1)
    centres, reach = (lows + highs) / 2, np.hypot(*(highs - lows).T[:2]) / 2
    near = np.flatnonzero(clearances(areas.edges, centres, centres, reach) < reach)
    which, faces = edges_near(areas, shapely.box(*lows[near].T[:2], *highs[near].T[:2]))
    beside = areas.rules[faces, layers_at(areas, centres[near[which]])]
    least = rules_at(areas, centres[near])
    most = least.copy()
    np.minimum.at(least, which, beside)
    np.maximum.at(most, which, beside)
    ranges = np.column_stack([least[:, SPEED_LIMIT], most[:, SPEED_LIMIT], least[:, AVOID], most[:, AVOID]])
    table, is_mixed = np.zeros((len(cells.grid.sizes), 4), np.float32), (least < most).any(axis=1)
    table[cells.usable[near[is_mixed]]] = ranges[is_mixed]
    return table


def _rooms(walls: Walls, cells: Cells, preferred: float, margin: float) -> Any:
    """Find the middle of each site's water by hopping straight away from the nearest shore, as far as there is room."""
    points = cells.points
    rooms = clearances(walls, points, points, preferred + 2 * cells.site_sizes[:, :3].max(axis=1))
    middles = np.full(len(points), preferred)
    near = np.flatnonzero(cells.free & (rooms < preferred))
    here, room = points[near], rooms[near]
    probes = (here + 1e-3 * room[:, None] * axis for axis in np.eye(points.shape[1]))
    away = np.column_stack([clearances(walls, probe, probe, 1.01 * room) - room for probe in probes])
    away /= np.linalg.norm(away, axis=1, keepdims=True) + 1e-300
    while len(near):
        hop = room + walls.hull
        here = here + hop[:, None] * away
        there = clearances(walls, here, here, room + hop)
        middles[near] = np.minimum((room + hop + there) / 2, preferred)
        goes_on = (there > room + STILL_OPENING * hop) & (middles[near] < preferred)
        near, here, room, away = near[goes_on], here[goes_on], there[goes_on], away[goes_on]
    table = np.zeros((len(points), 4), np.float32)
    table[:, 0], table[:, 1] = np.maximum(rooms - margin, 0), np.maximum(middles - margin, 1e-6 * preferred)
    return table


@inlined
def _shore_factor(rules: Rules, room: Any, middle: Any) -> Any:
    narrow, off_centre = 1.0 - room / (rules.preferred - rules.margin), 1.0 - room / middle
    return (1.0 + NARROW_COST * np.maximum(narrow, 0.0)) * (1.0 + OFF_CENTRE_COST * np.maximum(off_centre, 0.0))


@routine
def shore_factor_at(rules: Rules, grid: Grid, state: Vec) -> float:
    """Return how many times cost counts at a position, for its nearness to obstacles."""
    stencil = locate(grid, state)
    if not is_usable(grid, stencil):
        return MOST_SHORE_FACTOR
    rooms = blend(grid, rules.rooms, Stencil(stencil.cell, stencil.weights, stencil.up_share, 0, 0, 0.0))
    return _shore_factor(rules, rooms[0], rooms[1])


@inlined
def no_rules() -> Vec:
    """Return the rules at a place where there are none."""
    return vec((math.inf, 0.0, math.inf, 1.0))


@inlined
def reach_of_plain_water(rules: Rules, room: float, side: float, here: Vec) -> float:
    """Return how far a step may go and meet no rule, given its start's `room`, its cell's side and its rules."""
    areas, reach = rules.areas, room - rules.preferred if rules.preferred else math.inf
    if len(areas.rules):
        is_plain = not len(areas.heights) and here[LIMIT] == math.inf and areas.rules[int(here[FACE]), 0, AVOID] == 1.0
        reach = min(reach, here[TO_BOUNDARY] - MIXED_CELLS * side if is_plain else 0.0)
    return max(reach, 0.0)


@routine
def local_rules(rules: Rules, grid: Grid, state: Vec, horizon: float) -> Vec:
    """Return the speed limit at a position, its face, the distance in plan to a boundary, and the shore's factor."""
    areas, limit, face, to_boundary = rules.areas, math.inf, 0, math.inf
    if len(areas.rules):
        face = face_at(areas, state)
        limit = areas.rules[face, layer_at(areas, state[2]), SPEED_LIMIT]
        to_boundary = swept_clearance(areas.edges, state, state, horizon)
    return vec((limit, float(face), to_boundary, shore_factor_at(rules, grid, state) if rules.preferred else 1.0))
