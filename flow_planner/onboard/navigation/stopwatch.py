"""Counting seconds that setting the clock cannot add to or take from."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

CLOCK_SET = 86400.0  # With no steady clock, a longer gap between two readings is taken for the clock being set.


class Mark(NamedTuple):
    """A moment that another process can count from: ROS time, and the steady clock's reading in one `boot`."""

    now: float
    boot: str
    steady: float


def uptime() -> float:
    """Return seconds on a clock that nobody can set, and that runs on while the machine sleeps."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Stopwatch:
    """`elapsed` follows a `steady` clock. With none, as in a simulation, it follows ROS time, but never back."""

    def __init__(self, rate: float, steady: Callable[[], float] | None) -> None:
        self._longest, self._steady, self._boot = max(CLOCK_SET, 1000 / rate), steady, _boot() if steady else ""
        self.now = self.elapsed = 0.0
        self._reading = steady() if steady else 0.0

    def lap(self, now: float) -> float:
        """Move on to ROS time `now`, and return the seconds that were truly spent."""
        before, self.now, self._reading = self._reading, now, self._steady() if self._steady else now
        # Simulated time reads zero until /clock is first heard.
        seconds = max(self._reading - before, 0.0) if before else 0.0
        self.elapsed += seconds
        return seconds if self._steady or seconds <= self._longest else 0.0

    def mark(self) -> Mark:
        """Return the moment of the last lap."""
        return Mark(self.now, self._boot, self._reading)

    def since(self, mark: Mark) -> float:
        """Return the seconds since a mark. Across a reboot there is only ROS time to go by."""
        return max(self._reading - mark.steady if self._boot and mark.boot == self._boot else self.now - mark.now, 0.0)


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
