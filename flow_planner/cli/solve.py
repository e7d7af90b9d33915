"""Solve a scenario and save its Pareto set of policies."""

from __future__ import annotations

import argparse
import json
import math
import time
from collections.abc import Sequence

import flow_planner as fp
from flow_planner.cli.arguments import output_path
from flow_planner.display.units import time_unit
from flow_planner.errors import NoRouteError
from flow_planner.model import checks
from flow_planner.model.places import show_place
from flow_planner.model.settings import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the verb's arguments."""
    parser.add_argument("scenario", help="a scenario file, or the name of a bundled one such as marine")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the policy file to write")
    parser.add_argument("--method", choices=METHODS, help="default: as the scenario says")
    parser.add_argument("--threads", type=int, help="default: every core")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    """Solve, save, and print the front from the scenario's start."""
    output = output_path(args.output, args.scenario)
    scenario = fp.load_scenario(args.scenario)
    began = time.perf_counter()
    policies = fp.solve(scenario, args.method, progress=not args.json, threads=args.threads)
    seconds = time.perf_counter() - began
    policies.save(output)
    front = [] if scenario.start is None else [policy.predict(scenario.start) for policy in policies]
    if args.json:
        rows = front_rows(policies.alphas, front)
        facts = {key: getattr(policies, key) for key in ("method", "converged", "resolution", "node_count", "alphas")}
        facts |= {"order": policies.order} if policies.order else {}
        print(json.dumps({"file": str(output), **facts, "seconds": seconds, "front": rows}))
        return 0
    count = f"{len(policies)} {'policy' if len(policies) == 1 else 'policies'}"
    spacing = float(f"{policies.resolution:.3g}")
    grid = f"{policies.node_count:,} grid nodes, typically {spacing:g} m apart"
    print(f"Saved {count} to {output}: {grid}, {seconds:.1f} s.")
    if policies.order:
        print(f"The stops are visited in the order {', '.join(policies.order)}.")
    if front:
        _print_front(policies, front)
    return 0


def front_rows(alphas: Sequence[float], front: Sequence[fp.Forecast]) -> list[dict[str, float | None]]:
    """Return a front as JSON data, with None where there is no route."""
    return [
        {"alpha": alpha} | {key: cost if math.isfinite(cost) else None for key, cost in forecast._asdict().items()}
        for alpha, forecast in zip(alphas, front, strict=False)
    ]


def _print_front(policies: fp.PolicySet, front: list[fp.Forecast]) -> None:
    from flow_planner.policy.battery_range import exceeds_battery

    scenario = policies.scenario
    start = show_place(scenario.origin, scenario.start)
    routes = [each for each in front if math.isfinite(each.time)]
    if not routes:
        try:
            policies[0].command(scenario.start)
        except NoRouteError as error:
            print(f"From the start, {error}.")
        return
    unit = time_unit(max(each.time for each in routes))
    joules = scenario.units.for_energy(max(each.energy for each in routes))
    when = f", leaving at {scenario.show_time(0.0)}" if scenario.runs_on or scenario.date(0.0) else ""
    print(f"From {start}{when}:\n{'alpha':>12} {f'time ({unit.name})':>14} {f'energy ({joules.name})':>12}")
    for alpha, forecast in zip(policies.alphas, front, strict=True):
        figures = f"{forecast.time / unit.size:14.4g} {forecast.energy / joules.size:12.4g}"
        caveat = "  outlasts the forecast" if scenario.outlasting(forecast.time) else ""
        caveat += "  exceeds the battery" * exceeds_battery(policies, forecast, 0.0)
        print(f"{checks.show_weight(alpha):>12} {figures}{caveat}")
