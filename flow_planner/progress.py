"""Progress as a few plain lines, for a log or a pipe, and how long the rest will take."""

import time
from collections.abc import Callable

# The first line is due after FIRST seconds, and another at each quarter, SOONEST to LATEST seconds after the last.
QUARTERS, FIRST, SOONEST, LATEST = 4, 1.0, 2.0, 30.0
# Work that will take LONG seconds in all says so, once its rate has been watched for SETTLING seconds.
LONG, SETTLING = 20.0, 2.0


class Estimate:
    """Extrapolates the rate of progress. What comes before the first progress counts only as time that is spent."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self._first: tuple[float, float] | None = None

    def remark(self, fraction: float) -> str:
        """Note that this share is done. Return how long the rest will take if the work is long, and otherwise ""."""
        now = time.monotonic()
        if self._first is None or fraction < self._first[1]:
            self._first = (now, fraction) if fraction > 0 else None
            return ""
        seconds, gained = now - self._first[0], fraction - self._first[1]
        if seconds < SETTLING or gained <= 0 or fraction >= 1:
            return ""
        left = (1 - fraction) * seconds / gained
        if now - self.began + left < LONG:
            return ""
        return f"about {left / 60:.0f} min to go" if left > 100 else f"about {5 * max(round(left / 5), 1)} s to go"


class Milestones:
    """Has `say` write a line when work has come notably further. Work that is soon done gets none."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self.restart()

    def restart(self) -> None:
        """Begin to count for new work."""
        self._estimate = Estimate()
        self._said_at = time.monotonic()
        self._said: tuple[str, int, bool] | None = None

    def reached(self, stage: str, fraction: float) -> None:
        """Note that this share of a stage is done."""
        now = time.monotonic()
        remark = self._estimate.remark(fraction)
        milestone = stage, int(fraction * QUARTERS), bool(remark)
        if now - self._said_at >= (FIRST if self._said is None else LATEST if milestone == self._said else SOONEST):
            self._said = milestone
            self._said_at = now
            self._say(
                f"{stage}: {fraction:.0%} after {now - self._estimate.began:.0f} s" + f", {remark}" * bool(remark)
            )
