"""Where the vehicle may be, and where it is going."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import moment
from flow_planner.model.units import LENGTH


@dataclass(frozen=True, eq=False)
class Domain:
    """The axis-aligned box that the vehicle may never leave, in the east-north-up frame.

    Attributes:
        x: `(low, high)` in m, eastward.
        y: `(low, high)` in m, northward.
        z: `(low, high)` in m, upward, so depths are negative. None makes the problem 2-D.

    Raises:
        InputError: An axis is not two finite numbers in ascending order.
    """

    x: Any
    y: Any
    z: Any = None

    def __post_init__(self) -> None:
        for axis in "xy" if self.z is None else "xyz":
            low, high = checks.array(getattr(self, axis), axis, "[low, high]", (2,), of=LENGTH)
            if not high - low > 1e-9 * max(abs(low), abs(high), 1e-3):
                raise InputError(f"must run from low to high, not [{low:g}, {high:g}]", axis)
            checks.assign(self, **{axis: (float(low), float(high))})

    @property
    def dims(self) -> int:
        """The number of space dimensions: 2 or 3."""
        return 2 if self.z is None else 3

    @cached_property
    def lower(self) -> Array:
        """The corner with the least coordinates, in m, shape (dims,)."""
        return np.array([axis[0] for axis in (self.x, self.y, self.z)[: self.dims]])

    @cached_property
    def upper(self) -> Array:
        """The corner with the greatest coordinates, in m, shape (dims,)."""
        return np.array([axis[1] for axis in (self.x, self.y, self.z)[: self.dims]])

    @property
    def size(self) -> Array:
        """The length of each side, in m, shape (dims,)."""
        return self.upper - self.lower

    def room(self, points: Array) -> Array:
        """Return the distance in m from each point to the nearest side of the box; negative outside.

        Args:
            points: Positions in m, shape (..., dims).
        """
        return np.minimum(points - self.lower, self.upper - points).min(axis=-1)

    def __str__(self) -> str:
        sides = zip("xyz", self.lower, self.upper, strict=False)
        return ", ".join(f"{axis} {low:.7g} to {high:.7g}" for axis, low, high in sides)


@dataclass(frozen=True, eq=False)
class Goal:
    """The goal region: the vehicle has arrived once `|x - position| <= radius`.

    Attributes:
        position: The centre, `(x, y)` or `(x, y, z)` in m.
        radius: The arrival tolerance in m, above 0.
        by: The latest time of arrival: seconds on the scenario's clock, or in a dated forecast a timezone-aware
            datetime or text such as "2026-03-01T14:00Z". None sets no limit.

    Raises:
        InputError: A value is malformed or out of range.
    """

    position: Any
    radius: float
    by: Any = None

    def __post_init__(self) -> None:
        checks.assign(
            self,
            position=checks.point(self.position, "position"),
            radius=checks.number(self.radius, "radius", LENGTH, above=0),
            by=None if self.by is None else moment(self.by, "by"),
        )

    def gap(self, points: Array) -> Array:
        """Return the distance in m from each point to the goal's boundary; zero or less inside the goal.

        Args:
            points: Positions in m, shape (..., dims).
        """
        return np.linalg.norm(points - self.position, axis=-1) - self.radius
