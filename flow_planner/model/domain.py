"""Where the vehicle may be, and where it is going."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import moment


@dataclass(frozen=True, eq=False)
class Domain:
    """The box that the vehicle may never leave: `(low, high)` in metres for each axis."""

    x: Any
    y: Any
    z: Any = None

    def __post_init__(self) -> None:
        for axis in "xy" if self.z is None else "xyz":
            low, high = checks.array(getattr(self, axis), axis, "[low, high]", (2,))
            if not high - low > 1e-9 * max(abs(low), abs(high), 1e-3):
                raise InputError(f"must run from low to high, not [{low:g}, {high:g}]", axis)
            checks.assign(self, **{axis: (float(low), float(high))})

    @property
    def dims(self) -> int:
        """The number of space dimensions."""
        return 2 if self.z is None else 3

    @cached_property
    def lower(self) -> Array:
        """The lowest corner."""
        return np.array([axis[0] for axis in (self.x, self.y, self.z)[: self.dims]])

    @cached_property
    def upper(self) -> Array:
        """The highest corner."""
        return np.array([axis[1] for axis in (self.x, self.y, self.z)[: self.dims]])

    @property
    def size(self) -> Array:
        """The length of each side."""
        return self.upper - self.lower

    def room(self, points: Array) -> Array:
        """Return the distance from each point to the nearest edge; negative outside."""
        return np.minimum(points - self.lower, self.upper - points).min(axis=-1)

    def __str__(self) -> str:
        sides = zip("xyz", self.lower, self.upper, strict=False)
        return ", ".join(f"{axis} {low:.7g} to {high:.7g}" for axis, low, high in sides)


@dataclass(frozen=True, eq=False)
class Goal:
    """The vehicle has arrived once it is within `radius` metres of `position`.

    With `by`, an instant or seconds on the scenario's clock, it must arrive by then.
    """

    position: Any
    radius: float
    by: Any = None

    def __post_init__(self) -> None:
        checks.assign(
            self,
            position=checks.point(self.position, "position"),
            radius=checks.number(self.radius, "radius", above=0),
            by=None if self.by is None else moment(self.by, "by"),
        )

    def gap(self, points: Array) -> Array:
        """Return the distance from each point to the goal's rim; zero or less once arrived."""
        return np.linalg.norm(points - self.position, axis=-1) - self.radius
