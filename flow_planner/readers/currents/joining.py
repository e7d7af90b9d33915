"""Several files of one product, joined along time."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.opening import open_currents
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.currents.times import TimeAxis, step_slack

MAX_FILES = 5000
# Two files have a gap between them if their steps are this many times further apart than is usual there.
GAP = 1.5


class Part(NamedTuple):
    """What is kept of a file while it is closed."""

    path: Path
    times: Array
    issued: float | None


Opener = Callable[[Path, CurrentOptions], contextlib.AbstractContextManager[CurrentSource]]


@contextlib.contextmanager
def open_joined(
    paths: Sequence[Path], options: CurrentOptions, opener: Opener = open_currents
) -> Iterator[CurrentSource]:
    """Open one file of velocities, or several as if they were one."""
    if len(paths) > MAX_FILES:
        raise InputError(f"names {len(paths):,} files; the limit is {MAX_FILES:,}")
    with opener(paths[0], options) as first, contextlib.ExitStack() as other:
        yield first if len(paths) == 1 else JoinedSource(first, paths, other, opener)


def is_same_product(one: CurrentSource, other: CurrentSource) -> bool:
    """Return whether two sources hold the same variables on the same grid, at different times."""
    return (
        one.notes.facts.get("variables") == other.notes.facts.get("variables")
        and not np.array_equal(one.times.values, other.times.values)
        and not _difference(one, other)
    )


class JoinedSource(CurrentSource):
    """The first file stays open, and one other at a time. Where files overlap, the later-issued is used."""

    def __init__(
        self, first: CurrentSource, paths: Sequence[Path], other: contextlib.ExitStack, opener: Opener
    ) -> None:
        self._opener = opener
        self.notes = first.notes
        self.options = first.options
        self.layout = first.layout
        self.levels = first.levels
        self.is_wind = first.is_wind
        self.dries_out = first.dries_out
        self._first = first
        self._latest = first
        self._other = other
        self._parts = [self._scan(path) for path in paths]
        self._steps = _newest_steps(self._parts)
        self._steps_read: set[int] = set()
        times = np.array([self._parts[part].times[step] for part, step in self._steps])
        self.times = TimeAxis(times, first.times.calendar, gaps=tuple(self._gaps(times)))
        self.notes.facts |= {"files_joined": len(paths), "times": str(self.times)}
        if len(times) < sum(len(np.unique(part.times)) for part in self._parts):
            self.notes.assume("where the files overlap in time, the later-issued is used")

    @property
    def files_read(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._parts[self._steps[step][0]].path.name for step in sorted(self._steps_read)))

    def read(self, window: Window, step: int, level: int) -> Any:
        self._steps_read.add(step)
        part, own_step = self._steps[step]
        source = self._open(self._parts[part].path)
        velocity = source.read(window, own_step, level)
        for warning in source.notes.warnings:
            self.notes.add_warning(warning)
        return velocity

    def _open(self, path: Path) -> CurrentSource:
        if path == self._first.notes.path:
            return self._first
        if path != self._latest.notes.path:
            self._other.close()
            try:
                self._latest = self._other.enter_context(self._opener(path, self.options))
            except InputError as error:
                raise InputError(error.reason if path.name in error.reason else f"{path}: {error}") from None
        return self._latest

    def _scan(self, path: Path) -> Part:
        source = self._open(path)
        first = self._first
        times = source.times
        if not times.in_seconds or (times.calendar is None and len(times.values) == 1 and not times.values[0]):
            raise InputError(f"{path} does not say when it is valid, so it cannot be joined to others along time")
        if difference := _difference(first, source):
            raise InputError(f"{first.notes.path.name} and {path.name} cannot be joined: {difference}")
        own, usual = (", ".join(each.notes.facts.get("variables", ())) for each in (source, first))
        if own != usual:
            self.notes.add_warning(f"some of the files give [{own}] in place of [{usual}]")
        return Part(path, times.values, source.issued)

    def _gaps(self, times: Array) -> Iterator[tuple[float, float, str]]:
        """Steps may lengthen as a forecast goes on, so a long one is a gap only if it stands out on both sides."""
        lengths = np.diff(times)
        owners = [part for part, _ in self._steps]
        for seam in np.flatnonzero(np.diff(owners)):
            before, after = (self._parts[owner] for owner in owners[seam : seam + 2])
            within = [np.diff(np.unique(part.times)).max(initial=0) for part in (before, after)]
            later = lengths[seam + 1 :]
            usual = max(*within, lengths[seam - 1] if seam else 0.0, later.min() if len(later) else 0.0)
            if 0 < GAP * usual < lengths[seam]:
                yield float(times[seam]), float(times[seam + 1]), f"{before.path.name} and {after.path.name}"


def _newest_steps(parts: Sequence[Part]) -> list[tuple[int, int]]:
    """Return the part and the step of each time, in order. A file that does not say was issued at its first step."""
    is_stated = all(part.issued is not None for part in parts)
    ages = [(part.issued if is_stated else 0.0, part.times.min(), number) for number, part in enumerate(parts)]
    chosen: dict[float, tuple[int, int]] = {}
    for *_, number in sorted(ages):
        times, steps = np.unique(parts[number].times, return_index=True)
        slack = step_slack(times) if len(times) > 1 else 0.0
        chosen = {time: step for time, step in chosen.items() if not times[0] - slack <= time <= times[-1] + slack}
        chosen |= {time: (number, int(step)) for time, step in zip(times.tolist(), steps, strict=True)}
    return [chosen[time] for time in sorted(chosen)]


def _difference(one: CurrentSource, other: CurrentSource) -> str:
    """Say what keeps two sources from being one, if anything."""
    if not one.layout.matches(other.layout):
        grids = (f"{source.notes.facts['grid']}, {source.notes.facts['extent']}" for source in (one, other))
        return "they are on different grids ({}; and {})".format(*grids)
    own, others = (np.zeros(0) if source.levels.depths is None else source.levels.depths for source in (one, other))
    if one.levels.description != other.levels.description or not np.allclose(own, others):
        return f"they have different levels ({one.levels.description}; and {other.levels.description})"
    if one.times.calendar != other.times.calendar:
        return f"their times are on different calendars ({one.times.calendar}; and {other.times.calendar})"
    if "variable" in one.notes.facts and (units := [each.notes.facts["units"] for each in (one, other)])[0] != units[1]:
        return "they are in different units ({} and {})".format(*units)
    members = [source.notes.facts.get("member_used", 0) for source in (one, other)]
    if members[0] != members[1]:
        return "they hold different members of an ensemble ({} and {})".format(*members)
    return "one holds wind and the other a current" if one.is_wind != other.is_wind else ""
