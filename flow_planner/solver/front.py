"""Choosing the weights, so that the policies spread evenly along the front whatever the units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.settings import SolverSettings
from flow_planner.numerics.scheme.problem import Problem
from flow_planner.numerics.scheme.weights import saturating_weight
from flow_planner.policy.policy import Policy
from flow_planner.policy.solution import Solution, mean_costs
from flow_planner.solver.work import Work


class Candidate(Protocol):
    """A solved policy."""

    problem: Problem
    alpha: float
    converged: bool

    @property
    def solution(self) -> Solution: ...


CandidateT = TypeVar("CandidateT", bound=Candidate)
SolveWeights = Callable[[Sequence[float], Sequence[CandidateT]], list[CandidateT]]
MeasureFor = Callable[[Sequence[Any], Work], Callable[[Any], Array]]

# Two policies closer than this share of the even spacing are one.
DUPLICATE = 0.25
# Ends that differ by less than this share, in time or in energy, leave nothing to trade.
NO_TRADEOFF = 0.003
# After this many duplicates a gap is taken to be a jump between two ways round, which no weight fills.
ATTEMPTS = 3
# Weights whose odds differ by less than this factor are one.
SAME_WEIGHT = 1.1
# In a front of this many, one weight that is guessed does not spoil the spacing.
MANY = 5


@dataclass
class Point:
    """A member on the front. The weights from `low` to `high` are known to give the same time and energy."""

    member: Any
    costs: Array
    low: float
    high: float
    misses: int = 0  # in the gap to the next cheaper point


def solve_front(
    settings: SolverSettings,
    solve: SolveWeights[CandidateT],
    work: Work,
    middle: float = 0.0,
    measure_for: MeasureFor | None = None,
) -> list[CandidateT]:
    """Return policies for the weights that the settings give or imply, from the fastest to the cheapest.

    A `middle` weight, if one is given, is solved beside the two ends of a front of many. `measure_for` the two
    ends gives the function that places a policy on the front.
    """
    if isinstance(settings.alphas, tuple):
        return solve(settings.alphas[::-1], ())
    if settings.alpha_spacing == "log" or settings.alphas == 1:
        return solve(np.geomspace(1, 0.01, settings.alphas).tolist(), ())
    middle = middle if settings.alphas >= MANY else 0.0
    return _spread_evenly(settings.alphas, solve, work, middle, measure_for or _cost_measure)


def _spread_evenly(
    count: int, solve: SolveWeights[CandidateT], work: Work, middle: float, measure_for: MeasureFor
) -> list[CandidateT]:
    first = (1.0, middle, 0.0) if 0 < middle < 1 else (1.0, 0.0)
    with work.part(0, len(first) / count):
        fastest, *between, cheapest = solve(first, ())
    ends = [fastest, cheapest]
    measure = measure_for(ends, work)

    def placed(member: CandidateT) -> Point:
        return Point(member, measure(member), member.alpha, member.alpha)

    points = work.map(placed, ends)
    if not _has_tradeoff(points[0].costs, points[1].costs):
        return [ends[0] if points[0].costs[1] <= points[1].costs[1] * (1 + NO_TRADEOFF) else ends[1]]
    span = np.abs(points[0].costs - points[1].costs)

    points[0].low = saturating_weight(ends[0].problem)
    swaps = count // 4
    for member in between:
        _insert(points, placed(member), span, DUPLICATE * math.sqrt(2) / count)
    while any(gaps := _open_gaps(points, span)):
        if len(points) == count:
            # Guesses made early, from a rough picture of the front, may have crowded one stretch and starved another.
            merged = [np.linalg.norm((a.costs - b.costs) / span) for a, b in zip(points, points[2:], strict=False)]
            if not swaps or min(merged, default=np.inf) > 0.8 * max(gaps):
                break
            del points[1 + int(np.argmin(merged))]
            swaps -= 1
            continue
        shares = _apportion(count - len(points), gaps)
        even = sum(gaps) / (np.count_nonzero(gaps) + sum(shares))
        alphas = [
            _weight_between(faster, cheaper, fraction, span)
            for (faster, cheaper), share in zip(pairwise(points), shares, strict=True)
            for fraction in _fractions(share)
        ]
        with work.part(len(points) / count, (len(points) + len(alphas)) / count):
            for point in work.map(placed, solve(alphas, [point.member for point in points])):
                _insert(points, point, span, DUPLICATE * even)
    return [point.member for point in points]


def _open_gaps(points: Sequence[Point], span: Array) -> list[float]:
    """Return the width of each gap between points; zero for a jump."""
    return [float(np.linalg.norm((a.costs - b.costs) / span)) * (not _is_jump(a, b)) for a, b in pairwise(points)]


def _is_jump(faster: Point, cheaper: Point) -> bool:
    """Return whether the weights between two points have been tried, or are too few to hold another."""
    odds = faster.low * (1 - cheaper.high), cheaper.high * (1 - faster.low)
    return faster.misses >= ATTEMPTS or odds[0] < SAME_WEIGHT * odds[1]


def _cost_measure(ends: Sequence[Candidate], work: Work) -> Callable[[Candidate], Array]:
    """Return the function that gives a policy's time and energy, for spacing policies along the front.

    It is a rollout from the start if that shows a tradeoff, and otherwise the mean over the domain. A forecast's front
    changes with the time of leaving, so there it averages rollouts that leave at several times.
    """
    scenario = ends[0].problem.scenario

    def rollouts(member: Candidate, times: Array) -> Array:
        policy = Policy(member.problem, 0, member.solution)
        return np.array([policy.predict(scenario.start, time, quiet=True) for time in times])

    def from_start(member: Candidate) -> Array:
        return rollouts(member, times).mean(axis=0)

    def averaged(member: Candidate) -> Array:
        return mean_costs([member.solution], [end.solution for end in ends])[0]

    if scenario.start is None:
        return averaged
    times = scenario.sample_times(3)[:-1] if scenario.forecast else np.zeros(1)
    costs = np.array(work.map(rollouts, ends, [times] * len(ends)))
    is_routed = np.isfinite(costs).all(axis=(0, 2))
    times = times[is_routed]
    return from_start if len(times) and _has_tradeoff(*costs[:, is_routed].mean(axis=1)) else averaged


def _has_tradeoff(fast: Array, cheap: Array) -> bool:
    return bool(fast[0] * (1 + NO_TRADEOFF) < cheap[0] < math.inf and cheap[1] * (1 + NO_TRADEOFF) < fast[1])


def _apportion(count: int, gaps: Sequence[float]) -> list[int]:
    """Share out new points among the gaps so that the widest that remains is as narrow as can be."""
    shares = np.zeros(len(gaps), int)
    for _ in range(count):
        shares[np.argmax(np.array(gaps) / (shares + 1))] += 1
    return shares.tolist()


def _fractions(share: int) -> list[float]:
    """Return where in a gap to aim now. The rest of its points wait until the front's shape there is known."""
    places = {(share + 1) // 2} if share < 4 else {(share + 1) // 3, share + 1 - (share + 1) // 3}
    return [place / (share + 1) for place in sorted(places) if place]


def _weight_between(faster: Point, cheaper: Point, fraction: float, span: Array) -> float:
    """Return the weight whose optimum should lie `fraction` of the way along a gap.

    A weight is the front's normal at its optimum, so a gap has two ends and two tangents: enough for a parabola.
    """
    normals = np.array([[alpha, 1 - alpha] for alpha in (faster.low, cheaper.high)]) * span
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    tangents = normals[:, ::-1] * [1, -1]
    legs = np.linalg.lstsq(tangents.T, (cheaper.costs - faster.costs) / span, rcond=None)[0]
    # Where that has missed, the front is no parabola, as at a power table's rows. So the normals are bisected.
    legs = np.ones(2) if faster.misses else np.maximum(legs, 0.1 * np.abs(legs).max())
    along = np.linspace(0, 1, 101)[:, None]
    blends = np.hstack([1 - along, along]) * legs
    arc = np.cumsum(np.linalg.norm(blends @ tangents, axis=1))
    time_weight, energy_weight = blends[np.clip(np.searchsorted(arc, fraction * arc[-1]), 5, 95)] @ normals / span
    return float(time_weight / (time_weight + energy_weight))


def _insert(points: list[Point], new: Point, span: Array, nearest: float) -> None:
    """Put a point in its gap, unless it duplicates or is dominated by an end; then the gap's weights narrow."""
    at = min(max(sum(point.member.alpha > new.low for point in points), 1), len(points) - 1)
    faster, cheaper = points[at - 1], points[at]
    distances = [np.linalg.norm((new.costs - end.costs) / span) for end in (faster, cheaper)]
    between = faster.costs[0] < new.costs[0] < cheaper.costs[0] and faster.costs[1] > new.costs[1] > cheaper.costs[1]
    if between and min(distances) > nearest:
        points.insert(at, new)
        return
    faster.misses += 1
    if distances[0] < distances[1]:
        faster.low = min(faster.low, new.low)
    else:
        cheaper.high = max(cheaper.high, new.high)
