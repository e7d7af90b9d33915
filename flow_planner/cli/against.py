"""`simulate --against`: the report of a policy's flights through another forecast, or an ensemble."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flow_planner as fp
from flow_planner.cli.arguments import (
    READING_KEYS,
    add_reading,
    picture_path,
    quantity,
    reading_keys,
    shown_units,
    start_position,
    tradeoff,
)
from flow_planner.cli.timetable import failed_destination, show_outcome
from flow_planner.display.units import time_unit
from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.dates import show_date
from flow_planner.model.places import show_place
from flow_planner.model.shown_units import Unit
from flow_planner.model.units import SHARE
from flow_planner.progress import Milestones

if TYPE_CHECKING:
    from flow_planner.simulation.trial import Member

_OWN_KEYS = ("share", "replace", "scale", "missing")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for flying through other files."""
    group = parser.add_argument_group("through another forecast, or each member of an ensemble")
    group.add_argument("--against", metavar="FLOW_FILE", help="a file or a quoted pattern, in place of the plan's")
    group.add_argument(
        "--share",
        type=quantity(SHARE),
        help="of the members that must succeed (default: 0.9 for a deadline or budget, else 1)",
    )
    group.add_argument(
        "--replace",
        nargs="*",
        type=int,
        metavar="N",
        help="the flow terms that it stands for, from 0 (default: the winds for a wind, else the currents)",
    )
    group.add_argument("--scale", type=quantity(SHARE), help="a factor on it (default: the replaced term's)")
    group.add_argument("--missing", choices=("land", "still"), help="what gaps are (default: the replaced term's)")
    add_reading(group)


def refuse_stray_options(args: argparse.Namespace) -> None:
    """Refuse what would be ignored without --against."""
    for key in (*_OWN_KEYS, *READING_KEYS):
        if getattr(args, key) is not None:
            raise InputError("is only for use with --against", f"--{key}")


def run(args: argparse.Namespace) -> int:
    """Fly through each member. The status is 1 unless the share that was asked for succeeds."""
    from flow_planner.readers.notes import Notes
    from flow_planner.simulation.alignment import leaving_at

    picture = picture_path(args.output, args.file, args.against)
    policies = fp.load_policies(args.file)
    scenario = policies.scenario
    start = start_position(args, scenario)
    request = tradeoff(args, policies, start, leaving_at(scenario, args.time, Notes(Path())).time)
    keys = reading_keys(args) | {key: value for key in _OWN_KEYS if (value := getattr(args, key)) is not None}
    lines = Milestones(lambda line: print(line, file=sys.stderr, flush=True))
    keys["progress"] = lambda fraction, message: lines.reached("Flying", fraction)
    trial = fp.fly_against(policies, args.against, **request, at=start, time=args.time, **keys)
    predicted = trial.policy.predict(start, trial.left, quiet=True)
    units = shown_units(args, scenario)
    if picture:
        from flow_planner.display.plots.ensemble import save_ensemble_picture

        save_ensemble_picture(
            replace(scenario, units=units), trial, f"{scenario.name} against {Path(args.against).name}", picture
        )
    if args.json:
        print(json.dumps(_facts(trial, predicted), allow_nan=False))
    else:
        print("\n".join(_lines(trial, predicted, args.against, scenario.origin, units)))
        if picture:
            print(f"Saved {picture}")
    return 0 if trial.passed else 1


def _finite(numbers: dict[str, float]) -> dict[str, float | None]:
    return {key: number if math.isfinite(number) else None for key, number in numbers.items()}


def _summary(trial: fp.Trial) -> dict[str, Any]:
    spread = {"time": _finite(trial.time._asdict()), "energy": _finite(trial.energy._asdict())}
    return {"alpha": trial.policy.alpha, "passed": trial.passed, "share": trial.share, "spread": spread}


def _failed_stop(trial: fp.Trial, member: Member) -> str | None:
    destination = failed_destination(trial.policy, member.outcome, member.route, trial.left)
    return destination.name if destination and destination.name else None


def _facts(trial: fp.Trial, predicted: fp.Forecast) -> dict[str, Any]:
    members = [
        {
            "name": member.name,
            "arrived": member.arrived,
            "outcome": member.outcome,
            "failed_stop": _failed_stop(trial, member),
            "succeeded": trial.succeeds(member),
            **_finite({"time": member.time, "energy": member.energy}),
            "ended_after": float(member.route.times[-1]),
            "ended_at": member.route.positions[-1].tolist(),
            "past_forecast": member.route.past_forecast,
            "beyond_data": member.beyond_data,
            "in_gaps": member.in_gaps,
        }
        for member in trial.members
    ]
    return _summary(trial) | {
        "wanted": trial.wanted,
        "deadline": trial.deadline,
        "energy_budget": trial.energy_budget,
        "left": None if trial.date is None else show_date(trial.date),
        "reading": trial.reading,
        "predicted": _finite(predicted._asdict()),
        "members": members,
        "tradeoffs": [_summary(each) for each in trial.tradeoffs],
    }


def _lines(
    trial: fp.Trial, predicted: fp.Forecast, against: str, origin: fp.Origin | None, units: fp.Units
) -> Iterator[str]:
    unit = time_unit(predicted.time)
    joules = units.for_energy(predicted.energy)
    count = len(trial.members)
    alpha = checks.show_weight(trial.policy.alpha)
    heads = f"{f'time ({unit.name})':>13} {f'energy ({joules.name})':>13}"
    width = max(10, *(len(member.name) for member in trial.members))

    def row(label: str, seconds: float, energy: float, remark: str = "") -> str:
        return f"{label:>{width}} {_cell(seconds, unit)} {_cell(energy, joules)}  {remark}".rstrip()

    yield f"{against} is {trial.reading}."
    leaving = "" if trial.date is None else f", leaving at {show_date(trial.date)}"
    yield f"With alpha {alpha} from {show_place(origin, trial.members[0].route.positions[0])}{leaving}:"
    yield f"{'member':>{width}} {heads}"
    for member in trial.members:
        yield row(member.name, member.time, member.energy, _remark(trial, member, origin))
    yield ""
    yield row("as planned", *predicted)
    for label, seconds, energy in zip(trial.time._fields, trial.time, trial.energy, strict=True) if count > 1 else ():
        yield row(label, seconds, energy, "does not arrive" * math.isinf(seconds))
    if trial.tradeoffs:
        yield "\nThe median of each tradeoff, and the members that succeed:"
        yield f"{'alpha':>{width}} {heads}"
    for each in trial.tradeoffs:
        remark = f"{each.successes} of {count}" + "  <-" * (each.policy is trial.policy)
        if uncovered := sum(member.arrived and not member.is_covered for member in each.members):
            remark += f"  (outruns the data in {uncovered})"
        yield row(checks.show_weight(each.policy.alpha), each.time.median, each.energy.median, remark)
    aim, best = "arrives", ""
    if trial.deadline is not None:
        aim = f"arrives within {unit.show(trial.deadline)}"
        best = "cheapest"
    elif trial.energy_budget is not None:
        aim = f"arrives within {joules.show(trial.energy_budget)}"
        best = "fastest"
    aim += ", with data all the way," * any(
        member.arrived and not member.is_covered for each in trial.tradeoffs or [trial] for member in each.members
    )
    yield f"\nAlpha {alpha} {aim} in {trial.successes} of {count} member{'s' * (count > 1)} ({trial.share:.0%})."
    if best:
        wanted = f"in at least {100 * trial.wanted:.4g}% of them."
        yield f"It is the {best} tradeoff that does so {wanted}" if trial.passed else f"No tradeoff does so {wanted}"


def _cell(cost: float, unit: Unit) -> str:
    return f"{cost / unit.size:13.4g}" if math.isfinite(cost) else f"{'-':>13}"


def _remark(trial: fp.Trial, member: Member, origin: fp.Origin | None) -> str:
    def show(seconds: float) -> str:
        return time_unit(seconds).show(seconds)

    route = member.route
    remarks = [member.outcome]
    if not member.arrived:
        outcome = show_outcome(trial.policy, member.outcome, route, trial.left)
        joint = "" if outcome == member.outcome else ", and ended"
        remarks = [f"{outcome}{joint} at {show_place(origin, route.positions[-1])} after {show(route.times[-1])}"]
    elif trial.deadline is not None and member.time > trial.deadline:
        remarks.append(f"{show(member.time - trial.deadline)} late")
    elif trial.energy_budget is not None and member.energy > trial.energy_budget:
        remarks.append("over the budget")
    spans = {"past the forecast": route.past_forecast, "beyond the data": member.beyond_data, "in gaps": member.in_gaps}
    return ", ".join([*remarks, *(f"{show(seconds)} {where}" for where, seconds in spans.items() if seconds)])
