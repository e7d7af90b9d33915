"""The polygons, lines and points of a file of zones, in longitude and latitude."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import translate

from flow_planner.errors import InputError
from flow_planner.model.checks import LARGEST, Array
from flow_planner.model.prisms import areas_of
from flow_planner.readers.notes import Notes
from flow_planner.readers.outlines import local_area, thinned, window
from flow_planner.readers.region import Region, bounds, describe

DEFAULT_WIDTH = 2.0
# An edge is straight in the file's own system, so it is converted in pieces: of a kilometre, if that is in metres.
_EDGE_UNITS = 1000.0


class Shapes(NamedTuple):
    """Each polygon is a list of rings: its outline, then its holes. A point is a line of one position."""

    polygons: list[list[Array]]
    lines: list[Array]


Named = tuple[tuple[str, ...], Shapes]
"""The names of a layer, or of a folder and those that hold it; and its shapes."""


@dataclass(frozen=True, eq=False)
class Zones:
    """`Shapes` with no jump in longitude, and with no line that is closed."""

    polygons: list[list[Array]]
    lines: list[Array]
    notes: Notes

    @classmethod
    def of(cls, polygons: list[list[Array]], lines: list[Array], notes: Notes) -> "Zones":
        """Gather checked positions. Lines that close, alone or end to end, become polygons."""
        points = [line[:1] for line in lines if not np.ptp(line, axis=0).any()]
        rings, barriers = _closed_and_open([line for line in lines if np.ptp(line, axis=0).any()])
        barriers = [_unbroken(line, notes) for line in barriers]
        enclosed = shapely.polygonize([shapely.union_all([shapely.LineString(line) for line in barriers])])
        rings += [shapely.get_coordinates(area.exterior) for area in enclosed.geoms]
        if rings:
            notes.assume(f"what lines enclose is blocked ({len(rings)} areas)")
        polygons = [*polygons, *([ring] for ring in rings)]
        polygons = [[_unbroken_ring(ring, notes) for ring in polygon] for polygon in polygons]
        lines = [*barriers, *points]
        notes.facts |= {"polygons": len(polygons), "holes": sum(len(polygon) - 1 for polygon in polygons)}
        if lines:
            notes.facts |= {"lines": len(barriers), "points": len(points)}
        if outlines := [*(polygon[0] for polygon in polygons), *lines]:
            lon, lat = np.concatenate(outlines).T
            notes.facts["extent"] = describe(bounds(lon, lat, geographic=True), geographic=True)
        else:
            notes.assume("the file holds no zones")
        return cls(polygons, lines, notes)

    def area(self, region: Region, width: float = DEFAULT_WIDTH) -> shapely.Geometry:
        """Return what the zones cover of `region`, in its frame. Lines and points are `width` metres wide."""
        _, south, _, north = window(region).bounds
        level = (rings for rings in self.polygons if rings[0][:, 1].min() <= north and rings[0][:, 1].max() >= south)
        thin = [shapely.LineString(line) if len(line) > 1 else shapely.Point(line[0]) for line in self.lines]
        if thin:
            self.notes.assume(f"open lines are barriers, and they and points are {width:g} m wide; `width` sets this")
        return thinned(local_area([*map(self._polygon, level), *thin], region, width), region, self.notes)

    def _polygon(self, rings: list[Array]) -> shapely.Geometry:
        if (area := shapely.Polygon(rings[0], rings[1:])).is_valid:
            return area
        outline, *holes = map(_enclosed, rings)
        if outline.is_empty:  # With no area, it is still a barrier.
            return shapely.make_valid(shapely.LineString(rings[0]))
        if not all(shapely.LinearRing(ring).is_simple for ring in rings):
            self.notes.assume("rings that cross themselves are repaired")
        # A hole may be given on another turn of the globe than its outline.
        return outline - shapely.union_all([translate(hole, turn) for hole in holes for turn in (-360, 0, 360)])


def checked_lonlat(positions: Array, key: str | None = None, convert: Any = None) -> Array:
    """Return a line in longitude and latitude, by way of the function `convert` if it is in another system."""
    if convert and len(positions) > 1 and np.abs(positions).max() < LARGEST:
        line = shapely.LineString(positions)
        positions = shapely.get_coordinates(line.segmentize(max(_EDGE_UNITS, line.length / 10_000)))
    positions = np.column_stack(convert(*positions.T)) if convert else positions
    if (wild := ~(np.abs(positions) <= (540, 90.001)).all(axis=1)).any():
        swapped = (np.abs(positions) <= (90, 360)).all()
        cause = "are they swapped?" if swapped else "export it in WGS 84 (EPSG:4326)"
        raise InputError(f"{positions[wild][0].tolist()} is not a longitude and a latitude; {cause}", key)
    return positions


def _enclosed(ring: Array) -> shapely.Geometry:
    """Repair leaves out what a ring goes round twice, and a buffer what it goes round backwards."""
    area = shapely.Polygon(ring)
    return shapely.union_all(areas_of([shapely.make_valid(area), area.buffer(0)]))


def _closed_and_open(lines: list[Array]) -> tuple[list[Array], list[Array]]:
    def is_closed(line: Array) -> bool:
        # A millimetre forgives the rounding of a conversion.
        return len(line) > 3 and bool((np.abs(line[0] - line[-1]) < 1e-8).all())

    joined: Any = shapely.line_merge(shapely.MultiLineString([line for line in lines if not is_closed(line)]))
    lines = [*filter(is_closed, lines), *map(shapely.get_coordinates, shapely.get_parts(joined))]
    return list(filter(is_closed, lines)), [line for line in lines if not is_closed(line)]


def _unbroken(line: Array, notes: Notes) -> Array:
    """Remove the jump from a line that crosses the antimeridian, or the seam of 0..360."""
    jump = np.abs(np.diff(line[:, 0]))
    on_seam = np.abs(np.abs(line[:, 0]) - 180) < 1e-3
    # A long edge that starts or ends on the map's border, like Antarctica's, is meant as drawn.
    longest = np.where(on_seam[1:] | on_seam[:-1], 270, 180)
    if not len(broken := jump[(jump > longest) & (jump < 360 - 1e-3)]):
        return line
    # Unless it hugs the seam, the long way may have been meant.
    (notes.assume if broken.min() > 340 else notes.add_warning)(
        "an edge that spans over 180 degrees of longitude goes the short way round"
    )
    return np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])


def _unbroken_ring(ring: Array, notes: Notes) -> Array:
    """A ring that goes right round the globe holds the nearer pole."""
    ring = _unbroken(np.vstack([ring, ring[:1]]), notes)
    if abs(ring[-1, 0] - ring[0, 0]) <= 180:
        return ring
    pole = np.copysign(90, ring[:, 1].mean())
    return np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
