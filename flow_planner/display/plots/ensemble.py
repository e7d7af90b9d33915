"""The tracks that one policy makes through an ensemble, beside what each costs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from flow_planner.display.plots.chart import Chart, chart_size, projection_for
from flow_planner.display.plots.saving import save
from flow_planner.display.units import time_unit
from flow_planner.model import checks
from flow_planner.model.dates import show_date
from flow_planner.model.scenario import Scenario
from flow_planner.model.shown_units import Units
from flow_planner.policy.policy import Route
from flow_planner.simulation.trial import Member, Trial

COLOURS = {
    "succeeds": "#1f6fb4",
    "over the limit": "#e8890c",
    "outruns the data": "#8a55b5",
    "does not arrive": "#d62728",
}


def save_ensemble_picture(scenario: Scenario, trial: Trial, title: str, path: Path) -> None:
    """Draw every member's track over the flow that was planned for, with the land of both models."""
    start = trial.members[0].route.positions[0]
    planned = trial.policy.route(start, trial.left, quiet=True)
    groups = {kind: [each for each in trial.members if _kind(trial, each) == kind] for kind in COLOURS}
    _, width = chart_size(scenario)
    figure = Figure(figsize=(4.8 + width, 5.6), layout="constrained")
    panels = figure.add_gridspec(1, 2, width_ratios=(width, 4.8))
    shown = replace(scenario, start=None, obstacles=[*scenario.obstacles, *trial.land])
    chart = Chart(figure.add_subplot(panels[0], projection=projection_for(scenario)), shown, trial.left)
    thickness = 1.1 if len(trial.members) > 5 else 2.8
    for kind, members in groups.items():
        for number, member in enumerate(members):
            label = None if number else f"{kind} ({len(members)})"
            chart.path(
                member.route.positions, color=COLOURS[kind], linewidth=thickness, alpha=0.8, zorder=5, label=label
            )
            if not member.arrived:
                chart.mark(member.route.positions[-1], "X", COLOURS[kind], size=10).set_clip_on(False)
    chart.path(planned.positions, color="black", linestyle="--", linewidth=1.3, zorder=6, label="as planned")
    chart.mark(start, "o", "black", "start")
    chart.axes.set_title("Tracks, over the plan's flow at leaving" if chart.peak else "Tracks")
    chart.add_legend()
    _draw_costs(figure.add_subplot(panels[1]), scenario.units, trial, groups, planned)
    leaving = "" if trial.date is None else f", leaving at {show_date(trial.date)}"
    figure.suptitle(f"{title}: alpha {checks.show_weight(trial.policy.alpha)}{leaving}", parse_math=False)
    save(figure, path)


def _kind(trial: Trial, member: Member) -> str:
    if not member.arrived:
        return "does not arrive"
    if not member.is_covered:
        return "outruns the data"
    return "succeeds" if trial.succeeds(member) else "over the limit"


def _draw_costs(axes: Any, units: Units, trial: Trial, groups: dict[str, list[Member]], planned: Route) -> None:
    arrived = [member for member in trial.members if member.arrived]
    unit = time_unit(max([planned.times[-1], *(member.time for member in arrived)]))
    joules = units.for_energy(max([planned.energies[-1], *(member.energy for member in arrived)]))
    for kind, members in groups.items():
        costs = [(member.time / unit.size, member.energy / joules.size) for member in members if member.arrived]
        if costs:
            axes.scatter(*zip(*costs, strict=True), color=COLOURS[kind], s=32, alpha=0.85, zorder=3)
    as_planned = planned.times[-1] / unit.size, planned.energies[-1] / joules.size
    axes.scatter(*as_planned, marker="D", facecolor="none", edgecolor="black", s=70, zorder=4, label="as planned")
    if trial.deadline is not None:
        axes.axvline(trial.deadline / unit.size, color=COLOURS["over the limit"], label="deadline")
    if trial.energy_budget is not None:
        axes.axhline(trial.energy_budget / joules.size, color=COLOURS["over the limit"], label="budget")
    lost = len(trial.members) - len(arrived)
    title = f"{trial.successes} of {len(trial.members)} succeed"
    title += f"; {lost} not shown, having not arrived" * bool(lost)
    axes.set(xlabel=f"time ({unit.name})", ylabel=f"energy ({joules.name})", title=title)
    # Or a difference of no account would fill the picture.
    axes.update_datalim(np.outer([0.98, 1.02], as_planned))
    axes.ticklabel_format(useOffset=False)
    axes.margins(0.08)
    axes.grid(alpha=0.3)
    axes.legend()
