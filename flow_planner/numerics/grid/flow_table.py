"""The flow as the kernels read it: samples where a set of axes cross, at each of some times."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.flows import Flow
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.lattice import (
    Lattice,
    TimeGrid,
    coordinates,
    face_weights,
    make_lattice,
    make_time_grid,
    padded,
    phase_of,
    times_of,
)
from flow_planner.numerics.grid.layout import Layout
from flow_planner.numerics.jit.compiler import inlined, kernel, routine
from flow_planner.numerics.jit.reference import by_reference
from flow_planner.numerics.jit.vec import Vec, load, vec

SHEAR = 3  # the column of a sample
# A step lasts at most this long, in units of the time in which the flow turns a radian.
MAX_TURN = 0.5
STEPS_PER_PERIOD = 16
SLIGHT_VARIATION = 0.1  # of the top speed
UNEVEN_BUCKETS = 4096


class FlowTable(NamedTuple):
    """A sample is a velocity, and the flow's shear there in radians a second."""

    samples: Any  # by phase, then z, y and x
    row: int
    layer: int
    time_grid: TimeGrid
    longest: float  # the duration of a step where there is no shear
    lattice: Lattice  # of the samples if the axes are even, else of buckets that speed up the search along them
    knots: Any  # the uneven axes, measured in buckets; no rows if all are even
    densities: Any  # just under one over each gap between knots
    firsts: Any  # for each axis and bucket, the last knot at or before its start


class FlowVariation(NamedTuple):
    """How much and how fast a flow changes, as the `amplitude` in m/s and `period` in s of an equivalent tide."""

    amplitude: float
    period: float


def sample_flow(scenario: Scenario, terms: Sequence[Flow], axes: Sequence[Array], times: Array) -> Iterator[Any]:
    """Yield the sum of some of a scenario's terms at each time, indexed [x, y, (z,) component]."""

    def total(terms: Iterable[Flow], time: float) -> Any:
        return sum(term.scale * term.on_lattice(axes, scenario.time_of(term, time)) for term in terms)

    steady = np.zeros((*map(len, axes), len(axes))) + total((term for term in terms if not term.varies), 0.0)
    for time in times:
        yield (steady + total((term for term in terms if term.varies), time)).astype(np.float32)


def make_flow_table(scenario: Scenario, layout: Layout, cell: Array) -> FlowTable:
    """Sample a scenario's flow. Shear is measured in units of `cell`, so a thin layer shortens no long run."""
    dims, domain, axes = scenario.dims, scenario.domain, layout.flow_axes
    counts = [len(knots) for knots in axes]
    time_grid = make_time_grid(math.prod(counts), scenario.period, layout.flow_phases, layout.flow_times)
    samples = np.zeros((time_grid.phases, *counts[::-1], 4), np.float32)
    for rows, flow in zip(samples, sample_flow(scenario, scenario.flow, axes, times_of(time_grid)), strict=True):
        shear = np.zeros(counts, np.float32)
        for axis, knots in enumerate(axes):
            slope = np.gradient(flow, (knots - knots[0]).astype(np.float32), axis=axis)
            shear += np.square(slope) @ np.square(cell[axis] / cell).astype(np.float32)
        rows[..., :dims], rows[..., SHEAR] = flow.transpose(*range(dims - 1, -1, -1), dims), np.sqrt(shear.T)
    samples = samples.reshape(-1, 4)
    period = scenario.period or flow_variation(scenario, samples, time_grid).period
    longest = min(1e6 * cell.max() / scenario.vehicle.top_speed(dims), period / STEPS_PER_PERIOD)

    head = samples, counts[0], counts[0] * counts[1], time_grid, float(longest)
    if all(np.ptp(np.diff(knots)) < 1e-6 * np.diff(knots).min() for knots in axes):
        none = np.empty((0, 0))
        return FlowTable(*head, make_lattice(domain, np.array(counts) - 1), none, none, none.astype(np.int32))
    table, firsts = np.full((dims, max(counts)), float(UNEVEN_BUCKETS)), np.empty((dims, UNEVEN_BUCKETS), np.int32)
    for axis, knots in enumerate(axes):
        table[axis, : len(knots)] = (knots - knots[0]) / (knots[-1] - knots[0]) * UNEVEN_BUCKETS
        firsts[axis] = np.searchsorted(table[axis], np.arange(UNEVEN_BUCKETS), side="right") - 1
    densities = (1 - 1e-9) / np.maximum(np.diff(table), 1e-300)
    return FlowTable(*head, make_lattice(domain, [UNEVEN_BUCKETS] * dims), table, densities, firsts)


def flow_variation(scenario: Scenario, samples: Any, time_grid: TimeGrid) -> FlowVariation:
    """Measure a table's change with time. One that is slight beside the vehicle's speed counts as slow."""
    if time_grid.phases == 1:
        return FlowVariation(0.0, math.inf)
    velocity, rates = samples.reshape(time_grid.phases, -1, 4)[..., :3], [1e-300]
    amplitude = float(np.linalg.norm(np.ptp(velocity, axis=0), axis=1).max()) / 2
    for before, after, seconds in zip(velocity, velocity[1:], np.diff(times_of(time_grid)), strict=False):
        rates.append(math.sqrt(np.square(after - before).sum(axis=1).max()) / seconds)
    felt = max(amplitude, SLIGHT_VARIATION * scenario.vehicle.top_speed(scenario.dims))
    # The few fastest changes may be seams between two runs of a model, which say nothing of the rest.
    changes = [rate for rate in rates if rate > 0]
    return FlowVariation(amplitude, math.tau * felt / float(np.quantile(changes, 0.95, method="higher")))


def flows_at(table: FlowTable, points: Array, time: Any) -> Array:
    """Return the table's velocity at many points, at one time or each at its own."""
    rows = padded(points)
    rows[:, 3] = time
    _flows_at(table, rows)
    return rows[:, : points.shape[1]]


@kernel
def _flows_at(table: FlowTable, rows: Any) -> None:
    table = by_reference(table)
    for index in range(len(rows)):
        sample = flow_at(table, load(rows, index))
        rows[index, 0], rows[index, 1], rows[index, 2] = sample[0], sample[1], sample[2]


@inlined
def flow_at(table: FlowTable, state: Vec) -> Vec:
    """Interpolate the table."""
    place = coordinates(table.lattice, state)
    if len(table.knots):
        place = _among_knots(table, place)
    i, j, k = int(place[0]), int(place[1]), int(place[2])
    first, ahead, ahead_share = phase_of(table.time_grid, state[3])
    base, weights = first + i + j * table.row + k * table.layer, face_weights(place[0] - i, place[1] - j)
    now = _in_space(table, base, weights, place[2] - k)
    if ahead_share > 0.0:
        return now + ahead_share * (_in_space(table, base + ahead, weights, place[2] - k) - now)
    return now


@inlined
def longest_step(table: FlowTable, sample: Vec) -> float:
    """Return the most seconds that a step may last where the flow is `sample`."""
    return min(table.longest, MAX_TURN / sample[SHEAR])


@routine
def _among_knots(table: FlowTable, place: Vec) -> Vec:
    """Turn coordinates in buckets into coordinates in samples."""
    up = _along_axis(table, 2, place[2]) if len(table.knots) == 3 else 0.0
    return vec((_along_axis(table, 0, place[0]), _along_axis(table, 1, place[1]), up, 0.0))


@inlined
def _along_axis(table: FlowTable, axis: int, bucket: float) -> float:
    knot = int(table.firsts[axis, int(bucket)])
    while table.knots[axis, knot + 1] <= bucket:
        knot += 1
    return knot + (bucket - table.knots[axis, knot]) * table.densities[axis, knot]


@inlined
def _in_space(table: FlowTable, base: int, weights: Vec, up_share: float) -> Vec:
    below = _face(table, base, weights)
    return below + up_share * (_face(table, base + table.layer, weights) - below) if up_share > 0.0 else below


@inlined
def _face(table: FlowTable, base: int, weights: Vec) -> Vec:
    samples, north = table.samples, base + table.row
    south = weights[0] * load(samples, base) + weights[1] * load(samples, base + 1)
    return south + (weights[2] * load(samples, north) + weights[3] * load(samples, north + 1))
