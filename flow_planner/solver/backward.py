"""Solving an aperiodic problem in one backward pass through time, with only a few phases in memory in full."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.numerics.grid.flow_table import flows_at
from flow_planner.numerics.grid.lattice import ON_PHASE, PHASES_AHEAD
from flow_planner.numerics.scheme.nodes import OPEN
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST, harmonic_sum, inverse_harmonic
from flow_planner.numerics.scheme.weights import cruising_throttle, scales_for
from flow_planner.policy.solution import Solution
from flow_planner.solver.cpi import solve_weights
from flow_planner.solver.front import SolveWeights
from flow_planner.solver.layout import coarse_to_fine
from flow_planner.solver.sweeps import drop_closed_steps
from flow_planner.solver.terminal_cost import terminal_values, times_to_goal
from flow_planner.solver.work import Work
from flow_planner.solver.working_policy import GUESS_ANGLE, NO_IMPROVEMENTS, WorkingPolicy

# The steady problem at a forecast's end takes about as long as this many phases.
STEADY_PHASES = 2
SHORT_STEP = 0.5  # of the time between phases
# A short step is kept from one phase to the next while its flow has changed by under this share of the cruising speed.
SAME_FLOW = 0.03
# Where water closes, its cost to go must also have changed by under this share.
SAME_COST = 0.05
# A cost that falls with time by over this share of the cost of waiting is that of a vehicle which waits.
WAIT_SHARE = 0.7


@dataclass
class TimeVaryingPolicy:
    """A policy for every time."""

    problem: Problem
    alpha: float
    converged: bool
    solution: Solution


def backward_solver(problem: Problem, work: Work) -> SolveWeights[TimeVaryingPolicy]:
    """Return the function that solves some weights of a forecast, or of a goal with a time to arrive by."""
    _ = problem.nodes, problem.sampled_nodes  # Built once, with every thread's help.
    phases = problem.layout.phases
    sites = len(problem.points)
    levels = coarse_to_fine(problem.ended()) if problem.scenario.due is None else []
    seconds_to_go = None if levels else times_to_goal(problem)
    steady_share = STEADY_PHASES / (STEADY_PHASES + phases) if levels else 0.0
    # The policies that hold past the forecast's end. They stay as they are when a mission solves a weight again.
    steady: dict[float, WorkingPolicy] = {}

    def for_weights(alphas: Sequence[float], solved: Sequence[TimeVaryingPolicy]) -> list[TimeVaryingPolicy]:
        if levels and (new := [alpha for alpha in alphas if alpha not in steady]):
            with work.part(0, steady_share):
                neighbours = [steady[each.alpha] for each in solved]
                steady.update({each.alpha: each for each in solve_weights(levels, new, neighbours, work)})
        done: list[int] = []
        policies: dict[int, TimeVaryingPolicy] = {}

        def for_weight(index: int, alpha: float) -> Iterator[None]:
            last = steady.get(alpha)
            scales = scales_for(problem, alpha) if last is None else last.scales
            window = PhaseWindow(problem, alpha, scales)
            solution = Solution.blank(problem, alpha, scales)
            window.end_with(*(terminal_values(window.member, seconds_to_go) if last is None else last.tables[:2]))
            for phase in reversed(range(phases)):
                if phase < phases - 1:
                    window.step_back(phase)
                solution.put(problem, phase * sites, *window.tables)
                done.append(phase)
                yield
            policies[index] = TimeVaryingPolicy(problem, alpha, last is None or last.converged, solution)

        def report() -> None:
            work.reached(len(done) / len(alphas) / phases, f"{phases} steps of {sites} nodes, {len(solved)} policies")

        with work.part(steady_share, 1):
            work.take_turns(list(map(for_weight, range(len(alphas)), alphas)), report)
        return [policies[index] for index in range(len(alphas))]

    return for_weights


class PhaseWindow:
    """A sliding window of the few phases that a step can reach. `member` is the policy at the earliest of them."""

    def __init__(self, problem: Problem, alpha: float, scales: tuple[float, float]) -> None:
        self._times = problem.layout.times
        speed = problem.world.top_speed * cruising_throttle(problem, alpha)
        self._same_flow = SAME_FLOW * speed
        self._flow = np.full(problem.points.shape, np.inf)  # at each site, when its step was chosen
        self._costs = np.ones(len(problem.points), np.float32)  # likewise
        self.member = WorkingPolicy(problem.window(self._times[-2:]), alpha, scales)
        self._values = np.empty((PHASES_AHEAD + 1, len(problem.points), 4), np.float32)
        self.member.tables = self.member.tables._replace(values=self._values.reshape(-1, 4))

    @property
    def tables(self) -> tuple[Any, Any]:
        """The values and the controls of the earliest phase."""
        return self._values[0], self.member.tables.controls

    def end_with(self, values: Any, controls: Any) -> None:
        """Set the terminal values and controls."""
        self._values[:] = values
        self.member.tables.controls[:] = controls
        if len(later_legs := self.member.objective.arrival.values):
            self._values[..., COST] = harmonic_sum(self._values[..., COST], inverse_harmonic(later_legs[-1]))

    def step_back(self, phase: int) -> None:
        """Solve the phase before the earliest so far."""
        member = self.member
        interval = self._times[phase + 1] - self._times[phase]
        problem = member.problem = member.problem.window(self._times[phase : phase + PHASES_AHEAD + 1])
        self._make_room(phase)
        moves = member.tables.moves
        is_kept = self._kept_steps(phase)
        moves[~is_kept] = 0
        member.unsettled = (problem.kinds == OPEN) & (member.costs < 1) & ~is_kept
        member.unsettled[problem.frontier(member.costs)] = True
        guess = member.costs.copy()
        member.improve(NO_IMPROVEMENTS)
        member.evaluate()

        # Short steps end among their own phase's values, so they are chosen again where the guess misled them.
        member.check_convergence(guess, GUESS_ANGLE)
        if wait := member.objective.waiting_cost * interval:  # A wait that was not foreseen changes the best speed.
            member.unsettled |= np.abs(member.costs - guess) > WAIT_SHARE * wait * (1 - guess) * (1 - member.costs)
        if not member.converged:
            member.unsettled &= moves[:, 3] < (1 - ON_PHASE) * interval
            moves[member.unsettled & is_kept] = 0
            member.improve(NO_IMPROVEMENTS)
            member.evaluate()

    def _kept_steps(self, phase: int) -> Any:
        """Return which sites begin a phase with the step that they took in the next: short ones, if little changed."""
        problem = self.member.problem
        times = self._times
        seconds = self.member.tables.moves[:, 3]
        if problem.world.due < math.inf:
            return np.zeros(len(seconds), bool)
        is_kept = (seconds > 0) & (seconds < SHORT_STEP * (times[phase + 1] - times[phase]))
        if len(problem.world.closures.spans):
            drop_closed_steps(problem.world, problem.nodes, self.member.tables.moves, times[phase + 1], is_kept)
            costs = self.member.costs
            is_kept &= np.abs(costs - self._costs) < SAME_COST * costs * (1 - costs)
            np.copyto(self._costs, costs, where=~is_kept)
        # Where phases are close only to keep the values sharp, it is enough to choose at every other one.
        if phase % 2 and phase + 2 < len(times) and times[phase + 2] - times[phase] <= problem.world.flow.longest / 2:
            return is_kept
        flow = flows_at(problem.world.flow, problem.points, times[phase])
        is_kept &= np.square(flow - self._flow) @ np.ones(flow.shape[1]) < self._same_flow**2
        np.copyto(self._flow, flow, where=~is_kept[:, None])
        return is_kept

    def _make_room(self, phase: int) -> None:
        """Shift the window back one phase, and extrapolate the new phase's values with a slope limiter."""
        for later in range(PHASES_AHEAD, 0, -1):
            self._values[later] = self._values[later - 1]
        guess, first, second, third = self._values[:4, :, COST]
        trend = np.clip(first - second, np.minimum(second - third, 0), np.maximum(second - third, 0))
        guess[:] = np.clip(first + trend, 0.5 * first, 0.5 + 0.5 * first)
        if (rate := self.member.objective.waiting_cost) and phase + 2 < len(self._times):
            seconds, next_seconds = np.diff(self._times[phase : phase + 3])
            waits = first - second > WAIT_SHARE * rate * next_seconds * (1 - first) * (1 - second)
            np.maximum(guess, harmonic_sum(first, np.float32(rate * seconds)), out=guess, where=waits)
