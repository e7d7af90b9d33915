"""The line beyond which some energy cannot bring the vehicle home."""

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.numerics.grid.lattice import counts_for, lattice_points
from flow_planner.policy.policy import energies_to_go
from flow_planner.policy.policy_set import PolicySet

RANGE_COLOUR, RANGE_LABEL = (0.85, 0.33, 0.0), "no return beyond"
STOP_COLOUR = (0.0, 0.35, 0.55)
ACROSS = 160


class HomeRange:
    """Contours of the cheapest policy's energy to `home`. In 3-D they are at home's own height."""

    def __init__(self, home: PolicySet) -> None:
        domain, goal = home.scenario.domain, home.scenario.goal
        plan = Domain(domain.x, domain.y)
        counts = counts_for(plan, float(plan.size.max()) / ACROSS)
        points = lattice_points(plan, counts)
        self._points = np.hstack([points, np.tile(goal.position[2:], (len(points), 1))])
        self._cheapest = home[len(home) - 1]
        corners = np.arange(len(points)).reshape(counts[::-1])[:-1, :-1].reshape(-1, 1, 1)
        self._triangles = (corners + np.array([[0, 1, counts[0] + 1], [0, counts[0] + 1, counts[0]]])).reshape(-1, 3)

    def most(self, time: float) -> float:
        """Return the joules from the dearest place that has a way home."""
        energies = energies_to_go(self._cheapest, self._points, time)
        return float(energies.max(where=np.isfinite(energies), initial=0.0))

    def line(self, joules: float, time: float) -> Array:
        """Return the contour at a time, as segments that are indexed [line, end, axis]."""
        excess = np.minimum(energies_to_go(self._cheapest, self._points, time) - joules, 10 * abs(joules))
        at_corners = excess[self._triangles]
        is_crossed = (at_corners.min(axis=1) < 0) & (at_corners.max(axis=1) >= 0)  # False on land, which is NaN.
        starts = self._triangles[is_crossed]
        ends = np.roll(starts, 1, axis=1)
        edges = (excess[starts] < 0) != (excess[ends] < 0)
        starts, ends = starts[edges], ends[edges]
        shares = (excess[starts] / (excess[starts] - excess[ends]))[:, None]
        crossings = self._points[starts] + shares * (self._points[ends] - self._points[starts])
        return crossings.reshape(-1, 2, self._points.shape[1])
