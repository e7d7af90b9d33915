"""Concurrent Policy Iteration: the paper's Algorithm 1, run on each grid from the coarsest to the finest."""

from collections.abc import Sequence

from flow_planner.scheme.problem import Problem
from flow_planner.solver.member import Member, Offer
from flow_planner.solver.work import Work

MAX_ITERATIONS = 100


def concurrent_policy_iteration(members: Sequence[Member], solved: Sequence[Member], work: Work) -> None:
    """Improve evaluated policies until they converge. They draw on each other's values, and on those of `solved`."""

    def best_values(member: Member) -> Offer:  # line 9
        return member.offer_from([other for other in (*members, *solved) if other is not member])

    def advance(member: Member, offer: Offer) -> None:
        before = member.costs.copy()
        member.improve(offer)  # line 10
        member.evaluate()  # lines 11 and 12
        member.review(before)

    problem = members[0].problem
    for iteration in range(problem.scenario.solver.max_iterations or MAX_ITERATIONS):
        unconverged = [member for member in members if not member.converged]
        if not unconverged:
            return
        work.reached(1 - 0.6 ** (iteration + 1), f"{problem.layout.node_count} nodes, iteration {iteration + 1}")
        work.map(advance, unconverged, work.map(best_values, unconverged))


def solve_weights(
    levels: Sequence[Problem], alphas: Sequence[float], solved: Sequence[Member], work: Work
) -> list[Member]:
    """Return a policy for each weight on the last of `levels`. Each grid's result is the next one's first policy."""
    members: list[Member] = []
    total = levels[-1].layout.node_count
    for problem in levels:
        coarser: Sequence[Member | None] = members or [None] * len(alphas)
        with work.part(
            members[0].problem.layout.node_count / total if members else 0, problem.layout.node_count / total
        ):
            members = work.map(Member.begun, [problem] * len(alphas), alphas, coarser)  # lines 2 to 5
            concurrent_policy_iteration(members, solved if problem is levels[-1] else (), work)
    return members
