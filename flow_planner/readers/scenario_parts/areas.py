"""The `areas` of a scenario file. They are written as obstacles are, with their rules beside the shape's keys."""

import reprlib

from flow_planner.model.areas import Area, checked_rules
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.prisms import MultiPolygon, heights
from flow_planner.readers.depths.catalogue import NAMED_AREAS
from flow_planner.readers.depths.chart import NauticalChart
from flow_planner.readers.notes import Notes
from flow_planner.readers.reader_cache import ReaderCache
from flow_planner.readers.region import Region
from flow_planner.readers.scenario_parts.obstacles import (
    map_threshold,
    open_map,
    read_circle,
    read_polygon,
    read_zone_file,
)
from flow_planner.readers.sections import Section
from flow_planner.readers.text import suggestion

TYPES = ("circle", "polygon", "map", "geojson", "zones", "chart")
RULES = ("speed_limit", "avoid")
USUAL_FEATURES = ["fairways", "traffic_lanes"]


def read_areas(top: Section, region: Region, all_notes: list[Notes], cache: ReaderCache) -> list[Area]:
    """Return the areas in `region`, and add the notes on each file."""
    areas: list[Area] = []
    for entry in top.sections("areas"):
        shapes = _shapes(entry.without(RULES), entry.choice("type", TYPES), region, all_notes, cache)
        with entry.locate_errors():
            rules = checked_rules(*map(entry.values.get, RULES))
        if not any(region.may_meet(shape) for shape in shapes):
            all_notes[0].add_warning(f"{entry.key} covers no part of the domain, so its rules apply nowhere")
        areas += [Area(shape, **rules) for shape in shapes]
    return areas


def _shapes(entry: Section, kind: str, region: Region, all_notes: list[Notes], cache: ReaderCache) -> list[Obstacle]:
    if kind == "circle":
        return [read_circle(entry, region)]
    if kind == "polygon":
        return [read_polygon(entry, region, all_notes[0])]
    if kind in ("geojson", "zones"):
        # Lines and points count too, since a rule that was dropped in silence would be broken in silence.
        return read_zone_file(entry, "zones", region, all_notes, cache)
    if kind == "chart":
        return _charted(entry, region, all_notes, cache)
    entry.allow(("type", "path", "threshold"))
    grid = cache.load(entry, open_map)
    all_notes.append(grid.notes)
    with entry.locate_errors("path"):
        return [grid.area(map_threshold(entry))]


def _charted(entry: Section, region: Region, all_notes: list[Notes], cache: ReaderCache) -> list[Obstacle]:
    entry.allow(("type", "path", "features", "z"))
    features = entry.values.get("features", USUAL_FEATURES)
    features = features if isinstance(features, list) and features else [features]
    for name in features:
        if not isinstance(name, str) or name not in NAMED_AREAS:
            hint = suggestion(str(name), NAMED_AREAS)
            raise entry.error(f"must list some of {', '.join(NAMED_AREAS)}, not {reprlib.repr(name)}{hint}", "features")
    with entry.locate_errors("path"):
        z = heights(entry.values.get("z"))
        chart = cache.load(entry, lambda _: NauticalChart(entry.paths("path")))
        found = chart.named_areas(region, features)
    all_notes.append(chart.notes)
    return [] if found.is_empty else [MultiPolygon.of(found, z=z)]
