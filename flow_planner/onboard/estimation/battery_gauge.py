"""The share of the battery that `BatteryState` messages report, and whether they can be trusted."""

import math
from typing import NamedTuple

from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.events import BatteryMeasured

# A `percentage` over this is out of 100. One a little over 1 is a battery that is fuller than its driver expects.
OVER_FULL = 1.2
# The topic has fallen silent once it has missed so many messages, and so many seconds; or more, after only one.
MISSED_MESSAGES, MISSED_SECONDS, FIRST_PATIENCE = 5, 10.0, 60.0


class _Reading(NamedTuple):
    share: float
    time: float
    patience: float  # The seconds after which its source has fallen silent.


class BatteryGauge:
    """Of several batteries that share the topic, the emptiest counts. Each is expected at its own rate."""

    def __init__(self) -> None:
        self._readings: dict[str, _Reading] = {}
        self._out_of_100: set[str] = set()
        self._unread_at = -math.inf

    def read(self, message: BatteryMeasured, clock: float) -> float | None:
        """Return the least share of the batteries that are still heard, or None if the message gives none."""
        if (share := self._share_in(message)) is None:
            self._unread_at = clock
            return None
        last = self._readings.get(message.source)
        patience = max(MISSED_MESSAGES * (clock - last.time), MISSED_SECONDS) if last else FIRST_PATIENCE
        self._readings[message.source] = _Reading(min(share, 1.0), clock, patience)
        silent = self._silent(clock)
        return min(reading.share for source, reading in self._readings.items() if source not in silent)

    def is_live(self, clock: float) -> bool:
        """Return whether there have been readings, and every battery is still heard."""
        return bool(self._readings) and not self._silent(clock)

    def alert(self, clock: float) -> Alert | None:
        """Return what is wrong with a topic that has been heard."""
        if self.is_live(clock) or (not self._readings and self._unread_at == -math.inf):
            return None
        source = next(iter(self._silent(clock)), None)
        read_at = -math.inf if source is None else self._readings[source].time
        if self._unread_at > read_at:
            problem = "its messages have no percentage, and no charge with a capacity"
            return Alert("invalid_battery", f"the battery is counted by the model, as {problem}")
        message = f"the last message from {source!r}" if len(self._readings) > 1 else "its last message"
        problem = f"{message} came {clock - read_at:.0f} s ago"
        return Alert("stale_battery", f"the battery is counted by the model, as {problem}")

    def _silent(self, clock: float) -> list[str]:
        return [source for source, reading in self._readings.items() if clock - reading.time > reading.patience]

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
        was_in_use = source in self._readings
        is_empty = (percentage == 0 and (was_in_use or math.isnan(charge))) or (charge / whole == 0 and was_in_use)
        return 0.0 if is_empty else None
