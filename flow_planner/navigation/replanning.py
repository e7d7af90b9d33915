"""Taking a new goal: one solve at a time, and the old goal stands until the new one is known to be possible."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from flow_planner.background.process import BackgroundSolve
from flow_planner.background.worker import COMPILING
from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.navigation.status import Notice, Refusal
from flow_planner.policy.policy_set import PolicySet
from flow_planner.progress import Milestones


class Replanner:
    """`solve` is the solve that the vehicle waits for, if any. What happens to each request is added to `notices`.

    It hands over the policy for the weight that is `wanted` as soon as it has that, and is then `filling` in the front.
    """

    def __init__(
        self, scenario: Scenario, notices: list[Notice], wanted: Callable[[Scenario], float], *, solved: bool
    ) -> None:
        self._scenario, self._notices, self._wanted, self._solved = scenario, notices, wanted, solved
        self.solve: BackgroundSolve | None = None
        self.filling: BackgroundSolve | None = None
        self.last_request = "none"
        self.refusal: Refusal | None = None
        self._judged: PolicySet | None = None
        self._warned: set[str] = set()
        self._milestones = Milestones(lambda line: notices.append(Notice(line)))
        if not solved:
            self._begin(scenario)

    @property
    def busy_with(self) -> BackgroundSolve | None:
        """The solve whose progress matters most."""
        return self.solve or self.filling

    def request(self, position: Any) -> None:
        """Begin solving for a goal, instead of any that is still being solved, or refuse it."""
        try:
            goal = Goal(position[: self._scenario.dims], self._scenario.goal.radius)
            scenario = dataclasses.replace(self._scenario, goal=goal, start=None)
        except InputError as error:
            return self.refuse(str(error), position)
        self._begin(scenario)
        self.last_request, self.refusal = f"accepted {checks.show(goal.position)}", None
        self._notices.append(Notice(f"Solving for the new goal {checks.show(goal.position)}"))

    def rebase(self, scenario: Scenario) -> None:
        """Solve later goals in another scenario, and no more in this one."""
        self.cancel()
        self._scenario = scenario

    def refuse(self, reason: str, position: Any = None) -> None:
        """Record why a goal was not taken."""
        is_placed = position is not None and (np.abs(position) <= checks.LARGEST).all()
        place = np.array(position[: self._scenario.dims], float) if is_placed else None
        self.last_request, self.refusal = f"refused: {reason}", Refusal(place, reason)
        self._notices.append(Notice(f"The new goal is refused, and the old one stands: {reason}", is_warning=True))

    def cancel(self) -> None:
        """Stop any solve."""
        for solve in filter(None, (self.solve, self.filling)):
            solve.cancel()
        self.solve = self.filling = None

    def collect(self, position: Array | None, time: float) -> PolicySet | None:
        """Return a new goal's policies if any have just become ready and can serve a vehicle at `position`.

        Raises FlowPlannerError if the scenario itself cannot be solved, since there is then nothing to fly.
        """
        if (busy := self.busy_with) is not None:
            once = " the solver, which happens once" * (busy.stage == COMPILING)
            self._milestones.reached(busy.stage.capitalize() + once, busy.fraction)
        if (solve := self.solve) is None:
            return None
        if not solve.done:
            early, is_new = solve.early, solve.early is not self._judged
            self._judged = early
            # If this one has no route, another of the front still may.
            if early is None or not is_new or (position is not None and not can_serve(early, position, time)):
                return None
            return self._hand_over(early, solve, filling=solve)
        self.solve, policies, is_first = None, solve.policies, solve.scenario is self._scenario
        if policies is None:
            if is_first:
                raise FlowPlannerError(f"cannot solve {self._scenario.name}: {solve.failure}")
            self.refuse(solve.failure, solve.scenario.goal.position)
        elif is_first or position is None or can_serve(policies, position, time):
            return self._hand_over(policies, solve, filling=None)
        else:
            self.refuse(f"there is no route to it from {checks.show(position)}", solve.scenario.goal.position)
        if not self._solved:
            self._begin(self._scenario)  # The refused goal had superseded the first solve.
        return None

    def collect_front(self) -> PolicySet | None:
        """Return the whole front for the goal in force, if that has just been filled in."""
        if (solve := self.filling) is None or not solve.done:
            return None
        self.filling = None
        if solve.policies is None:
            self._notices.append(Notice(f"There is only one policy, as the rest failed: {solve.failure}", True))
        self._warn(solve)
        return solve.policies

    def _begin(self, scenario: Scenario) -> None:
        if self.solve is not None:
            self.solve.cancel()
        self.solve = BackgroundSolve(scenario, first=self._wanted(scenario))
        self._milestones.restart()

    def _hand_over(self, policies: PolicySet, solve: BackgroundSolve, filling: BackgroundSolve | None) -> PolicySet:
        if self.filling is not None:
            self.filling.cancel()
        self.solve, self.filling, self._solved, self._judged, self._warned = None, filling, True, None, set()
        self._warn(solve)
        return policies

    def _warn(self, solve: BackgroundSolve) -> None:
        self._notices += [Notice(text, is_warning=True) for text in solve.warnings if text not in self._warned]
        self._warned.update(solve.warnings)


def can_serve(policies: PolicySet, position: Array, time: float) -> bool:
    """Return whether any of the policies has a route from a position."""
    # A vehicle that is aground or outside has no route to anywhere, which is not the goal's fault.
    if policies.scenario.clearance(position) <= 0:
        return True
    return any(math.isfinite(policy.predict(position, time, quiet=True).time) for policy in policies)
