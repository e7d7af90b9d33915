"""How much room there is about the vehicle: from the scenario's obstacles, and from any seen since."""

import math
from typing import Protocol

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.area_map import AreaMap, make_area_map
from flow_planner.numerics.grid.walls import Walls, clearances


class SeenObstacles(Protocol):
    """Obstacles that are not in the scenario."""

    def distances(self, starts: Array, ends: Array) -> Array:
        """Return the distance from each segment to the nearest."""


class ClearanceMap:
    """Room is measured from the hull, and is negative in contact. A plan's `walls` and `areas` make it quick.

    It remembers how far off the obstacles were, and looks at them again only once the vehicle may have come near.
    """

    def __init__(
        self,
        scenario: Scenario,
        walls: Walls | None = None,
        seen: SeenObstacles | None = None,
        areas: AreaMap | None = None,
        *,
        has_edge: bool = True,
    ) -> None:
        self.scenario = scenario
        self._walls = walls
        self.seen = seen
        self._has_edge = has_edge
        self.areas = areas or make_area_map(scenario)
        self._measured_at = scenario.goal.position
        self._room = -math.inf

    def without_edge(self) -> "ClearanceMap":
        """Return the map for a vehicle that is outside the domain."""
        return ClearanceMap(self.scenario, None, self.seen, self.areas, has_edge=False)

    def clearance(self, points: Array) -> Array:
        """Return the room at each of some points."""
        return np.minimum(self._room_from_known(points), self._room_from_seen(points, points))

    def has_room(self, position: Array, needed: float) -> bool:
        """Return whether there is more room than `needed` at a position."""
        if self._room - math.dist(position, self._measured_at) <= needed:
            here = position[None]
            is_quick = self._walls is not None and math.dist(position, self._measured_at) < self._room
            # Walls do not say which side of them a point is on, but one in sight of open water is in it.
            room = self.along(np.repeat(here, 2, axis=0)) if is_quick else self.clearance(here)
            self._measured_at, self._room = position, float(room[0])
        return self._room - math.dist(position, self._measured_at) > needed

    def is_in_obstacle(self, position: Array) -> bool:
        """Return whether a position is inside one of the scenario's obstacles."""
        return not self.has_room(position, 0.0) and bool(self.scenario.blocked(position[None])[0])

    def along(self, path: Array) -> Array:
        """Return at least how much room each leg of a path has, up to the first that has none."""
        starts, ends, edge = path[:-1], path[1:], self._room_from_edge(path)
        if self._walls is not None:
            rooms = clearances(self._walls, starts, ends, np.maximum(np.minimum(edge[:-1], edge[1:]), 0.0))
        else:
            at = self._room_from_known(path)
            rooms = (at[:-1] + at[1:] - np.linalg.norm(ends - starts, axis=1)) / 2
        return np.minimum.reduce([rooms, edge[:-1], edge[1:], self._room_from_seen(starts, ends)])

    def _room_from_edge(self, points: Array) -> Array:
        return self.scenario.domain.room(points) if self._has_edge else np.full(len(points), np.inf)

    def _room_from_known(self, points: Array) -> Array:
        return self.scenario.clearance(points, with_edge=self._has_edge)

    def _room_from_seen(self, starts: Array, ends: Array) -> Array:
        if self.seen is None:
            return np.full(len(starts), np.inf)
        return self.seen.distances(starts, ends) - self.scenario.vehicle.radius
