"""The terminal cost of being outside the goal at `goal.by`.

An infinite cost would be spread by interpolation into states from which the vehicle can still arrive in time. A steep
penalty on the remaining distance gives the same controls, and is continuous. Rollouts decide whether there is a route.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from flow_planner.model.ragged import ragged
from flow_planner.numerics.grid.free_space import axis_scales
from flow_planner.numerics.grid.rules import LIMIT
from flow_planner.numerics.scheme.nodes import GOAL, SOLID
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.transforms import COST, RISK, harmonic
from flow_planner.solver.working_policy import WorkingPolicy

# Each metre that is left costs this many times the most that covering a metre can cost.
PENALTY = 5.0


def times_to_goal(problem: Problem) -> Any:
    """Return about how many seconds each site is from the goal, round the walls at the highest speed allowed."""
    scenario, nodes = problem.scenario, problem.nodes
    scales = axis_scales(scenario)[: scenario.dims]
    starts, others = nodes.neighbours
    offsets = problem.points - scenario.goal.position
    distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-300)
    straight = np.linalg.norm(offsets / scales, axis=1) * np.maximum(1 - problem.world.goal_radius / distances, 0)
    edges = np.linalg.norm((problem.points[ragged(np.diff(starts))[0]] - problem.points[others]) / scales, axis=1)
    if scenario.areas:
        edges *= np.maximum(problem.world.top_speed / nodes.rules[others, LIMIT], 1)
    nearest = np.argmin(np.where(np.diff(starts) > 0, distances, np.inf))
    sources = np.append(np.flatnonzero(nodes.kinds == GOAL), nearest)
    along_edges = dijkstra(csr_matrix((edges, others, starts), (len(offsets),) * 2), indices=sources, min_only=True)
    # Edges follow the axes, so in open water this never exceeds the straight line.
    metres = np.maximum(straight, along_edges / np.sqrt(scenario.dims) - 2 * straight[nearest])
    return np.where(nodes.kinds == SOLID, np.inf, metres / problem.world.top_speed)


def terminal_values(member: WorkingPolicy, seconds: Any) -> tuple[Any, Any]:
    """Return the terminal values and controls of sites that are this many `seconds` from the goal."""
    curve = member.problem.scenario.power_curve
    objective = member.objective
    rates = np.add(objective.per_second, curve.peak * np.array(objective.per_joule))
    # No route may be late in order to keep out of an area, or off a shore.
    rates[COST] *= PENALTY * curve.steepness * member.problem.greatest_avoid
    values = np.ones((len(seconds), 4), np.float32)
    values[:, :RISK] = harmonic(seconds[:, None] * rates[:RISK])
    values[:, RISK] = np.isinf(seconds)
    return values, np.zeros_like(values)
