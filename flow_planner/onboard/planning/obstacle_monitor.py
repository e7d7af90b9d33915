"""Obstacles that are seen on the way: when they call for a solve, and when to stop short of them."""

import math
from collections.abc import Callable

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.planning.grid_comparer import GridComparer
from flow_planner.onboard.planning.grid_comparison import GridComparison, may_shorten
from flow_planner.onboard.scales import Scales
from flow_planner.policy.policy import Policy, Route


class ObstacleMonitor:
    """Checks the route against the newest grid, as its `comparer` gives that.

    `must_hold` says that the route is blocked close ahead, and `detour_failure` why there is no way round.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.comparer = GridComparer(scenario, None)
        self.must_hold = False
        self._checked: tuple[GridComparison, Policy, Array, float] | None = None
        self.follow(scenario, None)

    def follow(self, scenario: Scenario, solved_round: Raster | None) -> None:
        """Note the scenario of the plan in force, and the grid that it was solved round."""
        self._scenario = scenario
        self._scales = Scales(scenario)
        self.comparer.follow(scenario, solved_round)
        self.forget_attempt()

    def forget_attempt(self) -> None:
        """Note that the last solve for a detour says nothing: it was canceled, or its verdict may no longer hold."""
        self.detour_failure = ""
        self._retry_at = math.inf
        self.comparer.restart(self.comparer.solved_round)

    def give_up(self, failure: Failure, clock: float) -> None:
        """Note that the last solve found no detour."""
        self.detour_failure = f"a new obstacle blocks the route: {failure.reason}"
        self._retry_at = clock + self._scales.lag if failure.code == "solver_died" else math.inf
        # With no way through, no opening that would take the hull may pass for flicker.
        self.comparer.restart(self.comparer.tried, self._scenario.vehicle.radius + self._scenario.solver.margin)

    def covers(self, position: Array) -> bool:
        """Return whether a position is in a blocked cell."""
        return self.comparer.latest is not None and self.comparer.latest.covers(position)

    def check_route(
        self, policy: Policy, route_of: Callable[[], Route], position: Array, clock: float, swing: float
    ) -> str:
        """Look along the route if there is reason to, and return what a detour should be solved for, if anything.

        The vehicle needs `swing` metres to turn back in.
        """
        if (comparison := self.comparer.current) is None or not self._is_due(policy, position, clock):
            return ""
        self._checked = comparison, policy, position, clock
        if (is_inside := self.covers(position)) or not (
            comparison.grid or len(comparison.freed) or self.detour_failure
        ):
            self.must_hold = is_inside
            return ""
        route = route_of()
        is_blocked = self._is_blocked(route, comparison, swing)
        if self.detour_failure and (not is_blocked or clock > self._retry_at):
            self.forget_attempt()
        elif is_blocked and not self.detour_failure:
            return "an obstacle on the route"
        elif may_shorten(comparison.freed, route, self._scenario.goal, has_failed=bool(self.detour_failure)):
            return "water that is now clear"
        return ""

    def attempt(self) -> Raster | None:
        """Return the obstacles to solve a detour round, and note that they have been tried."""
        self.comparer.tried = self.comparer.latest.raster if self.comparer.latest else None
        return self.comparer.tried

    def _is_due(self, policy: Policy, position: Array, clock: float) -> bool:
        if self._checked is None:
            return True
        comparison, followed, place, checked_at = self._checked
        has_moved_on = math.dist(place, position) > self._scales.tolerance or clock > checked_at + self._scales.lag
        return has_moved_on or comparison is not self.comparer.latest or followed is not policy

    def _is_blocked(self, route: Route, comparison: GridComparison, swing: float) -> bool:
        """Return whether the route enters the margin of a new obstacle. Decide too whether to stop short of it."""
        margin, scales = self._scenario.solver.margin, self._scales
        rooms = comparison.along(route.positions) - self._scenario.vehicle.radius
        lengths = np.linalg.norm(np.diff(route.positions, axis=0, prepend=route.positions[:1]), axis=1)
        reached_at, left_at = np.cumsum(lengths) - lengths, np.append(0.0, route.times[:-1])
        room_to_stop = 2 * scales.tolerance + swing + scales.lag * scales.top_speed
        is_close = (reached_at < room_to_stop) | (left_at < scales.lag)
        self.must_hold = bool(((rooms < margin / 2) & (is_close | self.must_hold)).any())
        return bool((rooms < margin).any())
