"""Checking the way home and the later legs against the newest grid of obstacles."""

import math
from collections.abc import Iterator

from flow_planner.model.checks import Array
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.obstacle_grid import ObstacleGrid
from flow_planner.onboard.planning.grid_comparer import GridComparer
from flow_planner.onboard.planning.grid_comparison import GridComparison, may_shorten
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.scales import Scales
from flow_planner.policy.incremental import Incremental, resume
from flow_planner.policy.policy import Policy, problem_of
from flow_planner.policy.voyage import Start


class RoutesAheadMonitor:
    """Has the plans ahead solved round the newest obstacles, when those block one of their routes or may shorten it."""

    def __init__(self, planner: Replanner, selection: Selection, scales: Scales, clock: OnboardClock) -> None:
        self._planner = planner
        self._selection = selection
        self._scales = scales
        self._clock = clock
        self._own_comparer: GridComparer | None = None
        self._followed = planner.world, planner.ahead.obstacles
        self._check: Incremental[bool] | None = None
        self._check_at = -math.inf

    def review(self, grid: ObstacleGrid, position: Array) -> None:
        """Check the next route, if one is due."""
        ahead = self._planner.ahead
        if (solved_for := (self._planner.world, ahead.obstacles)) != self._followed:
            self._followed = solved_for
            self._check = self._own_comparer = None
        if ahead.is_solving or not (ahead.home or self._selection.prediction):
            return
        comparison = self._comparison(grid)
        if self._check is None and comparison and comparison.has_changes and self._clock.elapsed >= self._check_at:
            # What a rolling grid has left behind is still there, and may well lie on the way home.
            self._check = self._checking(comparison, grid.in_view(comparison.freed), position)
            self._check_at = self._clock.elapsed + self._scales.lag
        if self._check is not None and resume(self._check):
            self._check = None

    def _comparison(self, grid: ObstacleGrid) -> GridComparison | None:
        """While the plan in force goes round the same obstacles, its comparison serves here too."""
        world, obstacles = self._followed
        if (shared := self._planner.obstacles.comparer).is_against(obstacles):
            self._own_comparer = None
            return shared.current
        self._own_comparer = self._own_comparer or GridComparer(world, obstacles)
        self._own_comparer.update(grid.raster)
        return self._own_comparer.current

    def _checking(self, comparison: GridComparison, freed: Array, position: Array) -> Incremental[bool]:
        world, ahead = self._planner.world, self._planner.ahead
        has_failed = bool(ahead.home_solve.failure or ahead.mission_solve.failure)
        for policy, start in list(self._departures(position)):
            route = policy.route(start.position, start.time, quiet=True)
            is_blocked = comparison.along(route.positions).min() < world.vehicle.radius + world.solver.margin
            if is_blocked or may_shorten(freed, route, problem_of(policy).scenario.goal, has_failed=has_failed):
                ahead.obstacles = comparison.raster
                break
            yield
        return True

    def _departures(self, position: Array) -> Iterator[tuple[Policy, Start]]:
        prediction, home = self._selection.prediction, self._planner.ahead.home
        if home is not None:
            yield home.policies[-1], Start(position, self._clock.present(home.policies.scenario))
        if prediction is not None:
            yield from ((leg.policy, leg.start) for leg in prediction.later_legs)
