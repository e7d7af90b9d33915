"""The exact policy for a deadline that no weight suits, solved beside the voyage."""

import dataclasses

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.policy.policy import Forecast, Policy, begin_at
from flow_planner.policy.policy_set import PolicySet
from flow_planner.solver.background.process import BackgroundSolve

# It is solved unless the members prove that it would save less than this share of the energy.
WORTH = 0.1
# It aims to arrive with this share of the time to spare.
RESERVE = 0.015


def is_in_a_gap(policies: PolicySet, costs: Array, best: Forecast, deadline: float) -> bool:
    """Return whether much less energy than the `best` of the members, whose forecasts are `costs`, may be enough.

    No route beats a member at its own weight, so each draws a line that the whole front lies above.
    """
    alphas = np.array(policies.alphas)
    judges = (alphas < 1) & np.isfinite(costs[:, 0])
    floors = costs[judges, 1] + alphas[judges] / (1 - alphas[judges]) * (costs[judges, 0] - deadline)
    return bool(best.time <= deadline and floors.max(initial=0) < (1 - WORTH) * best.energy)


class OnTime:
    """Solves for arriving within `seconds` of `time`. Once it has been collected, there is a `policy`."""

    def __init__(self, scenario: Scenario, time: float, seconds: float) -> None:
        self.policy: Policy | None = None
        # A flow that is steady, or repeats, is solved only from now, or from this cycle.
        self._zero = 0.0 if scenario.runs_on else time - (time % scenario.period if scenario.period else 0.0)
        by = min(time - self._zero + seconds * (1 - RESERVE), scenario.due or np.inf)
        solver = dataclasses.replace(scenario.solver, method="cpi", transform="harmonic", alphas=(0.0,), phases=None)
        timed = dataclasses.replace(scenario, goal=dataclasses.replace(scenario.goal, by=by), solver=solver)
        self.solve: BackgroundSolve | None = BackgroundSolve(timed, cached=False)

    def cancel(self) -> None:
        """Stop solving."""
        if self.solve is not None:
            self.solve.cancel()

    def collect(self, member: Policy) -> Policy | None:
        """Return the policy if it has just become ready. It takes the place of `member` on the front."""
        if self.solve is None or not self.solve.done:
            return None
        policies, self.solve = self.solve.policies, None
        if policies is not None:
            self.policy = policies[0]
            self.policy.index = member.index
            begin_at(self.policy, self._zero)
        return self.policy
