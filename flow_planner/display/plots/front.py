"""The Pareto front beside its paths, colour-matched."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from flow_planner.display.plots.chart import Chart, chart_size, projection_for
from flow_planner.display.plots.mission import draw_range, draw_stops
from flow_planner.display.plots.routes import RouteSet, weight_label
from flow_planner.display.plots.saving import picture_format, save
from flow_planner.display.plots.unreachable import unreachable_points
from flow_planner.display.scene.home_range import RANGE_COLOUR
from flow_planner.display.units import time_unit
from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Policy
from flow_planner.policy.policy_set import PolicySet

SNAPSHOTS = 4
PREDICTED = "#ff6f91"


def save_front_picture(
    policies: PolicySet,
    path: str | Path,
    start: Any = None,
    flown: Array | None = None,
    time: float = 0.0,
    *,
    followed: Policy | None = None,
    spent: tuple[float, float] | None = None,
) -> None:
    """Draw every policy's time, energy and path from `start`, by default the scenario's. `flown` is a track to add.

    The policy `followed` is marked as the prediction, and `spent` is the time and energy that the track took.
    A flow that changes is shown at several times of the voyage. A name that ends in .gif gives an animation instead.
    """
    scenario = policies.scenario
    start = scenario.start if start is None else start
    if start is None:
        raise InputError("the scenario has no start, so say where the paths begin")
    is_animated = picture_format(path, may_animate=True) == "gif"
    routes = RouteSet(policies, start, time)
    if is_animated:
        return routes.save_animation(path)

    aspect, width = chart_size(scenario)
    projection = projection_for(scenario)
    changes = scenario.varies or scenario.schedule
    strip = (4.8 + width) / SNAPSHOTS / aspect + 0.4 if changes and routes.arrivals else 0.0
    figure = Figure(figsize=(4.8 + width, 5.4 + strip), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=(5.4, strip)) if strip else figure.add_gridspec(1, 1)
    panels = rows[0].subgridspec(1, 2, width_ratios=(4.8, width))
    front = figure.add_subplot(panels[0], title="Pareto front from the start")
    if routes.arrivals:
        _draw_front(front, scenario, routes, policies.knee(start, time).index, followed, spent)
    else:
        front.text(0.5, 0.5, textwrap.fill(routes.failure, 40), ha="center", va="center", parse_math=False)
        front.set(xticks=[], yticks=[])

    chart = Chart(figure.add_subplot(panels[1], projection=projection), scenario, time)
    chart.show_tide_if_slack(time)
    if scenario.dims == 2:
        chart.shade(*unreachable_points(policies, time))
    routes.draw_routes(chart)
    draw_stops(chart, policies)
    draw_range(chart, policies, routes, time)
    if routes.arrivals and (scenario.varies or scenario.runs_on):
        routes.mark_times(chart)
    if followed is not None:
        predicted = followed.route(start, time, quiet=True).positions
        chart.path(predicted, color=PREDICTED, linewidth=4.5, zorder=5.5, label="predicted")
    if flown is not None:
        chart.path(np.asarray(flown), color="black", linestyle="--", linewidth=2, zorder=6, label="flown")
    chart.mark(start, "o", "black", "start")
    when = scenario.show_time(_rounded(time, routes.longest))
    leaving = f", leaving at {when}" if scenario.varies or scenario.runs_on else ""
    chart.axes.set_title(scenario.name + leaving, parse_math=False)
    chart.add_legend()

    if strip:
        panels = rows[1].subgridspec(1, SNAPSHOTS)
        for column, elapsed in enumerate(routes.moments(SNAPSHOTS)):
            axes = figure.add_subplot(panels[column], projection=projection)
            routes.draw_moment(Chart(axes, scenario, time + elapsed, key=False, peak=chart.peak), elapsed)
            axes.set(xticks=[], yticks=[], xlabel="", ylabel="", **({"zticks": [], "zlabel": ""} if projection else {}))
    return save(figure, path)


def _rounded(time: float, voyage_seconds: float) -> float:
    """Round a time to the third digit of the voyage's length, or to a whole second if that is finer."""
    return round(time, max(2 - math.floor(math.log10(voyage_seconds)), 0)) if voyage_seconds else time


def _draw_front(
    axes: Any,
    scenario: Scenario,
    routes: RouteSet,
    knee: int,
    followed: Policy | None,
    spent: tuple[float, float] | None,
) -> None:
    unit = time_unit(routes.longest)
    last = routes.arrivals[-1].policy.index
    costs = np.array([(arrival.route.times[-1], arrival.route.energies[-1]) for arrival in routes.arrivals])
    joules = scenario.units.for_energy(costs[:, 1].max())
    costs /= [unit.size, joules.size]
    axes.plot(*costs.T, color="0.75", zorder=1)
    for (policy, route, colour), point in zip(routes.arrivals, costs, strict=True):
        fill = "white" if route.past_forecast else colour
        axes.scatter(point[0], point[1], facecolor=fill, edgecolor=colour, linewidth=1.5, s=45, zorder=2)
        if policy.index in (routes.arrivals[0].policy.index, knee, last):
            offset, side = ((6, 12), "right") if policy.index == last else ((8, 4), "left")
            axes.annotate(weight_label(policy), point, xytext=offset, textcoords="offset points", ha=side)
        if followed is not None and policy.index == followed.index:
            axes.scatter(*point, facecolor="none", edgecolor=PREDICTED, linewidth=2, s=190, label="predicted")
    if spent is not None:
        axes.scatter(spent[0] / unit.size, spent[1] / joules.size, color="black", marker="x", zorder=3, label="flown")
    if any(arrival.route.past_forecast for arrival in routes.arrivals):
        axes.scatter([], [], facecolor="white", edgecolor="0.3", label="outlasts the forecast")
    if scenario.battery and (usable := scenario.battery.usable / joules.size) < 1.2 * costs[:, 1].max():
        axes.axhline(usable, color=RANGE_COLOUR, linestyle="--", label="the battery, less its reserve")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False)
    axes.set(xlabel=f"time ({unit.name})", ylabel=f"energy ({joules.name})")
    axes.margins(0.08)
    axes.grid(alpha=0.3)
