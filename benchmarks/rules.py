"""What a power table, areas and a preferred clearance add to the time of a solve.

python -m benchmarks.rules [SCENARIO ...]
"""

import dataclasses
import sys
from functools import partial

import numpy as np

import flow_planner as fp
from benchmarks.report import print_machine, print_table, with_solver
from benchmarks.speed import side_by_side

BUNDLED = ("marine", "skerries", "harbour", "estuary", "double_gyre", "linear_3d")


def with_table(scenario: fp.Scenario) -> fp.Scenario:
    """Replace the power law with nine rows of itself."""
    throttles = np.linspace(0, 1, 9)
    top_speed = scenario.vehicle.top_speed(scenario.dims)
    rows = [(throttle * top_speed, scenario.power_curve.at(throttle)) for throttle in throttles]
    return dataclasses.replace(scenario, energy=fp.Energy(table=rows))


def with_areas(scenario: fp.Scenario) -> fp.Scenario:
    """Add a limit of half the top speed round the goal, and a lane to avoid across the middle."""
    (west, south), (width, height) = scenario.domain.lower[:2], scenario.domain.size[:2]
    lane = np.array([(0.45, -1), (0.55, -1), (0.55, 2), (0.45, 2)]) * (width, height) + (west, south)
    slow = fp.Area(fp.Circle(scenario.goal.position, width / 10), scenario.vehicle.top_speed(scenario.dims) / 2)
    return dataclasses.replace(scenario, areas=[slow, fp.Area(fp.Polygon(lane), avoid=3)])


def with_clearance(scenario: fp.Scenario) -> fp.Scenario:
    """Prefer to keep off by 2% of the domain."""
    return with_solver(scenario, preferred_clearance=0.02 * scenario.domain.size.max())


def row(name: str) -> tuple[str, ...]:
    """Solve a scenario with none of the three, with each, and with all, in turns."""
    plain = with_solver(dataclasses.replace(fp.load_scenario(name), areas=()), preferred_clearance=None)
    singles = [change(plain) for change in (with_table, with_areas, with_clearance)]
    scenarios = plain, *singles, with_table(with_areas(with_clearance(plain)))
    first, *others = side_by_side(*(partial(fp.solve, each) for each in scenarios), rounds=3)
    return f"`{plain.name}`", f"{first.wall:.2f}", *(f"{run.wall / first.wall:.2f}" for run in others)


def main() -> None:
    """Print the table of docs/developer/benchmarks.md."""
    print_machine()
    fp.solve(with_areas(fp.load_scenario("marine")))
    header = "Scenario", "With none (s)", "Table", "Areas", "Clearance", "All (target 1.5)"
    print_table("Tables, areas and clearance", header, map(row, sys.argv[1:] or BUNDLED))


if __name__ == "__main__":
    main()
