"""The `obstacles` of a scenario file."""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model import checks
from flow_planner.model.closures import ONLY_IN_2D, Closure, Limit, WaterLevel, checked_name, checked_when
from flow_planner.model.domain import Domain
from flow_planner.model.obstacles import KINDS, Circle, Obstacle
from flow_planner.model.prisms import MultiPolygon, Polygon, Prism, heights
from flow_planner.model.rings import repaired
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.seabed import Seabed
from flow_planner.model.span import Coverage
from flow_planner.model.units import LENGTH, Dimension
from flow_planner.model.vehicle import Vehicle
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.chart import NauticalChart
from flow_planner.readers.depths.grid_file import GridOptions
from flow_planner.readers.depths.shoals import Traced
from flow_planner.readers.maps import DEFAULT_THRESHOLD, OccupancyMap, read_map
from flow_planner.readers.notes import Notes
from flow_planner.readers.reader_cache import ReaderCache
from flow_planner.readers.region import Region, describe, obstacles_of
from flow_planner.readers.scenario_parts.limits import LimitFile
from flow_planner.readers.scenario_parts.placing import read_centre, read_position
from flow_planner.readers.scenario_parts.water_level import WaterLevelFile
from flow_planner.readers.sections import Section
from flow_planner.readers.zones.geojson import read_geojson
from flow_planner.readers.zones.opening import read_zones

TYPES = ("circle", "polygon", "map", "geojson", "zones", "chart", "bathymetry", "limit")
TIMED_KEYS = ("when", "name")


class Blocked(NamedTuple):
    """All that blocks the water, as the arguments of a `Scenario`."""

    obstacles: list[Obstacle]
    closures: list[Closure | Limit]
    water_level: WaterLevel | None


class ObstacleList:
    """The files are opened at once, because the domain and the forecast's times may come from them.

    Those of limits and of the water level stay open until `files` is closed.
    """

    def __init__(self, top: Section, cache: ReaderCache, files: contextlib.ExitStack) -> None:
        self._top = top
        self._cache = cache
        kinds = {entry: entry.choice("type", TYPES) for entry in top.sections("obstacles")}
        self._whole = {entry.without(TIMED_KEYS): entry for entry, kind in kinds.items() if kind != "limit"}
        self._types = {entry: kinds[whole] for entry, whole in self._whole.items()}
        self.maps = {entry: cache.load(entry, open_map) for entry, kind in self._types.items() if kind == "map"}
        self.depths = {
            entry: cache.load(entry, _open_chart) if kind == "chart" else cache.load(entry, _open_bathymetry)
            for entry, kind in self._types.items()
            if kind in ("chart", "bathymetry")
        }
        self._limits = [LimitFile(entry, files) for entry, kind in kinds.items() if kind == "limit"]
        self.level = WaterLevelFile(top.section("water_level"), files) if "water_level" in top else None

    @property
    def coverages(self) -> dict[str, Coverage]:
        """The times of each limit's data and of the water level, if it has several."""
        sources: list[LimitFile | WaterLevelFile] = [*self._limits, *filter(None, [self.level])]
        return {str(each.notes.path): each.coverage for each in sources if each.coverage}

    def read(self, region: Region, vehicle: Vehicle, forecast: Coverage | None, all_notes: list[Notes]) -> Blocked:
        """Return what blocks `region`, and add the notes on each file."""
        obstacles: list[Obstacle] = []
        closures: list[Closure | Limit] = []
        traced: list[Traced] = []
        if self.level and region.domain.z is not None:
            raise self._top.error(ONLY_IN_2D, "water_level")
        heights = self.level and self.level.heights(region, forecast, has_depths=bool(self.depths))
        for entry, whole in self._whole.items():
            if heights and entry in self.depths and "when" not in whole:
                traced.append(self._tidal_depths(entry, region, self._draught(entry, vehicle, region) or 0.0, heights))
                obstacles += traced[-1].always
            elif "when" in whole:
                closures += _closures(whole, self._shapes(entry, region, vehicle, all_notes), region, all_notes[0])
            else:
                obstacles += self._shapes(entry, region, vehicle, all_notes)
            all_notes += [self.depths[entry].notes] if entry in self.depths else []
        closures += [limit.read(region, forecast) for limit in self._limits]
        all_notes += [each.notes for each in (*self._limits, self.level) if each]
        shapes = [*obstacles, *(shape for closure in closures for shape in closure.outlines)]
        if region.domain.z is not None and (count := _count_buried(shapes, region.domain)):
            all_notes[0].add_warning(
                f"the `z` of {count} of the obstacles is under the ground or outside the domain; "
                "it is a height in the scenario's frame, not above the ground"
            )
        shoals = [shoal for each in traced for shoal in each.shoals]
        elsewhere = [each.elsewhere for each in traced]
        return Blocked(obstacles, closures, WaterLevel(heights, shoals, min(elsewhere)) if heights and traced else None)

    def _shapes(self, entry: Section, region: Region, vehicle: Vehicle, all_notes: list[Notes]) -> list[Obstacle]:
        if (kind := self._types[entry]) == "map":
            all_notes.append(self.maps[entry].notes)
            return [_map_obstacle(entry, self.maps[entry], region)]
        if entry in self.depths:
            with entry.locate_errors("path"):
                return self.depths[entry].obstacles(region, self._draught(entry, vehicle, region))
        if kind in ("geojson", "zones"):
            return read_zone_file(entry, kind, region, all_notes, self._cache)
        return [read_circle(entry, region) if kind == "circle" else read_polygon(entry, region, all_notes[0])]

    def _draught(self, entry: Section, vehicle: Vehicle, region: Region) -> float | None:
        if vehicle.draught is None and ((kind := self._types[entry]) == "chart" or region.domain.z is None):
            problem = f"is required with a {kind}: the metres of water that it needs, clearance included"
            raise self._top.section("vehicle").error(problem, "draught")
        return vehicle.draught

    def _tidal_depths(self, entry: Section, region: Region, draught: float, heights: SampledField) -> Traced:
        assert self.level is not None
        source = self.depths[entry]
        highest = float(heights.values.max())
        lowest = WaterLevel(heights).lowest
        with entry.locate_errors("path"):
            traced = source.tidal_depths(region, draught - highest, draught - lowest, highest)
        self.level.warn_of_grid_datum(source.notes.facts)
        return traced._replace(always=[dataclasses.replace(each, draught=draught) for each in traced.always])


def _closures(entry: Section, shapes: list[Obstacle], region: Region, notes: Notes) -> list[Closure]:
    with entry.locate_errors():
        when = checked_when(entry["when"])
        name = checked_name(entry.values.get("name", entry.key))
    if not any(region.may_meet(shape) or shape.contains(region.domain.lower[None])[0] for shape in shapes):
        notes.add_warning(f"{entry.key} covers no part of the domain, so it closes nothing")
    return [Closure(shapes, when, name)] if shapes else []


def _count_buried(obstacles: list[Obstacle], domain: Domain) -> int:
    floors = [each for each in obstacles if isinstance(each, Seabed)]
    count = 0
    for prism in (
        each for each in obstacles if isinstance(each, Prism) and each.z is not None and each.kind != "shoal"
    ):
        tops = np.insert(prism.surfaces()[:, :2], 2, prism.z[1], axis=1)
        is_outside = prism.z[1] <= domain.z[0] or prism.z[0] >= domain.z[1]
        count += is_outside or any(floor.contains(tops).all() for floor in floors)
    return count


def open_map(entry: Section) -> OccupancyMap:
    """Read the map that an entry names."""
    entry.allow(("type", "path", "unknown", "threshold"))
    with entry.locate_errors("path"):
        return read_map(entry.path("path"))


def _open_chart(entry: Section) -> NauticalChart:
    entry.allow(("type", "path", "restricted", "width"))
    enters_restricted = entry.choice("restricted", ("blocked", "free"), "blocked") == "free"
    with entry.locate_errors("path"):
        return NauticalChart(entry.paths("path"), enters_restricted, _width(entry) or 0.0)


def _open_bathymetry(entry: Section) -> Bathymetry:
    options = entry.build(GridOptions, besides=["type", "path"])
    with entry.locate_errors("path"):
        return Bathymetry(entry.paths("path"), options)


def _width(entry: Section) -> float | None:
    return checks.number(entry["width"], "width", LENGTH, least=0.01, most=1e5) if "width" in entry else None


def read_zone_file(entry: Section, kind: str, region: Region, all_notes: list[Notes], cache: ReaderCache) -> list[Any]:
    """Return the shapes in `region` of a `geojson` or `zones` entry, and add the notes on its file."""
    is_geojson = kind == "geojson"
    entry.allow(("type", "path", "z", "kind", *(() if is_geojson else ("layer", "width"))))
    drawn_as = entry.choice("kind", KINDS, "land" if is_geojson else "closed")
    with entry.locate_errors("path"):
        z = heights(entry.values.get("z"))
        layer = str(entry["layer"]) if "layer" in entry else None
        path = entry.path("path")
        zones = cache.load(entry, lambda _: read_geojson(path) if is_geojson else read_zones(path, layer))
        area = zones.area(region, _width(entry))
    all_notes.append(zones.notes)
    if not area.is_empty:
        return obstacles_of(area, z=z, kind=drawn_as) if is_geojson else [MultiPolygon.of(area, z=z, kind=drawn_as)]
    if extent := zones.notes.facts.get("extent"):
        zones.notes.add_warning(
            f"no polygon touches the domain; they span {extent}, and the file must put longitude first"
        )
    return []


def read_circle(entry: Section, region: Region) -> Circle:
    """Return the shape of a `circle` entry."""
    circle = entry.build(Circle, besides=["type"], **read_centre(entry, region))
    if len(circle.center) != region.domain.dims:
        raise entry.error(f"has {len(circle.center)} dimensions, but the domain has {region.domain.dims}", "center")
    return circle


def read_polygon(entry: Section, region: Region, notes: Notes) -> Polygon:
    """Return the shape of a `polygon` entry."""

    def ring(name: str, corners: Any) -> Any:
        if not isinstance(corners, list):
            return corners
        return [read_position(entry, f"{name}[{i}]", corner, region) for i, corner in enumerate(corners)]

    entry.allow(("type", "points", "holes", "z", "kind"))
    holes = entry.values.get("holes", [])
    if not isinstance(holes, list):
        raise entry.error("must be a list of rings, each a list of corners", "holes")
    rings = [ring(f"holes[{i}]", hole) for i, hole in enumerate(holes)]
    polygon = entry.build(Polygon, besides=["type"], points=ring("points", entry["points"]), holes=rings)
    for fault in repaired([polygon.points, *polygon.holes]).faults:
        notes.add_warning(f"check {entry.key}: {fault}")
    return polygon


def _map_obstacle(entry: Section, grid: OccupancyMap, region: Region) -> Obstacle:
    unknown_blocked = entry.choice("unknown", ("blocked", "free"), "blocked") == "blocked"
    left, right, bottom, top = grid.extent
    covered = shapely.box(left, bottom, right, top) & shapely.box(*region.domain.lower[:2], *region.domain.upper[:2])
    if not covered.area:
        raise entry.error(f"the domain ({region.domain}) misses the map ({describe(grid.extent, False)})", "path")
    if unknown_blocked and (share := covered.area / region.domain.size[:2].prod()) < 0.9:
        grid.notes.add_warning(
            f"the map covers {share:.0%} of the domain, and the rest is blocked; `unknown: free` opens it"
        )
    with entry.locate_errors("path"):
        return grid.obstacle(unknown_blocked, map_threshold(entry))


def map_threshold(entry: Section) -> float:
    """Return the occupancy from which a cell of a `map` entry counts."""
    percent = Dimension("occupancy", {"%": 1.0}.get, "%")
    return checks.number(entry.values.get("threshold", DEFAULT_THRESHOLD), "threshold", percent, least=1, most=100)
