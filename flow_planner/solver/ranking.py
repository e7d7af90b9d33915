"""NSGA-II's ranking and selection, for points that are better when lower in both of two objectives."""

from typing import Any

import numpy as np

from flow_planner.model.checks import Array


def dominance_levels(points: Array) -> Any:
    """Return 0 for the points that none dominates, 1 for those that only these dominate, and so on."""
    dominates: Any = (points[:, None] <= points).all(axis=2) & (points[:, None] < points).any(axis=2)
    levels = np.full(len(points), -1)
    dominators = dominates.sum(axis=0)
    while (levels < 0).any():
        front = (dominators == 0) & (levels < 0)
        levels[front] = levels.max() + 1
        dominators -= dominates[front].sum(axis=0)
    return levels


def crowding_distances(points: Array, levels: Any) -> Array:
    """Return how far apart each point's neighbours on its level lie; infinite at a level's ends."""
    distances = np.zeros(len(points))
    for level in np.unique(levels):
        front = np.flatnonzero(levels == level)
        for objective in points[front].T:
            order = np.argsort(objective, kind="stable")
            distances[front[order[1:-1]]] += (objective[order[2:]] - objective[order[:-2]]) / (np.ptp(objective) or 1)
            distances[front[order[[0, -1]]]] = np.inf
    return distances


def tournament(levels: Any, crowding: Array, rng: np.random.Generator) -> int:
    """Return the better of two points drawn at random: the lower level, or else the less crowded."""
    return int(min(rng.choice(len(levels), 2, replace=False), key=lambda index: (levels[index], -crowding[index])))


def survivors(points: Array, count: int, rng: np.random.Generator) -> Any:
    """Keep whole levels while they fit, then fill the last places by a roulette weighted by crowding distance."""
    levels = dominance_levels(points)
    last = np.sort(levels)[count - 1]
    kept, contenders = np.flatnonzero(levels < last), np.flatnonzero(levels == last)
    # Drawing without replacement, as a race of exponential clocks: an infinite weight always wins.
    with np.errstate(divide="ignore"):
        finish = rng.exponential(size=len(contenders)) / crowding_distances(points, levels)[contenders]
    return np.concatenate([kept, contenders[np.argsort(finish, kind="stable")[: count - len(kept)]]])


def hypervolume(points: Array, reference: Array) -> float:
    """Return the area that the points dominate, up to `reference`."""
    first, second = np.minimum(points, reference)[np.argsort(points[:, 0])].T
    return float(np.diff(first, append=reference[0]) @ (reference[1] - np.minimum.accumulate(second)))
