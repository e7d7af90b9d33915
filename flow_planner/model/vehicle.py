"""What the vehicle can do."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.units import LENGTH, SPEED

MAX_CONTROLS = 4


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A kinematic vehicle whose velocity through the water is `steering @ u`, for a control `u`.

    With the default steering, `u` is that velocity in m/s. "Thrust" means `|u|`.

    Attributes:
        max_speed: The limit `|u| <= max_speed`. Give either this or `control_bounds`.
        control_bounds: `(low, high)` for each of 1 to 4 controls.
        steering: A matrix with a row for each axis and a column for each control. None means the identity.
        radius: The radius of the hull's footprint, in m.
        draught: The depth of water that it needs, in m, including clearance under the keel. Charts and bathymetry
            need it.
        max_climb: In 3-D, the highest speed upward through the water, in m/s. One control alone must drive the height.
        max_descent: The same, downward.

    Raises:
        InputError: A value is out of range, or not exactly one of `max_speed` and `control_bounds` is given.
    """

    max_speed: float | None = None
    control_bounds: Any = None
    steering: Any = None
    radius: float = 0.0
    draught: float | None = None
    max_climb: float | None = field(default=None, metadata=checks.ADDED_LATER)
    max_descent: float | None = field(default=None, metadata=checks.ADDED_LATER)

    def __post_init__(self) -> None:
        if (self.max_speed is None) == (self.control_bounds is None):
            raise InputError("give exactly one of max_speed and control_bounds")
        checks.assign(self, radius=checks.number(self.radius, "radius", LENGTH, least=0))
        if self.draught is not None:
            checks.assign(self, draught=checks.number(self.draught, "draught", LENGTH, least=0))
        counts = range(1, MAX_CONTROLS + 1)
        if self.max_speed is not None:
            checks.assign(self, max_speed=checks.number(self.max_speed, "max_speed", SPEED, above=0))
        else:
            form = f"[low, high] for each of 1 to {MAX_CONTROLS} controls"
            bounds = checks.array(self.control_bounds, "control_bounds", form, counts, (2,), of=SPEED)
            if (bounds[:, 0] > bounds[:, 1]).any() or np.ptp(bounds, axis=1).max() < 1 / checks.LARGEST:
                raise InputError(f"must each run from low to high, not {bounds.tolist()}", "control_bounds")
            checks.assign(self, control_bounds=bounds)
        if self.steering is not None:
            form = f"a matrix with a row for each axis and a column for each of 1 to {MAX_CONTROLS} controls"
            checks.assign(self, steering=checks.array(self.steering, "steering", form, (2, 3), counts))
            if np.abs(self.steering).max() < 1 / checks.LARGEST:
                raise InputError("is all zeros, so the vehicle cannot steer", "steering")
        given = [key for key in ("max_climb", "max_descent") if getattr(self, key) is not None]
        checks.assign(self, **{key: checks.number(getattr(self, key), key, SPEED, above=0) for key in given})
        for key in given:
            self._check_vertical_limit(key)

    def steering_matrix(self, dims: int) -> Array:
        """Return the matrix from a control to the velocity through the water in m/s, shape (dims, controls).

        Args:
            dims: The number of space dimensions, which sizes the default identity matrix.
        """
        return np.eye(dims) if self.steering is None else self.steering

    @property
    def max_thrust(self) -> float:
        """The largest `|u|` allowed, in the control's units."""
        if self.max_speed is not None:
            return self.max_speed
        return float(np.linalg.norm(np.abs(self.control_bounds).max(axis=1)))

    def control_limits(self, controls: int) -> Array:
        """Return the largest magnitude that each control may have, in the control's units.

        Args:
            controls: The number of controls.
        """
        return np.abs(self.control_ranges(controls)).max(axis=1)

    def control_ranges(self, controls: int) -> Array:
        """Return the least and the greatest value of each control under all the limits, shape (controls, 2).

        Args:
            controls: The number of controls.
        """
        ranges = np.tile([-self.max_speed, self.max_speed], (controls, 1)) if self.max_speed else self.control_bounds
        if self.max_climb is None and self.max_descent is None:
            return ranges
        gains = self.steering_matrix(3)[2]
        ranges = ranges.copy()
        vertical = int(np.flatnonzero(gains)[0])
        low, high = np.sort(np.array([-(self.max_descent or np.inf), self.max_climb or np.inf]) / gains[vertical])
        ranges[vertical] = max(ranges[vertical, 0], low), min(ranges[vertical, 1], high)
        return ranges

    def top_speed(self, dims: int) -> float:
        """Return the highest speed through the water, in m/s.

        Args:
            dims: The number of space dimensions.
        """
        steering = self.steering_matrix(dims)
        if self.max_speed is not None:
            return self.max_speed * float(np.linalg.norm(steering, 2))
        corners = np.array(list(itertools.product(*self.control_ranges(steering.shape[1]))))
        return float(np.linalg.norm(corners @ steering.T, axis=1).max())

    def limit(self, controls: Array) -> Array:
        """Saturate controls: return the nearest allowed control to each.

        Args:
            controls: An array of shape (..., controls), in the control's units.
        """
        low, high = self.control_ranges(np.shape(controls)[-1]).T
        if self.max_speed is None:
            return np.clip(controls, low, high)
        in_ball = _within(controls, self.max_speed)
        if self.max_climb is None and self.max_descent is None:
            return in_ball
        # Only the vertical control can be out of its range. It stays at that bound, and the rest share what is left.
        is_bound = (in_ball < low) | (in_ball > high)
        bound = np.where(is_bound, np.clip(in_ball, low, high), 0.0)
        left = np.sqrt(np.maximum(self.max_speed**2 - np.square(bound).sum(axis=-1, keepdims=True), 1e-300))
        return bound + _within(np.where(is_bound, 0.0, controls), left)

    def _check_vertical_limit(self, key: str) -> None:
        steering = self.steering_matrix(3)
        if len(steering) < 3 or (self.control_bounds is not None and len(self.control_bounds) != steering.shape[1]):
            raise InputError("needs a vehicle that moves in 3-D", key)
        if np.count_nonzero(steering[2]) != 1:
            raise InputError("needs one control alone to drive the height: one entry in the last row of steering", key)
        if (np.diff(self.control_ranges(steering.shape[1])) < 0).any():
            raise InputError("is less than the least vertical speed that control_bounds allow", key)


def _within(vectors: Array, radius: Any) -> Array:
    return vectors * (radius / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), radius))
