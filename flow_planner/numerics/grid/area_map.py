"""The scenario's areas as one planar map, so that the rules at a point and along a step are exact, however thin.

The areas' outlines cut the plane into faces, and their tops and bottoms cut it into layers. Within one face and one
layer the rules are the same.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model.areas import Area
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Circle, Obstacle, segments
from flow_planner.model.prisms import Polygon
from flow_planner.model.scenario import Scenario
from flow_planner.model.surfaces import COLUMNS, surfaces
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.grid.walls import Walls, box_after, index_surfaces, next_leaf
from flow_planner.numerics.jit.compiler import inlined, kernel, routine
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.jit.vec import Vec, greater, lesser, load, replaced, vec

SPEED_LIMIT, AVOID = range(2)  # the last axis of `rules`
LEFT_FACE = COLUMNS  # the column that an edge adds to those of a surface
# A circle is a polygon of this many sides round it, and a sphere a stack of this many discs.
CIRCLE_SIDES, SPHERE_LAYERS = 128, 16
# The map is moved north by this share of its size, so that no round number lies level with a corner.
NUDGE = math.pi * 1e-10
# A step begins at this share of itself, so that it crosses a boundary on which it starts.
START = -1e-9


class AreaMap(NamedTuple):
    """Every boundary is two `edges`, one each way, and each names the face on its left."""

    edges: Walls
    heights: Any  # between the layers, ascending
    rules: Any  # indexed [face, layer, rule]; empty if there are no areas


class Stretch(NamedTuple):
    """The part of a step up to the share `end`, with its rules, and the face that follows it."""

    end: float
    next_face: int
    speed_limit: float
    avoid: float


def make_area_map(scenario: Scenario) -> AreaMap:
    """Return the map of the areas, as far out as the domain's own size beyond it."""
    if not scenario.areas:
        return AreaMap(index_surfaces(np.empty((0, COLUMNS + 1)), 0.0), np.empty(0), np.empty((0, 1, 2)))
    domain, prisms = scenario.domain, [(area, *prism) for area in scenario.areas for prism in _prisms(area)]
    size = float(domain.size[:2].max())
    frame = shapely.box(*domain.lower[:2] - size, *domain.upper[:2] + size)
    outlines = shapely.linestrings(np.concatenate([segments(shape) for _, shape, _ in prisms]))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([frame.exterior, *outlines])]))
    inner_points = shapely.get_coordinates(shapely.point_on_surface(faces))

    heights = np.unique([height for *_, z in prisms for height in z if domain.z and math.isfinite(height)])
    rules = np.tile([math.inf, 1.0], (len(faces), len(heights) + 1, 1))
    for area, shape, z in prisms:
        first, last = np.searchsorted([-math.inf, *heights, math.inf], z) if domain.z else (0, 1)
        inside = shape.contains(inner_points), slice(first, last)
        rules[(*inside, SPEED_LIMIT)] = np.minimum(rules[(*inside, SPEED_LIMIT)], area.speed_limit or math.inf)
        rules[(*inside, AVOID)] = np.maximum(rules[(*inside, AVOID)], area.avoid or 1.0)
    return AreaMap(index_surfaces(_edges(faces, NUDGE * size), 0.0), heights, rules)


def _prisms(area: Area) -> Iterator[tuple[Obstacle, tuple[float, float]]]:
    """Yield flat shapes with straight sides, and their heights, that together hold an area."""
    shape = area.shape
    if not isinstance(shape, Circle):
        yield shape, getattr(shape, "z", None) or (-math.inf, math.inf)
        return
    angles = np.arange(CIRCLE_SIDES) * math.tau / CIRCLE_SIDES
    ring = shape.radius / math.cos(math.pi / CIRCLE_SIDES) * np.column_stack([np.cos(angles), np.sin(angles)])
    if len(shape.center) == 2:
        yield Polygon(shape.center + ring), (-math.inf, math.inf)
        return
    step = math.pi / SPHERE_LAYERS
    for latitude in np.arange(SPHERE_LAYERS // 2) * step:
        rise = shape.radius * math.sin(latitude + step)
        yield Polygon(shape.center[:2] + math.cos(latitude) * ring), (shape.center[2] - rise, shape.center[2] + rise)


def _edges(faces: Any, nudge: float) -> Array:
    rings, owners = shapely.get_rings(faces, return_index=True)
    is_outer = np.diff(owners, prepend=-1) > 0
    rings = np.where(shapely.is_ccw(rings) == is_outer, rings, shapely.reverse(rings))
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    corners[:, 1] += nudge
    starts = np.flatnonzero(np.diff(ring_of) == 0)
    return np.column_stack([surfaces(corners[starts], corners[starts + 1]), owners[ring_of[starts]]])


def faces_at(areas: AreaMap, points: Array) -> Any:
    """Return the face of each point."""
    faces = np.empty(len(points), np.int64)
    share(len(points), lambda part: _faces_at(areas, padded(points[part]), faces[part]))
    return faces


def layers_at(areas: AreaMap, points: Array) -> Any:
    """Return the layer of each point."""
    return np.searchsorted(areas.heights, points[:, -1])


def rules_at(areas: AreaMap, points: Array) -> Array:
    """Return the speed limit and the factor on the cost at each point, as two columns."""
    if not len(areas.rules):
        return np.tile([math.inf, 1.0], (len(points), 1))
    return areas.rules[faces_at(areas, points), layers_at(areas, points)]


def edges_near(areas: AreaMap, shapes: Any, distances: Any = 0.0) -> tuple[Any, Any]:
    """Return the index of a shape, and a face beside it, for every edge within a distance of some Shapely shapes."""
    edges = areas.edges.surfaces[np.isfinite(areas.edges.surfaces[:, 0])]
    tree = shapely.STRtree(shapely.linestrings(edges[:, :4].reshape(-1, 2, 2)))
    which, met = tree.query(shapes, predicate="dwithin", distance=distances)
    return which, edges[met, LEFT_FACE].astype(np.int64)


def mean_avoids(areas: AreaMap, starts: Array, ends: Array) -> Array:
    """Return the mean factor on the cost along each of some straight lines."""
    means = np.ones(len(starts))
    if len(areas.rules):
        _mean_avoids(areas, padded(starts), padded(ends - starts), means)
    return means


@kernel
def _mean_avoids(areas: AreaMap, starts: Any, moves: Any, means: Any) -> None:
    areas = by_reference(areas)
    for index in range(len(means)):
        start, begun = load(starts, index), START
        face = face_at(areas, start)
        while begun < 1.0:
            stretch = next_stretch(areas, start, load(moves, index), begun, face, True)
            means[index] += (stretch.end - begun) * (stretch.avoid - 1.0)
            begun, face = stretch.end, stretch.next_face


@kernel
def _faces_at(areas: AreaMap, points: Any, faces: Any) -> None:
    areas = by_reference(areas)
    for index in range(len(faces)):
        faces[index] = face_at(areas, load(points, index))


@routine
def face_at(areas: AreaMap, state: Vec) -> int:
    """Return the face at a position: the one on the left of the nearest northward edge that lies due east of it."""
    edges, rows, x, y = areas.edges, areas.edges.surfaces, state[0], state[1]
    west, nearest, face = vec((x, y, 0.0, 0.0)), 1e300, 0
    box = next_leaf(edges, 1, west, replaced(west, 0, nearest), 0.0)
    while box:
        row = box - len(rows)
        if rows[row, 1] <= y < rows[row, 3]:
            east = rows[row, 0] + (y - rows[row, 1]) / (rows[row, 3] - rows[row, 1]) * (rows[row, 2] - rows[row, 0])
            if x < east < nearest:
                nearest, face = east, int(rows[row, LEFT_FACE])
        box = next_leaf(edges, box_after(box), west, replaced(west, 0, nearest), 0.0)
    return face


@inlined
def layer_at(areas: AreaMap, height: float) -> int:
    """Return the layer at a height."""
    layer = 0
    while layer < len(areas.heights) and areas.heights[layer] < height:
        layer += 1
    return layer


@routine
def next_stretch(areas: AreaMap, start: Vec, move: Vec, begun: float, face: int, may_cross: bool) -> Stretch:
    """Return the stretch of a straight move that begins at the share `begun`, in `face`.

    Unless it `may_cross` an edge, only the layers are looked at.
    """
    end, next_face = 1.0, face
    for index in range(len(areas.heights) if move[2] != 0.0 else 0):
        crossing = (areas.heights[index] - start[2]) / move[2]
        end = crossing if begun < crossing < end else end
    edges, rows, plan = areas.edges, areas.edges.surfaces, vec((1.0, 1.0, 0.0, 0.0))
    first, last = (start + begun * move) * plan, (start + move) * plan
    low, high = lesser(first, last), greater(first, last)
    box = next_leaf(edges, 1, low, high, 0.0) if may_cross else 0
    while box:
        row, box = box - len(rows), next_leaf(edges, box_after(box), low, high, 0.0)
        ax, ay, bx, by = (
            rows[row, 0] - start[0],
            rows[row, 1] - start[1],
            rows[row, 2] - start[0],
            rows[row, 3] - start[1],
        )
        # A move enters the face on an edge's left if the edge runs from its own left to its right.
        side_a, side_b = move[0] * ay - move[1] * ax, move[0] * by - move[1] * bx
        if side_a > 0.0 >= side_b:
            crossing = (ax * (by - ay) - ay * (bx - ax)) / (side_b - side_a)
            if begun < crossing <= end:
                end, next_face = crossing, int(rows[row, LEFT_FACE])
    layer = layer_at(areas, start[2] + 0.5 * (begun + end) * move[2])
    return Stretch(end, next_face, areas.rules[face, layer, SPEED_LIMIT], areas.rules[face, layer, AVOID])


@routine
def crosses_boundary(areas: AreaMap, start: Vec, move: Vec) -> bool:
    """Return whether a straight move passes from one face or layer into another."""
    return len(areas.rules) > 0 and next_stretch(areas, start, move, START, 0, True).end < 1.0
