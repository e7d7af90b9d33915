"""Obstacles that are seen on the way: when they call for a solve, and when to stop short of them."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.planning.grid_comparison import GridComparison, known_obstacles, may_shorten
from flow_planner.onboard.scales import Scales
from flow_planner.policy.policy import Policy, Route
from flow_planner.solver.background.worker import describe


class ObstacleMonitor:
    """Keeps the `comparison` of the newest grid with the plan, which a thread makes. `failure` says why it could not.

    `must_hold` says that the route is blocked close ahead, and `impasse` why there is no way round.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.comparison: GridComparison | None = None
        self.must_hold = False
        self.failure = ""
        self._thread = ThreadPoolExecutor(1, "obstacles")
        self._comparing: Future[GridComparison] | None = None
        self._grid: Raster | None = None
        self._is_pending = self._is_outdated = False
        self._checked: tuple[GridComparison, Policy, Array, float] | None = None
        self.follow(scenario, None)

    @property
    def is_busy(self) -> bool:
        """Whether a grid has yet to be compared."""
        return self._is_pending or self._comparing is not None

    @property
    def current_comparison(self) -> GridComparison | None:
        """The comparison, unless it is with an earlier plan."""
        return None if self._is_outdated else self.comparison

    def follow(self, scenario: Scenario, solved_round: Raster | None) -> None:
        """Note the scenario of the plan in force, and the grid that it was solved round."""
        self._scenario, self._scales = scenario, Scales(scenario)
        self._known = cache(partial(known_obstacles, scenario, solved_round))  # The thread copies them.
        self._in_plan = solved_round
        self.forget_attempt()

    def forget_attempt(self) -> None:
        """Note that the last solve for a detour says nothing: it was canceled, or its verdict may no longer hold."""
        self.impasse, self._tried, self._retry_at = "", self._in_plan, math.inf
        self._compare_again()

    def give_up(self, failure: Failure, clock: float) -> None:
        """Note that the last solve found no detour."""
        self.impasse = f"a new obstacle blocks the route: {failure.reason}"
        self._retry_at = clock + self._scales.lag if failure.code == "solver_died" else math.inf
        self._compare_again()

    def compare(self, grid: Raster | None) -> None:
        """Keep the thread busy with the newest grid."""
        if self._comparing is not None and self._comparing.done():
            done, self._comparing = self._comparing, None
            self.failure = describe(error) if (error := done.exception()) else ""
            if not self.failure:
                self.comparison, self._is_outdated = done.result(), False
        self._is_pending, self._grid = self._is_pending or grid is not self._grid, grid
        if self._is_pending and self._comparing is None:
            known, tried, scenario, self._is_pending = self._known, self._tried, self._scenario, False
            # With no way through, no opening that would take the hull may pass for flicker.
            fringe = scenario.vehicle.radius + scenario.solver.margin if self.impasse else math.inf
            self._comparing = self._thread.submit(lambda: GridComparison(grid, known(), tried, fringe))

    def covers(self, position: Array) -> bool:
        """Return whether a position is in a blocked cell."""
        return self.comparison is not None and self.comparison.covers(position)

    def check_route(
        self, policy: Policy, route_of: Callable[[], Route], position: Array, clock: float, swing: float
    ) -> str:
        """Look along the route if there is reason to, and return what a detour should be solved for, if anything.

        The vehicle needs `swing` metres to turn back in.
        """
        if (comparison := self.current_comparison) is None or not self._is_due(policy, position, clock):
            return ""
        self._checked = comparison, policy, position, clock
        if (is_inside := self.covers(position)) or not (comparison.grid or len(comparison.freed) or self.impasse):
            self.must_hold = is_inside
            return ""
        route = route_of()
        is_blocked = self._is_blocked(route, comparison, swing)
        if self.impasse and (not is_blocked or clock > self._retry_at):
            self.forget_attempt()
        elif is_blocked and not self.impasse:
            return "an obstacle on the route"
        elif may_shorten(comparison.freed, route, self._scenario.goal, has_failed=bool(self.impasse)):
            return "water that is now clear"
        return ""

    def attempt(self) -> Raster | None:
        """Return the obstacles to solve a detour round, and note that they have been tried."""
        self._tried = self.comparison.raster if self.comparison else None
        return self._tried

    def _is_due(self, policy: Policy, position: Array, clock: float) -> bool:
        if self._checked is None:
            return True
        comparison, followed, place, checked_at = self._checked
        has_moved_on = math.dist(place, position) > self._scales.tolerance or clock > checked_at + self._scales.lag
        return has_moved_on or comparison is not self.comparison or followed is not policy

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

    def _compare_again(self) -> None:
        """Until then the old comparison stands, and with it any hold."""
        self._comparing = None
        self._is_pending = self._is_outdated = bool(self._grid or self._tried or self.comparison)
