"""The shapes of a KML document.

GDAL has two drivers for KML, of which a wheel may have either, and they pass over positions that they cannot read.
"""

import re
import reprlib
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import parse_xml
from flow_planner.readers.zones.shapes import Named, Shapes, checked_lonlat

MAX_NESTED = 50


def read_kml(text: str, notes: Notes, packed: Collection[str] = ()) -> Iterator[Named]:
    """Yield the shapes of each folder. `packed` names the documents that are read beside this one."""
    root = parse_xml(text)
    links = [link.findtext(".//href", "").strip() for link in root.iter("NetworkLink")]
    if outside := [link for link in links if "://" in link or link.rpartition("/")[2] not in packed]:
        notes.add_warning(f"links are not followed, so what they lead to blocks nothing: {reprlib.repr(outside)}")
    if root.find(".//GroundOverlay") is not None:
        notes.add_warning("pictures that are laid on the ground block nothing")
    pending: list[tuple[Element, tuple[str, ...]]] = [(root, ())]
    for folder, outer in pending:
        names = (*outer, *filter(None, [folder.findtext("name", "").strip()]))[-MAX_NESTED:]
        pending += [(child, names) for child in folder if child.tag != "Placemark"]
        if placemarks := folder.findall("Placemark"):
            shapes = Shapes([], [])
            for placemark in placemarks:
                _add(placemark, shapes, notes)
            yield names, shapes


def _add(placemark: Element, shapes: Shapes, notes: Notes) -> None:
    name = placemark.findtext("name", "").strip()[:60] or "a placemark"
    count = len(shapes.polygons) + len(shapes.lines)
    for polygon in placemark.iter("Polygon"):
        shapes.polygons.extend(_polygons(polygon, name))
        polygon.clear()
    shapes.polygons.extend([_positions(ring.findtext("coordinates"), 3, name)] for ring in placemark.iter("LinearRing"))
    attributes = _attributes(placemark)
    for line in (*placemark.iter("LineString"), *placemark.iter("Point")):
        shapes.add_line(_positions(line.findtext("coordinates"), 1, name), attributes, notes)
    for track in placemark.iter("Track"):
        positions = (",".join((coord.text or "").split()) for coord in track.iter("coord"))
        shapes.lines.append(_positions(" ".join(positions), 1, name))
    if len(shapes.polygons) + len(shapes.lines) == count:
        notes.add_warning("some placemarks have no polygon, line or point, and block nothing")


def _polygons(polygon: Element, name: str) -> list[list[Array]]:
    """Some programs put several holes in one boundary, or several outlines in one polygon."""
    outlines, holes = (
        [_positions(ring.text, 3, name) for ring in polygon.findall(f"{side}BoundaryIs//coordinates")]
        for side in ("outer", "inner")
    )
    if not outlines:
        raise InputError("has a polygon with no outerBoundaryIs", name)
    boxes = [shapely.envelope(shapely.multipoints(outline)) for outline in outlines]
    polygons = [[outline] for outline in outlines]
    for hole in holes:
        holders = np.flatnonzero(shapely.covers(boxes, shapely.multipoints(hole)))
        polygons[holders[0] if len(holders) else 0].append(hole)
    return polygons


def _attributes(placemark: Element) -> dict[str, str | None]:
    """Return a placemark's ExtendedData: untyped, by a schema, or as elements of another namespace."""
    return {
        entry.get("name", entry.tag): entry.findtext("value", entry.text)
        for entry in placemark.iterfind("ExtendedData//*")
    }


def _positions(text: str | None, least: int, name: str) -> Array:
    listed = [position.rstrip(",").split(",") for position in re.sub(r"\s*,\s*", ",", text or "").split()]
    try:
        positions = np.array([[float(part) for part in each][:2] for each in listed if len(each) in (2, 3)])
    except ValueError:
        positions = np.empty(0)
    if len(positions) < max(len(listed), least):
        found = reprlib.repr((text or "").strip())
        raise InputError(f"must list {least} or more positions, as `lon,lat lon,lat`, not {found}", name)
    return checked_lonlat(positions, name)
