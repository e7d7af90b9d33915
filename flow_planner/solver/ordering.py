"""Choosing one order of stops for all of a mission's policies.

An order's regret is how much dearer it is than the best order, for whichever end of the front it suits worse. The
order of least regret is chosen. Costs depend on the time of leaving and waiting is not free, so no order can be
ruled out by its first part, as Held and Karp's method would need: all are priced, or else a local search is made.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.solver.leg_prices import LegPrices

MAX_EXACT = 10
# Orders are priced in batches that share all but this many stops.
BATCH_STOPS = 7
# The local search begins again this many times, from a shuffle of its best; with many stops, as often as this many
# priced legs allow.
RESTARTS, MAX_PRICED_LEGS = 60, 60_000_000
# A stop that is missed, and a second of lateness, multiply the cost by this much more.
PENALTY = 1e3


def best_order(prices: LegPrices) -> list[int]:
    """Return the indices of the stops, in the order in which to visit them."""
    count = len(prices.destinations) - 1
    if count <= MAX_EXACT:
        costs = np.concatenate([order_costs(prices, orders) for orders in _all_orders(count)], axis=1)
        rank = int(np.argmin(_regrets(costs, costs.min(axis=1))))
        return list(next(itertools.islice(itertools.permutations(range(count)), rank, None)))
    listed = np.arange(count)
    weights = range(len(prices.alphas))
    bests = np.array([_searched(lambda orders, w=w: order_costs(prices, orders)[w], listed) for w in weights])  # type: ignore[misc]
    least = order_costs(prices, bests).min(axis=1)

    def regrets(orders: Any) -> Array:
        return _regrets(order_costs(prices, orders), least)

    return _searched(regrets, bests[np.argmin(regrets(bests))]).tolist()


def order_costs(prices: LegPrices, orders: Any) -> Array:
    """Return the weighted cost of each order at each weight. One that misses a stop or a window costs far more."""
    ends = len(prices.destinations) - 1
    places = len(prices.destinations)
    stay, after, by = np.array([(each.stay, each.after, each.by) for each in prices.destinations]).T
    clocks, energies = np.zeros((2, len(prices.alphas), len(orders)))
    faults = np.zeros(len(orders))
    origin = np.full(len(orders), ends)
    for place in (*orders.T, np.full(len(orders), ends)):
        for weight, (clock, energy) in enumerate(zip(clocks, energies, strict=True)):
            seconds, joules, lost = prices.at(prices.legs[weight], origin * places + place, clock)
            clock += seconds
            energy += joules
            if weight == 0:
                faults += lost + np.maximum(clock - by[place], 0)
            elif np.isfinite(by).any():
                _hurry(clock, energy, clocks[0], energies[0], by[place])
        for weight, (clock, energy) in enumerate(zip(clocks, energies, strict=True)):
            watts, unheld = prices.at(prices.stays, place, clock)
            seconds = np.maximum(after[place] - clock, 0) + stay[place]
            clock += seconds
            energy += watts * seconds
            faults += unheld * (weight == 0)
        origin = place
    alphas = np.array(prices.alphas)[:, None]
    return (alphas * clocks + (1 - alphas) * energies + 1e-9) * (1 + PENALTY * faults)


def _hurry(clock: Array, energy: Array, fastest_clock: Array, fastest_energy: Array, by: Array) -> None:
    """Move a late vehicle along the front towards the fastest, which is taken for a parabola, until it is in time."""
    lead = np.maximum(clock - fastest_clock, 1e-9)
    share = np.clip((clock - by) / lead, 0, 1)
    energy += share**2 * np.maximum(fastest_energy - energy, 0)
    clock -= share * lead


def _regrets(costs: Array, least: Array) -> Array:
    return (costs / least[:, None]).max(axis=0)


def _all_orders(count: int) -> Iterator[Any]:
    """Yield every order in batches, as `itertools.permutations` lists them."""
    tails = np.array(list(itertools.permutations(range(min(count, BATCH_STOPS)))))
    for head in itertools.permutations(range(count), count - tails.shape[1]):
        rest = np.array([stop for stop in range(count) if stop not in head])
        yield np.hstack([np.tile(np.array(head, int), (len(tails), 1)), rest[tails]])


def _searched(score: Callable[[Any], Array], order: Any) -> Any:
    """Return a good order, by iterated local search. The seed is fixed, so that a solve is repeatable."""
    random = np.random.default_rng(0)
    moves = _moves(len(order))
    best = order
    least = math.inf
    priced = 0
    for _ in range(RESTARTS):
        cost = score(order[None])[0]
        while (costs := score(neighbours := order[moves])).min() < cost * (1 - 1e-9):
            order = neighbours[costs.argmin()]
            cost = costs.min()
            priced += moves.size
        best, least = (order, cost) if cost < least else (best, least)
        if (priced := priced + moves.size) > MAX_PRICED_LEGS:
            break
        first, second, third, fourth = np.split(best, np.sort(random.choice(len(best) + 1, 3, replace=False)))
        order = np.concatenate([first, third, second, fourth])
    return best


def _moves(count: int) -> Any:
    """Return the rearrangements that reverse a stretch of an order (2-opt), or move up to three stops (Or-opt)."""
    places = list(range(count))
    moves = set()
    for first, last in itertools.combinations(range(count + 1), 2):
        before, stretch, behind = places[:first], places[first:last], places[last:]
        turns = [stretch[::-1], *(stretch[shift:] + stretch[:shift] for shift in (1, 2, 3, -1, -2, -3))]
        moves |= {(*before, *turn, *behind) for turn in turns}
    return np.array(sorted(moves))
