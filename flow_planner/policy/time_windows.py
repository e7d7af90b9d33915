"""Keeping a mission's time windows, by sailing some legs at another pace than its own.

A pace is a place on the front: 0 is the fastest policy, 1 the next, and so on, with blends between them. Past the
cheapest, the speed over the ground falls towards zero. A window that binds adds the same price of time to every leg
before it, so those legs share one pace. It is found by rollouts, which are exact where values blur in time.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from flow_planner.model.legs import Destination
from flow_planner.policy.incremental import Incremental
from flow_planner.policy.voyage import SailedLeg, Start, Voyage

MAX_TRIALS = 12
# Each trial shrinks the bracket by at least this share.
LEAST_PROGRESS = 0.1


class Verdict(Enum):
    """How a pace first misses a window."""

    EARLY = auto()
    IN_TIME = auto()
    LATE = auto()


class PaceTrial(NamedTuple):
    """The legs that one pace sails, up to the first window that it misses or else the last that there is."""

    pace: float
    legs: list[SailedLeg]
    verdict: Verdict

    @property
    def energy(self) -> float:
        """The energy of its legs and stays."""
        return sum(leg.energy for leg in self.legs)


class PaceSearch(NamedTuple):
    """`sail(pace, start)` simulates one leg. The vehicle aims to be `margin` seconds before each `by`."""

    destinations: Sequence[Destination]
    sail: Callable[[float, Start], SailedLeg]
    own_pace: float
    slowest_pace: float
    margin: float

    def voyage(self, start: Start) -> Incremental[Voyage]:
        """Simulate the rest of the mission."""
        legs: list[SailedLeg] = []
        while start.leg < len(self.destinations) and (not legs or legs[-1].is_sailed):
            legs += yield from self._at_one_pace(start)
            start = legs[-1].following
        return Voyage(legs)

    def _at_one_pace(self, start: Start) -> Incremental[list[SailedLeg]]:
        """Return the legs up to the next window that binds."""
        if start.stayed is not None or not any(each.has_window for each in self.destinations[start.leg :]):
            yield
            return [self.sail(self.own_pace, start)]
        own = yield from self._trial(self.own_pace, start)
        if own.verdict is Verdict.LATE:
            return (yield from self._hurried(own, start))
        if own.verdict is Verdict.EARLY:
            return (yield from self._slowed(own, start))
        return own.legs

    def _hurried(self, late: PaceTrial, start: Start) -> Incremental[list[SailedLeg]]:
        """Return the legs at the slowest pace that is not late; if there is none, at the fastest."""
        fast = late if late.pace == 0 else (yield from self._trial(0.0, start))
        if fast.verdict is Verdict.LATE:
            return max(fast, late, key=lambda trial: sum(leg.is_sailed for leg in trial.legs)).legs
        for _ in range(MAX_TRIALS):
            binding = len(late.legs) - 1
            aim = late.legs[binding].destination.by - self.margin
            if binding < len(fast.legs) and 0 <= aim - fast.legs[binding].arrival < self.margin / 2:
                break
            trial = yield from self._trial(self._between(fast, late, binding, aim), start)
            fast, late = (fast, trial) if trial.verdict is Verdict.LATE else (trial, late)
        return fast.legs[: len(late.legs)]

    def _slowed(self, early: PaceTrial, start: Start) -> Incremental[list[SailedLeg]]:
        """Return the legs that use least energy, among those that still wait for the same `after`."""
        slow = PaceTrial(self.slowest_pace, [], Verdict.LATE)
        tried = [early]
        for _ in range(MAX_TRIALS):
            binding = len(early.legs) - 1
            aim = early.legs[binding].destination.after
            if aim - early.legs[binding].arrival < self.margin:
                break
            tried.append(trial := (yield from self._trial(self._between(early, slow, binding, aim), start)))
            early, slow = (trial, slow) if trial.verdict is Verdict.EARLY else (early, trial)
        waiting = [each for each in tried if each.verdict is Verdict.EARLY and len(each.legs) == len(early.legs)]
        if held := [each for each in waiting if each.legs[-1].is_sailed]:
            return min(held, key=lambda each: each.energy).legs
        return (slow if slow.verdict is Verdict.IN_TIME else early).legs  # It cannot wait there.

    def _between(self, fast: PaceTrial, slow: PaceTrial, binding: int, aim: float) -> float:
        """Return the regula falsi estimate of the pace at which the `binding` leg arrives at a time."""
        arrivals = [each.legs[binding].arrival for each in (fast, slow) if _reaches(each, binding)]
        share = 0.5
        if len(arrivals) == 2 and arrivals[0] < aim < arrivals[1]:
            share = (aim - self.margin / 4 - arrivals[0]) / (arrivals[1] - arrivals[0])
        return fast.pace + (slow.pace - fast.pace) * min(max(share, LEAST_PROGRESS), 1 - LEAST_PROGRESS)

    def _trial(self, pace: float, start: Start) -> Incremental[PaceTrial]:
        legs = []
        while any(each.has_window for each in self.destinations[start.leg :]):
            yield
            legs.append(leg := self.sail(pace, start))
            if not leg.is_routed or leg.arrival > leg.destination.by - self.margin:
                return PaceTrial(pace, legs, Verdict.LATE)
            if leg.arrival < leg.destination.after:
                return PaceTrial(pace, legs, Verdict.EARLY)
            if not leg.is_sailed:
                return PaceTrial(pace, legs, Verdict.LATE)
            start = leg.following
        return PaceTrial(pace, legs, Verdict.IN_TIME)


def _reaches(trial: PaceTrial, leg: int) -> bool:
    return leg < len(trial.legs) and trial.legs[leg].is_routed
