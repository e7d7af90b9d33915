"""The units in which a scenario's results are shown to people."""

import math
import reprlib
from dataclasses import dataclass
from typing import NamedTuple

from flow_planner.errors import InputError
from flow_planner.model.units import ENERGY, LENGTH, SPEED, Dimension

_SYMBOLS = {
    SPEED: ("m/s", "kn", "km/h", "mph", "ft/s", "cm/s"),
    LENGTH: ("m", "km", "nmi", "mi", "ft"),
    ENERGY: ("J", "kJ", "MJ", "Wh", "kWh", "MWh"),
}


class Unit(NamedTuple):
    """A unit, and how many SI units it holds."""

    name: str
    size: float

    def show(self, value: float, digits: int = 3) -> str:
        """Format a value given in SI units."""
        return f"{rounded(value / self.size, digits)} {self.name}"


@dataclass(frozen=True)
class Units:
    """The units of tables, pictures, messages and RViz. Python's results, JSON and ROS topics are always SI.

    None leaves a unit to suit the size of what is shown.

    Attributes:
        speed: Such as "kn" or "km/h". By default, m/s.
        length: Such as "nmi" or "ft". By default m, and for long distances km, or nmi if speeds are in knots.
        energy: Such as "Wh" or "kJ". By default J and its multiples, or Wh and its if speeds are not in m/s.

    Raises:
        InputError: A unit is not known.
    """

    speed: str | None = None
    length: str | None = None
    energy: str | None = None

    def __post_init__(self) -> None:
        for dimension in _SYMBOLS:
            if (spelling := getattr(self, dimension.name)) is not None:
                object.__setattr__(self, dimension.name, _symbol(spelling, dimension))

    def for_speed(self) -> Unit:
        """Return the unit of speeds."""
        return _unit(self.speed or "m/s", SPEED)

    def for_length(self, metres: float) -> Unit:
        """Return the unit for some lengths.

        Args:
            metres: About the longest of them.
        """
        return _unit(self.length or ("m" if metres < 5000 else "nmi" if self.speed == "kn" else "km"), LENGTH)

    def for_energy(self, joules: float) -> Unit:
        """Return the unit for some energies.

        Args:
            joules: About the greatest of them.
        """
        if self.energy:
            return _unit(self.energy, ENERGY)
        is_si = self.speed in (None, "m/s")
        units = [_unit(name, ENERGY) for name in (("GJ", "MJ", "kJ", "J") if is_si else ("MWh", "kWh", "Wh"))]
        return next((unit for unit in units if joules >= unit.size * (1 if is_si else 10)), units[-1])


def rounded(value: float, digits: int = 4) -> str:
    """Format a time or an energy for people: a few significant digits, and no exponent."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def _unit(name: str, dimension: Dimension) -> Unit:
    return Unit(name, dimension.size_of(name) or math.nan)


def _symbol(spelling: str, dimension: Dimension) -> str:
    """Return a unit's usual symbol, or its spelling if it has none."""
    if not isinstance(spelling, str) or (size := dimension.size_of(spelling)) is None:
        raise InputError(f"must be a unit such as {dimension.examples}, not {reprlib.repr(spelling)}", dimension.name)
    return next((name for name in _SYMBOLS[dimension] if math.isclose(_unit(name, dimension).size, size)), spelling)
