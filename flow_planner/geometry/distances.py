"""Shortest distances through the passable points of a lattice."""

import itertools
from typing import Any

import numpy as np

from flow_planner.jit.compiler import kernel
from flow_planner.model.checks import Array


def distances_within(passable: Any, counts: tuple[int, ...], steps: Array, seeds: Any) -> Any:
    """Return each point's distance from the nearest seed, by moves to adjacent points; infinite if there is no way."""
    shape, inner = counts[::-1], (slice(1, -1),) * len(counts)
    start = np.where(passable, np.inf, -1).astype(np.float32)
    start[seeds] = 0
    distances = np.pad(start.reshape(shape), 1, constant_values=-1)
    moves = np.array([move for move in itertools.product((-1, 0, 1), repeat=len(counts)) if any(move)])
    offsets, lengths = moves @ distances.strides // distances.itemsize, np.linalg.norm(moves * steps[::-1], axis=1)
    flat = distances.ravel()
    ring, queued = np.empty(flat.size, np.int32), flat == 0
    ring[: len(seeds)] = np.flatnonzero(queued)
    _spread(flat, offsets, lengths.astype(np.float32), ring, queued, len(seeds))
    return np.where(passable, distances[inner].ravel(), np.inf)


@kernel
def _spread(distances: Any, offsets: Any, lengths: Any, ring: Any, queued: Any, size: int) -> None:
    """Correct labels first in, first out. With moves so alike in length, this beats a heap."""
    head, tail = 0, size
    while head != tail:
        point, head = ring[head], head + 1 if head + 1 < len(ring) else 0
        queued[point] = False
        for move in range(len(offsets)):
            other, distance = point + offsets[move], distances[point] + lengths[move]
            if distance * 1.0001 < distances[other]:
                distances[other] = distance
                if not queued[other]:
                    ring[tail], queued[other], tail = other, True, tail + 1 if tail + 1 < len(ring) else 0
