"""The facts and warnings that go with an exported route."""

import re
from collections.abc import Iterator

from flow_planner.export.candidates import USUAL_ACCEPTANCE
from flow_planner.export.passage import Passage
from flow_planner.model.rasters import Seabed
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


def is_above_sea_level(scenario: Scenario) -> bool:
    """Return whether z is known to be an altitude, because the vehicle flies over mapped ground."""
    return any(
        isinstance(each, Seabed) and min(each.top.max(), scenario.domain.upper[2]) > 0 for each in scenario.obstacles
    )


def departure_of(scenario: Scenario, time: float) -> str:
    """Say when to leave."""
    if scenario.date(time):
        return scenario.show_time(time)
    if scenario.varies or scenario.runs_on:
        return f"{time:.10g} s on the scenario's clock"
    return "not set, since the flow is taken as steady"


def facts(passage: Passage) -> list[str]:
    """Return the assumptions that the route depends on, as lines."""
    scenario, names = passage.scenario, flow_files(passage.scenario)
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
    if any(each.draught is not None for each in scenario.obstacles):
        lines.append(f"Draught: {scenario.vehicle.draught or 0:g} m. The rise and fall of the tide are not counted")
    if scenario.dims == 3:
        datum = "mean sea level" if is_above_sea_level(scenario) else "home, which must be at z = 0"
        lines.append(f"Heights: metres above {datum}. No launch or landing is included")
    return lines


def route_warnings(passage: Passage) -> list[str]:
    """Return the warnings about an exported route."""
    return [*passage.shortfalls, *filter(None, _route_warnings(passage))]


def _route_warnings(passage: Passage) -> Iterator[str]:
    scenario, waypoints = passage.scenario, passage.waypoints
    yield scenario.outlasting(passage.departure + passage.seconds)
    if tight := {number: point.room for number, point in enumerate(waypoints) if point.room is not None}:
        legs = "leg" + "s" * (len(tight) > 1) + " " + ", ".join(map(str, tight))
        yield (
            f"the margin of {scenario.solver.margin:g} m is not kept on {legs}, nor was it by the flight there: "
            f"the hull has {min(tight.values()):.2f} m"
        )
    if (radius := min(point.radius for point in waypoints[:-1])) < USUAL_ACCEPTANCE:
        yield (
            f"an autopilot that turns more than {radius:g} m before a waypoint may not keep clear; "
            f"ArduPilot Rover turns at WP_RADIUS, by default {USUAL_ACCEPTANCE:g} m, whatever the mission says"
        )
