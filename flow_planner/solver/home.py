"""The policies that lead home, from everywhere and at every time."""

from dataclasses import replace

import numpy as np

from flow_planner.model.domain import Goal
from flow_planner.model.settings import SolverSettings
from flow_planner.policy.solution import Solved
from flow_planner.solver.layout import lay_out_leg
from flow_planner.solver.leg import solve_leg, solved_leg
from flow_planner.solver.work import Work

# Blends give every pace between these.
HOME_POLICIES = 5


def home_settings(settings: SolverSettings) -> SolverSettings:
    """Return the settings for the way home, whose front must reach the cheapest policy."""
    return replace(settings, method="cpi", transform="harmonic", alphas=HOME_POLICIES, alpha_spacing="even")


def solve_home(solved: Solved, home: Goal, work: Work) -> Solved:
    """Return the front of the way home. That is the last leg's own, if it ends there and has both ends of its front."""
    last = solved.mission.legs[-1] if solved.mission else solved
    scenario = last.problem.scenario
    weights = [solution.alpha for solution in last.solutions]
    is_goal = np.array_equal(scenario.goal.position, home.position) and scenario.goal.radius == home.radius
    if is_goal and scenario.due is None and (weights[0], weights[-1]) == (1, 0) and len(weights) >= HOME_POLICIES:
        return last
    return solved_leg(solve_leg(lay_out_leg(last.problem, home, "home"), home_settings(scenario.solver), work))
