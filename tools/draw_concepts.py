"""Draw the pictures of docs/concepts.md.

python tools/draw_concepts.py
"""

import dataclasses
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import flow_planner as fp
from flow_planner.display.plots.chart import Chart
from flow_planner.display.plots.saving import save

IMAGES = Path(__file__).parents[1] / "docs/images"
ROUTE, OTHER = "#c2410c", "#f59e0b"


def policy_against_path(policies: fp.PolicySet) -> Figure:
    scenario = policies.scenario
    policy = policies.knee(policies.scenario.start)
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    path, whole = figure.subplots(1, 2)
    path.set_title("A path: one route, from one start")
    whole.set_title("A policy: the best route from everywhere")
    for axes in (path, whole):
        Chart(axes, scenario, key=False)
        axes.plot(*policy.route(scenario.start).positions.T, color=ROUTE, linewidth=2.5, zorder=5)
        axes.plot(*scenario.start, "ko", zorder=6)
    starts = 5 + 15 * np.indices((7, 7)).reshape(2, -1).T.astype(float)
    for start in starts[scenario.clearance(starts) > 1]:
        whole.plot(*policy.route(start).positions.T, color=OTHER, linewidth=1, marker="o", markevery=[0], markersize=3)
    return figure


def weights_in_watts(policies: fp.PolicySet) -> Figure:
    start = policies.scenario.start
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "time (s)", "ylabel": "energy (kJ)"})
    axes.set_title("marine, with a boat that draws 20 to 965 W")
    axes.plot(*np.array([policy.predict(start) for policy in policies]).T / [[1], [1000]], "o-", color="0.65")
    marked = [  # Each with the offset of its label, in points.
        ("fastest (alpha 1)", policies[0], (25, 0)),
        ("balanced", policies.knee(start), (25, 10)),
        ("alpha 0.99", policies.select(0.99, exact=True, quiet=True), (0, 25)),
        ("alpha 0.9", policies.select(0.9, exact=True, quiet=True), (-50, 25)),
        ("alpha 0.5", policies.select(0.5, exact=True, quiet=True), (-55, 45)),
        ("efficient (alpha 0)", policies[-1], (-80, 75)),
    ]
    for name, policy, offset in marked:
        seconds, joules = policy.predict(start)
        axes.plot(seconds, joules / 1000, "o", color=ROUTE)
        line = {"arrowstyle": "-", "color": "0.4", "relpos": (offset[0] < 0, 0)}
        axes.annotate(name, (seconds, joules / 1000), offset, textcoords="offset points", arrowprops=line)
    return figure


if __name__ == "__main__":
    marine = fp.load_scenario("marine")
    save(policy_against_path(fp.solve(marine)), IMAGES / "policy.png")
    boat = {"vehicle": fp.Vehicle(max_speed=3), "energy": fp.Energy(idle=20, coefficient=35, exponent=3)}
    save(weights_in_watts(fp.solve(dataclasses.replace(marine, **boat))), IMAGES / "alpha.png")
