"""A chosen chain of legs as waypoints, with the last one inside the goal."""

from typing import NamedTuple

import numpy as np

from flow_planner.export.autopilots import USUAL_ACCEPTANCE, Autopilot
from flow_planner.export.candidates import Candidates
from flow_planner.export.fewest import Chain
from flow_planner.export.lines import EARTH, ROUNDING, Lines, Places
from flow_planner.export.restrictions import Restrictions
from flow_planner.export.turns import plan_turns
from flow_planner.model.frame import Origin, pointwise
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.walls import Walls

RUN_IN_TRIES = 8


class Waypoint(NamedTuple):
    """Where a leg ends, and the leg; or the start, with a leg of nothing. Units are SI, and degrees."""

    lon: float
    lat: float
    z: float | None
    course: float  # true, at the leg's start
    distance: float  # over the ground, as `speed` is
    speed: float
    climb: float
    arrival: float  # from the departure
    wait: float  # to hold this position for, on arrival
    radius: float  # from within which it is safe to turn for the next
    cut: float  # how far from here ArduPilot passes at full speed
    room: float | None  # between the hull and what is nearest, if that is less than the margin
    turn_room: float | None  # the same in the autopilot's turn here, if that is also less than on the legs
    turn_limit: float | None = None  # the speed limit of an area that the turn cuts through too fast
    stop: str = ""  # the name of the mission's stop that it is at


def make_waypoints(
    scenario: Scenario,
    origin: Origin,
    restrictions: Restrictions,
    autopilot: Autopilot,
    graph: Candidates,
    chain: Chain,
) -> list[Waypoint]:
    """Return the start, and the end of each leg."""
    walls = restrictions.walls
    paces = chain.paces
    margin = scenario.solver.margin
    count = len(chain.legs)
    places = Places(*(column[np.append(0, graph.last[chain.legs])] for column in graph.places))
    longer = _run_in(scenario, origin, walls, autopilot, places)
    if restrictions.speed_limits(places.points[-1:], longer.points[-1:])[0] >= graph.lines.speed_limits[chain.legs[-1]]:
        places = longer
    lon, lat, points = places
    lines = Lines.between(places, np.arange(count), np.arange(count) + 1)
    courses, _, distances = pointwise(EARTH.inv, lon[:-1], lat[:-1], lon[1:], lat[1:])
    moving = lines.lengths / paces.speeds
    speeds = np.where(moving > 0, distances / np.maximum(moving, 1e-300), paces.speeds)
    climbs = (lines.ends - lines.starts)[:, 2:].sum(axis=1) / np.maximum(moving, 1e-300)
    waits = np.append(paces.waits_before, 0) + np.append(0, paces.waits_after)
    rooms = lines.rooms(walls, scenario.domain, margin + np.maximum(lines.lengths, 2 * USUAL_ACCEPTANCE))
    turns = plan_turns(
        scenario, walls, autopilot, lines, rooms, paces.speeds, (waits > 0) | autopilot.stops_at_waypoints
    )
    legs = np.column_stack([courses % 360, distances, speeds, climbs, np.cumsum(moving + waits[:-1])])
    columns = np.column_stack([np.vstack([np.zeros(5), legs]), waits, turns.radii, turns.cuts]).tolist()
    heights = points[:, 2].tolist() if scenario.dims == 3 else [None] * len(points)
    tight = [None, *(max(room, 0.0) if room < margin else None for room in rooms.tolist())]
    tight_turns = [max(room, 0.0) if room < margin else None for room in turns.rooms.tolist()]
    broken = [
        None,
        *restrictions.broken_in_turns(turns.paths, graph.lines.speed_limits[chain.legs], paces.speeds),
        None,
    ]
    rows = zip(lon.tolist(), lat.tolist(), heights, columns, tight, tight_turns, broken, strict=True)
    return [Waypoint._make([*row[:3], *row[3], *row[4:], ""]) for row in rows]


def _run_in(scenario: Scenario, origin: Origin, walls: Walls, autopilot: Autopilot, places: Places) -> Places:
    """Carry the last leg on into the goal as far as it is clear: a vehicle sent to the rim stops outside it."""
    goal = scenario.goal
    domain = scenario.domain
    before, rim = places.points[-2:]
    way = (rim - before) / max(float(np.linalg.norm(rim - before)), 1e-300)
    to_nearest = float((goal.position - rim) @ way)
    aside_squared = np.square(goal.position - rim).sum() - to_nearest**2
    deep_enough = max(goal.radius - USUAL_ACCEPTANCE - ROUNDING, 0)
    furthest = to_nearest - np.sqrt(max(deep_enough**2 - aside_squared, 0))
    ends = Places.rounded(origin, rim + np.linspace(max(furthest, 0), 0, RUN_IN_TRIES, endpoint=False)[:, None] * way)
    tried = Places(*(np.concatenate([new, old[-1:], old[-2:-1]]) for new, old in zip(ends, places, strict=True)))
    lines = Lines.between(tried, np.full(RUN_IN_TRIES + 1, -1), np.arange(RUN_IN_TRIES + 1))
    rooms = lines.rooms(walls, domain, scenario.solver.margin + USUAL_ACCEPTANCE)
    needed = min(rooms[-1], (rooms[-1] + scenario.solver.margin) / 2)
    is_allowed = (domain.room(lines.ends) >= 0) & (lines.ends[:, 2:] <= autopilot.ceiling).all(axis=1)
    chosen = np.append(np.flatnonzero((rooms >= needed) & is_allowed & (goal.gap(lines.ends) < 0)), RUN_IN_TRIES)[0]
    return Places(*(np.concatenate([old[:-1], new[[chosen]]]) for old, new in zip(places, tried, strict=True)))
