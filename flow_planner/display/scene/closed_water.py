"""The water that opens and closes, as cells to draw: in pictures and in RViz alike."""

import functools
from typing import Any

import numpy as np

from flow_planner.model.footprints import Footprints
from flow_planner.model.scenario import Scenario

CLOSED_COLOUR = 0.85, 0.1, 0.1
CLOSED_OPACITY, OPEN_OPACITY = 0.5, 0.12
CLOSED_LABEL, OPEN_LABEL = "closed now", "closed at other times"
CELLS = {2: 250, 3: 24}  # along the longest side


class ClosedWater:
    """Cells of `size` that tile the domain, indexed [x, y] or [x, y, z]. Flat ones are at the goal's height.

    A cell counts if any of it is closed, so that the thinnest gate shows.
    """

    def __init__(self, scenario: Scenario, is_flat: bool) -> None:
        domain, dims = scenario.domain, 2 if is_flat else 3
        sides = domain.size[:dims]
        self._counts = np.maximum(np.round(CELLS[dims] * sides / sides.max()), 4).astype(int)
        self.size = sides / self._counts
        self.centres = domain.lower[:dims] + (np.indices(tuple(self._counts)).reshape(dims, -1).T + 0.5) * self.size
        heights = np.tile(scenario.goal.position[dims:], (len(self.centres), 1))
        lows, highs = (np.hstack([self.centres + side * self.size, heights]) for side in (-0.5, 0.5))
        water = np.flatnonzero(~scenario.blocked((lows + highs) / 2))
        self._closed = scenario.schedule.intervals(Footprints.of(lows[water], highs[water], 0.0)).of(water)
        self._ever = self._closed.during(0.0, scenario.duration or np.inf).places

    def at(self, time: float) -> tuple[Any, Any]:
        """Return which cells are closed at a time, and which only at others."""
        now, ever = np.zeros((2, len(self.centres)), bool)
        now[self._closed.during(time, time).places], ever[self._ever] = True, True
        return now.reshape(self._counts), (ever & ~now).reshape(self._counts)


@functools.lru_cache(1)
def closed_water(scenario: Scenario, is_flat: bool) -> ClosedWater:
    """Return a scenario's, which the panels of a picture share."""
    return ClosedWater(scenario, is_flat)
