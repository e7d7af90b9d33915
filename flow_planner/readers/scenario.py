"""Scenario files; docs/scenario.md is their reference."""

import contextlib
import itertools
import os
from pathlib import Path
from typing import Any

import shapely

from flow_planner.bundled import resolve_scenario
from flow_planner.model import checks
from flow_planner.model.domain import Goal
from flow_planner.model.flows import DoubleGyre, Flow, LambVortex, LinearFlow, SpiralFlow, UniformFlow
from flow_planner.model.obstacles import Circle, Obstacle, Polygon
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import MepiSettings, SolverSettings
from flow_planner.model.span import Coverage, Span
from flow_planner.model.vehicle import Energy, Vehicle
from flow_planner.readers.currents.joining import is_same_product, open_joined
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.resampling import flow_and_land
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.currents.times import coverage_of
from flow_planner.readers.geojson import read_zones
from flow_planner.readers.maps import DEFAULT_THRESHOLD, OccupancyMap, read_map
from flow_planner.readers.notes import Notes
from flow_planner.readers.placing import read_position, read_region, read_waypoint
from flow_planner.readers.region import Region, describe
from flow_planner.readers.sections import Section

KEYS = ("domain", "origin", "goal", "start", "vehicle", "energy", "flow", "obstacles", "solver", "forecast")
FORMULAS: dict[str, type] = {
    "uniform": UniformFlow,
    "lamb_vortex": LambVortex,
    "linear": LinearFlow,
    "spiral": SpiralFlow,
    "double_gyre": DoubleGyre,
}
FLOW_TYPES = (*FORMULAS, "file")
OBSTACLE_TYPES = ("circle", "polygon", "map", "geojson")


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file, or the bundled scenario of that name, with the data files that it names.

    Raises `InputError` with the file, line and key at fault. An assumption worth checking is a `FlowPlannerWarning`.
    """
    scenario, all_notes = read_scenario(resolve_scenario(path))
    for notes in all_notes:
        notes.warn()
    return scenario


def top_section(path: Path) -> Section:
    """Return the top level of a file, if its keys are a scenario's."""
    top = Section.read(path)
    if "image" in top and "resolution" in top:
        raise top.error("is a map, not a scenario; name it in one, as `obstacles: [{type: map, path: ...}]`")
    top.allow(KEYS)
    top.section("goal")
    top.section("vehicle")
    return top


def read_scenario(path: Path) -> tuple[Scenario, list[Notes]]:
    """Return a scenario, and the notes on its own file and then on each data file."""
    top = top_section(path)
    all_notes = [notes := Notes(path)]
    goal, solver = top.section("goal"), top.optional("solver")
    goal.allow(("position", "radius", "by"))
    vehicle, energy = top.section("vehicle").build(Vehicle), top.optional("energy").build(Energy)
    settings = solver.build(SolverSettings, mepi=solver.optional("mepi").build(MepiSettings))
    terms = {term: term.choice("type", FLOW_TYPES) for term in top.sections("flow")}
    entries = {entry: entry.choice("type", OBSTACLE_TYPES) for entry in top.sections("obstacles")}
    flow: list[Flow] = []
    land: list[Obstacle] = []

    # Maps and current files are opened first, because the domain may come from them.
    maps = {entry: _open_map(entry) for entry, kind in entries.items() if kind == "map"}
    with contextlib.ExitStack() as files:
        currents = {term: _open_currents(term, files) for term, kind in terms.items() if kind == "file"}
        forecast = _forecast_times(top, currents)
        _doubt_sums_of_one_product(currents, notes)
        region = read_region(top, list(maps.values()), list(currents.values()), vehicle.radius, notes)
        target = goal.build(Goal, position=read_waypoint(goal, "position", region, notes))
        start = read_waypoint(top, "start", region, notes) if "start" in top else None
        for term, kind in terms.items():
            if kind == "file":
                with term.blame("path"):
                    sampled, its_land = flow_and_land(currents[term], region, forecast)
                flow.append(sampled)
                land += its_land
                all_notes.append(currents[term].notes)
            else:
                flow.append(term.build(FORMULAS[kind], besides=["type"], **_centre(term, region)))

    obstacles: list[Obstacle] = []
    for entry, kind in entries.items():
        if kind == "map":
            obstacles.append(_map_obstacle(entry, maps[entry], region))
            all_notes.append(maps[entry].notes)
        elif kind == "geojson":
            obstacles += _zones(entry, region, all_notes)
        else:
            obstacles.append(_circle(entry, region) if kind == "circle" else _polygon(entry, region))
    with top.blame():
        parts = region.domain, target, vehicle, flow, obstacles + land, energy, start, region.origin, settings
        return Scenario(*parts, name=path.stem, forecast=forecast and Span.covering(forecast)), all_notes


def _open_map(entry: Section) -> OccupancyMap:
    entry.allow(("type", "path", "unknown", "threshold"))
    with entry.blame("path"):
        return read_map(entry.path("path"))


def _open_currents(term: Section, files: contextlib.ExitStack) -> CurrentSource:
    options = term.build(CurrentOptions, besides=["type", "path"])
    with term.blame("path"):
        return files.enter_context(open_joined(term.paths("path"), options))


def _forecast_times(top: Section, currents: dict[Section, CurrentSource]) -> Coverage | None:
    with top.blame():
        span = Span.of(top.values.get("forecast"))
    if span is None:
        return None
    followed = {}
    for term, source in currents.items():
        with term.blame("path"):
            if times := coverage_of(source.times, source.options):
                followed[f"{term.key} ({source.notes.path.name})"] = times
    with top.blame():
        return span.within(followed)


def _doubt_sums_of_one_product(currents: dict[Section, CurrentSource], notes: Notes) -> None:
    for (term, source), (other_term, other) in itertools.combinations(currents.items(), 2):
        if is_same_product(source, other):
            names = f"{source.notes.path.name}, {other.notes.path.name}"
            notes.doubt(
                f"{term.key} and {other_term.key} look like one product at different times, and are summed; "
                f"to join them along time, list them in one term, as `path: [{names}]`"
            )
            return


def _centre(section: Section, region: Region) -> dict[str, Any]:
    return {"center": read_position(section, "center", section["center"], region)} if "center" in section else {}


def _circle(entry: Section, region: Region) -> Circle:
    circle = entry.build(Circle, besides=["type"], **_centre(entry, region))
    if len(circle.center) != region.domain.dims:
        raise entry.error(f"has {len(circle.center)} dimensions, but the domain has {region.domain.dims}", "center")
    return circle


def _polygon(entry: Section, region: Region) -> Polygon:
    def ring(name: str, corners: Any) -> Any:
        if not isinstance(corners, list):
            return corners
        return [read_position(entry, f"{name}[{i}]", corner, region) for i, corner in enumerate(corners)]

    entry.allow(("type", "points", "holes"))
    holes = entry.values.get("holes", [])
    if not isinstance(holes, list):
        raise entry.error("must be a list of rings, each a list of corners", "holes")
    rings = [ring(f"holes[{i}]", hole) for i, hole in enumerate(holes)]
    return entry.build(Polygon, besides=["type"], points=ring("points", entry["points"]), holes=rings)


def _map_obstacle(entry: Section, grid: OccupancyMap, region: Region) -> Obstacle:
    unknown_blocked = entry.choice("unknown", ("blocked", "free"), "blocked") == "blocked"
    left, right, bottom, top = grid.extent
    covered = shapely.box(left, bottom, right, top) & shapely.box(*region.domain.lower[:2], *region.domain.upper[:2])
    if not covered.area:
        raise entry.error(f"the domain ({region.domain}) misses the map ({describe(grid.extent, False)})", "path")
    if unknown_blocked and (share := covered.area / region.domain.size[:2].prod()) < 0.9:
        grid.notes.doubt(f"the map covers {share:.0%} of the domain, and the rest is blocked; `unknown: free` opens it")
    with entry.blame("path"):
        threshold = checks.number(entry.values.get("threshold", DEFAULT_THRESHOLD), "threshold", least=1, most=100)
        return grid.obstacle(unknown_blocked, threshold)


def _zones(entry: Section, region: Region, all_notes: list[Notes]) -> list[Polygon]:
    entry.allow(("type", "path"))
    with entry.blame("path"):
        zones = read_zones(entry.path("path"))
        obstacles = zones.obstacles(region)
    if not obstacles:
        extent = zones.notes.facts["extent"]
        zones.notes.doubt(f"no polygon touches the domain; they span {extent}, and GeoJSON puts longitude first")
    all_notes.append(zones.notes)
    return obstacles
