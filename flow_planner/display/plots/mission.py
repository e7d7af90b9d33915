"""What a mission and a battery add to a chart: numbered stops, home, and how far the vehicle may go from it."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from flow_planner.display.plots.chart import HALO, OUTLINE_ORDER, SYMBOL_ORDER, Chart
from flow_planner.display.plots.routes import RouteSet
from flow_planner.display.scene.home_range import RANGE_COLOUR, RANGE_LABEL, STOP_COLOUR, HomeRange
from flow_planner.policy.battery_range import turning_point
from flow_planner.policy.policy_set import PolicySet

MOST_LINES = 5


def draw_stops(chart: Chart, policies: PolicySet) -> None:
    """Number the stops in the order of visiting, and mark a home that is not the goal."""
    scenario = policies.scenario
    places = {stop.name: stop.position for stop in scenario.stops}
    for number, name in enumerate(policies.order, 1):
        label = f"  {number}" + f" {name}" * (name != str(number))
        style = {"color": STOP_COLOUR, "fontweight": "bold", "va": "top", "path_effects": HALO, "parse_math": False}
        chart.axes.text(*chart.scaled(places[name]), label, zorder=OUTLINE_ORDER + 1, **style)
    if (home := scenario.home_goal) and scenario.goal.gap(home.position) > 0:
        chart.mark(home.position, "s", RANGE_COLOUR, "home", size=11)


def draw_range(chart: Chart, policies: PolicySet, routes: RouteSet, time: float) -> None:
    """Draw the line of no return at a time, for several states of charge, and where each route would have to turn."""
    if (battery := policies.scenario.battery) is None or policies.home is None:
        return
    contours = HomeRange(policies.home)
    label = f"{RANGE_LABEL}, by charge left"
    enough = min(battery.reserve + contours.most(time) / battery.capacity, 1.0)  # For anywhere, or else a full one.
    charges = MaxNLocator(MOST_LINES, steps=[1, 2, 5, 10]).tick_values(battery.reserve, enough)
    for charge in (charge for charge in np.round(charges, 9) if battery.reserve < charge <= enough):
        if len(lines := contours.line((charge - battery.reserve) * battery.capacity, time)):
            style = {"color": RANGE_COLOUR, "linewidth": 1.0 + (charge == 1), "zorder": 4, "label": label}
            chart.draw_segments(lines, **style)
            place = lines[policies.scenario.clearance(lines[:, 0]).argmax(), 0]
            label = ""
            words = {"color": RANGE_COLOUR, "fontsize": 8, "ha": "center", "va": "center", "path_effects": HALO}
            chart.axes.text(*chart.scaled(place), f"{100 * charge:g}%", zorder=SYMBOL_ORDER, **words)
    label = "must turn for home"
    for _, route, colour in routes.arrivals:
        if (turn := turning_point(policies, route, time)) is not None:
            chart.mark(route.positions[turn], "X", colour, label, size=10).set(markeredgecolor="black", alpha=1)
            label = ""
