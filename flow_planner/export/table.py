"""A passage's legs, for people and for programs."""

import itertools
from typing import Any

from flow_planner.export.autopilots import NAUTICAL_MILE
from flow_planner.export.notes import departure_of, facts, flow_files, plain, route_warnings
from flow_planner.export.parameters import parameters
from flow_planner.export.passage import Passage
from flow_planner.export.waypoints import Waypoint
from flow_planner.model.dates import clock

KNOT = NAUTICAL_MILE / 3600


def table(passage: Passage) -> str:
    """Return the facts and the legs. Row 0 is the start."""
    rows = [_row(passage, number, point) for number, point in enumerate(passage.waypoints)]
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
    lines = [
        "  ".join(row[name].rjust(width) for name, width in widths.items()) for row in [{n: n for n in widths}, *rows]
    ]
    return "\n".join([*facts(passage), *(line.rstrip() for line in lines)])


def briefing(passage: Passage) -> str:
    """Return all that there is to say of a passage, as the text of a file."""
    warnings = [f"Warning: {warning}" for warning in route_warnings(passage)]
    return "\n".join([f"Route: {plain(passage.scenario.name)}", *warnings, table(passage), ""])


def summary(passage: Passage) -> dict[str, Any]:
    """Return a passage's assumptions and totals, as JSON data."""
    scenario = passage.scenario
    return {
        "name": plain(scenario.name),
        "departure": departure_of(scenario, passage.departure),
        "forecast": flow_files(scenario),
        "time": passage.seconds,
        "energy": float(passage.energy),
        "autopilot": passage.autopilot.name,
        "autopilot_time": passage.seconds + passage.delay,
        "parameters": parameters(passage.autopilot, passage.waypoints),
        "past_forecast": scenario.past_forecast(passage.departure, passage.seconds),
        "notes": facts(passage),
        "warnings": route_warnings(passage),
    }


def legs(passage: Passage) -> list[dict[str, Any]]:
    """Return the legs as JSON data. Each begins with any wait at its start, and `leave` is when that ends."""
    points = passage.waypoints
    return [
        {"from": _position(before), "to": _position(after), "wait": before.wait, "leave": before.arrival + before.wait}
        | {key: getattr(after, key) for key in ("course", "distance", "speed", "climb", "arrival", "radius")}
        | ({"stop": after.stop} if after.stop else {})
        for before, after in itertools.pairwise(points)
    ]


def _position(point: Waypoint) -> list[float]:
    return [point.lon, point.lat, *([] if point.z is None else [point.z])]


def _row(passage: Passage, number: int, point: Waypoint) -> dict[str, str]:
    scenario = passage.scenario
    is_3d = point.z is not None
    place = {"leg": str(number), "to lat": f"{point.lat:.7f}", "lon": f"{point.lon:.7f}"}
    leg = {
        "course": f"{round(point.course) % 360:03}" if point.distance else "",
        "metres": f"{point.distance:.{0 if point.distance >= 100 else 1}f}",
        "m/s": f"{point.speed:.3f}",
        "knots": f"{point.speed / KNOT:.2f}",
    } | ({"climb m/s": f"{point.climb:.3f}"} if is_3d else {})
    is_dated = scenario.epoch is not None
    times = {
        "arrive": scenario.show_time(passage.departure + point.arrival) if is_dated else clock(point.arrival),
        "then wait": clock(point.wait) if point.wait else "",
    } | ({"stop": plain(point.stop)} if scenario.stops else {})
    return place | ({"z": f"{point.z:.2f}"} if is_3d else {}) | (leg if number else dict.fromkeys(leg, "")) | times
