"""Scenario files; docs/reference/scenario.md is their reference."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flow_planner.bundled import resolve_scenario
from flow_planner.errors import InputError
from flow_planner.model.closures import Limit
from flow_planner.model.domain import Goal
from flow_planner.model.flows import DoubleGyre, Flow, LambVortex, LinearFlow, SpiralFlow, UniformFlow
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import MepiSettings, SolverSettings
from flow_planner.model.span import Coverage, Span
from flow_planner.model.stops import ORDERS, Battery, Home
from flow_planner.model.vehicle import Vehicle
from flow_planner.readers.currents.joining import is_same_product
from flow_planner.readers.currents.resampling import resample
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.currents.times import coverage_of
from flow_planner.readers.notes import Notes
from flow_planner.readers.reader_cache import ReaderCache
from flow_planner.readers.scenario_parts.areas import read_areas
from flow_planner.readers.scenario_parts.obstacles import ObstacleList
from flow_planner.readers.scenario_parts.placing import read_centre, read_region, read_waypoint
from flow_planner.readers.scenario_parts.shown_units import read_units, warn_of_bare_speeds
from flow_planner.readers.scenario_parts.stops import read_stops
from flow_planner.readers.sections import Section
from flow_planner.readers.tables.power import read_energy

KEYS = (
    "domain",
    "origin",
    "goal",
    "start",
    "stops",
    "order",
    "home",
    "battery",
    "vehicle",
    "energy",
    "flow",
    "obstacles",
    "water_level",
    "areas",
    "solver",
    "forecast",
    "units",
)
FORMULAS: dict[str, type] = {
    "uniform": UniformFlow,
    "lamb_vortex": LambVortex,
    "linear": LinearFlow,
    "spiral": SpiralFlow,
    "double_gyre": DoubleGyre,
}
FLOW_TYPES = (*FORMULAS, "file")
# Every leg repeats each policy, so a mission has fewer by default. Blends give the tradeoffs between them.
MISSION_POLICIES = 9


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file and the data files that it names. Assumptions worth checking are FlowPlannerWarnings.

    Args:
        path: A YAML file, or the name of a bundled scenario such as "marine".

    Raises:
        InputError: A file cannot be used. The message gives the file, line and key at fault.
    """
    scenario, all_notes = read_scenario(resolve_scenario(path))
    for notes in all_notes:
        notes.emit_warnings()
    return scenario


def top_section(path: Path, *, needs_goal: bool = True) -> Section:
    """Return the top level of a file, if its keys are a scenario's."""
    top = Section.read(path)
    if "image" in top and "resolution" in top:
        raise top.error("is a map, not a scenario; name it in one, as `obstacles: [{type: map, path: ...}]`")
    top.allow(KEYS)
    if needs_goal:
        top.section("goal")
    top.section("vehicle")
    return top


def read_scenario(path: Path) -> tuple[Scenario, list[Notes]]:
    """Return a scenario, and the notes on its own file and then on each data file."""
    top = top_section(path)
    with contextlib.closing(ReaderCache()) as cache:
        parts, all_notes = read_parts(top, cache)
    with _warning_on_error(all_notes), top.locate_errors():
        return Scenario(**parts), all_notes


def read_parts(top: Section, cache: ReaderCache, *, with_goal: bool = True) -> tuple[dict[str, Any], list[Notes]]:
    """Return the arguments of a `Scenario`, and the notes."""
    with contextlib.ExitStack() as files:
        return _read_parts(top, cache, files, with_goal)


def _read_parts(
    top: Section, cache: ReaderCache, files: contextlib.ExitStack, with_goal: bool
) -> tuple[dict[str, Any], list[Notes]]:
    all_notes = [notes := Notes(top.file.path)]
    goal, solver = top.section("goal"), top.optional("solver")
    goal.allow(("position", "radius", "by"))
    vehicle = top.section("vehicle").build(Vehicle)
    energy, table_speeds = read_energy(top.optional("energy"), all_notes)
    if top.values.get("stops"):
        solver.values.setdefault("alphas", MISSION_POLICIES)
    settings = solver.build(SolverSettings, mepi=solver.optional("mepi").build(MepiSettings))
    terms = {term: term.choice("type", FLOW_TYPES) for term in top.sections("flow")}
    listed = ObstacleList(top, cache, files)
    flow: list[Flow] = []
    land: list[Obstacle] = []
    drying: list[Limit] = []

    # Current files are opened first, because the domain may come from them.
    currents = {term: cache.currents(term) for term, kind in terms.items() if kind == "file"}
    forecast = _forecast_times(top, currents, listed.coverages, notes)
    _warn_of_summed_product(currents, notes)
    region = read_region(
        top, [*listed.maps.values()], [*listed.depths.values()], [*currents.values()], vehicle.radius, notes
    )
    target = goal.build(Goal, position=read_waypoint(goal, "position", region, notes)) if with_goal else None
    start = read_waypoint(top, "start", region, notes) if "start" in top else None
    for term, kind in terms.items():
        if kind == "file":
            source = cache.currents(term, use=repr((region.domain, region.origin, forecast)))
            with term.locate_errors("path"):
                resampled = resample(source, region, forecast, floods=listed.level is not None)
            flow.append(resampled.flow)
            land += resampled.land
            drying += resampled.drying
            all_notes.append(source.notes)
        else:
            flow.append(term.build(FORMULAS[kind], besides=["type"], **read_centre(term, region)))

    obstacles, closures, level = listed.read(region, vehicle, forecast, all_notes)
    if listed.level and not (level or drying):
        notes.add_warning("`water_level` changes nothing: there is no chart or bathymetry, and no ground that dries")
    with top.locate_errors():
        span = forecast and Span.covering(forecast)
    waters: dict[str, Any] = {"domain": region.domain, "origin": region.origin, "flow": flow, "forecast": span}
    waters |= {"obstacles": obstacles + land, "closures": closures + drying, "water_level": level}
    voyage: dict[str, Any] = {"goal": target, "start": start, "vehicle": vehicle, "energy": energy}
    voyage |= {"stops": read_stops(top, region, all_notes), "order": top.choice("order", ORDERS, "given")}
    voyage["battery"] = top.section("battery").build(Battery) if "battery" in top else None
    if "home" in top:
        home = top.section("home")
        voyage["home"] = home.build(Home, position=read_waypoint(home, "position", region, notes))
    rules = {"areas": read_areas(top, region, all_notes, cache), "solver": settings}
    warn_of_bare_speeds(top, notes)
    return waters | voyage | rules | {"name": top.file.path.stem, "units": read_units(top, table_speeds)}, all_notes


@contextlib.contextmanager
def _warning_on_error(all_notes: list[Notes]) -> Iterator[None]:
    """Emit the warnings before an error is raised, since a misread file may be why the goal is on land."""
    try:
        yield
    except InputError:
        for notes in all_notes:
            notes.emit_warnings()
        raise


def _forecast_times(
    top: Section, currents: dict[Section, CurrentSource], fields: dict[str, Coverage], notes: Notes
) -> Coverage | None:
    with top.locate_errors():
        span = Span.of(top.values.get("forecast", bool(fields)))
    if span is None and fields:
        raise top.error("cannot be false, since the water level or a limit changes with time", "forecast")
    if span is None:
        return None
    if "forecast" not in top:
        notes.assume("it is a forecast, since the water level or a limit changes with time")
    followed = {}
    for term, source in currents.items():
        with term.locate_errors("path"):
            if times := coverage_of(source.times, source.options):
                followed[f"{term.key} ({source.notes.path.name})"] = times
    with top.locate_errors():
        return span.within(followed, fields)


def _warn_of_summed_product(currents: dict[Section, CurrentSource], notes: Notes) -> None:
    for (term, source), (other_term, other) in itertools.combinations(currents.items(), 2):
        if is_same_product(source, other):
            names = f"{source.notes.path.name}, {other.notes.path.name}"
            notes.add_warning(
                f"{term.key} and {other_term.key} look like one product at different times, and are summed; "
                f"to join them along time, list them in one term, as `path: [{names}]`"
            )
            return
