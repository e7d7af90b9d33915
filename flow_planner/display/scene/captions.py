"""The words in RViz's view. Its font has ASCII alone."""

import math
import textwrap
from collections.abc import Sequence

from flow_planner.display.units import energy_unit, time_unit
from flow_planner.model import checks
from flow_planner.onboard.status import State, View
from flow_planner.policy.policy import Route

HEADING = "time", "energy"
MAX_LINES = 2


def legend_rows(routes: Sequence[Route | None]) -> list[tuple[str, str]]:
    """Return each route's time and energy, with one unit for each column."""
    found = [(route.times[-1], route.energies[-1]) for route in routes if route is not None] or [(0, 0)]
    times, energies = time_unit(max(time for time, _ in found)), energy_unit(max(energy for _, energy in found))
    return [(times.show(r.times[-1]), energies.show(r.energies[-1])) if r else ("no route", "-") for r in routes]


def status_line(view: View) -> str:
    """Return the state, the tradeoff, what is left, and the date."""
    if (status := view.status) is None:
        return "starting"
    values, parts = status.values, [status.activity.state.value.replace("_", " ")]
    if values.get("solve_stage", "none") != "none":
        progress = f"{values['solve_stage']} {float(values['solve_progress']):.0%}"
        parts = [progress] if status.activity.state is State.SOLVING else [*parts, progress]
    tradeoff, seconds, joules = (
        str(values["tradeoff"]),
        float(values["time_remaining"]),
        float(values["energy_remaining"]),
    )
    if not tradeoff.startswith("alpha") and view.selected is not None:
        tradeoff += f" (alpha {checks.show_weight(view.selected.alpha, 2)})"
    parts.append(tradeoff.replace("_", " "))
    if 0 < seconds < math.inf:
        parts.append(f"{time_unit(seconds).show(seconds)} and {energy_unit(joules).show(joules)} left")
    if date := view.scenario.date(view.time):
        parts.append(f"{date:%Y-%m-%d %H:%M} UTC")
    return "  |  ".join(parts)


def trouble(view: View) -> str:
    """Return why the vehicle is stopped against its user's wish, and any warnings."""
    if (status := view.status) is None:
        return ""
    reason = status.activity.reason if status.activity.code else ""
    marked = view.refusal.warning if view.refusal and view.refusal.position is not None else None
    return "; ".join(words for words in (reason, *(alert.text for alert in status.alerts)) if words and words != marked)


def wrapped(text: str, width: int, lines: int = MAX_LINES) -> str:
    """Return text in a few lines that the font can show."""
    plain = text.encode("ascii", "replace").decode()
    return "\n".join(textwrap.wrap(plain, width, max_lines=lines, placeholder=" ..."))
