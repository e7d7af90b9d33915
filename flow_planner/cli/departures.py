"""List time and energy against the hour of leaving, and name the best."""

import argparse
import json
import math
import warnings
from datetime import datetime
from typing import Any

from flow_planner import Departure, load_policies
from flow_planner.cli.arguments import TIME_HELP, add_start, add_tradeoff, departure, output_path, tradeoff
from flow_planner.errors import FlowPlannerWarning
from flow_planner.model import checks
from flow_planner.model.dates import number_or_text, show_date
from flow_planner.model.scenario import Scenario
from flow_planner.plotting.units import time_unit

MOST_ROWS = 32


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
    output, policies = args.output and output_path(args.output, args.file), load_policies(args.file)
    scenario, start, request = policies.scenario, departure(args, policies.scenario), tradeoff(args)
    timetable = policies.timetable(start, **request, earliest=args.earliest, latest=args.latest)
    best, rows = timetable.best(), list(zip(timetable.times.tolist(), timetable.departures, strict=True))
    ((kind, value),) = request.items()
    asked = f"{kind.replace('_', ' ')} {show_date(value.timestamp()) if isinstance(value, datetime) else f'{value:g}'}"
    if note := scenario.outlasting(best.time + best.forecast.time):
        warnings.warn(note, FlowPlannerWarning, stacklevel=1)
    if output:
        from flow_planner.plotting.departures import save_departures_picture

        save_departures_picture(scenario, timetable, best, asked, output)
    if args.json:
        listed = [_facts(scenario, time, found) for time, found in rows]
        print(json.dumps({"best": _facts(scenario, best.time, best), "departures": listed}))
        return 0
    print(f"From {checks.show(start)}, for {asked}:")
    _print_table(scenario, rows[:: math.ceil(len(rows) / MOST_ROWS)], best)
    if output:
        print(f"Saved {output}")
    return 0


def _facts(scenario: Scenario, time: float, found: Departure | None) -> dict[str, Any]:
    facts: dict[str, Any] = {"leave": time, "date": scenario.date(time) and scenario.show_time(time)}
    if found is None:
        return facts | dict.fromkeys(("alpha", "time", "energy", "past_forecast"))
    return facts | {"alpha": found.policy.alpha, **found.forecast._asdict(), "past_forecast": found.past_forecast}


def _print_table(scenario: Scenario, rows: list[tuple[float, Departure | None]], best: Departure) -> None:
    unit = time_unit(max(found.forecast.time for _, found in [*rows, (best.time, best)] if found))
    print(f"{'leave':>20} {f'time ({unit.name})':>14} {'energy':>12}")
    for time, found in rows:
        figures = f"{found.forecast.time / unit.size:14.4g} {found.forecast.energy:12.5g}" if found else f"{'none':>14}"
        print(
            f"{scenario.show_time(time):>20} {figures}{'  outlasts the forecast' * bool(found and found.past_forecast)}"
        )
    leave, arrive = (scenario.show_time(best.time + elapsed) for elapsed in (0.0, best.forecast.time))
    print(f"Best: leave at {leave} with alpha {checks.show_weight(best.policy.alpha)}, and arrive at {arrive}.")
    print(f"That takes {best.forecast.time / unit.size:.4g} {unit.name}, and an energy of {best.forecast.energy:.5g}.")
    if len(rows) == 1 and not (scenario.varies or scenario.runs_on):
        print("The flow is steady, so any time is as good.")
