"""The facts and warnings that go with an exported route."""

import re
from collections.abc import Collection, Iterator

from flow_planner.export.altitudes import has_high_ground
from flow_planner.export.autopilots import COPTER, ROVER, SUB
from flow_planner.export.parameters import parameters
from flow_planner.export.passage import Passage
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario

MAX_NAMES = 6
_UNFIT = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def plain(name: str) -> str:
    """Return a user's name on one line, with a mark for each character that XML, UTF-8 or a terminal cannot take."""
    return _UNFIT.sub("\ufffd", " ".join(name.split()))


def flow_files(scenario: Scenario) -> list[str]:
    """Return the names of the files that the flow was read from."""
    names = (name for term in scenario.flow if isinstance(term, SampledFlow) for name in term.files)
    return [plain(name) for name in dict.fromkeys(names)]


def departure_of(scenario: Scenario, time: float) -> str:
    """Say when to leave."""
    if scenario.date(time):
        return scenario.show_time(time)
    if scenario.varies or scenario.runs_on:
        return f"{time:.10g} s on the scenario's clock"
    return "not set, since the flow is taken as steady"


def facts(passage: Passage) -> list[str]:
    """Return the assumptions that the route depends on, as lines."""
    scenario = passage.scenario
    names = flow_files(passage.scenario)
    if len(names) > MAX_NAMES:
        names[MAX_NAMES // 2 : -MAX_NAMES // 2] = [f"{len(names) - MAX_NAMES} more"]
    is_sampled = any(isinstance(term, SampledFlow) for term in scenario.flow)
    source = ", ".join(names) or (
        "not recorded" if is_sampled else "the scenario's formulas" if scenario.flow else "none"
    )
    if scenario.duration:
        source += f", from {scenario.show_time(0.0)} to {scenario.show_time(scenario.duration)}"
    elif scenario.period:
        source += f", repeating every {scenario.period:.10g} s"
    lines = [f"Departure: {departure_of(scenario, passage.departure)}", f"Forecast: {source}"]
    if scenario.water_level:
        lines.append(f"Draught: {scenario.vehicle.draught or 0:g} m. The height of tide is counted, as predicted")
    elif any(each.draught is not None for each in scenario.obstacles):
        lines.append(f"Draught: {scenario.vehicle.draught or 0:g} m. The rise and fall of the tide are not counted")
    if passage.time_slack:
        early, late = (f"{seconds:g} s" if seconds < 120 else f"{seconds / 60:g} min" for seconds in passage.time_slack)
        lines.append(
            f"Closed water: keep to the times and the waits. The legs are clear from {early} early to {late} late"
        )
    if any(area.speed_limit for area in scenario.areas):
        lines.append(
            "Speed limits: kept through the water, in the forecast flow. "
            "A slow leg begins before its area, so that there is room to slow down"
        )
    if values := parameters(passage.autopilot, passage.waypoints):
        settings = ", ".join(f"{name} {value:g}" for name, value in values.items())
        facing = ". Start facing along leg 1" * (passage.autopilot == ROVER)
        lines.append(f"For {passage.autopilot.name}, set {settings}{facing}")
        lines.append(f"Speeding up and slowing down change its arrival by about {passage.delay:+.0f} s")
    if scenario.dims == 3:
        lines.append(f"Heights: {_heights(passage)}. No launch or landing is included")
    return lines


def _heights(passage: Passage) -> str:
    if passage.autopilot == SUB:
        return "metres above the water's surface, which is at z = 0"
    if passage.autopilot == COPTER and not passage.is_above_sea_level:
        return "metres above home, which must be at z = 0"
    if passage.zero_altitude is None:
        return "not written as elevations, since the altitude of z = 0 is not known; --zero-altitude gives it"
    return f"metres above mean sea level, with z = 0 at {passage.zero_altitude:g} m"


def route_warnings(passage: Passage) -> list[str]:
    """Return the warnings about an exported route."""
    return [*passage.shortfalls, *filter(None, _route_warnings(passage))]


def _route_warnings(passage: Passage) -> Iterator[str]:
    scenario = passage.scenario
    autopilot = passage.autopilot
    waypoints = passage.waypoints
    margin = f"the margin of {scenario.solver.margin:g} m"
    yield scenario.outlasting(passage.departure + passage.seconds, passage.departure)
    if tight := {number: point.room for number, point in enumerate(waypoints) if point.room is not None}:
        yield (
            f"{margin} is not kept on {_numbered('leg', tight)}, nor was it by the flight there: "
            f"the hull has {min(tight.values()):.2f} m"
        )
    if tight := {number: point.turn_room for number, point in enumerate(waypoints) if point.turn_room is not None}:
        remedy = (
            f"set {'WP_RADIUS' if autopilot == ROVER else 'WPNAV_RADIUS'} as stated, so that it slows down for corners"
            if autopilot.ramp
            else f"it turns at least {autopilot.least_radius:.2f} m early, so steer there by hand"
        )
        yield (
            f"{autopilot.name}'s turn at {_numbered('waypoint', tight)} does not keep {margin}, and may leave the hull "
            f"{min(tight.values()):.2f} m; {remedy}"
        )
    if fast := {number: point.turn_limit for number, point in enumerate(waypoints) if point.turn_limit is not None}:
        yield (
            f"{autopilot.name}'s turn at {_numbered('waypoint', fast)} may cut through an area at more than "
            f"its limit of {scenario.units.for_speed().show(min(fast.values()))}; slow down there"
        )
    if scenario.dims == 3 and autopilot == COPTER and not passage.is_above_sea_level and has_high_ground(scenario):
        yield (
            "the altitude of z = 0 is not known, so heights count from home, and are wrong for a launch from higher "
            "ground; give --zero-altitude"
        )


def _numbered(noun: str, numbers: Collection[int]) -> str:
    return noun + "s" * (len(numbers) > 1) + " " + ", ".join(map(str, numbers))
