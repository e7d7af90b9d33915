"""How much the flow changes across a box, which decides how small a cell must be."""

import math
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.numerics.grid.flow_table import FlowTable, flow_at
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.jit.compiler import inlined, kernel, merged, routine
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.thread_pool import share
from flow_planner.numerics.jit.vec import Vec, dot, load, replaced, vec

# A step reaches this many boxes either way.
REACH = 3


def flow_changes(table: FlowTable, centres: Array, sizes: Array, times: Array) -> Array:
    """Return the most that the flow changes, at any of some times, along each axis of each box that has a size there.

    It counts the total variation in the box, and the change in gradient over a step, which sees only its ends.
    """
    changes = np.zeros(sizes.shape)
    share(len(sizes), lambda part: _changes(table, padded(centres[part]), padded(sizes[part]), times, changes[part]))
    return changes


@kernel
def _changes(table: FlowTable, centres: Any, sizes: Any, times: Any, changes: Any) -> None:
    table = by_reference(table)
    for box in range(len(changes)):
        for axis in range(changes.shape[1]):
            side = replaced(vec((0.0, 0.0, 0.0, 0.0)), axis, sizes[box, axis])
            for index in range(len(times) if sizes[box, axis] > 0.0 else 0):
                change = _change_along(table, replaced(load(centres, box), 3, times[index]), side)
                changes[box, axis] = max(changes[box, axis], change)


@merged
def _change_along(table: FlowTable, centre: Vec, side: Vec) -> float:
    last, slope, bend, within = _velocity(table, centre - (REACH + 0.5) * side), 0.0 * side, 0.0, 0.0
    for box in range(-REACH, REACH + 1):
        flow = _velocity(table, centre + (box + 0.5) * side)
        bend = max(bend, _length(flow - last - slope)) if box > -REACH else 0.0
        if box == 0:
            first, second = _velocity(table, centre - (1 / 6) * side), _velocity(table, centre + (1 / 6) * side)
            within = _length(first - last) + _length(second - first) + _length(flow - second)
        last, slope = flow, flow - last
    return max(within, bend)


@routine
def _velocity(table: FlowTable, state: Vec) -> Vec:
    return replaced(flow_at(table, state), 3, 0.0)


@inlined
def _length(vector: Vec) -> float:
    return math.sqrt(dot(vector, vector))
