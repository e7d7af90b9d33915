"""Moving a track away from what it passes, so that longer legs and rounder turns fit beside it."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from flow_planner.export.lines import ROUNDING, distances_along, swept_rooms
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.walls import Walls
from flow_planner.policy.policy import Route

STEPS = 16


def widened(
    scenario: Scenario, walls: Walls, route: Route, berth: float, areas: Sequence[Obstacle] = ()
) -> Route | None:
    """Return the route with `berth` beyond the margin, or in mid-channel where there is less. Its ends stay.

    It keeps `berth` from any `areas` too. Return None if it has that already, or if it would lose room anywhere.
    """
    domain = scenario.domain
    margin = scenario.solver.margin
    points = route.positions.copy()
    step = berth / STEPS
    wanted = margin + berth
    along = distances_along(points)
    furthest = np.minimum(along, along[-1] - along) / 2

    def rooms(places: Array) -> Array:
        to_walls = swept_rooms(walls, domain, places, places, wanted + 2 * step)
        return np.min([to_walls, *(margin + shape.distance(places) for shape in areas)], axis=0)

    moving = np.arange(len(points))
    for count in range(1, STEPS + 1):
        moving = moving[(rooms(points[moving]) < wanted - step / 2) & (furthest[moving] >= count * step)]
        here = points[moving]
        slopes = np.column_stack([rooms(here + axis) - rooms(here - axis) for axis in step * np.eye(scenario.dims)])
        away = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
        there = np.clip(here + step * away, domain.lower, domain.upper)
        gains = rooms(there) > rooms(here)
        moving = moving[gains]
        points[moving] = there[gains]
    before, after = (swept_rooms(walls, domain, each[:-1], each[1:], margin) for each in (route.positions, points))
    if (points == route.positions).all() or (after < before - np.minimum(ROUNDING, before / 2)).any():
        return None
    return dataclasses.replace(route, positions=points)
