"""What areas and the preferred clearance ask of straight legs."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import shapely

from flow_planner.export.autopilots import USUAL_ACCEPTANCE, Autopilot
from flow_planner.export.lines import ROUNDING, Lines, distances_along, least_between
from flow_planner.export.widening import widened
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.area_map import SPEED_LIMIT, edges_near, faces_at, layers_at, make_area_map, mean_avoids
from flow_planner.numerics.grid.walls import Walls, clearances, make_walls
from flow_planner.policy.policy import Route

# With each metre counted as often as `avoid` says, a leg may be this share longer than the flight that it stands for.
AVOID_TOLERANCE = 0.02
# Up to the preferred clearance, each of this many pieces of a leg keeps this share of the room that the flight had.
PIECES, KEPT_ROOM = 8, 0.8


class Restrictions:
    """The rules of a scenario, for an autopilot that changes speed only at waypoints, and takes time over it."""

    def __init__(self, scenario: Scenario, walls: Walls, autopilot: Autopilot) -> None:
        self._scenario = scenario
        self.walls = walls
        self._areas = make_area_map(scenario)
        top_speed = scenario.vehicle.top_speed(scenario.dims)
        shapes = [area.shape for area in scenario.areas if area.speed_limit]
        self._limited = {shape: make_walls(scenario, [shape])._replace(hull=0.0) for shape in shapes}
        self._slowing_distance = USUAL_ACCEPTANCE + (autopilot.turn_length(top_speed) / 2 if autopilot.ramp else 0.0)

    def passed_by(self, route: Route) -> list[Obstacle]:
        """Return the shapes with a speed limit that a flight stays out of."""
        return [shape for shape in self._limited if not self._meets(route, shape)]

    def _meets(self, route: Route, shape: Obstacle) -> bool:
        points = route.positions
        outline = self._limited[shape]
        return bool(shape.contains(points).any() or clearances(outline, points[:-1], points[1:], 1.0).min() < ROUNDING)

    def _off_corners(self, route: Route) -> Route:
        """Move a flight off any area that it only grazes, as the fastest way round does, so it need not slow."""
        for shape in self._limited:
            if self._meets(route, shape) and shape.distance(route.positions).min() > -USUAL_ACCEPTANCE / 2:
                wider = widened(self._scenario, self.walls, route, USUAL_ACCEPTANCE, [shape])
                route = route if wider is None or self._meets(wider, shape) else wider
        return route

    def speed_limits(self, starts: Array, ends: Array, deviations: Any = 0.0) -> Array:
        """Return the lowest limit that each line may meet, however it is drawn."""
        areas = self._areas
        lowest = np.full(len(starts), np.inf)
        if not (self._limited and len(starts)):
            return lowest
        lines, faces = edges_near(areas, shapely.linestrings(np.stack([starts, ends], axis=1)[..., :2]), deviations)
        lines = np.append(lines, np.arange(len(starts)))
        faces = np.append(faces, faces_at(areas, starts))
        low, high = np.sort([layers_at(areas, starts), layers_at(areas, ends)], axis=0)[:, lines, None]
        layers = np.arange(areas.rules.shape[1])
        met = np.where((low <= layers) & (layers <= high), areas.rules[faces, :, SPEED_LIMIT], np.inf)
        np.minimum.at(lowest, lines, met.min(axis=1))
        return lowest

    def limits_along(self, route: Route) -> Array:
        """Return the limit for each step of a flight.

        It begins early enough for the autopilot to slow down, and ends late enough that the next leg begins outside.
        """
        points = route.positions
        limits = self.speed_limits(points[:-1], points[1:])
        along = distances_along(points)
        if not self._limited:
            return limits
        first = np.searchsorted(along[1:], along[:-1] - USUAL_ACCEPTANCE)
        return least_between(limits, first, np.searchsorted(along[:-1], along[1:] + self._slowing_distance))

    def slowed(self, route: Route) -> Route:
        """Return a flight on nearly the same track, with the times and energies of keeping `limits_along` it."""
        if not self._limited:
            return route
        route = self._off_corners(route)
        scenario = self._scenario
        seconds = np.diff(route.times)
        moves = np.diff(route.positions, axis=0)
        velocities = moves / np.maximum(seconds, 1e-300)[:, None]
        limits = self.limits_along(route)
        pushes = route.controls[:-1] @ scenario.steering.T
        speeds = np.linalg.norm(velocities, axis=1) + 1e-300
        ahead = (pushes * velocities).sum(axis=1) / speeds
        spare = limits**2 - (np.square(pushes).sum(axis=1) - ahead**2)
        shares = 1 - np.maximum(ahead - np.sqrt(np.maximum(spare, 0)), 0) / speeds
        shares[(spare < 0) | (shares <= 0)] = 1  # The flow is too strong to go so slowly. No leg will be found here.
        controls = route.controls.copy()
        controls[:-1] -= (1 - shares)[:, None] * velocities @ np.linalg.pinv(scenario.steering).T
        joules = scenario.power_curve.of_controls(controls[:-1]) * seconds / shares
        times, energies = (np.append(0.0, np.cumsum(each)) for each in (seconds / shares, joules))
        return dataclasses.replace(route, times=times, energies=energies, controls=controls)

    def broken_in_turns(self, paths: Array, limits: Array, speeds: Array) -> list[float | None]:
        """Return the limit that each turn may break, between legs with these limits and speeds over the ground."""
        met = np.min([self.speed_limits(*piece) for piece in itertools.pairwise(paths)], axis=0)
        is_new = met < np.minimum(limits[:-1], limits[1:])
        flow = self._scenario.peak_flow(paths[0, is_new]) if is_new.any() else 0.0
        is_broken = is_new & (met < np.maximum(speeds[:-1], speeds[1:]) + flow)
        return [limit if broken else None for limit, broken in zip(met.tolist(), is_broken, strict=True)]

    def are_kept(self, lines: Lines, points: Array, first: Any, last: Any) -> Mask:
        """Return which lines keep out of areas and off shores as a track does between its points `first` and `last`."""
        is_kept = np.ones(len(first), bool)
        along = distances_along(points)
        if any(area.avoid for area in self._scenario.areas):
            flown = np.append(0.0, np.cumsum(np.diff(along) * mean_avoids(self._areas, points[:-1], points[1:])))
            weighted = np.linalg.norm(lines.ends - lines.starts, axis=1) * mean_avoids(
                self._areas, lines.starts, lines.ends
            )
            is_kept &= weighted <= (1 + AVOID_TOLERANCE) * (flown[last] - flown[first]) + USUAL_ACCEPTANCE
        if preferred := self._scenario.solver.preferred_clearance:
            rooms = clearances(self.walls, points[:-1], points[1:], preferred)
            for shares in itertools.pairwise(np.linspace(0, 1, PIECES + 1)):
                near, far = (along[first] + share * (along[last] - along[first]) for share in shares)
                begin = np.clip(np.searchsorted(along, near, "right") - 1, first, last - 1)
                needed = KEPT_ROOM * least_between(rooms, begin, np.clip(np.searchsorted(along, far), begin + 1, last))
                starts, ends = (lines.starts + share * (lines.ends - lines.starts) for share in shares)
                is_kept &= clearances(self.walls, starts, ends, needed) >= needed
        return is_kept
