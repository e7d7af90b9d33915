"""Writing a route in the format that a file's ending names."""

import contextlib
from pathlib import Path

from flow_planner.errors import InputError
from flow_planner.export.autopilots import BY_OPTION, OPENCPN, Autopilot, usual_autopilot
from flow_planner.export.gpx import gpx
from flow_planner.export.mavlink import plan_file, waypoints_file
from flow_planner.export.passage import Passage
from flow_planner.export.table import briefing
from flow_planner.export.trace import csv, geojson
from flow_planner.files import replacing
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Route

_OF_LEGS = {".gpx": gpx, ".waypoints": waypoints_file, ".plan": plan_file}
_OF_FLIGHTS = (".csv", ".geojson", ".json")


def check_format(path: Path, scenario: Scenario) -> None:
    """Refuse a file that could not be written for this scenario."""
    ending = path.suffix.lower()
    if ending not in (*_OF_FLIGHTS, *_OF_LEGS):
        raise InputError(f"{path}: a route's name must end in .gpx, .waypoints, .plan, .csv or .geojson")
    if ending != ".csv" and scenario.origin is None:
        raise InputError(f"{path}: {ending} needs a scenario with an origin or a lon/lat domain; write .csv instead")


def check_options(path: Path | None, scenario: Scenario, autopilot: str | None, zero_altitude: float | None) -> None:
    """Refuse an option that would have no effect on this file."""
    ending = path.suffix.lower() if path else ""
    if autopilot and ending not in (".waypoints", ".plan"):
        raise InputError("is only for a .waypoints or .plan file", "--autopilot")
    if zero_altitude is not None:
        checks.number(zero_altitude, "--zero-altitude")
        if scenario.dims == 2 or ending not in (*_OF_LEGS, ".geojson", ".json"):
            raise InputError("is only for a 3-D route in a .gpx, .waypoints, .plan or .geojson file", "--zero-altitude")


def holds_legs(path: Path) -> bool:
    """Return whether a file is for a plotter or an autopilot, as opposed to a record of the flight."""
    return path.suffix.lower() in _OF_LEGS


def autopilot_for(path: Path, scenario: Scenario, option: str | None) -> Autopilot:
    """Return the program that a file of legs is for."""
    if path.suffix.lower() == ".gpx":
        return OPENCPN
    return BY_OPTION[option] if option else usual_autopilot(scenario)


def briefing_path(path: Path) -> Path | None:
    """Return the path of the text file for the notes that a format cannot hold."""
    return path.with_name(f"{path.name}.txt") if path.suffix.lower() == ".waypoints" else None


def write_flight(
    path: Path, scenario: Scenario, route: Route, departure: float, zero_altitude: float | None = None
) -> None:
    """Write every sample of a flight, however it ended."""
    origin = scenario.origin
    if origin is None or path.suffix.lower() == ".csv":
        _write({path: csv(route, origin)})
    else:
        _write({path: geojson(route, origin, scenario, departure, zero_altitude)})


def write_passage(path: Path, passage: Passage) -> None:
    """Write the legs."""
    beside = briefing_path(path)
    _write({path: _OF_LEGS[path.suffix.lower()](passage)} | ({beside: briefing(passage)} if beside else {}))


def _write(texts: dict[Path, str]) -> None:
    """Write the files, replacing none until all are complete."""
    try:
        with contextlib.ExitStack() as files:
            for path, text in texts.items():
                files.enter_context(replacing(path)).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {' and '.join(map(str, texts))}: {error.strerror}") from error
