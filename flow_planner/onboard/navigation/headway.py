"""Noticing that the vehicle is getting no nearer its goal, whatever the cause."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.onboard.scales import Scales
from flow_planner.policy.policy import Policy

ENOUGH = 0.25  # Of the progress that was predicted.
RETURNS, LAGS_AWAY, LAGS_REMEMBERED = 3, 4, 20


class Checkpoint(NamedTuple):
    """A `place` on the route, `distance` and `seconds` on from where it was `set_at`, with `time_to_go` left there."""

    policy: Policy
    place: Array
    distance: float
    seconds: float
    time_to_go: float
    set_at: float
    patience: float


class ProgressChecker:
    """Sets a checkpoint a little way along the route, and gives the vehicle time for its lag and a turn to near it.

    A turn takes `turn_time`, or may lead it `swing` metres astray.
    """

    def __init__(self, scales: Scales, turn_time: float, swing: float) -> None:
        self._scales, self._turn_time, self._swing = scales, turn_time, swing
        self._checkpoint: Checkpoint | None = None
        self.warning = ""

    def rest(self) -> None:
        """Expect no progress for now."""
        self._checkpoint, self.warning = None, ""

    def review(self, policy: Policy, position: Array, time: float, clock: float) -> None:
        """Judge the checkpoint if it is due. `clock` is steady seconds."""
        last = self._checkpoint if self._checkpoint and self._checkpoint.policy is policy else None
        if last is not None:
            is_nearer = math.dist(position, last.place) <= (1 - ENOUGH) * last.distance
            if clock < last.set_at + (last.seconds if is_nearer else last.patience):
                return
        route = policy.route(position, time, quiet=True)
        time_to_go = float(route.times[-1]) if route.arrived else math.inf
        if last is not None:
            # It may have changed to another route that is as good.
            is_stalled = not is_nearer and not time_to_go < last.time_to_go - ENOUGH * last.seconds
            words = f"the vehicle has made no progress in the last {clock - last.set_at:.0f} s"
            self.warning = words if is_stalled else ""
        distances = np.linalg.norm(route.positions - position, axis=1)
        index = int(np.argmax(np.minimum(distances, self._scales.run)))
        distance, seconds = float(distances[index]), max(float(route.times[index]), self._scales.lag)
        speed = max(distance, self._scales.tolerance) / seconds
        patience = seconds + 2 * self._scales.lag + self._turn_time + 3 * self._swing / speed
        self._checkpoint = Checkpoint(policy, route.positions[index], distance, seconds, time_to_go, clock, patience)


class Circling:
    """Each new policy excuses the last one's lack of progress. So this watches for solves in the same place again."""

    def __init__(self) -> None:
        self._solves: deque[tuple[Array, float]] = deque(maxlen=256)
        self._until = -math.inf

    def note_solve(self, position: Array, clock: float, scales: Scales) -> None:
        """Note that the way must be solved again from here."""
        if self._solves and math.dist(position, self._solves[-1][0]) < scales.tolerance:
            return  # It is not under way.
        ages = (clock - then for place, then in self._solves if math.dist(position, place) < scales.run / 2)
        if sum(age > LAGS_AWAY * scales.lag for age in ages) >= RETURNS:
            self._until = clock + LAGS_REMEMBERED * scales.lag
        self._solves.append((position, clock))

    def warning(self, clock: float) -> str:
        """Return what to say of it; nothing if all is well."""
        words = "the vehicle makes no progress, as new obstacles keep turning it back: does their grid forget them?"
        return words if clock < self._until else ""
