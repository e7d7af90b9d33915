"""A window of a grid of heights, as areas or as the sea floor. Each cell is level, at its sample's height."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.obstacles import Mask
from flow_planner.model.rings import areas_of
from flow_planner.readers.depths.sheets import Sheet
from flow_planner.readers.notes import Notes
from flow_planner.readers.outlines import only_areas
from flow_planner.readers.region import Region

# The most stretches of like cells along rows that are traced one by one.
MAX_RUNS = 20_000


@dataclass(frozen=True, eq=False)
class Relief:
    """`heights[row, column]` in metres, NaN where not known.

    `place` gives `x + 1j * y` in the scenario's frame for rows and columns, which count from the first cell's corner.
    """

    heights: Array
    place: Callable[[Array, Array], Any]
    is_land: Any = False  # whatever the height of the water

    @cached_property
    def sides(self) -> Array:
        """A typical cell's size in metres, from row to row and from column to column."""
        known = np.flatnonzero(~np.isnan(self.heights))
        row, column = np.divmod(known[:: 1 + len(known) // 1000], self.heights.shape[1])
        corner = self.place(row, column)
        return np.median(np.abs([self.place(row + 1, column) - corner, self.place(row, column + 1) - corner]), axis=1)

    def height_at(self, position: complex) -> float:
        """Return the height of the cell that is nearest to a position."""
        row, column = np.indices(self.heights.shape, float).reshape(2, -1)
        return float(self.heights.ravel()[np.nanargmin(np.abs(self.place(row + 0.5, column + 0.5) - position))])

    def sheet(self, region: Region, draught: float | None, notes: Notes, highest: float = 0.0) -> Sheet:
        """Return what is known, and where it is shallower than the draught, or land at the `highest` water.

        With no draught, nothing is blocked.
        """
        heights = np.where(self.is_land, np.fmax(self.heights, highest), self.heights) if highest else self.heights
        for pool in (2**power for power in itertools.count()):
            tops = _highest(heights, (pool, pool))
            has_gap = _highest(np.isnan(self.heights), (pool, pool))
            land = tops >= (np.inf if draught is None else highest)
            shallow = land | (tops > (np.inf if draught is None else -draught))
            masks = shallow | ~has_gap, shallow, land
            runs = list(map(_runs, masks))
            if max(map(len, runs)) <= MAX_RUNS:
                break
        if pool > 1:
            side = pool * self.sides.max()
            notes.add_warning(
                f"the outline is so ragged that it is traced in cells of {side:.3g} m, each at its shallowest"
            )
        covered, blocked, dry = (self._traced(each * pool, region) for each in runs)
        # Tiles of one product are to count as alike.
        return Sheet(float(f"{self.sides.min():.1e}"), covered, blocked, {"land": dry})

    def _traced(self, runs: Array, region: Region) -> Any:
        def placed(corners: Array) -> Array:
            points = self.place(corners[:, 1], corners[:, 0])
            return np.column_stack([points.real, points.imag])

        boxes = shapely.box(*np.minimum(runs, np.tile(self.heights.shape[::-1], 2)).T)
        # Every corner of every cell is placed, so that outlines which meet do so exactly.
        outlines = shapely.transform(shapely.segmentize(areas_of(shapely.union_all(boxes)), 1 + 1e-9), placed)
        return only_areas(shapely.union_all(areas_of(shapely.make_valid(outlines))) & region.shape)

    def floor(self, domain: Domain, cell: float) -> tuple[Array, Array]:
        """Return the `top` and `corners` of a `Seabed`: the grid's own cells, pooled if they are finer than `cell`.

        Where no height is known, it is far below the domain.
        """
        pools = np.maximum(np.ceil(cell / self.sides), 1).astype(int)
        rows, columns = (np.append(np.arange(0, n, pool), n) for n, pool in zip(self.heights.shape, pools, strict=True))
        points = self.place(*np.reshape(np.meshgrid(rows, columns, indexing="ij"), (2, -1)).astype(float))
        top = np.nan_to_num(_highest(self.heights, pools).astype(float), nan=domain.z[0] - domain.size.max())
        return top, np.stack([points.real, points.imag], axis=-1).reshape(len(rows), len(columns), 2)


def _highest(heights: Any, pools: Any) -> Any:
    """Return the greatest known value in each block of cells."""
    for axis, pool in enumerate(pools):
        heights = np.fmax.reduceat(heights, np.arange(0, heights.shape[axis], pool), axis) if pool > 1 else heights
    return heights


def _runs(mask: Mask) -> Array:
    """Return the boxes that cover a mask, as rows of the least column and row, then the greatest."""
    firsts = np.flatnonzero(np.append(True, (mask[1:] != mask[:-1]).any(axis=1)))
    change = np.diff(np.pad(mask[firsts], ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (band, left), (_, right) = np.nonzero(change == 1), np.nonzero(change == -1)
    return np.column_stack([left, firsts[band], right, np.append(firsts, len(mask))[band + 1]])
