"""Fly a policy through the scenario's true flow, without ROS."""

import argparse
import json
import warnings

import flow_planner as fp
from flow_planner.cli.arguments import (
    add_start,
    add_time,
    add_tradeoff,
    departure,
    departure_time,
    output_path,
    tradeoff,
)
from flow_planner.errors import FlowPlannerWarning
from flow_planner.model import checks
from flow_planner.plotting.units import energy_unit, time_unit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("file", help="a policy file from `flow_planner solve`")
    add_tradeoff(parser, 0.5)
    add_start(parser)
    add_time(parser)
    parser.add_argument("-o", "--output", metavar="ROUTE", help="write the route to a .csv or .geojson file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    """Fly, and report the forecast beside the flight. The status is 1 unless the vehicle arrived."""
    from flow_planner.policy.export import route_writer
    from flow_planner.simulation.flight import fly

    policies = fp.load_policies(args.file)
    scenario, start = policies.scenario, departure(args, policies.scenario)
    write = route_writer(output_path(args.output, args.file), scenario) if args.output else None
    time = departure_time(args, scenario)
    request = tradeoff(args, policies, start, time)
    is_limit = "alpha" not in request
    policy = policies.select(**request, at=start if is_limit else None, time=time, exact=is_limit)
    policy.command(start, time)  # Raises, and says why, if there is no route.
    forecast = policy.predict(start, time, quiet=True)
    outcome, route = fly(scenario, policy, [start], time)[0]
    if note := scenario.outlasting(time + max(forecast.time, route.times[-1])):
        warnings.warn(note, FlowPlannerWarning, stacklevel=1)
    if write:
        write(route)
    flown = {"time": float(route.times[-1]), "energy": float(route.energies[-1])}
    ends = {"left": scenario.show_time(time), "ended": scenario.show_time(time + flown["time"])}
    if args.json:
        facts = {"alpha": policy.alpha, "arrived": route.arrived, "outcome": outcome}
        if scenario.forecast:
            facts |= {"past_forecast": route.past_forecast} | (ends if scenario.date(time) else {})
        print(json.dumps({**facts, **flown, "predicted": forecast._asdict()}))
    else:
        unit, joules = time_unit(forecast.time), energy_unit(forecast.energy)
        print(f"alpha {checks.show_weight(policy.alpha)} from {checks.show(start)}: {outcome}")
        for label, (seconds, energy) in (("predicted", forecast), ("flown", flown.values())):
            energy_text = f"{energy / joules.size:.4g} {joules.name}"
            print(f"  {label:<10} time {seconds / unit.size:.4g} {unit.name}, energy {energy_text}")
        if scenario.runs_on:
            print(f"  {'under way':<10} from {ends['left']} to {ends['ended']}")
    return 0 if route.arrived else 1
