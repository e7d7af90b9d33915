"""The obstacles as square cells, with no wall too thin to show."""

from typing import Any

import numpy as np
from scipy import ndimage

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import segments
from flow_planner.model.ragged import ragged
from flow_planner.model.scenario import Scenario

CELLS, FINER = 600, 4  # Along the longer side; and how many times more if any wall is shorter than that many cells.
POINTS_AT_ONCE = 2000  # So that no single call keeps the command loop waiting.


def occupancy(scenario: Scenario) -> tuple[Any, float]:
    """Return `Scenario.kinds_at` for cells indexed [y, x] from the domain's corner, and their side.

    In 3-D they are at the goal's height.
    """
    domain = scenario.domain
    cell = float(domain.size[:2].max()) / CELLS
    shape = np.round(domain.size[1::-1] / cell).astype(int).clip(1)
    kinds = _kinds(scenario, (np.indices(tuple(shape)).reshape(2, -1).T[:, ::-1] + 0.5) * cell).reshape(shape)
    walls = np.concatenate([np.empty((0, 2, 2)), *map(segments, scenario.obstacles)]) - domain.lower[:2]
    walls = walls[(walls.max(axis=1) >= 0).all(axis=1) & (walls.min(axis=1) <= domain.size[:2]).all(axis=1)]
    lengths = np.linalg.norm(walls[:, 1] - walls[:, 0], axis=1)
    finer = FINER if ((lengths > 0) & (lengths < FINER * cell)).any() else 1
    wall_cells, wall_kinds = _wall_cells(
        scenario, walls[lengths > 0], lengths[lengths > 0], cell / finer, finer * shape
    )
    if finer > 1:
        near_boundary = ndimage.maximum_filter(kinds, 3) != ndimage.minimum_filter(kinds, 3)
        near_boundary[wall_cells[0] // finer, wall_cells[1] // finer] = True
        kinds, near_boundary = (each.repeat(finer, axis=0).repeat(finer, axis=1) for each in (kinds, near_boundary))
        kinds[near_boundary] = _kinds(scenario, (np.argwhere(near_boundary)[:, ::-1] + 0.5) * cell / finer)
    kinds[wall_cells] = wall_kinds
    return kinds, cell / finer


def _wall_cells(scenario: Scenario, walls: Array, lengths: Array, cell: float, shape: Any) -> tuple[Any, Any]:
    """Return the cells that hold the landward side of a wall, and its kind. Along the domain's edge it is outside."""
    counts = np.minimum(np.ceil(lengths / cell), 4 * shape.max()).astype(int)
    owners, serial = ragged(counts)
    along = (walls[:, 1] - walls[:, 0])[owners]
    middles = walls[owners, 0] + ((serial + 0.5) / counts[owners])[:, None] * along
    aside = along[:, ::-1] * [1, -1] * (1e-3 * cell / lengths[owners])[:, None]
    places = np.concatenate([middles + aside, middles - aside])
    places = places[((places > 0.01 * cell) & (places < shape[::-1] * cell - 0.01 * cell)).all(axis=1)]
    places = places[(places < scenario.domain.size[:2] - 0.01 * cell).all(axis=1)]
    kinds = _kinds(scenario, places)
    columns, rows = (places[kinds > 0] / cell).astype(int).T
    return (rows, columns), kinds[kinds > 0]


def _kinds(scenario: Scenario, offsets: Array) -> Any:
    """The last cell may reach past the domain, where data ends and all is land, so places are held within it."""
    domain, kinds = scenario.domain, np.zeros(len(offsets), np.uint8)
    for first in range(0, len(offsets) if scenario.obstacles else 0, POINTS_AT_ONCE):
        places = domain.lower[:2] + np.minimum(offsets[first : first + POINTS_AT_ONCE], domain.size[:2] * (1 - 1e-6))
        heights = np.tile(scenario.goal.position[2:], (len(places), 1))
        kinds[first : first + POINTS_AT_ONCE] = scenario.kinds_at(np.hstack([places, heights]))
    return kinds
