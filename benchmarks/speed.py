"""The solver's speed, memory and error, beside a graph search and other solvers in the same run.

python -m benchmarks.speed [SCENARIO ...]

Each scenario named is also solved with 15 policies on default settings, and timed against the baseline.
"""

import dataclasses
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import flow_planner as fp
from benchmarks import peers
from benchmarks.best_known import polished_cost
from benchmarks.dijkstra import solve_graph
from benchmarks.report import Timed, print_machine, print_table, timed, with_solver
from flow_planner.model.checks import Array
from flow_planner.simulation.flight import fly

ALPHAS = np.geomspace(0.01, 1, 15)
SCORED = (0, 7, 14)  # Of those: 0.01, 0.1 and 1.
STARTS = np.array([[16, 50], [10, 10], [90, 10], [50, 50], [5, 95]], float)
POINTS, RESOLUTION, ROUNDS = 201, 0.5, 7

FRESH_SOLVE = """
import sys, time
from benchmarks.speed import fp, vortices
began = time.perf_counter()
fp.solve(vortices(float(sys.argv[1])))[0].command((16, 50))
print(time.perf_counter() - began, [line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line][0])
"""


def vortices(resolution: float = RESOLUTION) -> fp.Scenario:
    """Return the marine scenario in open water, with a ball of controls."""
    scenario = dataclasses.replace(fp.load_scenario("marine"), obstacles=(), vehicle=fp.Vehicle(max_speed=3))
    return with_solver(scenario, resolution=resolution, alphas=ALPHAS)


def side_by_side(*contenders: Callable[[], Any]) -> list[Timed]:
    """Return each one's median run, taking turns so that all meet the same machine."""
    rounds = [[timed(contender) for contender in contenders] for _ in range(ROUNDS)]
    return [sorted(runs, key=lambda run: run.wall)[ROUNDS // 2] for runs in zip(*rounds, strict=True)]


def flown_and_best(scenario: fp.Scenario, policies: fp.PolicySet) -> tuple[Array, Array]:
    """Return the cost flown through the true flow, and the best known, by scored weight and start."""
    flown, best = np.empty((2, len(SCORED), len(STARTS)))
    for row, alpha in enumerate(ALPHAS[list(SCORED)]):
        for column, (_, route) in enumerate(fly(scenario, policies.select(alpha=alpha), STARTS)):
            flown[row, column] = alpha * route.times[-1] + (1 - alpha) * route.energies[-1] if route.arrived else np.inf
            best[row, column] = polished_cost(scenario, alpha, route.positions)
    return flown, best


def fresh_solve(resolution: float, **environment: str) -> tuple[float, float]:
    """Return the seconds and the peak gigabytes of a solve and a command in a new process."""
    command = [sys.executable, "-c", FRESH_SOLVE, str(resolution)]
    seconds, kibibytes = subprocess.check_output(command, env=os.environ | environment).split()
    return float(seconds), int(kibibytes) * 1024 / 1e9


def command_microseconds(policy: fp.Policy) -> Array:
    """Return how long commands take at random positions, with nothing proven beforehand."""
    durations = []
    for position in np.random.default_rng(0).uniform(1, 99, (5000, 2)):
        began = time.perf_counter()
        policy.command(position)
        durations.append(1e6 * (time.perf_counter() - began))
    return np.array(durations)


def peer_rows(scenario: fp.Scenario, best: Array) -> list[tuple[str, Timed, Array]]:
    """Run the optional solvers that are installed."""
    rows = []
    if importlib.util.find_spec("hj_reachability"):
        for row, alpha, horizon in ((2, 1.0, 36.0), (1, 0.1, 260.0)):
            run = peers.level_set(scenario, POINTS, alpha, horizon)
            run()
            result = timed(run)
            rows.append((f"hj_reachability, alpha {alpha:g} only", result, result.result(STARTS) / best[row]))
    if importlib.util.find_spec("skfmm"):
        (result,) = side_by_side(partial(peers.fast_marching, scenario, POINTS))
        exact = scenario.goal.gap(STARTS) / scenario.vehicle.max_thrust
        rows.append(("scikit-fmm, no flow, one weight", result, result.result(STARTS) / exact))
    if len(rows) < 3:
        print('Some peers are not installed, and are left out: pip install ".[bench]"')
    return rows


def main() -> None:
    """Print the tables of docs/benchmarks.md."""
    print_machine()
    scenario = vortices()
    fp.solve(scenario).warm_up()
    ours, baseline, finer = side_by_side(
        partial(fp.solve, scenario), partial(solve_graph, scenario, POINTS, ALPHAS), partial(fp.solve, vortices(0.25))
    )
    flown, best = flown_and_best(scenario, ours.result)
    graph_values = np.array([baseline.result[index](STARTS) for index in SCORED])
    commands = command_microseconds(fp.solve(scenario)[7])
    rows = [
        ("whole front, wall time over the baseline's", "at most 1", f"{ours.wall / baseline.wall:.2f}"),
        ("flown cost above the best known", "at most 1%", f"{(flown / best - 1).max():.2%}"),
        ("4 times the nodes, time", "at most 5 times", f"{finer.wall / ours.wall:.1f} times"),
        ("10 times the nodes, peak memory", "under 1 GB", f"{fresh_solve(RESOLUTION / 10**0.5)[1]:.2f} GB"),
    ]
    for name in ("linear_3d", "double_gyre", *sys.argv[1:]):
        other = timed(partial(fp.solve, with_solver(fp.load_scenario(name), alphas=15)))
        label = f"{other.result.scenario.name}, {len(other.result)} policies, time over the baseline's"
        rows.append((label, "" if name in sys.argv else "at most 25", f"{other.wall / baseline.wall:.1f}"))
    spread = f"{np.median(commands):.0f} µs (99th percentile {np.percentile(commands, 99):.0f} µs)"
    rows.append(("`policy.command`, median", "under 50 µs", spread))
    with tempfile.TemporaryDirectory() as empty:
        first = fresh_solve(RESOLUTION, FLOW_PLANNER_CACHE=empty)[0]
    rows.append(("first compilation", "under 20 s", f"{first - ours.wall:.1f} s"))
    print_table("Targets", ("Figure", "Target", "Measured"), rows)

    solvers = [
        ("flow_planner, 15 policies (flown)", ours, flown / best),
        ("SciPy Dijkstra, 32 neighbours, 15 weights", baseline, graph_values / best),
        *peer_rows(scenario, best),
    ]
    table = [
        (name, f"{run.wall:.3f}", f"{run.cpu:.3f}", f"{np.abs(ratio - 1).max():.2%}") for name, run, ratio in solvers
    ]
    print_table("Solvers", ("Solver", "Wall (s)", "CPU (s)", "Worst error"), table)


if __name__ == "__main__":
    main()
