"""The speeds over the ground at which a vehicle can hold a course through a flow."""

import itertools
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.model.scenario import Scenario

# As a share of the top speed: what rounding may add to a velocity.
SPEED_TOLERANCE = 1e-6


class Envelope:
    """The velocities through the water that a vehicle can make: those within some faces, and within any ball."""

    def __init__(self, scenario: Scenario) -> None:
        steering, vehicle = scenario.steering, scenario.vehicle
        self._curve = scenario.power_curve
        self._max_speed = vehicle.max_speed
        self._to_control = np.linalg.pinv(steering).T
        unsteered = np.linalg.svd(steering)[0].T[np.linalg.matrix_rank(steering) :]
        faces = unsteered if vehicle.max_speed else _faces(np.concatenate([steering.T, unsteered]))
        self._normals = np.concatenate([faces, -faces])
        self._reach = np.full(len(self._normals), SPEED_TOLERANCE * vehicle.top_speed(scenario.dims))
        if not vehicle.max_speed:
            self._reach += ((self._normals @ steering)[..., None] * vehicle.control_bounds).max(axis=2).sum(axis=1)
        for sign, most in ((1, vehicle.max_climb), (-1, vehicle.max_descent)):
            if most is not None:
                self._normals = np.append(self._normals, [[0, 0, sign]], axis=0)
                self._reach = np.append(self._reach, most * (1 + SPEED_TOLERANCE))

    def speeds(self, courses: Array, flows: Array, limits: Any = np.inf) -> tuple[Array, Array]:
        """Return the least and the greatest speed along each unit vector. With none, the least is the greater.

        `limits` are on the speed through the water.
        """
        gain = courses @ self._normals.T
        left = self._reach + flows @ self._normals.T
        bounds = left / np.where(np.abs(gain) > 1e-12, gain, np.copysign(1e-12, gain))
        least = np.where(np.signbit(gain), bounds, -np.inf).max(axis=1, initial=-np.inf)
        most = np.where(np.signbit(gain), np.inf, bounds).min(axis=1, initial=np.inf)
        balls = [(courses, flows, limits)] if np.isfinite(limits).any() else []
        if self._max_speed:
            balls.append(
                (courses @ self._to_control, flows @ self._to_control, self._max_speed * (1 + SPEED_TOLERANCE / 2))
            )
        for ahead, carried, radius in balls:
            squared = np.maximum(np.square(ahead).sum(axis=1), 1e-24)
            middle = (ahead * carried).sum(axis=1) / squared
            spare = radius**2 - np.square(carried - middle[:, None] * ahead).sum(axis=1)
            half = np.sign(spare) * np.sqrt(np.abs(spare) / squared)
            least = np.maximum(least, middle - half)
            most = np.minimum(most, middle + half)
        return least, most

    def holds(self, flows: Array, limits: Any = np.inf) -> Mask:
        """Return in which flows the vehicle can stay where it is."""
        least, most = self.speeds(np.broadcast_to(np.eye(flows.shape[1])[0], flows.shape), flows, limits)
        return (least <= 0) & (most >= 0)

    def power(self, through_water: Array) -> Array:
        """Return the power that velocities take."""
        return self._curve.of_controls(through_water @ self._to_control)


def _faces(edges: Array) -> Array:
    """Return a normal for each pair of faces of the solid that these edges sweep out."""
    if edges.shape[1] == 2:
        normals = edges[:, ::-1] * [1, -1]
    else:
        normals = np.array([np.cross(one, other) for one, other in itertools.combinations(edges, 2)])
    lengths = np.linalg.norm(normals, axis=1)
    return normals[lengths > 1e-12] / lengths[lengths > 1e-12, None]
