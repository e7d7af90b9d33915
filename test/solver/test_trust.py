"""A forecast is a promise: where it is finite the vehicle arrives untouched, and elsewhere it gets no command."""

import numpy as np
import pytest
from random_worlds import random_points, random_world
from small_worlds import box, flown, sea

import flow_planner as fp
from flow_planner.model.flows import LambVortex, SpiralFlow, UniformFlow
from flow_planner.simulation.flight import fly


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:a passage")
@pytest.mark.parametrize("seed", range(12))
def test_random_worlds(seed):
    scenario = random_world(seed, nodes=8000)
    starts = random_points(scenario, 16, seed)
    for policy in fp.solve(scenario):
        routed = np.array([np.isfinite(policy.predict(start).time) for start in starts])
        assert routed.any()
        flown(scenario, policy, starts[routed])
        for start in starts[routed]:
            command = policy.command(start)
            np.testing.assert_allclose(scenario.vehicle.limit(command), command)
        for start in starts[~routed]:
            with pytest.raises(fp.NoRouteError):
                policy.command(start)


def test_a_current_faster_than_the_vehicle_leaves_only_a_cone():
    scenario = sea([UniformFlow((4, 0))], alphas=[0.1, 1])
    starts = random_points(scenario, 300)
    apex = starts - [84, 50]
    inside = -apex[:, 0] / 2 - np.abs(apex[:, 1]) * np.sqrt(3) / 2
    for policy in fp.solve(scenario):
        routed = np.array([np.isfinite(policy.predict(start).time) for start in starts])
        assert routed[(inside > 1) & (starts[:, 0] < 78)].all()
        assert not routed[inside < 0].any()


@pytest.mark.parametrize("centre", [(30, 30), (30.37, 29.81)])
def test_the_cheapest_policy_pays_to_leave_a_sink(centre):
    scenario = sea([SpiralFlow([[-1, 3], [-3, -1]], centre, speed=1, softening=0.5)], alphas=[0.01])
    starts = centre + np.array([[0, 0], [0.3, 0.1], [-1, 2]])
    assert flown(scenario, fp.solve(scenario)[0], starts)[:, 0].max() < 1000


def test_starts_at_the_edge_and_inside_the_margin_are_steered_out():
    island = fp.Circle((50, 50), 10)
    scenario = sea([UniformFlow((0.5, -0.5))], [island], fp.Vehicle(max_speed=2, radius=1), margin=5, alphas=[0.1])
    policy = fp.solve(scenario)[0]
    flown(scenario, policy, [(0, 0), (50, 0.01), (100, 100), (38.9, 50), (50, 62)])
    assert scenario.clearance(policy.route((10, 50)).positions).min() > 5
    with pytest.raises(fp.NoRouteError, match="hull touches"):
        policy.command((39.5, 50))
    assert (policy.escape((39.5, 50)) + np.array([0.5, -0.5]))[0] < 0


def test_a_cheap_policy_skirts_a_lee_shore_in_more_flow_than_forecast():
    scenario = sea([UniformFlow((0.5, -0.3))], [box(20, -1, 70, 50)], goal=((90, 40), 2), alphas=[0])
    assert fly(scenario, fp.solve(scenario)[0], [(22, 53)], flow_scale=1.3)[0].outcome == "arrived"


def test_a_cheap_policy_does_not_drift_past_a_small_goal():
    scenario = sea([UniformFlow((1, 0.3))], goal=((80.3, 50.4), 0.3), energy=fp.Energy(idle=0.001), alphas=[0])
    policy = fp.solve(scenario)[0]
    for y in np.linspace(25, 38, 14):
        assert policy.route((20, y)).positions[:, 0].max() < 80.6


@pytest.mark.parametrize("energy", [fp.Energy(idle=0), fp.Energy(exponent=1), fp.Energy(idle=0, exponent=1)])
def test_the_cheapest_policy_does_not_coast_round_a_vortex_for_ever(energy):
    scenario = sea(
        [LambVortex((50, 50), 100, 10)], vehicle=fp.Vehicle(max_speed=1), energy=energy, alphas=[0], resolution=2
    )
    policy = fp.solve(scenario)[0]
    assert all(policy.route(start).arrived for start in np.random.default_rng(0).uniform(35, 65, (30, 2)))


def test_a_forecast_does_not_drift_through_a_thin_wall():
    policy = fp.solve(sea(obstacles=[box(40, 20, 40.05, 80)]))[0]
    assert policy.predict((35, 50), drift=(3, 0)).time == np.inf
    assert policy.route((35, 50), drift=(3, 0)).positions[:, 0].max() < 40


def test_a_shallow_sea_on_a_coarse_grid_has_routes_from_its_surface_and_floor():
    scenario = fp.Scenario(
        fp.Domain((0, 5000), (0, 5000), (-20, 0)),
        fp.Goal((4000, 2500, -10), 100),
        fp.Vehicle(max_speed=1),
        UniformFlow((0.2, 0.1, 0)),
        solver=fp.SolverSettings(alphas=[1], resolution=150),
    )
    policy = fp.solve(scenario)[0]
    assert all(policy.route((x, y, z)).arrived for x, y, _ in random_points(scenario, 15) for z in (0, -20))


def test_walled_in_water_and_the_inside_of_an_obstacle_have_no_route():
    ring = fp.Polygon(box(10, 10, 40, 40).points, holes=[box(10.01, 10.01, 39.99, 39.99).points])
    policy = fp.solve(sea(obstacles=[ring, box(10, 60, 40, 90)]))[0]
    for position in [(25, 25), (39.9, 25), (25, 75), (39.99, 75), (-1, 50)]:
        assert policy.predict(position) == (np.inf, np.inf)
        with pytest.raises(fp.NoRouteError):
            policy.command(position)


def test_a_goal_far_smaller_than_a_cell_is_hit():
    policy = fp.solve(sea([UniformFlow((0.3, 0.4))], goal=((80.3, 50.4), 0.02)))[0]
    route = policy.route((10, 10))
    assert route.arrived
    assert np.linalg.norm(route.positions[-1] - (80.3, 50.4)) == pytest.approx(0.02)
