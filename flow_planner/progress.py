"""Progress as a few plain lines, for a log or a pipe."""

import time
from collections.abc import Callable

# A line is due at each quarter, and these are the least and the most seconds between two.
QUARTERS, SOONEST, LATEST = 4, 2.0, 30.0


class Milestones:
    """Has `say` write a line when work has come notably further. Work that is soon done gets none."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self.restart()

    def restart(self) -> None:
        """Begin to count for new work."""
        self._began = self._said_at = time.monotonic()
        self._said: tuple[str, int] | None = None

    def reached(self, stage: str, fraction: float) -> None:
        """Note that this share of a stage is done."""
        now, milestone = time.monotonic(), (stage, int(fraction * QUARTERS))
        if now - self._said_at >= (LATEST if milestone == self._said else SOONEST):
            self._said, self._said_at = milestone, now
            self._say(f"{stage}: {fraction:.0%} after {now - self._began:.0f} s")
