"""Between the policy's controls and the velocity commands that a vehicle takes, in both directions."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import lsq_linear

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.navigation.pose import Pose, in_3d
from flow_planner.navigation.settings import SharedSettings


@dataclass(frozen=True, eq=False)
class Command:
    """The content of `cmd_vel`. The default stops the motors."""

    linear: Array = field(default_factory=lambda: np.zeros(3))
    yaw_rate: float = 0.0

    @property
    def is_zero(self) -> bool:
        """Whether it asks for no motion at all."""
        return not (self.linear.any() or self.yaw_rate)


class Drive:
    """Applies `drive`, `command_frame` and `velocity_reference` for one vehicle."""

    def __init__(self, scenario: Scenario, settings: SharedSettings) -> None:
        self._settings = settings
        self._vehicle = scenario.vehicle
        self._dims = scenario.dims
        self._steering = scenario.steering
        self._unsteering = np.linalg.pinv(self._steering)
        self._negligible_speed = 1e-4 * scenario.vehicle.top_speed(scenario.dims)

    def control_for(self, velocity: Array) -> Array:
        """Return the allowed control that comes nearest to a velocity through the water."""
        wanted = self._unsteering @ velocity
        allowed = self._vehicle.limit(wanted)
        bounds = self._vehicle.control_bounds
        if bounds is None or self._vehicle.steering is None or np.abs(allowed - wanted).max() < 1e-9:
            return allowed
        # Thrusters that are skewed or redundant can make up for one that has saturated.
        return lsq_linear(self._steering, velocity, (bounds[:, 0], bounds[:, 1] + 1e-9), method="bvls").x

    def command(self, control: Array, pose: Pose, flow: Array, heading_gain: float) -> tuple[Command, Array]:
        """Return the command for a control, and the part of that control which the vehicle can apply at once."""
        velocity, yaw_rate = self._steering @ control, 0.0
        if self._settings.drive == "differential":
            speed = math.hypot(*velocity[:2])
            if speed > self._negligible_speed:
                error = math.remainder(math.atan2(velocity[1], velocity[0]) - pose.yaw, math.tau)
                yaw_rate = self._limit_turn(heading_gain * error)
                # Thrust falls off faster than its useful part does, so that the vehicle turns before it runs wide.
                velocity[:2] = speed * max(math.cos(error), 0.0) ** 3 * _heading(pose)
            control = self.control_for(velocity)
            velocity = self._steering @ control
        if self._settings.velocity_reference == "ground":
            velocity = velocity + flow
        linear = in_3d(self._without_sway(velocity, pose))
        if self._settings.command_frame == "body":
            linear = self._body_axes(pose).T @ linear
            if self._settings.drive == "differential":
                linear[1] = 0.0
        return Command(linear, yaw_rate), control

    def obey(self, command: Command, pose: Pose, flow: Array) -> tuple[Array, float]:
        """Return the control and yaw rate with which the vehicle follows a command, within its limits."""
        linear = command.linear
        if self._settings.command_frame == "body":
            linear = self._body_axes(pose) @ linear
        velocity = linear[: self._dims]
        if self._settings.velocity_reference == "ground":
            velocity = velocity - flow
        return self.control_for(self._without_sway(velocity, pose)), self._limit_turn(command.yaw_rate)

    def _limit_turn(self, yaw_rate: float) -> float:
        return min(max(yaw_rate, -self._settings.max_yaw_rate), self._settings.max_yaw_rate)

    def _without_sway(self, velocity: Array, pose: Pose) -> Array:
        if self._settings.drive == "holonomic":
            return velocity
        heading = _heading(pose)
        return np.concatenate([heading * (heading @ velocity[:2]), velocity[2:]])

    def _body_axes(self, pose: Pose) -> Array:
        # A boat's roll and pitch in waves must not leak into its commands.
        return pose.axes if self._dims == 3 else Pose.level(pose.position, pose.yaw).axes


def _heading(pose: Pose) -> Array:
    return np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
