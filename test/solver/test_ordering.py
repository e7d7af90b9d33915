"""The order of a mission's stops."""

import dataclasses
import itertools

import numpy as np
import pytest
from small_worlds import straight_mission

import flow_planner as fp
from flow_planner.model.legs import Destination
from flow_planner.solver import backward, ordering
from flow_planner.solver.leg_prices import LegPrices


def prices(seconds):
    """`seconds` is by origin, destination and time of leaving. The times are 1 s apart, and repeat."""
    count, times = len(seconds), seconds.shape[2]
    legs = np.stack([seconds, seconds, 0 * seconds], axis=-1)[None]
    return LegPrices([1.0], [Destination("", None)] * count, legs, np.zeros((count, times, 2)), 1.0, times - 1.0)


def duration(seconds, order):
    clock, last = 0.0, len(seconds) - 1
    for origin, place in itertools.pairwise([last, *order, last]):
        clock += np.interp(clock % (seconds.shape[2] - 1), range(seconds.shape[2]), seconds[origin, place])
    return clock


@pytest.mark.parametrize("seed", range(3))
def test_a_few_stops_get_the_best_of_all_orders_in_a_tide(seed, monkeypatch):
    monkeypatch.setattr(ordering, "BATCH_STOPS", 4)
    seconds = np.random.default_rng(seed).uniform(0.5, 3, (7, 7, 6))
    least = min(duration(seconds, order) for order in itertools.permutations(range(6)))
    assert duration(seconds, ordering.best_order(prices(seconds))) == pytest.approx(least)


def test_many_stops_on_a_circle_are_taken_round_it():
    angles = np.append(np.random.default_rng(0).uniform(0, 2 * np.pi, 25), 0)
    places = np.exp(1j * angles)
    order = ordering.best_order(prices(np.abs(places[:, None] - places)[..., None]))
    assert order in (np.argsort(angles[:-1]).tolist(), np.argsort(-angles[:-1]).tolist())


@pytest.mark.parametrize(("by", "order"), [(None, ("near", "middle", "far")), (32, ("far",))])
def test_the_best_order_is_the_shortest_that_keeps_the_windows(by, order):
    stops = [fp.Stop("middle", (50, 65)), fp.Stop("far", (70, 50), by=by), fp.Stop("near", (25, 70))]
    policies = fp.solve(dataclasses.replace(straight_mission([0, 1]), stops=stops, order="best"))
    assert policies.order[: len(order)] == order
    assert tuple(visit.name for visit in policies[-1].route((10, 50)).visits) == policies.order


def test_choosing_the_order_in_a_forecast_solves_no_steady_policy_twice(monkeypatch):
    solve, solved = backward.solve_weights, []

    def counted(levels, alphas, *rest):
        solved.extend(alphas)
        return solve(levels, alphas, *rest)

    monkeypatch.setattr(backward, "solve_weights", counted)
    stops = [fp.Stop("far", (70, 50)), fp.Stop("near", (25, 70))]
    stream = fp.FunctionFlow(lambda points, time: np.tile([time / 400, 0], (len(points), 1)))
    mission = dataclasses.replace(straight_mission([0, 1], stream), stops=stops, forecast=fp.Span(0, 200))
    best = fp.solve(dataclasses.replace(mission, order="best"))
    assert sorted(solved) == [0, 0, 0, 1, 1, 1]
    given = fp.solve(dataclasses.replace(mission, stops=stops[::-1]))
    assert [each.predict((10, 50)) for each in best] == [each.predict((10, 50)) for each in given]
