"""The words in RViz's view. Its font has ASCII alone."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flow_planner.display.units import time_unit
from flow_planner.model import checks
from flow_planner.model.obstacles import KINDS
from flow_planner.model.scenario import Scenario
from flow_planner.model.shown_units import Unit, Units
from flow_planner.onboard.alerts import Refusal
from flow_planner.onboard.status import State, View
from flow_planner.policy.policy import Route
from flow_planner.policy.tradeoff import BUDGETS

HEADING = "time", "energy"
MAX_LINES = 2
_CAUSES = {
    "goal_outside_domain": "outside the domain",
    "goal_occupied": "in an obstacle",
    "goal_uncertain": "its position is too uncertain",
    "goal_refused": "it cannot be used; see the log",
}
_PLACES = {"land": "on land", "closed": "in a closed area", "shoal": "too shallow", "unknown": "in unsurveyed water"}
_JOULES = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?(?:e[-+]\d+)?) J\b")


class CostUnits(NamedTuple):
    """The one unit of time and the one of energy in the view."""

    time: Unit
    energy: Unit


def cost_units(units: Units, routes: Sequence[Route | None]) -> CostUnits:
    """Return the units that suit some routes."""
    found = [(route.times[-1], route.energies[-1]) for route in routes if route is not None] or [(0, 0)]
    return CostUnits(time_unit(max(time for time, _ in found)), units.for_energy(max(energy for _, energy in found)))


def legend_rows(routes: Sequence[Route | None], units: CostUnits) -> list[tuple[str, str]]:
    """Return each route's time and energy."""
    return [
        (units.time.show(r.times[-1]), units.energy.show(r.energies[-1])) if r else ("no route", "-") for r in routes
    ]


def status_line(view: View, units: CostUnits | None) -> str:
    """Return the state, the tradeoff, what is left, and the date. `units` are the legend's, if there is one."""
    if (status := view.status) is None:
        return "starting"
    values, parts = status.values, [status.activity.state.value.replace("_", " ")]
    if values.get("solve_stage", "none") != "none":
        progress = f"{values['solve_stage']} {float(values['solve_progress']):.0%}"
        parts = [progress] if status.activity.state is State.SOLVING else [*parts, progress]
    if status.activity.awaited:
        parts[0] += " for " + wrapped(status.activity.awaited, 40, 1)
    if values.get("stop", "none") != "none" and status.activity.state in (State.NAVIGATING, State.AT_STOP):
        parts[0] += " to" * (status.activity.state is State.NAVIGATING) + " " + wrapped(str(values["stop"]), 20, 1)
    seconds, joules = float(values["time_remaining"]), float(values["energy_remaining"])
    units = units or CostUnits(time_unit(seconds), view.scenario.units.for_energy(joules))
    kind, _, limit = (tradeoff := str(values["tradeoff"])).partition(" ")
    if kind in BUDGETS:
        tradeoff = f"{kind} {units[BUDGETS.index(kind)].show(float(limit))}"
    if kind != "alpha" and view.selected is not None:
        tradeoff += f" (alpha {checks.show_weight(view.selected.alpha, 2)})"
    if status.activity.state is not State.RETURNING:
        parts.append(tradeoff.replace("_", " "))
    if 0 < seconds < math.inf:
        parts.append(f"{units.time.show(seconds)} and {units.energy.show(joules)} left")
    if "battery_left" in values:
        parts.append(f"battery {units.energy.show(float(values['battery_left']))}")
    if date := view.scenario.date(view.time):
        parts.append(f"{date:%Y-%m-%d %H:%M} UTC")
    return "  |  ".join(parts)


def warning_text(view: View) -> str:
    """Return why the vehicle is stopped against its user's wish, and any warnings."""
    if (status := view.status) is None:
        return ""
    reason = status.activity.reason if status.activity.code else ""
    short = {view.refusal.warning: _refusal(view.scenario, view.refusal)} if view.refusal else {}
    texts = (short.get(words, words) for words in (reason, *(alert.text for alert in status.alerts)) if words)
    joules = view.scenario.units.for_energy(0.0)
    return _JOULES.sub(
        lambda found: joules.show(float(found[1]), 4), "; ".join(dict.fromkeys([*short.values(), *texts]))
    )


def _refusal(scenario: Scenario, refusal: Refusal) -> str:
    """Say in a few words why a goal was refused. The log and the diagnostics say it in full."""
    if refusal.position is None:
        return refusal.warning
    cause = _CAUSES.get(refusal.code, refusal.code.replace("_", " "))
    if refusal.code == "goal_occupied" and (kind := scenario.kinds_at(np.array([refusal.position]))[0]):
        cause = _PLACES[KINDS[kind - 1]]
    return f"goal refused: {cause}"


def wrapped(text: str, width: int, lines: int = MAX_LINES) -> str:
    """Return text in a few lines that the font can show."""
    plain = text.encode("ascii", "replace").decode()
    return "\n".join(textwrap.wrap(plain, width, max_lines=lines, placeholder=" ..."))
