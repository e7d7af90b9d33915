"""How much room there is to draw in without covering a hazard on the map."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from flow_planner.model.checks import Array


class OpenWater:
    """The water of a map whose `kinds` are indexed [y, x] from `corner`, in cells of side `cell`."""

    def __init__(self, kinds: Any, cell: float, corner: Array) -> None:
        self._blocked = kinds > 0
        self._cell = cell
        self._corner = corner[:2]
        around = np.pad(self._blocked, 1, constant_values=True)
        is_inland = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
        shore = np.argwhere(self._blocked & ~is_inland)[:, ::-1]
        self._shore = KDTree(self._corner + (shore + 0.5) * cell, balanced_tree=False)

    def room(self, points: Array, most: float) -> Array:
        """Return at least how far in plan each point is from a blocked cell, up to `most`."""
        half_diagonal = self._cell / np.sqrt(2)
        distances = self._shore.query(points[:, :2], distance_upper_bound=most + half_diagonal)[0]
        cells = (
            ((points[:, :2] - self._corner) / self._cell).astype(int).clip(0, np.array(self._blocked.shape[::-1]) - 1)
        )
        return np.where(self._blocked[cells[:, 1], cells[:, 0]], 0.0, np.clip(distances - half_diagonal, 0.0, most))
