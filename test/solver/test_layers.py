"""Flat three-dimensional domains on the default grid."""

import dataclasses

import numpy as np
import pytest
from random_layers import best_level_run, held_flight, random_layers
from small_worlds import box, cost, flown

import flow_planner as fp
from flow_planner.model.seabed import Seabed

GLIDER = fp.Vehicle(max_speed=1, steering=np.diag([1, 1, 0.1]), radius=0.5)


def shelf(flow=(), obstacles=(), depth=-10):
    return fp.Scenario(
        fp.Domain((0, 30_000), (0, 20_000), (-150, 0)),
        fp.Goal((27_000, 10_000, depth), 30),
        GLIDER,
        flow,
        obstacles,
        start=(3000, 10_000, depth),
        solver=fp.SolverSettings(alphas=[1]),
    )


def test_a_thin_fair_layer_is_found_and_ridden():
    def layer(points, time):
        return np.outer(0.8 * np.exp(-(((points[:, 2] + 70) / 8) ** 2)) - 0.3, [1, 0, 0])

    scenario = shelf(layer)
    policy = fp.solve(scenario)[0]
    straight_down_and_up = 2 * 600 + (24_000 + 2 * 600 * 0.3) / 1.5
    seconds = flown(scenario, policy, [scenario.start])[0, 0]
    assert 24_000 / 1.5 < seconds < straight_down_and_up
    assert policy.predict(scenario.start).time == pytest.approx(seconds, rel=0.005)


@pytest.mark.long
def test_a_sill_is_crossed_in_the_water_above_it():
    x = (np.arange(60) + 0.5) * 500
    top = np.tile((-200 + 175 * np.exp(-(((x - 15_000) / 3000) ** 2)))[:, None], (1, 40))
    scenario = shelf(obstacles=[Seabed(top, (0, 0), 500)], depth=-100)
    policy = fp.solve(scenario)[0]
    assert policy.route(scenario.start).positions[:, 2].max() > -25
    assert policy.predict(scenario.start).time == pytest.approx(np.hypot(24_000, 2 * 750) - 30, rel=0.01)


def test_a_drone_hugs_the_ground_against_a_wind_that_grows_with_height():
    def wind(points, time):
        return np.outer(-5 * (points[:, 2] / 40) ** 0.2, [1, 0, 0])

    domain, goal = fp.Domain((0, 500), (0, 300), (0, 100)), fp.Goal((450, 150, 8), 5)
    scenario = fp.Scenario(
        domain, goal, fp.Vehicle(max_speed=10, radius=0.3), wind, solver=fp.SolverSettings(alphas=[1])
    )
    policy = fp.solve(scenario)[0]
    half_a_metre_up = 400 / (10 + wind(np.array([[0, 0, 0.5]]), 0)[0, 0])
    seconds = flown(scenario, policy, [(50, 150, 8)])[0, 0]
    assert seconds < half_a_metre_up + 1
    assert policy.predict((50, 150, 8)).time == pytest.approx(seconds, rel=0.01)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 8))])
def test_in_random_layers_a_prediction_is_flown_and_no_level_run_is_much_better(seed):
    scenario, starts = random_layers(seed)
    hold = scenario.domain.size[0] / scenario.vehicle.max_speed / 1500
    for policy in fp.solve(scenario):
        for start in starts:
            spent = cost(policy.alpha, *held_flight(scenario, policy, start, hold)[:2])
            assert cost(policy.alpha, *policy.predict(start)) == pytest.approx(spent, rel=0.02)
            assert spent < 1.03 * best_level_run(scenario, start, policy.alpha)


def airfield(*zones, **limits):
    domain, wind = fp.Domain((0, 6000), (0, 3000), (0, 150)), lambda points, time: 0 * points + [2, -1, 0]
    parts = fp.Goal((5600, 1400, 50), 10), fp.Vehicle(max_speed=12, radius=1, **limits), wind, zones, fp.Energy(100)
    return fp.Scenario(domain, *parts, start=(300, 1600, 50), solver=fp.SolverSettings(alphas=[0, 1]))


def test_a_drone_stays_level_on_its_way_round_a_zone():
    scenario = airfield(box(3000, 700, 3600, 2300))
    for policy in fp.solve(scenario):
        assert np.abs(policy.route(scenario.start).positions[:, 2] - 50).max() < 5


def test_a_drone_climbs_over_a_low_zone_no_faster_than_it_may():
    zone = dataclasses.replace(box(3000, 200, 3600, 2800), z=(0, 110))
    scenario = airfield(zone, max_climb=0.8, max_descent=0.5)
    fastest = fp.solve(scenario)[0]
    seconds, _, track = held_flight(scenario, fastest, scenario.start, 0.5)
    climbs = np.diff(track[:, 2]) / 0.5
    assert -0.5 - 1e-9 <= climbs.min() < 0 < climbs.max() <= 0.8 + 1e-9
    assert track[:, 2].max() > 110
    assert scenario.clearance(track).min() > 0
    straight = np.hypot(5300, 200) - 10
    assert seconds < 1.02 * straight / (2 + np.sqrt(12**2 - 1))


def test_a_glider_with_no_radius_that_is_commanded_once_a_minute_stays_in_the_water():
    def surface_current(points, time):
        return np.outer(0.3 * np.exp(points[:, 2] / 10), [1, 0.2, 0])

    rng = np.random.default_rng(0)
    top = rng.uniform(-35, -12, (30, 20))
    top[14:16] = rng.uniform(-9, -5, (2, 20))
    top[26:28, 9:11] = -35
    scenario = fp.Scenario(
        fp.Domain((0, 15_000), (0, 10_000), (-40, 0)),
        fp.Goal((13_500, 5000, -25), 100),
        fp.Vehicle(max_speed=0.4, steering=np.diag([1, 1, 0.5])),
        surface_current,
        Seabed(top, (0, 0), 500),
        solver=fp.SolverSettings(alphas=[1]),
    )
    policy = fp.solve(scenario)[0]
    cells = rng.integers((0, 0), (13, 20), (40, 2))
    starts = np.column_stack([500 * (cells + rng.uniform(0.02, 0.98, cells.shape)), top[tuple(cells.T)] + 0.5])
    assert all(np.isfinite(policy.predict(start).time) for start in starts)
    for start in starts[:4]:
        assert scenario.clearance(held_flight(scenario, policy, start, 60)[2]).min() > 0
