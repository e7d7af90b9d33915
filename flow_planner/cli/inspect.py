"""Say what is read from a data file, such as a forecast, a chart or zones; or from a scenario or policy file."""

import argparse
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flow_planner.cli.arguments import add_reading, quantity, reading_keys
from flow_planner.errors import InputError
from flow_planner.model.shown_units import Unit, Units
from flow_planner.model.units import LENGTH

_TAKEN_BY: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("variables", "depth", "time", "components", "direction", "select"), ("currents",)),
    **dict.fromkeys(("positive", "level"), ("bathymetry",)),
    "variable": ("bathymetry", "tide"),
    "units": ("currents", "bathymetry", "tide"),
    "draught": ("bathymetry", "chart"),
}
_NAMES = {
    "currents": "currents and winds",
    "bathymetry": "bathymetry",
    "chart": "charts",
    "tide": "tide tables",
}
_SPEEDS = (
    "top_speed",
    "east",
    "north",
    "vehicle_speed",
    "best_range_speed",
    "speeds_avoided",
    "speed_limit",
    "lowest_speed_limit",
)
_UNITS = {
    "best_range_power": " W",
    **dict.fromkeys(
        ("start", "goal", "goal_radius", "home", "resolution", "depth", "draught", "preferred_clearance"), " m"
    ),
    **dict.fromkeys(("free", "occupied", "unknown", "graded"), " cells"),
    "period": " s",
    **dict.fromkeys(("battery_capacity", "battery_reserve"), " J"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the verb's arguments."""
    parser.add_argument(
        "file", metavar="FILE", help="a file, a quoted pattern of files, or the name of a bundled scenario"
    )
    parser.add_argument(
        "--at",
        nargs=2,
        type=float,
        metavar=("A", "B"),
        help="also give the flow and whether the way is blocked here: lon and lat for a geographic file, else x and y",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    keys = parser.add_argument_group("for currents or a wind", "These act as the keys of a scenario's `file` flow.")
    add_reading(keys)
    keys.add_argument("--time", help="an instant such as 2025-06-30T14:00Z, or mean")
    depths = parser.add_argument_group("for a chart or bathymetry", "--units also takes a length, such as feet.")
    depths.add_argument("--draught", type=quantity(LENGTH), metavar="METRES", help="the depth of water that is needed")
    depths.add_argument("--variable", help="the name of the heights or depths, or the number of their band")
    depths.add_argument(
        "--level", type=quantity(LENGTH), metavar="METRES", help="the water's height above the grid's zero"
    )
    depths.add_argument("--positive", choices=("up", "down"), help="whether the values are heights or depths")


def run(args: argparse.Namespace) -> int:
    """Print what the file holds."""
    from flow_planner.bundled import resolve_scenario
    from flow_planner.readers import inspection
    from flow_planner.readers.currents.opening import is_netcdf
    from flow_planner.readers.depths.bathymetry import Bathymetry
    from flow_planner.readers.depths.cells import cells_in
    from flow_planner.readers.depths.chart import NauticalChart
    from flow_planner.readers.depths.grid_file import GridOptions
    from flow_planner.readers.text import matching

    path = Path(os.path.expanduser(args.file))
    if path.suffix in ("", ".yaml") and not (path.is_dir() and cells_in(path)):
        path = resolve_scenario(args.file)
    paths = [path] if path.exists() else matching(Path(), args.file)
    kind = inspection.kind_of(paths[0])
    keys = {key: value for key in _TAKEN_BY if (value := getattr(args, key)) is not None}
    if kind in ("currents", "bathymetry") and is_netcdf(paths[0]):  # A model's output may hold both.
        kind = next((_TAKEN_BY[key][0] for key in keys if key != "units"), kind)
    if kind not in ("currents", "chart", "bathymetry") and paths != [path]:
        raise InputError(f"{args.file} is a pattern, and only current files, charts and bathymetry can be joined")
    for key in keys:
        if kind not in _TAKEN_BY[key]:
            raise InputError(
                f"is for {' and '.join(_NAMES[each] for each in _TAKEN_BY[key])}, and {path} is a {kind} file",
                f"--{key}",
            )
    draught = keys.pop("draught", None)
    if kind == "currents":
        found = inspection.inspect_currents(paths, args.at, _current_options(args))
    elif kind in ("chart", "bathymetry"):
        source = NauticalChart(paths) if kind == "chart" else Bathymetry(paths, GridOptions(**keys))
        found = inspection.inspect_depths(source, args.at, draught)
    elif kind == "tide":
        found = inspection.inspect_tide(path, args.at, **keys)
    else:
        readers = {
            "power": inspection.inspect_power,
            "map": inspection.inspect_map,
            "zones": inspection.inspect_zones,
            "scenario": inspection.inspect_scenario,
            "policy": _inspect_policies,
        }
        found = readers[kind](path, args.at)
    report = {"file": str(path), "kind": kind} | found
    speed = Units(speed=report.pop("shown_speed_unit", None)).for_speed()
    print(json.dumps(report) if args.json else "\n".join(_lines(report, speed)))
    return 0


def _current_options(args: argparse.Namespace) -> Any:
    from flow_planner.readers.currents.options import CurrentOptions
    from flow_planner.readers.yaml_file import plain_value

    return CurrentOptions(**reading_keys(args), time=None if args.time is None else plain_value(args.time))


def _inspect_policies(path: Path, at: Any) -> dict[str, Any]:
    from flow_planner.policy.policy_set import load_policies, solved_of
    from flow_planner.readers.inspection import describe_scenario

    policies = load_policies(path)
    return (
        {
            "format_version": solved_of(policies).file_version,
            "method": policies.method,
            "converged": bool(policies.converged),
            "policies": len(policies),
            "alphas": [float(alpha) for alpha in policies.alphas],
            "resolution": float(policies.resolution),
            "nodes": int(policies.node_count),
        }
        | describe_scenario(policies.scenario, at)
        | {"order": list(policies.order) or None}
    )


def _lines(report: dict[str, Any], speed: Unit) -> Iterator[str]:
    facts = {key: value for key, value in report.items() if key not in ("assumptions", "files") and value is not None}
    width = max(15, *map(len, facts))
    for key, value in facts.items():
        if key in _SPEEDS:
            text = f"{_speeds(value, speed)} {speed.name}"
        else:
            text = f"{value:.1%}" if key == "land_share" else _text(value) + _UNITS.get(key, "")
        yield f"{key.replace('_', ' '):<{width}} {text}"
    for assumption in report.get("assumptions", ()):
        yield f"{'assumed':<{width}} {assumption}"
    for file in report.get("files", ()):
        yield ""
        yield from _lines(file, speed)


def _speeds(value: Any, unit: Unit) -> str:
    if isinstance(value, list):
        return ", ".join(" to ".join(_speeds(end, unit) for end in span.values()) for span in value)
    return f"{value / unit.size:.4g}" if unit.size != 1 else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and set(value) == {"from", "to"}:
        return f"from {value['from']} " + (f"to {value['to']}" if value["to"] else "on")
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)
