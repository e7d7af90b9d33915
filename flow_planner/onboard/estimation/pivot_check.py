"""Judging a turn on the spot by its result alone, since a hull that yaws erratically when stopped fits no model."""

LEAST_TURN = 0.5  # Radians that must have been commanded.
LEAST_SHARE = 0.1  # Of that. The slowest hull that is allowed for makes more.


class PivotCheck:
    """`has_failed` once the hull has been told to turn one way on the spot for `patience` seconds, and has not."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.has_failed = False
        self.restart()

    def restart(self) -> None:
        """Note that the hull is not turning on the spot."""
        self._seconds = self._asked = self._turned = 0.0

    def add(self, seconds: float, asked: float, turned: float) -> None:
        """Take some more seconds of turning on the spot, with the angles that were commanded and made."""
        if asked * self._asked < 0:
            self.restart()
        self._seconds += seconds
        self._asked += asked
        self._turned += turned
        if self._seconds > self._patience and abs(self._asked) > LEAST_TURN:
            self.has_failed = self.has_failed or self._turned / self._asked < LEAST_SHARE
            self.restart()
