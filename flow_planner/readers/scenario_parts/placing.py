"""A scenario's domain and origin, and the positions in it."""

import reprlib
from typing import Any, Protocol

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.frame import Origin
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.maps import OccupancyMap
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import EARTH_RADIUS, Box, Region, bounds, describe, perimeter, wrap
from flow_planner.readers.sections import Section

MAX_REACH = 8_000_000.0
NOTABLE_STRETCH = 0.02


class HasExtent(Protocol):
    """Data with a spatial extent: in longitude and latitude if `geographic`, else in x and y."""

    geographic: bool

    @property
    def extent(self) -> Box:
        """The box that holds the data."""

    def outline(self) -> tuple[Array, Array]:
        """Return enough positions to show how far the data reaches."""


def read_region(
    top: Section,
    maps: list[OccupancyMap],
    depths: list[HasExtent],
    currents: list[CurrentSource],
    hull_radius: float,
    notes: Notes,
) -> Region:
    """Return the domain and origin as given, or else as the scenario's files imply."""
    given = top.optional("domain")
    given.allow(("x", "y", "z", "lon", "lat"))
    origin = None
    if "origin" in top:
        top.section("origin").allow(("lon", "lat"))
        origin = Origin(*_lonlat(top.section("origin")))
    if "lon" in given or "lat" in given:
        lonlat_box = _lonlat_box(given)
        origin = origin or _centre(lonlat_box)
        box = bounds(*origin.to_local(*perimeter(lonlat_box)))
        sides = {"x": box[:2], "y": box[2:]}
    elif "x" in given or "y" in given:
        sides = {"x": given["x"], "y": given["y"]}
    else:
        data = [*depths, *(source.layout for source in currents)]
        if depths:  # A harbour's chart may come with an ocean's depths or currents.
            data.sort(key=lambda each: each.extent[3] - each.extent[2])
        if origin is None and not maps:
            origin = next((_centre(each.extent) for each in data if each.geographic), None)
        box = _common_extent(top, maps, data, origin)
        sides = {"x": box[:2], "y": box[2:]}
        notes.assume(f"the domain is the extent of the {'map' if maps else 'data' if depths else 'current file'}")
    with given.locate_errors():
        domain = Domain(**sides, z=given.values.get("z") if "domain" in top else _depth_range(top, currents))
    if origin is not None:
        _check_stretch(top, domain, hull_radius, notes)
    return Region(domain, origin, hull_radius)


def read_position(parent: Section, name: str, value: Any, region: Region) -> Any:
    """Return a position in metres, converting it if it is `{lon, lat}`."""
    if not isinstance(value, dict):
        return value
    section = parent.child(name, value)
    if "x" in section or "y" in section:
        raise section.error(f"must be [x, y], [x, y, z] or {{lon, lat}}, not {reprlib.repr(value)}")
    section.allow(("lon", "lat", "z"))
    lon, lat = _lonlat(section)
    if region.origin is None:
        raise section.error(
            "is in lon and lat, so the scenario needs an `origin: {lon, lat}` or a `domain: {lon, lat}`"
        )
    return [*region.origin.to_local(lon, lat), *([section["z"]] if "z" in section else [])]


def read_centre(section: Section, region: Region) -> dict[str, Any]:
    """Return a section's `center` in metres, as a keyword, if it has one."""
    return {"center": read_position(section, "center", section["center"], region)} if "center" in section else {}


def read_waypoint(parent: Section, name: str, region: Region, notes: Notes) -> Any:
    """Return the start or goal, checking for common mistakes with longitude and latitude."""
    value = parent[name]
    position = read_position(parent, name, value, region)
    if region.origin is None:
        return position
    if isinstance(value, dict):
        lon, lat = value["lon"], value["lat"]
        if not holds(region, lon, lat):
            hint = "; are lon and lat swapped?" if holds(region, lat, lon) else ""
            extent = describe(Region(region.domain, region.origin).lonlat_box, geographic=True)
            raise parent.error(f"lon {lon:g}, lat {lat:g} is outside the domain (about {extent}){hint}", name)
        return position
    with parent.locate_errors():
        a, b = checks.point(value, name)[:2]
    if (a or b) and (holds(region, a, b) or holds(region, b, a)):
        notes.add_warning(f"[{a:g}, {b:g}] is read as metres from the origin; for degrees write {{lon: ..., lat: ...}}")
    return position


def holds(region: Region, lon: float, lat: float) -> bool:
    """Return whether a longitude and latitude are in the domain."""
    if abs(lat) > 90 or abs(lon) > 360:
        return False
    x, y = region.frame.to_local(lon, lat)
    return bool(region.domain.x[0] <= x <= region.domain.x[1] and region.domain.y[0] <= y <= region.domain.y[1])


def _latitude(value: Any) -> float:
    lat = checks.number(value, "lat")
    if abs(lat) > 90:
        raise InputError(f"must be from -90 to 90, not {lat:g}; are lon and lat swapped?", "lat")
    return lat


def _lonlat(section: Section) -> tuple[float, float]:
    with section.locate_errors():
        return checks.number(section["lon"], "lon", least=-360, most=360), _latitude(section["lat"])


def _lonlat_box(given: Section) -> Box:
    if "x" in given or "y" in given:
        raise given.error("give either x and y, or lon and lat")
    with given.locate_errors():
        west, east = (
            checks.number(lon, "lon", least=-360, most=360)
            for lon in checks.array(given["lon"], "lon", "[west, east]", (2,))
        )
        south, north = map(_latitude, checks.array(given["lat"], "lat", "[south, north]", (2,)))
    width = (east - west) % 360
    if not 0 < width <= 180:
        raise given.error(f"must run from west to east, at most 180 degrees, not [{west:g}, {east:g}]", "lon")
    if south >= north:
        raise given.error(f"must run from south to north, not [{south:g}, {north:g}]", "lat")
    return west, west + width, south, north


def _centre(box: Box) -> Origin:
    return Origin(wrap((box[0] + box[1]) / 2, 0), (box[2] + box[3]) / 2)


def _common_extent(top: Section, maps: list[OccupancyMap], data: list[HasExtent], origin: Origin | None) -> Box:
    boxes = [grid.extent for grid in maps] or [
        bounds(*origin.to_local(*each.outline())) if each.geographic and origin else each.extent for each in data
    ]
    if not boxes:
        raise top.error(
            "is required, as {x: [low, high], y: [low, high]}, unless a map, chart or current file gives it", "domain"
        )
    (left, _, bottom, _), (_, right, _, upper) = np.max(boxes, axis=0), np.min(boxes, axis=0)
    if left >= right or bottom >= upper:
        raise top.error("is required, because the files have no area in common", "domain")
    return left, right, bottom, upper


def _depth_range(top: Section, currents: list[CurrentSource]) -> tuple[float, float] | None:
    """Return the z that the current files span, if the goal is in 3-D."""
    goal = top.section("goal")["position"]
    if not ("z" in goal if isinstance(goal, dict) else isinstance(goal, list) and len(goal) == 3):
        return None
    for source in currents:
        if source.levels.depths is not None and source.levels.count > 1:
            return min(-source.levels.depths.max(), 0.0), max(-source.levels.depths.min(), 0.0)
    raise top.error(
        "is required, as {z: [low, high]}, because the goal is in 3-D and no file has fixed depths", "domain"
    )


def _check_stretch(top: Section, domain: Domain, hull_radius: float, notes: Notes) -> None:
    reach = float(np.hypot(np.abs(domain.x).max(), np.abs(domain.y).max()))
    if not reach + 2 * hull_radius <= MAX_REACH:
        raise top.error(
            f"reaches {(reach + 2 * hull_radius) / 1000:,.0f} km from the origin, and a flat frame serves for "
            f"{MAX_REACH / 1000:,.0f} km at most; give a smaller one, as {{lon: [west, east], lat: [south, north]}}",
            "domain",
        )
    if (stretch := 1 / np.sinc(reach / EARTH_RADIUS / np.pi) - 1) > NOTABLE_STRETCH:
        notes.add_warning(
            f"the domain reaches {reach / 1000:,.0f} km from the origin, where the flat frame overstates distances "
            f"by up to {stretch:.0%}; keep the route near the `origin`, or make the `domain` smaller"
        )
