"""Where the vehicle is, and whether that can be trusted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array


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

    def carry(self, inner: "Pose") -> "Pose":
        """Return `inner`, which is given in this pose's frame, in the world."""
        return Pose(self.position + self.axes @ inner.position, self.axes @ inner.axes)


def in_3d(vectors: Any) -> Array:
    """Return a vector, or rows of them, with z = 0 added where it is missing."""
    given = np.asarray(vectors, float)
    padded = np.zeros((*given.shape[:-1], 3))
    padded[..., : given.shape[-1]] = given
    return padded


class PoseWatch:
    """Keeps the last good pose, and notices when odometry falls silent, freezes or turns bad.

    Age is counted from arrival, on the node's clock, so the odometry's source need not share that clock.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.pose: Pose | None = None
        self.stamp = math.nan
        self.fault = ""
        self._since_message = 0.0
        self._since_new_stamp = 0.0

    @property
    def heard(self) -> bool:
        """Whether any odometry has come, good or bad."""
        return self.pose is not None or bool(self.fault)

    @property
    def staleness(self) -> str:
        """Why the last pose is too old to steer by; empty if it is not."""
        if self._since_message > self._timeout:
            return f"no odometry for more than {self._timeout:g} s"
        if self._since_new_stamp > self._timeout:
            return f"the odometry's stamp is frozen at {self.stamp:.3f}"
        return ""

    def age(self, seconds: float) -> None:
        """Let time pass."""
        self._since_message += seconds
        self._since_new_stamp += seconds

    def accept(self, pose: Pose, stamp: float) -> None:
        """Take a good pose. A stamp that goes back still counts as new, since its source may have restarted."""
        if stamp != self.stamp:
            self._since_new_stamp = 0.0
        self.pose, self.stamp, self.fault, self._since_message = pose, stamp, "", 0.0

    def reject(self, fault: str) -> None:
        """Note that odometry came but cannot be used."""
        self.fault, self._since_message, self._since_new_stamp = fault, 0.0, 0.0
