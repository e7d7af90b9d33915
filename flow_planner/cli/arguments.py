"""Arguments that several verbs share."""

import argparse
from pathlib import Path

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario


def add_departure(parser: argparse.ArgumentParser) -> None:
    """Add the options that say where and when a voyage begins."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--start", nargs="+", type=float, metavar="X", help="X Y or X Y Z in metres (default: the scenario's)"
    )
    where.add_argument("--start-lonlat", nargs=2, type=float, metavar=("LON", "LAT"), help="in a geographic scenario")
    parser.add_argument("--time", type=float, default=0.0, help="when to leave, in seconds, if the flow is periodic")


def departure(args: argparse.Namespace, scenario: Scenario) -> Array:
    """Return the start that the options of `add_departure` choose."""
    given = scenario.start if args.start is None else args.start
    if args.start_lonlat:
        if scenario.origin is None:
            raise InputError("needs a scenario with an origin or a lon/lat domain", "--start-lonlat")
        lon, lat = args.start_lonlat
        place = scenario.origin.to_local(lon, checks.number(lat, "--start-lonlat", least=-90, most=90))
        given = np.concatenate([place, scenario.domain.upper[2:]])
    if given is None:
        raise InputError("is needed, because the scenario has no start", "--start")
    return checks.array(given, "--start", f"{scenario.dims} coordinates", (scenario.dims,))


def output_path(text: str, *inputs: str) -> Path:
    """Return where to write, refusing now what would fail, or do harm, after a long computation."""
    path = checks.file_path(text)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"cannot write {text}: " + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )
    if any(path.resolve() == checks.file_path(source).resolve() for source in inputs):
        raise InputError(f"cannot write {text}: it is the input")
    return path
