"""Fly a policy through the scenario's true flow, without ROS."""

import argparse
import json

from flow_planner import load_policies
from flow_planner.cli.arguments import add_departure, departure, output_path
from flow_planner.model import checks
from flow_planner.plotting.units import time_unit
from flow_planner.policy.export import route_writer
from flow_planner.simulation.flight import fly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("file", help="a policy file from `flow_planner solve`")
    tradeoff = parser.add_mutually_exclusive_group()
    tradeoff.add_argument("--alpha", type=float, help="1 is fastest, 0 is cheapest (default: 0.5)")
    tradeoff.add_argument("--deadline", type=float, metavar="SECONDS", help="the cheapest that arrives in time")
    tradeoff.add_argument("--energy-budget", type=float, metavar="ENERGY", help="the fastest within this energy")
    add_departure(parser)
    parser.add_argument("-o", "--output", metavar="ROUTE", help="write the route to a .csv or .geojson file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    """Fly, and report the forecast beside the flight. The status is 1 unless the vehicle arrived."""
    policies = load_policies(args.file)
    scenario, start = policies.scenario, departure(args, policies.scenario)
    write = route_writer(output_path(args.output, args.file), scenario) if args.output else None
    if args.deadline is None and args.energy_budget is None:
        policy = policies.select(alpha=0.5 if args.alpha is None else args.alpha)
    else:
        limits = {"deadline": args.deadline, "energy_budget": args.energy_budget}
        policy = policies.select(**limits, at=start, time=args.time, exact=True)
    policy.command(start, args.time)  # Raises, and says why, if there is no route.
    forecast = policy.predict(start, args.time)
    outcome, route = fly(scenario, policy, [start], args.time)[0]
    if write:
        write(route)
    flown = {"time": float(route.times[-1]), "energy": float(route.energies[-1])}
    if args.json:
        facts = {"alpha": policy.alpha, "arrived": route.arrived, "outcome": outcome}
        print(json.dumps({**facts, **flown, "predicted": forecast._asdict()}))
    else:
        unit = time_unit(forecast.time)
        print(f"alpha {checks.show_weight(policy.alpha)} from {checks.show(start)}: {outcome}")
        for label, (seconds, energy) in (("predicted", forecast), ("flown", flown.values())):
            print(f"  {label:<10} time {seconds / unit.size:.4g} {unit.name}, energy {energy:.5g}")
    return 0 if route.arrived else 1
