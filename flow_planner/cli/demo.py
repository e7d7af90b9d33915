"""Run the planner and a simulated vessel over ROS 2 to arrival, on this machine only."""

from __future__ import annotations

import argparse
import math
import signal
import sys

import numpy as np

import flow_planner as fp
from flow_planner.cli.arguments import add_preset, add_time, departure_time, picture_path, quantity, start_position
from flow_planner.errors import InputError, NoRouteError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.places import show_place
from flow_planner.model.shown_units import rounded
from flow_planner.model.units import LENGTH
from flow_planner.policy.tradeoff import Tradeoff
from flow_planner.ros import require_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", default="marine", help="a file or a bundled name (default: marine)")
    parser.add_argument("-o", "--output", metavar="PICTURE", help="draw the front and the track flown")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--alpha", type=float, help="the weight to leave with (default: the knee of the front)")
    add_preset(choice)
    parser.add_argument("--start", type=quantity(LENGTH), nargs="+", metavar="X", help="where to leave from, in metres")
    add_time(parser)
    parser.set_defaults(start_lonlat=None)


def run(args: argparse.Namespace) -> int:
    require_ros()
    from flow_planner.cli.demo_voyage import DemoVoyage
    from flow_planner.onboard.clocks import FlowClock
    from flow_planner.ros.sandbox import Sandbox
    from flow_planner.simulation.pace import Pace
    from flow_planner.solver.solution_cache import solve_cached

    scenario = fp.load_scenario(args.scenario)
    start = None if args.start is None and scenario.start is None else start_position(args, scenario)
    time = departure_time(args, scenario)
    if args.alpha is not None:
        checks.number(args.alpha, "--alpha", least=0, most=1)
    picture = picture_path(args.output, args.scenario, may_animate=True)
    policies = solve_cached(scenario, progress=True)
    start = _distant_start(policies, time) if start is None else start
    if not any(math.isfinite(policy.predict(start, time, quiet=True).time) for policy in policies):
        if scenario.stops:
            policies[0].command(start, time)  # Raises, and names the stop.
        raise NoRouteError(f"there is no route from {show_place(scenario.origin, start)} to the goal")
    alpha = args.alpha
    if alpha is None:
        alpha = float(Tradeoff(args.preset or "balanced").choose(policies, start, time).alpha)
    # Hurrying could use up a battery that was enough for the first tradeoff.
    is_fastest = policies.select(alpha=alpha).index == 0
    change = Tradeoff("efficient" if scenario.battery else "balanced" if is_fastest else "fastest")
    pace = Pace.brisk(scenario)

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that the nodes are stopped too.
    with Sandbox() as sandbox:
        ends = (show_place(scenario.origin, end) for end in (start, scenario.goal.position))
        print(f"{scenario.name}: {len(policies)} policies, {' to '.join(ends)}")
        print(f"Running both nodes in ROS domain {sandbox.domain} at up to {rounded(pace.speedup, 2)} times real time")
        voyage = DemoVoyage(sandbox, policies, start, lambda line: print(line, flush=True))
        outcome = voyage.sail(alpha, change, pace, time)
    if outcome.failure:
        print(f"The vessel did not arrive: {outcome.failure}", file=sys.stderr)
    else:
        joules = scenario.units.for_energy(0.0)
        print(f"Arrived, with no contact.\n{'':10}{'time (s)':>12}{f'energy ({joules.name})':>12}")
        for name, (seconds, energy) in (("predicted", outcome.predicted), ("flown", outcome.flown)):
            print(f"{name:10}{rounded(seconds):>12}{rounded(energy / joules.size):>12}")
    if picture and outcome.track:
        from flow_planner.display.plots.front import save_front_picture

        left = FlowClock(scenario, 0.0).time(scenario, outcome.departed)
        save_front_picture(policies, picture, start=start, flown=np.array(outcome.track), time=left)
        print(f"Wrote {picture}")
    return 1 if outcome.failure else 0


def _distant_start(policies: fp.PolicySet, time: float) -> Array:
    """Return a place in open water, far from the goal, that has a route."""
    from flow_planner.simulation.pace import lattice

    scenario = policies.scenario
    places = lattice(scenario, 16)
    places = places[scenario.clearance(places) > policies.resolution]
    for place in sorted(places, key=lambda place: -scenario.goal.gap(place)):
        if math.isfinite(policies[0].predict(place, time, quiet=True).time):
            return place
    raise InputError("the scenario has no start, and no place with a route was found. Give --start")
