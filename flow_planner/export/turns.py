"""How far inside each corner an autopilot turns, and whether there is room for that."""

import itertools
from typing import NamedTuple

import numpy as np

from flow_planner.export.autopilots import USUAL_ACCEPTANCE, Autopilot, Ramp
from flow_planner.export.lines import ROUNDING, Lines, swept_rooms
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.walls import Walls

# Turning early shortens the way, so a waypoint's radius is at most this share of its legs.
ACCEPTANCE_SHARE = 0.005
CURVE_PIECES = 12


class Turns(NamedTuple):
    """For each waypoint, from the start to the end, in metres; and the tracks through those between."""

    radii: Array  # from within which it is safe to head for the next
    cuts: Array  # how far from it ArduPilot passes at full speed
    rooms: Array  # what the autopilot's turn leaves the hull, where that is too little; elsewhere infinite
    paths: Array  # from where each turn begins until it has rejoined the legs, indexed [point, turn, axis]


def plan_turns(
    scenario: Scenario, walls: Walls, autopilot: Autopilot, lines: Lines, rooms: Array, speeds: Array, stops: Mask
) -> Turns:
    """Return the turns between legs with these `rooms` and `speeds`. `stops` marks the waypoints that end at rest."""
    margin = scenario.solver.margin
    chords = lines.ends - lines.starts
    ways = chords / np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-300)
    spare = np.where(rooms < margin, rooms / 2, rooms - margin)
    at_corners = np.minimum(spare[:-1], spare[1:])
    if autopilot.ramp:
        paths, cuts = _blended(autopilot.ramp, lines, ways, speeds, stops[1:-1])
        radii = _radii(scenario, lines, at_corners, spare[:1])
    else:
        cosines = np.clip((ways[:-1] * ways[1:]).sum(axis=1), 0, 1 - 1e-12)
        # A turn r before a corner of angle a strays from the legs by r sin(a), or by r if a is obtuse.
        radii = _radii(scenario, lines, at_corners / np.sqrt(1 - cosines**2), spare[:1])
        paths = _direct(lines, np.maximum(radii, autopilot.least_radius))
        cuts = np.zeros(len(ways) - 1)
    found = np.min(
        [swept_rooms(walls, scenario.domain, *piece, margin + ROUNDING) for piece in itertools.pairwise(paths)], axis=0
    )
    is_tight = found < np.minimum(np.minimum(rooms[:-1], rooms[1:]), margin) - ROUNDING
    return Turns(radii, np.pad(cuts, 1), np.pad(np.where(is_tight, found, np.inf), 1, constant_values=np.inf), paths)


def _radii(scenario: Scenario, lines: Lines, at_corners: Array, at_start: Array) -> Array:
    # The vehicle may be anywhere within the start's radius, and must be within the goal once it is within the last.
    clear = np.concatenate([at_start, at_corners, -scenario.goal.gap(lines.ends[-1:])])
    shorter = np.minimum(np.append(lines.lengths, 0), np.append(0, lines.lengths))
    radii = np.minimum(clear, np.maximum(ACCEPTANCE_SHARE * shorter, USUAL_ACCEPTANCE))
    return np.maximum(np.floor(100 * radii) / 100, 0.01)  # Zero would stand for the autopilot's own.


def _blended(ramp: Ramp, lines: Lines, ways: Array, speeds: Array, stops: Mask) -> tuple[Array, Array]:
    """Return points along ArduPilot's curve through each corner, and how far from the corner it passes.

    The curve is that of ramps at a steady acceleration. One with limited jerk stays nearer to the legs.
    """
    lengths = speeds * ramp.seconds(speeds)
    # The next leg's speed is read only at the corner, so the turn is planned with this leg's.
    before = np.minimum(lengths[:-1], lines.lengths[:-1]) / 2 * ~stops
    after = np.minimum(np.maximum(lengths[:-1], lengths[1:]), lines.lengths[1:]) / 2 * ~stops
    behind = -before[:, None] * ways[:-1]
    ahead = after[:, None] * ways[1:]
    share = np.linspace(0, 1, CURVE_PIECES + 1)[:, None, None]
    return lines.ends[:-1] + (1 - share) ** 2 * behind + share**2 * ahead, np.linalg.norm(behind + ahead, axis=1) / 4


def _direct(lines: Lines, radii: Array) -> Array:
    """Return both ends of the line from each turn to the next, for a vehicle that heads straight for each waypoint."""
    turns = [lines.starts[0]]
    for waypoint, radius in zip(lines.ends, radii[1:], strict=True):
        ahead = waypoint - turns[-1]
        turns.append(turns[-1] + ahead * max(1 - radius / max(float(np.linalg.norm(ahead)), 1e-300), 0))
    return np.array([np.array(turns)[1:-1], np.array(turns)[2:]])
