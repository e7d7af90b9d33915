"""Interpolation on a regular lattice in space and periodic time, and sorting boxes into its cells."""

import math
from typing import Any, NamedTuple

import numpy as np

from flow_planner.jit.compiler import inlined
from flow_planner.jit.vec import Quad, Vec, clip, load, quad, vec
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain


class Lattice(NamedTuple):
    """Rows of a table are ordered by phase, then z, y and x."""

    lower: Quad
    density: Quad  # cells per metre, and phases per second
    extent: Quad  # just under the number of cells on each axis
    row: int
    layer: int
    sites: int  # rows for each phase
    phases: int


class Stencil(NamedTuple):
    """Four weighted rows, blended with the four that lie `up` rows on, and then with those `ahead` rows on."""

    corners: tuple[int, int, int, int]
    weights: Vec
    up: int
    up_share: float
    ahead: int
    ahead_share: float


class Buckets(NamedTuple):
    """The items in the cell whose lowest corner is row `r` are `items[starts[r]:starts[r + 1]]`."""

    starts: Any
    items: Any


def make_lattice(domain: Domain, counts: tuple[int, ...], period: float | None = None, phases: int = 1) -> Lattice:
    """Span the domain with `counts` points on each axis."""
    cells = np.array(counts) - 1
    density = (*quad(cells / domain.size)[:3], phases / period if period else 0.0)
    extent = quad(cells * (1 - 1e-12))
    return Lattice(quad(domain.lower), density, extent, counts[0], counts[0] * counts[1], math.prod(counts), phases)


def counts_for(domain: Domain, spacing: float) -> tuple[int, ...]:
    """Return the points on each axis that bring the spacing down to `spacing`."""
    return tuple(max(4, math.ceil(side / spacing - 1e-6) + 1) for side in domain.size)


def lattice_points(domain: Domain, counts: tuple[int, ...]) -> Array:
    """Return the lattice's points in row order."""
    axes = [np.linspace(*ends) for ends in zip(domain.lower, domain.upper, counts, strict=True)]
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, domain.dims)


def padded(rows: Array, dtype: Any = float) -> Any:
    """Return rows widened with zeros to the four columns that kernels read."""
    table = np.zeros((len(rows), 4), dtype)
    table[:, : rows.shape[1]] = rows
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
    return grouped(cells, items, lattice.layer if dims == 2 else lattice.sites)


def ragged(sizes: Any) -> tuple[Any, Any]:
    """Number the entries of consecutive groups of these sizes: return each one's group and its place in it."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups]


def grouped(keys: Any, items: Any, count: int) -> Buckets:
    """Sort `items` into `count` buckets by `keys`."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
    return Buckets(starts.astype(np.int32), items[np.argsort(keys, kind="stable")].astype(np.int32))


@inlined
def coordinates(lattice: Lattice, state: Vec) -> Vec:
    """Return a position in cells from the lattice's lowest corner, held within the lattice."""
    return clip((state - vec(lattice.lower)) * vec(lattice.density), vec((0.0, 0.0, 0.0, 0.0)), vec(lattice.extent))


@inlined
def phase_of(lattice: Lattice, time: float) -> tuple[int, int, float]:
    """Return the first row of the phase before `time`, the rows on to the next phase, and that phase's share."""
    if lattice.phases == 1:
        return 0, 0, 0.0
    turns = time * lattice.density[3] / lattice.phases
    place = (turns - np.floor(turns)) * lattice.phases
    phase = int(place) if place < lattice.phases else 0
    ahead = lattice.sites if phase + 1 < lattice.phases else -phase * lattice.sites
    return phase * lattice.sites, ahead, place - np.floor(place)


@inlined
def lattice_stencil(lattice: Lattice, state: Vec) -> tuple[Stencil, int]:
    """Return the multilinear stencil at a state, and the cell that holds it."""
    place = coordinates(lattice, state)
    i, j, k = int(place[0]), int(place[1]), int(place[2])
    east, north = place[0] - i, place[1] - j
    cell = i + j * lattice.row + k * lattice.layer
    first, ahead, ahead_share = phase_of(lattice, state[3])
    base = first + cell
    corners = (base, base + 1, base + lattice.row, base + lattice.row + 1)
    weights = vec((1.0 - east, east, 1.0 - east, east)) * vec((1.0 - north, 1.0 - north, north, north))
    return Stencil(corners, weights, lattice.layer, place[2] - k, ahead, ahead_share), cell


@inlined
def _face(table: Any, stencil: Stencil, offset: int) -> Vec:
    a, b, c, d = stencil.corners
    w = stencil.weights
    near = w[0] * load(table, a + offset) + w[1] * load(table, b + offset)
    return near + (w[2] * load(table, c + offset) + w[3] * load(table, d + offset))


@inlined
def blend(table: Any, stencil: Stencil) -> Vec:
    """Interpolate a table of four columns."""
    now = _face(table, stencil, 0)
    if stencil.up_share > 0.0:
        now = now + stencil.up_share * (_face(table, stencil, stencil.up) - now)
    if stencil.ahead_share > 0.0:
        later = _face(table, stencil, stencil.ahead)
        if stencil.up_share > 0.0:
            later = later + stencil.up_share * (_face(table, stencil, stencil.ahead + stencil.up) - later)
        now = now + stencil.ahead_share * (later - now)
    return now


@inlined
def face_of(stencil: Stencil, face: int) -> tuple[int, float]:
    """Return the row offset and the share of one of a stencil's four possible faces. One of no share may not exist."""
    offset = (stencil.up if face & 1 else 0) + (stencil.ahead if face & 2 else 0)
    share = stencil.up_share if face & 1 else 1.0 - stencil.up_share
    return offset, share * (stencil.ahead_share if face & 2 else 1.0 - stencil.ahead_share)


@inlined
def corner(stencil: Stencil, index: int) -> tuple[int, float]:
    """Return the row and weight of one of those faces' corners."""
    offset, share = face_of(stencil, index >> 2)
    return stencil.corners[index & 3] + offset, share * stencil.weights[index & 3]


@inlined
def corner_count(stencil: Stencil) -> int:
    """Return how many of the corners need a look."""
    return 16 if stencil.ahead_share > 0.0 else 8 if stencil.up_share > 0.0 else 4
