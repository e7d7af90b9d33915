"""All that the outside can tell the navigator. Positions are in metres in the global frame, and stamps in ROS time."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.policy.tradeoff import Tradeoff

Point = tuple[float, ...]


class Order(NamedTuple):
    """Places to sail to in turn, `laps` times over. `leg` counts on from lap to lap.

    `action` is the number of the action that gave the order, or 0. If it is the scenario's own mission, it has
    the `names` of all its places but the last, and `is_unsorted` until the best order of those has been chosen.
    """

    stops: tuple[Point, ...]
    leg: int = 0
    laps: int = 1
    action: int = 0
    names: tuple[str, ...] = ()
    is_unsorted: bool = False
    is_home: bool = False

    @property
    def stop(self) -> int:
        """The index of the stop that this leg leads to."""
        return self.leg % len(self.stops)

    @property
    def position(self) -> Point:
        """Where this leg leads."""
        return self.stops[self.stop]

    @property
    def legs_left(self) -> int:
        """How many legs follow this one."""
        return self.laps * len(self.stops) - self.leg - 1

    @property
    def stop_name(self) -> str:
        """What the place that this leg leads to is called; "" if it is a goal, and not a stop on the way."""
        if self.names:
            return (*self.names, "")[self.leg]
        return str(self.stop + 1) if self.laps * len(self.stops) > 1 else ""

    def ahead(self, most: int) -> list["Order"]:
        """Return the order as it will be on this leg and on those after it, up to a number of legs."""
        return [self._replace(leg=self.leg + later) for later in range(min(self.legs_left + 1, most))]

    @property
    def length_after(self) -> float:
        """The metres of the legs that follow this one, in straight lines."""
        lengths = [math.dist(*ends) for ends in pairwise((*self.stops, self.stops[0]))]
        return sum(lengths[self.stop : -1]) + self.legs_left // len(self.stops) * sum(lengths)

    @property
    def is_plain(self) -> bool:
        """Whether it is a single goal that no program waits for."""
        return not self.action and self.laps * len(self.stops) == 1


class PoseMeasured(NamedTuple):
    """A pose from odometry, or a position from a receiver."""

    pose: Pose
    stamp: float
    uncertainty: Uncertainty = Uncertainty()


class HeadingMeasured(NamedTuple):
    """An attitude from a compass, with the standard deviation of its yaw in radians."""

    attitude: Pose
    stamp: float
    deviation: float = 0.0


class PoseUnusable(NamedTuple):
    """A pose, or a heading, came but cannot be used."""

    reason: str
    is_heading: bool = False


class GridMeasured(NamedTuple):
    """The rows of an occupancy grid, in place of the last."""

    cells: Any
    width: int
    height: int
    resolution: float
    origin: Pose
    stamp: float


class GridUpdated(NamedTuple):
    """New rows for a rectangle of the last grid, from column `x` and row `y`."""

    cells: Any
    width: int
    height: int
    x: int
    y: int
    stamp: float


class GridUnusable(NamedTuple):
    """A grid came but cannot be used."""

    reason: str


class GridUpdatesUnread(NamedTuple):
    """Updates of the grid are published on a `topic` that cannot be read; an empty name once they no longer are."""

    topic: str


class BatteryMeasured(NamedTuple):
    """The fields of a `BatteryState`, whose sender is called `source`."""

    percentage: float
    charge: float = math.nan
    capacity: float = math.nan
    design_capacity: float = math.nan
    source: str = ""


class BatteryRecord(NamedTuple):
    """The share of the battery that is left, and the factors that have been learnt on the idle and thrust power."""

    charge: float
    idle_scale: float
    thrust_scale: float


class BatteryFilled(NamedTuple):
    """The operator says that the battery is full."""


class GoalOrdered(NamedTuple):
    """A new order, with the standard deviation in metres that its sender states."""

    order: Order
    deviation: float = 0.0


class GoalRefused(NamedTuple):
    """An order cannot be carried out. There is no `order` if its message could not be read."""

    failure: Failure
    order: Order | None = None


class Canceled(NamedTuple):
    """The order is given up."""


class HomeOrdered(NamedTuple):
    """The order is given up for the way home."""


class Enabled(NamedTuple):
    """A resume, or a pause."""

    is_enabled: bool


class TradeoffOrdered(NamedTuple):
    """A weight, a preset, a deadline or an energy budget."""

    tradeoff: Tradeoff


class FileOrdered(NamedTuple):
    """A newer file. The `key` is `policy_file` or `scenario_file`."""

    key: str
    name: str


PoseEvent = PoseMeasured | HeadingMeasured | PoseUnusable
GridEvent = GridMeasured | GridUpdated | GridUnusable | GridUpdatesUnread
OrderEvent = GoalOrdered | GoalRefused | Canceled | HomeOrdered | Enabled | TradeoffOrdered | FileOrdered
Measurement = PoseEvent | GridEvent | BatteryMeasured
Event = Measurement | BatteryFilled | OrderEvent
