"""The paper's kinds of figure, other than a front beside its paths, which `flow_planner plot` draws."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from flow_planner import Policy, Scenario
from flow_planner.display.plots.chart import Chart
from flow_planner.display.plots.saving import save
from flow_planner.model.checks import Array


def draw_contours(scenario: Scenario, points: Array, times: dict[str, Array], path: Path) -> None:
    """Draw the time to the goal that each transform found on a square grid."""
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    side = round(len(points) ** 0.5)
    for axes, (name, time) in zip(figure.subplots(1, len(times)), times.items(), strict=True):
        Chart(axes, scenario)
        grid = *points.T.reshape(2, side, side), np.ma.masked_invalid(time.reshape(side, side))
        filled = axes.contourf(*grid, levels=np.arange(0, 71, 5), cmap="viridis", alpha=0.8)
        axes.set_title(f"{name} transform")
    figure.colorbar(filled, label="time to the goal (s); white has no value")
    save(figure, path)


def draw_fronts(fronts: dict[str, Array], path: Path) -> None:
    """Draw several methods' mean transformed time and energy together."""
    figure = Figure(figsize=(7, 5), layout="constrained")
    axes = figure.subplots()
    for (name, front), marker in zip(fronts.items(), "os^D", strict=True):
        axes.plot(*front[np.argsort(front[:, 0])].T, marker=marker, markersize=5, label=name)
    axes.set(xlabel="mean H(time)", ylabel="mean H(energy)", title="Example 3, from the same starts")
    axes.grid(alpha=0.3)
    axes.legend()
    save(figure, path)


def draw_snapshots(scenario: Scenario, policy: Policy, path: Path) -> None:
    """Draw a flight so far over the flow as it is, at six times."""
    figure = Figure(figsize=(12, 4.9), layout="constrained")
    route = policy.route(scenario.start)
    for axes, time in zip(figure.subplots(2, 3).flat, np.linspace(0, route.times[-1], 6), strict=True):
        chart = Chart(axes, scenario, time, key=False)
        flown = route.positions[route.times <= time]
        chart.path(flown, color="black")
        chart.mark(flown[-1], "o", "black")
        axes.set_title(f"t = {time:.1f} s")
    save(figure, path)
