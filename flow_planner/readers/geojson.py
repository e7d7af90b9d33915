"""Keep-out zones and coastlines from GeoJSON."""

import json
import reprlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Polygon
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region, areas_of, bounds, describe, obstacles_of
from flow_planner.readers.text import MEGABYTE, read_text

MAX_BYTES = 256 * MEGABYTE
MAX_CORNERS = 50_000
# An edge is straight in longitude and latitude, so it curves in the local frame. Pieces this long follow it to 3 cm.
_EDGE_DEGREES = 0.01
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")


@dataclass(frozen=True, eq=False)
class Zones:
    """Each polygon is a list of rings of [lon, lat]: its outline, then its holes."""

    polygons: list[list[Array]]
    notes: Notes

    def obstacles(self, region: Region) -> list[Polygon]:
        """Return the parts that lie in `region`, in its frame."""
        west, east, south, north = region.lonlat_box
        pad = 0.01 * (north - south)
        window = shapely.box(west - pad, max(south - pad, -90), east + pad, min(north + pad, 90))
        pieces = []
        for rings in self.polygons:
            low, high = rings[0].min(axis=0), rings[0].max(axis=0)
            turns = [turn for turn in range(-720, 721, 360) if low[0] + turn <= east and high[0] + turn >= west]
            if turns and low[1] <= north and high[1] >= south:
                area = self._area(rings)
                pieces += [part for turn in turns for part in areas_of(translate(area, turn) & window)]
        curved = shapely.segmentize(pieces, max(_EDGE_DEGREES, (north - south) / 1000))
        local = shapely.transform(curved, lambda lonlat: np.column_stack(region.frame.to_local(*lonlat.T)))
        merged = shapely.union_all(areas_of(shapely.make_valid(local))) & region.shape
        return obstacles_of(self._thinned(shapely.MultiPolygon(areas_of(merged)), region))

    def _area(self, rings: list[Array]) -> shapely.Geometry:
        area = shapely.Polygon(rings[0], rings[1:])
        if area.is_valid:
            return area
        self.notes.assume("rings that cross themselves or each other are repaired")
        outline, *holes = (shapely.union_all(areas_of(shapely.make_valid(shapely.Polygon(ring)))) for ring in rings)
        return outline - shapely.union_all(holes)

    def _thinned(self, area: shapely.Geometry, region: Region) -> shapely.Geometry:
        """Drop corners from a very detailed outline, and grow it by as much as that could cut off."""
        thinned, tolerance = area, float(region.domain.size.max()) / 100_000
        for _ in range(8):
            if shapely.get_num_coordinates(thinned) <= MAX_CORNERS:
                break
            tolerance *= 2
            thinned = area.simplify(tolerance)
        if thinned is area:
            return area
        self.notes.doubt(f"over {MAX_CORNERS:,} corners in the domain: simplified, and grown by {tolerance:.2g} m")
        return thinned.buffer(tolerance, join_style="mitre", mitre_limit=2)


def read_zones(path: Path) -> Zones:
    """Read every polygon of a GeoJSON file."""
    notes = Notes(path)
    try:
        document = json.loads(read_text(path, MAX_BYTES), strict=False)
    except json.JSONDecodeError as error:
        problem = f"{error.msg} (column {error.colno}). Convert shapefiles and KML with `ogr2ogr -f GeoJSON`"
        raise InputError(f"{path}:{error.lineno}: is not valid JSON: {problem}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or holds too long a number, to be GeoJSON") from None
    try:
        to_lonlat = _transformer(document, notes)
        polygons = [
            [_lonlat_ring(ring, where, to_lonlat, notes) for ring in rings] for where, rings in _walk(document, notes)
        ]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    corners = np.concatenate([rings[0] for rings in polygons])
    notes.facts |= {
        "polygons": len(polygons),
        "holes": sum(len(rings) - 1 for rings in polygons),
        "extent": describe(bounds(corners[:, 0], corners[:, 1], geographic=True), geographic=True),
    }
    return Zones(polygons, notes)


def _walk(document: Any, notes: Notes) -> list[tuple[str, list[Any]]]:
    """Return each polygon's place in the document, and its rings."""
    polygons = []
    skipped: Counter[str] = Counter()
    pending = [(f"[{i}]", node) for i, node in enumerate(document)] if isinstance(document, list) else [("", document)]
    for where, node in pending:
        kind = str(node.get("type")) if isinstance(node, dict) else None
        if kind in _MEMBERS:
            members = _list(node.get(_MEMBERS[kind]), key := f"{where}.{_MEMBERS[kind]}".lstrip("."))
            pending += [(f"{key}[{i}]", member) for i, member in enumerate(members)]
        elif kind == "Feature" and node.get("geometry") is not None:
            pending.append((f"{where}.geometry".lstrip("."), node["geometry"]))
        elif kind in ("Polygon", "MultiPolygon"):
            listed = _list(node.get("coordinates"), key := f"{where}.coordinates".lstrip("."))
            for rings in [listed] if kind == "Polygon" else listed:
                enclosing = [ring for ring in _list(rings, key) if not _is_collapsed(ring)]
                if enclosing and enclosing[0] is rings[0]:
                    polygons.append((key, enclosing))
                else:
                    skipped["Polygon of under 3 corners"] += 1
        elif kind in (*_WITHOUT_AREA, "Feature"):
            skipped["Feature without geometry" if kind == "Feature" else str(kind)] += 1
        else:
            found = reprlib.repr(node.get("type") if isinstance(node, dict) else node)
            raise InputError(
                f"must be GeoJSON of type FeatureCollection, Feature, Polygon or the like, not {found}", where
            )
    others = ", ".join(f"{count} {kind}" for kind, count in skipped.items())
    if not polygons:
        raise InputError(f"holds no Polygon or MultiPolygon{f', only {others}' if others else ''}")
    if others:
        notes.doubt(f"only polygons block the way; ignored: {others}")
    return polygons


def _is_collapsed(ring: Any) -> bool:
    """Return whether a ring has too few positions to enclose anything, as simplifying tools may leave it."""
    return isinstance(ring, list) and len(ring) < 3 and all(isinstance(position, list) for position in ring)


def _list(value: Any, key: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"must be a list, not {reprlib.repr(value)}", key)
    return value


def _transformer(document: Any, notes: Notes) -> Any:
    """Return a function to longitude and latitude if the file names another system, as GIS programs still do."""
    if not isinstance(document, dict) or document.get("crs") is None:
        return None
    import pyproj

    try:
        properties = document["crs"]["properties"]
        system = pyproj.CRS.from_user_input(properties.get("name") or properties["code"])
        if system.equals("EPSG:4326", ignore_axis_order=True):
            return None
        notes.assume(f"coordinates are converted from {system.name}")
        return pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except (pyproj.exceptions.ProjError, LookupError, TypeError, AttributeError, ValueError):
        raise InputError(f"{reprlib.repr(document['crs'])} is not a known coordinate system", "crs") from None


def _lonlat_ring(positions: Any, key: str, to_lonlat: Any, notes: Notes) -> Array:
    try:
        ring = np.array([position[:2] for position in positions], float)
    except (TypeError, ValueError, LookupError, OverflowError):
        ring = np.empty(0)
    if ring.shape[1:] != (2,) or len(ring) < 3 or not np.isfinite(ring).all():
        raise InputError(f"a ring must list 3 or more [lon, lat] positions, not {reprlib.repr(positions)}", key)
    if to_lonlat:
        ring = np.column_stack(to_lonlat(*ring.T))
    if (wild := ~(np.abs(ring) <= (540, 90.001)).all(axis=1)).any():
        swapped = (np.abs(ring) <= (90, 360)).all()
        cause = "are they swapped?" if swapped else "export it in WGS 84 (EPSG:4326)"
        raise InputError(f"{ring[wild][0].tolist()} is not a longitude and a latitude; {cause}", key)
    return _unbroken(np.vstack([ring, ring[:1]]), notes)


def _unbroken(ring: Array, notes: Notes) -> Array:
    """Remove the jump from a closed ring that crosses the antimeridian, or the seam of 0..360."""
    jump = np.abs(np.diff(ring[:, 0]))
    on_seam = np.abs(np.abs(ring[:, 0]) - 180) < 1e-3
    # A long edge that starts or ends on the map's border, like Antarctica's, is meant as drawn.
    longest = np.where(on_seam[1:] | on_seam[:-1], 270, 180)
    if not ((jump > longest) & (jump < 360 - 1e-3)).any():
        return ring
    notes.assume("an edge that spans over 180 degrees of longitude goes the short way round")
    lon, lat = np.unwrap(ring[:, 0], period=360), ring[:, 1]
    if abs(lon[-1] - lon[0]) > 180:
        pole = np.copysign(90, lat.mean())
        lon, lat = np.append(lon, lon[[-1, 0]]), np.append(lat, [pole, pole])
    return np.column_stack([lon, lat])
