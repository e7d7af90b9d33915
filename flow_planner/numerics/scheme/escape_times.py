"""Laying a scenario's closures on a grid, with the last moment at which each cell can still be left in time.

That is safe-interval path planning, backward: Dijkstra's search over each cell's open intervals, latest first.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from flow_planner.model.footprints import Footprints
from flow_planner.model.intervals import Intervals
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.area_map import SPEED_LIMIT, rules_at
from flow_planner.numerics.grid.cells import Cells
from flow_planner.numerics.grid.closure_table import (
    CLOSES,
    HAS_EXIT,
    OPENS,
    UNSAFE,
    ClosureTable,
    next_span,
    no_closures,
)
from flow_planner.numerics.grid.flow_table import FlowTable, flow_at
from flow_planner.numerics.grid.free_space import FreeSpace
from flow_planner.numerics.grid.grid import MARGIN
from flow_planner.numerics.grid.lattice import Buckets, padded
from flow_planner.numerics.grid.tree import Tree
from flow_planner.numerics.jit.compiler import inlined, kernel, routine
from flow_planner.numerics.jit.heap import pop, push
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import Vec, clip, dot, load, quad, replaced, store
from flow_planner.numerics.scheme.actuator import (
    FULL_SPEED,
    STEER,
    Actuator,
    make_actuator,
    matrix_product,
    steer_along,
)
from flow_planner.numerics.scheme.world import length, spatial

# The way out is timed at this share of the best speed over the ground, so that a vehicle that is a little late gains.
ESCAPE_SPEED_SHARE = 0.9
# An exit lies this share of the way from the next cell's side to its centre.
EXIT_DEPTH = 0.2
_QUEUE_ROWS_A_SPAN = 4


class _Graph(NamedTuple):
    centres: Any  # and each cell's speed limit
    halves: Any
    neighbours: Buckets  # of the usable cells that close
    cells: Any  # of each span


def make_closure_table(free_space: FreeSpace, cells: Cells, tree: Tree, flow: FlowTable) -> ClosureTable:
    """Return when any part of each cell of `tree` leaves the hull less than its margin from closed water."""
    scenario, leaves = free_space.scenario, tree.leaves()
    centres, halves = tree.centres(np.arange(len(tree))), tree.sizes(np.arange(len(tree))) / 2
    lows, highs = centres[leaves] - halves[leaves], centres[leaves] + halves[leaves]
    footprints = Footprints.of(lows, highs, scenario.vehicle.radius + cells.grid.sizes[leaves, MARGIN])
    closed = _within_plan(scenario, scenario.schedule.intervals(footprints).of(leaves))
    if not len(closed.places):
        return no_closures()
    spans = padded(np.column_stack([np.full(len(closed.places), -math.inf), np.maximum(closed.starts, 0), closed.ends]))
    low, high = (centres - halves)[closed.places].min(axis=0), (centres + halves)[closed.places].max(axis=0)
    firsts, exits = _firsts(closed.places, len(tree)), np.zeros_like(spans)
    table = ClosureTable(firsts, spans, exits, quad(low - 1e-6), quad(high + 1e-6), free_space.closure_outlines, 0.0)

    goal, crossings = scenario.goal, 2 * np.linalg.norm(halves, axis=1) / scenario.vehicle.top_speed(scenario.dims)
    arrives = (goal.gap(centres) <= 0) | (np.abs(centres - goal.position) <= halves).all(axis=1)
    is_usable = np.isin(closed.places, cells.usable)
    at_goal = arrives[closed.places] & is_usable & (closed.starts > 0)
    spans[at_goal, UNSAFE] = (spans[:, CLOSES] - crossings[closed.places])[at_goal]
    exits[at_goal] = replaced(np.array(quad(goal.position)), HAS_EXIT, 1.0)

    graph = _Graph(padded(centres), padded(halves), _neighbours(cells, np.diff(firsts) > 0), closed.places)
    graph.centres[:, 3] = rules_at(free_space.areas, centres)[:, SPEED_LIMIT] if scenario.areas else math.inf
    _search(table, graph, flow, make_actuator(scenario), np.empty((_QUEUE_ROWS_A_SPAN * len(spans), 2)))
    # A cell on a shore carries no values, so no step ends there. It is only passed through.
    spans[~is_usable, UNSAFE] = spans[~is_usable, CLOSES]
    return _without_lost_openings(table, closed.places)


def _within_plan(scenario: Scenario, closed: Intervals) -> Intervals:
    """Nothing changes after a forecast's end, so whatever would be closed at some later time is closed from then."""
    closed = closed.where(closed.ends > 0)
    if scenario.duration is None:
        return closed
    end = max(scenario.duration, scenario.due or 0.0)
    starts, ends = np.minimum(closed.starts, end), np.where(closed.ends > end, math.inf, closed.ends)
    return Intervals.union([Intervals(closed.places, starts, ends)])


def _firsts(places: Any, count: int) -> Any:
    return np.searchsorted(places, np.arange(count + 1))


def _neighbours(cells: Cells, closes: Any) -> Buckets:
    """Return the usable cells that share a corner with each one that closes."""
    owners, sites = cells.usable.repeat(cells.corners.shape[1]), cells.corners.ravel()
    shape = len(closes), len(cells.points)
    every, closing = (
        csr_matrix((np.ones(len(owners), bool)[rows], (owners[rows], sites[rows])), shape)
        for rows in (slice(None), closes[owners])
    )
    beside = (closing @ every.T).tocsr()
    return Buckets(beside.indptr.astype(np.int32), beside.indices.astype(np.int32))


def _without_lost_openings(table: ClosureTable, cells: Any) -> ClosureTable:
    """Join a span to the one before if there is no safe moment between them."""
    spans = table.spans
    is_first = np.append(True, (np.diff(cells) > 0) | (spans[1:, UNSAFE] > spans[:-1, OPENS]))
    kept = spans[is_first]
    kept[:, OPENS] = spans[np.append(is_first[1:], True), OPENS]
    escapes = (spans[:, CLOSES] - spans[:, UNSAFE])[(spans[:, CLOSES] > 0) & np.isfinite(spans[:, UNSAFE])]
    firsts = _firsts(cells[is_first], len(table.firsts) - 1)
    return table._replace(
        firsts=firsts, spans=kept, exits=table.exits[is_first], longest_escape=float(escapes.max(initial=0))
    )


@kernel
def _search(table: ClosureTable, graph: _Graph, flow: FlowTable, actuator: Actuator, queue: Any) -> None:
    """Raise each span's `UNSAFE` to the latest time from which safe water or the goal can be reached."""
    table, graph, flow, actuator = by_reference(table), by_reference(graph), by_reference(flow), by_reference(actuator)
    spans, (starts, items), queued = table.spans, (graph.neighbours.starts, graph.neighbours.items), 0
    for span in range(len(spans)):
        cell = graph.cells[span]
        for slot in range(starts[cell], starts[cell + 1]):
            other = int(items[slot])
            if other != cell and _opening_before(table, other, table.firsts[other + 1]) <= spans[span, CLOSES]:
                _leave(table, graph, flow, actuator, span, other, math.inf)
        if spans[span, UNSAFE] > -math.inf:
            queued = push(queue, queued, -spans[span, UNSAFE], span)
    while queued > 0:
        latest = -queue[0, 0]
        span, queued = pop(queue, queued)
        cell = int(graph.cells[span])
        opening = _opening_before(table, cell, span)
        if latest < spans[span, UNSAFE] or latest <= opening:
            continue
        for slot in range(starts[cell], starts[cell + 1]):
            other = int(items[slot])
            first = next_span(table, other, opening)
            for row in range(first, table.firsts[other + 1] if first >= 0 and other != cell else first):
                if _opening_before(table, other, row) >= latest:
                    break
                is_later = spans[row, CLOSES] >= opening and _leave(table, graph, flow, actuator, row, cell, latest)
                if is_later and queued < len(queue):
                    queued = push(queue, queued, -spans[row, UNSAFE], row)


@inlined
def _opening_before(table: ClosureTable, cell: int, span: int) -> float:
    return float(table.spans[span - 1, OPENS]) if span > table.firsts[cell] else -math.inf


@routine
def _leave(
    table: ClosureTable, graph: _Graph, flow: FlowTable, actuator: Actuator, span: int, into: int, latest: float
) -> bool:
    """Let a span's cell be left for one that is safe until `latest`, and return whether that gains time."""
    arrival = min(table.spans[span, CLOSES], latest)
    if arrival <= table.spans[span, UNSAFE]:
        return False
    here, there = load(graph.centres, graph.cells[span]), load(graph.centres, into)
    way, carried = spatial(there - here), spatial(flow_at(flow, replaced(here, 3, arrival)))
    speed = ESCAPE_SPEED_SHARE * best_speed(actuator, carried, way, min(here[3], there[3]))
    if not (speed > 0.0 and arrival - length(way) / speed > table.spans[span, UNSAFE]):
        return False
    half = load(graph.halves, into)
    side = clip(here, there - half, there + half)
    table.spans[span, UNSAFE] = arrival - length(way) / speed
    store(table.exits, span, replaced(side + EXIT_DEPTH * (there - side), HAS_EXIT, 1.0))
    return True


@routine
def best_speed(actuator: Actuator, flow: Vec, way: Vec, limit: float) -> float:
    """Return the highest speed over the ground along a track, or 0 if the flow sets the vehicle off it."""
    velocity = flow + matrix_product(actuator, STEER, steer_along(actuator, FULL_SPEED, flow, way, limit))
    speed = dot(velocity, way) / length(way)
    return speed if speed > 0.999 * length(velocity) else 0.0
