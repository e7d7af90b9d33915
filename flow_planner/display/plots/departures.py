"""Time and energy against the hour of leaving."""

from datetime import timezone
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from flow_planner.display.plots.chart import ARROW, GOAL
from flow_planner.display.plots.saving import save
from flow_planner.display.units import time_unit
from flow_planner.model.scenario import Scenario
from flow_planner.model.shown_units import Units
from flow_planner.policy.departures import Departure, Timetable

BAND = 0.05  # of a panel's height


def save_departures_picture(
    scenario: Scenario,
    units: Units,
    timetable: Timetable,
    best: Departure,
    asked: str,
    path: Path,
    windows: dict[str, list[tuple[float, float]]] | None = None,
) -> None:
    """Draw a timetable, with its `best` departure for what was `asked`, and the `windows` when closures are open."""
    rows = np.array(
        [(*found.forecast, found.past_forecast) if found else [np.nan] * 3 for found in timetable.departures]
    )
    unit = time_unit(np.nanmax([*rows[:, 0], best.forecast.time]))
    clock = time_unit(timetable.times[-1])

    def placed(time: float) -> Any:
        return scenario.date(time) or time / clock.size

    leaving = np.array([placed(time) for time in timetable.times])
    figure = Figure(figsize=(9, 6), layout="constrained")
    panels = figure.subplots(2, 1, sharex=True)
    scales = {"time": unit, "energy": units.for_energy(np.nanmax([*rows[:, 1], best.forecast.energy]))}
    for column, (quantity, (unit_name, size)) in enumerate(scales.items()):
        axes = panels[column]
        label = f"{quantity} ({unit_name})"
        costs = rows[:, column] / size
        if (rows[:, 2] > 0).any():
            axes.plot(leaving, costs, ":", color=ARROW, label="outlasts the forecast")
        axes.plot(leaving, np.where(rows[:, 2] > 0, np.nan, costs), ".-", color=ARROW, markersize=4)
        if np.isnan(costs).any():
            shade = {"transform": axes.get_xaxis_transform(), "color": "0.88", "linewidth": 0}
            axes.fill_between(leaving, 0, np.isnan(costs), step="mid", label="not possible", **shade)
        for row, (closure, spans) in enumerate((windows or {}).items()):
            band = {
                "ymin": BAND * row,
                "ymax": BAND * (row + 1),
                "color": f"C{(row + 2) % 10}",
                "alpha": 0.5,
                "linewidth": 0,
            }
            for index, (first, last) in enumerate(spans):
                axes.axvspan(
                    placed(first), placed(last), label=f"{closure}: open".replace("$", r"\$") * (index == 0), **band
                )
        name = f"best: {scenario.show_time(best.time)}"
        axes.plot(placed(best.time), best.forecast[column] / size, "*", color=GOAL, markersize=15, label=name)
        axes.set(ylabel=label, ylim=(0, 1.08 * np.nanmax([*costs, best.forecast[column] / size, 1e-9])))
        axes.grid(alpha=0.3)
    panels[0].set_title(f"{scenario.name}: when to leave, for {asked}", parse_math=False)
    panels[1].set_xlabel("leaving (UTC)" if best.date else f"leaving ({clock.name})")
    if best.date:
        locator = dates.AutoDateLocator(tz=timezone.utc)
        panels[1].xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, tz=timezone.utc))
    panels[1].legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, ncols=3, frameon=False)
    save(figure, path)
