"""Units that keep a picture's or a table's numbers readable, from a tank to an ocean."""

from typing import NamedTuple


class Unit(NamedTuple):
    """A unit, and how many SI units it holds."""

    name: str
    size: float


def length_unit(metres: float) -> Unit:
    """Return a unit for lengths up to about this."""
    return Unit("km", 1000.0) if metres >= 5000 else Unit("m", 1.0)


def time_unit(seconds: float) -> Unit:
    """Return a unit for durations up to about this."""
    larger = (Unit("days", 86400.0), Unit("hours", 3600.0), Unit("min", 60.0))
    return next(
        (unit for unit, least in zip(larger, (3, 3, 15), strict=True) if seconds >= least * unit.size), Unit("s", 1.0)
    )
