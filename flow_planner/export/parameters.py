"""The ArduPilot parameters that a mission needs, since it cannot carry them."""

import math

from flow_planner.export.autopilots import COPTER, ROVER, SUB, USUAL_ACCEPTANCE, Autopilot
from flow_planner.export.waypoints import Waypoint

CENTIMETRES = 100
# The least rate of climb or descent that ArduPilot's parameters are meant to hold, in m/s.
LEAST_CLIMB = 0.1


def turn_radius(waypoints: list[Waypoint]) -> float:
    """Return the one radius for all corners: enough for every turn at full speed, unless one has no room for that."""
    if tight := [point.radius for point in waypoints if point.turn_room is not None]:
        return min(tight)
    return max(USUAL_ACCEPTANCE, math.ceil(max(point.cut for point in waypoints)))


def climb_limits(waypoints: list[Waypoint]) -> tuple[float, float]:
    """Return the rates of climb and of descent, in m/s, that allow the steepest legs."""
    climbs = [point.climb for point in waypoints]
    up, down = (math.ceil(CENTIMETRES * max(rate, LEAST_CLIMB)) / CENTIMETRES for rate in (max(climbs), -min(climbs)))
    return up, down


def parameters(autopilot: Autopilot, waypoints: list[Waypoint]) -> dict[str, float]:
    """Return the values to set, by their names and in their units in ArduPilot 4.6."""
    if autopilot.ramp is None:
        return {}
    acceleration, jerk = autopilot.ramp
    if autopilot == ROVER:
        # A pivot turn stops the boat, which then drifts.
        values = {"WP_PIVOT_ANGLE": 0, "WP_RADIUS": turn_radius(waypoints), "WP_ACCEL": acceleration, "WP_JERK": jerk}
        values["ATC_ACCEL_MAX"] = acceleration
        if waits := [point.radius for point in waypoints if point.wait]:
            values["LOIT_RADIUS"] = min(USUAL_ACCEPTANCE, *waits)
        return values
    values = {"WPNAV_ACCEL": CENTIMETRES * acceleration, "WPNAV_JERK": jerk}
    if autopilot == COPTER:
        values["WPNAV_RADIUS"] = round(CENTIMETRES * turn_radius(waypoints))
    if autopilot == SUB:
        up, down = climb_limits(waypoints)
        values |= {"WPNAV_SPEED_UP": round(CENTIMETRES * up), "WPNAV_SPEED_DN": round(CENTIMETRES * down)}
    return values
