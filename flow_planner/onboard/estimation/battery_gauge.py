"""The share of the battery that `BatteryState` messages report, and whether they can be trusted."""

import math

from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.events import BatteryMeasured

# A `percentage` over this is out of 100. One a little over 1 is a battery that is fuller than its driver expects.
OVER_FULL = 1.2
# The topic has fallen silent once it has missed so many messages, and so many seconds; or more, after only one.
MISSED_MESSAGES, MISSED_SECONDS, FIRST_PATIENCE = 5, 10.0, 60.0


class BatteryGauge:
    """Of several batteries that share the topic, the emptiest counts."""

    def __init__(self) -> None:
        self._shares: dict[str, tuple[float, float]] = {}  # Each source's, and when it came.
        self._out_of_100: set[str] = set()
        self._read_at = self._unread_at = -math.inf
        self._patience = FIRST_PATIENCE

    def read(self, message: BatteryMeasured, clock: float) -> float | None:
        """Return the share that is left, or None if the message does not say."""
        if (share := self._share_in(message)) is None:
            self._unread_at = clock
            return None
        if (last := self._shares.get(message.source)) is not None:
            self._patience = max(MISSED_MESSAGES * (clock - last[1]), MISSED_SECONDS)
        self._shares[message.source], self._read_at = (min(share, 1.0), clock), clock
        self._shares = {source: each for source, each in self._shares.items() if clock - each[1] <= self._patience}
        return min(share for share, _ in self._shares.values())

    def is_live(self, clock: float) -> bool:
        """Return whether a usable message has come lately."""
        return clock - self._read_at <= self._patience

    def alert(self, clock: float) -> Alert | None:
        """Return what is wrong with a topic that has been heard."""
        if self.is_live(clock) or max(self._read_at, self._unread_at) == -math.inf:
            return None
        if self._unread_at > self._read_at:
            problem = "its messages have no percentage, and no charge with a capacity"
            return Alert("invalid_battery", f"the battery is counted by the model, as {problem}")
        problem = f"its last message came {clock - self._read_at:.0f} s ago"
        return Alert("stale_battery", f"the battery is counted by the model, as {problem}")

    def _share_in(self, message: BatteryMeasured) -> float | None:
        """A field that is not measured should be NaN, but drivers also leave it at 0, and MAVROS sends -0.01."""
        percentage, charge, capacity, design_capacity, source = message
        if OVER_FULL < percentage <= 100 * OVER_FULL:
            self._out_of_100.add(source)
        if 0 < percentage <= 100 * OVER_FULL:
            return percentage / (100 if source in self._out_of_100 else 1)
        whole = next((each for each in (capacity, design_capacity) if 0 < each < math.inf), math.nan)
        if 0 < charge / whole <= OVER_FULL:
            return charge / whole
        was_in_use = source in self._shares
        is_empty = (percentage == 0 and (was_in_use or math.isnan(charge))) or (charge / whole == 0 and was_in_use)
        return 0.0 if is_empty else None
