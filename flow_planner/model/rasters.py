"""Obstacles given cell by cell: maps, and land in current data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.surfaces import surfaces


@dataclass(frozen=True, eq=False)
class Raster(Obstacle):
    """Square cells of side `cell`, `blocked[i, j]` along the raster's own x and y; vertical prisms in 3-D.

    `origin` is the outer corner of cell [0, 0], about which the raster is turned by `yaw` radians.
    """

    blocked: Any
    origin: Any
    cell: float
    yaw: float = 0.0
    outside_blocked: bool = False

    def __post_init__(self) -> None:
        blocked = np.asarray(self.blocked)
        if blocked.ndim != 2 or blocked.dtype != bool or not blocked.size:
            raise InputError("must be a 2-D array of booleans", "blocked")
        checks.assign(
            self,
            blocked=blocked,
            origin=checks.array(self.origin, "origin", "[x, y]", (2,)),
            cell=checks.number(self.cell, "cell", above=0),
            yaw=checks.number(self.yaw, "yaw"),
            outside_blocked=bool(self.outside_blocked),
        )

    @cached_property
    def _axes(self) -> Array:
        """The raster's x and y directions, as rows."""
        return np.array([[np.cos(self.yaw), np.sin(self.yaw)], [-np.sin(self.yaw), np.cos(self.yaw)]])

    @cached_property
    def _padded(self) -> Mask:
        return np.pad(self.blocked, 1, constant_values=self.outside_blocked)

    def contains(self, points: Array) -> Mask:
        cells = np.floor((points[:, :2] - self.origin) @ self._axes.T / self.cell)
        i, j = (np.clip(cells, -1, self.blocked.shape).astype(int) + 1).T
        return self._padded[i, j]

    def places(self, cells: Any) -> Array:
        """Return where points that are given in cells lie."""
        return self.origin + self.cell * cells @ self._axes

    def surfaces(self) -> Array:
        walls = np.concatenate([_straight_runs(self._padded), _straight_runs(self._padded.T)[:, :, ::-1]])
        ends = self.places(walls)
        return surfaces(ends[:, 0], ends[:, 1])


def _straight_runs(padded: Mask) -> Array:
    """Return the boundaries between neighbours along the first axis, joined into segments, in cell units."""
    boundary = (padded[1:] != padded[:-1]).astype(np.int8)
    change = np.diff(boundary, axis=1)
    return np.stack([np.argwhere(change == 1), np.argwhere(change == -1)], axis=1).astype(float)
