"""Sail a twin-thruster boat in Gazebo, in lockstep with the planner, and compare it with the prediction."""

from __future__ import annotations

import argparse
import math
import signal
import sys

import numpy as np

import flow_planner as fp
from flow_planner.cli.arguments import add_preset, add_time, departure_time, picture_path, quantity
from flow_planner.errors import InputError, NoRouteError
from flow_planner.model.places import show_place
from flow_planner.model.units import DURATION
from flow_planner.policy.tradeoff import Tradeoff
from flow_planner.ros import require_ros

BOAT_OPTIONS = ("start_yaw", "surge_lag", "yaw_lag", "command_delay", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", default="skerries", help="a file or a bundled name (default: skerries)")
    parser.add_argument("-o", "--output", metavar="PICTURE", help="draw the voyage beside its prediction")
    parser.add_argument("--prefix", default="", help="a conda environment with Gazebo, if this Python cannot import it")
    add_preset(parser)
    add_time(parser)
    parser.add_argument("--world", metavar="SCENARIO", help="the true obstacles and current, unknown to the planner")
    parser.add_argument("--start-yaw", type=float, metavar="RADIANS", help="the first heading, anticlockwise from east")
    parser.add_argument(
        "--surge-lag", type=quantity(DURATION), metavar="SECONDS", help="the time constant of the speed loop"
    )
    parser.add_argument(
        "--yaw-lag", type=quantity(DURATION), metavar="SECONDS", help="the time constant of the yaw rate loop"
    )
    parser.add_argument(
        "--command-delay", type=quantity(DURATION), metavar="SECONDS", help="how late commands reach those loops"
    )
    parser.add_argument("--seed", type=int, help="the seed of the sensors' noise")


def run(args: argparse.Namespace) -> int:
    require_ros()
    from flow_planner.display.plots.front import save_front_picture
    from flow_planner.ros.gazebo.boat import Boat
    from flow_planner.ros.gazebo.process import python_in
    from flow_planner.ros.gazebo.settings import GazeboSettings
    from flow_planner.ros.gazebo.verdict import judge
    from flow_planner.ros.gazebo.voyage import GazeboVoyage
    from flow_planner.ros.gazebo.world import check_sailable, check_same_voyage
    from flow_planner.ros.sandbox import Sandbox
    from flow_planner.solver.solution_cache import solve_cached

    scenario = fp.load_scenario(args.scenario)
    check_sailable(scenario, Boat.load())
    if args.world:
        world = fp.load_scenario(args.world)
        check_sailable(world, Boat.load())
        check_same_voyage(world, scenario)
    if scenario.stops:
        raise InputError("cannot be sailed in the Gazebo example, which compares a single leg", "stops")
    if scenario.goal.gap(scenario.start) <= 0:
        raise InputError("is within the goal, so there is no voyage to compare", "start")
    time = departure_time(args, scenario)
    given = {key: getattr(args, key) for key in BOAT_OPTIONS if getattr(args, key) is not None}
    settings = GazeboSettings(args.world or args.scenario, args.prefix, start_time=time, **given)
    python_in(args.prefix)
    picture = picture_path(args.output, args.scenario)

    policies = solve_cached(scenario, progress=True)
    policy = Tradeoff(args.preset or "balanced").choose(policies, scenario.start, time)
    predicted = policy.predict(scenario.start, time)
    if not math.isfinite(predicted.time):
        raise NoRouteError(f"there is no route from {show_place(scenario.origin, scenario.start)} to the goal")

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that the nodes are stopped too.
    with Sandbox() as sandbox:
        print(f"Sailing {scenario.name} with alpha {policy.alpha:.3g}, in ROS domain {sandbox.domain}", flush=True)
        voyage = GazeboVoyage(sandbox, lambda line: print(line, flush=True))
        record = voyage.sail(policies, float(policy.alpha), predicted.time, settings)
    verdict = judge(record, predicted)
    for check in verdict:
        print(f"{'pass' if check.has_passed else 'FAIL':6}{check.name:10}{check.finding}")
    if picture:
        track = np.array([scenario.start, *record.track])
        save_front_picture(policies, picture, flown=track, time=time, followed=policy, spent=record.spent)
        print(f"Wrote {picture}")
    return 0 if all(check.has_passed for check in verdict) else 1
