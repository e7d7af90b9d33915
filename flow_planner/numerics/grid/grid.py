"""Finding a state among the cells that carry values, and interpolating there.

The cells are the leaves of a tree of boxes, or the simplices of a mesh. An even grid is a tree with no branches.
"""

from typing import Any, NamedTuple

from flow_planner.numerics.grid.lattice import (
    Buckets,
    Lattice,
    TimeGrid,
    cell_at,
    coordinates,
    face_weights,
    phase_length,
    phase_of,
)
from flow_planner.numerics.jit.compiler import inlined, routine
from flow_planner.numerics.jit.vec import Vec, dot, load, vec

LEAF = -1
UNUSABLE = -1
MARGIN = 3  # the column of a cell's `sizes`
# Within a root, a position is a binary fraction of this many digits on each axis, and each split uses up one.
DIGITS = 40
WHOLE = 1 << DIGITS
# A shortcut holds a box, and then the digits that were used up on the way to it, in this many bits for each axis.
USED_BITS = 3


class Grid(NamedTuple):
    """Values are interpolated only in usable cells, which no obstacle comes near, so none leaks through a wall."""

    lattice: Lattice  # of the tree's roots, or of the mesh's buckets
    time_grid: TimeGrid
    branches: Any  # for each box: LEAF, or 8 times its first child plus a bit for each axis on which it is halved
    shortcuts: Any  # for each cell of a finer lattice, the smallest box that holds it
    shortcut_lattice: Lattice
    corners: Any  # the sites of each cell, four to a row, or UNUSABLE. A triangle repeats its first
    faces: int  # rows of `corners` for each cell: a box in space has a lower face and an upper
    sizes: Any  # each cell's sides, and the room that steps from it keep from obstacles
    barycentric: Any  # four rows for each simplex: its weights are row 0 * x + row 1 * y + row 2 * z + row 3
    buckets: Buckets  # the simplices in each cell of the lattice. The mesh's last cell stands for all that is outside


class Stencil(NamedTuple):
    """A cell's weighted corners, blended with those above them, and then with those `ahead` rows on in time."""

    cell: int
    weights: Vec
    up_share: float
    first: int  # the first row of the phase
    ahead: int
    ahead_share: float


@inlined
def leaf_at(lattice: Lattice, branches: Any, state: Vec) -> tuple[int, Vec]:
    """Return the leaf that holds a position, and where in it, from 0 to 1 on each axis."""
    place = coordinates(lattice, state)
    return _descend(branches, cell_at(lattice, place), place * float(WHOLE), 0)


@inlined
def _descend(branches: Any, box: int, scaled: Vec, used: int) -> tuple[int, Vec]:
    """Go down to a leaf from a box whose way from its root has `used` some digits of a position."""
    mask = (1 << USED_BITS) - 1
    x, y, z = int(scaled[0]) << (used & mask), int(scaled[1]) << (used >> USED_BITS & mask), int(scaled[2])
    x, y, z = x & (WHOLE - 1), y & (WHOLE - 1), z << (used >> 2 * USED_BITS & mask) & (WHOLE - 1)
    while branches[box] != LEAF:
        branch = int(branches[box])
        on_x, on_y, on_z = branch & 1, (branch >> 1) & 1, (branch >> 2) & 1
        x, y, z = x << on_x, y << on_y, z << on_z
        box = (branch >> 3) + (x >> DIGITS) + ((y >> DIGITS) << on_x) + ((z >> DIGITS) << (on_x + on_y))
        x, y, z = x & (WHOLE - 1), y & (WHOLE - 1), z & (WHOLE - 1)
    return box, vec((float(x), float(y), float(z), 0.0)) * (1.0 / WHOLE)


@inlined
def locate(grid: Grid, state: Vec) -> Stencil:
    """Return the stencil at a state. It may be interpolated only if it `is_usable`."""
    first, ahead, ahead_share = phase_of(grid.time_grid, state[3])
    if len(grid.barycentric):
        simplex, weights = _find_simplex(grid, state)
        return Stencil(simplex, weights, 0.0, first, ahead, ahead_share)
    shortcut = int(grid.shortcuts[cell_at(grid.shortcut_lattice, coordinates(grid.shortcut_lattice, state))])
    scaled = coordinates(grid.lattice, state) * float(WHOLE)
    leaf, within = _descend(grid.branches, shortcut >> 3 * USED_BITS, scaled, shortcut)
    return Stencil(leaf, face_weights(within[0], within[1]), within[2], first, ahead, ahead_share)


@routine
def _find_simplex(grid: Grid, state: Vec) -> tuple[int, Vec]:
    place = coordinates(grid.lattice, state)
    offset, bucket = place / (vec(grid.lattice.density) + 1e-300), cell_at(grid.lattice, place)
    for slot in range(grid.buckets.starts[bucket], grid.buckets.starts[bucket + 1]):
        simplex = int(grid.buckets.items[slot])
        rows, first = grid.barycentric, 4 * simplex
        weights = offset[0] * load(rows, first) + offset[1] * load(rows, first + 1) + load(rows, first + 3)
        weights = weights + offset[2] * load(rows, first + 2)
        if weights[0] > -1e-9 and weights[1] > -1e-9 and weights[2] > -1e-9 and weights[3] > -1e-9:
            return simplex, weights
    return len(grid.sizes) - 1, vec((0.0, 0.0, 0.0, 0.0))


@inlined
def is_usable(grid: Grid, stencil: Stencil) -> bool:
    """Return whether a stencil's cell carries values."""
    return grid.corners[stencil.cell * grid.faces, 0] != UNUSABLE


@inlined
def _face(grid: Grid, table: Any, row: int, first: int, weights: Vec) -> Vec:
    sites = grid.corners
    south = weights[0] * load(table, first + sites[row, 0]) + weights[1] * load(table, first + sites[row, 1])
    return south + (weights[2] * load(table, first + sites[row, 2]) + weights[3] * load(table, first + sites[row, 3]))


@inlined
def _in_space(grid: Grid, table: Any, stencil: Stencil, first: int) -> Vec:
    row = stencil.cell * grid.faces
    below = _face(grid, table, row, first, stencil.weights)
    if stencil.up_share > 0.0:
        return below + stencil.up_share * (_face(grid, table, row + 1, first, stencil.weights) - below)
    return below


@inlined
def blend(grid: Grid, table: Any, stencil: Stencil) -> Vec:
    """Interpolate a table of four columns."""
    now = _in_space(grid, table, stencil, stencil.first)
    if stencil.ahead_share > 0.0:
        return now + stencil.ahead_share * (_in_space(grid, table, stencil, stencil.first + stencil.ahead) - now)
    return now


@inlined
def face_count(stencil: Stencil) -> int:
    """Return how many of a stencil's four possible faces, two in space at two times, need a look."""
    return 4 if stencil.ahead_share > 0.0 else 2 if stencil.up_share > 0.0 else 1


@inlined
def face_of(grid: Grid, stencil: Stencil, face: int) -> tuple[int, int, float]:
    """Return a face's row of `grid.corners`, the first row of its phase, and its share."""
    row = stencil.cell * grid.faces + (face & 1 & (grid.faces - 1))
    share = stencil.up_share if face & 1 else 1.0 - stencil.up_share
    if face & 2:
        return row, stencil.first + stencil.ahead, share * stencil.ahead_share
    return row, stencil.first, share * (1.0 - stencil.ahead_share)


@inlined
def corner(grid: Grid, stencil: Stencil, index: int) -> tuple[int, float]:
    """Return the node and the weight of one of those faces' corners."""
    row, first, share = face_of(grid, stencil, index >> 2)
    return first + grid.corners[row, index & 3], share * stencil.weights[index & 3]


@inlined
def _leading(grid: Grid, table: Any, row: int, first: int) -> Vec:
    """Return a table's first column at the four corners of a face."""
    sites = grid.corners
    a, b, c, d = first + sites[row, 0], first + sites[row, 1], first + sites[row, 2], first + sites[row, 3]
    return vec((load(table, a)[0], load(table, b)[0], load(table, c)[0], load(table, d)[0]))


@routine
def gradient(grid: Grid, table: Any, stencil: Stencil) -> Vec:
    """Return the gradient, in space and time, of the interpolant of a table's first column."""
    row, w, rate = stencil.cell * grid.faces, stencil.weights, 0.0
    below, above = _leading(grid, table, row, stencil.first), _leading(grid, table, row + grid.faces - 1, stencil.first)
    if stencil.ahead != 0:
        later = stencil.first + stencil.ahead
        gain_below = _leading(grid, table, row, later) - below
        gain_above = _leading(grid, table, row + grid.faces - 1, later) - above
        rate = dot(w, gain_below + stencil.up_share * (gain_above - gain_below)) / phase_length(
            grid.time_grid, stencil.first
        )
        below, above = below + stencil.ahead_share * gain_below, above + stencil.ahead_share * gain_above
    if len(grid.barycentric):
        rows, first = grid.barycentric, 4 * stencil.cell
        x, y, z = load(rows, first), load(rows, first + 1), load(rows, first + 2)
        return vec((dot(x, below), dot(y, below), dot(z, below), rate))
    level, size = below + stencil.up_share * (above - below), load(grid.sizes, stencil.cell)
    east = (w[0] + w[1]) * (level[1] - level[0]) + (w[2] + w[3]) * (level[3] - level[2])
    north = (w[0] + w[2]) * (level[2] - level[0]) + (w[1] + w[3]) * (level[3] - level[1])
    return vec((east / size[0], north / size[1], dot(w, above - below) / size[2], rate))
