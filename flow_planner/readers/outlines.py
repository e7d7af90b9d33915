"""Bringing shapes in longitude and latitude into the scenario's frame."""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from flow_planner.model.rings import areas_of
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import METRES_PER_DEGREE, Region

MAX_CORNERS = 50_000
# An edge is straight in longitude and latitude, so it curves in the local frame. Pieces this long follow it to 3 cm.
_EDGE_DEGREES = 0.01


def window(region: Region, reach: float = 0.0) -> shapely.Polygon:
    """Return the longitudes and latitudes within `reach` metres of a region, and a little more."""
    west, east, south, north = region.lonlat_box
    up = 0.01 * (north - south) + 1.01 * reach / METRES_PER_DEGREE
    across = min(up / np.cos(np.radians(min(max(-south, north), 89.9))), 180)
    return shapely.box(west - across, max(south - up, -90), east + across, min(north + up, 90))


def clipped(shapes: Any, box: shapely.Polygon) -> Any:
    """Return the parts of valid shapes that lie in a `window`, on whichever turn of the globe they are given."""
    shapes = np.array(shapes, object, ndmin=1)
    west, south, east, north = box.bounds
    left, bottom, right, top = shapely.bounds(shapes).T
    is_level = (bottom <= north) & (top >= south)
    pieces = [
        translate(shape, turn) if turn else shape
        for turn in range(-720, 721, 360)
        for shape in shapes[is_level & (left + turn <= east) & (right + turn >= west)]
    ]
    cut = shapely.intersection(np.array(pieces, object), box)
    return cut[~shapely.is_empty(cut)]


def local_area(shapes: Any, region: Region, width: float = 0.0) -> shapely.Geometry:
    """Return the area that shapes cover in the region's frame. Lines and points count only if given a `width`."""
    _, _, south, north = region.lonlat_box
    curved = shapely.segmentize(clipped(shapes, window(region, width)), max(_EDGE_DEGREES, (north - south) / 1000))
    local = shapely.transform(curved, lambda lonlat: np.column_stack(region.frame.to_local(*lonlat.T)))
    parts = shapely.get_parts(shapely.get_parts(local))
    is_area = shapely.get_dimensions(parts) == 2
    # Square ends cover round ones, with the fewest corners for the solver to steer by.
    widened = shapely.buffer(parts[~is_area], width / 2, cap_style="square", join_style="mitre", mitre_limit=1.5)
    return only_areas(shapely.union_all(areas_of([*shapely.make_valid(parts[is_area]), *widened])) & region.shape)


def only_areas(geometry: Any) -> shapely.MultiPolygon:
    """Return a valid geometry without its lines and points."""
    return shapely.MultiPolygon(areas_of(geometry))


def thinned(area: shapely.Geometry, region: Region, notes: Notes) -> shapely.Geometry:
    """Drop corners from a very detailed outline, and grow it by as much as that could cut off."""
    simpler = area
    tolerance = float(region.domain.size.max()) / 100_000
    for _ in range(8):
        if shapely.get_num_coordinates(simpler) <= MAX_CORNERS:
            break
        tolerance *= 2
        simpler = area.simplify(tolerance)
    if simpler is area:
        return area
    notes.add_warning(f"over {MAX_CORNERS:,} corners in the domain: simplified, and grown by {tolerance:.2g} m")
    return simpler.buffer(tolerance, join_style="mitre", mitre_limit=2)
