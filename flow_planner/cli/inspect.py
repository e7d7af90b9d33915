"""Say what is read from a current file, map, GeoJSON, scenario or policy file."""

import argparse
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flow_planner.errors import InputError

_CURRENT_KEYS = ("variables", "units", "depth", "time", "components", "direction", "select")
_UNITS = {
    **dict.fromkeys(("top_speed", "vehicle_speed", "east", "north"), " m/s"),
    **dict.fromkeys(("start", "goal", "goal_radius", "resolution"), " m"),
    **dict.fromkeys(("free", "occupied", "unknown", "graded"), " cells"),
    "period": " s",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the verb's arguments."""
    parser.add_argument(
        "file", metavar="FILE", help="a file, a quoted pattern of current files, or the name of a bundled scenario"
    )
    parser.add_argument(
        "--at",
        nargs=2,
        type=float,
        metavar=("A", "B"),
        help="also give the flow and whether the way is blocked here: lon and lat for a geographic file, else x and y",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    keys = parser.add_argument_group("for a current file", "These act as the keys of a scenario's `file` flow.")
    keys.add_argument("--variables", nargs=2, metavar=("U", "V"), help="the names of the two components")
    keys.add_argument("--units", help="the unit of speed, such as m/s, cm/s or knots")
    keys.add_argument("--depth", type=float, metavar="METRES", help="the depth below the surface")
    keys.add_argument("--time", help="an instant such as 2025-06-30T14:00Z, or mean")
    keys.add_argument("--components", choices=("east_north", "grid"), help="what the components point along")
    keys.add_argument("--direction", choices=("from", "to"), help="what a table's directions mean")
    keys.add_argument("--select", action="append", metavar="DIMENSION=VALUE", help="a value along another dimension")


def run(args: argparse.Namespace) -> int:
    """Print what the file holds."""
    from flow_planner.bundled import resolve_scenario
    from flow_planner.readers import inspection
    from flow_planner.readers.text import matching

    path = Path(os.path.expanduser(args.file))
    if path.suffix in ("", ".yaml"):
        path = resolve_scenario(args.file)
    paths = [path] if path.exists() else matching(Path(), args.file)
    kind = inspection.kind_of(paths[0])
    if kind != "currents" and paths != [path]:
        raise InputError(f"{args.file} is a pattern, and only current files can be joined")
    keys = {key: value for key in _CURRENT_KEYS if (value := getattr(args, key)) is not None}
    if kind == "currents":
        found = inspection.inspect_currents(paths, args.at, _current_options(keys))
    elif keys:
        raise InputError(f"is for NetCDF and CSV files, and {path} is a {kind} file", f"--{next(iter(keys))}")
    else:
        readers = {
            "map": inspection.inspect_map,
            "zones": inspection.inspect_zones,
            "scenario": inspection.inspect_scenario,
            "policy": _inspect_policies,
        }
        found = readers[kind](path, args.at)
    report = {"file": str(path), "kind": kind} | found
    print(json.dumps(report) if args.json else "\n".join(_lines(report)))
    return 0


def _current_options(keys: dict[str, Any]) -> Any:
    from flow_planner.readers.currents.options import CurrentOptions
    from flow_planner.readers.yaml_file import plain_value

    if "time" in keys:
        keys["time"] = plain_value(keys["time"])
    choices = (choice.partition("=") for choice in keys.pop("select", []))
    return CurrentOptions(**keys, select={name: plain_value(value) for name, _, value in choices})


def _inspect_policies(path: Path, at: Any) -> dict[str, Any]:
    from flow_planner.policy.policy_set import load_policies
    from flow_planner.readers.inspection import describe_scenario

    policies = load_policies(path)
    return {
        "format_version": policies._solved.file_version,
        "method": policies.method,
        "converged": bool(policies.converged),
        "policies": len(policies),
        "alphas": [float(alpha) for alpha in policies.alphas],
        "resolution": float(policies.resolution),
        "nodes": int(policies.node_count),
    } | describe_scenario(policies.scenario, at)


def _lines(report: dict[str, Any]) -> Iterator[str]:
    for key, value in report.items():
        if key not in ("assumptions", "files") and value is not None:
            text = f"{value:.1%}" if key == "land_share" else _text(value) + _UNITS.get(key, "")
            yield f"{key.replace('_', ' '):<16}{text}"
    for assumption in report.get("assumptions", ()):
        yield f"{'assumed':<16}{assumption}"
    for file in report.get("files", ()):
        yield ""
        yield from _lines(file)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)
