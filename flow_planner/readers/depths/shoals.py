"""The depths that the height of tide adds to, as areas between contours."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.closures import Shoal
from flow_planner.model.prisms import MultiPolygon
from flow_planner.readers.depths.sheets import Sheet, blocked_only_by

# The most contours within the range of the tide. Each depth is rounded to the shallower one beside it.
MAX_CONTOURS = 24
# Deeper contours serve only to report the water under the keel. They are about this far beyond what is enough.
DEEPER = (0.0, 0.5, 1.0, 2.0, 4.0)


class Traced(NamedTuple):
    """What is `always` blocked, the `shoals`, and the least depth `elsewhere`."""

    always: list[MultiPolygon]
    shoals: list[Shoal]
    elsewhere: float


def trace_shoals(
    depths: Array,
    sheets_for: Callable[[float], list[Sheet]],
    blocked: Callable[[list[Sheet]], list[MultiPolygon]],
    least: float,
    enough: float,
) -> Traced:
    """Trace data that holds these `depths`, given its sheets for a draught and what those leave `blocked`.

    Water shallower than `least` never floats the vehicle, and `enough` always does.
    """

    def shallower_than(depth: float) -> list[MultiPolygon]:
        return blocked([sheet._replace(parts={}) for sheet in sheets_for(depth)])

    always = blocked(sheets_for(least))
    contours = _contours(np.unique(depths[depths >= least]), least, enough)
    areas = ((depth, blocked_only_by(shallower_than(deeper), always)) for depth, deeper in itertools.pairwise(contours))
    shoals = [Shoal(MultiPolygon.of(area, kind="shoal"), depth) for depth, area in areas if not area.is_empty]
    return Traced(always, shoals, contours[-1])


def _contours(depths: Array, least: float, enough: float) -> list[float]:
    """Return ascending depths from `least` to `enough` or more. They are the data's own, so few are rounded."""
    tidal = depths[depths < enough]
    if len(tidal) > MAX_CONTOURS:
        tidal = tidal[np.searchsorted(tidal, np.linspace(tidal[0], tidal[-1], MAX_CONTOURS + 1)[:-1])]
    deeper = np.append(depths, np.inf)[np.searchsorted(depths, np.add(enough, DEEPER))]
    deeper = np.minimum(deeper, max(enough, depths.max(initial=enough)))
    return np.unique([least, *tidal, *deeper]).tolist()
