"""The places that a mission visits on its way to the goal, and the battery that must bring the vehicle home."""

import numbers
import reprlib
from dataclasses import dataclass
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.dates import moment
from flow_planner.model.units import DURATION, ENERGY, LENGTH, SHARE

ORDERS = ("given", "best")
MAX_STOPS = 200


@dataclass(frozen=True, eq=False)
class Stop:
    """A place to visit before the goal. The vehicle is there once `|x - position| <= radius`.

    Attributes:
        name: What to call it. None gives its number in the list, from 1.
        position: The centre, `(x, y)` or `(x, y, z)` in m.
        radius: The arrival tolerance in m. None takes the goal's.
        stay: The seconds for which to hold station there.
        after: The earliest start of the stay, in the forms that `Goal.by` takes. An early vehicle holds station.
        by: The latest start of the stay.

    Raises:
        InputError: A value is malformed or out of range.
    """

    name: Any = None
    position: Any = None
    radius: Any = None
    stay: float = 0.0
    after: Any = None
    by: Any = None

    def __post_init__(self) -> None:
        if self.position is None:
            raise InputError("is required", "position")
        checks.assign(
            self,
            name=None if self.name is None else _name(self.name),
            position=checks.point(self.position, "position"),
            radius=None if self.radius is None else checks.number(self.radius, "radius", LENGTH, above=0),
            stay=checks.number(self.stay, "stay", DURATION, least=0),
            after=None if self.after is None else moment(self.after, "after"),
            by=None if self.by is None else moment(self.by, "by"),
        )


@dataclass(frozen=True)
class Battery:
    """The energy on board.

    Attributes:
        capacity: The energy when it is full, in J.
        reserve: The share of that which must be left at the end, from 0 to 0.99.

    Raises:
        InputError: A value is malformed or out of range.
    """

    capacity: float
    reserve: float = 0.1

    def __post_init__(self) -> None:
        checks.assign(
            self,
            capacity=checks.number(self.capacity, "capacity", ENERGY, above=0),
            reserve=checks.number(self.reserve, "reserve", SHARE, least=0, most=0.99),
        )

    @property
    def usable(self) -> float:
        """The energy in J that a full battery has beyond its reserve."""
        return self.capacity * (1 - self.reserve)


@dataclass(frozen=True, eq=False)
class Home:
    """The place that the vehicle must always be able to reach on its battery.

    Attributes:
        position: The centre, `(x, y)` or `(x, y, z)` in m.
        radius: The arrival tolerance in m. None takes the goal's.

    Raises:
        InputError: A value is malformed or out of range.
    """

    position: Any
    radius: Any = None

    def __post_init__(self) -> None:
        checks.assign(
            self,
            position=checks.point(self.position, "position"),
            radius=None if self.radius is None else checks.number(self.radius, "radius", LENGTH, above=0),
        )


def _name(value: Any) -> str:
    is_text = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
    if not (is_text and (name := " ".join(str(value).split())) and name.isprintable()):
        raise InputError(f"must be a word or a number, not {reprlib.repr(value)}; put it in quotes", "name")
    return name
