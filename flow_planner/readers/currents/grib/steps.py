"""Sorting a velocity's fields by ensemble member, depth and time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from operator import itemgetter

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.dates import show_date
from flow_planner.readers.currents.grib.candidates import VelocityCandidate
from flow_planner.readers.currents.grib.fields import Field, is_repeat
from flow_planner.readers.currents.grib.messages import GribFile
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.selecting import check_dimensions, listing, not_among, warn_of_first_value
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.notes import Notes

# Below this many metres, a current is no longer the one that a boat feels.
DEEP = 20.0

Slot = tuple[float, float, float]
"""The time of issue, the valid time and the depth."""
_valid = itemgetter(1)


class GribSteps:
    """The two fields at each of `times` and `levels`. Where runs overlap, the later-issued is used."""

    def __init__(self, file: GribFile, candidate: VelocityCandidate, options: CurrentOptions, notes: Notes) -> None:
        self._candidate = candidate
        self._has_depths = candidate.level.kind in ("depth", "layer")
        number = _choose_member(candidate, options.select, notes)
        first, second = (
            self._by_place(file, [f for f in part if f.number == number], notes) for part in candidate.parts
        )
        self._pairs = {key[1:]: (first[key], second[key]) for key in _newest(first.keys() & second.keys())}
        if not self._pairs:
            raise InputError(f"{file.path} never has both of {candidate} at the same time and level")
        if lone := {key[1:] for key in first.keys() ^ second.keys()} - self._pairs.keys():
            time = show_date(min(lone)[0]) + f" and {len(lone) - 1} more" * (len(lone) > 1)
            notes.add_warning(f"the file has only one of {candidate} at {time}; such steps are left out")
        if len(self._pairs) < len(first.keys() & second.keys()):
            notes.assume("where the file has a time from several runs, the later-issued is used")
        self._depths = sorted({depth for _, depth in self._pairs})
        self.levels = Levels.flat(np.array(self._depths)) if self._has_depths else Levels()
        if self._depths[0] > DEEP and options.depth is None:
            notes.add_warning(f"the level nearest the surface is {self._depths[0]:g} m deep; set `depth` to confirm it")
        self.times = TimeAxis(np.array(self._times_at(options.depth or 0.0)), "standard")
        datings = [field.when for field, _ in self._pairs.values()]
        self.issued = max(when.issued for when in datings)
        if datings[0].is_mean:
            notes.assume("each step is a mean over some time, and is placed at the middle of that")
        for when in datings:
            if when.warning:
                notes.add_warning(when.warning)

    def pair(self, step: int, level: int) -> tuple[Field, Field]:
        """Return the two fields of a step and a level."""
        time = self.times.values[step]
        depth = self._depths[level]
        if (time, depth) not in self._pairs:
            raise InputError(f"the file has no {self._candidate} at a depth of {depth:g} m at {show_date(time)}")
        return self._pairs[time, depth]

    def _by_place(self, file: GribFile, fields: list[Field], notes: Notes) -> dict[Slot, Field]:
        found: dict[Slot, Field] = {}
        for field in fields:
            key = field.when.issued, field.when.valid, field.level.value * self._has_depths
            if found.setdefault(key, field) is not field and not is_repeat(file, found[key], field):
                notes.add_warning(
                    f"the file has differing copies of {self._candidate} for one time; the first of each is used"
                )
        return found

    def _times_at(self, depth: float) -> list[float]:
        """Return the times that the levels on both sides of a depth have: deep ones may be given less often."""
        above, below = [d for d in self._depths if d <= depth][-1:], [d for d in self._depths if d >= depth][:1]
        times = sorted({t for t, _ in self._pairs if all((t, level) in self._pairs for level in above + below)})
        if not times:
            raise InputError(f"the levels on either side of {depth:g} m have no time in common", "depth")
        return times


def _newest(slots: set[Slot]) -> list[Slot]:
    """As between files, a later run replaces an earlier one from its first step to its last."""
    runs = defaultdict(list)
    for slot in sorted(slots):
        runs[slot[0], slot[2]].append(slot)
    kept: dict[float, list[Slot]] = defaultdict(list)
    for (_, depth), run in runs.items():
        earlier = kept[depth]
        times = run[0][1], run[-1][1]
        earlier[bisect_left(earlier, times[0], key=_valid) : bisect_right(earlier, times[1], key=_valid)] = run
    return [slot for level in kept.values() for slot in level]


def _choose_member(candidate: VelocityCandidate, select: dict[str, float], notes: Notes) -> int | None:
    present = {field.number for field in candidate.parts[0]}
    numbers = sorted((number for number in present if number is not None), key=lambda number: (abs(number), number))
    check_dimensions(select, ["number"] if numbers else [])
    if len(numbers) > 1:
        notes.facts["members"] = numbers
    if "number" in select:
        if select["number"] not in numbers:
            raise not_among("number", numbers, select["number"])
        chosen = int(select["number"])
    elif None in present:
        if numbers:
            others = listing(numbers)
            notes.add_warning(f"the unnumbered run is used, and not number {others}; set `select: {{number: ...}}`")
        return None
    else:
        chosen = numbers[0]
        warn_of_first_value("number", numbers, notes)
    if chosen or len(numbers) > 1:
        notes.facts["member_used"] = chosen
    return chosen
