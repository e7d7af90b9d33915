"""A position and an attitude, and how sure their source is of them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.onboard.hull import HullState


@dataclass(frozen=True, eq=False)
class Pose:
    """A position `[x, y, z]`, and the matrix whose columns are the body's axes in the world."""

    position: Array
    axes: Array

    @classmethod
    def from_quaternion(cls, position: Any, quaternion: Any) -> "Pose":
        """Check a position and an `[x, y, z, w]` quaternion that came from outside."""
        position = checks.point(position, "position")
        quaternion = checks.array(quaternion, "orientation", "[x, y, z, w]", (4,))
        if np.linalg.norm(quaternion) < 1e-3:
            raise InputError("is a zero quaternion", "orientation")
        return cls(in_3d(position), Rotation.from_quat(quaternion).as_matrix())

    @classmethod
    def level(cls, position: Any, yaw: float) -> "Pose":
        """Return a pose with no roll or pitch."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        return cls(in_3d(position), np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))

    @property
    def yaw(self) -> float:
        """The heading in radians, anticlockwise from east."""
        return math.atan2(self.axes[1, 0], self.axes[0, 0])

    def turned(self, angle: float) -> "Pose":
        """Return the pose after turning anticlockwise on the spot."""
        return Pose(self.position, Pose.level(self.position, angle).axes @ self.axes)

    def carry(self, inner: "Pose") -> "Pose":
        """Return `inner`, which is given in this pose's frame, in the world."""
        return Pose(self.position + self.axes @ inner.position, self.axes @ inner.axes)


class Lateness(NamedTuple):
    """The seconds beyond one command for which the `position` and the `heading` go unmeasured.

    Stamps on another clock may hide a further delay of up to `hidden`.
    """

    position: float = 0.0
    heading: float = 0.0
    hidden: float = 0.0


class VehicleState(NamedTuple):
    """The present `pose`, the scenario's `time`, and the forecast `flow` there and then.

    `clock` is steady seconds. It `is_moving` if the poses plainly say so.
    """

    pose: Pose
    position: Array
    time: float
    flow: Array
    clock: float
    lateness: Lateness
    hull: HullState
    is_moving: bool


def path_length(positions: Array) -> float:
    """Return the length of the straight steps from each position to the next."""
    return float(np.linalg.norm(np.diff(positions, axis=0), axis=1).sum())


def in_3d(vectors: Any) -> Array:
    """Return a vector, or rows of them, with z = 0 added where it is missing."""
    given = np.asarray(vectors, float)
    padded = np.zeros((*given.shape[:-1], 3))
    padded[..., : given.shape[-1]] = given
    return padded


def rotated(vectors: Array, angle: float) -> Array:
    """Return a vector, or rows of them, turned anticlockwise about the vertical."""
    cos, sin, result = math.cos(angle), math.sin(angle), vectors.copy()
    result[..., :2] = vectors[..., :2] @ np.array([[cos, sin], [-sin, cos]])
    return result


class Uncertainty(NamedTuple):
    """The standard deviations that a source states, in metres and radians; 0 if it states none."""

    position: float = 0.0
    heading: float = 0.0
    is_status_unknown: bool = False  # A receiver does not say whether it has a fix.

    @classmethod
    def from_variances(cls, position: Iterable[float], heading: float = 0.0) -> "Uncertainty":
        """Take the worst axis. A negative variance means unknown, and one that is not a number means lost."""
        return cls(max(map(_deviation, position), default=0.0), _deviation(heading))


def _deviation(variance: float) -> float:
    return math.inf if math.isnan(variance) else math.sqrt(max(variance, 0.0))
