"""Arguments that several verbs share."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import moment, number_or_text
from flow_planner.model.shown_units import Units
from flow_planner.model.units import ENERGY, LENGTH, Dimension, in_si, split_quantity
from flow_planner.policy.tradeoff import PRESETS, Tradeoff

if TYPE_CHECKING:
    from flow_planner import PolicySet, Scenario

TIME_HELP = "seconds on the scenario's clock, or in a dated forecast an instant such as 2026-03-01T14:00Z"
READING_KEYS = ("variables", "units", "depth", "components", "direction", "select")


def quantity(dimension: Dimension) -> Callable[[str], float]:
    """Return the type of an option that is a number in SI units, or one with a unit, as in `3kn`."""

    def parse(text: str) -> float:
        try:
            value = in_si(number_or_text(text), dimension, None)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if isinstance(value, str):
            raise argparse.ArgumentTypeError(
                f"must be a number, perhaps with a unit ({dimension.examples}), not {text!r}"
            )
        return value

    return parse


def add_start(parser: argparse.ArgumentParser) -> None:
    """Add the options that say where a voyage begins."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--start",
        nargs="+",
        type=quantity(LENGTH),
        metavar="X",
        help="X Y or X Y Z in metres (default: the scenario's)",
    )
    where.add_argument("--start-lonlat", nargs=2, type=float, metavar=("LON", "LAT"), help="in a geographic scenario")


def add_time(parser: argparse.ArgumentParser) -> None:
    """Add the option that says when a voyage begins."""
    parser.add_argument("--time", type=number_or_text, default=0.0, help=f"when to leave: {TIME_HELP}")


def add_tradeoff(parser: argparse.ArgumentParser, usual_alpha: float) -> None:
    """Add the options that choose among the policies."""
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--alpha", type=float, help=f"1 is fastest, 0 is cheapest (default: {usual_alpha:g})")
    add_preset(choice)
    choice.add_argument(
        "--deadline",
        type=number_or_text,
        help="the cheapest that arrives within this time, such as 40min, or by this instant",
    )
    choice.add_argument(
        "--energy-budget",
        type=number_or_text,
        metavar="ENERGY",
        help="the fastest within this energy: joules, or such as 300Wh",
    )
    parser.set_defaults(usual_alpha=usual_alpha)


def add_preset(choice: Any) -> None:
    """Add the option that stands in for --alpha."""
    choice.add_argument("--preset", choices=PRESETS, help="an end of the front, or its knee")


def add_reading(group: Any) -> None:
    """Add the options that act as the `READING_KEYS` of a scenario's `file` flow."""
    group.add_argument("--variables", nargs=2, metavar=("U", "V"), help="the names of the two components")
    group.add_argument("--units", help="the unit of speed, such as m/s, cm/s or knots")
    group.add_argument("--depth", type=quantity(LENGTH), metavar="METRES", help="the depth below the surface")
    group.add_argument("--components", choices=("east_north", "grid"), help="what the components point along")
    group.add_argument("--direction", choices=("from", "to"), help="what a table's directions mean")
    group.add_argument("--select", action="append", metavar="DIMENSION=VALUE", help="a value along another dimension")


def reading_keys(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keys that the options of `add_reading` give."""
    from flow_planner.readers.yaml_file import plain_value

    keys = {key: value for key in READING_KEYS if (value := getattr(args, key)) is not None}
    choices = (choice.partition("=") for choice in keys.pop("select", []))
    return keys | {"select": {name: plain_value(value) for name, _, value in choices}}


def tradeoff(args: argparse.Namespace, policies: PolicySet, start: Array | None, time: float) -> dict[str, Any]:
    """Return what the options of `add_tradeoff` ask for, as one keyword of `select`."""
    if args.preset:
        return {"alpha": Tradeoff(args.preset).choose(policies, start, time).alpha}
    if args.deadline is not None:
        return {"deadline": moment(args.deadline, "--deadline")}
    if args.energy_budget is not None:
        return {"energy_budget": checks.number(args.energy_budget, "--energy-budget", ENERGY)}
    return {"alpha": args.usual_alpha if args.alpha is None else args.alpha}


def shown_units(args: argparse.Namespace, scenario: Scenario) -> Units:
    """Return the units to answer in: the scenario's, but for energy that of --energy-budget if it has one."""
    budget = split_quantity(args.energy_budget)
    return replace(scenario.units, energy=budget[1]) if budget else scenario.units


def departure_time(args: argparse.Namespace, scenario: Scenario) -> float:
    """Return the time that the option of `add_time` chooses."""
    time = scenario.seconds(args.time, "--time")
    if scenario.runs_on:
        scenario.check_begun(time, "--time")
    if scenario.duration is not None and time > scenario.duration:
        note = f"the forecast ends before --time, at {scenario.show_time(scenario.duration)}, so it covers no route"
        warnings.warn(note, FlowPlannerWarning, stacklevel=1)
    return time


def start_position(args: argparse.Namespace, scenario: Scenario) -> Array:
    """Return the start that the options of `add_start` choose."""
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
    """Return the output path, checked now so that a long computation does not end in a failed or harmful write."""
    path = checks.file_path(text)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"cannot write {text}: " + ("it is a folder" if path.is_dir() else "its folder does not exist")
        )
    if any(path.resolve() == checks.file_path(source).resolve() for source in inputs):
        raise InputError(f"cannot write {text}: it is the input")
    return path


def picture_path(text: str | None, *inputs: str, may_animate: bool = False) -> Path | None:
    """Return the `output_path` of a picture, if one is asked for. Its ending is checked now too."""
    if not text:
        return None
    from flow_planner.display.plots.saving import picture_format

    picture_format(path := output_path(text, *inputs), may_animate=may_animate)
    return path
