"""A binary min-heap of (key, item) rows in an array of the caller's, since kernels cannot allocate."""

from typing import Any

from flow_planner.numerics.jit.compiler import routine


@routine
def push(heap: Any, size: int, key: float, item: int) -> int:
    """Add an item, and return the new size."""
    at = size
    while at > 0 and heap[(at - 1) >> 1, 0] > key:
        parent = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = key, item
    return size + 1


@routine
def pop(heap: Any, size: int) -> tuple[int, int]:
    """Remove the item of least key, and return it with the new size."""
    least, size = int(heap[0, 1]), size - 1
    key, item, at = heap[size, 0], heap[size, 1], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= key:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at = child
    heap[at, 0], heap[at, 1] = key, item
    return least, size
