"""What a solve leaves behind, and what a policy file holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.scheme.problem import Problem
from flow_planner.scheme.transforms import ENERGY, RISK, TIME, TRUSTED_RISK, inverse_harmonic

# Controls and risks keep 11 of their 24 bits: a twentieth of a percent, which compresses far better.
DROPPED_BITS = 13


class Solution(NamedTuple):
    """One policy's tables. `values` are harmonic transforms of costs in units of `scales`, a time and an energy.

    Steering needs only the weighted cost and the risk. A file keeps no others, and they read back as zeros.
    """

    alpha: float
    scales: tuple[float, float]
    values: Any
    controls: Any


class Solved(NamedTuple):
    """A problem with its policies, from the fastest to the cheapest, and their `means` of time and energy."""

    problem: Problem
    solutions: Sequence[Solution]
    means: Array
    converged: bool
    file_version: int | None = None  # of the file that it was read from

    @classmethod
    def of(cls, problem: Problem, solutions: Sequence[Solution], converged: bool) -> "Solved":
        """Round the solutions in place to what a file holds, so that they steer the same once saved."""
        for solution in solutions:
            _round(solution.controls)
            _round(solution.values[:, RISK])
        return cls(problem, solutions, mean_costs(problem, solutions, solutions), converged)


def mean_costs(problem: Problem, solutions: Sequence[Solution], judges: Sequence[Solution]) -> Array:
    """Return each policy's time and energy, averaged over the water from which all `judges` have a sure route."""
    rows = problem.sampled_nodes
    rows = rows[np.logical_and.reduce([judge.values[rows, RISK] < TRUSTED_RISK for judge in judges])]
    means = [
        inverse_harmonic(s.values[rows][:, [TIME, ENERGY]].astype(float)).sum(axis=0) * s.scales for s in solutions
    ]
    return np.array(means) / max(len(rows), 1)


def _round(numbers: Any) -> None:
    bits = numbers.view(np.uint32)
    bits += np.uint32(1 << (DROPPED_BITS - 1))
    bits &= np.uint32(2**32 - (1 << DROPPED_BITS))
