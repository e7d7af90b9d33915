"""Finding passages that a grid would close, by comparing shortest distances on a much finer probe."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.geometry.distances import distances_within
from flow_planner.geometry.lattice import counts_for, lattice_points
from flow_planner.geometry.walls import clearances, make_walls
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario

PROBE_POINTS = 1_000_000
# The grid is refined while it lengthens routes by more than the first share, and warned of beyond the second.
TOLERATED_DETOUR, REPORTED_DETOUR = 0.04, 0.2
# Less than this share of the water is a corner, not a destination, unless the start lies in it.
NEGLIGIBLE_WATER = 0.02


class Passages:
    """The scenario's obstacles in still water, as seen by vehicles that need more or less room."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        domain = scenario.domain
        spacing = max((domain.size.prod() / PROBE_POINTS) ** (1 / domain.dims), domain.size.max() / 20_000)
        self._counts = counts_for(domain, spacing)
        self._steps = domain.size / (np.array(self._counts) - 1)
        self._points = lattice_points(domain, self._counts)
        self._limit, self._room = 0.0, np.empty(0)
        self._extras: dict[float, Any] = {}

    def detour(self, spacing: float, margin: float) -> bool:
        """Return whether a grid this coarse would lengthen or cut routes that matter."""
        return len(self._victims(spacing, margin, TOLERATED_DETOUR)) > 0

    def warning(self, spacing: float, margin: float) -> str | None:
        """Return what to tell the user if such a grid closes a passage."""
        victims = self._victims(spacing, margin, REPORTED_DETOUR)
        if not len(victims):
            return None
        position = self._points[victims[np.argmin(self._shortest[victims])]]
        return (
            f"a passage near {checks.show(position.round(2 - math.floor(math.log10(spacing))))} is too narrow for the "
            f"grid's resolution of {spacing:.3g} m, so routes that need it go round or do not exist; "
            "set a smaller solver.resolution"
        )

    def _victims(self, spacing: float, margin: float, share: float) -> Any:
        """Return the open-water probe points whose way to the goal such a grid lengthens by over `share`."""
        # A passage takes steps if it holds the margin and, on average, most of a cell more on each side.
        needed = margin + 0.8 * spacing
        if needed > self._limit:
            self._limit, self._walls = needed, make_walls(self._scenario, needed)
            self._room = clearances(self._walls, self._points, self._points, needed)
        if needed not in self._extras:
            self._extras[needed] = self._distances(max(needed, self._least_room), 2 * spacing)
        shortest, open_water = self._shortest, (self._room >= needed) & np.isfinite(self._shortest)
        victims = open_water & (self._extras[needed] > (1 + share) * shortest + 2 * spacing)
        start = self._scenario.start
        if start is not None and victims[self._nearest(start)]:
            return np.flatnonzero(victims)
        return np.flatnonzero(victims & (victims.sum() > NEGLIGIBLE_WATER * open_water.sum()))

    @cached_property
    def _least_room(self) -> float:
        """The room that the probe needs so as not to step through a wall."""
        hull, half_diagonal = self._scenario.vehicle.radius, float(np.linalg.norm(self._steps)) / 2
        return max(self._scenario.solver.margin, half_diagonal - hull, 1e-3 * half_diagonal)

    @cached_property
    def _shortest(self) -> Any:
        return self._distances(self._least_room, 0.0)

    @cached_property
    def _goal_gap(self) -> Any:
        return self._scenario.goal.gap(self._points)

    def _distances(self, room: float, reach: float) -> Any:
        """Return the distances to the goal through points with this much room. A last step may span `reach`."""
        passable = self._room >= min(room, self._limit)
        near = np.flatnonzero(passable & (self._goal_gap <= max(reach, self._steps.max())))
        goal, points = self._scenario.goal.position, self._points[near]
        seen = (
            clearances(self._walls, points, np.broadcast_to(goal, points.shape), 1.0) > -self._scenario.vehicle.radius
        )
        seeds = near[seen & ~self._scenario.blocked(points)]
        return distances_within(passable, self._counts, self._steps, seeds)

    def _nearest(self, position: Any) -> int:
        place = np.rint((position - self._scenario.domain.lower) / self._steps).astype(int)
        return int(np.ravel_multi_index(tuple(place[::-1]), self._counts[::-1]))
