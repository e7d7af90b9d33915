"""Flat three-dimensional domains on the default grid."""

import numpy as np
import pytest
from small_worlds import flown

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
