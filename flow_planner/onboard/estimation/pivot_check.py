"""Judging a turn on the spot by its result alone, since a hull that yaws erratically when stopped fits no model."""

LEAST_ASKED, LEAST_MADE = 0.5, 0.1  # Radians.


class PivotCheck:
    """Sums one attempt to turn on the spot."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Note that the hull is not trying to turn on the spot."""
        self._seconds = self._asked = self._made = 0.0

    def has_failed(self, seconds: float, asked: float, made: float, patience: float) -> bool:
        """Take more of the attempt, and return whether it has made next to no turn in `patience` seconds."""
        if asked * self._asked < 0:
            self.restart()
        self._seconds += seconds
        self._asked += asked
        self._made += made if asked > 0 else -made
        if self._seconds < patience or abs(self._asked) < LEAST_ASKED:
            return False
        has_failed = self._made < LEAST_MADE
        self.restart()
        return has_failed
