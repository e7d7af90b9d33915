"""Taking a new goal: one solve at a time, and the old goal stands until the new one is known to be possible."""

import dataclasses
import math
from typing import Any

from flow_planner.background.process import BackgroundSolve
from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.navigation.status import Notice
from flow_planner.policy.policy_set import PolicySet


class Replanner:
    """`solve` is the solve under way, if any. What happens to each request is added to `notices`."""

    def __init__(self, scenario: Scenario, notices: list[Notice], *, solved: bool) -> None:
        self._scenario, self._notices, self._solved = scenario, notices, solved
        self.solve = None if solved else BackgroundSolve(scenario)
        self.last_request = "none"

    def request(self, position: Any) -> None:
        """Begin solving for a goal, instead of any that is still being solved, or refuse it."""
        try:
            goal = Goal(position[: self._scenario.dims], self._scenario.goal.radius)
            scenario = dataclasses.replace(self._scenario, goal=goal, start=None)
        except InputError as error:
            return self.refuse(str(error))
        self.cancel()
        self.solve = BackgroundSolve(scenario)
        self.last_request = f"accepted {checks.show(goal.position)}"
        self._notices.append(Notice(f"Solving for the new goal {checks.show(goal.position)}"))

    def rebase(self, scenario: Scenario) -> None:
        """Solve later goals in another scenario."""
        self._scenario = scenario

    def refuse(self, reason: str) -> None:
        """Record why a goal was not taken."""
        self.last_request = f"refused: {reason}"
        self._notices.append(Notice(f"The new goal is refused, and the old one stands: {reason}", is_warning=True))

    def cancel(self) -> None:
        """Stop any solve."""
        if self.solve is not None:
            self.solve.cancel()
            self.solve = None

    def collect(self, position: Array | None, time: float) -> PolicySet | None:
        """Return new policies if they have just become ready and can serve a vehicle at `position`.

        Raises FlowPlannerError if the scenario itself cannot be solved, since there is then nothing to fly.
        """
        if self.solve is None or not self.solve.done:
            return None
        finished, self.solve = self.solve, None
        policies, is_first = finished.policies, finished.scenario is self._scenario
        if policies is None:
            if is_first:
                raise FlowPlannerError(f"cannot solve {self._scenario.name}: {finished.failure}")
            self.refuse(finished.failure)
        elif is_first or position is None or can_serve(policies, position, time):
            self._solved = True
            self._notices += [Notice(text, is_warning=True) for text in finished.warnings]
            return policies
        else:
            self.refuse(f"there is no route to it from {checks.show(position)}")
        if not self._solved:
            self.solve = BackgroundSolve(self._scenario)  # The refused goal had superseded the first solve.
        return None


def can_serve(policies: PolicySet, position: Array, time: float) -> bool:
    """Return whether any of the policies has a route from a position."""
    # A vehicle that is aground or outside has no route to anywhere, which is not the goal's fault.
    if policies.scenario.clearance(position) <= 0:
        return True
    return any(math.isfinite(policy.predict(position, time, quiet=True).time) for policy in policies)
