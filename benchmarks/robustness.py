"""Arrivals, contacts and cost on `marine` when the flow, the pose or the hull is not ideal, for several margins.

python -m benchmarks.robustness
"""

from collections import Counter

import numpy as np

import flow_planner as fp
from benchmarks import hulls
from benchmarks.report import print_table, with_solver
from flow_planner.simulation.flight import fly

MARGINS, ALPHAS, START_COUNT = (0.0, 0.5, 1.5), (0.01, 1.0), 60
CONDITIONS: dict[str, dict[str, float]] = {
    "as forecast": {},
    "flow 20% stronger": {"flow_scale": 1.2},
    "flow 20% weaker": {"flow_scale": 0.8},
    "pose noise 0.3 m": {"noise": 0.3},
    "stronger flow, noise 1 m": {"flow_scale": 1.2, "noise": 1.0},
}


def main() -> None:
    """Print the tables of docs/developer/benchmarks.md."""
    scenario = fp.load_scenario("marine")
    compare_errors(scenario, random_starts(scenario, max(MARGINS), START_COUNT))
    hulls.compare_hulls(random_starts(scenario, max(hulls.MARGINS), START_COUNT // 2))


def random_starts(scenario: fp.Scenario, room: float, count: int) -> np.ndarray:
    starts = np.random.default_rng(0).uniform(0, 100, (10 * count, 2))
    return starts[(scenario.clearance(starts) > room) & (scenario.goal.gap(starts) > 5)][:count]


def compare_errors(scenario: fp.Scenario, starts: np.ndarray) -> None:
    cells: dict[str, list[str]] = {name: [] for name in CONDITIONS}
    reference = None
    for margin in MARGINS:
        policies = fp.solve(with_solver(scenario, margin=margin, alphas=ALPHAS))
        for name, errors in CONDITIONS.items():
            flights = [(p.alpha, flight) for p in policies for flight in fly(scenario, p, starts, **errors)]
            costs = np.array([a * f.route.times[-1] + (1 - a) * f.route.energies[-1] for a, f in flights])
            reference = costs if reference is None else reference
            extra = np.mean((costs / reference - 1)[[flight.route.arrived for _, flight in flights]])
            share = {key: count / len(flights) for key, count in Counter(f.outcome for _, f in flights).items()}
            cells[name].append(f"{share.get('arrived', 0):.1%} / {share.get('collided', 0):.1%} / {extra:+.1%}")
    header = ("Arrived / contact / cost", *(f"margin {margin:g} m" for margin in MARGINS))
    print_table("Robustness", header, [(name, *row) for name, row in cells.items()])


if __name__ == "__main__":
    main()
