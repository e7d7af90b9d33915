"""The default grid among obstacles, against a visibility graph."""

import warnings

import numpy as np
import pytest
from random_coasts import random_coast, shortest
from random_worlds import random_points
from small_worlds import box, flown, sea, with_solver

import flow_planner as fp
from flow_planner.model.flows import UniformFlow
from flow_planner.numerics.grid import free_space
from flow_planner.simulation.sea import Sea
from flow_planner.solver import narrow_water


@pytest.mark.long
@pytest.mark.parametrize("seed", [2, 3, 27, 33, 35, 36, 67, 93])
def test_there_is_a_route_wherever_the_hull_has_its_width_to_spare(seed):
    drift = [0, 0.3, 0.6][seed % 3]
    scenario, water, starts = random_coast(seed, drift)
    hull = scenario.vehicle.radius
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        policy = fp.solve(scenario)[0]
    times = np.array([policy.predict(start).time for start in starts])
    roomy, least = np.isfinite(shortest(scenario, water, 3 * hull, starts)), shortest(scenario, water, hull, starts)
    assert roomy.sum() > 10
    assert np.isfinite(times[roomy]).all()
    assert np.isinf(times[np.isinf(least)]).all()
    if not drift:
        excess = (times[roomy] - least[roomy]) / np.maximum(least[roomy], least[roomy].mean())
        assert -1e-4 < excess.min() <= excess.max() < 0.01


def marina(**solver):
    """A basin of 40 m with a mouth of 2 m, in a sea of 10 km."""
    basin = [(5001, 5000), (5020, 5000), (5020, 5040), (4980, 5040), (4980, 5000), (4999, 5000)]
    outside = [(4999, 4999), (4979, 4999), (4979, 5041), (5021, 5041), (5021, 4999), (5001, 4999)]
    return fp.Scenario(
        fp.Domain((0, 10_000), (0, 10_000)),
        fp.Goal((5000, 8000), 30),
        fp.Vehicle(max_speed=2, radius=0.3),
        obstacles=[fp.Polygon(basin + outside)],
        start=(5015, 5035),
        solver=fp.SolverSettings(alphas=[1], **solver),
    )


def test_a_start_in_a_small_basin_of_a_large_sea_gets_out():
    policies = fp.solve(marina())
    assert policies.node_count < 30_000
    assert flown(marina(), policies[0], [marina().start])[0, 0] == pytest.approx((38 + 21 + 3 + 2971) / 2, rel=0.01)


def test_an_even_grid_that_shuts_the_start_in_says_where_and_blames_itself():
    with pytest.warns(
        fp.FlowPlannerWarning, match=r"passage near \((499|500|501)\d, (499|500|501)\d\).*resolution of 100"
    ):
        policy = fp.solve(marina(resolution=100))[0]
    with pytest.raises(fp.NoRouteError, match="grid is too coarse"):
        policy.command(marina().start)


@pytest.mark.parametrize(
    ("module", "limit", "value"), [(narrow_water, "MAX_NARROW_NODES", 1700), (free_space, "MAX_PROBE_BOXES", {2: 2100})]
)
def test_a_limit_on_size_that_shuts_a_passage_says_where(monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    with pytest.warns(fp.FlowPlannerWarning, match=r"passage near \((49|50)\d\d, (49|50)\d\d\).*limit on size"):
        policy = fp.solve(marina())[0]
    with pytest.raises(fp.NoRouteError, match="grid"):
        policy.command(marina().start)


def test_no_route_tells_walls_from_the_current():
    pond = fp.Polygon(box(10, 10, 40, 40).points, holes=[box(11, 11, 39, 39).points])
    policies = fp.solve(sea([UniformFlow((3, 0))], [pond, box(10, 70, 30, 90)], resolution=None))
    for position, cause in {(25, 25): "walls enclose", (95, 50): "current is too strong", (20, 80): "on land"}.items():
        with pytest.raises(fp.NoRouteError, match=cause):
            policies[0].command(position)
        with pytest.raises(fp.NoRouteError, match=cause):
            policies.select(deadline=1000, at=position)


@pytest.mark.parametrize("alpha", [0.05, 1])
def test_a_command_held_for_many_fine_cells_touches_nothing(alpha):
    scenario = fp.load_scenario("marine")
    policy = fp.solve(with_solver(scenario, alphas=[alpha]))[0]
    positions = random_points(scenario, 60)
    positions = positions[scenario.clearance(positions) > 1]
    water, time = Sea(scenario), 0.0
    while len(positions := positions[scenario.goal.gap(positions) > 0]):
        pushes = np.array([policy.command(position) for position in positions])
        positions, _, stopped = water.sail(positions, pushes, time := time + 0.1, 0.1, np.zeros(len(positions)))
        assert not stopped.any()
        assert time < 1000


def test_a_berth_is_kept_in_wide_water_and_shuts_no_passage():
    scenario = sea(obstacles=[fp.Circle((25, 50), 8), box(49, -1, 51, 49.7), box(49, 50.3, 51, 101)], resolution=None)
    policy, track = fp.solve(scenario)[0], [np.array([10.0, 52.0])]
    while scenario.goal.gap(track[-1]) > 0 and len(track) < 2000:
        track.append(track[-1] + 0.05 * policy.command(track[-1], berth=1))
    track = np.array(track)
    assert len(track) < 1100
    assert scenario.clearance(track[track[:, 0] < 40]).min() > 0.8
    assert scenario.clearance(track).min() > 0
