"""The area that the rings of a polygon enclose, even if they break the rules for polygons."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model.checks import Array

# Simplifying a coastline leaves loops and overlaps far smaller than this share of a ring's area.
_NEGLIGIBLE = 1e-3


class Repair(NamedTuple):
    """A valid `area`, and each of the `faults` that may make it differ from what was meant."""

    area: shapely.Geometry
    faults: list[str]


def repaired(rings: Sequence[Array], period: float | None = None) -> Repair:
    """Return the area of a polygon given as its outline and then its holes.

    If that is not a valid polygon, the rings' order is ignored: a ring within an odd number of others is a hole.
    `period` is the distance along x after which positions repeat, as longitudes do.
    """
    if (polygon := shapely.Polygon(rings[0], rings[1:])).is_valid:
        return Repair(polygon, [])
    areas, faults = [_enclosed(ring) for ring in rings], []
    if not all(
        math.isclose(shapely.Polygon(ring).area, area.area, rel_tol=_NEGLIGIBLE)
        for ring, area in zip(rings, areas, strict=True)
    ):
        faults.append("a ring crosses itself, as when its corners are out of order")
    if not (kept := _largest_first(areas)):  # With no area, it is still a barrier.
        return Repair(shapely.make_valid(shapely.LineString(rings[0])), faults)
    shapes = np.array([areas[i] if period is None else _beside(areas[i], areas[kept[0]], period) for i in kept], object)
    depths, overlap = _nesting(shapes)
    if overlap:
        faults.append("its rings cross each other")
    elif kept[0] != 0 or (depths[1:] != 1).any():
        faults.append("its rings are not an outline followed by its holes, so they are read by how they nest")
    area = shapely.Polygon()
    for depth in range(depths.max() + 1):
        level = shapely.union_all(shapes[depths == depth])
        area = area ^ level if depth % 2 else area | level
    return Repair(area, faults)


def areas_of(geometry: Any) -> list[shapely.Polygon]:
    """Return the polygons in any geometry, without the lines and points that clipping and repair leave behind."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0]


def _enclosed(ring: Array) -> shapely.Geometry:
    """`make_valid` leaves out what a ring goes round twice, and a buffer what it goes round backwards."""
    area = shapely.Polygon(ring)
    return area if area.is_valid else shapely.union_all(areas_of([shapely.make_valid(area), area.buffer(0)]))


def _largest_first(areas: list[shapely.Geometry]) -> list[int]:
    """Return the indices of the areas that are not empty. One that is given twice must not cancel itself."""
    kept: dict[Any, list[int]] = {}
    for index, area in enumerate(areas):
        if area.area > 0 and not any(area.equals(areas[other]) for other in kept.setdefault(area.bounds, [])):
            kept[area.bounds].append(index)
    return sorted((index for alike in kept.values() for index in alike), key=lambda index: -areas[index].area)


def _beside(area: shapely.Geometry, largest: shapely.Geometry, period: float) -> shapely.Geometry:
    """Move an area, or each part of it, by whole periods to where the largest is."""
    west, _, east, _ = largest.bounds
    left, bottom, right, top = area.bounds
    if west <= left and right <= east:
        return area
    band = shapely.box((west + east - period) / 2, bottom, (west + east + period) / 2, top)
    copies = [shapely.transform(area, lambda xy, by=turn * period: xy + np.array([by, 0])) for turn in range(-2, 3)]
    return shapely.union_all(areas_of(shapely.intersection(copies, band)))


def _nesting(shapes: Any) -> tuple[Any, bool]:
    """Return how many earlier shapes hold most of each, and whether any two overlap only in part."""
    outer, inner = shapely.STRtree(shapes).query(shapes, "intersects")
    outer, inner = outer[outer < inner], inner[outer < inner]
    shapely.prepare(shapes)
    shares = np.ones(len(inner))
    cut = ~shapely.covers(shapes[outer], shapes[inner])
    shares[cut] = shapely.area(shapes[outer[cut]] & shapes[inner[cut]]) / shapely.area(shapes[inner[cut]])
    depths = np.bincount(inner[shares > 0.5], minlength=len(shapes))
    return depths, bool(((shares > _NEGLIGIBLE) & (shares < 1 - _NEGLIGIBLE)).any())
