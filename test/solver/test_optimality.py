"""Flown costs against answers known in closed form."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from small_worlds import box, cost, flown, lagoon, sea

import flow_planner as fp
from flow_planner.model.flows import UniformFlow

STARTS = np.array([[10, 10], [30, 85], [95, 90.0]])


def best_in_uniform_flow(scenario, alpha, start, drift_after):
    """A constant control is optimal, so only the time of arrival is to be chosen."""

    def total(time):
        thrust = max(scenario.goal.gap(start + drift_after(time)), 0) / time
        excess = max(thrust - scenario.vehicle.max_speed, 0)
        return time * cost(alpha, 1, scenario.energy.power(thrust)) + 1e6 * excess

    times = np.geomspace(1, 3000, 400)
    best = np.argmin([total(time) for time in times])
    return minimize_scalar(total, bounds=times[[best - 1, best + 1]], method="bounded").fun


@pytest.mark.parametrize("method", ["cpi", "value_iteration"])
@pytest.mark.parametrize("grid", ["regular", "mesh"])
@pytest.mark.parametrize("energy", [fp.Energy(), fp.Energy(20, 35, 3)])
def test_uniform_flow(method, grid, energy):
    velocity = np.array([0.4, -0.3])
    scenario = sea([UniformFlow(velocity)], energy=energy, alphas=[0.05, 1], method=method, grid=grid, resolution=1.5)
    policies = fp.solve(scenario)
    assert policies.converged
    for policy in policies:
        best = [best_in_uniform_flow(scenario, policy.alpha, start, lambda time: time * velocity) for start in STARTS]
        costs = flown(scenario, policy, STARTS)
        np.testing.assert_allclose(cost(policy.alpha, *costs.T), best, rtol=0.015)
        np.testing.assert_allclose([policy.predict(start) for start in STARTS], costs, rtol=0.01)


@pytest.mark.parametrize("grid", ["regular", "mesh"])
@pytest.mark.parametrize("departure", [0.0, 50.0])
def test_a_tide_given_as_a_function(grid, departure):
    rate = 2 * np.pi / 100
    tide = fp.FunctionFlow(lambda points, time: 0 * points + [0.8 * np.cos(rate * time), 0], period=100)
    scenario = sea(tide, goal=((60, 50), 3), alphas=[0.3], resolution=2.5, grid=grid)
    policy, start = fp.solve(scenario)[0], np.array([30.0, 30.0])

    def drift_after(time):
        return np.array([0.8 / rate * (np.sin(rate * (departure + time)) - np.sin(rate * departure)), 0])

    best = best_in_uniform_flow(scenario, 0.3, start, drift_after)
    assert cost(0.3, *flown(scenario, policy, [start], departure)[0]) == pytest.approx(best, rel=0.02)
    assert policy.predict(start, departure + 1700) == pytest.approx(policy.predict(start, departure))


@pytest.mark.parametrize("grid", ["regular", "mesh"])
def test_a_steered_vehicle_in_space_goes_round_a_sphere(grid):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    scenario = fp.Scenario(
        fp.Domain((-5, 5), (-4, 4), (-4, 4)),
        fp.Goal((4, 0, 0), 0.5),
        fp.Vehicle(max_speed=1, steering=2 * turn),
        obstacles=[fp.Circle((0, 0, 0), 2)],
        solver=fp.SolverSettings(alphas=[1], resolution=0.4, grid=grid),
    )
    shortest = 2 * np.sqrt(4**2 - 2**2) + 2 * np.pi / 3 - 0.5
    assert 1 <= flown(scenario, fp.solve(scenario)[0], [(-4, 0, 0)])[0, 0] / (shortest / 2) < 1.06


@pytest.mark.parametrize("grid", ["regular", "mesh"])
def test_a_wall_thinner_than_a_cell_is_rounded_even_from_the_tie(grid):
    scenario = sea(obstacles=[box(50.4, 20, 50.401, 80)], grid=grid)
    starts = np.array([[20, 50], [49, 50], [50.3, 50], [45, 70]])
    shortest = np.hypot(*(starts - [50.4, 80]).T) + np.hypot(29.6, 30) - 2
    ratios = flown(scenario, fp.solve(scenario)[0], starts)[:, 0] / (shortest / 2)
    assert ratios.min() >= 1
    assert ratios.max() < 1.05


def test_a_box_of_controls_gives_the_chebyshev_distance():
    scenario = sea(vehicle=fp.Vehicle(control_bounds=[[-2, 2], [-2, 2]]))
    expected = (np.abs(STARTS - [80, 50]).max(axis=1) - 2) / 2
    np.testing.assert_allclose(flown(scenario, fp.solve(scenario)[0], STARTS)[:, 0], expected, rtol=0.01)


def test_a_ferry_with_one_control_rides_the_river():
    ferry = fp.Vehicle(control_bounds=[[-1, 1]], steering=[[0], [1]])
    scenario = sea([UniformFlow((1, 0))], vehicle=ferry, alphas=[0.5])
    policy = fp.solve(scenario)[0]
    assert flown(scenario, policy, [(20, 30)])[0] == pytest.approx((58.3, 0.583 + 19**2 / 58.3), rel=0.04)
    assert policy.predict((90, 50)).time == np.inf


@pytest.mark.parametrize("scale", [1e-2, 1e4])
def test_the_answer_does_not_depend_on_scale_or_units(scale, lagoon_policies):
    scenario = dataclasses.replace(lagoon(scale, alphas=7), energy=fp.Energy(0.01 * 3600, 3600))
    front = np.array([policy.predict(scenario.start) for policy in fp.solve(scenario)]) / scale / [1, 3600]
    np.testing.assert_allclose(front, [policy.predict((10, 20)) for policy in lagoon_policies], rtol=0.03)
