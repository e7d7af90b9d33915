"""A passage as a MAVLink mission: in QGC WPL 110's rows, or in a QGroundControl plan."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from flow_planner.export.notes import is_above_sea_level
from flow_planner.export.pacing import MIN_SPEED
from flow_planner.export.passage import Passage
from flow_planner.export.table import summary

NAV_WAYPOINT, DO_CHANGE_SPEED = 16, 178
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3
GROUND_SPEED, CLIMB_SPEED, DESCENT_SPEED = 1, 2, 3
SAME_THROTTLE = -1
ARDUPILOT, GENERIC_VEHICLE, SURFACE_BOAT = 3, 0, 11
# ArduPilot Rover reads a wait as 16 bits with a sign, and skips a longer one.
LONGEST_WAIT = 32767


class Item(NamedTuple):
    """A command and its seven parameters."""

    frame: int
    command: int
    params: list[float]


def waypoints_file(passage: Passage) -> str:
    """Return the text of a .waypoints file. It has no comments, since QGroundControl refuses a file with any."""
    home = Item(ABOVE_SEA, NAV_WAYPOINT, [0, 0, 0, 0, *_home(passage)])
    rows = ["QGC WPL 110"]
    for index, (frame, command, params) in enumerate([home, *_items(passage)]):
        fields = [index, int(index == 0), frame, command, *(f"{param:.7f}" for param in params), 1]
        rows.append("\t".join(map(str, fields)))
    return "\n".join(rows) + "\n"


def plan_file(passage: Passage) -> str:
    """Return the text of a .plan file. QGroundControl passes over the key `flow_planner`."""
    items = [
        {"type": "SimpleItem", "doJumpId": number, "autoContinue": True, **item._asdict()}
        for number, item in enumerate(_items(passage), 1)
    ]
    mission = {
        "version": 2,
        "firmwareType": ARDUPILOT,
        "vehicleType": SURFACE_BOAT if passage.scenario.dims == 2 else GENERIC_VEHICLE,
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
    return [passage.waypoints[0].lat, passage.waypoints[0].lon, 0.0]


def _items(passage: Passage) -> Iterator[Item]:
    """The start is a waypoint too, so that a vehicle that is elsewhere joins the first leg where that begins."""
    frame = ABOVE_SEA if is_above_sea_level(passage.scenario) else ABOVE_HOME
    for number, point in enumerate(passage.waypoints):
        if climb := round(abs(point.climb), 7):
            yield _speed(CLIMB_SPEED if point.climb > 0 else DESCENT_SPEED, climb)
        if number:  # A steep leg is paced by its climb.
            yield _speed(GROUND_SPEED, max(round(point.speed, 7), MIN_SPEED))
        for waited in range(0, max(int(point.wait), 1), LONGEST_WAIT):
            wait = min(point.wait - waited, LONGEST_WAIT)
            yield Item(frame, NAV_WAYPOINT, [wait, point.radius, 0, 0, point.lat, point.lon, point.z or 0.0])


def _speed(kind: int, speed: float) -> Item:
    return Item(NO_POSITION, DO_CHANGE_SPEED, [kind, speed, SAME_THROTTLE, 0, 0, 0, 0])
