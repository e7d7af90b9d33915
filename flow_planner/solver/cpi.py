"""Concurrent Policy Iteration: the paper's Algorithm 1, begun from coarser grids or from the weights beside."""

from collections.abc import Sequence

from flow_planner.numerics.scheme.problem import Problem
from flow_planner.solver.member import NO_OFFER, Member, Offer
from flow_planner.solver.work import Work

MAX_ITERATIONS = 100


def concurrent_policy_iteration(members: Sequence[Member], work: Work) -> None:
    """Improve evaluated policies until they converge. They draw on each other's values."""

    def best_values(member: Member) -> Offer:  # line 9
        return member.offer_from([other for other in members if other is not member])

    problem = members[0].problem
    for iteration in _iterations(problem):
        unconverged = [member for member in members if not member.converged]
        if not unconverged:
            return
        work.reached(1 - 0.6 ** (iteration + 1), f"{problem.node_count} nodes, iteration {iteration + 1}")
        work.map(_advance, unconverged, work.map(best_values, unconverged))


def _advance(member: Member, offer: Offer = NO_OFFER) -> None:
    before = member.costs.copy()
    member.improve(offer)  # line 10
    member.evaluate()  # lines 11 and 12
    member.review(before)


def _iterations(problem: Problem) -> range:
    return range(problem.scenario.solver.max_iterations or MAX_ITERATIONS)


def solve_weights(
    levels: Sequence[Problem], alphas: Sequence[float], solved: Sequence[Member], work: Work
) -> list[Member]:
    """Return a policy for each weight, which descend, on the last of `levels`."""
    problem = levels[-1]
    if problem.scenario.solver.time_step or (len(alphas) <= 2 and not solved):
        return _from_scratch(levels, alphas, work)
    if solved:
        return _from_neighbours(problem, alphas, solved, work)
    members: list[Member] = []
    for batch in _outside_in(alphas):
        with work.part(len(members) / len(alphas), (len(members) + len(batch)) / len(alphas)):
            members += (
                _from_neighbours(problem, batch, members, work) if members else _from_scratch(levels, batch, work)
            )
    return sorted(members, key=lambda member: -member.alpha)


def _from_scratch(levels: Sequence[Problem], alphas: Sequence[float], work: Work) -> list[Member]:
    """Each grid's result is the next one's first policy."""
    members: list[Member] = []
    total = levels[-1].node_count
    for problem in levels:
        _ = problem.kinds  # Built once, with every thread's help, before the members ask for it.
        coarser: Sequence[Member | None] = members or [None] * len(alphas)
        with work.part(members[0].problem.node_count / total if members else 0, problem.node_count / total):
            members = work.map(Member.begun, [problem] * len(alphas), alphas, coarser)  # lines 2 to 5
            concurrent_policy_iteration(members, work)
    return members


def _from_neighbours(problem: Problem, alphas: Sequence[float], solved: Sequence[Member], work: Work) -> list[Member]:
    """Each policy begins as the better, at each node, of those for the nearest weights. They have no more to offer."""

    def solve(alpha: float) -> Member:
        member = Member.inherited(problem, alpha, _beside(alpha, solved))
        for _ in _iterations(problem):
            if not member.converged:
                _advance(member)
        return member

    work.reached(0.0, f"{problem.node_count} nodes, {len(solved)} policies")
    return work.map(solve, alphas)


def _beside(alpha: float, solved: Sequence[Member]) -> list[Member]:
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
