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
from flow_planner.readers.text import MAX_BYTES, read_text
from flow_planner.readers.zones.shapes import Zones, checked_lonlat
from flow_planner.readers.zones.sizes import Attributes, circle, stated_radius, warn_of_line_size

_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_LINES = ("LineString", "MultiLineString")
_POINTS = ("Point", "MultiPoint", "Circle")
_HOLD_SHAPES = {"features", "geometries", "geometry", "coordinates"}


def read_geojson(path: Path, with_lines: bool = False) -> Zones:
    """Read every polygon and circle of a GeoJSON file; and its lines and points, if asked."""
    text = read_text(path, MAX_BYTES)
    notes = Notes(path)
    try:
        document = json.loads(text, strict=False, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        problem = f"{error.msg} (column {error.colno}). Shapefiles and KML are read by `type: zones`"
        raise InputError(f"{path}:{error.lineno}: is not valid JSON: {problem}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is nested too deeply, or holds too long a number, to be GeoJSON") from None
    try:
        found = _Geometries(with_lines, notes)
        found.walk(document)
        return found.zones(_converter(document, found.outlines, notes))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Geometries:
    """The shapes of a document in its own coordinates, each after its place in the document."""

    def __init__(self, with_lines: bool, notes: Notes) -> None:
        self._with_lines = with_lines
        self._notes = notes
        self._polygons: list[tuple[str, list[Array]]] = []
        self._lines: list[tuple[str, Array]] = []
        self._circles: list[tuple[str, Array, float]] = []
        self._skipped: Counter[str] = Counter()

    @property
    def outlines(self) -> list[Array]:
        outlines = [rings[0] for _, rings in self._polygons]
        return outlines + [line for _, line in self._lines] + [centre for _, centre, _ in self._circles]

    def walk(self, document: Any) -> None:
        pending: list[tuple[str, Any, Attributes]] = [("", document, {})]
        if isinstance(document, list):
            pending = [(f"[{i}]", node, {}) for i, node in enumerate(document)]
        for where, node, properties in pending:
            kind = str(node.get("type")) if isinstance(node, dict) else None
            if kind in _MEMBERS:
                members = _list(node.get(_MEMBERS[kind]), key := f"{where}.{_MEMBERS[kind]}".lstrip("."))
                pending += [(f"{key}[{i}]", member, properties) for i, member in enumerate(members)]
                _warn_of_paging(node, len(members), self._notes)
            elif kind == "Feature" and node.get("geometry") is None:
                self._skipped["Feature without geometry"] += 1
            elif kind == "Feature":
                pending.append((f"{where}.geometry".lstrip("."), node["geometry"], _mapping(node.get("properties"))))
            elif kind in ("Polygon", "MultiPolygon", *_LINES, *_POINTS):
                self._add(kind, node, properties, f"{where}.coordinates".lstrip("."))
            else:
                raise _not_geojson(node, where)
        self._report_skipped()

    def zones(self, convert: Callable[..., Any] | None) -> Zones:
        polygons = [[checked_lonlat(ring, key, convert) for ring in rings] for key, rings in self._polygons]
        for key, centre, radius in self._circles:
            polygons.append(circle(checked_lonlat(centre, key, convert)[0], radius, self._notes))
        return Zones.of(polygons, [checked_lonlat(line, key, convert) for key, line in self._lines], self._notes)

    def _add(self, kind: str, geometry: dict[str, Any], properties: Attributes, key: str) -> None:
        listed = _list(geometry.get("coordinates"), key)
        singles = listed if kind.startswith("Multi") else [listed]
        if kind.endswith("Polygon"):
            for rings in singles:
                if enclosing := [_positions(ring, 3, key) for ring in _list(rings, key) if not _is_collapsed(ring)]:
                    self._polygons.append((key, enclosing))
                else:
                    self._skipped["Polygon of under 3 corners"] += 1
            return
        radius = _radius(geometry, properties, key, self._notes) if kind in _POINTS else None
        if not (radius or self._with_lines):
            self._skipped[kind] += 1
            return
        lines = [_positions([single] if kind in _POINTS else single, 1, key) for single in singles]
        if radius:
            self._circles += [(key, centre, radius) for centre in lines]
        if self._with_lines:
            self._lines += [(key, line) for line in lines]
        if kind in _LINES:
            warn_of_line_size(properties, self._notes)

    def _report_skipped(self) -> None:
        others = ", ".join(f"{count} {kind}" for kind, count in self._skipped.items())
        hint = "; `type: zones` reads lines and points too" if set(self._skipped) & {*_LINES, *_POINTS} else ""
        if others and not self.outlines:
            raise InputError(f"holds no Polygon or MultiPolygon, only {others}{hint}")
        if others:
            read = "shapes" if self._with_lines else "polygons"
            self._notes.add_warning(f"only {read} block the way; ignored: {others}{hint}")


def _not_geojson(node: Any, where: str) -> InputError:
    found = reprlib.repr(node.get("type") if isinstance(node, dict) else node)
    return InputError(
        f"must be GeoJSON of type FeatureCollection, Feature, Polygon or the like, not {found}. "
        "Other JSON, such as ED-269's, Esri's or TopoJSON, must be converted first",
        where,
    )


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON keeps the last of a repeated key, which would lose zones from files that were pasted together."""
    if len(members := dict(pairs)) < len(pairs):
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1 and name in _HOLD_SHAPES:
                raise InputError(f"one object has `{name}` {count} times; join them into one")
    return members


def _radius(point: dict[str, Any], properties: Attributes, key: str, notes: Notes) -> float | None:
    """Return the radius in metres of a point that is a circle.

    It is in metres in ED-318's `extent`, in a geometry of type Circle, and in properties that say they are of a circle.
    """
    is_extent = not isinstance(point.get("extent"), list | None)  # A list is a bounding box.
    if is_extent or point["type"] == "Circle" or point.get("radius") is not None:
        stated = (
            _mapping(point["extent"]) if is_extent else {**properties, **_mapping(point.get("properties")), **point}
        )
        is_circle = not is_extent or str(stated.get("subType", "circle")).lower() == "circle"
        if not (radius := is_circle and stated_radius(stated, notes, "m")):
            found = reprlib.repr(point["extent"] if is_extent else point.get("radius"))
            raise InputError(f"must be a circle with a radius in metres, not {found}", key.removesuffix(".coordinates"))
        return radius
    is_circle = any(str(properties.get(name)).lower() == "circle" for name in ("subType", "shape"))
    return stated_radius(properties, notes, "m" if is_circle else None)


def _warn_of_paging(collection: dict[str, Any], count: int, notes: Notes) -> None:
    """ArcGIS, WFS and OGC API servers give a long answer one page at a time."""
    totals = [total for name in ("numberMatched", "totalFeatures") if isinstance(total := collection.get(name), int)]
    is_cut = any(each.get("exceededTransferLimit") for each in (collection, _mapping(collection.get("properties"))))
    links = collection.get("links")
    has_next = isinstance(links, list) and any(_mapping(link).get("rel") == "next" for link in links)
    if is_cut or (max(totals) > count if totals else has_next):
        notes.add_warning(f"its server had more features than the {count:,} in it, and the others block nothing")


def _mapping(value: Any) -> Attributes:
    return value if isinstance(value, dict) else {}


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
