"""The steering law of a hull that turns only with way on."""

import math
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.settings import SharedSettings

HARD_OVER = 1 / 3  # The error in heading, in radians, at which the rudder is hard over.
MIN_WAY = 0.1  # Of the top speed.


class RudderCommand(NamedTuple):
    """A speed through the water along the bow, a rate of turn, and the `error` in heading that is left.

    The rate may be more than the radius allows. That is how a radius which was learnt is found to be too wide.
    """

    speed: float
    yaw_rate: float
    error: float


class Caution(NamedTuple):
    """From 0 to 1: how `confined` the water is, and how far to ease to the speed of a turn that lies `ahead`."""

    confined: float = 1.0
    ahead: float = 1.0


class Rudder:
    """Points the bow along a wanted velocity through the water, for a hull that turns no tighter than `radius`.

    A turn takes the same path through the water at any speed. So where room is short it is made at half speed, which
    leaves lag less to spoil. But it is made at twice the flow's speed if the vehicle can, since the flow carries it.
    """

    def __init__(self, scenario: Scenario, settings: SharedSettings) -> None:
        self.radius = settings.stated_turn_radius
        self._fastest_turn = settings.max_yaw_rate
        self.speed_limit = math.inf
        self.configure(scenario)

    def configure(self, scenario: Scenario) -> None:
        """Take a scenario's speeds. The radius belongs to the hull, and stays."""
        self._top_speed = scenario.vehicle.top_speed(scenario.dims)
        self._least_way = min(MIN_WAY * self._top_speed, scenario.cruising_speed)

    def steer(
        self, wanted: Array, flow: Array, yaw: float, gain: float, caution: Caution, side: int | None
    ) -> RudderCommand:
        """Return the speed and turn. A `side` of 1, 0 or -1 holds the rudder to port, amidships or to starboard."""
        asked, bearing = math.hypot(wanted[0], wanted[1]), math.atan2(wanted[1], wanted[0])
        turning = min(asked * (1 - caution.confined / 2), self.radius * self._fastest_turn)
        turning = min(
            max(turning, 2 * math.hypot(flow[0], flow[1]), self._least_way), self._top_speed, self.speed_limit
        )
        speed = max(asked, self._least_way)
        if caution.ahead and turning < speed:
            speed += caution.ahead * (turning - speed)
            bearing = _bearing_for_track(wanted[:2] + flow[:2], flow[:2], speed)
        error = math.remainder(bearing - yaw, math.tau)
        speed += (turning - speed) * (1.0 if side is not None else min((error / (math.pi / 2)) ** 2, 1.0))
        most = min(speed / self.radius, self._fastest_turn)
        if side is not None:
            return RudderCommand(speed, side * self._fastest_turn, error)
        yaw_rate = min(gain, most / HARD_OVER) * error
        return RudderCommand(speed, math.copysign(min(abs(yaw_rate), self._fastest_turn), yaw_rate), error)

    def station_velocity(self, station: Array, position: Array, flow: Array) -> Array:
        """Return the velocity to want on station. It stems a current, and in slack water it leads round and round.

        The pull closes an offset in about two radii of travel through the water, as fast as the bow can follow.
        """
        offset, way = station - position, max(math.hypot(*flow), self._least_way)
        return offset * way / max(2 * self.radius, math.hypot(*offset)) - flow


def _bearing_for_track(track: Array, flow: Array, speed: float) -> float:
    """Return the heading that makes good a track at a speed, or comes nearest to it."""
    along = track / np.hypot(*track)
    across = (along[0] * flow[1] - along[1] * flow[0]) / speed
    return math.atan2(along[1], along[0]) - math.asin(min(max(across, -1.0), 1.0))
