"""Even divisions of space and of time, and sorting things into their cells."""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.ragged import ragged
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Quad, Vec, clip, quad, vec

# A time this near to a phase, in shares of a phase, is on it. Steps aim at phases, and are stored in single precision.
ON_PHASE = 1e-4
# In an aperiodic problem, a step passes at most this many phases, so the solver need hold no more.
PHASES_AHEAD = 8
_NO_TIMES = np.empty(0)


class Lattice(NamedTuple):
    """Cells are numbered by z, then y, then x."""

    lower: Quad
    density: Quad  # cells per metre
    extent: Quad  # just under the number of cells on each axis
    row: int
    layer: int


class TimeGrid(NamedTuple):
    """How a table is laid out in time: `rows` rows for each of `phases` phases.

    In a period they are evenly spaced, and the last is followed by the first. In an aperiodic problem (a forecast,
    or `goal.by`) they are at `times`, and the first and the last hold beyond them.
    """

    rows: int
    phases: int
    interval: float  # seconds between phases, on average; 0 in a steady flow
    times: Any  # empty unless the problem is aperiodic
    rate: float  # phases a second if they are evenly spaced, and otherwise 0


class Buckets(NamedTuple):
    """The items in bucket `b` are `items[starts[b]:starts[b + 1]]`."""

    starts: Any
    items: Any


def make_lattice(domain: Domain, cells: Any) -> Lattice:
    """Divide the domain into this many cells on each axis."""
    cells = np.array(cells)
    density, extent = quad(cells / domain.size), quad(cells * (1 - 1e-12))
    return Lattice(quad(domain.lower), density, extent, int(cells[0]), int(cells[0] * cells[1]))


def make_time_grid(rows: int, period: float | None = None, phases: int = 1, times: Array | None = None) -> TimeGrid:
    """Return the clock of these `times` if there are any, or else of a period's even phases."""
    if times is not None:
        interval = float(times[-1] - times[0]) / (len(times) - 1)
        is_even = np.ptp(np.diff(times)) < 1e-9 * interval
        return TimeGrid(rows, len(times), interval, times, 1 / interval if is_even else 0.0)
    if phases == 1 or not period:
        return TimeGrid(rows, phases, 0.0, _NO_TIMES, 0.0)
    return TimeGrid(rows, phases, period / phases, _NO_TIMES, phases / period)


def times_of(time_grid: TimeGrid) -> Any:
    """Return the time of each phase."""
    return time_grid.times if len(time_grid.times) else np.arange(time_grid.phases) * time_grid.interval


def counts_for(domain: Domain, spacing: float) -> tuple[int, ...]:
    """Return the points on each axis that bring the spacing down to `spacing`."""
    return tuple(max(4, math.ceil(side / spacing - 1e-6) + 1) for side in domain.size)


def spacing_for(domain: Domain, cells: float) -> float:
    """Return the spacing that divides the domain into this many cells. No side, however short, has under three."""
    sides = sorted(domain.size)
    while True:
        spacing = float((math.prod(sides) / cells) ** (1 / len(sides)))
        if len(sides) == 1 or sides[0] >= 3 * spacing:
            return spacing
        sides, cells = sides[1:], cells / 4


def even_axes(domain: Domain, counts: Any) -> tuple[Array, ...]:
    """Return this many evenly spaced coordinates on each axis."""
    return tuple(np.linspace(*ends) for ends in zip(domain.lower, domain.upper, counts, strict=True))


def lattice_points(domain: Domain, counts: tuple[int, ...]) -> Array:
    """Return a lattice's points, ordered by z, then y, then x."""
    axes = even_axes(domain, counts)
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, domain.dims)


def padded(rows: Array, dtype: Any = float) -> Any:
    """Return rows widened with zeros to the four columns that kernels read."""
    table = np.zeros((len(rows), 4), dtype)
    for column, entries in enumerate(rows.T):  # NumPy is slow to copy rows this short.
        table[:, column] = entries
    return table


def make_buckets(lattice: Lattice, lows: Array, highs: Array) -> Buckets:
    """List each box under every cell that it overlaps."""
    dims = lows.shape[1]
    lower, density, extent = (np.array(part[:dims]) for part in lattice[:3])
    first, last = (np.clip((corner - lower) * density, 0, extent).astype(np.int64) for corner in (lows, highs))
    spans = last - first + 1
    items, serial = ragged(spans.prod(axis=1))
    cells = np.zeros(len(items), np.int64)
    for axis, stride in enumerate((1, lattice.row, lattice.layer)[:dims]):
        serial, offset = np.divmod(serial, spans[items, axis])
        cells += (first[items, axis] + offset) * stride
    return grouped(cells, items, int(np.ceil(extent).prod()))


def grouped(keys: Any, items: Any, count: int) -> Buckets:
    """Sort `items` into `count` buckets by `keys`."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    return Buckets(starts.astype(np.int32), items[np.argsort(keys, kind="stable")].astype(np.int32))


@inlined
def coordinates(lattice: Lattice, state: Vec) -> Vec:
    """Return a position in cells from the lattice's lowest corner, held within the lattice."""
    return clip((state - vec(lattice.lower)) * vec(lattice.density), vec((0.0, 0.0, 0.0, 0.0)), vec(lattice.extent))


@inlined
def cell_at(lattice: Lattice, place: Vec) -> int:
    """Return the number of the cell at these coordinates."""
    return int(place[0]) + int(place[1]) * lattice.row + int(place[2]) * lattice.layer


@inlined
def phase_of(time_grid: TimeGrid, time: float) -> tuple[int, int, float]:
    """Return the first row of the phase at or before `time`, the rows on to the next phase, and that phase's share."""
    if time_grid.phases == 1:
        return 0, 0, 0.0
    if len(time_grid.times):
        phase, share = _among_times(time_grid, time)
        return phase * time_grid.rows, time_grid.rows if phase + 1 < time_grid.phases else 0, share
    turns = (time * time_grid.rate + ON_PHASE) * (1.0 / time_grid.phases)
    place = (turns - np.floor(turns)) * time_grid.phases
    phase, share = int(place) if place < time_grid.phases else 0, place - np.floor(place) - ON_PHASE
    ahead = time_grid.rows if phase + 1 < time_grid.phases else -phase * time_grid.rows
    return phase * time_grid.rows, ahead, share if share > ON_PHASE else 0.0


@inlined
def _among_times(time_grid: TimeGrid, time: float) -> tuple[int, float]:
    """Return the phase at or before `time`, and the next one's share."""
    if not time < time_grid.times[time_grid.phases - 1]:
        return time_grid.phases - 1, 0.0
    place = (time - time_grid.times[0]) * time_grid.rate if time_grid.rate else _search_times(time_grid.times, time)
    phase = int(max(place, 0.0) + ON_PHASE)
    return phase, place - phase if place - phase > ON_PHASE else 0.0


@routine
def _search_times(times: Any, time: float) -> float:
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (low, middle) if time < times[middle] else (middle, high)
    return low + (time - times[low]) / (times[low + 1] - times[low])


@inlined
def phase_length(time_grid: TimeGrid, first: int) -> float:
    """Return the seconds from the phase with this first row to the next."""
    if not time_grid.rate:
        return float(time_grid.times[first // time_grid.rows + 1] - time_grid.times[first // time_grid.rows])
    return time_grid.interval


@inlined
def interval_at(time_grid: TimeGrid, time: float) -> tuple[float, float, float]:
    """Return three durations in s: the local phase interval, the time to the next phase, and the longest step allowed.

    A phase under half an interval away is skipped. Where nothing changes any more, the first two are 0.
    """
    if time_grid.phases == 1:
        return 0.0, 0.0, math.inf
    if not len(time_grid.times):
        return time_grid.interval, time_grid.interval * np.floor(time / time_grid.interval + 1.5) - time, math.inf
    (phase, share), times, last = _among_times(time_grid, time), time_grid.times, time_grid.phases - 1
    if phase == last:
        return 0.0, 0.0, math.inf
    interval = times[phase + 1] - times[phase]
    aim, furthest = phase + (2 if share >= 0.5 else 1), phase + PHASES_AHEAD
    return (
        interval,
        times[aim] - time if aim <= last else interval,
        times[furthest] - time if furthest <= last else PHASES_AHEAD * interval,
    )


@inlined
def face_weights(east: float, north: float) -> Vec:
    """Return the bilinear weights of a face's corners: south-west, south-east, north-west, north-east."""
    return vec((1.0 - east, east, 1.0 - east, east)) * vec((1.0 - north, 1.0 - north, north, north))
