"""The result of a solve, which is what a policy file holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.jit.vec import FIRST_LEVELS, packed
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import ENERGY, RISK, TIME, TRUSTED_RISK, inverse_harmonic
from flow_planner.numerics.scheme.weights import cruising_thrust

# Controls are whole numbers of a unit: this share of the cruising thrust, if 16 bits then reach full thrust.
# In an aperiodic problem there are far more of them, and the coarser unit halves the file.
CONTROL_UNIT, FORECAST_CONTROL_UNIT = 1 / 2048, 1 / 256
MAX_UNITS = 32_000
BYTES_A_NODE = 12


class Solution(NamedTuple):
    """One policy's value and control tables, in compact form.

    `values` pack the harmonic transform of the weighted cost, in units of `scales`, with the risk. `samples` are all
    four values at the problem's `sampled_nodes`; a file does not keep them.
    """

    alpha: float
    scales: tuple[float, float]
    values: Any
    controls: Any
    control_unit: float
    samples: Any = None

    @classmethod
    def blank(cls, problem: Problem, alpha: float, scales: tuple[float, float]) -> "Solution":
        """Return tables to be filled by `put`."""
        share = CONTROL_UNIT if problem.layout.times is None else FORECAST_CONTROL_UNIT
        unit = max(share * cruising_thrust(problem, alpha), problem.scenario.vehicle.max_thrust / MAX_UNITS)
        tables = np.empty(problem.node_count, np.uint32), np.empty((problem.node_count, 4), np.int16)
        return cls(alpha, scales, *tables, float(unit), np.empty((len(problem.sampled_nodes), 4), np.float32))

    @classmethod
    def of(cls, problem: Problem, alpha: float, scales: tuple[float, float], values: Any, controls: Any) -> "Solution":
        """Return the solution with these tables of four columns."""
        solution = cls.blank(problem, alpha, scales)
        solution.put(problem, 0, values, controls)
        return solution

    def has_route(self, sites: Any) -> bool:
        """Return whether any of the sites in a mask has a route, at any time."""
        return any((phase[sites] >> 8 < FIRST_LEVELS).any() for phase in self.values.reshape(-1, len(sites)))

    def put(self, problem: Problem, first: int, values: Any, controls: Any) -> None:
        """Fill the rows from `first` on."""
        rows, sampled = slice(first, first + len(values)), problem.sampled_nodes
        self.values[rows] = packed(values)
        self.controls[rows] = np.rint(controls * np.float32(1 / self.control_unit))
        among = np.flatnonzero((rows.start <= sampled) & (sampled < rows.stop))
        self.samples[among] = values[sampled[among] - first]


class Solved(NamedTuple):
    """A problem with its policies, from the fastest to the cheapest, and their `means` of time and energy."""

    problem: Problem
    solutions: Sequence[Solution]
    means: Array
    converged: bool
    file_version: int | None = None  # of the file that it was read from


def mean_costs(solutions: Sequence[Solution], references: Sequence[Solution]) -> Array:
    """Return each policy's time and energy, averaged over the nodes where all `references` have a low-risk route."""
    sure = np.logical_and.reduce([reference.samples[:, RISK] < TRUSTED_RISK for reference in references])
    sums = [
        inverse_harmonic(s.samples[sure][:, [TIME, ENERGY]].astype(float)).sum(axis=0) * s.scales for s in solutions
    ]
    return np.array(sums) / max(sure.sum(), 1)
