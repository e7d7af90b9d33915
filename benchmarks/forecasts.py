"""Forecasts: their time, memory and files, how those grow with the steps, and halem beside us.

python -m benchmarks.forecasts [--halem PYTHON] [SCENARIO ...]

`estuary` comes first. Each is solved for 9 policies, in a process of its own so that its memory can be measured.
"""

import argparse
import dataclasses
import multiprocessing
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq

import flow_planner as fp
from benchmarks.dijkstra import solve_graph
from benchmarks.report import kibibytes, print_machine, print_table, timed, with_solver
from benchmarks.speed import ALPHAS, POINTS, vortices
from flow_planner.model.flows import LambVortex
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.policy.policy_set import solved_of
from flow_planner.policy.solution import BYTES_A_NODE
from flow_planner.simulation.flight import fly

POLICIES = 9
TECHY_START = 0.8660254 + 0.5j
HALEM_GRIDS = ((17, 2), (33, 3))  # points on a side, and layers of neighbours


def tides(days: int) -> fp.Scenario:
    """Return hourly steps of a tide that outruns the boat, past an island and an eddy."""
    times = 3600.0 * np.arange(24 * days + 1)
    strength = 1.5 * np.cos(2 * np.pi * times / 44714) + 0.3 * np.cos(2 * np.pi * times / 43200)
    velocity = strength[:, None, None, None, None] * np.ones((2, 2, 1, 1)) * [1.0, 0.3]
    flow = [SampledFlow((0, 40e3), (0, 30e3), velocity, times=times), LambVortex((12e3, 20e3), 15e3, 4e3)]
    parts = fp.Domain((0, 40e3), (0, 30e3)), fp.Goal((28e3, 18e3), 300), fp.Vehicle(max_speed=1.5), flow
    solver = fp.SolverSettings(alphas=[0.1, 1])
    return fp.Scenario(*parts, fp.Circle((20e3, 15e3), 2e3), start=(10e3, 10e3), solver=solver, forecast=True)


def techy() -> fp.Scenario:
    """Return Techy's (2011) sink with a changing swirl."""

    def flow(points: Any, time: float) -> Any:
        return points @ np.array([[-0.3, time - 0.5], [0.5 - time, -0.3]])

    parts = fp.Domain((-1.6, 1.6), (-1.6, 1.6)), fp.Goal((0, 1), 0.02), fp.Vehicle(max_speed=1), flow
    start = (TECHY_START.real, TECHY_START.imag)
    solver = fp.SolverSettings(alphas=[1])
    return fp.Scenario(*parts, energy=fp.Energy(idle=0.3), start=start, solver=solver, forecast={"end": 4})


def techy_least_time(radius: float) -> float:
    """The flow turns and shrinks the plane, so what can be reached is a disc about the point that drifts."""

    def gap(time: float) -> float:
        drifted = TECHY_START * np.exp(-0.3 * time + 0.5j * time * (time - 1))
        return abs(1j - drifted) - (1 - np.exp(-0.3 * time)) / 0.3 - radius

    return brentq(gap, 0, 2)


def _megabytes(field: str) -> float:
    return kibibytes(field) * 1024 / 1e6


def _measured(work: Callable[[], fp.PolicySet], path: str) -> dict[str, float]:
    fp.solve(dataclasses.replace(tides(1), forecast={"end": 7200})).warm_up()
    Path("/proc/self/clear_refs").write_text("5")  # The peak is counted from here.
    before = _megabytes("VmRSS")
    policies, seconds, _ = timed(work)
    peak = _megabytes("VmHWM")
    samples = solved_of(policies).problem.world.flow.samples
    result = (len(policies) * policies.node_count * BYTES_A_NODE + samples.nbytes) / 1e6
    if path:
        policies.save(path)
    facts = {"seconds": seconds, "peak": peak, "beyond": peak - before - result, "result": result}
    return facts | {
        "policies": len(policies),
        "nodes": policies.node_count,
        "steps": solved_of(policies).problem.layout.phases,
    }


def in_new_process(work: Callable[[], fp.PolicySet], path: str = "") -> dict[str, float]:
    """Return the time and memory that making some policies takes, and save them."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured, (work, path))


def size_row(scenario: fp.Scenario) -> tuple[str, ...]:
    """Solve a scenario beside the baseline, save it, and load it."""
    baseline = np.median([timed(partial(solve_graph, vortices(), POINTS, ALPHAS)).wall for _ in range(3)])
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/policies.npz"
        solved = in_new_process(partial(fp.solve, with_solver(scenario, alphas=POLICIES)), path)
        loaded = in_new_process(partial(fp.load_policies, path))
        size = Path(path).stat().st_size / 1e6
    return (
        f"`{scenario.name}`",
        f"{solved['policies']} × {solved['steps']} × {solved['nodes'] // solved['steps']:,}",
        f"{solved['seconds']:.1f}",
        f"{solved['seconds'] / baseline:.1f}",
        f"{solved['peak']:.0f}",
        f"{size:.0f}",
        f"{loaded['result']:.0f} + {loaded['beyond']:.0f}",
    )


def growth_rows() -> list[tuple[str, ...]]:
    """Solve the same waters for ten times as long."""
    runs = {days: in_new_process(partial(fp.solve, tides(days))) for days in (1, 10)}
    return [
        (
            f"{days}",
            f"{run['steps']:,}",
            f"{run['seconds']:.1f}",
            f"{run['seconds'] / runs[1]['seconds']:.1f}",
            f"{run['result']:.0f}",
            f"{run['beyond']:.0f}",
        )
        for days, run in runs.items()
    ]


def techy_rows(python: str | None) -> list[tuple[str, ...]]:
    """Solve Techy's problem, and have halem do so if there is a Python that has it."""
    scenario = techy()
    fp.solve(scenario).warm_up()
    policies, seconds, _ = timed(partial(fp.solve, scenario))
    query = timed(partial(policies[0].route, scenario.start)).wall
    flown = fly(scenario, policies[0], [scenario.start])[0].route.times[-1] / techy_least_time(scenario.goal.radius)
    rows = [("flow_planner (flown)", f"{seconds:.1f}", f"{1e3 * query:.0f}", f"{flown - 1:+.1%}")]
    for points, layers in HALEM_GRIDS if python else ():
        command = [str(python), str(Path(__file__).with_name("halem_peer.py")), str(points), str(layers)]
        if (run := subprocess.run(command, capture_output=True, text=True, check=False)).returncode:
            print(f"halem is left out: {run.stderr.strip().splitlines()[-1:]}")
            break
        build, query, time = map(float, run.stdout.split())
        name = f"halem, {points} × {points} nodes, {layers} layers"
        error = time / techy_least_time(0) - 1
        rows.append((name, f"{build:.1f}", f"{1e3 * query:.0f}", f"{error:+.1%}"))
    return rows


def main() -> None:
    """Print the tables of docs/developer/benchmarks.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*")
    parser.add_argument("--halem", metavar="PYTHON", help="an interpreter that has halem")
    args = parser.parse_args()
    print_machine()
    header = (
        "Scenario",
        "Policies × steps × nodes",
        "Wall (s)",
        "Over the baseline",
        "Peak (MB)",
        "File (MB)",
        "Loading (MB)",
    )
    print_table("Forecasts", header, [size_row(fp.load_scenario(name)) for name in ("estuary", *args.scenarios)])
    header = ("Days", "Steps", "Wall (s)", "Ratio", "Result (MB)", "Beyond it (MB)")
    print_table("Ten times the steps", header, growth_rows())
    print_table("Techy's flow", ("Solver", "Solve (s)", "Each route (ms)", "Error in time"), techy_rows(args.halem))


if __name__ == "__main__":
    main()
