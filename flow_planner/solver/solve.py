"""The solver's one entry point."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import METHODS
from flow_planner.numerics.grid.layout import NarrowWater, inner_domain
from flow_planner.numerics.scheme.nodes import OPEN
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.policy.no_route import closure_on_the_way
from flow_planner.policy.policy_set import PolicySet
from flow_planner.policy.solution import Solved, mean_costs
from flow_planner.solver.backward import solve_back
from flow_planner.solver.cpi import solve_weights
from flow_planner.solver.front import Candidate, solve_front
from flow_planner.solver.layout import coarse_to_fine, lay_out
from flow_planner.solver.mepi import evolutionary_policy_iteration
from flow_planner.solver.value_iteration import value_iteration
from flow_planner.solver.work import Progress, Work, working
from flow_planner.solver.working_policy import WorkingPolicy


def solve(
    scenario: Scenario, method: str | None = None, *, progress: bool | Progress = False, threads: int | None = None
) -> PolicySet:
    """Compute the Pareto set of feedback policies, from least time to least energy.

    Each policy minimises `alpha * time + (1 - alpha) * energy` for one weight, from everywhere in the domain.
    A FlowPlannerWarning says if the solver did not converge, or if the grid is too coarse for a passage or the flow.

    Args:
        scenario: The problem, with its solver settings.
        method: "cpi", "mepi" or "value_iteration"; by default, the scenario's.
        progress: True for a progress bar on standard error, or a callback `progress(fraction, message)`, which may
            raise to cancel.
        threads: How many threads to use; by default, one for each core. It never changes the result.

    Raises:
        InputError: An argument is invalid, the grid would be too large, or the goal cannot be reached from anywhere.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"must be a Scenario, as from load_scenario, not a {type(scenario).__name__}", "scenario")
    if method is not None:
        settings = dataclasses.replace(scenario.solver, method=checks.choice(method, "method", METHODS))
        scenario = dataclasses.replace(scenario, solver=settings)
    return policy_set_of(solve_members(scenario, progress, threads))


def solve_members(
    scenario: Scenario, progress: bool | Progress = False, threads: int | None = None, known: NarrowWater | None = None
) -> Sequence[Any]:
    """Return the policies as the solver holds them. In a steady or periodic flow, they have their whole `tables`."""
    with working(progress, threads) as work:
        _check_goal(scenario)
        work.reached(0.0, "laying out the grid")
        problem = lay_out(scenario, known)
        members = solve_back(problem, work) if scenario.runs_on else _iterate(problem, work)
        work.map(lambda member: member.solution, members)
    return members


def policy_set_of(members: Sequence[Candidate]) -> PolicySet:
    """Build the policy set. Raise InputError if no node has a route, and warn if the solver did not converge."""
    problem, solutions = members[0].problem, [member.solution for member in members]
    converged, is_open = all(member.converged for member in members), problem.nodes.kinds == OPEN
    if is_open.any() and not any(solution.has_route(is_open) for solution in solutions):
        raise InputError(f"cannot be reached from anywhere: {_why_unreachable(problem)}", "goal")
    if not converged:
        key = "solver.mepi.generations" if problem.scenario.solver.method == "mepi" else "solver.max_iterations"
        message = f"the solver did not converge, so routes may cost more than they need to; raise {key}"
        warnings.warn(message, FlowPlannerWarning, stacklevel=3)
    return PolicySet(Solved(problem, solutions, mean_costs(solutions, solutions), converged))


def _why_unreachable(problem: Problem) -> str:
    """List the causes that the scenario does not rule out."""
    scenario, layout, causes = problem.scenario, problem.layout, []
    if closure := closure_on_the_way(problem, scenario.goal.position, 0.0):
        return closure
    if not problem.can_overcome_flow:
        causes.append("the flow around it is too strong for the vehicle")
    if problem.has_limit_below_flow:
        causes.append("the flow around it is too strong for a speed limit")
    if scenario.obstacles:
        causes.append("obstacles leave the hull no way in")
    if scenario.obstacles and scenario.solver.margin:
        causes.append(f"the solver.margin of {scenario.solver.margin:g} m closes the way in")
    if not (causes and layout.narrow_water and layout.narrow_water.is_whole):
        limit = "the grid's limit on size" if layout.narrow_water else f"a resolution of {layout.spacing:.3g} m"
        causes.append(f"the way in is too narrow for {limit}")
    return ", or ".join(causes)


def _iterate(problem: Problem, work: Work) -> list[WorkingPolicy]:
    scenario, settings = problem.scenario, problem.scenario.solver
    if settings.method == "value_iteration":
        return solve_front(settings, lambda alphas, solved: value_iteration(problem, alphas, work), work)
    if settings.method == "mepi" and settings.mepi.start == "random":
        return evolutionary_policy_iteration(problem, (), work)
    levels = coarse_to_fine(problem)

    def by_cpi(alphas: Sequence[float], solved: Sequence[WorkingPolicy]) -> list[WorkingPolicy]:
        return solve_weights(levels, alphas, solved, work)

    if settings.method == "cpi":
        # The ends are a poor start for the middle, and in a steady flow a march from the goal costs less.
        middle = 0.0 if scenario.period else scenario.power_curve.knee_weight
        return solve_front(settings, by_cpi, work, middle)
    with work.part(0, 0.1):
        initial = solve_front(settings, by_cpi, work)
    with work.part(0.1, 1):
        return evolutionary_policy_iteration(problem, initial, work)


def _check_goal(scenario: Scenario) -> None:
    inner_domain(scenario.domain, scenario.solver.margin)
    margin, goal, domain = scenario.solver.margin, scenario.goal, scenario.domain
    nearest = np.clip(goal.position, domain.lower + margin, domain.upper - margin)
    if margin and (scenario.clearance(goal.position) + goal.radius <= margin or goal.gap(nearest) >= 0):
        raise InputError(f"lies wholly within the safety margin of {margin:g} m; move it or lower the margin", "goal")
