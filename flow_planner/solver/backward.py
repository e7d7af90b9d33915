"""Solving where time runs on: one pass back through it, with only a few phases held in full."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.numerics.grid.lattice import ON_PHASE, PHASES_AHEAD
from flow_planner.numerics.scheme.nodes import OPEN
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST
from flow_planner.numerics.scheme.weights import scales_for
from flow_planner.policy.solution import Solution
from flow_planner.solver.cpi import solve_weights
from flow_planner.solver.front import solve_front
from flow_planner.solver.lateness import late_values, shortfalls
from flow_planner.solver.layout import coarse_to_fine
from flow_planner.solver.member import NO_OFFER, Member
from flow_planner.solver.work import Work

# Short steps end among their own phase's values, so a phase is improved until those settle, at most this often.
MOST_ROUNDS = 3


@dataclass
class Passage:
    """A policy for every time. `last` is the steady one that holds past the forecast's end, if there is one."""

    problem: Problem
    alpha: float
    converged: bool
    solution: Solution
    last: Member | None


def solve_back(problem: Problem, work: Work) -> list[Passage]:
    """Return the front of a forecast, or of a goal with a time to arrive by."""
    scenario, _ = problem.scenario, (problem.nodes, problem.sampled_nodes)  # Built once, with every thread's help.
    phases, sites = problem.layout.phases, len(problem.points)
    levels = coarse_to_fine(problem.ended()) if scenario.due is None else []
    missed_by = None if levels else shortfalls(problem)

    def for_weights(alphas: Sequence[float], solved: Sequence[Passage]) -> list[Passage]:
        lasts: Sequence[Member | None] = [None] * len(alphas)
        if levels:
            with work.part(0, 0.1):
                lasts = solve_weights(levels, alphas, [each.last for each in solved if each.last], work)
        done: list[int] = []

        def for_weight(alpha: float, last: Member | None) -> Passage:
            scales = scales_for(problem, alpha) if last is None else last.scales
            window, solution = Window(problem, alpha, scales), Solution.blank(problem, alpha, scales)
            window.end_with(*(late_values(window.member, missed_by) if last is None else last.tables[:2]))
            for phase in reversed(range(phases)):
                if phase < phases - 1:
                    window.step_back(phase)
                solution.put(problem, phase * sites, *window.tables)
                done.append(phase)
                work.check()
            return Passage(problem, alpha, last is None or last.converged, solution, last)

        def report() -> None:
            work.reached(len(done) / len(alphas) / phases, f"{phases} steps of {sites} nodes, {len(solved)} policies")

        with work.part(0.1 if levels else 0, 1):
            return work.map(for_weight, alphas, lasts, watch=report)

    return solve_front(scenario.solver, for_weights, work)


class Window:
    """The few phases that a step can reach. Its `member` is a policy for the earliest, and goes back with it."""

    def __init__(self, problem: Problem, alpha: float, scales: tuple[float, float]) -> None:
        self._times = problem.layout.times
        self.member = Member(problem.window(self._times[-2:]), alpha, scales)
        self._values = np.empty((PHASES_AHEAD + 1, len(problem.points), 4), np.float32)
        self.member.tables = self.member.tables._replace(values=self._values.reshape(-1, 4))

    @property
    def tables(self) -> tuple[Any, Any]:
        """The values and the controls of the earliest phase."""
        return self._values[0], self.member.tables.controls

    def end_with(self, values: Any, controls: Any) -> None:
        """Take the tables of the last phase."""
        self._values[:], self.member.tables.controls[:] = values, controls

    def step_back(self, phase: int) -> None:
        """Solve the phase before the earliest so far."""
        member, interval = self.member, self._times[phase + 1] - self._times[phase]
        member.problem = member.problem.window(self._times[phase : phase + PHASES_AHEAD + 1])
        self._make_room()
        member.unsettled = (member.problem.kinds == OPEN) & (member.costs < 1)
        member.unsettled[member.problem.frontier(member.costs)] = True
        for _ in range(MOST_ROUNDS):
            before = member.costs.copy()
            member.improve(NO_OFFER)
            member.evaluate()
            member.review(before)
            member.unsettled &= member.tables.moves[:, 3] < (1 - ON_PHASE) * interval
            if member.converged:
                break

    def _make_room(self) -> None:
        """Guess that a new phase goes on as the later ones went, as far as two of them agree."""
        for phase in range(PHASES_AHEAD, 0, -1):
            self._values[phase] = self._values[phase - 1]
        guess, first, second, third = self._values[:4, :, COST]
        trend = np.clip(first - second, np.minimum(second - third, 0), np.maximum(second - third, 0))
        guess[:] = np.clip(first + trend, 0.5 * first, 0.5 + 0.5 * first)
        self.member.tables.moves[:] = 0
