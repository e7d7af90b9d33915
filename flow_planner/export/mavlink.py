"""A passage as a MAVLink mission for ArduPilot: in QGC WPL 110's rows, or in a QGroundControl plan."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from flow_planner.export.autopilots import COPTER, ROVER, SUB, USUAL_ACCEPTANCE
from flow_planner.export.lines import DEGREE_DECIMALS, EARTH, HEIGHT_DECIMALS
from flow_planner.export.parameters import climb_limits
from flow_planner.export.passage import Passage
from flow_planner.export.table import summary
from flow_planner.export.waypoints import Waypoint

NAV_WAYPOINT, DO_CHANGE_SPEED = 16, 178
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3
GROUND_SPEED, CLIMB_SPEED, DESCENT_SPEED = 1, 2, 3
SAME_THROTTLE = -1
ARDUPILOT = 3
VEHICLE_TYPES = {ROVER: 11, COPTER: 2, SUB: 12}
# ArduPilot cuts an altitude down to whole centimetres.
LEAST_ALTITUDE = 0.02
# ArduPilot Rover reads a wait as 16 bits with a sign, and skips a longer one.
LONGEST_WAIT = 32767


class Item(NamedTuple):
    """A command and its seven parameters."""

    frame: int
    command: int
    params: list[float | None]


def waypoints_file(passage: Passage) -> str:
    """Return the text of a .waypoints file. It has no comments, since QGroundControl refuses a file with any."""
    home = Item(ABOVE_SEA, NAV_WAYPOINT, [0, 0, 0, 0, *_home(passage)])
    rows = ["QGC WPL 110"]
    for index, (frame, command, params) in enumerate([home, *_items(passage, yaw=0)]):
        fields = [index, int(index == 0), frame, command, *(f"{param:.7f}" for param in params), 1]
        rows.append("\t".join(map(str, fields)))
    return "\n".join(rows) + "\n"


def plan_file(passage: Passage) -> str:
    """Return the text of a .plan file. QGroundControl passes over the key `flow_planner`."""
    items = [
        {"type": "SimpleItem", "doJumpId": number, "autoContinue": True, **item._asdict()}
        for number, item in enumerate(_items(passage, yaw=None), 1)  # PX4 would face north for a yaw of 0.
    ]
    mission = {
        "version": 2,
        "firmwareType": ARDUPILOT,
        "vehicleType": VEHICLE_TYPES[passage.autopilot],
        "plannedHomePosition": _home(passage),
        "items": items,
    }
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "flow_planner",
        "flow_planner": summary(passage),
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=2) + "\n"


def _home(passage: Passage) -> list[float]:
    return [passage.waypoints[0].lat, passage.waypoints[0].lon, passage.zero_altitude or 0.0]


def _items(passage: Passage, yaw: float | None) -> Iterator[Item]:
    autopilot = passage.autopilot
    frame = ABOVE_SEA if passage.is_above_sea_level else ABOVE_HOME
    is_at_rest = True
    for point in _joined(passage):
        if autopilot == COPTER and round(point.climb, 7):  # ArduSub would take it for a ground speed.
            yield _speed(CLIMB_SPEED if point.climb > 0 else DESCENT_SPEED, _climb_limit(passage, point))
        if point is not passage.waypoints[0]:
            # A boat that is loitering ignores a speed. A second one is read after the next leg has begun.
            copies = 2 if is_at_rest and autopilot == ROVER else 1
            yield from [_speed(GROUND_SPEED, max(round(point.speed, 7), autopilot.least_speed))] * copies
        for waited in range(0, max(int(point.wait), 1), LONGEST_WAIT):
            wait = min(point.wait - waited, LONGEST_WAIT)
            place = point.lat, point.lon, _altitude(passage, point)
            yield Item(frame, NAV_WAYPOINT, [wait, point.radius, 0, yaw, *place])
        is_at_rest = bool(point.wait)


def _joined(passage: Passage) -> list[Waypoint]:
    """Return the waypoints, led by one at which a vehicle that is elsewhere joins the first leg.

    That is the start, except for a boat that leaves at once: it would have drifted off, and turn back.
    """
    start, first, *others = passage.waypoints
    if passage.autopilot != ROVER or start.wait:
        return passage.waypoints
    ahead = max(ROVER.turn_length(first.speed), USUAL_ACCEPTANCE)
    if first.distance < 2 * ahead:
        return [first, *others]
    lon, lat, _ = EARTH.fwd(start.lon, start.lat, first.course, ahead)
    join = first._replace(lon=round(lon, DEGREE_DECIMALS), lat=round(lat, DEGREE_DECIMALS), wait=0, radius=start.radius)
    return [join, first, *others]


def _climb_limit(passage: Passage, point: Waypoint) -> float:
    """A steep leg is paced by its climb. Others get the route's greatest, since a limit also slows the next leg."""
    if point.speed < passage.autopilot.least_speed:
        return round(abs(point.climb), 7)
    up, down = climb_limits(passage.waypoints)
    return up if point.climb > 0 else down


def _altitude(passage: Passage, point: Waypoint) -> float:
    """Copter and Sub take an altitude of 0 cm to mean the present one, which is right only in 2-D."""
    if point.z is None:
        return 0.0
    altitude = round(point.z + (passage.zero_altitude or 0.0) * passage.is_above_sea_level, HEIGHT_DECIMALS)
    if abs(altitude) >= LEAST_ALTITUDE:
        return altitude
    return -LEAST_ALTITUDE if passage.autopilot == SUB else LEAST_ALTITUDE


def _speed(kind: int, speed: float) -> Item:
    return Item(NO_POSITION, DO_CHANGE_SPEED, [kind, speed, SAME_THROTTLE, 0, 0, 0, 0])
