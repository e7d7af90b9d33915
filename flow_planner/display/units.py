"""Durations that read well in a picture or a table, from a tank to an ocean."""

import math

from flow_planner.model.dates import CLOCK_STEPS
from flow_planner.model.shown_units import Unit


def round_seconds(least: float) -> float:
    """Return the shortest duration of at least this that reads well on a clock."""
    steps = [*CLOCK_STEPS, *(digit * 10.0**power for digit in (1, 2, 5) for power in range(-9, 0))]
    return min((step for step in steps if step >= least), default=math.ceil(least / 86400) * 86400.0)


def show_duration(seconds: float) -> str:
    """Format a round duration briefly."""
    units = (("d", 86400, 2), ("h", 3600, 1), ("min", 60, 1))
    name, size = next(((name, size) for name, size, least in units if seconds >= least * size), ("s", 1))
    return f"{seconds / size:.3g} {name}"


def time_unit(seconds: float) -> Unit:
    """Return a unit for durations up to about this."""
    larger = (Unit("days", 86400.0), Unit("hours", 3600.0), Unit("min", 60.0))
    return next(
        (unit for unit, least in zip(larger, (3, 3, 15), strict=True) if seconds >= least * unit.size), Unit("s", 1.0)
    )
