"""Units that keep a picture's or a table's numbers readable, from a tank to an ocean."""

import math
from typing import NamedTuple

from flow_planner.model.dates import CLOCK_STEPS


class Unit(NamedTuple):
    """A unit, and how many SI units it holds."""

    name: str
    size: float

    def show(self, value: float) -> str:
        """Format a value given in SI units."""
        return f"{rounded(value / self.size, 3)} {self.name}"


def rounded(value: float, digits: int = 4) -> str:
    """Format a time or an energy for people: a few significant digits, and no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def round_seconds(least: float) -> float:
    """Return the shortest duration of at least this that reads well on a clock."""
    steps = [*CLOCK_STEPS, *(digit * 10.0**power for digit in (1, 2, 5) for power in range(-9, 0))]
    return min((step for step in steps if step >= least), default=math.ceil(least / 86400) * 86400.0)


def show_duration(seconds: float) -> str:
    """Format a round duration briefly."""
    units = (("d", 86400, 2), ("h", 3600, 1), ("min", 60, 1))
    name, size = next(((name, size) for name, size, least in units if seconds >= least * size), ("s", 1))
    return f"{seconds / size:.3g} {name}"


def length_unit(metres: float) -> Unit:
    """Return a unit for lengths up to about this."""
    return Unit("km", 1000.0) if metres >= 5000 else Unit("m", 1.0)


def energy_unit(joules: float) -> Unit:
    """Return a unit for energies up to about this."""
    larger = (Unit("GJ", 1e9), Unit("MJ", 1e6), Unit("kJ", 1e3))
    return next((unit for unit in larger if joules >= unit.size), Unit("J", 1.0))


def time_unit(seconds: float) -> Unit:
    """Return a unit for durations up to about this."""
    larger = (Unit("days", 86400.0), Unit("hours", 3600.0), Unit("min", 60.0))
    return next(
        (unit for unit, least in zip(larger, (3, 3, 15), strict=True) if seconds >= least * unit.size), Unit("s", 1.0)
    )
