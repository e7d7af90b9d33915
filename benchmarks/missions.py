"""Whether a boat gets home when its draw and the current are not as modelled, and how a mission's solve grows.

python -m benchmarks.missions [--voyages COUNT]
"""

import argparse
import dataclasses
import multiprocessing
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import flow_planner as fp
from benchmarks.report import kibibytes, print_machine, print_table, timed, with_solver
from flow_planner.onboard.status import State
from flow_planner.simulation.closed_loop import ClosedLoop
from flow_planner.solver.background.worker import load_kernels

# Too small for many of the voyages, so that the rule for turning matters.
BATTERY = fp.Battery("35 Wh", "15%")
TIDE_PERIOD, TIDE_SPEED = 7200.0, 0.8
MOST_ERROR = 0.25
RATE = 0.5  # Commands per second.
# A share of the battery at which to turn; None is the node's own rule.
RULES = (None, 0.3, 0.5)
STOP_COUNTS = (3, 6, 12, 24)


class Outcome(NamedTuple):
    """The share of the battery at the end of a voyage, and the stays that were finished."""

    is_home: bool
    charge: float
    stops: int
    has_turned: bool


policies_in = cache(fp.load_policies)


def tide(points: np.ndarray, time: float) -> np.ndarray:
    """A stream along a channel, which is strongest in the middle. It is quick, so that it turns during a voyage."""
    along = TIDE_SPEED * np.cos(2 * np.pi * time / TIDE_PERIOD) * (1 - 0.6 * (points[:, 1] / 250) ** 2)
    return np.column_stack([along, np.zeros(len(points))])


def round_trip() -> fp.Scenario:
    """Return four stops round an island, from home and back."""
    places = (300, 130), (650, 120), (900, -30), (550, -150)
    return fp.Scenario(
        domain=fp.Domain((0, 1000), (-250, 250)),
        start=(80, 0),
        stops=[fp.Stop(None, place, stay=60) for place in places],
        goal=fp.Goal((80, 0), 25),
        vehicle=fp.Vehicle(max_speed=2, radius=2),
        energy=fp.Energy(idle=20, coefficient=35, exponent=3),
        battery=BATTERY,
        flow=fp.FunctionFlow(tide, TIDE_PERIOD),
        obstacles=[fp.Circle((450, 0), 70)],
        solver=fp.SolverSettings(alphas=5, margin=6),
    )


def voyage(path: Path, share: float | None, seed: int) -> Outcome:
    """Sail from a random hour of the tide with a random member of the front, until home or out of power."""
    policies = policies_in(path)
    random = np.random.default_rng(seed)
    hour = random.uniform(0, policies.scenario.period)
    draw_scale, flow_scale = random.uniform(1 - MOST_ERROR, 1 + MOST_ERROR, 2)
    planner = {"alpha": float(random.choice(policies.alphas)), "rate": RATE, "odom_timeout": 3 / RATE}
    simulator = {"draw_scale": draw_scale, "flow_scale": flow_scale, "command_timeout": 3 / RATE}
    loop = ClosedLoop(policies, planner, simulator, hour)
    stops = 0
    navigator, vessel = loop.navigator, loop.vessel
    if share is not None:  # Only the moment of turning differs. The way home and its pace are still the node's.
        navigator.home.review = lambda *_, **__: None
        navigator.home.must_turn = lambda position: vessel.charge <= share
    while loop.state is not State.ARRIVED and vessel.charge > 0:
        loop.step()
        stops = max(stops, navigator.mission.order.leg)
    navigator.close()
    return Outcome(vessel.charge > 0 and not vessel.contacts, vessel.charge, stops, bool(navigator.mission.returning))


def home_row(share: float | None, outcomes: list[Outcome]) -> tuple[object, ...]:
    """Sum up one rule's voyages."""
    is_home, charges, stops, has_turned = np.array(outcomes).T
    turned = charges[has_turned > 0]
    counts = (int(each.sum()) for each in (is_home, is_home * (charges >= BATTERY.reserve), has_turned))
    rule = "The node's" if share is None else f"At {share:.0%} of the battery"
    return rule, *counts, f"{charges.min():.1%}", f"{np.median(turned):.1%}", f"{stops.mean():.2f}"


def solve_cost(count: int) -> tuple[float, float]:
    """Return the seconds and the megabytes of solving `harbour` with stops that go to and fro."""
    load_kernels()
    scenario = with_solver(fp.load_scenario("harbour"), alphas=3)
    places = [(-1500, -250), (-250, 260), (700, -250)]
    scenario = dataclasses.replace(scenario, stops=[fp.Stop(None, places[each % 3]) for each in range(count)])
    before = kibibytes("VmRSS")
    return timed(partial(fp.solve, scenario)).wall, (kibibytes("VmHWM") - before) / 1024


def main() -> None:
    """Print the tables of docs/developer/benchmarks.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--voyages", type=int, default=200)
    seeds = range(parser.parse_args().voyages)
    processes = multiprocessing.get_context("spawn")
    print_machine()
    with tempfile.TemporaryDirectory() as folder, processes.Pool() as pool:
        fp.solve(round_trip()).save(path := Path(folder, "a.npz"))
        rows = [home_row(share, pool.map(partial(voyage, path, share), seeds, 1)) for share in RULES]
    header = "Turning", "Home", "With the reserve", "Turned early", "Least left", "Median left if turned", "Mean stops"
    print_table(f"Getting home, in {len(seeds)} voyages", header, rows)

    with processes.Pool(1, maxtasksperchild=1) as pool:
        costs = np.array(pool.map(solve_cost, STOP_COUNTS, 1))
    per_leg = costs / (np.array(STOP_COUNTS)[:, None] + 1)
    rows = [
        (count, f"{wall:.1f}", f"{memory:.0f}", *(f"{ratio:.2f}" for ratio in ratios))
        for count, (wall, memory), ratios in zip(STOP_COUNTS, costs, per_leg / per_leg[0], strict=True)
    ]
    print_table("Stops", ("Stops", "Wall (s)", "Memory (MB)", "Time for each leg", "Memory for each leg"), rows)


if __name__ == "__main__":
    main()
