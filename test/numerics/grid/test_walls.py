import dataclasses

import numpy as np
import pytest
import shapely
from random_worlds import random_points, random_world
from small_worlds import sea

import flow_planner as fp
from flow_planner.model.rasters import Raster
from flow_planner.model.seabed import Seabed
from flow_planner.numerics.grid.walls import clearances, contacts, make_walls


def check_against_sampling(scenario, exact=True):
    reach = 0.06 * scenario.domain.size.max()
    starts = random_points(scenario, 150)
    starts = starts[~scenario.blocked(starts)]
    ends = starts + np.random.default_rng(1).uniform(-reach, reach, starts.shape)
    ends = np.clip(ends, scenario.domain.lower, scenario.domain.upper)
    along = (starts + np.linspace(0, 1, 101)[:, None, None] * (ends - starts)).reshape(-1, scenario.dims)
    distance = np.min([obstacle.distance(along) for obstacle in scenario.obstacles], axis=0)
    sampled = np.clip(distance.reshape(101, -1).min(axis=0), 0, reach + scenario.vehicle.radius)
    swept = np.maximum(clearances(make_walls(scenario), starts, ends, reach) + scenario.vehicle.radius, 0)
    assert (swept <= sampled + 1e-9 * reach).all()
    assert not exact or (swept >= sampled - 0.01 * reach).all()
    assert ((swept > 0) & (swept < reach)).any()


@pytest.mark.parametrize("seed", [1, 6, 9, 17])
def test_a_steps_clearance_is_the_least_along_it(seed):
    check_against_sampling(random_world(seed))


def test_a_turned_raster_is_bounded_by_its_cells():
    blocked = np.random.default_rng(0).random((20, 15)) < 0.1
    check_against_sampling(sea(obstacles=[Raster(blocked, (20, 5), 2.5, yaw=0.4)], goal=((95, 95), 2)))


def test_spheres_and_prisms_in_space():
    obstacles = [fp.Circle((0.4, 0.4, 0.2), 0.3), fp.Polygon([[-0.8, 0.5], [-0.4, 0.5], [-0.6, 0.9]])]
    check_against_sampling(dataclasses.replace(fp.load_scenario("linear_3d"), obstacles=obstacles))


def test_the_seabed_is_never_nearer_than_said():
    top = np.random.default_rng(0).uniform(-1, -0.3, (8, 8))
    seabed = [Seabed(top, (-1, -1), 0.25)]
    check_against_sampling(dataclasses.replace(fp.load_scenario("linear_3d"), obstacles=seabed), exact=False)


@pytest.mark.parametrize("seed", [1, 6, 9, 17])
def test_a_box_is_touched_exactly_where_an_obstacle_comes_within_its_margin(seed):
    scenario = random_world(seed)
    size, lows = scenario.domain.size.max(), random_points(scenario, 400)
    highs = lows + size * np.random.default_rng(0).uniform(0.001, 0.1, lows.shape)
    rows = np.concatenate([obstacle.surfaces() for obstacle in scenario.obstacles])
    lines = shapely.linestrings(rows[:, :4].reshape(-1, 2, 2))
    gaps = shapely.distance(shapely.box(*lows.T, *highs.T)[:, None], lines) - rows[:, 4] - scenario.vehicle.radius
    counts, _ = contacts(make_walls(scenario), lows, highs, 0.01 * size)
    np.testing.assert_array_equal(counts, np.minimum((gaps <= 0.01 * size).sum(axis=1), 2))
    assert 0 < np.count_nonzero(counts) < len(counts)


def test_the_seabed_contains_what_lies_at_no_distance_and_covers_no_water():
    seabed = Seabed(np.random.default_rng(0).uniform(-1, 0.5, (8, 8)), (-1, -1), 0.25)
    points = np.random.default_rng(1).uniform(-1.1, 1.1, (3000, 3))
    np.testing.assert_array_equal(seabed.contains(points), seabed.distance(points) <= 0)
    points = points[(np.abs(points) < 0.9).all(axis=1)]
    covered = seabed.covers(points - 0.1, points + 0.1)
    assert covered.any()
    assert all(seabed.contains(points[covered] + [x, y, 0.1]).all() for x in (-0.1, 0.1) for y in (-0.1, 0.1))


def test_a_seabed_on_a_turned_and_sheared_grid_has_its_own_cells():
    rng, to_local = np.random.default_rng(0), np.array([[0.3, 0.1], [-0.05, 0.17]])
    top, cells = rng.uniform(-1, 0, (9, 14)), rng.uniform(0, (9, 14), (2000, 2))
    seabed = Seabed(top, (0, 0), 0.2, corners=np.moveaxis(np.indices((10, 15)), 0, -1) @ to_local - 1)
    points = np.column_stack([cells @ to_local - 1, rng.uniform(-1, 0, len(cells))])
    is_under = points[:, 2] <= top[tuple(cells.astype(int).T)]
    np.testing.assert_array_equal(seabed.contains(points), is_under)
    scenario = dataclasses.replace(
        fp.load_scenario("linear_3d"), obstacles=[seabed], goal=fp.Goal((0, 0, 0.5), 0.1), start=None
    )
    np.testing.assert_array_equal(clearances(make_walls(scenario), points, points, 1.0) <= 1e-9, is_under)
