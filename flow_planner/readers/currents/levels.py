"""A file's vertical levels, and the velocity at a depth between them."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.layout import Window

_LAYERS_IN_3D = 17


@dataclass(frozen=True, eq=False)
class Levels:
    """`count` levels, of which `surface` is nearest the surface.

    Flat levels have `depths`, in metres down. Levels that follow the sea floor have `terrain`, which returns for a
    window the depths `[level, sample]` and the floor's depth. Levels with neither cannot be chosen by depth.
    """

    description: str = "1 level"
    count: int = 1
    surface: int = 0
    depths: Array | None = None
    terrain: Callable[[Window], tuple[Array, Array]] | None = None

    @classmethod
    def flat(cls, depths: Array) -> "Levels":
        """Return levels at fixed depths."""
        if len(np.unique(depths)) < len(depths):
            raise InputError(f"the file's depths repeat: {reprlib.repr(depths.tolist())}")
        span = f"{depths.min():.6g} to {depths.max():.6g}" if len(depths) > 1 else f"{depths[0]:.6g}"
        description = f"{len(depths)} level{'s' * (len(depths) > 1)} at a depth of {span} m"
        return cls(description, len(depths), int(np.abs(depths).argmin()), depths)

    @property
    def has_depths(self) -> bool:
        """Whether levels can be chosen by depth."""
        return self.depths is not None or self.terrain is not None

    def check(self, depth: float) -> None:
        """Refuse a depth that the file does not have."""
        if not self.has_depths:
            if depth:
                raise InputError(f"the file has {self.description}, at no known depth; leave this key out", "depth")
            return
        least, most = (0.0, np.inf) if self.depths is None else (min(self.depths.min(), 0), max(self.depths.max(), 0))
        # Levels have depths like 0.494025, which people round.
        if not 1.02 * least <= depth <= 1.02 * most:
            raise InputError(
                f"{depth:g} m below the surface is outside the file, which has {self.description}", "depth"
            )

    def spanning(self, shallowest: float, deepest: float) -> Array:
        """Return the depths, ascending, at which to sample a 3-D domain."""
        if self.depths is None:
            return np.linspace(shallowest, deepest, _LAYERS_IN_3D)
        depths = np.unique(self.depths)
        first = max(int(np.searchsorted(depths, shallowest, side="right")) - 1, 0)
        return depths[first : int(np.searchsorted(depths, deepest)) + 1]


def at_depth(read_level: Callable[[int], Any], level_depths: Array, depth: float) -> Any:
    """Interpolate each sample's column, whose levels lie at `level_depths[level, sample or 1]`, to `depth`.

    As in the horizontal, the result is missing where the nearest level is, and other missing levels count as zero.
    """
    order = np.argsort(np.nan_to_num(level_depths).mean(axis=1))
    column = level_depths[order]
    deeper = np.minimum((column < depth).sum(axis=0), len(column) - 1)
    shallower = np.maximum(deeper - 1, 0)
    top, bottom = (np.take_along_axis(column, index[None], axis=0)[0] for index in (shallower, deeper))
    share = np.clip(np.nan_to_num((depth - top) / np.maximum(bottom - top, 1e-9)), 0, 1)
    nearest = np.where(share > 0.5, deeper, shallower)
    total: Any = 0
    for level in np.union1d(shallower, deeper):
        weight = (level == shallower) * (1 - share) + (level == deeper) * share
        if weight.any():
            values = read_level(int(order[level]))
            total = total + weight * np.where(nearest == level, values, np.nan_to_num(values))
    return total
