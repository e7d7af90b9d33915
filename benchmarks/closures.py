"""What water that opens and closes adds to the time of solving a forecast.

python -m benchmarks.closures [SCENARIO ...]
"""

import dataclasses
import sys
from functools import partial

import numpy as np

import flow_planner as fp
from benchmarks.report import print_machine, print_table
from benchmarks.speed import side_by_side

BUNDLED = ("estuary_bar",)
HOUR = 3600.0


def with_range(scenario: fp.Scenario, every: float) -> fp.Scenario:
    """Close a band across the domain for the first half of each span of `every` seconds."""
    (west, south), (width, height) = scenario.domain.lower[:2], scenario.domain.size[:2]
    band = np.array([(0.72, -1), (0.75, -1), (0.75, 2), (0.72, 2)]) * (width, height) + (west, south)
    when = [(start, start + every / 2) for start in np.arange(0, scenario.duration - every / 2, every)]
    return dataclasses.replace(scenario, closures=fp.Closure(fp.Polygon(band), when))


def with_storm(scenario: fp.Scenario) -> fp.Scenario:
    """Send a patch of heavy seas across the northern half of the domain, in the first half of the forecast."""
    x = np.linspace(*scenario.domain.x, 30)
    y = np.linspace(*scenario.domain.y, 20)
    times = np.linspace(0, scenario.duration, 25)
    east = np.linspace(0, 1, 30)[:, None]
    north = np.linspace(0, 1, 20)
    share = times[:, None, None] / times[-1]
    seas = 4 * np.exp(-((east + 0.3 - 3 * share) ** 2 + (north - 0.8) ** 2) / 0.15)
    return dataclasses.replace(scenario, closures=fp.Limit(fp.SampledField(times, seas, x, y), above=2.5))


def row(name: str) -> tuple[str, ...]:
    """Solve a forecast with nothing that closes, as it is, and with each of three closures, in turns."""
    given = fp.load_scenario(name)
    plain = dataclasses.replace(given, closures=(), water_level=None)
    scenarios = plain, given, with_storm(plain), with_range(plain, 6 * HOUR), with_range(plain, HOUR)
    first, *others = side_by_side(*(partial(fp.solve, each) for each in scenarios), rounds=2)
    return f"`{plain.name}`", f"{first.wall:.2f}", *(f"{run.wall / first.wall:.2f}" for run in others)


def main() -> None:
    """Print the table of docs/developer/benchmarks.md."""
    print_machine()
    header = "Scenario", "With none (s)", "Its own", "Heavy seas", "Closed every 6 h", "Closed every hour"
    print_table("Closures (target 2)", header, map(row, sys.argv[1:] or BUNDLED))


if __name__ == "__main__":
    main()
