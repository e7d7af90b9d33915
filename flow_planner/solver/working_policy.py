"""One policy while it is being solved, and the operations that the algorithms are written in."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flow_planner.numerics.jit.compiler import bound
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.scheme.nodes import GOAL, OPEN, Tables
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.weights import objective_for, scales_for
from flow_planner.policy.solution import Solution
from flow_planner.solver import sweeps
from flow_planner.solver.evaluation import evaluate
from flow_planner.solver.exchange import CLIFF, SETTLED, classify_changes, copy_best_rows, transfer, update_best

MAX_PASSES = 200
SHARING_GAIN = 0.01
LOCAL_TOLERANCE = 50
PERIODS_BACK = 2
# A step that was chosen on a close guess at the values is chosen again if their gradient turns by this many radians.
GUESS_ANGLE = 0.1
# Value iteration has values of double precision. Numba 0.59 sometimes picks the wrong one of two such forms by itself.
_IMPROVE = {name: bound(sweeps.improve) for name in ("float32", "float64")}


class Improvements(NamedTuple):
    """The nodes at which other policies do better for a weight, and their table rows there, costed at that weight."""

    nodes: Any
    rows: Tables


NO_IMPROVEMENTS = Improvements(np.empty(0, int), Tables(*np.empty((4, 0, 4), np.float32)))


class WorkingPolicy:
    """A policy for the weight `alpha`, with its transformed cost, time and energy. It starts with no routes."""

    def __init__(self, problem: Problem, alpha: float, scales: tuple[float, float] | None = None) -> None:
        self.problem = problem
        self.alpha = alpha
        self.scales = scales or scales_for(problem, alpha)
        self.objective = objective_for(problem, alpha, self.scales)
        shape = (problem.node_count, 4)
        rates = np.zeros(shape if problem.world.rules.apply else (0, 4), np.float32)
        self.tables = Tables(
            np.ones(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.float32), rates
        )
        self.tables.values[problem.kinds == GOAL] = 0
        self.unsettled = problem.kinds == OPEN
        self._cliff = np.empty(0, int)
        self.converged = False

    @property
    def costs(self) -> Any:
        """The transformed weighted cost at each node."""
        return self.tables.values[: self.problem.node_count, COST]

    @cached_property
    def solution(self) -> Solution:
        """What a policy set keeps, once the policy is final."""
        return Solution.of(self.problem, self.alpha, self.scales, self.tables.values, self.tables.controls)

    @classmethod
    def initial(cls, problem: Problem, alpha: float, coarse: "WorkingPolicy | None") -> "WorkingPolicy":
        """Return an evaluated first policy: a coarser problem's, or a march from the goal where that has none."""
        member = cls(problem, alpha)
        if coarse is not None and coarse.problem.cells is problem.cells:
            member._initialise_backward(coarse)
        elif coarse is not None:
            ambiguous = np.zeros(len(member.costs), bool)
            transfer(coarse.problem.world.grid, coarse.tables, problem.nodes, member.tables, ambiguous)
            member.follow()
            ambiguous |= (member.tables.moves[:, 3] <= 0) | problem.near_goal
            member.march(np.flatnonzero(ambiguous & (member.costs < 1)))
        member.march(problem.frontier(member.costs))
        member.evaluate()
        return member

    @classmethod
    def from_neighbours(cls, problem: Problem, alpha: float, others: Sequence["WorkingPolicy"]) -> "WorkingPolicy":
        """Return a first policy that does at each node what the best of `others` for this weight does."""
        member = cls(problem, alpha)
        best, owners = member._best_costs(others, member.costs)
        for index, other in enumerate(others):
            copy_best_rows(other.tables, index, owners, best, np.empty(0, np.int64), member.tables)
        return member

    def sweep(self, nodes: Any, new_values: Any) -> None:
        """Give `nodes` their best controls for the current values, and write the resulting values to `new_values`."""
        self._sweep(nodes, self.tables.controls.copy(), new_values)

    def _sweep(self, nodes: Any, previous: Any, new_values: Any) -> None:
        """`previous` holds the controls from before the sweep, so that its order makes no difference."""
        problem = self.problem
        nodes = nodes.astype(np.int32)
        old, new = self.tables._replace(controls=previous), self.tables._replace(values=new_values)
        improve = _IMPROVE[new_values.dtype.name]
        share(len(nodes), lambda part: improve(problem.world, problem.nodes, self.objective, old, new, nodes[part]))

    def march(self, seeds: Any) -> None:
        """Reoptimise the controls at `seeds`, and propagate from there to every node whose cost falls much."""
        if len(seeds):
            seeds = seeds[np.argsort(self.costs[seeds], kind="stable")]
            queue = np.empty((len(self.costs), 2))
            world, nodes = self.problem.world, self.problem.nodes
            sweeps.march(world, nodes, self.objective, self.tables, seeds.astype(np.int32), queue)

    def follow(self) -> None:
        """Work out the steps of controls that were set from outside."""
        sweeps.follow(self.problem.world, self.problem.nodes, self.tables)

    def evaluate(self, passes: int = MAX_PASSES) -> None:
        """Compute the policy's cost, time and energy at every node."""
        problem = self.problem
        tolerance = problem.scenario.solver.tolerance
        evaluate(problem.world, problem.nodes, self.objective, self.tables, tolerance, passes)

    def improvements_from(self, others: Sequence["WorkingPolicy"]) -> Improvements:
        """Return where others do better at this weight by more than their values' own error."""
        return self.best_of(others, self.costs * np.float32(1 - SHARING_GAIN))

    def best_of(self, others: Sequence["WorkingPolicy"], ceiling: Any) -> Improvements:
        """Return where `others` cost less than `ceiling` at this weight, by the convex-combination identity."""
        best, owners = self._best_costs(others, ceiling)
        nodes = np.flatnonzero(owners >= 0)
        rows = Tables(*np.empty((4, len(nodes), 4), np.float32))
        for index, other in enumerate(others if len(nodes) else ()):
            copy_best_rows(other.tables, index, owners, best, nodes, rows)
        return Improvements(nodes, rows)

    def improve(self, improvements: Improvements) -> None:
        """Choose the best control at each unsettled node, and adopt the `improvements` from other policies."""
        unsettled = np.flatnonzero(self.unsettled)
        routed = self.costs[unsettled] < 1
        self.sweep(unsettled[routed], np.empty_like(self.tables.values))
        for table, rows in zip(self.tables, improvements.rows, strict=True):
            if len(table):
                table[improvements.nodes] = rows
        self.march(np.concatenate([improvements.nodes, self._cliff, unsettled[~routed]]))
        self._cliff = np.empty(0, int)

    def check_convergence(self, before: Any, angle: float | None = None) -> None:
        """Update `converged` and `unsettled` from the change in cost since `before`.

        A node is unsettled if its gradient has turned by `angle`; by default, by what would cost about the tolerance.
        """
        tolerance = self.problem.scenario.solver.tolerance
        states = np.empty(len(before), np.uint8)
        angle = angle or float(np.sqrt(tolerance))
        mean, greatest = classify_changes(self.problem.nodes, before, self.tables.values, angle, states)
        self.unsettled = (states != SETTLED) & (self.problem.kinds == OPEN)
        # A better way round would otherwise spread by one node an iteration.
        self._cliff = np.flatnonzero(states == CLIFF)
        self.converged = mean < tolerance and greatest < LOCAL_TOLERANCE * tolerance

    def _initialise_backward(self, steady: "WorkingPolicy") -> None:
        """Use a steady policy on the same sites as the terminal value, and sweep backward through the phases."""
        phases, values, controls = self.problem.layout.phases, *self.tables[:2]
        values.reshape(phases, -1, 4)[:], controls.reshape(phases, -1, 4)[:] = steady.tables[:2]
        sites = np.flatnonzero(self.problem.nodes.kinds == OPEN)
        new_values = np.empty_like(values)
        for _ in range(1 if self.problem.can_overcome_flow else PERIODS_BACK):
            previous = controls.copy()
            for first in range(len(values) - len(steady.costs), -1, -len(steady.costs)):
                self._sweep(first + sites, previous, new_values)
                values[first + sites] = new_values[first + sites]

    def _best_costs(self, others: Sequence["WorkingPolicy"], ceiling: Any) -> tuple[Any, Any]:
        """Return the least of `ceiling` and the others' costs at each node, and which of them has it, or -1."""
        best = ceiling.astype(np.float32)
        owners = np.full(len(ceiling), -1, np.int16)
        per_second, per_joule = self.objective.per_second[COST], self.objective.per_joule[COST]
        for index, other in enumerate(others):
            weights = per_second * other.scales[0], per_joule * other.scales[1]
            update_best(other.tables.values, *weights, index, best, owners)
        return best, owners
