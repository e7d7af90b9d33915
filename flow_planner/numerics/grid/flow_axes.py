"""Choosing where and when to sample the flow, so that it keeps the detail of its data or its formula."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from flow_planner.errors import FlowPlannerWarning
from flow_planner.model.checks import Array
from flow_planner.model.flows import Flow
from flow_planner.model.places import show_place
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario
from flow_planner.numerics.grid.flow_table import FlowTable, flows_at, sample_flow
from flow_planner.numerics.grid.lattice import even_axes

# Errors are shares of the flow's peak or the vehicle's top speed, whichever is less.
TOLERANCE = 2e-3
# A table is reported if it errs by over the first share of the top speed in more than the second share of the water.
REPORTED_ERROR, REPORTED_SHARE = 0.05, 0.005
# A formula is first tried at this many points on each axis. A feature that falls wholly between them is not seen.
FIRST_LOOK = {2: (257, 257), 3: (33, 33, 129)}
HALVINGS = 8
MAX_FORMULA_SAMPLES, MAX_SAMPLES = 4_000_000, 16_000_000
PHASE_COUNTS = (24, 48, 96, 192, 384)
MAX_TIMES = 5000
TEST_TIMES = 7  # of a periodic formula, in a period. With an even number, a harmonic could be slack at them all.
# Even axes are quicker to read, so they are used where they need few samples, and not many times more.
CHEAP_SAMPLES = 300_000


def choose_flow_axes(scenario: Scenario) -> tuple[tuple[Array, ...], Array]:
    """Return the coordinates on each axis, and the times: even ones in a period, or a forecast's."""
    domain = scenario.domain
    times = _forecast_times(scenario) if scenario.forecast else _even_times(scenario)
    axes = list(even_axes(domain, [2] * domain.dims))
    phases = len(times)
    if formulas := [term for term in scenario.flow if not isinstance(term, SampledFlow)]:
        axes = _fitted(scenario, formulas, MAX_FORMULA_SAMPLES // max(phases, 4))
    for term in (term for term in scenario.flow if isinstance(term, SampledFlow)):
        axes = [_joined(knots, given) for knots, given in zip(axes, (term.x, term.y, term.z), strict=False)]
    if phases * math.prod(map(len, axes)) > MAX_SAMPLES:
        axes = _thinned(axes, MAX_SAMPLES // phases)
    return tuple(axes), times


def warn_of_lost_detail(scenario: Scenario, table: FlowTable) -> None:
    """Compare a table with the flow that was given, and say where it falls short."""
    domain = scenario.domain
    points = np.random.default_rng(0).uniform(domain.lower, domain.upper, (2000, domain.dims))
    points = points[~scenario.blocked(points)]
    time = 0.37 * (scenario.duration or scenario.period or 0.0)
    given = scenario.flow_at(points, time)
    errors = np.linalg.norm(flows_at(table, points, time) - given, axis=1)
    limit = REPORTED_ERROR * scenario.vehicle.top_speed(domain.dims)
    if np.count_nonzero(errors > limit) > REPORTED_SHARE * len(points):
        warnings.warn(
            f"the flow has more detail than the solver's samples of it can hold: they are off by "
            f"{errors.max():.2g} m/s near {show_place(scenario.origin, points[errors.argmax()])}; use a smaller domain",
            FlowPlannerWarning,
            stacklevel=6,
        )


def _speed_scale(scenario: Scenario, samples: Array) -> float:
    top = scenario.vehicle.top_speed(scenario.dims)
    return float(np.clip(np.abs(samples).max(), 1e-3 * top, top))


def _forecast_times(scenario: Scenario) -> Array:
    """Return the steps of a forecast's data, and as many times between them as its other terms need."""
    assert scenario.coverage is not None
    others = [term for term in scenario.flow if term.varies and not term.steps]
    times = np.append(_even_times(scenario, others), scenario.duration or 0.0)
    for term in (term for term in scenario.flow if isinstance(term, SampledFlow) and term.steps):
        times = _joined(times, term.times - scenario.coverage.first)
    return times


def _even_times(scenario: Scenario, terms: Sequence[Flow] | None = None) -> Array:
    """Return the fewest times in a period or a forecast between which terms are linear enough, or the most that fit."""
    terms = scenario.flow if terms is None else terms
    domain = scenario.domain
    span = scenario.duration or scenario.period
    if not (span and terms):
        return np.zeros(1)
    points = np.random.default_rng(0).uniform(domain.lower, domain.upper, (200, domain.dims))
    data = max((term.velocity[0, ..., 0].size for term in scenario.flow if isinstance(term, SampledFlow)), default=0)
    counts: tuple[int, ...] = PHASE_COUNTS
    if scenario.forecast:
        cycles = min(math.ceil(span / min(term.repeats_every or span for term in terms)), MAX_TIMES // counts[0])
        counts = tuple(cycles * counts[0] << doubling for doubling in range(8))
    for count in counts[:1] + tuple(n for n in counts[1:] if n <= MAX_TIMES and n * data <= MAX_FORMULA_SAMPLES):
        samples = np.array([scenario.sum_of(terms, points, time) for time in np.linspace(0, span, 2 * count + 1)])
        if _errors(samples, 0).max() <= TOLERANCE * _speed_scale(scenario, samples):
            break
    return np.arange(count) * span / count


def _errors(samples: Array, axis: int) -> Array:
    """Return how far, at worst, each odd sample along an axis lies from the mean of those beside it."""
    along = np.moveaxis(samples, axis, 0)
    errors = np.abs(along[1::2] - (along[:-1:2] + along[2::2]) / 2)
    return errors.max(axis=tuple(range(1, errors.ndim)))


def _fitted(scenario: Scenario, terms: Sequence[Flow], most: int) -> list[Array]:
    """Return axes between which the terms are nearly linear. Even knots are kept, and odd ones test them."""
    domain = scenario.domain
    sample_times = scenario.sample_times(TEST_TIMES) if any(term.varies for term in terms) else np.zeros(1)
    counts = np.array(FIRST_LOOK[domain.dims])
    detail = min(term.detail for term in terms)
    while (domain.size[:2] / counts[:2]).max() > 3 * detail and 4 * counts.prod() <= most:
        counts[:2] = 2 * counts[:2] - 1
    axes = list(even_axes(domain, counts))
    for halving in range(HALVINGS + 1):
        samples = np.array(list(sample_flow(scenario, terms, axes, sample_times)))
        scale = _speed_scale(scenario, samples)
        errors = [_errors(samples, 1 + axis) / scale for axis in range(domain.dims)]
        if not halving:
            for axis in np.flatnonzero([error.max() < TOLERANCE / 2 for error in errors]):
                axes[axis] = _needed(axes[axis], np.moveaxis(samples, 1 + axis, 0) / scale)
                errors[axis] = np.zeros(0)
        # Keeping the odd knots quarters the error that they measured.
        finer = [_halved(knots, error > 4 * TOLERANCE) for knots, error in zip(axes, errors, strict=True)]
        if not math.prod(map(len, axes)) < math.prod(map(len, finer)) <= most or halving == HALVINGS:
            break
        axes = finer
    even = [round(side / np.diff(knots).min()) + 1 for side, knots in zip(domain.size, axes, strict=True)]
    is_cheap = math.prod(even) <= min(CHEAP_SAMPLES, most, 8 * math.prod(map(len, axes)))
    return list(even_axes(domain, even)) if is_cheap else axes


def _needed(knots: Array, samples: Array) -> Array:
    """Drop every other knot for as long as the rest would do."""
    while len(knots) > 2 and _errors(samples, 0).max() < TOLERANCE / 2:
        knots, samples = knots[::2], samples[::2]
    return knots


def _halved(knots: Array, rough: Any) -> Array:
    """Halve both intervals about each odd knot that is rough."""
    return np.sort(np.concatenate([knots, ((knots[:-1] + knots[1:]) / 2)[np.flatnonzero(rough.repeat(2))]]))


def _joined(knots: Array, given: Array) -> Array:
    """Add the given coordinates that lie within an axis."""
    slack = 1e-9 * (knots[-1] - knots[0])
    inside = given[(given > knots[0] + slack) & (given < knots[-1] - slack)] if len(given) > 1 else []
    joined = np.sort(np.concatenate([knots, inside]))
    return joined[np.diff(joined, prepend=-np.inf) > slack]


def _thinned(axes: Sequence[Array], most: int) -> list[Array]:
    """Thin the horizontal axes to fit."""
    share = math.sqrt(most / math.prod(map(len, axes)))
    picks = (np.linspace(0, len(knots) - 1, max(2, int(share * len(knots)))) for knots in axes[:2])
    return [*(knots[pick.round().astype(int)] for knots, pick in zip(axes, picks, strict=False)), *axes[2:]]
