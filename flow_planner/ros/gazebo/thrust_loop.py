"""The speed and yaw loop, which turns `cmd_vel` into two thrusts. It needs neither ROS nor Gazebo."""

import math

from flow_planner.ros.gazebo.boat import Boat, Dynamics


class AxisLoop:
    """Makes one velocity follow its command with the time constant `lag`, in seconds.

    It feeds the drag forward. Its integral acts on the departure from that response, so a step does not overshoot.
    """

    def __init__(self, dynamics: Dynamics, lag: float) -> None:
        self._dynamics = dynamics
        self._lag = lag
        self._expected: float | None = None
        self._integral = 0.0

    def effort(self, wanted: float, measured: float, seconds: float, limit: float) -> float:
        """Return the force or torque for the next `seconds`, within plus or minus `limit`."""
        share = -math.expm1(-seconds / self._lag)
        expected = measured if self._expected is None else self._expected
        integral = self._integral + (expected - measured) * share / (4 * self._lag)  # Critically damped.
        acceleration = (wanted - measured) * share / seconds + integral
        effort = self._dynamics.drag(measured) + self._dynamics.inertia * acceleration
        if abs(effort) > limit:
            self._expected = None  # The integral must not wind up.
            return math.copysign(limit, effort)
        self._integral = integral
        self._expected = expected + (wanted - expected) * share
        return effort


class ThrustLoop:
    """Follows a speed through the water and a yaw rate. If the thrusters cannot give both, the turn comes first."""

    def __init__(self, boat: Boat, surge_lag: float, yaw_lag: float) -> None:
        self._boat = boat
        self._lags = (surge_lag, yaw_lag)
        self._reset()

    def thrusts(
        self, command: tuple[float, float], measured: tuple[float, float], seconds: float
    ) -> tuple[float, float]:
        """Return the port and starboard thrusts in newtons. Each pair given is a speed in m/s and a yaw rate in rad/s.

        A command that is zero, or not finite, stops the motors.
        """
        if not any(command) or not all(map(math.isfinite, command)):
            self._reset()
            return 0.0, 0.0
        both = 2 * self._boat.max_thrust
        difference = self._yaw.effort(command[1], measured[1], seconds, both * self._boat.arm) / self._boat.arm
        total = self._surge.effort(command[0], measured[0], seconds, both - abs(difference))
        return (total - difference) / 2, (total + difference) / 2

    def _reset(self) -> None:
        self._surge = AxisLoop(self._boat.surge, self._lags[0])
        self._yaw = AxisLoop(self._boat.yaw, self._lags[1])
