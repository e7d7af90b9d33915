"""The one speed over the ground at which each leg is sailed, and its wait, in the true flow of that place and time."""

from typing import Any, NamedTuple

import numpy as np

from flow_planner.export.autopilots import Autopilot
from flow_planner.export.closures import timed_track
from flow_planner.export.envelope import Envelope
from flow_planner.export.lines import Lines
from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario

SPEED_STEP = 1e-4
# Progress under the autopilot's least speed is a move and a wait, at the leg's end or at its start.
# Or the leg waits out all its time, for a stream to ease, and is late.
WAITS_AFTER, WAITS_BEFORE, WAITS_THROUGHOUT = range(3)
ROUNDS, MIN_SAMPLES, MAX_SAMPLES = 8, 5, 20_000


class LegSpeeds(NamedTuple):
    """For each leg: its speed, the whole seconds of waiting at either end, and all the time and energy that it takes.

    The time is infinite where the vehicle cannot sail it.
    """

    speeds: Array
    waits_before: Array
    waits_after: Array
    seconds: Array
    energies: Array

    def track(self, lines: Lines, leaving: Array) -> Array:
        """Return the `timed_track` of legs that begin at these times."""
        return timed_track(lines, leaving, self.waits_before, lines.lengths / self.speeds, self.waits_after)


class SpeedPlanner:
    """Chooses each leg's speed, sampling the flow at this spacing; if `is_thorough`, on either side of it too."""

    def __init__(
        self, scenario: Scenario, autopilot: Autopilot, metres: float, seconds: float, is_thorough: bool
    ) -> None:
        self.autopilot = autopilot
        self._scenario = scenario
        self._envelope = Envelope(scenario)
        self._metres = metres
        self._seconds = seconds if scenario.varies else np.inf
        self._sides = np.array([0, -1, 1] if is_thorough else [0])

    def pace(self, lines: Lines, leaving: Array, due: Array, wait_mode: Any) -> LegSpeeds:
        """Sail each line so as to end as near to when it is `due` as the vehicle and its autopilot allow."""
        allowed = np.maximum(due - leaving, 1e-9)
        least_speed = self.autopilot.least_speed
        wanted = np.where(wait_mode == WAITS_THROUGHOUT, 1e9, lines.lengths / allowed)
        reachable = np.minimum(wanted, self.autopilot.top_speeds(lines.lengths))
        speeds = np.maximum(np.ceil(reachable / SPEED_STEP - 1e-6) * SPEED_STEP, least_speed)
        waits = np.zeros(len(speeds))
        energies = np.full(len(speeds), np.inf)
        unsettled = np.arange(len(speeds))
        for attempt in range(ROUNDS):  # Another speed meets the flow at other times.
            spare = np.where(wanted < least_speed, allowed - lines.lengths / speeds, 0.0)
            waits = np.where(wait_mode == WAITS_THROUGHOUT, np.ceil(allowed), np.floor(np.maximum(spare, 0)))
            under_way = leaving + waits * (wait_mode != WAITS_AFTER)
            tried = speeds[unsettled]
            least, most, spent = self._sail(lines.take(unsettled), under_way[unsettled], tried)
            fits = (least <= tried) & (tried <= most)
            energies[unsettled[fits]] = spent[fits]
            inset = attempt**2 * SPEED_STEP * tried  # Or a limit that moves with the speed is only ever approached.
            least = np.maximum(np.ceil((least + inset) / SPEED_STEP) * SPEED_STEP, least_speed)
            most = np.floor((most - inset) / SPEED_STEP) * SPEED_STEP
            again = ~fits & (least <= most)
            unsettled = unsettled[again]
            speeds[unsettled] = np.clip(tried, least, most)[again]
            if not len(unsettled):
                break
        moving = lines.lengths / speeds
        is_after = wait_mode == WAITS_AFTER
        if len(held := np.flatnonzero((waits > 0) & np.isfinite(energies))):
            places = np.where(is_after[:, None], lines.ends, lines.starts)
            since = leaving + moving * is_after
            energies[held] += self._hold(places[held], since[held], waits[held], lines.speed_limits[held])
        seconds = np.where(np.isfinite(energies), moving + waits, np.inf)
        return LegSpeeds(speeds, waits * ~is_after, waits * is_after, seconds, energies)

    def _sail(self, lines: Lines, leaving: Array, speeds: Array) -> tuple[Array, Array, Array]:
        """Return the least and the greatest speed that suit the whole of each line, and the energy at `speeds`."""
        seconds = lines.lengths / speeds
        chords = lines.ends - lines.starts
        line, shares, firsts = _spread(np.maximum(lines.lengths / self._metres, seconds / self._seconds))
        across = np.zeros(chords.shape)
        across[:, :2] = _unit(chords[:, 1::-1] * [1, -1]) * lines.deviations[:, None]
        share = shares[:, None]
        aside = self._sides[:, None, None] * 4 * across[line]
        points = (lines.starts[line] + share * chords[line] + share * (1 - share) * aside).reshape(-1, chords.shape[1])
        courses = _unit((chords[line] + (1 - 2 * share) * aside).reshape(points.shape))
        flows = self._flow(points, np.tile(leaving[line] + shares * seconds[line], len(self._sides)))
        bounds = self._envelope.speeds(courses, flows, np.tile(lines.speed_limits[line], len(self._sides)))
        least, most = (bound.reshape(len(self._sides), -1) for bound in bounds)
        power = self._envelope.power(speeds[line, None] * courses[: len(line)] - flows[: len(line)])
        least, most = np.maximum.reduceat(least.max(axis=0), firsts), np.minimum.reduceat(most.min(axis=0), firsts)
        goes = lines.lengths > 0
        return np.where(goes, least, 0.0), np.where(goes, most, 1e9), _means(power, firsts) * seconds

    def _hold(self, places: Array, since: Array, seconds: Array, limits: Array) -> Array:
        """Return the energy that it takes to stay at each place, which is infinite if the flow is ever too strong."""
        place, shares, firsts = _spread(seconds / self._seconds)
        flows = self._flow(places[place], since[place] + shares * seconds[place])
        can_hold = np.logical_and.reduceat(self._envelope.holds(flows, limits[place]), firsts)
        return np.where(can_hold, _means(self._envelope.power(-flows), firsts) * seconds, np.inf)

    def _flow(self, points: Array, times: Any) -> Array:
        """Return the flow at a time for each point, which every term that a policy file holds can take."""
        scenario = self._scenario
        total = np.zeros(points.shape)
        times = np.clip(times, 0, scenario.duration) if scenario.forecast else times
        for term in scenario.flow:
            total += term.scale * term.at(points, scenario.time_of(term, 0.0) + times)
        return total


def _spread(steps: Array) -> tuple[Any, Array, Any]:
    """Sample several spans evenly from end to end. Return each sample's span and share of it, and each span's first."""
    counts = np.clip(np.ceil(steps) + 1, MIN_SAMPLES, MAX_SAMPLES).astype(int)
    span = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    return span, (np.arange(len(span)) - firsts[span]) / (counts[span] - 1), firsts


def _means(values: Array, firsts: Any) -> Array:
    lasts = np.append(firsts[1:], len(values)) - 1
    return (np.add.reduceat(values, firsts) - (values[firsts] + values[lasts]) / 2) / (lasts - firsts)


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
