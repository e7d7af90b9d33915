"""Obstacles given cell by cell: maps, land in current data, and the sea floor."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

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


@dataclass(frozen=True, eq=False)
class Seabed(Obstacle):
    """The floor of a 3-D domain: cell `[i, j]`, laid out as in `Raster`, is solid up to the height `top[i, j]`.

    Each cell counts as the round column that encloses it, which errs on the safe side. Water shallower than
    `draught` has been filled in. `zero_altitude` is the height of z = 0 above mean sea level, if that is known.
    """

    top: Any
    origin: Any
    cell: float
    draught: float | None = None
    zero_altitude: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.zero_altitude is not None:
            checks.assign(self, zero_altitude=checks.number(self.zero_altitude, "zero_altitude"))
        checks.assign(
            self,
            top=checks.array(self.top, "top", "a 2-D array of heights", None, None),
            origin=checks.array(self.origin, "origin", "[x, y]", (2,)),
            cell=checks.number(self.cell, "cell", above=0),
            draught=None if self.draught is None else checks.number(self.draught, "draught", least=0),
        )

    @cached_property
    def _columns(self) -> KDTree:
        return KDTree(self.origin + self.cell * (np.indices(self.top.shape).reshape(2, -1).T + 0.5))

    def contains(self, points: Array) -> Mask:
        place, inside = (points[:, :2] - self.origin) / self.cell, np.zeros(len(points), bool)
        for shift in ((0, 0), (1, 0), (0, 1), (1, 1)):  # Only the four nearest columns can reach a point.
            cells = np.clip(np.floor(place - 0.5) + shift, 0, np.array(self.top.shape) - 1).astype(int)
            is_within = np.square(place - cells - 0.5).sum(axis=1) <= 0.5
            inside |= is_within & (points[:, 2] <= self.top[tuple(cells.T)])
        return inside

    def covers(self, lows: Array, highs: Array) -> Mask:
        cells = np.floor(((lows + highs)[:, :2] / 2 - self.origin) / self.cell).astype(int)
        reaches = np.ceil((highs - lows)[:, :2].max(axis=1) / self.cell / 2).astype(int)
        covered = ((cells >= 0) & (cells < self.top.shape)).all(axis=1)
        for reach in np.unique(reaches[covered]):
            alike = np.flatnonzero(covered & (reaches == reach))
            lowest = ndimage.minimum_filter(self.top, 2 * reach + 1, mode="nearest")
            covered[alike] = highs[alike, 2] <= lowest[tuple(cells[alike].T)]
        return covered

    def distance(self, points: Array) -> Array:
        """Return the distance to the nearest of the 25 columns around each point, negative inside."""
        across, which = self._columns.query(points[:, :2], k=np.arange(min(25, self.top.size)) + 1)
        aside, above = across - self.cell / np.sqrt(2), points[:, 2:] - self.top.ravel()[which]
        outside = np.hypot(np.maximum(aside, 0), np.maximum(above, 0))
        return (outside + np.minimum(np.maximum(aside, above), 0)).min(axis=1)

    def surfaces(self) -> Array:
        return surfaces(self._columns.data, self._columns.data, self.cell / np.sqrt(2), self.top.ravel())
