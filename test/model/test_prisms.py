"""Polygons with heights, and many polygons as one obstacle."""

import dataclasses

import numpy as np
import pytest
import shapely
from small_worlds import sea

import flow_planner as fp
from flow_planner.display.scene import solids
from flow_planner.model.prisms import MultiPolygon
from flow_planner.numerics.grid.walls import clearances, contacts, make_walls
from flow_planner.simulation.flight import fly

COURTYARD = [[20, 20], [80, 25], [45, 45], [85, 80], [15, 70]], [[[25, 35], [35, 35], [30, 60]]]


def air(*obstacles, **keys):
    parts = fp.Domain((0, 100), (0, 100), (0, 50)), fp.Goal((95, 50, 5), 2), fp.Vehicle(1)
    return fp.Scenario(*parts, obstacles=obstacles, **keys)


def random_places(count):
    return np.random.default_rng(0).uniform(0, [100, 100, 50], (count, 3))


@pytest.mark.parametrize("z", [(0, 20), (15, 30), (30, 80), (-9, -1)])
def test_the_kernels_measure_the_distance_to_a_prism(z):
    prism, points = fp.Polygon(*COURTYARD, z=z), random_places(2000)
    plan = shapely.distance(prism.shape, shapely.points(points[:, :2]))
    exact = np.hypot(plan, np.maximum(np.maximum(points[:, 2] - z[1], z[0] - points[:, 2]), 0))
    np.testing.assert_array_equal(prism.contains(points), exact == 0)
    np.testing.assert_allclose(np.maximum(prism.distance(points), 0), exact, atol=1e-9)
    walls, outside = make_walls(air(prism)), points[exact > 0]
    np.testing.assert_allclose(clearances(walls, outside, outside, 1e3), exact[exact > 0], atol=1e-9)


def test_no_step_or_box_passes_through_a_roof_even_between_two_triangles():
    prism = fp.Polygon(*COURTYARD, z=(15, 30))
    seams = (prism.triangles + 0.3 * (np.roll(prism.triangles, 1, axis=1) - prism.triangles)).reshape(-1, 2)
    plan = np.concatenate([seams, (places := random_places(500)[:, :2])[prism.contains(places)]])
    walls = make_walls(air(prism))
    for height in prism.z:
        below, above = (np.column_stack([plan, np.full(len(plan), height + side)]) for side in (-1, 1))
        assert (clearances(walls, below, above, 9.0) < 1e-9).all()
        assert all(part.all() for part in contacts(walls, below, above + np.array([0.1, 0.1, 0]), 0.0))
    assert shapely.area(shapely.polygons(prism.triangles)).sum() == pytest.approx(prism.shape.area)


def test_in_2d_heights_change_nothing():
    scenario = sea(obstacles=[fp.Polygon([[40, 40], [60, 40], [50, 60]], z=(10, 20))])
    assert scenario.blocked(np.array([[50.0, 45.0]]))[0]
    assert clearances(make_walls(scenario), np.array([[50.0, 37]]), np.array([[50.0, 37]]), 9.0) == pytest.approx(3)


@pytest.mark.parametrize(("z", "corner"), [((0, 20), 20), ((4, 60), 4)])
def test_a_drone_flies_over_or_under_a_block_that_spans_the_domain(z, corner, tmp_path):
    block = fp.Polygon([[40, -9], [60, -9], [60, 109], [40, 109]], z=z)
    fp.solve(air(block, start=(5, 50, 5), solver=fp.SolverSettings(alphas=[1]))).save(tmp_path / "p.npz")
    policies = fp.load_policies(tmp_path / "p.npz")
    outcome, route = fly(policies.scenario, policies[0], [policies.scenario.start])[0]
    assert outcome == "arrived"
    assert route.times[-1] == pytest.approx(2 * np.hypot(35, corner - 5) + 20 - 2, rel=0.03)


def test_a_prism_is_drawn_with_its_own_volume():
    prism = fp.Polygon(*COURTYARD, z=(15, 30))
    quads, _ = solids.faces(air(prism))
    outward = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1]) / 2
    assert (outward * quads.mean(axis=1)).sum(axis=0) == pytest.approx([15 * prism.shape.area] * 3)


def test_areas_act_as_their_polygons_do_and_name_their_parts():
    pieces = [fp.Polygon(*COURTYARD), fp.Polygon([[88, 2], [98, 2], [93, 9]])]
    rock = MultiPolygon.of(shapely.box(90, 3, 96, 4))
    areas = MultiPolygon.of(shapely.union_all([piece.shape for piece in pieces]), kind="shoal", parts=[rock])
    points = random_places(500)[:, :2]
    np.testing.assert_allclose(areas.distance(points), np.min([piece.distance(points) for piece in pieces], axis=0))
    assert areas.kinds_at(np.array([[93, 3.5], [93, 6], [1, 1]])).tolist() == [1, 3, 0]
    with pytest.raises(fp.InputError, match="rings: must rise"):
        dataclasses.replace(areas, rings=[0, 2, len(areas.corners)])


@pytest.mark.parametrize(
    ("keys", "message"), [({"z": (5, -5)}, "z is up"), ({"z": 30}, r"\[low, high\]"), ({"kind": "reef"}, "shoal")]
)
def test_faults(keys, message):
    with pytest.raises(fp.InputError, match=message):
        fp.Polygon(*COURTYARD, **keys)
