"""The sea floor or the ground of a 3-D domain."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.footprints import Footprints
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.surfaces import blocks

_AROUND = np.indices((5, 5)).reshape(2, -1).T - 2


@dataclass(frozen=True, eq=False)
class Seabed(Obstacle):
    """Cell `[i, j]` is solid up to the height `top[i, j]`.

    The cells are squares of side `cell` from `origin`, unless their `corners` are given, indexed [i, j, axis]: those of
    a grid in another projection. Water shallower than `draught` has been filled in. `zero_altitude` is the height of
    z = 0 above mean sea level, if that is known.
    """

    top: Any
    origin: Any
    cell: float
    draught: float | None = None
    zero_altitude: float | None = field(default=None, compare=False)
    corners: Any = field(default=None, metadata=checks.ADDED_LATER)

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
        if self.corners is not None:
            shape = [(count + 1,) for count in self.top.shape]
            checks.assign(self, corners=checks.array(self.corners, "corners", "a position for each", *shape, (2,)))

    def contains(self, points: Array) -> Mask:
        i, j = self._cells_at(points)
        within = np.abs(self._within(points[:, :2], i, j)).max(axis=-1) <= 0.5 + 1e-9 + self._slack[i, j]
        return within & (points[:, 2] <= self.top[i, j])

    def covers(self, lows: Array, highs: Array) -> Mask:
        i, j = self._cells_at((lows + highs) / 2)
        shortest = np.linalg.norm(self._sides[i, j], axis=-1).min(axis=-1)
        reaches = np.ceil(np.linalg.norm((highs - lows)[:, :2], axis=1) / shortest / 2).astype(int)
        covered = np.zeros(len(lows), bool)
        for reach in np.unique(reaches):
            alike = np.flatnonzero(reaches == reach)
            lowest = ndimage.minimum_filter(self.top, 2 * reach + 1, mode="constant", cval=-np.inf)
            covered[alike] = highs[alike, 2] <= lowest[i[alike], j[alike]]
        return covered

    def distance(self, points: Array) -> Array:
        """Return the distance to the nearest of the 25 cells around each point, negative inside."""
        cells = np.clip(np.stack(self._cells_at(points), axis=1)[:, None] + _AROUND, 0, np.array(self.top.shape) - 1)
        i, j = cells[..., 0], cells[..., 1]
        beyond = np.abs(self._within(points[:, None, :2], i, j)) - 0.5 - self._slack[i, j, None]
        beyond = beyond * np.linalg.norm(self._sides[i, j], axis=-1)
        gaps = np.concatenate([beyond, (points[:, 2:] - self.top[i, j])[..., None]], axis=-1)
        return (np.linalg.norm(np.maximum(gaps, 0), axis=-1) + np.minimum(gaps.max(axis=-1), 0)).min(axis=1)

    def touches(self, footprints: Footprints) -> Mask:
        half = np.linalg.norm(footprints.highs - footprints.lows, axis=1) / 2
        return self.distance(footprints.centres) <= half + footprints.reaches

    def surfaces(self) -> Array:
        corners = self._centres[:, :, None] + np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5]]) @ self._sides
        return blocks(corners.reshape(-1, 3, 2), self._twists.ravel(), self.top.ravel())

    @cached_property
    def _quads(self) -> Array:
        """Each cell's corners, indexed [corner, i, j, axis]."""
        corners = self.corners
        if corners is None:
            corners = self.origin + self.cell * np.moveaxis(np.indices(np.add(self.top.shape, 1)), 0, -1)
        return np.stack([corners[:-1, :-1], corners[1:, :-1], corners[:-1, 1:], corners[1:, 1:]])

    @cached_property
    def _centres(self) -> Array:
        return self._quads.mean(axis=0)

    @cached_property
    def _sides(self) -> Array:
        """The sides of the parallelogram that is nearest to each cell, indexed [i, j, side, axis]."""
        a, b, c, d = self._quads
        return np.stack([b - a + d - c, c - a + d - b], axis=2) / 2

    @cached_property
    def _twists(self) -> Array:
        """How far each cell reaches beyond that parallelogram."""
        a, b, c, d = self._quads
        return np.linalg.norm(a - b - c + d, axis=-1) / 4

    @cached_property
    def _slack(self) -> Array:
        """The same, as a share of the cell."""
        return self._twists / np.maximum(np.linalg.norm(self._sides, axis=-1).min(axis=-1), 1e-300)

    @cached_property
    def _inverses(self) -> Array:
        return np.linalg.pinv(self._sides).astype(float)

    @cached_property
    def _index(self) -> KDTree:
        return KDTree(self._centres.reshape(-1, 2))

    def _within(self, points: Array, i: Any, j: Any) -> Array:
        """Return where points lie from the centres of cells, in cells."""
        return np.einsum("...a,...as->...s", points - self._centres[i, j], self._inverses[i, j])

    def _cells_at(self, points: Array) -> tuple[Any, Any]:
        """Return the cell that holds each point or is nearest to it. In a sheared grid, its centre may not be."""
        i, j = np.unravel_index(self._index.query(points[:, :2])[1], self.top.shape)
        cells = np.stack([i, j], axis=1) + np.rint(self._within(points[:, :2], i, j))
        i, j = np.clip(cells, 0, np.array(self.top.shape) - 1).astype(int).T
        return i, j
