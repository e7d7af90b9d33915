"""One policy while it is being solved, and the operations that the algorithms are written in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.policy.solution import Solution
from flow_planner.scheme.nodes import GOAL, OPEN, Tables
from flow_planner.scheme.problem import Problem
from flow_planner.scheme.transforms import COST, RISK
from flow_planner.scheme.weights import objective_for, scales_for
from flow_planner.solver.evaluation import evaluate
from flow_planner.solver.exchange import challenge, review, transfer
from flow_planner.solver.sweeps import FOLLOW, GAIN, IMPROVE, SEARCH, sweep

MAX_PASSES = 200
SHARING_GAIN = 0.01
LOCAL_TOLERANCE = 50
NO_QUEUE = np.empty((0, 2))


class Offer(NamedTuple):
    """Nodes at which other policies do better for a weight, with their values and controls."""

    nodes: Any
    costs: Any
    risks: Any
    controls: Any


class Member:
    """A policy for the weight `alpha`, with its transformed cost, time and energy. It starts with no routes."""

    def __init__(self, problem: Problem, alpha: float, scales: tuple[float, float] | None = None) -> None:
        self.problem, self.alpha = problem, alpha
        self.scales = scales or scales_for(problem, alpha)
        self.objective = objective_for(problem, alpha, self.scales)
        shape = (problem.layout.node_count, 4)
        self.tables = Tables(np.ones(shape, np.float32), np.zeros(shape, np.float32), np.zeros(shape, np.float32))
        self.tables.values[problem.kinds == GOAL] = 0
        self.unsettled = problem.kinds == OPEN
        self._cliff = np.empty(0, int)
        self.converged = False

    @property
    def costs(self) -> Any:
        """The transformed weighted cost at each node."""
        return self.tables.values[:, COST]

    @property
    def solution(self) -> Solution:
        """What a policy set keeps."""
        return Solution(self.alpha, self.scales, self.tables.values, self.tables.controls)

    def sweep(self, nodes: Any, earned: Any, task: int = SEARCH, *, march: bool = False) -> None:
        """Run `scheme.sweeps.sweep` on this policy."""
        world, queue = self.problem.world, np.empty((len(earned), 2)) if march else NO_QUEUE
        sweep(world, self.problem.nodes, self.objective, self.tables, nodes.astype(np.int32), earned, queue, task)

    def march(self, seeds: Any) -> None:
        """Search afresh at `seeds`, and spread from there to every node that stands to gain much."""
        self.sweep(seeds[np.argsort(self.costs[seeds], kind="stable")], self.tables.values, march=True)

    def follow(self) -> None:
        """Work out the steps of controls that were set from outside."""
        self.sweep(np.arange(len(self.costs)), self.tables.values, FOLLOW)

    def evaluate(self, passes: int = MAX_PASSES) -> None:
        """Compute the policy's cost, time and energy at every node."""
        tolerance = self.problem.scenario.solver.tolerance
        evaluate(self.problem.world, self.problem.nodes, self.objective, self.tables, tolerance, passes)

    @classmethod
    def begun(cls, problem: Problem, alpha: float, coarse: "Member | None") -> "Member":
        """Return an evaluated first policy: a coarser grid's, or a march from the goal wherever that has none."""
        member = cls(problem, alpha)
        if coarse is not None:
            doubtful = np.zeros(len(member.costs), bool)
            transfer(coarse.problem.world.grid, coarse.tables, problem.nodes, member.tables, doubtful)
            member.follow()
            doubtful |= (member.tables.moves[:, 3] <= 0) | problem.near_goal
            member.march(np.flatnonzero(doubtful & (member.costs < 1)))
        member.march(problem.frontier(member.costs))
        member.evaluate()
        return member

    def offer_from(self, others: Sequence["Member"]) -> Offer:
        """Return where others do better at this weight by more than their values' own error."""
        return self.best_of(others, self.costs * np.float32(1 - SHARING_GAIN))

    def best_of(self, others: Sequence["Member"], ceiling: Any) -> Offer:
        """Return where `others` cost less than `ceiling` at this weight, by the convex-combination identity."""
        best, holders = ceiling.astype(np.float32), np.full(len(ceiling), -1, np.int16)
        per_second, per_joule = self.objective.per_second[COST], self.objective.per_joule[COST]
        for name, other in enumerate(others):
            challenge(
                other.tables.values, per_second * other.scales[0], per_joule * other.scales[1], name, best, holders
            )
        nodes = np.flatnonzero(holders >= 0)
        controls, risks, holders = np.empty((len(nodes), 4), np.float32), np.empty(len(nodes)), holders[nodes]
        for name in np.unique(holders):
            held, tables = holders == name, others[name].tables
            controls[held], risks[held] = tables.controls[nodes[held]], tables.values[nodes[held], RISK]
        return Offer(nodes, best[nodes], risks, controls)

    def improve(self, offer: Offer) -> None:
        """Choose the best control at each unsettled node, for this policy's values lowered by `offer`."""
        values, unsettled = self.tables.values, np.flatnonzero(self.unsettled)
        routed = self.costs[unsettled] < 1
        self.sweep(unsettled[routed], np.empty_like(values), IMPROVE)
        values[offer.nodes, COST], self.tables.controls[offer.nodes] = offer.costs, offer.controls
        values[offer.nodes, RISK] = offer.risks
        self.march(np.concatenate([offer.nodes, self._cliff, unsettled[~routed]]))

    def review(self, before: Any) -> None:
        """Judge from the change in cost since `before` whether the policy has converged, and where not."""
        tolerance = self.problem.scenario.solver.tolerance
        mean, greatest = review(self.problem.nodes, before, self.tables.values, np.sqrt(tolerance), self.unsettled)
        # A better way round would otherwise spread by one node an iteration.
        self._cliff = np.flatnonzero(self.unsettled & (self.costs < GAIN * before))
        self.converged = mean < tolerance and greatest < LOCAL_TOLERANCE * tolerance
