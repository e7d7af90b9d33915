"""Obstacles that are seen on the way: when they matter, solving for them, and when to stop short."""

import dataclasses
import math
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.headway import Circling
from flow_planner.onboard.navigation.replanning import grid_added, serving
from flow_planner.onboard.navigation.selection import Selection
from flow_planner.onboard.navigation.sighting import Sighting, uprights
from flow_planner.onboard.navigation.status import Notice
from flow_planner.onboard.scales import Scales
from flow_planner.policy.policy import Policy, Route
from flow_planner.policy.policy_set import PolicySet
from flow_planner.solver.background.process import BackgroundSolve
from flow_planner.solver.background.worker import describe


class Lookout:
    """Keeps the newest `grid`, and its `sighting` once a thread has made that.

    A solve begins only if the grid blocks the route, or frees water that could shorten it. No newer grid cancels one.
    `must_hold` says that the way is blocked close ahead, `impasse` why there is no way round, and `contact` what the
    grid has blocked that must be clear.
    """

    def __init__(self, notices: list[Notice], swing: float) -> None:
        self._notices, self._swing, self._thread = notices, swing, ThreadPoolExecutor(1, "lookout")
        self.grid: Raster | None = None
        self.sighting: Sighting | None = None
        self.solve: BackgroundSolve | None = None
        self.must_hold, self.impasse, self.contact, self.refusal = False, "", "", ""
        self.circling = Circling()
        self._retry_at = math.inf  # After a solver's death.
        self._preparing: Future[Sighting] | None = None
        self._is_current = True  # The newest grid has been handed to the thread.
        self._is_outdated = False  # The sighting was set against other policies, or another attempt.
        self._scenario: Scenario | None = None
        self._in_force: Raster | None = None
        self._tried: Raster | None = None
        self._looked: tuple[Sighting, Policy, Array, float] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether a grid has yet to be sighted, or a solve to end."""
        return not self._is_current or self._preparing is not None or self.solve is not None

    def report(self, grid: Raster | None) -> None:
        """Take a grid in place of the last."""
        self.refusal = ""
        if not _is_same(grid, self.grid):
            self.grid, self._is_current = grid, False

    def refuse(self, reason: str) -> None:
        """Record why a grid could not be used."""
        self.refusal = f"the newest obstacles are not known, as their grid is refused: {reason}"

    def follow(self, scenario: Scenario, base: Scenario) -> None:
        """Note the scenario of the policies in force: the `base`, and perhaps one grid."""
        self.cancel()
        self._scenario, self._base, self._scales = scenario, base, Scales(scenario)
        self._in_force = self._tried = grid_added(scenario, base)
        self._known = cache(partial(uprights, scenario))  # Copied by the thread, for the first grid.
        self.impasse = ""
        if self.grid or self._in_force or self.sighting:
            self._sight_again()

    def cancel(self) -> None:
        """Stop any solve."""
        if self.solve is not None:
            self.solve.cancel()
            self.solve, self._tried = None, self._in_force
            self._sight_again()

    def sight(self) -> bool:
        """Keep the thread busy with the newest grid, and return whether there is a new `sighting`."""
        is_new = False
        if self._preparing is not None and self._preparing.done():
            prepared, self._preparing = self._preparing, None
            if (error := prepared.exception()) is not None:
                self.refuse(describe(error))
            else:
                self.sighting, self._is_outdated, is_new = prepared.result(), False, True
        if self._preparing is None and not self._is_current and (scenario := self._scenario) is not None:
            grid, known, tried, self._is_current = self.grid, self._known, self._tried, True
            # With no way through, no opening that would take the hull may pass for flicker.
            fringe = scenario.vehicle.radius + scenario.solver.margin if self.impasse else math.inf
            self._preparing = self._thread.submit(lambda: Sighting(grid, known(), tried, fringe))
        return is_new

    def sound(self, position: Array, goal: Array | None) -> None:
        """Check the grid against the hull and, once the vehicle is there, the `goal`."""
        self.contact, sighting = "", self.sighting
        if sighting is not None and sighting.covers(position):
            self.contact = "the vehicle is inside a new obstacle"
        elif sighting is not None and goal is not None and sighting.covers(goal):
            self.contact = "a new obstacle covers the goal"

    def review(self, choice: Selection, position: Array, time: float, clock: float) -> None:
        """Look along the route, if there is reason to, and begin any solve that it calls for."""
        sighting, policy = self.sighting, choice.policy
        if sighting is None or policy is None or self._is_outdated or not self._is_due(policy, position, clock):
            return
        self._looked = sighting, policy, position, clock
        if self.contact or not (sighting.grid or len(sighting.freed) or self.impasse):
            self.must_hold = bool(self.contact)
            return
        route = choice.way_ahead(position, time)
        is_blocked = self._judge_way(route, sighting)
        if self.impasse and (not is_blocked or clock > self._retry_at):
            self.impasse, self._tried, self._retry_at = "", self._in_force, math.inf
            self._sight_again()
        elif self.solve is None and ((is_blocked and not self.impasse) or self._is_opened(route, sighting)):
            self.circling.note_solve(position, clock, self._scales)
            cause = "an obstacle on the route" if is_blocked else "water that is now clear"
            self._begin(sighting.raster, choice, cause)

    def collect(self, position: Array, time: float, clock: float) -> tuple[PolicySet, BackgroundSolve] | None:
        """Return policies that have just become ready and can serve, and their solve, which may still be filling in."""
        if (solve := self.solve) is None:
            return None
        is_done = solve.done
        if (policies := serving(solve, position, time)) is not None:
            self.solve = None
            return policies, solve
        if is_done:
            self.solve, self._retry_at = None, clock + self._scales.lag if solve.has_died else math.inf
            self._give_up(f"there is no way round it from {checks.show(position)}" if solve.policies else solve.failure)
        return None

    def _is_due(self, policy: Policy, position: Array, clock: float) -> bool:
        if self._looked is None:
            return True
        sighting, followed, place, looked_at = self._looked
        has_moved_on = math.dist(place, position) > self._scales.tolerance or clock > looked_at + self._scales.lag
        return has_moved_on or sighting is not self.sighting or followed is not policy

    def _judge_way(self, route: Route, sighting: Sighting) -> bool:
        """Return whether the route enters the margin of a new obstacle. Decide too whether to stop short of it."""
        assert self._scenario is not None
        margin, scales = self._scenario.solver.margin, self._scales
        path = np.concatenate([route.positions[:1], route.positions])
        rooms = sighting.distances(path[:-1], path[1:]) - self._scenario.vehicle.radius
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        reached_at, left_at = np.cumsum(lengths) - lengths, np.append(0.0, route.times[:-1])
        room_to_stop = 2 * scales.tolerance + self._swing + scales.lag * scales.top_speed
        is_close = (reached_at < room_to_stop) | (left_at < scales.lag)
        self.must_hold = bool(((rooms < margin / 2) & (is_close | self.must_hold)).any())
        return bool((rooms < margin).any())

    def _is_opened(self, route: Route, sighting: Sighting) -> bool:
        """Return whether a way through some freed place could be shorter than the route."""
        assert self._scenario is not None
        if self.impasse or not route.arrived:
            return len(sighting.freed) > 0
        ends = route.positions[0, :2], self._scenario.goal.position[:2]
        detours = sum(np.linalg.norm(sighting.freed - end, axis=1) for end in ends)
        length = np.linalg.norm(np.diff(route.positions, axis=0), axis=1).sum()
        return bool(np.any(detours < length + self._scenario.goal.radius))

    def _begin(self, raster: Raster | None, choice: Selection, cause: str) -> None:
        assert self._scenario is not None
        self._tried, obstacles = raster, (*self._base.obstacles, *filter(None, [raster]))
        try:
            scenario = dataclasses.replace(self._scenario, obstacles=obstacles, start=None)
        except InputError as error:
            return self._give_up(str(error))
        self.solve = BackgroundSolve(scenario, first=choice.tradeoff.likely_weight(scenario), cached=False)
        self._notices.append(Notice(f"Solving for {cause}"))

    def _give_up(self, reason: str) -> None:
        self.impasse = f"a new obstacle blocks the route: {reason}"
        self._sight_again()

    def _sight_again(self) -> None:
        self._preparing, self._is_current, self._is_outdated = None, False, True


def _is_same(one: Raster | None, other: Raster | None) -> bool:
    if one is None or other is None:
        return one is other
    return all(np.array_equal(getattr(one, key), getattr(other, key)) for key in ("origin", "cell", "yaw", "blocked"))
