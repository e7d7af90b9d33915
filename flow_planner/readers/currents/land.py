"""The obstacles that a current file implies: land, and in 3-D the sea floor."""

import numpy as np
import shapely
from scipy import ndimage

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.obstacles import Mask, Obstacle
from flow_planner.model.rasters import Raster
from flow_planner.model.seabed import Seabed
from flow_planner.readers.currents.layout import Patch, SampleStencil
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region, obstacles_of

MAX_COARSE_CELLS = 4_000_000
MAX_LAND_CELLS = 36_000_000
MAX_SEABED_CELLS = 40_000
_PREFERRED_LAND_CELLS = 4_000_000
_POINTS_AT_ONCE = 250_000


def land(patch: Patch, missing: Mask, region: Region, notes: Notes) -> list[Obstacle]:
    """Return the area that is nearest to a missing sample, or beyond the data."""
    if (water := patch.water(missing)) is not None:
        dry = region.shape - water
        return list(obstacles_of(shapely.simplify(dry, 1e-6 * patch.spacing)))
    domain = region.domain
    area = float(domain.size[:2].prod())
    coarse_cell = max(min(patch.spacing / 2, float(domain.size[:2].max()) / 50), np.sqrt(area / MAX_COARSE_CELLS))
    if coarse_cell > patch.spacing:
        notes.add_warning(
            f"the domain is so large that land under {coarse_cell:.3g} m across may be missed; make it smaller"
        )
    shape = np.ceil(domain.size[:2] / coarse_cell - 1e-9).astype(int)
    corners = domain.lower[:2] + coarse_cell * np.indices(shape + 1).reshape(2, -1).T
    at_corners = _blocked(patch, missing, corners).reshape(shape + 1)
    if not at_corners.any():
        return []
    # Only cells on or beside the coast are divided, which makes a fine raster cheap.
    split = int(np.clip(np.sqrt(_PREFERRED_LAND_CELLS / shape.prod()), 4, 8))
    split = max(1, min(split, int(np.sqrt(MAX_LAND_CELLS / shape.prod()))))
    coast = ndimage.maximum_filter(at_corners, 4, origin=-1) != ndimage.minimum_filter(at_corners, 4, origin=-1)
    blocked = at_corners[:-1, :-1].repeat(split, axis=0).repeat(split, axis=1)
    fine = np.argwhere(coast[:-1, :-1].repeat(split, axis=0).repeat(split, axis=1))
    blocked[tuple(fine.T)] = _blocked(patch, missing, domain.lower[:2] + (fine + 0.5) * coarse_cell / split)
    return [Raster(blocked, domain.lower[:2], coarse_cell / split)]


def seabed(patch: Patch, missing: Mask, floor: Array, domain: Domain) -> list[Obstacle]:
    """Return the sea floor, if it rises into the domain. Each cell is as high as the highest ground in it."""
    cell = max(patch.spacing / 2, float(np.sqrt(domain.size[:2].prod() / MAX_SEABED_CELLS)))
    shape = np.ceil(domain.size[:2] / cell).astype(int)
    split = int(np.clip(np.ceil(2 * cell / patch.spacing), 2, 6))
    points = domain.lower[:2] + cell / split * (np.indices(shape * split).reshape(2, -1).T + 0.5)
    stencil = patch.locate(*points.T)
    # Land is another obstacle's job, and ground below the domain is put well out of the way.
    far_below = domain.z[0] - domain.size.max()
    height = np.where(stencil.blocked(missing), far_below, -floor[stencil.nearest])
    top = height.reshape(shape[0], split, shape[1], split).max(axis=(1, 3))
    return [Seabed(top, domain.lower[:2], cell)] if (top > domain.z[0]).any() else []


def locate_in_batches(patch: Patch, points: Array) -> list[SampleStencil]:
    """Locate many points, a batch at a time, to bound the memory that it takes."""
    return [patch.locate(*points[i : i + _POINTS_AT_ONCE].T) for i in range(0, len(points), _POINTS_AT_ONCE)]


def locate_nodes(patch: Patch, x: Array, y: Array) -> list[SampleStencil]:
    """Locate the nodes of a regular grid, in the order [x, y]."""
    return locate_in_batches(patch, np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2))


def _blocked(patch: Patch, missing: Mask, points: Array) -> Mask:
    return np.concatenate([np.zeros(0, bool), *(part.blocked(missing) for part in locate_in_batches(patch, points))])
