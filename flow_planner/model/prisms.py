"""Obstacles with a flat outline: upright in 3-D, and either of every height or between two."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.footprints import Footprints
from flow_planner.model.obstacles import KINDS, Mask, Obstacle
from flow_planner.model.rings import areas_of, repaired
from flow_planner.model.surfaces import lids, surfaces
from flow_planner.model.units import LENGTH


class Prism(Obstacle):
    """An area that in 3-D blocks the heights `z`, or all if that is None. In 2-D it blocks whatever its heights."""

    z: Any
    shape: shapely.Geometry

    def contains(self, points: Array) -> Mask:
        (west, south, east, north), x, y = self.shape.bounds, points[:, 0], points[:, 1]
        inside = (x > west) & (x < east) & (y > south) & (y < north) & (self._above(points) <= 0)
        inside[inside] = shapely.contains_xy(self.shape, x[inside], y[inside])
        return inside

    def distance(self, points: Array) -> Array:
        aside, above = super().distance(points[:, :2]), self._above(points)
        return np.where(above > 0, np.hypot(np.maximum(aside, 0), above), np.maximum(aside, above))

    def touches(self, footprints: Footprints) -> Mask:
        middle = 0.0 if self.z is None else sum(self.z) / 2
        is_level = self._above(np.clip(middle, footprints.lows, footprints.highs)) <= footprints.reaches
        return super().touches(footprints) & is_level

    def surfaces_in(self, domain: Domain) -> Array:
        walls = self.surfaces()
        if self.z is None or domain.z is None:
            return walls
        # A face that is turned away from the whole domain can never be met.
        low, high = self.z[0] if self.z[0] > domain.z[0] else -np.inf, self.z[1] if self.z[1] < domain.z[1] else np.inf
        faces = [lids(self.triangles, height) for height in (low, high) if np.isfinite(height)]
        return np.concatenate([surfaces(walls[:, 0:2], walls[:, 2:4], bottom=low, top=high), *faces])

    def _above(self, points: Array) -> Any:
        """Return how far points are above the top or below the bottom; negative between them."""
        if self.z is None or points.shape[1] == 2:
            return -np.inf
        return np.maximum(points[:, 2] - self.z[1], self.z[0] - points[:, 2])

    @cached_property
    def triangles(self) -> Array:
        """The area as triangles, in m, indexed [triangle, corner, axis]."""
        # No corner lies within a Delaunay triangle, so the area's pieces of each are convex and split into fans.
        cells = shapely.get_parts(shapely.delaunay_triangles(self.shape))
        edges = shapely.linestrings(self.surfaces()[:, :4].reshape(-1, 2, 2))
        is_cut = np.isin(np.arange(len(cells)), shapely.STRtree(edges).query(cells, predicate="crosses")[0])
        is_inside = shapely.contains(self.shape, shapely.centroid(cells))
        area = shapely.MultiPolygon(areas_of(self.shape))
        pieces = [*cells[is_inside & ~is_cut], *areas_of(shapely.intersection(cells[is_cut], area))]
        rings = [shapely.get_coordinates(piece)[:-1] for piece in pieces]
        return np.reshape([ring[[0, i, i + 1]] for ring in rings for i in range(1, len(ring) - 1)], (-1, 3, 2))

    def _check_heights_and_kind(self) -> None:
        checks.assign(self, z=heights(self.z), kind=checks.choice(self.kind, "kind", KINDS))


@dataclass(frozen=True, eq=False)
class Polygon(Prism):
    """A polygonal obstacle, or a vertical prism in 3-D.

    Attributes:
        points: The corners of the outline, as at least three `(x, y)` in m.
        holes: Rings of corners in the same form, whose insides are free.
        z: `(low, high)`, the heights in m that it blocks in 3-D. None blocks all heights. It is ignored in 2-D.
        kind: How it is drawn and named in messages: "land", "shoal", "closed" or "unknown".

    Raises:
        InputError: A value is malformed or out of range.
    """

    points: Any
    holes: Any = ()
    z: Any = None
    kind: str = "land"

    def __post_init__(self) -> None:
        if not isinstance(self.holes, list | tuple | np.ndarray):
            raise InputError(f"must be a list of rings, not {self.holes!r}", "holes")
        checks.assign(self, points=_ring(self.points, "points"), holes=tuple(_ring(h, "holes") for h in self.holes))
        self._check_heights_and_kind()

    @cached_property
    def shape(self) -> shapely.Geometry:  # type: ignore[override]
        """The area as a Shapely geometry in m, repaired if its rings cross or are out of order."""
        return _prepared(repaired([self.points, *self.holes]).area)

    def surfaces(self) -> Array:
        return np.concatenate([surfaces(ring, np.roll(ring, -1, axis=0)) for ring in (self.points, *self.holes)])


@dataclass(frozen=True, eq=False)
class MultiPolygon(Prism):
    """Any number of polygons that do not overlap, as one obstacle: a chart may have thousands.

    `corners` lists closed rings. `rings` gives where each starts, and `polygons` which ring starts each polygon.
    `parts` are areas within it that are of other kinds; the last that holds a point names it.
    """

    corners: Any
    rings: Any
    polygons: Any
    z: Any = None
    kind: str = "land"
    parts: Any = ()
    draught: float | None = None

    @classmethod
    def of(cls, geometry: Any, **more: Any) -> "MultiPolygon":
        """Return the areas of a valid geometry, of which there must be some."""
        _, corners, (rings, polygons) = shapely.to_ragged_array(areas_of(geometry), include_z=False)
        return cls(corners, rings, polygons, **more)

    def __post_init__(self) -> None:
        checks.assign(self, corners=_ring(self.corners, "corners"), parts=tuple(self.parts))
        count = len(self.corners)
        for name, least in (("rings", 4), ("polygons", 1)):
            starts = checks.array(getattr(self, name), name, "a list of indices", None, dtype=np.int64)
            if len(starts) < 2 or starts[0] != 0 or starts[-1] != count or np.diff(starts).min() < least:
                raise InputError(f"must rise from 0 to {count}", name)
            checks.assign(self, **{name: starts})
            count = len(starts) - 1
        if not all(isinstance(part, MultiPolygon) for part in self.parts):
            raise InputError("must all be MultiPolygon", "parts")
        if self.draught is not None:
            checks.assign(self, draught=checks.number(self.draught, "draught", least=0))
        self._check_heights_and_kind()

    @cached_property
    def shape(self) -> shapely.Geometry:  # type: ignore[override]
        """All the areas."""
        each = shapely.from_ragged_array(shapely.GeometryType.POLYGON, self.corners, (self.rings, self.polygons))
        return _prepared(shapely.multipolygons(each))

    def surfaces(self) -> Array:
        starts = np.delete(np.arange(len(self.corners)), self.rings[1:] - 1)
        return surfaces(self.corners[starts], self.corners[starts + 1])

    def kinds_at(self, points: Array) -> Any:
        kinds = super().kinds_at(points)
        inside = np.flatnonzero(kinds)
        for part in self.parts:
            kinds[inside[part.contains(points[inside])]] = KINDS.index(part.kind) + 1
        return kinds


def heights(value: Any) -> tuple[float, float] | None:
    """Return the `z` of an obstacle, checked."""
    if value is None:
        return None
    low, high = checks.array(value, "z", "[low, high]", (2,), of=LENGTH).tolist()
    if low >= high:
        raise InputError(f"must run from low to high, not [{low:g}, {high:g}]; z is up, so depths are negative", "z")
    return low, high


def _prepared(shape: shapely.Geometry) -> shapely.Geometry:
    """Prepare a shape and query it once, since GEOS builds its index lazily and that is not thread-safe."""
    shapely.prepare(shape)
    west, south, east, north = shape.bounds
    shapely.contains_xy(shape, [(west + east) / 2] * 3, (south + north) / 2)
    return shape


def _ring(value: Any, key: str) -> Array:
    ring = checks.array(value, key, "a list of [x, y] corners", None, (2,), of=LENGTH)
    if len(ring) < 3:
        raise InputError(f"needs at least 3 corners, not {len(ring)}", key)
    return ring
