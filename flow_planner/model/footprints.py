"""The water that a hull takes up, for many positions at once."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model.checks import Array


class Footprints(NamedTuple):
    """All that is within `reaches` of the boxes from `lows` to `highs`. `plans` are the boxes as seen from above."""

    lows: Array
    highs: Array
    reaches: Array
    plans: Any

    @classmethod
    def of(cls, lows: Array, highs: Array, reaches: Any) -> "Footprints":
        """Return the footprints of a hull whose centre is anywhere in each box. A box may be a point."""
        return cls(lows, highs, reaches + np.zeros(len(lows)), shapely.box(*lows.T[:2], *highs.T[:2]))

    @property
    def centres(self) -> Array:
        """The middle of each."""
        return (self.lows + self.highs) / 2

    def take(self, which: Any) -> "Footprints":
        """Return some of them."""
        return Footprints(*(column[which] for column in self))
