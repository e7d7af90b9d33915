"""The result of a solve, which is what a policy file holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.legs import Destination
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.jit.vec import FIRST_LEVELS, packed
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST, ENERGY, RISK, TIME, TRUSTED_RISK, inverse_harmonic
from flow_planner.numerics.scheme.weights import cruising_thrust, objective_for

# Controls are whole numbers of a unit: this share of the cruising thrust, if 16 bits then reach full thrust.
# In an aperiodic problem there are far more of them, and the coarser unit halves the file.
CONTROL_UNIT, FORECAST_CONTROL_UNIT = 1 / 2048, 1 / 128
MAX_UNITS = 32_000
# In an aperiodic problem, a cost is rounded to about this share of the least that crossing its cell can cost.
COST_UNIT, MAX_SPARE_BITS = 1 / 8, 12
BYTES_A_NODE = 12


class Solution(NamedTuple):
    """One policy's value and control tables, in compact form.

    `values` pack the harmonic transform of the weighted cost, in units of `scales`, with the risk. At each site, the
    cost's lowest `spare_bits` are zero. `samples` are all four values at the problem's `sampled_nodes`; a file does
    not keep them.
    """

    alpha: float
    scales: tuple[float, float]
    values: Any
    controls: Any
    control_unit: float
    spare_bits: Any
    samples: Any = None

    @classmethod
    def blank(cls, problem: Problem, alpha: float, scales: tuple[float, float]) -> "Solution":
        """Return tables to be filled by `put`."""
        share = CONTROL_UNIT if problem.layout.times is None else FORECAST_CONTROL_UNIT
        unit = max(share * cruising_thrust(problem, alpha), problem.scenario.vehicle.max_thrust / MAX_UNITS)
        tables = np.empty(problem.node_count, np.uint32), np.empty((problem.node_count, 4), np.int16)
        samples = np.empty((len(problem.sampled_nodes), 4), np.float32)
        return cls(alpha, scales, *tables, float(unit), _spare_bits(problem, alpha, scales), samples)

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
        """Fill whole phases, from the row `first` on."""
        rows = slice(first, first + len(values))
        sampled = problem.sampled_nodes
        self.values[rows] = packed(values, np.tile(self.spare_bits, len(values) // len(self.spare_bits)))
        self.controls[rows] = np.rint(controls * np.float32(1 / self.control_unit))
        among = np.flatnonzero((rows.start <= sampled) & (sampled < rows.stop))
        self.samples[among] = values[sampled[among] - first]


def _spare_bits(problem: Problem, alpha: float, scales: tuple[float, float]) -> Any:
    """Return how many of the cost's bits say nothing of its gradient, at each site. Large cells need fewer."""
    # While a vehicle waits for water to open, the gradient is so slight that rounding would steer it.
    if problem.layout.times is None or problem.scenario.schedule:
        return np.zeros(len(problem.points), np.uint8)
    objective = objective_for(problem, alpha, scales)
    idling = objective.per_second[COST] + problem.scenario.power_curve.least * objective.per_joule[COST]
    crossing = idling * problem.cells.site_sizes[:, :3].min(axis=1) / problem.fastest
    return np.log2(np.clip(COST_UNIT * crossing * FIRST_LEVELS, 1, 2**MAX_SPARE_BITS)).astype(np.uint8)


class Solved(NamedTuple):
    """A problem with its policies, from the fastest to the cheapest, and their `means` of time and energy.

    With a `mission`, the problem and the policies are those of its last leg, and the means are of the whole.
    `home` has the policies that lead home, if the scenario has one.
    """

    problem: Problem
    solutions: Sequence[Solution]
    means: Array
    converged: bool
    file_version: int | None = None  # of the file that it was read from
    mission: "SolvedMission | None" = None
    home: "Solved | None" = None

    @property
    def scenario(self) -> Scenario:
        """All that was solved."""
        return self.mission.scenario if self.mission else self.problem.scenario

    @classmethod
    def of_mission(cls, mission: "SolvedMission", means: Array, file_version: int | None = None) -> "Solved":
        """Return the solution of a whole mission."""
        last = mission.legs[-1]
        converged = all(leg.converged for leg in mission.legs)
        return cls(last.problem, last.solutions, means, converged, file_version, mission)


class SolvedMission(NamedTuple):
    """A leg to each destination, in the order of visiting. All have the same weights."""

    scenario: Scenario
    destinations: Sequence[Destination]
    legs: Sequence[Solved]


def mean_costs(solutions: Sequence[Solution], references: Sequence[Solution]) -> Array:
    """Return each policy's time and energy, averaged over the nodes where all `references` have a low-risk route."""
    sure = np.logical_and.reduce([reference.samples[:, RISK] < TRUSTED_RISK for reference in references])
    sums = [
        inverse_harmonic(s.samples[sure][:, [TIME, ENERGY]].astype(float)).sum(axis=0) * s.scales for s in solutions
    ]
    return np.array(sums) / max(sure.sum(), 1)
