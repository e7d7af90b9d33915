"""One grid of obstacles, and how it differs from what the policies were solved for."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.prisms import Prism
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.pose import path_length
from flow_planner.policy.policy import Route

FLICKER = 2  # Cells by which the edge of an obstacle comes and goes from one grid to the next.
_SPOTS = np.array([(0.5, 0.5), (0.01, 0.01), (0.01, 0.99), (0.99, 0.01), (0.99, 0.99)])


def known_obstacles(scenario: Scenario, seen: Raster | None = None) -> list[Obstacle]:
    """Return the obstacles that block every height, as copies: a prepared shape is not safe in two threads."""
    obstacles = [each for each in scenario.obstacles if each is not seen] + ([seen] if seen else [])
    kept: list[Any] = [
        each
        for each in obstacles
        if scenario.dims == 2 or isinstance(each, Raster) or (isinstance(each, Prism) and each.z is None)
    ]
    return [dataclasses.replace(each) for each in kept]


def may_shorten(freed: Array, route: Route, goal: Goal, *, has_failed: bool) -> bool:
    """Return whether a way through some freed place could be shorter than a route. Any could, if a solve has failed."""
    if has_failed or not route.arrived:
        return len(freed) > 0
    ways = sum(np.linalg.norm(freed - end[:2], axis=1) for end in (route.positions[0], goal.position))
    return bool(np.any(ways < path_length(route.positions) + goal.radius))


class GridComparison:
    """A `grid`, compared with the obstacles that are `known` and the raster that was last `solved` for.

    `raster` is what to solve for next. It keeps edge cells that have only flickered off, so that solves settle.
    `freed` holds the places that were solved as blocked, and are now well clear. An edge is taken to flicker by no
    more than `fringe` metres.
    """

    def __init__(self, grid: Raster | None, known: Sequence[Obstacle], solved: Raster | None, fringe: float) -> None:
        self.grid = grid
        self.raster = grid
        self.freed = np.empty((0, 2))
        self._reach = 0.0
        self._unknown: shapely.STRtree | None = None
        surroundings = None
        if grid is not None:
            self._find_unknown(grid, known)
            flicker = int(min(FLICKER, fringe / grid.cell))
            blocked = np.pad(grid.blocked, flicker)
            near = ndimage.maximum_filter(blocked, 2 * flicker + 1)
            surroundings = Raster(near, grid.places(np.full(2, -flicker)), grid.cell, grid.yaw)
            if solved is not None:
                rim = np.argwhere(near & ~blocked)
                blocked[tuple(rim.T)] = solved.contains(surroundings.places(rim + 0.5))
                self.raster = dataclasses.replace(surroundings, blocked=blocked)
        if solved is not None:
            places = solved.places(np.argwhere(solved.blocked) + 0.5)
            self.freed = places if surroundings is None else places[~surroundings.contains(places)]

    @property
    def has_changes(self) -> bool:
        """Whether anything is newly blocked, or newly clear."""
        return self._unknown is not None or len(self.freed) > 0

    def covers(self, position: Array) -> bool:
        """Return whether a position is in a blocked cell."""
        return self.grid is not None and bool(self.grid.contains(position[None])[0])

    def along(self, path: Array) -> Array:
        """Return the `distances` of a path's first point, and of each step after it."""
        return self.distances(np.concatenate([path[:1], path[:-1]]), path)

    def distances(self, starts: Array, ends: Array) -> Array:
        """Return at least how far each segment is from the cells that the policies do not know."""
        distances = np.full(len(starts), np.inf)
        if self._unknown is not None:
            segments = shapely.linestrings(np.stack([starts[:, :2], ends[:, :2] + 1e-6 * self._reach], axis=1))
            (which, _), nearest = self._unknown.query_nearest(segments, return_distance=True, all_matches=False)
            distances[which] = nearest - self._reach
        if self.grid is not None:
            distances[self.grid.contains(starts)] = -self.grid.cell
        return distances

    def _find_unknown(self, grid: Raster, known: Sequence[Obstacle]) -> None:
        edge = np.argwhere(grid.blocked & ~ndimage.binary_erosion(grid.blocked))
        spots = grid.places((edge[:, None] + _SPOTS).reshape(-1, 2))
        is_covered: Mask = np.zeros(len(spots), bool)
        for obstacle in known:
            is_covered |= obstacle.contains(spots)
        centres = spots[:: len(_SPOTS)][~is_covered.reshape(-1, len(_SPOTS)).all(axis=1)]
        if len(centres):
            self._unknown, self._reach = shapely.STRtree(shapely.points(centres)), grid.cell / np.sqrt(2)
