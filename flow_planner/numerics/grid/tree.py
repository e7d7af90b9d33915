"""A tree of boxes while it grows. A box is halved on any choice of its axes, so cells can be flat or tall."""

import math
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.domain import Domain
from flow_planner.model.ragged import ragged
from flow_planner.numerics.grid.grid import LEAF, USED_BITS, leaf_at
from flow_planner.numerics.grid.lattice import Lattice, make_lattice, padded
from flow_planner.numerics.jit.compiler import kernel
from flow_planner.numerics.jit.vec import load, quad

DEPTH = 14
SHORTCUTS_A_BOX, MOST_SKIPPED = 8, 3
AXES, USABLE = 7, 8  # the bits of a box's code: the axes on which it is halved, and whether it is a usable cell
# For each set of halved axes: the number of children, and the axes on which each child is the upper half.
CHILDREN = np.array([1 << mask.bit_count() for mask in range(AXES + 1)])
_UPPER_HALVES = np.array([np.resize([part for part in range(8) if part & mask == part], 8) for mask in range(AXES + 1)])


class Tree:
    """`roots` boxes on each axis. A box's `origins` and `spans` are whole numbers of the smallest possible box."""

    def __init__(self, domain: Domain, roots: tuple[int, ...]) -> None:
        self.domain, self.roots = domain, roots
        self.lattice = make_lattice(domain, roots)
        self.unit = domain.size / np.array(roots) / 2**DEPTH
        self.origins = np.indices(roots[::-1]).reshape(domain.dims, -1)[::-1].T.copy() << DEPTH
        self.spans = np.full(self.origins.shape, 1 << DEPTH)
        self.branches = np.full(len(self.origins), LEAF, np.int32)
        self._bits = 1 << np.arange(domain.dims)
        self._axes_of = np.arange(AXES + 1)[:, None] >> np.arange(domain.dims) & 1
        self._around = np.concatenate([np.eye(domain.dims), -np.eye(domain.dims)])

    def __len__(self) -> int:
        return len(self.branches)

    @classmethod
    def decoded(cls, domain: Domain, roots: tuple[int, ...], codes: Any) -> "Tree":
        """Return the tree that `encoded` describes, with its boxes in the order of the codes."""
        tree, done = cls(domain, roots), 0
        while done < len(tree) <= len(codes):
            level, done = np.arange(done, len(tree)), len(tree)
            tree.split(level, codes[level, None] & tree._bits > 0)
        if len(tree) != len(codes):
            raise InputError("the tree of cells is incomplete")
        return tree

    def encoded(self, usable: Any) -> Any:
        """Return a byte for each box, generation by generation."""
        codes, level = [], np.arange(math.prod(self.roots))
        while len(level):
            branches = self.branches[level]
            codes.append(np.where(branches == LEAF, USABLE * usable[level], branches & AXES))
            branches = branches[branches != LEAF]
            parents, serial = ragged(CHILDREN[branches & AXES])
            level = (branches >> 3)[parents] + serial
        return np.concatenate(codes).astype(np.uint8)

    def leaves(self, first: int = 0) -> Any:
        """Return the boxes, from `first` on, that are not split."""
        return first + np.flatnonzero(self.branches[first:] == LEAF)

    def sizes(self, boxes: Any) -> Array:
        """Return the sides of boxes in metres."""
        return self.spans.take(boxes, axis=0) * self.unit

    def centres(self, boxes: Any) -> Array:
        """Return the centres of boxes."""
        return self.domain.lower + (self.origins.take(boxes, axis=0) + self.spans.take(boxes, axis=0) / 2) * self.unit

    def leaves_at(self, points: Array) -> Any:
        """Return the leaf that holds each point, or is nearest to it."""
        leaves = np.empty(len(points), np.int64)
        _leaves_at(self.lattice, self.branches, padded(points), leaves)
        return leaves

    def shortcuts(self) -> tuple[Any, Lattice]:
        """Return a finer lattice than the roots', and for each of its cells where a search of the tree may begin."""
        dims, roots = self.domain.dims, math.prod(self.roots)
        depth = min(int(math.log2(SHORTCUTS_A_BOX * len(self) / roots)) // dims, MOST_SKIPPED) * (len(self) > roots)
        # Scaling by a power of two is exact, so the two lattices agree on every position.
        scale, (lower, density, extent, row, layer) = 1 << depth, self.lattice
        finer = Lattice(
            lower, quad(np.multiply(density, scale)), quad(np.multiply(extent, scale)), row * scale, layer * scale**2
        )
        table = np.empty(roots * scale**dims, np.int64)
        _shortcuts(self.lattice, finer, depth, self.branches, table)
        return table, finer

    def split(self, leaves: Any, axes: Any) -> None:
        """Halve each leaf on its row of `axes`, where it is not yet as small as can be."""
        masks = (axes & (self.spans.take(leaves, axis=0) > 1)) @ self._bits
        leaves, masks = leaves[masks > 0], masks[masks > 0]
        counts = CHILDREN[masks]
        self.branches[leaves] = 8 * (len(self) + np.cumsum(counts) - counts) + masks
        parents, serial = ragged(counts)
        halved, is_upper = (self._axes_of.take(each, axis=0) for each in (masks, _UPPER_HALVES[masks[parents], serial]))
        spans = (self.spans.take(leaves, axis=0) >> halved).repeat(counts, axis=0)
        self.origins = np.concatenate([self.origins, self.origins.take(leaves[parents], axis=0) + is_upper * spans])
        self.spans = np.concatenate([self.spans, spans])
        self.branches = np.concatenate([self.branches, np.full(len(parents), LEAF, np.int32)])

    def halve(self, leaves: Any, axes: Any) -> None:
        """Split leaves, and then any others that would be over twice a neighbour's size."""
        self.split(leaves, axes)
        self._meet(*self._beside(leaves, axes))

    def refine(self, points: Array, sizes: Array) -> None:
        """Split until the leaf at each point is no larger than asked, and none is over twice its neighbour's size."""
        self._meet(points, np.maximum(sizes / self.unit * (1 + 1e-9), 1))

    def _beside(self, parents: Any, axes: Any) -> tuple[Array, Any]:
        """Return points across each side of boxes that were split, and the most that a leaf there may span."""
        points = self.centres(parents) + self._around[:, None] * self.sizes(parents)
        return np.concatenate(points), np.tile(np.where(axes, self.spans[parents], 1 << DEPTH), (len(points), 1))

    def _meet(self, points: Array, spans: Any) -> None:
        while len(points):
            leaves = self.leaves_at(points)
            wanted = (self.spans.take(leaves, axis=0) > spans) @ self._bits
            if not len(unmet := np.flatnonzero(wanted)):
                break
            masks = np.zeros(len(self), np.int64)
            np.bitwise_or.at(masks, leaves[unmet], wanted[unmet])
            parents = np.flatnonzero(masks)
            axes = masks[parents, None] & self._bits > 0
            self.split(parents, axes)
            beside, limits = self._beside(parents, axes)
            points, spans = np.concatenate([points[unmet], beside]), np.concatenate([spans[unmet], limits])


@kernel
def _leaves_at(lattice: Lattice, branches: Any, points: Any, leaves: Any) -> None:
    for index in range(len(leaves)):
        leaves[index] = leaf_at(lattice, branches, load(points, index))[0]


@kernel
def _shortcuts(roots: Lattice, finer: Lattice, depth: int, branches: Any, table: Any) -> None:
    for cell in range(len(table)):
        x, y, z = cell % finer.row, cell % finer.layer // finer.row, cell // finer.layer
        box = (x >> depth) + (y >> depth) * roots.row + (z >> depth) * roots.layer
        used_x, used_y, used_z = 0, 0, 0
        while branches[box] != LEAF:
            on_x, on_y, on_z = branches[box] & 1, branches[box] >> 1 & 1, branches[box] >> 2 & 1
            if max(used_x + on_x, used_y + on_y, used_z + on_z) > depth:
                break
            used_x, used_y, used_z = used_x + on_x, used_y + on_y, used_z + on_z
            child = (x >> depth - used_x & on_x) + ((y >> depth - used_y & on_y) << on_x)
            box = (branches[box] >> 3) + child + ((z >> depth - used_z & on_z) << on_x + on_y)
        table[cell] = ((box << USED_BITS | used_z) << USED_BITS | used_y) << USED_BITS | used_x
