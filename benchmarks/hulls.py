"""The margin that a hull needs on `marine` when it lags, turns wide or has a late pose. The node's own core steers."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

import flow_planner as fp
from benchmarks.report import print_table, with_solver
from flow_planner.simulation.closed_loop import ClosedLoop

MARGINS, RATE, PATIENCE = (0.0, 0.5, 1.0, 3.0), 20.0, 120.0
DIFFERENTIAL, RUDDER = {"drive": "differential"}, {"drive": "rudder", "min_turn_radius": 4}
LAGS, LATE = {"surge_lag": 1, "yaw_lag": 0.5}, {"pose_delay": 1, "pose_rate": 1}
# What both nodes are told, and what only the simulator knows.
HULLS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "holonomic": ({}, {}),
    "holonomic, surge lag 0.5 s": ({}, {"surge_lag": 0.5}),
    "holonomic, surge lag 2 s": ({}, {"surge_lag": 2}),
    "differential": (DIFFERENTIAL, {}),
    "differential, surge lag 2 s": (DIFFERENTIAL, {"surge_lag": 2}),
    "differential, yaw lag 1 s": (DIFFERENTIAL, {"yaw_lag": 1}),
    "differential, pose 2 s late": (DIFFERENTIAL, {"pose_delay": 2}),
    "differential, pose at 1 Hz": (DIFFERENTIAL, {"pose_rate": 1}),
    "differential, all four": (DIFFERENTIAL, LAGS | LATE),
    "rudder, radius 4 m": (RUDDER, {}),
    "rudder, radius 4 m, all four": (RUDDER, LAGS | LATE),
}


class Voyage(NamedTuple):
    is_clean: bool
    seconds: float
    was_warned: bool


def sail(policies: fp.PolicySet, start: np.ndarray, shared: dict[str, Any], faults: dict[str, Any]) -> Voyage:
    """Leave from rest, pointing along the route, and stop at the goal or at the first contact."""
    east, north = policies[0].command(start)
    simulator = {"start": tuple(start), "start_yaw": float(np.arctan2(north, east)), **faults}
    loop = ClosedLoop(policies, {"alpha": 1, "rate": RATE, "odom_timeout": 3}, simulator, **shared)
    vessel = loop.vessel
    loop.run(PATIENCE, until=lambda: vessel.contacts or vessel.arrival)
    loop.navigator.close()
    return Voyage(vessel.arrival is not None and not vessel.contacts, vessel.time, bool(loop.warnings))


def sail_all(margin: float, starts: np.ndarray) -> dict[str, list[Voyage]]:
    policies = fp.solve(with_solver(fp.load_scenario("marine"), margin=margin, alphas=[1]))
    return {name: [sail(policies, start, *hull) for start in starts] for name, hull in HULLS.items()}


def compare_hulls(starts: np.ndarray) -> None:
    """Print the table of docs/developer/benchmarks.md."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = dict(zip(MARGINS, pool.map(sail_all, MARGINS, [starts] * len(MARGINS)), strict=True))
    ideal = sum(voyage.seconds for voyage in results[0.0]["holonomic"])
    rows = []
    for name in HULLS:
        clean = [np.mean([voyage.is_clean for voyage in results[margin][name]]) for margin in MARGINS]
        enough = next((margin for index, margin in enumerate(MARGINS) if min(clean[index:]) == 1), None)
        voyages = results[MARGINS[-1] if enough is None else enough][name]
        extra = sum(each.seconds for each in voyages) / ideal - 1
        warned = sum(each.was_warned for each in voyages)
        needs = ("more", "", "") if enough is None else (f"{enough:g} m", f"{extra:+.0%}", warned)
        rows.append((name, *(f"{share:.0%}" for share in clean), *needs))
    header = ("Arrived untouched, with a margin of", *(f"{margin:g} m" for margin in MARGINS))
    print_table("Hulls", (*header, "Needs", "Time with that", "Voyages warned"), rows)
