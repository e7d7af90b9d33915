"""Taking a new goal: one solve at a time, and the old goal stands until the new one is known to be possible."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.rasters import Raster
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.status import Notice, Refusal
from flow_planner.onboard.navigation.stored_goals import StoredGoals
from flow_planner.policy.policy_set import PolicySet
from flow_planner.progress import Milestones
from flow_planner.solver.background.process import BackgroundSolve
from flow_planner.solver.background.worker import COMPILING

SAME_GOAL = 0.01  # Of its radius. A goal that is sent again may have been through a transform.
LONGEST_WAIT = 60.0  # Wall seconds between two tries at a goal that changing obstacles keep out of reach.


class Replanner:
    """`solve` is the solve that the vehicle waits for, if any. What happens to each request is added to `notices`.

    It hands over the policy for the weight that is `wanted` as soon as it has that, and is then `filling` in the front.
    Goals are solved in the `base` scenario. The `refusal` of one stands until the next order. `shortfall`
    says why the front in force is not whole. A goal that is among those `stored` is taken from there.
    """

    def __init__(
        self,
        scenario: Scenario,
        notices: list[Notice],
        wanted: Callable[[Scenario], float],
        *,
        solved: bool,
        stored: StoredGoals | None = None,
    ) -> None:
        self.base, self._notices, self._wanted = scenario, notices, wanted
        self._in_force, self._stored = scenario.goal if solved else None, stored
        self._asked: Goal | None = None  # What was sent for the goal in force, which may be a stored one nearby.
        self.solve: BackgroundSolve | None = None
        self.filling: BackgroundSolve | None = None
        self.last_request, self.shortfall = "none", ""
        self.refusal: Refusal | None = None
        self._in_vain: tuple[BackgroundSolve, str] | None = None
        self._tries, self._retry_at = 0, 0.0
        self._warned: set[str] = set()
        self._milestones = Milestones(lambda line: notices.append(Notice(line)))
        if not solved:
            self._begin(scenario)

    @property
    def busy_with(self) -> BackgroundSolve | None:
        """The solve whose progress matters most."""
        return self.solve or self.filling

    @property
    def ordered(self) -> Goal:
        """The goal that is being solved, or else the one in force."""
        return self.solve.scenario.goal if self.solve else self._in_force or self.base.goal

    def request(self, position: Any, seen: Raster | None = None, here: Array | None = None, time: float = 0.0) -> None:
        """Begin solving for a goal among the obstacles `seen`, instead of any that is still being solved, or refuse it.

        A repeat starts no solve, unless the last one died or its verdict may no longer hold for a vehicle `here`.
        """
        try:
            goal = Goal(position[: self.base.dims], self.base.goal.radius)
            if not (is_same_goal(goal, self.ordered) or self._is_in_force(goal)):
                self._check_not_in_vain(goal, seen, here, time)
                obstacles = *self.base.obstacles, *filter(None, [seen])
                look_up = partial(self._stored.near, self.base, goal.position) if self._stored else None
                self._begin(dataclasses.replace(self.base, goal=goal, obstacles=obstacles, start=None), look_up)
                doing = "Looking" if look_up else "Solving"
                self._notices.append(Notice(f"{doing} for the new goal {checks.show(goal.position)}"))
        except InputError as error:
            return self.refuse(str(error), position)
        if self.solve is not None and self._is_in_force(goal):
            self.solve.cancel()
            self.solve = None
        self.last_request, self.refusal = f"accepted {checks.show(goal.position)}", None

    def rebase(self, scenario: Scenario) -> None:
        """Solve later goals in another scenario, and no more in this one."""
        self.cancel()
        is_kept = is_same_goal(scenario.goal, self._in_force)
        self.base, self._in_force, self._in_vain, self.shortfall = scenario, scenario.goal, None, ""
        self._asked = self._asked if is_kept else None

    def refuse(self, reason: str, position: Any = None) -> None:
        """Record why a goal was not taken."""
        is_placed = position is not None and (np.abs(position) <= checks.LARGEST).all()
        refusal = Refusal.of(np.array(position[: self.base.dims], float) if is_placed else None, reason)
        if self.refusal is None or refusal.warning != self.refusal.warning:
            self.last_request, self.refusal = f"refused: {reason}", refusal
            self._notices.append(Notice(refusal.warning[0].upper() + refusal.warning[1:], is_warning=True))

    def cancel(self) -> None:
        """Stop any solve."""
        for solve in filter(None, (self.solve, self.filling)):
            solve.cancel()
        self.solve = self.filling = None

    def collect(self, position: Array | None, time: float) -> PolicySet | None:
        """Return a new goal's policies if any have just become ready and can serve a vehicle at `position`.

        Raises FlowPlannerError if the scenario itself cannot be solved, since there is then nothing to fly.
        """
        while self._stored and self._stored.remarks:
            self._notices.append(self._stored.remarks.popleft())
        if (busy := self.busy_with) is not None:
            once = " the solver, which happens once" * (busy.stage == COMPILING)
            self._milestones.reached(busy.stage.capitalize() + once, busy.fraction)
        if (solve := self.solve) is None:
            return None
        is_done, is_first = solve.done, solve.scenario is self.base
        policies = solve.policies if is_done and is_first else serving(solve, position, time)
        if policies is not None:
            self.solve, self._in_force, self._in_vain = None, policies.scenario.goal, None
            self._asked = solve.scenario.goal
            self.fill_in(solve, policies)
        elif is_done and solve.was_found:
            self._notices.append(Notice("The goal is solved, as its file has no route from here", is_warning=True))
            self._begin(solve.scenario)
        elif is_done:
            self.solve = None
            if is_first:
                raise FlowPlannerError(f"cannot solve {self.base.name}: {solve.failure}")
            reason = f"there is no route to it from {checks.show(position)}" if solve.policies else solve.failure
            is_again = self._in_vain is not None and is_same_goal(solve.scenario.goal, self._in_vain[0].scenario.goal)
            self._tries = self._tries + 1 if is_again else 0
            self._retry_at = monotonic() + min(self._tries**3, LONGEST_WAIT)
            self._in_vain = None if solve.has_died else (solve, reason)
            self.refuse(reason, solve.scenario.goal.position)
            if self._in_force is None:
                self._begin(self.base)  # The refused goal had superseded the first solve.
        return policies

    def fill_in(self, solve: BackgroundSolve, taken: PolicySet) -> None:
        """Note that policies have been `taken` from a solve. Unless they are its whole front, wait for that."""
        if self.filling is not None:
            self.filling.cancel()
        self.filling, self._warned, self.shortfall = None if taken is solve.policies else solve, set(), ""
        self._warn(solve)

    def collect_front(self) -> PolicySet | None:
        """Return the whole front for the goal in force, if that has just been filled in."""
        if (solve := self.filling) is None or not solve.done:
            return None
        self.filling = None
        if solve.policies is None:
            self.shortfall = f"there is only one policy, as the rest failed: {solve.failure}"
        self._warn(solve)
        return solve.policies

    def _is_in_force(self, goal: Goal) -> bool:
        return is_same_goal(goal, self._in_force) or is_same_goal(goal, self._asked)

    def _begin(self, scenario: Scenario, look_up: Callable[[], PolicySet | None] | None = None) -> None:
        if self.solve is not None:
            self.solve.cancel()
        self.solve = BackgroundSolve(scenario, first=self._wanted(scenario), look_up=look_up)
        self._milestones.restart()

    def _check_not_in_vain(self, goal: Goal, seen: Raster | None, here: Array | None, time: float) -> None:
        if self._in_vain is None:
            return
        solve, reason = self._in_vain
        seen_then = grid_added(solve.scenario, self.base)
        may_have_cleared = seen_then is not None and seen_then is not seen and monotonic() >= self._retry_at
        is_repeat = is_same_goal(goal, solve.scenario.goal) and not may_have_cleared
        if is_repeat and not (solve.policies and here is not None and can_serve(solve.policies, here, time)):
            raise InputError(reason)

    def _warn(self, solve: BackgroundSolve) -> None:
        self._notices += [Notice(text, is_warning=True) for text in solve.warnings if text not in self._warned]
        self._warned.update(solve.warnings)


def is_same_goal(goal: Goal, other: Goal | None) -> bool:
    """Return whether two goals are at the same place."""
    if other is None or len(goal.position) != len(other.position):
        return False
    return math.dist(goal.position, other.position) <= SAME_GOAL * goal.radius


def grid_added(scenario: Scenario, base: Scenario) -> Raster | None:
    """Return the grid of obstacles that a scenario has beyond its base's, if any."""
    added: Any = scenario.obstacles[len(base.obstacles) :]
    return added[0] if added else None


def serving(solve: BackgroundSolve, position: Array | None, time: float) -> PolicySet | None:
    """Return a solve's policies if they have a route from a position. Its early one is offered only once."""
    # If that has no route, another of the front still may.
    policies = solve.policies or solve.take_early()
    return policies if policies and (position is None or can_serve(policies, position, time)) else None


def can_serve(policies: PolicySet, position: Array, time: float) -> bool:
    """Return whether any of the policies has a route from a position."""
    # A vehicle that is aground or outside has no route to anywhere, which is not the goal's fault.
    if policies.scenario.clearance(position) <= 0:
        return True
    return any(math.isfinite(policy.predict(position, time, quiet=True).time) for policy in policies)
