"""Water that may be entered, under rules: a speed limit, or a cost that makes routes avoid it."""

from dataclasses import dataclass
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.obstacles import Circle
from flow_planner.model.prisms import Prism
from flow_planner.model.rasters import Raster
from flow_planner.model.units import SPEED

MAX_AVOID = 1000.0


@dataclass(frozen=True, eq=False)
class Area:
    """A region with a speed limit, or one to avoid, or both. The rules apply while the vehicle's centre is inside.

    Where areas overlap, the lowest limit and the highest `avoid` hold.

    Attributes:
        shape: A `Circle` or a `Polygon`. In 3-D a polygon's `z` gives its heights.
        speed_limit: The highest speed through the water, in m/s.
        avoid: From 1 to 1000: how many times the time and energy inside count in choosing the route. Those that are
            reported are the true ones.

    Raises:
        InputError: A value is out of range, or neither rule is given.
    """

    shape: Any
    speed_limit: float | None = None
    avoid: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.shape, Circle | Prism | Raster):
            raise InputError(f"must be a Circle or a Polygon, not {type(self.shape).__name__}", "shape")
        checks.assign(self, **checked_rules(self.speed_limit, self.avoid))


def checked_rules(speed_limit: Any, avoid: Any) -> dict[str, float | None]:
    """Return an area's two rules as numbers, by name."""
    if speed_limit is None and avoid is None:
        raise InputError("needs a speed_limit, or avoid, or both; to keep out altogether, make it an obstacle")
    return {
        "speed_limit": None if speed_limit is None else checks.number(speed_limit, "speed_limit", SPEED, above=0),
        "avoid": None if avoid is None else checks.number(avoid, "avoid", least=1, most=MAX_AVOID),
    }
