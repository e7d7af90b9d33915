"""Solving one leg: the checks of its goal, the choice of algorithm, and the result."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import SolverSettings
from flow_planner.numerics.grid.layout import inner_domain
from flow_planner.numerics.scheme.nodes import OPEN
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.policy.no_route import closure_on_the_way
from flow_planner.policy.solution import Solved, mean_costs
from flow_planner.solver.backward import backward_solver
from flow_planner.solver.cpi import solve_weights
from flow_planner.solver.front import Candidate, SolveWeights, solve_front
from flow_planner.solver.layout import coarse_to_fine
from flow_planner.solver.mepi import evolutionary_policy_iteration
from flow_planner.solver.value_iteration import value_iteration
from flow_planner.solver.work import Work


def cpi_solver(problem: Problem, work: Work) -> SolveWeights[Any]:
    """Return the function that solves some weights of a problem, by Concurrent Policy Iteration."""
    if problem.scenario.runs_on:
        return backward_solver(problem, work)
    return partial(solve_weights, coarse_to_fine(problem), work=work)


def middle_weight(scenario: Scenario) -> float:
    """Return the weight to solve beside the front's ends, or 0 for none.

    The ends are a poor start for the middle, and in a steady flow a march from the goal costs less.
    """
    return 0.0 if scenario.period and not scenario.runs_on else scenario.power_curve.knee_weight


def solve_leg(problem: Problem, settings: SolverSettings, work: Work) -> Sequence[Any]:
    """Return the policies as the solver holds them. In a steady or periodic flow, they have their whole `tables`."""
    if settings.method == "cpi":
        members = solve_front(settings, cpi_solver(problem, work), work, middle_weight(problem.scenario))
    elif settings.method == "value_iteration":
        members = solve_front(settings, lambda alphas, solved: value_iteration(problem, alphas, work), work)
    elif settings.mepi.start == "random":
        members = evolutionary_policy_iteration(problem, (), work)
    else:
        with work.part(0, 0.1):
            initial = solve_front(settings, cpi_solver(problem, work), work)
        with work.part(0.1, 1):
            members = evolutionary_policy_iteration(problem, initial, work)
    work.map(lambda member: member.solution, members)
    return members


def solved_leg(members: Sequence[Candidate]) -> Solved:
    """Gather a leg's policies. Raise InputError if no node has a route."""
    problem = members[0].problem
    solutions = [member.solution for member in members]
    converged = all(member.converged for member in members)
    is_open = problem.nodes.kinds == OPEN
    if is_open.any() and not any(solution.has_route(is_open) for solution in solutions):
        raise _error(problem.destination, f"cannot be reached from anywhere: {_why_unreachable(problem)}")
    return Solved(problem, solutions, mean_costs(solutions, solutions), converged)


def warn_unless_converged(solved: Solved) -> None:
    """Warn if the solver stopped at its limit on iterations, on any leg or on the way home."""
    if solved.converged and (solved.home is None or solved.home.converged):
        return
    is_mepi = solved.scenario.solver.method == "mepi" and not solved.converged  # The way home is always by CPI.
    key = "solver.mepi.generations" if is_mepi else "solver.max_iterations"
    message = f"the solver did not converge, so routes may cost more than they need to; raise {key}"
    warnings.warn(message, FlowPlannerWarning, stacklevel=4)


def check_margin(scenario: Scenario, goal: Any, destination: str = "the goal") -> None:
    """Raise InputError if the safety margin leaves no way into a goal."""
    inner_domain(scenario.domain, scenario.solver.margin)
    margin = scenario.solver.margin
    domain = scenario.domain
    nearest = np.clip(goal.position, domain.lower + margin, domain.upper - margin)
    if margin and (scenario.clearance(goal.position) + goal.radius <= margin or goal.gap(nearest) >= 0):
        raise _error(destination, f"lies wholly within the safety margin of {margin:g} m; move it or lower the margin")


def _error(destination: str, problem: str) -> InputError:
    if destination.startswith("stop "):
        return InputError(f"{destination} {problem}", "stops")
    return InputError(problem, destination.removeprefix("the "))


def _why_unreachable(problem: Problem) -> str:
    """List the causes that the scenario does not rule out."""
    scenario = problem.scenario
    layout = problem.layout
    causes = []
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
