"""What was read from a file, as facts and assumptions, with the values at a point."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.energy import Energy
from flow_planner.model.obstacles import KINDS
from flow_planner.model.power_curve import PowerCurve, PowerTable
from flow_planner.model.scenario import Scenario
from flow_planner.model.units import speed_of
from flow_planner.model.vehicle import Vehicle
from flow_planner.readers.compressed import plain_name
from flow_planner.readers.currents.joining import open_joined
from flow_planner.readers.currents.opening import is_netcdf
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.resampling import velocity_at
from flow_planner.readers.currents.source import read_samples
from flow_planner.readers.depths.bathymetry import Bathymetry
from flow_planner.readers.depths.cells import cells_in
from flow_planner.readers.depths.chart import NauticalChart
from flow_planner.readers.depths.geotiff import SIGNATURES
from flow_planner.readers.depths.records import is_cell
from flow_planner.readers.depths.sheets import NoDepthsError
from flow_planner.readers.hdf5 import SURVEY_FORMATS, hydrographic_format, open_root
from flow_planner.readers.maps import read_map
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region
from flow_planner.readers.scenario import read_scenario
from flow_planner.readers.scenario_parts.water_level import LevelOptions, other_datum
from flow_planner.readers.sections import Section
from flow_planner.readers.tables.power import PowerTableFile, is_power_table
from flow_planner.readers.tables.tides import TideTable, is_tide_table
from flow_planner.readers.text import decode, read_bytes
from flow_planner.readers.zones.opening import is_geojson, is_zipped_zones, read_zones

Report = dict[str, Any]
Point = Sequence[float] | None

# Beyond this many samples, the top speed and the share of land come from every few rows and columns.
_SUMMARY_SAMPLES = 2_000_000
_KINDS = {
    **dict.fromkeys((".geojson", ".json", ".shp", ".kml", ".kmz", ".gpkg"), "zones"),
    **dict.fromkeys((".pgm", ".png", ".bmp"), "map"),
    **dict.fromkeys((".csv", ".tsv", ".nc", ".nc4", ".zip", ".xlsx"), "currents"),
    ".000": "chart",
    ".npz": "policy",
}


def kind_of(path: Path) -> str:
    """Return which of currents (or a wind), chart, bathymetry, power, tide, map, zones, scenario or policy it is."""
    if path.is_dir() and cells_in(path):
        return "chart"
    head = read_bytes(path, 4096)
    suffix = plain_name(path).suffix.lower()
    if is_netcdf(path):
        return "bathymetry" if _holds_only_relief(path) else "currents"
    if is_cell(path):
        return "chart"
    if head.startswith(SIGNATURES):
        return "bathymetry"
    if suffix in (".csv", ".tsv") and is_power_table(path):
        return "power"
    if suffix in (".csv", ".tsv", ".txt") and is_tide_table(path):
        return "tide"
    if head.startswith(b"PK") and is_zipped_zones(path):
        return "zones"
    if suffix in _KINDS and suffix != ".json":
        return _KINDS[suffix]
    if head.startswith(b"PK"):
        return "policy"
    text = decode(head)
    is_yaml = suffix in (".yaml", ".yml") or any(
        key in text for key in ("goal:", "vehicle:", '"goal"', '"vehicle"', "image:")
    )
    if not is_yaml:
        return "zones" if suffix == ".json" or text.lstrip().startswith("{") else "currents"
    top = Section.read(path)
    return "map" if "image" in top or "occupied_thresh" in top else "scenario"


def _holds_only_relief(path: Path) -> bool:
    from flow_planner.readers.currents.netcdf.variables import variables_of
    from flow_planner.readers.depths.netcdf import candidates

    with open_root(path) as root:
        if name := hydrographic_format(root):
            return name in SURVEY_FORMATS
        variables = variables_of(path, root)
        has_speeds = any(speed_of(each.units) or each.is_named("u") for each in variables.values())
        return not has_speeds and bool(candidates(variables))


def inspect_currents(paths: Sequence[Path], at: Point, options: CurrentOptions) -> Report:
    """Describe a file of currents or winds, or several joined along time."""
    with open_joined(paths, options) as source:
        shape = source.layout.shape
        stride = int(np.ceil((np.prod(shape, dtype=float) / _SUMMARY_SAMPLES) ** (1 / len(shape))))
        read_samples(source, tuple(np.arange(0, size, stride) for size in shape))
        if stride > 1:
            source.notes.assume(f"the top speed and the share of land are from 1 in {stride ** len(shape)} samples")
        # Reading the point's own window would replace the facts about the whole file.
        report = {"kind": "wind" if source.is_wind else "currents"} | source.notes.facts
        if at is not None:
            velocity = velocity_at(source, *_point(at, source.layout.geographic))
            report |= _at_point(at, velocity, blocked=velocity is None)
        return report | {"assumptions": source.notes.assumptions}


def inspect_power(path: Path, at: Point) -> Report:
    """Describe a table of speeds and watts, for a vehicle that can reach the last of them."""
    if at is not None:
        raise InputError(f"is for a place, and {path} is a power table", "--at")
    table = PowerTableFile(path)
    energy = Energy(table=table.rows())
    curve = PowerTable(energy, Vehicle(max_speed=(top_speed := energy.table[-1][0])), 2)
    speeds = {"vehicle_speed": top_speed, **_best_range(curve, top_speed)}
    return table.notes.facts | speeds | {"shown_speed_unit": table.speed_unit, "assumptions": table.notes.assumptions}


def inspect_tide(path: Path, at: Point, variable: str | None = None, units: str | None = None) -> Report:
    """Describe a tide table."""
    if at is not None:
        raise InputError(f"is for a place, and {path} is a tide table", "--at")
    options = LevelOptions(variable, units)
    table = TideTable(path, options.variable, options.units)
    if problem := other_datum(table.read(), table.words):
        table.notes.add_warning(f"{problem}, so a scenario will need an `offset`")
    return _report(table.notes)


def _best_range(curve: PowerCurve, top_speed: float) -> Report:
    """Return the speed with the least energy per metre in still water, and any speeds that policies pass over."""
    return {
        "best_range_speed": curve.best_range * top_speed,
        "best_range_power": float(curve.at(curve.best_range)),
        "speeds_avoided": [{"from": low, "to": high} for low, _, high in curve.humps.tolist()] or None,
    }


def inspect_map(path: Path, at: Point) -> Report:
    """Describe a map_server map."""
    grid = read_map(path)
    raster = grid.obstacle()
    point = {} if at is None else {"at": list(at), "blocked": bool(raster.contains(np.array([_point(at, False)]))[0])}
    return _report(grid.notes) | point


def inspect_zones(path: Path, at: Point) -> Report:
    """Describe a file of zones."""
    zones = read_zones(path)
    if zones.lines and is_geojson(path):
        zones.notes.assume("the lines and points are read by `type: zones`, and not by `type: geojson`")
    if at is None:
        return _report(zones.notes)
    blocked = shapely.intersects_xy(zones.area(Region.around(*_point(at, True), geographic=True)), 0, 0)
    return _report(zones.notes) | {"at": list(at), "blocked": bool(blocked)}


def inspect_depths(source: NauticalChart | Bathymetry, at: Point, draught: float | None) -> Report:
    """Describe a chart or bathymetry, and what it means at a point for a draught."""
    if isinstance(source, Bathymetry):
        source.note_height_range()
    if at is None:
        return _report(source.notes)
    if draught is None:
        source.notes.assume("the draught is 0; --draught sets it")
    a, b = _point(at, source.geographic)
    region = Region.around(a, b, source.geographic)
    centre = (region.domain.lower + region.domain.upper)[None] / 2
    try:
        obstacles = source.obstacles(region, checks.number(draught or 0, "--draught", least=0))
        found = [KINDS[kind - 1] for each in obstacles if (kind := each.kinds_at(centre)[0])]
    except NoDepthsError:
        found = ["unknown"]
    depth = source.depth_at(a, b)
    point = {"at": list(at), "depth": depth and round(depth, 3), "blocked": bool(found)}
    return _report(source.notes) | point | {"blocked_by": found[0] if found else None}


def inspect_scenario(path: Path, at: Point) -> Report:
    """Describe a scenario file, and the part of each data file that it uses."""
    scenario, (own, *others) = read_scenario(path)
    files = [{"file": str(notes.path)} | _report(notes) for notes in others]
    return describe_scenario(scenario, at) | {"assumptions": own.assumptions, "files": files}


def describe_scenario(scenario: Scenario, at: Point) -> Report:
    """Describe a planning problem. `at` is lon and lat if it has an origin; in 3-D, at the goal's height."""
    domain = scenario.domain
    origin = scenario.origin
    top_speed = scenario.vehicle.top_speed(scenario.dims)
    sides = [
        np.linspace(low, high, 120 if domain.dims == 2 else 30)
        for low, high in zip(domain.lower, domain.upper, strict=True)
    ]
    points = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, domain.dims)
    report: Report = {
        "name": scenario.name,
        "domain": str(domain),
        "origin": origin and {"lon": origin.lon, "lat": origin.lat},
        "start": None if scenario.start is None else scenario.start.tolist(),
        "goal": scenario.goal.position.tolist(),
        "goal_radius": scenario.goal.radius,
        "goal_by": scenario.due and scenario.show_time(scenario.due),
        "stops": [stop.name for stop in scenario.stops] or None,
        "order": scenario.order if scenario.stops else None,
        "home": scenario.home_goal and scenario.home_goal.position.tolist(),
        "battery_capacity": scenario.battery and scenario.battery.capacity,
        "battery_reserve": scenario.battery and scenario.battery.capacity - scenario.battery.usable,
        "vehicle_speed": top_speed,
        **_best_range(scenario.power_curve, top_speed),
        "draught": scenario.vehicle.draught,
        "flow_terms": len(scenario.flow),
        "period": scenario.period,
        "forecast": scenario.coverage and str(scenario.coverage),
        "top_speed": round(scenario.peak_flow(points), 4),
        "obstacles": len(scenario.obstacles),
        "land_share": round(float(scenario.blocked(points).mean()), 4),
        "closures": [source.name for source in scenario.schedule.sources] or None,
        "areas": len(scenario.areas) or None,
        "lowest_speed_limit": min((area.speed_limit for area in scenario.areas if area.speed_limit), default=None),
        "preferred_clearance": scenario.solver.preferred_clearance,
        "shown_speed_unit": scenario.units.speed,
    }
    if at is None:
        return report
    a, b = _point(at, origin is not None)
    position = np.array([*(origin.to_local(a, b) if origin else (a, b)), *scenario.goal.position[2:]])
    if domain.room(position) < 0:
        return report | _at_point(at, None, blocked=True)
    east = complex(*origin.turn(a, b, 1.0, 0.0)) if origin else 1
    velocity = complex(*scenario.flow_at(position)[:2]) / east
    within = [area for area in scenario.areas if area.shape.contains(position[None])[0]]
    rules = {
        "speed_limit": min((area.speed_limit for area in within if area.speed_limit), default=None),
        "avoid": max((area.avoid for area in within if area.avoid), default=None),
    }
    if scenario.schedule:
        closed = scenario.schedule.intervals_at(position[None], 0.0).during(0.0, scenario.duration or np.inf)
        shown = [scenario.show_time(max(time, 0.0)) if time < np.inf else None for time in np.ravel(closed[1:], "F")]
        report["closed"] = [
            {"from": first, "to": last} for first, last in zip(shown[::2], shown[1::2], strict=True)
        ] or None
    return report | _at_point(at, velocity, blocked=bool(scenario.blocked(position[None])[0])) | rules


def _report(notes: Notes) -> Report:
    return notes.facts | {"assumptions": notes.assumptions}


def _point(at: Sequence[float], geographic: bool) -> tuple[float, float]:
    a, b = (checks.number(coordinate, "--at") for coordinate in at)
    if geographic and (abs(a) > 360 or abs(b) > 90):
        raise InputError(f"must be a longitude and then a latitude for this file, not {a:g} {b:g}", "--at")
    return a, b


def _at_point(at: Sequence[float], velocity: complex | None, blocked: bool) -> Report:
    east, north = (
        (None, None) if velocity is None else (round(part, 6) + 0.0 for part in (velocity.real, velocity.imag))
    )
    return {"at": list(at), "east": east, "north": north, "blocked": blocked}
