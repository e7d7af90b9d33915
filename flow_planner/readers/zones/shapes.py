"""The polygons, lines and points of a file of zones, in longitude and latitude."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import LARGEST, Array
from flow_planner.model.rings import repaired
from flow_planner.readers.notes import Notes
from flow_planner.readers.outlines import clipped, local_area, thinned, window
from flow_planner.readers.region import Region, bounds, describe
from flow_planner.readers.zones.sizes import Attributes, circle, stated_radius, warn_of_line_size

DEFAULT_WIDTH = 2.0
# An edge is straight in the file's own system, so it is converted in pieces: of a kilometre, if that is in metres.
_EDGE_UNITS = 1000.0


class Shapes(NamedTuple):
    """Each polygon is a list of rings: its outline, then its holes. A point is a line of one position."""

    polygons: list[list[Array]]
    lines: list[Array]

    def add_line(self, line: Array, attributes: Attributes, notes: Notes) -> None:
        """Add a line or a point, and the circle that its attributes put round a point."""
        self.lines.append(line)
        if len(line) > 1:
            warn_of_line_size(attributes, notes)
        elif radius := stated_radius(attributes, notes):
            self.polygons.append(circle(line[0], radius, notes))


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
        if outlines := [*(ring for polygon in polygons for ring in polygon), *lines]:
            lon, lat = np.concatenate(outlines).T
            notes.facts["extent"] = describe(bounds(lon, lat, geographic=True), geographic=True)
        else:
            notes.assume("the file holds no zones")
        return cls(polygons, lines, notes)

    def area(self, region: Region, width: float | None = None) -> shapely.Geometry:
        """Return what the zones cover of `region`, in its frame. Lines and points are `width` metres wide."""
        near = window(region, width or DEFAULT_WIDTH)
        areas = [self._polygon(rings) for rings in self.polygons if _may_meet(rings, near)]
        thin = [shapely.LineString(line) if len(line) > 1 else shapely.Point(line[0]) for line in self.lines]
        if width is None and thin:
            self._warn_of_default_width(clipped(thin, near), clipped(areas, near))
        width = width or DEFAULT_WIDTH
        if thin:
            self.notes.assume(f"open lines are barriers, and they and points are {width:g} m wide; `width` sets this")
        return thinned(local_area([*areas, *thin], region, width), region, self.notes)

    def _polygon(self, rings: list[Array]) -> shapely.Geometry:
        area, faults = repaired(rings, period=360)
        for fault in faults:
            lon, lat = rings[0][0]
            self.notes.add_warning(f"check the polygon that starts at lon {lon:.6g}, lat {lat:.6g}: {fault}")
        return area

    def _warn_of_default_width(self, thin: Any, areas: Any) -> None:
        """A point may stand for a zone whose size is given in words, and an open line for a zone's boundary."""
        covered, _ = shapely.STRtree(areas).query(thin, "covered_by")
        dimensions = shapely.get_dimensions(np.delete(thin, covered))
        if (dimensions == 0).any():
            self.notes.add_warning(
                f"points with no radius block only {DEFAULT_WIDTH:g} m; set `width` to confirm or change that"
            )
        if (dimensions == 1).any():
            self.notes.add_warning(
                f"lines that do not close block a strip of {DEFAULT_WIDTH:g} m, and not what they go round; "
                "set `width` to confirm or change that"
            )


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


def _may_meet(rings: list[Array], near: shapely.Polygon) -> bool:
    """Return whether the box round all the rings meets a `window`, on any turn of the globe."""
    corners = np.concatenate(rings)
    left, bottom = corners.min(axis=0)
    right, top = corners.max(axis=0)
    west, south, east, north = near.bounds
    return bool(bottom <= north and top >= south and (east - left) % 360 <= east - west + right - left)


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
