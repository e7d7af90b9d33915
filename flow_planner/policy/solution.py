"""What a solve leaves behind, and what a policy file holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.scheme.problem import Problem
from flow_planner.scheme.transforms import ENERGY, RISK, TIME, TRUSTED_RISK, inverse_harmonic


class Solution(NamedTuple):
    """One policy's tables. `values` are harmonic transforms of costs in units of `scales`, a time and an energy."""

    alpha: float
    scales: tuple[float, float]
    values: Any
    controls: Any


class Solved(NamedTuple):
    """A problem with its policies, from the fastest to the cheapest."""

    problem: Problem
    solutions: Sequence[Solution]
    method: str
    converged: bool


def mean_costs(solutions: Sequence[Solution], judges: Sequence[Solution]) -> Array:
    """Return each policy's time and energy, averaged over the nodes from which all `judges` have a sure route."""
    shared = np.logical_and.reduce([solution.values[:, RISK] < TRUSTED_RISK for solution in judges])
    rows = np.flatnonzero(shared)
    rows = rows[:: 1 + len(rows) // 5000]
    means = [
        inverse_harmonic(s.values[rows][:, [TIME, ENERGY]].astype(float)).sum(axis=0) * s.scales for s in solutions
    ]
    return np.array(means) / max(len(rows), 1)
