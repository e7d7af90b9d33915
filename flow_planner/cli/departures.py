"""List time and energy against the hour of leaving, and name the best."""

from __future__ import annotations

import argparse
import json
import math
import warnings
from datetime import datetime
from typing import Any

import flow_planner as fp
from flow_planner.cli.arguments import (
    TIME_HELP,
    add_start,
    add_tradeoff,
    picture_path,
    shown_units,
    start_position,
    tradeoff,
)
from flow_planner.display.units import time_unit
from flow_planner.errors import FlowPlannerWarning
from flow_planner.model import checks
from flow_planner.model.dates import number_or_text, show_date
from flow_planner.model.places import show_place

MAX_ROWS = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("file", help="a policy file from `flow_planner solve`")
    add_tradeoff(parser, 1.0)
    add_start(parser)
    parser.add_argument("--earliest", type=number_or_text, default=0.0, help=TIME_HELP)
    parser.add_argument("--latest", type=number_or_text, help="default: the forecast's end, or a period on")
    parser.add_argument("-o", "--output", metavar="PICTURE", help="draw them in a .png, .svg, .pdf or .jpg file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    """Print the table, and draw it if asked."""
    from flow_planner.policy.battery_range import battery_warning

    output = picture_path(args.output, args.file)
    policies = fp.load_policies(args.file)
    scenario = policies.scenario
    start = start_position(args, scenario)
    request = tradeoff(args, policies, None, 0.0)  # A preset must mean one weight at every hour.
    timetable = policies.timetable(start, **request, earliest=args.earliest, latest=args.latest)
    best = timetable.best()
    rows = list(zip(timetable.times.tolist(), timetable.departures, strict=True))
    ((kind, value),) = request.items()
    units = shown_units(args, scenario)
    asked = f"{kind.replace('_', ' ')} {_shown(kind, value, units)}"
    shortfall = battery_warning(policies, best.policy.route(start, best.time, quiet=True), best.time)
    for note in filter(None, [scenario.outlasting(best.time + best.forecast.time, best.time), shortfall]):
        warnings.warn(note, FlowPlannerWarning, stacklevel=1)
    windows = _windows(scenario, start, best, timetable.times)
    if output:
        from flow_planner.display.plots.departures import save_departures_picture

        save_departures_picture(scenario, units, timetable, best, asked, output, windows)
    if args.json:
        listed = [_facts(scenario, time, found) for time, found in rows]
        opening = {"windows": windows} if scenario.schedule else {}
        print(json.dumps({"best": _facts(scenario, best.time, best), "departures": listed, **opening}))
        return 0
    print(f"From {show_place(scenario.origin, start)}, for {asked}:")
    _print_table(scenario, units, rows[:: math.ceil(len(rows) / MAX_ROWS)], best)
    for name, spans in windows.items():
        print(f"On the best route, {name} leaves the whole way open" + (":" if spans else " at none of these times."))
        for first, last in spans[:MAX_ROWS]:
            print(f"  from {scenario.show_time(first)} to {scenario.show_time(last)}")
        if len(spans) > MAX_ROWS:
            print(f"  and {len(spans) - MAX_ROWS} more times")
    if output:
        print(f"Saved {output}")
    return 0


def _windows(scenario: fp.Scenario, start: Any, best: fp.Departure, times: Any) -> dict[str, list[tuple[float, float]]]:
    """Return when each closure that lies on the best route is open, over the times of leaving and that voyage."""
    if not scenario.schedule:
        return {}
    closed = scenario.schedule.along(best.policy.route(start, best.time, quiet=True).positions)
    first = float(times[0])
    last = max(float(times[-1]), best.time + best.forecast.time)
    return {name: each.gaps(first, last) for name, each in closed.items() if len(each.during(first, last).places)}


def _shown(kind: str, value: Any, units: fp.Units) -> str:
    if isinstance(value, datetime):
        return show_date(value.timestamp())
    if kind == "alpha":
        return f"{value:g}"
    return (time_unit(value) if kind == "deadline" else units.for_energy(value)).show(value, 4)


def _facts(scenario: fp.Scenario, time: float, found: fp.Departure | None) -> dict[str, Any]:
    facts: dict[str, Any] = {"leave": time, "date": scenario.date(time) and scenario.show_time(time)}
    if found is None:
        return facts | dict.fromkeys(("alpha", "time", "energy", "past_forecast"))
    return facts | {"alpha": found.policy.alpha, **found.forecast._asdict(), "past_forecast": found.past_forecast}


def _print_table(
    scenario: fp.Scenario, units: fp.Units, rows: list[tuple[float, fp.Departure | None]], best: fp.Departure
) -> None:
    longest, most_energy = map(max, zip(*(found.forecast for _, found in [*rows, (0.0, best)] if found), strict=True))
    unit = time_unit(longest)
    joules = units.for_energy(most_energy)
    print(f"{'leave':>20} {f'time ({unit.name})':>14} {f'energy ({joules.name})':>12}")
    for time, found in rows:
        figures = (
            f"{found.forecast.time / unit.size:14.4g} {found.forecast.energy / joules.size:12.4g}"
            if found
            else f"{'none':>14}"
        )
        print(
            f"{scenario.show_time(time):>20} {figures}{'  outlasts the forecast' * bool(found and found.past_forecast)}"
        )
    leave, arrive = (scenario.show_time(best.time + elapsed) for elapsed in (0.0, best.forecast.time))
    print(f"Best: leave at {leave} with alpha {checks.show_weight(best.policy.alpha)}, and arrive at {arrive}.")
    print(f"That takes {unit.show(best.forecast.time)} and {joules.show(best.forecast.energy)}.")
    if len(rows) == 1 and not (scenario.varies or scenario.runs_on):
        print("The flow is steady, so any time is as good.")
