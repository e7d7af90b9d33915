"""Keeping every command within the areas' speed limits, whatever it is for."""

import math

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.area_map import AreaMap
from flow_planner.numerics.jit.compiler import bound
from flow_planner.numerics.jit.vec import quad
from flow_planner.numerics.scheme import speed_limits
from flow_planner.numerics.scheme.actuator import make_actuator
from flow_planner.onboard.pose import VehicleState

# A hull is asked for a limit's speed this many of its lags before it gets there, which leaves 5% of any excess.
LAGS_AHEAD = 3.0
_limited = bound(speed_limits.limited)


class SpeedLimiter:
    """Slows commands that are sent at `rate`, early enough for the hull to have slowed at the boundary."""

    def __init__(self, scenario: Scenario, areas: AreaMap, rate: float) -> None:
        self._areas = areas
        self._actuator = make_actuator(scenario)
        self._period = 1 / rate
        self._steering = scenario.steering
        self._unsteering = np.linalg.pinv(scenario.steering)
        self._has_limits = any(area.speed_limit for area in scenario.areas)
        if self._has_limits:  # So that the first command does not wait for the kernel.
            _limited(areas, self._actuator, quad(()), quad(()), quad(()), 1.0)

    def limited(self, control: Array, now: VehicleState) -> Array:
        """Return a control within the limits, on the same track if the flow allows."""
        if not self._has_limits:
            return control
        control = self._look(now.position, control, now)[0]
        speed, most = math.hypot(*self._steering @ control), self.highest_speed(self._steering @ control, now)
        return control * (most / speed) if speed > most else control

    def highest_speed(self, push: Array, now: VehicleState) -> float:
        """Return the highest speed through the water that may be asked for along `push`; infinite far from limits.

        The hull coasts on as it is going for about one lag, and may be behind where it is thought to be.
        """
        if not self._has_limits:
            return math.inf
        behind = now.position - (self._period + now.lateness.position + now.lateness.hidden) * (now.flow + now.hull.way)
        coasted = now.position + now.hull.surge.lag * now.hull.way
        ways = (now.position, push), *((position, now.hull.way) for position in (behind, now.position, coasted))
        return min(self._look(position, self._unsteering @ way, now)[1] for position, way in ways)

    def _look(self, position: Array, control: Array, now: VehicleState) -> tuple[Array, float]:
        surge = now.hull.surge
        seconds = 2 * self._period + now.lateness.hidden + surge.delay + LAGS_AHEAD * surge.lag
        slowed, most = _limited(
            self._areas, self._actuator, quad(position), quad(now.flow), quad(control), float(seconds)
        )
        return np.array(slowed[: len(control)]), most
