"""Value iteration: the scheme's equation applied to every node at once, over and over, with no acceleration."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flow_planner.numerics.scheme.nodes import OPEN
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST, RISK, harmonic, inverse_harmonic, inverse_kruzkov
from flow_planner.solver.work import Work
from flow_planner.solver.working_policy import WorkingPolicy

MAX_ITERATIONS = 5000


def value_iteration(problem: Problem, alphas: Sequence[float], work: Work) -> list[WorkingPolicy]:
    """Return a policy for each weight, each solved on its own."""
    settings = problem.scenario.solver
    is_kruzkov = settings.transform == "kruzkov"
    inverse = inverse_kruzkov if is_kruzkov else inverse_harmonic
    members = [WorkingPolicy(problem, alpha) for alpha in alphas]
    for member in members:
        # Double precision is what decides where the Kruzkov transform breaks down.
        member.tables = member.tables._replace(values=member.tables.values.astype(float))
        member.objective = member.objective._replace(is_kruzkov=is_kruzkov)

    def iterate(member: WorkingPolicy) -> None:
        values = member.tables.values
        new_values = values.copy()
        routed = (member.costs < 1) & (problem.kinds == OPEN)
        member.sweep(np.concatenate([np.flatnonzero(routed), problem.frontier(member.costs)]), new_values)
        member.converged = _change(inverse, values, new_values) < settings.tolerance / 10
        values[:] = new_values

    for iteration in range(settings.max_iterations or MAX_ITERATIONS):
        if not (unconverged := [member for member in members if not member.converged]):
            break
        work.reached(np.mean([(member.costs < 1).mean() for member in members]) * 0.9, f"iteration {iteration + 1}")
        work.map(iterate, unconverged)

    for member in members:
        values = member.tables.values
        values[:, :RISK] = harmonic(inverse(values[:, :RISK]))
        member.tables = member.tables._replace(values=values.astype(np.float32))
    return members


def _change(inverse: Any, before: Any, after: Any) -> float:
    """Return the greatest relative change in cost among the nodes whose route is more likely than not."""
    counted = (after[:, RISK] < 0.5) & (after[:, COST] > 0) & (after[:, COST] < 1)
    spreading = (after[:, RISK] < before[:, RISK] - 1e-3).any()
    old, new = inverse(before[counted, COST]), inverse(after[counted, COST])
    return np.inf if spreading else float(np.abs(old / new - 1).max(initial=0))
