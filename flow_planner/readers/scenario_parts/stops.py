"""A mission's stops: listed in the scenario file, or in GPX and CSV files that it names."""

import math
import reprlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from flow_planner.errors import InputError
from flow_planner.model.stops import Stop
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region
from flow_planner.readers.scenario_parts.placing import read_waypoint
from flow_planner.readers.sections import Section
from flow_planner.readers.tables.places import PlaceTable
from flow_planner.readers.text import MEGABYTE, parse_xml, read_text, shown
from flow_planner.readers.yaml_file import LocatedError

MAX_BYTES = 16 * MEGABYTE
NAME_HEADINGS = ("name", "stop", "station", "site", "waypoint", "label", "id")
SHARED_KEYS = ("radius", "stay", "after", "by")


class _Row(NamedTuple):
    """The keys of one stop, as a scenario file would have them, and `where` in its own file it is."""

    where: str
    keys: dict[str, Any]


class _StopTable(PlaceTable):
    LEAST_COLUMNS = 2


def read_stops(top: Section, region: Region, all_notes: list[Notes]) -> list[Stop]:
    """Return the stops. An entry with a `path` stands for all those of a file."""
    listed = top.values.get("stops", [])
    stops = []
    if isinstance(listed, list) and not all(isinstance(entry, dict) for entry in listed):
        raise top.error(f"must be a list, as `- {{name: A, position: [x, y]}}`, not {reprlib.repr(listed)}", "stops")
    for entry in [top.child("stops", {"path": listed})] if isinstance(listed, str) else top.sections("stops"):
        stops += _of_file(entry, region, all_notes) if "path" in entry else [_stop(entry, region, all_notes[0])]
    return stops


def _stop(entry: Section, region: Region, notes: Notes) -> Stop:
    entry.allow(("name", "position", *SHARED_KEYS))
    return entry.build(Stop, position=read_waypoint(entry, "position", region, notes))


def _of_file(entry: Section, region: Region, all_notes: list[Notes]) -> list[Stop]:
    entry.allow(("path", "z", *SHARED_KEYS))
    path = entry.path("path")
    shared = {key: entry[key] for key in SHARED_KEYS if key in entry}
    with entry.locate_errors("path"):
        if (text := read_text(path, MAX_BYTES)).lstrip().startswith("<"):
            notes = Notes(path)
            rows = list(_gpx_rows(path, text, notes))
        else:
            table = _StopTable(path, "stop", NAME_HEADINGS)
            notes = table.notes
            rows = list(_table_rows(table))
    all_notes.append(notes)
    stops = []
    for where, keys in rows:
        position = keys.pop("position")
        height = keys.pop("z", entry.values.get("z"))
        if region.domain.dims == 3:
            if height is None:
                raise entry.error(f"is needed, because the scenario is 3-D and {where} has none", "z")
            position = position | {"z": height} if isinstance(position, dict) else [*position, height]
        try:
            stops.append(_stop(Section(entry.file, "", shared | keys | {"position": position}), region, notes))
        except LocatedError as error:
            raise entry.error(f"{where}: {error.key}: {error.problem}", "path") from None
    return stops


def _table_rows(table: PlaceTable) -> Iterator[_Row]:
    across = table.across().tolist()
    columns: dict[str, Any] = {key: table.metres(table.take(key)).tolist() for key in ("z", "radius")}
    columns |= {key: table.times(table.take(key)) for key in ("stay", "after", "by")}
    table.warn_of_doubts("name, z, radius, stay, after and by")
    for row, (first, second) in enumerate(across):
        if math.isnan(first + second):
            raise table.error(row, "this stop has no position")
        keys = {key: column[row] for key, column in columns.items() if not _is_blank(column[row])}
        keys["position"] = {"lon": first, "lat": second} if table.is_geographic else [first, second]
        yield _Row(f"{table.path}:{table.lines[row]}", keys | {"name": shown(table.names[row]) or None})


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _gpx_rows(path: Path, text: str, notes: Notes) -> Iterator[_Row]:
    try:
        points = _gpx_points(parse_xml(text), notes)
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    visits: Counter[str] = Counter()
    for number, point in enumerate(points, 1):
        where = f"{path}, point {number}"
        try:
            position = {key: float(point.attrib[key]) for key in ("lon", "lat")}
        except (KeyError, ValueError):
            raise InputError(f"{where}: needs a lat and a lon in decimal degrees, not {point.attrib}") from None
        visits[name := shown(point.findtext("name", ""))] += 1
        name = f"{name} ({visits[name]})" if name and visits[name] > 1 else name  # A route may pass a mark twice.
        yield _Row(where, {"name": name or None, "position": position})


def _gpx_points(root: Element, notes: Notes) -> list[Element]:
    """Return the points of the file's one route, or else its waypoints."""
    if root.tag != "gpx":
        raise InputError(f"is XML, but not GPX: it begins with <{root.tag[:40]}>")
    routes = [route for route in root.findall("rte") if route.find("rtept") is not None]
    marks = root.findall("wpt")
    if len(routes) > 1:
        names = reprlib.repr([route.findtext("name", "") for route in routes])
        raise InputError(f"holds {len(routes)} routes, {names}; export the one to be sailed")
    if not routes and not marks:
        raise InputError("holds no route and no waypoint" + ", only a track" * (root.find("trk") is not None))
    points = routes[0].findall("rtept") if routes else marks
    used = {(point.get("lat"), point.get("lon")) for point in points}
    if others := [mark.findtext("name", "") for mark in marks if (mark.get("lat"), mark.get("lon")) not in used]:
        notes.add_warning(f"only its route is used, and not the waypoints {reprlib.repr(others)}")
    return points
