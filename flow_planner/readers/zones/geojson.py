"""Keep-out zones and coastlines from GeoJSON."""

import json
import reprlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import MEGABYTE, read_text
from flow_planner.readers.zones.shapes import Zones, checked_lonlat

MAX_BYTES = 256 * MEGABYTE
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")

Found = list[tuple[str, Any]]
"""The place of each of some shapes in the document, and its coordinates."""


def read_geojson(path: Path, with_lines: bool = False) -> Zones:
    """Read every polygon of a GeoJSON file; and its lines and points, if asked."""
    notes = Notes(path)
    try:
        document = json.loads(read_text(path, MAX_BYTES), strict=False)
    except json.JSONDecodeError as error:
        problem = f"{error.msg} (column {error.colno}). Shapefiles and KML are read by `type: zones`"
        raise InputError(f"{path}:{error.lineno}: is not valid JSON: {problem}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or holds too long a number, to be GeoJSON") from None
    try:
        polygons, lines = _walk(document, with_lines, notes)
        polygons = [(where, [_positions(ring, 3, where) for ring in rings]) for where, rings in polygons]
        lines = [(where, _positions(line, 1, where)) for where, line in lines]
        convert = _converter(document, [*(rings[0] for _, rings in polygons), *(line for _, line in lines)], notes)
        areas = [[checked_lonlat(ring, where, convert) for ring in rings] for where, rings in polygons]
        return Zones.of(areas, [checked_lonlat(line, where, convert) for where, line in lines], notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _walk(document: Any, with_lines: bool, notes: Notes) -> tuple[Found, Found]:
    """Return the polygons, and the lines. A point is a line of one position."""
    polygons: Found = []
    lines: Found = []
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
        elif kind in _WITHOUT_AREA and with_lines:
            listed = _list(node.get("coordinates"), key := f"{where}.coordinates".lstrip("."))
            singles = listed if kind.startswith("Multi") else [listed]
            lines += [(key, [single] if kind.endswith("Point") else single) for single in singles]
        elif kind in (*_WITHOUT_AREA, "Feature"):
            skipped["Feature without geometry" if kind == "Feature" else str(kind)] += 1
        else:
            found = reprlib.repr(node.get("type") if isinstance(node, dict) else node)
            raise InputError(
                f"must be GeoJSON of type FeatureCollection, Feature, Polygon or the like, not {found}", where
            )
    others = ", ".join(f"{count} {kind}" for kind, count in skipped.items())
    hint = "; `type: zones` reads lines and points too" if set(skipped) & set(_WITHOUT_AREA) else ""
    if others and not polygons and not lines:
        raise InputError(f"holds no Polygon or MultiPolygon, only {others}{hint}")
    if others:
        notes.add_warning(f"only {'shapes' if with_lines else 'polygons'} block the way; ignored: {others}{hint}")
    return polygons, lines


def _is_collapsed(ring: Any) -> bool:
    """Return whether a ring has too few positions to enclose anything, as simplifying tools may leave it."""
    return isinstance(ring, list) and len(ring) < 3 and all(isinstance(position, list) for position in ring)


def _list(value: Any, key: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"must be a list, not {reprlib.repr(value)}", key)
    return value


def _converter(document: Any, outlines: list[Array], notes: Notes) -> Callable[..., Any] | None:
    """Return a function to longitude and latitude if the file names another system, as GIS programs still do."""
    if not isinstance(document, dict) or document.get("crs") is None or not outlines:
        return None
    from flow_planner.readers.systems import converter

    x, y = np.concatenate(outlines).T
    try:
        properties = document["crs"]["properties"]
        return converter(properties.get("name") or properties["code"], x, y, notes)
    except (InputError, LookupError, TypeError, AttributeError):
        raise InputError(f"{reprlib.repr(document['crs'])} is not a known coordinate system", "crs") from None


def _positions(positions: Any, least: int, key: str) -> Array:
    try:
        line = np.array([position[:2] for position in positions], float)
    except (TypeError, ValueError, LookupError, OverflowError):
        line = np.empty(0)
    if line.shape[1:] != (2,) or len(line) < least or not np.isfinite(line).all():
        form = "a ring must list 3 or more" if least == 3 else "must list"
        raise InputError(f"{form} [lon, lat] positions, not {reprlib.repr(positions)}", key)
    return line
