"""How much longer an autopilot takes than legs at steady speeds do."""

import itertools
import math

from flow_planner.export.autopilots import SUB, WAYPOINT_DELAY, Autopilot
from flow_planner.export.parameters import climb_limits, turn_radius
from flow_planner.export.waypoints import Waypoint


def autopilot_delay(autopilot: Autopilot, waypoints: list[Waypoint]) -> float:
    """Estimate the seconds that its ramps add, from rest at the start until it enters the goal."""
    if autopilot.ramp is None:
        return 0.0
    ramp = autopilot.ramp
    radius = turn_radius(waypoints)
    delay = 0.0
    last_speed = 0.0
    for before, point in itertools.pairwise(waypoints):
        seconds = point.arrival - before.arrival - before.wait
        planned = math.hypot(point.speed, point.climb)
        speed = min(
            planned * _speed_factor(autopilot, waypoints, point), float(ramp.top_speeds(max(planned * seconds, 0)))
        )
        if speed == 0:
            continue
        both_ramps = (ramp.seconds(last_speed) + ramp.seconds(speed)) / 2
        if last_speed == 0 or before.wait or autopilot.stops_at_waypoints:
            delay += both_ramps
        else:  # A cut grows as the square of the ramps' overlap, so a smaller radius leaves some of them apart.
            overlap = math.sqrt(radius / max(before.cut, radius))
            delay += ramp.change_delay(last_speed, speed) + both_ramps * (1 - overlap)
        delay += WAYPOINT_DELAY + seconds * (planned / speed - 1)
        last_speed = speed
    return float(delay)


def _speed_factor(autopilot: Autopilot, waypoints: list[Waypoint], point: Waypoint) -> float:
    """Return the factor on a leg's speed. A mission cannot slow ArduSub's climb, so it hurries on a steep leg."""
    if autopilot != SUB or not point.climb or point.speed >= SUB.least_speed:
        return 1.0
    up, down = climb_limits(waypoints)
    return min(SUB.least_speed / max(point.speed, 1e-300), (up if point.climb > 0 else -down) / point.climb)
