"""The solver's speed, memory and error, beside a graph search and other solvers in the same run.

python -m benchmarks.speed [SCENARIO ...]

The bundled scenarios come first, on their own settings. Each scenario named joins them, with 15 policies.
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
from pathlib import Path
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
POINTS, RESOLUTION, ROUNDS = 201, 0.5, 5
BUNDLED = ("marine", "spiral", "still_water", "linear_3d", "double_gyre", "harbour")

FRESH_SOLVE = """
import sys, time
from benchmarks.report import kibibytes
from benchmarks.speed import fp, vortices
began = time.perf_counter()
fp.solve(fp.load_scenario("marine") if sys.argv[2:] else vortices(2.0))[0].command((16, 50))
seconds, before = time.perf_counter() - began, kibibytes("VmHWM")
fp.solve(vortices(float(sys.argv[1])))
print(seconds, kibibytes("VmHWM") - before)
"""


def vortices(resolution: float = RESOLUTION) -> fp.Scenario:
    """Return the marine scenario in open water, with a ball of controls."""
    scenario = dataclasses.replace(fp.load_scenario("marine"), obstacles=(), vehicle=fp.Vehicle(max_speed=3))
    return with_solver(scenario, resolution=resolution, alphas=ALPHAS)


def side_by_side(*contenders: Callable[[], Any], rounds: int = ROUNDS) -> list[Timed]:
    """Return each one's median run, taking turns so that all meet the same machine."""
    turns = [[timed(contender) for contender in contenders] for _ in range(rounds)]
    return [sorted(runs, key=lambda run: run.wall)[rounds // 2] for runs in zip(*turns, strict=True)]


def flown_and_best(scenario: fp.Scenario, policies: fp.PolicySet) -> tuple[Array, Array]:
    """Return the cost flown through the true flow, and the best known, by scored weight and start."""
    flown, best = np.empty((2, len(SCORED), len(STARTS)))
    for row, alpha in enumerate(ALPHAS[list(SCORED)]):
        for column, (_, route) in enumerate(fly(scenario, policies.select(alpha=alpha), STARTS)):
            flown[row, column] = alpha * route.times[-1] + (1 - alpha) * route.energies[-1] if route.arrived else np.inf
            best[row, column] = polished_cost(scenario, alpha, route.positions)
    return flown, best


def in_new_process(*arguments: str, **environment: str) -> tuple[float, float]:
    """Return the seconds to a first command, and then the megabytes that a solve at a given resolution adds."""
    command = [sys.executable, "-c", FRESH_SOLVE, *arguments]
    seconds, kibibytes = subprocess.check_output(command, env=os.environ | environment).split()
    return float(seconds), int(kibibytes) * 1024 / 1e6


def default_row(scenario: fp.Scenario, baseline: Callable[[], Any]) -> tuple[str, ...]:
    """Solve a scenario in turns with the baseline, then for one weight alone, and steer along its fastest route."""
    ours, graph = side_by_side(partial(fp.solve, scenario), baseline, rounds=3)
    policies = ours.result
    alone = timed(partial(fp.solve, with_solver(scenario, alphas=[1])))
    with tempfile.TemporaryDirectory() as folder:
        policies.save(path := Path(folder) / "policies.npz")
        megabytes = path.stat().st_size / 1e6
    route = policies[0].route(scenario.start)
    commands = command_microseconds(policies[0], route.positions, route.times)
    return (
        f"`{scenario.name}`",
        str(len(policies)),
        f"{policies.node_count:,}",
        f"{ours.wall:.2f}",
        f"{ours.wall / graph.wall:.2f}",
        f"{ours.cpu / ours.wall:.1f} / {alone.cpu / alone.wall:.1f}",
        f"{megabytes:.1f}",
        f"{np.median(commands):.0f} / {np.percentile(commands, 99):.0f}",
    )


def command_microseconds(policy: fp.Policy, positions: Array, times: Array) -> Array:
    """Return how long commands take along a voyage."""
    durations = []
    for position, now in zip(positions, times, strict=True):
        began = time.perf_counter()
        policy.command(position, now)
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
    """Print the tables of docs/developer/benchmarks.md."""
    print_machine()
    scenario = vortices()
    graph_search = partial(solve_graph, scenario, POINTS, ALPHAS)
    fp.solve(fp.load_scenario("marine")).warm_up()
    fp.solve(scenario)
    defaults = [
        *map(fp.load_scenario, BUNDLED),
        *(with_solver(fp.load_scenario(name), alphas=15) for name in sys.argv[1:]),
    ]
    header = (
        "Scenario",
        "Policies",
        "Nodes",
        "Wall (s)",
        "Over the baseline",
        "Cores busy",
        "File (MB)",
        "Command (µs)",
    )
    print_table("Default solves", header, [default_row(each, graph_search) for each in defaults])

    fine = RESOLUTION / 10**0.5
    ours, baseline, finer = side_by_side(partial(fp.solve, scenario), graph_search, partial(fp.solve, vortices(fine)))
    flown, best = flown_and_best(scenario, ours.result)
    graph_values = np.array([baseline.result[index](STARTS) for index in SCORED])
    memory, more_memory = (in_new_process(str(resolution))[1] for resolution in (RESOLUTION, fine))
    with tempfile.TemporaryDirectory() as empty:
        compiling = in_new_process("2", "marine", FLOW_PLANNER_CACHE=empty)[0] - in_new_process("2", "marine")[0]
    rows = [
        ("whole front, wall time over the baseline's", "at most 1", f"{ours.wall / baseline.wall:.2f}"),
        ("flown cost above the best known", "at most 1%", f"{(flown / best - 1).max():.2%}"),
        ("10 times the nodes, time", "at most 12 times", f"{finer.wall / ours.wall:.1f} times"),
        ("10 times the nodes, memory", "at most 12 times", f"{more_memory / memory:.1f} times, {more_memory:.0f} MB"),
        ("first compilation", "at most 30 s", f"{compiling:.1f} s"),
    ]
    print_table("Open water", ("Figure", "Target", "Measured"), rows)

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
