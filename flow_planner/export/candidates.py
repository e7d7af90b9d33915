"""Candidate waypoints along a flight, and the collision-free legs between them."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from flow_planner.export.lines import ROUNDING, Lines, Places, distances_along, least_between, swept_rooms
from flow_planner.export.restrictions import Restrictions
from flow_planner.model.checks import Array
from flow_planner.model.frame import Origin
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Route

MAX_PLACES = 768
# A leg may join places up to this many apart: among them all, among the more important half, and so on.
REACH = 12
# Beyond this share of its length, the ways to draw a leg differ too much to be called one leg.
MAX_DEVIATION = 0.02


class Candidates(NamedTuple):
    """A graph: its `places` in order, with the flight's time and energy at each; and legs from `first` to `last`."""

    places: Places
    times: Array
    energies: Array
    first: Any
    last: Any
    lines: Lines


def candidates(
    scenario: Scenario,
    origin: Origin,
    restrictions: Restrictions,
    route: Route,
    berth: float,
    ceiling: float,
) -> Candidates:
    """Return the legs that keep the margin, and a `berth` beyond it or else half of what the flight had to spare.

    Where the flight itself was within the margin, legs are confined to that stretch, and come no nearer than it did.
    No place is above the `ceiling`.
    """
    walls = restrictions.walls
    margin = scenario.solver.margin
    points = route.positions.copy()
    rooms = swept_rooms(walls, scenario.domain, points[:-1], points[1:], margin + 2 * berth)
    length = float(distances_along(points)[-1])
    inward = scenario.goal.position - points[-1]
    points[-1] += inward * min(ROUNDING / np.linalg.norm(inward), 1)  # A flight ends on the goal's rim.
    points[:, 2:] = np.minimum(points[:, 2:], ceiling)

    is_tight = rooms < margin + 2 * ROUNDING
    limits = restrictions.limits_along(route)
    borders = np.union1d(np.flatnonzero(np.diff(is_tight)), np.flatnonzero(limits[1:] != limits[:-1])) + 1
    tolerance = np.clip(np.abs(rooms - margin) / 2, ROUNDING, max(length / 10_000, ROUNDING))
    ranked = _rank_samples(
        route.times, points, np.minimum(np.append(tolerance, np.inf), np.append(np.inf, tolerance)), borders
    )
    kept = np.sort(ranked)
    places = Places.rounded(origin, points[kept])
    first, last = _pairs(np.searchsorted(kept, ranked))

    least, most = (sign * least_between(sign * rooms, kept[first], kept[last]) for sign in (1, -1))
    confined = (least < margin) & (most < margin + 2 * ROUNDING)
    needed = np.where(
        confined,
        np.maximum(least - 2 * ROUNDING, least / 2),
        margin + np.clip((least - margin) / 2, 0, berth),
    )
    lines = Lines.between(places, first, last)
    met = restrictions.speed_limits(lines.starts, lines.ends, lines.deviations)
    lines = lines._replace(speed_limits=np.minimum(met, least_between(limits, kept[first], kept[last])))
    is_clear = (lines.rooms(walls, scenario.domain, needed) >= needed) & (
        lines.deviations <= MAX_DEVIATION * lines.lengths
    )
    is_clear &= restrictions.are_kept(lines, points, kept[first], kept[last])
    return Candidates(
        places, route.times[kept], route.energies[kept], first[is_clear], last[is_clear], lines.take(is_clear)
    )


def _rank_samples(times: Array, points: Array, tolerance: Array, required: Any) -> Any:
    """Rank samples by importance as Douglas-Peucker does, but in time too, so that a change of speed counts."""
    ranked = [0, len(times) - 1, *required[: MAX_PLACES // 4].tolist()]
    queue: list[tuple[float, int, int, int]] = []

    def enqueue(low: int, high: int) -> None:
        if high - low > 1:
            share = (times[low + 1 : high] - times[low]) / max(times[high] - times[low], 1e-300)
            chord = points[high] - points[low]
            strays = np.linalg.norm(points[low + 1 : high] - points[low] - share[:, None] * chord, axis=1)
            # Even a straight and steady stretch is split in the end, since the earth is not flat.
            strays = (strays + 1e-3 * np.linalg.norm(chord) * share * (1 - share)) / tolerance[low + 1 : high]
            heapq.heappush(queue, (-strays.max(), low, low + 1 + int(strays.argmax()), high))

    for low, high in zip(sorted(ranked), sorted(ranked)[1:], strict=False):
        enqueue(low, high)
    while queue and len(ranked) < MAX_PLACES:
        _, low, worst, high = heapq.heappop(queue)
        ranked.append(worst)
        enqueue(low, worst)
        enqueue(worst, high)
    return np.array(ranked)


def _pairs(ranked: Any) -> Any:
    """Return the first and the last place of each leg worth trying."""
    pairs = []
    count = len(ranked)
    while count > 1:
        level = np.sort(ranked[:count])
        pairs += [np.stack([level[:-apart], level[apart:]]) for apart in range(1, min(REACH + 1, count))]
        count //= 2
    return np.unique(np.concatenate(pairs, axis=1), axis=1)
