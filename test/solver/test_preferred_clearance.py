"""Keeping off obstacles where there is room."""

import dataclasses

import numpy as np
import pytest
from small_worlds import box, flown, sea, with_solver

import flow_planner as fp


def track(scenario, start):
    return fp.solve(scenario)[0].route(start).positions


@pytest.mark.parametrize("obstacle", [fp.Circle((50, 50), 10), box(49, -5, 51, 60)], ids=["island", "pier"])
@pytest.mark.parametrize("alpha", [0, 1])
def test_open_water_is_used(obstacle, alpha):
    scenario = sea(obstacles=[obstacle], goal=((90, 50), 2), alphas=[alpha], resolution=None, margin=1)
    assert scenario.clearance(track(scenario, (10, 50))).min() < 2
    assert 7 < scenario.clearance(track(with_solver(scenario, preferred_clearance=8), (10, 50))).min() < 10


def test_a_narrow_channel_stays_open_and_is_taken_down_the_middle():
    banks = [box(30, -5, 70, 47), box(30, 53, 70, 105)]
    scenario = sea(obstacles=banks, goal=((90, 80), 2), resolution=None, margin=1, preferred_clearance=20)
    x, y = track(scenario, (10, 80)).T
    assert np.abs(y[(x > 30) & (x < 70)] - 50).max() < 0.5


def test_no_start_loses_its_route_and_the_figures_stay_true():
    piers = [box(x, 70, x + 2, 105) for x in (70, 78, 86)]
    plain = sea(obstacles=[*piers, fp.Circle((40, 50), 15)], goal=((75, 92), 1), resolution=None, margin=1)
    starts = np.random.default_rng(0).uniform(1, 99, (60, 2))
    starts = starts[plain.clearance(starts) > 1.2]
    policy = fp.solve(wary := with_solver(plain, preferred_clearance=15))[0]
    np.testing.assert_allclose([policy.predict(start) for start in starts], flown(wary, policy, starts), rtol=0.02)


def test_in_3d_the_clearance_is_kept_in_every_direction():
    parts = fp.Domain((0, 100), (0, 60), (-60, 0)), fp.Goal((90, 30, -30), 2), fp.Vehicle(max_speed=2)
    scenario = fp.Scenario(*parts, obstacles=[fp.Circle((50, 30, -30), 10)])
    scenario = dataclasses.replace(scenario, solver=fp.SolverSettings(alphas=[1], margin=1, preferred_clearance=8))
    assert scenario.clearance(track(scenario, (10, 31, -29))).min() > 6.5
