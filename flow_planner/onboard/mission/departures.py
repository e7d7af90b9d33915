"""Where and when each leg of a voyage began, so that its routes can still be drawn once it is over."""

from collections import deque
from typing import NamedTuple

from flow_planner.model.checks import Array
from flow_planner.model.stops import MAX_STOPS
from flow_planner.onboard.events import Order


class LegStart(NamedTuple):
    """The vehicle got under way on an order's present leg, at a `position` and the scenario's `time`."""

    order: Order
    position: Array
    time: float


class DepartureLog:
    """Keeps the starts of as many legs as one plan can hold."""

    def __init__(self) -> None:
        self._starts: deque[LegStart] = deque(maxlen=MAX_STOPS + 1)

    def record(self, order: Order, position: Array, time: float) -> None:
        """Note that the vehicle is under way. Only the first call on each leg counts."""
        if self._starts and order.leg < self._starts[-1].order.leg:  # It is another voyage, to the same place.
            self.clear()
        if not self._starts or order.leg > self._starts[-1].order.leg:
            self._starts.append(LegStart(order, position, time))

    def is_next_leg(self, order: Order | None) -> bool:
        """Return whether an order goes on with the voyage that is recorded."""
        if order is None or not self._starts:
            return False
        last = self._starts[-1].order
        return order.leg > last.leg and order == last._replace(leg=order.leg)

    def clear(self) -> None:
        """Forget the voyage."""
        self._starts.clear()

    def earliest(self, legs: range) -> LegStart | None:
        """Return the first start that is known, of those on some legs."""
        return next((start for start in self._starts if start.order.leg in legs), None)
