"""Following a policy, or holding a station, with a hull that takes a surge and a yaw rate, and turns while stopped."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.control.velocity_controller import VelocityController
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.status import Command

# The gain allows for these shares of a delay that the hull's model predicts across, and of one that it cannot.
KNOWN_SHARE, UNKNOWN_SHARE = 0.1, 0.5
NEGLIGIBLE_SPEED = 1e-4  # Of the top speed.


class DifferentialController(VelocityController):
    """Steers the heading that the hull will have once the commands so far have taken effect: a Smith predictor."""

    def _gain(self, now: VehicleState) -> float:
        # A gain beyond half the rate would overshoot between two commands.
        most = min(self._settings.heading_gain, self._settings.rate / 2)
        known, unknown = now.hull.yaw.time, now.lateness.hidden
        if now.hull.is_yaw_known:
            known += now.lateness.heading
        else:
            unknown += now.lateness.heading
        return 1 / (1 / most + KNOWN_SHARE * known + UNKNOWN_SHARE * unknown)

    def _steering_time(self, now: VehicleState) -> float:
        return 1 / self._gain(now) + now.hull.yaw.time

    def _response_time(self, now: VehicleState) -> float:
        return self._steering_time(now) + now.hull.surge.time

    def _apply(self, control: Array, now: VehicleState) -> Command:
        velocity = self._steering @ self.limiter.limited(control, now)
        speed = math.hypot(*velocity[:2])
        yaw_rate = 0.0
        self.bearing = None
        if speed > NEGLIGIBLE_SPEED * self._top_speed:
            self.bearing = math.atan2(velocity[1], velocity[0])
            error = self.bearing - now.pose.yaw
            # Thrust falls off faster than its useful part does, so that the vehicle turns before it runs wide.
            speed *= max(math.cos(error), 0.0) ** 3
            # A turn that has begun settles which way round is shorter, but never adds a whole circle.
            begun = min(max(now.hull.pending_turn, -math.pi / 2), math.pi / 2)
            yaw_rate = self._gain(now) * (math.remainder(error - begun, math.tau) + begun - now.hull.pending_turn)
        return self._ahead(speed, velocity[2:], yaw_rate, now)

    def _ahead(self, speed: float, climb: Array, yaw_rate: float, now: VehicleState) -> Command:
        """Return the command for a speed along the bow, which may not point where the limits were looked for."""
        push = np.array([speed * math.cos(now.pose.yaw), speed * math.sin(now.pose.yaw), *climb])
        share = min(self.limiter.highest_speed(push, now) / (math.hypot(*push) + 1e-300), 1.0)
        command, self.control = self._drive.ahead(share * speed, share * climb, yaw_rate, now.pose, now.flow)
        return command
