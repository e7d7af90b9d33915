"""Fly a policy through the scenario's true flow, without ROS."""

from __future__ import annotations

import argparse
import json
import math
import sys
import warnings
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flow_planner as fp
from flow_planner.cli import against
from flow_planner.cli.arguments import (
    add_start,
    add_time,
    add_tradeoff,
    departure_time,
    output_path,
    quantity,
    shown_units,
    start_position,
    tradeoff,
)
from flow_planner.cli.timetable import show_outcome, timetable_facts, timetable_lines
from flow_planner.display.units import time_unit
from flow_planner.errors import FlowPlannerWarning, InputError, NoRouteError
from flow_planner.model import checks
from flow_planner.model.places import show_place
from flow_planner.model.units import LENGTH

if TYPE_CHECKING:
    from flow_planner.export.passage import Passage


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("file", help="a policy file from `flow_planner solve`")
    add_tradeoff(parser, 0.5)
    add_start(parser)
    add_time(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="ROUTE",
        help="write legs to a .gpx, .waypoints or .plan file, and list them; or the whole flight to .csv or .geojson. "
        "With --against, draw the tracks in a .png, .svg, .pdf or .jpg",
    )
    parser.add_argument(
        "--autopilot",
        choices=("rover", "copter", "sub"),
        help="the ArduPilot firmware that a mission is for (default: rover in 2-D, sub if the domain is mostly under "
        "z = 0, else copter)",
    )
    parser.add_argument(
        "--zero-altitude",
        type=quantity(LENGTH),
        metavar="METRES",
        help="the height of z = 0 above mean sea level, for a 3-D route (default: the `level` of a grid of heights)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    against.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Fly, and report the forecast beside the flight. The status is 1 unless it arrived, and any legs were written."""
    from flow_planner.export import formats, notes, table
    from flow_planner.policy.battery_range import battery_warning
    from flow_planner.simulation.flight import fly

    if args.against is not None:
        if args.autopilot or args.zero_altitude is not None:
            raise InputError("writes no route, so it takes neither --autopilot nor --zero-altitude", "--against")
        return against.run(args)
    against.refuse_stray_options(args)
    policies = fp.load_policies(args.file)
    scenario = policies.scenario
    start = start_position(args, scenario)
    if path := output_path(args.output, args.file) if args.output else None:
        formats.check_format(path, scenario)
        if beside := formats.briefing_path(path):
            output_path(str(beside), args.file)
    formats.check_options(path, scenario, args.autopilot, args.zero_altitude)
    time = departure_time(args, scenario)
    request = tradeoff(args, policies, start, time)
    is_limit = "alpha" not in request
    policy = policies.select(**request, at=start if is_limit else None, time=time, exact=is_limit)
    policy.command(start, time)  # Raises, and says why, if there is no route.
    forecast = policy.predict(start, time, quiet=True)
    outcome, route = fly(scenario, policy, [start], time)[0]
    passage = None
    wants_legs = bool(path and formats.holds_legs(path))
    if path and wants_legs:
        passage = _write_legs(path, scenario, policy, route, time, request, args)
    elif path:
        formats.write_flight(path, scenario, route, time, args.zero_altitude)
    outlasting = scenario.outlasting(time + max(forecast.time, route.times[-1]), time)
    cautions = [outlasting, battery_warning(policies, route, time), *(notes.route_warnings(passage) if passage else ())]
    for warning in filter(None, dict.fromkeys(cautions)):
        warnings.warn(warning, FlowPlannerWarning, stacklevel=1)
    flown = {"time": float(route.times[-1]), "energy": float(route.energies[-1])}
    ends = {"left": scenario.show_time(time), "ended": scenario.show_time(time + flown["time"])}
    keel = scenario.schedule.least_under_keel(route.positions, time + route.times)
    if args.json:
        facts = {"alpha": policy.alpha, "arrived": route.arrived, "outcome": outcome}
        if scenario.forecast:
            facts |= {"past_forecast": route.past_forecast}
        facts |= {"least_under_keel": keel[0]} if keel else {}
        facts |= ends if scenario.date(time) else {}
        facts |= timetable_facts(scenario, route)
        legs = {"route": passage and table.summary(passage), "legs": passage and table.legs(passage)}
        print(json.dumps({**facts, **flown, "predicted": forecast._asdict(), **(legs if wants_legs else {})}))
    else:
        unit = time_unit(forecast.time)
        joules = shown_units(args, scenario).for_energy(forecast.energy)
        outcome = show_outcome(policy, outcome, route, time)
        print(f"alpha {checks.show_weight(policy.alpha)} from {show_place(scenario.origin, start)}: {outcome}")
        costs = {"predicted": forecast, "flown": flown.values()}
        if passage:
            costs["in legs"] = passage.seconds, passage.energy
        for label, (seconds, energy) in costs.items():
            energy_text = f"{energy / joules.size:.4g} {joules.name}"
            print(f"  {label:<10} time {seconds / unit.size:.4g} {unit.name}, energy {energy_text}")
        if scenario.runs_on or scenario.date(time):
            print(f"  {'under way':<10} from {ends['left']} to {ends['ended']}" + ", as flown" * bool(passage))
        if keel:
            where = show_place(scenario.origin, route.positions[keel[1]])
            when = time + route.times[keel[1]]
            least = f"at least {math.floor(100 * keel[0]) / 100:.2f} m beyond the draught"
            print(f"  {'under keel':<10} {least}, at {where} at {scenario.show_time(when)}")
        for line in timetable_lines(scenario, shown_units(args, scenario), route, time):
            print(line)
        if passage:
            print(table.table(passage))
    return 0 if route.arrived and (passage or not wants_legs) else 1


def _write_legs(
    path: Path,
    scenario: fp.Scenario,
    policy: fp.Policy,
    route: fp.Route,
    time: float,
    request: dict[str, Any],
    args: argparse.Namespace,
) -> Passage | None:
    from flow_planner.export.formats import autopilot_for, write_passage
    from flow_planner.export.passage import plan_passage
    from flow_planner.export.stops import plan_mission_passage

    if isinstance(deadline := request.get("deadline"), datetime):
        deadline = scenario.seconds(deadline) - time
    budget = request.get("energy_budget")
    autopilot = autopilot_for(path, scenario, args.autopilot)
    plan: Any = plan_mission_passage if scenario.stops else plan_passage
    try:
        passage = plan(scenario, policy, route, time, deadline, budget, autopilot, args.zero_altitude)
    except NoRouteError as error:
        stale = "; the file of that name is an older one" * path.is_file()
        print(f"flow_planner: {path} was not written, because {error}{stale}", file=sys.stderr)
        return None
    write_passage(path, passage)
    return passage
