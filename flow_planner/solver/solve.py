"""The solver's one entry point."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.legs import destinations
from flow_planner.model.scenario import Scenario
from flow_planner.model.settings import METHODS
from flow_planner.numerics.grid.layout import NarrowWater
from flow_planner.policy.policy_set import PolicySet
from flow_planner.policy.solution import Solved
from flow_planner.solver.front import Candidate
from flow_planner.solver.home import solve_home
from flow_planner.solver.layout import lay_out
from flow_planner.solver.leg import check_margin, solve_leg, solved_leg, warn_unless_converged
from flow_planner.solver.mission import solve_mission
from flow_planner.solver.work import Progress, Work, working


def solve(
    scenario: Scenario, method: str | None = None, *, progress: bool | Progress = False, threads: int | None = None
) -> PolicySet:
    """Compute the Pareto set of feedback policies, from least time to least energy.

    Each policy minimises `alpha * time + (1 - alpha) * energy` for one weight, from everywhere in the domain.
    With stops, that is the cost of the whole mission.
    A FlowPlannerWarning says if the solver did not converge, or if the grid is too coarse for a passage or the flow.

    Args:
        scenario: The problem, with its solver settings.
        method: "cpi", "mepi" or "value_iteration"; by default, the scenario's.
        progress: True for a progress bar on standard error, or a callback `progress(fraction, message)`, which may
            raise to cancel.
        threads: How many threads to use; by default, one for each core. It never changes the result.

    Raises:
        InputError: An argument is invalid, the grid would be too large, the goal cannot be reached from anywhere,
            or a stop can never be reached or held.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"must be a Scenario, as from load_scenario, not a {type(scenario).__name__}", "scenario")
    if method is not None:
        settings = dataclasses.replace(scenario.solver, method=checks.choice(method, "method", METHODS))
        scenario = dataclasses.replace(scenario, solver=settings)
    return PolicySet(solve_whole(scenario, progress, threads))


def solve_whole(
    scenario: Scenario, progress: bool | Progress = False, threads: int | None = None, known: NarrowWater | None = None
) -> Solved:
    """Solve a scenario's legs and its way home. The narrow water that is `known` need not be found again."""
    home = scenario.home_goal
    with working(progress, threads) as work:
        for destination in destinations(scenario):
            check_margin(scenario, destination.goal, destination.label)
        if home:
            check_margin(scenario, home, "home")
        share = 1 - 0.3 / (len(scenario.stops) + 1) * bool(scenario.home)
        with work.part(0, share):
            solved = (
                solve_mission(scenario, known, work) if scenario.stops else solved_leg(_members(scenario, known, work))
            )
        with work.part(share, 1):
            solved = solved._replace(home=solve_home(solved, home, work)) if home else solved
    warn_unless_converged(solved)
    return solved


def solve_members(
    scenario: Scenario, progress: bool | Progress = False, threads: int | None = None, known: NarrowWater | None = None
) -> Sequence[Any]:
    """Return the policies of a single leg as the solver holds them, for a look at their tables."""
    with working(progress, threads) as work:
        return _members(scenario, known, work)


def policy_set_of(members: Sequence[Candidate]) -> PolicySet:
    """Build the policy set of what `solve_members` returned."""
    return PolicySet(solved_leg(members))


def _members(scenario: Scenario, known: NarrowWater | None, work: Work) -> Sequence[Any]:
    work.reached(0.0, "laying out the grid")
    return solve_leg(lay_out(scenario, known), scenario.solver, work)
