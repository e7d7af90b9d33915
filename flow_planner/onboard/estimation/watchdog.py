"""Noticing when a source of poses falls silent, freezes, turns bad or runs late."""

import math

from flow_planner.model.shown_units import rounded
from flow_planner.onboard.alerts import CLOCK_STOPPED

# By its stamp, a pose may be this many seconds late, or the timeout if that is longer, and still be carried forward.
LATEST = 5.0
# A delay of over this many seconds, and over the timeout, is worth a warning.
NOTABLE = 1.0
# Stamps that are further than this many seconds behind are plainly on another clock.
ANOTHER_CLOCK = 300.0
# In a simulation a pose may come this many commands ahead of the tick of the clock that it belongs to.
EARLIEST = 2.5


class SourceWatchdog:
    """Watches the messages called `name`. Times are steady seconds, except for stamps and `now`, which are ROS time.

    Silence is counted from arrival, so the source need not share the node's clock. Where it does, its stamps say
    when each measurement was `taken`. `lateness` is the age that one reaches before the next takes its place.
    On another clock, there may be a `hidden_delay` too.
    """

    def __init__(self, name: str, timeout: float, rate: float) -> None:
        self.name = name
        self._timeout = timeout
        self._period = 1 / rate
        self._stamp = self.taken = math.nan
        self._heard_at = self._new_at = self._behind = self.lateness = self.hidden_delay = 0.0
        self.fault = ""
        self.heard = False

    @property
    def longest_age(self) -> float:
        """The oldest that a measurement can be while it is steered by."""
        return max(LATEST, self._timeout) + self._timeout

    @property
    def warning(self) -> str:
        """What to say of a source that is later than the timeout allows for."""
        if not max(NOTABLE, self._timeout) < self._behind < ANOTHER_CLOCK:
            return ""
        handling = "carried forward" if self._behind <= LATEST else "too old to be carried forward"
        advice = "raise odom_timeout if it is truly that late, or else synchronise the clocks"
        return f"by its stamps the {self.name} is {self._behind:.2g} s old, and is {handling}: {advice}"

    def staleness(self, time: float) -> str:
        """Return why the last message is too old to steer by; nothing if it is not."""
        if self._heard_at == -math.inf:
            return f"{CLOCK_STOPPED}, and no {self.name} has come since"
        if time - self._heard_at > self._timeout:
            return f"no {self.name} for more than {rounded(self._timeout, 3)} s"
        if time - self._new_at > self._timeout:
            return f"the {self.name}'s stamp is frozen at {self._stamp:.3f}"
        return ""

    def accept(self, stamp: float, now: float, time: float) -> bool:
        """Take a good message, and return whether it is new. So is one whose stamp goes back, as after a restart."""
        if is_new := stamp != self._stamp:
            self._behind = now - stamp
            is_on_our_clock = -EARLIEST * self._period <= self._behind <= max(LATEST, self._timeout)
            taken = time - self._behind * is_on_our_clock
            self.lateness = time - (taken if self.staleness(time) or math.isnan(self.taken) else self.taken)
            self.hidden_delay = 0.0 if is_on_our_clock else self._timeout
            self._stamp = stamp
            self._new_at = time
            self.taken = taken
        self.fault = ""
        self._heard_at = time
        self.heard = True
        return is_new

    def reject(self, fault: str, time: float) -> None:
        """Note that a message came but cannot be used."""
        self.fault = fault
        self._heard_at = time
        self._new_at = time
        self.heard = True

    def expire(self) -> None:
        """Use nothing that came before the clock stopped."""
        self._heard_at = self._new_at = -math.inf
