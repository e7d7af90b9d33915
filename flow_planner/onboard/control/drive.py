"""Between the policy's controls and the velocity commands that a vehicle takes, in both directions."""

import math

import numpy as np
from scipy.optimize import lsq_linear

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.pose import Pose, in_3d
from flow_planner.onboard.settings import SharedSettings
from flow_planner.onboard.status import Command


class Drive:
    """Applies `drive`, `command_frame` and `velocity_reference` for one vehicle."""

    def __init__(self, scenario: Scenario, settings: SharedSettings) -> None:
        self._settings = settings
        self._vehicle = scenario.vehicle
        self._dims = scenario.dims
        self._steering = scenario.steering
        self._unsteering = np.linalg.pinv(self._steering)

    def control_for(self, velocity: Array) -> Array:
        """Return the allowed control that comes nearest to a velocity through the water."""
        wanted = self._unsteering @ velocity
        allowed = self._vehicle.limit(wanted)
        if self._vehicle.max_speed or self._vehicle.steering is None or np.abs(allowed - wanted).max() < 1e-9:
            return allowed
        # Thrusters that are skewed or redundant can make up for one that has saturated.
        bounds = self._vehicle.control_ranges(len(wanted))
        return lsq_linear(self._steering, velocity, (bounds[:, 0], bounds[:, 1] + 1e-9), method="bvls").x

    def command(self, control: Array, yaw_rate: float, pose: Pose, flow: Array) -> Command:
        """Return the command for a control and a rate of turn."""
        velocity = self._steering @ control
        if self._settings.velocity_reference == "ground":
            velocity = velocity + flow
        linear = in_3d(self._without_sway(velocity, pose))
        if self._settings.command_frame == "body":
            linear = self._body_axes(pose).T @ linear
            if self._settings.steers_by_bow:
                linear[1] = 0.0
        return Command(linear, self._limit_turn(yaw_rate))

    def ahead(self, speed: float, climb: Array, yaw_rate: float, pose: Pose, flow: Array) -> tuple[Command, Array]:
        """Return the command and the control for a speed through the water along the bow. In 2-D, `climb` is empty."""
        control = self.control_for(np.concatenate([speed * _heading(pose), climb]))
        if self._settings.drive == "rudder":
            yaw_rate = self.turn_with_way(yaw_rate, math.hypot(*(self._steering @ control)[:2]))
        return self.command(control, yaw_rate, pose, flow), control

    def turn_with_way(self, yaw_rate: float, speed: float) -> float:
        """Return as much of a rate of turn as a rudder gives at a speed through the water."""
        return math.copysign(min(abs(yaw_rate), speed / self._settings.min_turn_radius), yaw_rate)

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
        if not self._settings.steers_by_bow:
            return velocity
        heading = _heading(pose)
        return np.concatenate([heading * (heading @ velocity[:2]), velocity[2:]])

    def _body_axes(self, pose: Pose) -> Array:
        # A boat's roll and pitch in waves must not leak into its commands.
        return pose.axes if self._dims == 3 else Pose.level(pose.position, pose.yaw).axes


def _heading(pose: Pose) -> Array:
    return np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
