"""Speed limits, and water to avoid."""

import dataclasses

import numpy as np
import pytest
from random_areas import limits_at, most_of_limit, ruled_sea, speeds_of
from scipy.optimize import minimize
from small_worlds import box, flown, sea, with_solver

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.simulation.flight import fly

START, GOAL = 10 + 10j, 90 + 80j


def ruled(*areas, goal=((90, 80), 1), **keys):
    return dataclasses.replace(sea(goal=goal, start=(10, 10), **keys), areas=areas)


def refracted(outside, inside, low=40, high=60):
    """Return the least cost across a strip, given the cost of a metre on either side of its edge."""

    def cost(y):
        a, b = low + 1j * y[0], high + 1j * y[1]
        return outside * (abs(a - START) + abs(GOAL - b) - 1) + inside * abs(b - a)

    return minimize(cost, [40, 50], method="Nelder-Mead").fun


@pytest.mark.parametrize("seed", range(12))
def test_no_command_is_over_a_limit(seed):
    scenario, rng = ruled_sea(seed), np.random.default_rng(seed)
    points = rng.uniform(scenario.domain.lower, scenario.domain.upper, (20_000, scenario.dims))
    near_goal = scenario.goal.position + rng.uniform(-5, 5, (100, scenario.dims))
    points = np.concatenate([points[np.isfinite(limits_at(scenario, points))][:150], near_goal])
    points = points[scenario.clearance(points) > 0.5]
    for policy in fp.solve(scenario):
        controls = [policy.command(point, rng.uniform(0, 100)) for point in points]
        assert (speeds_of(scenario, controls) <= limits_at(scenario, points) * (1 + 1e-9)).all()
        flights = fly(scenario, policy, [scenario.start, *points[:3]])
        assert [flight.outcome for flight in flights] == ["arrived"] * 4
        for route in [policy.route(scenario.start), *(flight.route for flight in flights)]:
            assert len(route.times) < 2 or most_of_limit(scenario, route.positions, route.controls) <= 1 + 1e-9
        true = flights[0].route
        assert policy.predict(scenario.start) == pytest.approx((true.times[-1], true.energies[-1]), rel=0.03)


@pytest.mark.parametrize("grid", [{"resolution": None}, {"nodes": (81, 81)}, {"nodes": 6000, "grid": "mesh"}])
def test_the_fastest_way_across_a_slow_strip_bends_as_light_does(grid):
    scenario = ruled(fp.Area(box(40, -5, 60, 105), speed_limit=0.5), **grid)
    time, _ = flown(scenario, fp.solve(scenario)[0], [scenario.start])[0]
    assert 0.999 < time / refracted(1 / 2, 1 / 0.5) < (1.01 if "nodes" not in grid else 1.025)


def test_avoid_bends_the_route_and_is_no_part_of_the_figures():
    policy = fp.solve(ruled(fp.Area(box(40, -5, 60, 105), avoid=4), resolution=None))[0]
    route = policy.route((10, 10))
    steps, middles = np.linalg.norm(np.diff(route.positions, axis=0), axis=1), route.positions[1:, 0]
    assert (steps * np.where(abs(middles - 50) < 10, 4, 1)).sum() == pytest.approx(refracted(1, 4), rel=0.015)
    assert policy.predict((10, 10)) == pytest.approx((steps.sum() / 2, steps.sum() / 2 * 4.01), rel=0.005)


@pytest.mark.parametrize(
    ("rule", "enters"), [({"avoid": 1.05}, True), ({"avoid": 5}, False), ({"speed_limit": 0.5}, False)]
)
def test_an_area_is_entered_only_if_that_pays(rule, enters):
    scenario = ruled(fp.Area(patch := fp.Circle((50, 45), 20), **rule))
    inside = patch.contains(fp.solve(scenario)[0].route(scenario.start).positions)
    assert (inside.mean() > 0.2) if enters else (inside.mean() < 0.02)


@pytest.mark.parametrize(("avoid", "tolerance"), [(10, 0.01), (1000, 0.1)])
def test_a_goal_deep_in_water_to_avoid_is_reached(avoid, tolerance):
    scenario = ruled(fp.Area(fp.Circle((90, 80), 30), avoid=avoid))
    assert flown(scenario, fp.solve(scenario)[0], [(10, 10)])[0, 0] == pytest.approx(
        (abs(GOAL - START) - 1) / 2, rel=tolerance
    )


def test_where_areas_overlap_the_lowest_limit_holds():
    areas = fp.Area(box(20, -5, 80, 105), speed_limit=1), fp.Area(box(40, -5, 60, 105), speed_limit="1 kn")
    policy = fp.solve(ruled(*areas))[0]
    speeds = [np.hypot(*policy.command((x, 50))) for x in (5, 25, 50, 70)]
    assert speeds == pytest.approx([2, 1, 0.5144, 1], rel=1e-3)


def test_a_limit_is_on_the_speed_through_the_water():
    everywhere = fp.Area(box(-5, -5, 105, 105), speed_limit=0.5)
    scenario = ruled(everywhere, goal=((90, 10), 1), flow=UniformFlow((1, 0)))
    assert fp.solve(scenario)[0].predict((10, 10)).time == pytest.approx(79 / 1.5, rel=0.005)


def test_a_limit_below_the_current_leaves_no_route_and_is_named():
    scenario = ruled(fp.Area(box(40, -5, 60, 105), speed_limit=0.5), flow=UniformFlow((-1, 0)))
    with pytest.raises(fp.NoRouteError, match="speed limit"):
        fp.solve(scenario)[0].command((10, 10))


def test_a_time_to_arrive_by_is_kept_through_a_limit_and_comes_before_avoiding():
    slow, lane = fp.Area(box(20, -5, 40, 105), speed_limit=1), fp.Area(box(60, -5, 70, 90), avoid=20)
    scenario = dataclasses.replace(ruled(slow, lane, alphas=[0], resolution=2), goal=fp.Goal((90, 10), 2, by=60))
    ((outcome, route),) = fly(scenario, fp.solve(scenario)[0], [scenario.start])
    assert outcome == "arrived"
    assert 57 < route.times[-1] <= 60
    assert most_of_limit(scenario, route.positions, route.controls) <= 1 + 1e-9


def test_in_3d_a_vehicle_dives_under_a_slow_layer():
    layer = fp.Polygon([(20, -5), (80, -5), (80, 45), (20, 45)], z=(-8, 1))
    parts = fp.Domain((0, 100), (0, 40), (-20, 0)), fp.Goal((95, 20, -3), 2), fp.Vehicle(max_speed=2)
    scenario = fp.Scenario(*parts, areas=[fp.Area(layer, speed_limit=0.5)], solver=fp.SolverSettings(alphas=[1]))
    time, _ = flown(scenario, fp.solve(scenario)[0], [(5, 20, -3)])[0]
    assert 0.999 < time / ((2 * np.hypot(15, 5) + 60 - 2) / 2) < 1.04


@pytest.mark.filterwarnings("ignore:the solver did not converge")
def test_the_genetic_method_keeps_limits_too():
    scenario = ruled(fp.Area(box(40, -5, 60, 105), speed_limit=0.5), nodes=(21, 21))
    scenario = with_solver(scenario, method="mepi", mepi=fp.MepiSettings(population=4, generations=3))
    for policy in fp.solve(scenario):
        route = policy.route((10, 10))
        assert route.arrived
        assert most_of_limit(scenario, route.positions, route.controls) <= 1 + 1e-9


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({}, "needs a speed_limit, or avoid"),
        ({"speed_limit": 0}, "speed_limit"),
        ({"speed_limit": "3 m"}, "no known unit of speed"),
        ({"avoid": 0.5}, "avoid"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Area(box(0, 0, 1, 1), **rules)
