"""Concurrent Policy Iteration: the paper's Algorithm 1, warm-started from coarser grids or neighbouring weights."""

from collections.abc import Sequence

from flow_planner.numerics.scheme.problem import Problem
from flow_planner.solver.work import Work
from flow_planner.solver.working_policy import GUESS_ANGLE, NO_IMPROVEMENTS, Improvements, WorkingPolicy

MAX_ITERATIONS = 100


def concurrent_policy_iteration(members: Sequence[WorkingPolicy], work: Work) -> None:
    """Improve evaluated policies until they converge. They draw on each other's values."""

    def best_values(member: WorkingPolicy) -> Improvements:  # line 9
        # The identity would leave out the later legs, which each weight prices in its own way.
        if problem.arrival_costs:
            return NO_IMPROVEMENTS
        return member.improvements_from([other for other in members if other is not member])

    problem = members[0].problem
    for iteration in _iterations(problem):
        unconverged = [member for member in members if not member.converged]
        if not unconverged:
            return
        work.reached(1 - 0.6 ** (iteration + 1), f"{problem.node_count} nodes, iteration {iteration + 1}")
        work.map(_advance, unconverged, work.map(best_values, unconverged))


def _advance(member: WorkingPolicy, improvements: Improvements = NO_IMPROVEMENTS, angle: float | None = None) -> None:
    before = member.costs.copy()
    member.improve(improvements)  # line 10
    member.evaluate()  # lines 11 and 12
    member.check_convergence(before, angle)


def _iterations(problem: Problem) -> range:
    return range(problem.scenario.solver.max_iterations or MAX_ITERATIONS)


def solve_weights(
    levels: Sequence[Problem], alphas: Sequence[float], solved: Sequence[WorkingPolicy], work: Work
) -> list[WorkingPolicy]:
    """Return a policy for each weight, which descend, on the last of `levels`."""
    problem = levels[-1]
    if problem.scenario.solver.time_step or (len(alphas) <= (2 if problem.layout.phases > 1 else 3) and not solved):
        return _from_scratch(levels, alphas, work)
    if solved:
        return _from_neighbours(problem, alphas, solved, work)
    members: list[WorkingPolicy] = []
    for batch in _outside_in(alphas):
        with work.part(len(members) / len(alphas), (len(members) + len(batch)) / len(alphas)):
            members += (
                _from_neighbours(problem, batch, members, work) if members else _from_scratch(levels, batch, work)
            )
    return sorted(members, key=lambda member: -member.alpha)


def _from_scratch(levels: Sequence[Problem], alphas: Sequence[float], work: Work) -> list[WorkingPolicy]:
    """Each grid's result is the next one's first policy."""
    members: list[WorkingPolicy] = []
    total = levels[-1].node_count
    for problem in levels:
        _ = problem.kinds  # Built once, with every thread's help, before the members ask for it.
        coarser: Sequence[WorkingPolicy | None] = members or [None] * len(alphas)
        with work.part(members[0].problem.node_count / total if members else 0, problem.node_count / total):
            # Lines 2 to 5. The cheapest takes longest, so it begins first.
            members = work.map(WorkingPolicy.initial, [problem] * len(alphas), alphas[::-1], coarser[::-1])[::-1]
            concurrent_policy_iteration(members, work)
    return members


def _from_neighbours(
    problem: Problem, alphas: Sequence[float], solved: Sequence[WorkingPolicy], work: Work
) -> list[WorkingPolicy]:
    """Start each policy from the better, at each node, of the two nearest weights, and then iterate it alone."""

    def solve(alpha: float) -> WorkingPolicy:
        member = WorkingPolicy.from_neighbours(problem, alpha, _beside(alpha, solved))
        if problem.arrival_costs:
            member.evaluate()
        for _ in _iterations(problem):
            if not member.converged:
                _advance(member, angle=GUESS_ANGLE)
        return member

    work.reached(0.0, f"{problem.node_count} nodes, {len(solved)} policies")
    return work.map(solve, alphas)


def _beside(alpha: float, solved: Sequence[WorkingPolicy]) -> list[WorkingPolicy]:
    """Return the members whose weights are nearest to `alpha` from below and from above."""
    ranked = sorted(solved, key=lambda member: member.alpha)
    above = sum(member.alpha < alpha for member in ranked)
    return ranked[max(above - 1, 0) : above + 1]


def _outside_in(alphas: Sequence[float]) -> list[list[float]]:
    """Return the weights in batches: the ends, then ever more of those midway between the ones before."""
    batches, gaps = [[alphas[0], alphas[-1]]], [(0, len(alphas) - 1)]
    while gaps := [(low, high) for low, high in gaps if high - low > 1]:
        batches.append([alphas[(low + high) // 2] for low, high in gaps])
        gaps = [gap for low, high in gaps for gap in ((low, (low + high) // 2), ((low + high) // 2, high))]
    return batches
