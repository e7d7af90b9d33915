"""The yardstick for errors: a route optimised point by point in the true flow, with no grid."""

import numpy as np
from scipy.optimize import minimize

from benchmarks.dijkstra import cost_per_metre, top_speed
from flow_planner import Scenario
from flow_planner.model.checks import Array

LEGS = 160


def polished_cost(scenario: Scenario, alpha: float, positions: Array) -> float:
    """Return the cost of the local optimum nearest to a route. Needs what the Dijkstra baseline needs."""
    arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1)))
    base = np.stack([np.interp(np.linspace(0, arc[-1], LEGS + 1), arc, axis) for axis in positions.T], axis=1)
    tangents = np.gradient(base, axis=0)
    normals = tangents[:, ::-1] * [-1, 1] / np.linalg.norm(tangents, axis=1, keepdims=True)
    goal = scenario.goal
    bearing = np.arctan2(*(base[-1] - scenario.goal.position)[::-1])

    def leg_costs(shifts: Array) -> Array:
        """Inner points shift sideways, and the last one along the goal's rim."""
        points = base + np.append(0, shifts)[:, None] * normals
        angle = bearing + shifts[-1] / goal.radius
        points[-1] = goal.position + goal.radius * np.array([np.cos(angle), np.sin(angle)])
        legs = np.diff(points, axis=0)
        lengths = np.linalg.norm(legs, axis=1)
        total = np.zeros(LEGS)
        for share in 0.5 + np.array([-1, 1]) / np.sqrt(12):  # Two-point Gauss quadrature.
            flow = scenario.flow_at(points[:-1] + share * legs)
            along = (flow * legs).sum(axis=1) / lengths
            squared = (flow**2).sum(axis=1)
            total += cost_per_metre(scenario, alpha, along, squared, top_speed(scenario, along, squared)) / 2
        return lengths * total

    def cost_and_gradient(shifts: Array) -> tuple[float, Array]:
        costs = leg_costs(shifts)
        gradient = np.zeros(LEGS)
        nudge = 1e-7 * goal.radius
        for parity in (0, 1):  # A point touches two legs only, so every other one can be nudged at once.
            nudged = np.arange(LEGS) % 2 == parity
            change = np.append(leg_costs(shifts + nudge * nudged) - costs, 0) / nudge
            gradient[nudged] = (change[:-1] + change[1:])[nudged]
        return float(costs.sum()), gradient

    return minimize(cost_and_gradient, np.zeros(LEGS), jac=True, method="L-BFGS-B", options={"ftol": 1e-11}).fun
