"""The Pareto front beside its paths, colour-matched."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from flow_planner.errors import InputError, NoRouteError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.plotting.chart import Chart, save
from flow_planner.plotting.units import time_unit
from flow_planner.policy.policy_set import PolicySet


def save_front_picture(
    policies: PolicySet, path: str | Path, start: Any = None, flown: Array | None = None, time: float = 0.0
) -> None:
    """Draw every policy's time, energy and path from `start`, by default the scenario's. `flown` is a track to add."""
    scenario = policies.scenario
    start = scenario.start if start is None else start
    if start is None:
        raise InputError("the scenario has no start, so say where the paths begin")
    colours = colormaps["plasma"](np.linspace(0.85, 0.05, len(policies)))
    routes = [
        (route, policy, colours[policy.index]) for policy in policies if (route := policy.route(start, time)).arrived
    ]
    if not routes:
        raise NoRouteError(f"there is no route to the goal from {checks.show(start)}")

    width = 5.2 * float(np.clip(scenario.domain.size[0] / scenario.domain.size[1], 0.7, 1.7)) + 1.2
    figure = Figure(figsize=(4.8 + width, 5.4), layout="constrained")
    panels = figure.add_gridspec(1, 2, width_ratios=(4.8, width))
    front = figure.add_subplot(panels[0])
    chart = Chart(figure.add_subplot(panels[1], projection="3d" if scenario.dims == 3 else None), scenario, time)

    unit = time_unit(max(route.times[-1] for route, _, _ in routes))
    costs = np.array([(route.times[-1] / unit.size, route.energies[-1]) for route, _, _ in routes])
    front.plot(*costs.T, color="0.75", zorder=1)
    labelled = {0, policies.knee(start, time).index, len(policies) - 1}
    for (route, policy, colour), point in zip(routes, costs, strict=True):
        front.scatter(point[0], point[1], color=colour, s=55, zorder=2)
        chart.path(route.positions, color=colour, linewidth=1.6, zorder=5)
        if policy.index in labelled:
            offset, side = ((0, 9), "right") if policy.index == len(policies) - 1 else ((8, 4), "left")
            front.annotate(
                f"α = {checks.show_weight(policy.alpha, 3)}", point, xytext=offset, textcoords="offset points", ha=side
            )
    front.set(xlabel=f"time ({unit.name})", ylabel="energy", title="Pareto front from the start")
    front.margins(0.08)
    front.grid(alpha=0.3)

    if flown is not None:
        chart.path(np.asarray(flown), color="black", linestyle="--", linewidth=2, zorder=6, label="flown")
    chart.mark(start, "o", "black", "start")
    chart.axes.set_title(scenario.name, parse_math=False)
    chart.axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=3, frameon=False)
    save(figure, path)
