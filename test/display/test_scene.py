import dataclasses

import numpy as np
import pytest
import shapely
from small_worlds import box, sea

import flow_planner as fp
from flow_planner.display.scene import shapes, solids
from flow_planner.display.scene.labels import LabelPlacer
from flow_planner.display.scene.occupancy import occupancy
from flow_planner.model.rasters import Raster
from flow_planner.model.seabed import Seabed


def test_the_map_shows_a_marinas_piers_and_the_water_between_them():
    piers = [box(5020, y, 5150, y + 1.5) for y in (5040, 5061, 5083)]
    scenario = fp.Scenario(fp.Domain((0, 1e4), (0, 1e4)), fp.Goal((2000, 2000), 30), fp.Vehicle(2), obstacles=piers)
    blocked, cell = occupancy(scenario)
    across = blocked[int(5020 / cell) : int(5100 / cell), int(5025 / cell) : int(5145 / cell)]
    assert (np.diff(across.astype(int), axis=0) == 1).sum(axis=0).tolist() == [3] * across.shape[1]
    assert blocked.sum() * cell**2 < 3 * 140 * 2.5 * cell


@pytest.mark.parametrize("width", [96.97, 97.03, 100])
def test_the_map_has_no_land_along_an_edge_where_the_data_ends(width):
    cells = np.zeros((20, 25), bool)
    cells[3, 4] = True
    land = Raster(cells, (0, 0), width / 20, outside_blocked=True)
    blocked, cell = occupancy(dataclasses.replace(sea(obstacles=[land]), domain=fp.Domain((0, width), (0, 100))))
    assert not blocked[[0, -1]].any()
    assert not blocked[:, [0, -1]].any()
    assert blocked.sum() * cell**2 == pytest.approx((width / 20) ** 2, rel=0.1)


def test_the_map_tells_the_kinds_apart_and_land_lies_on_top():
    closed, pier = fp.Polygon([[10, 10], [40, 10], [40, 40], [10, 40]], kind="closed"), box(20, 20, 20.01, 45)
    kinds, cell = occupancy(sea(obstacles=[closed, pier]))
    assert [kinds[int(30 / cell), int(x / cell)] for x in (5, 15, 20.005)] == [0, 2, 1]


def test_a_ribbon_covers_its_track_and_little_else():
    track = np.array([[0, 0, 1], [5, 0, 1], [5, 0, 1], [5, 4, 1], [9, 1, 1]], float)
    band = shapely.union_all(shapely.polygons(shapes.ribbon(track, 1.0)[..., :2]))
    exact = shapely.LineString(track[:, :2]).buffer(0.5, cap_style="flat", join_style="bevel")
    assert band.symmetric_difference(exact).area < 0.01 * exact.area


def test_a_simplified_track_keeps_a_dive_that_does_not_show_in_plan():
    line = np.linspace(0, 10, 101)
    assert shapes.simplified(np.column_stack([line, line, -np.abs(line - 4)]), 0.01)[:, 0].tolist() == [0, 4, 10]


def test_solids_enclose_their_volume_and_are_lit_from_above():
    things = [fp.Circle((70, 70, 25), 10), box(25, 25, 50, 50), Seabed(np.full((2, 2), 10.0), (0, 90), 2)]
    parts = fp.Domain((0, 100), (0, 100), (0, 50)), fp.Goal((90, 10, 5), 1), fp.Vehicle(1)
    for obstacles, volume in ((things[:1], 4 / 3 * np.pi * 1000), (things[1:2], 25 * 25 * 50), (things[2:], 250)):
        quads, light = solids.faces(fp.Scenario(*parts, obstacles=obstacles))
        upward = np.cross(quads[:, 2] - quads[:, 0], quads[:, 3] - quads[:, 1])[:, 2] / 2
        assert (upward * quads[..., 2].mean(axis=1)).sum() == pytest.approx(volume, rel=0.35 if volume < 300 else 0.03)
        assert light[upward > 0].mean() > light[upward <= 0].mean()


def test_a_label_moves_off_a_route_and_does_not_move_back_when_that_has_gone():
    placer, label = LabelPlacer(), ("stop", np.array([10.0, 10.0]), np.array([3.0, 2.0]), np.array([2.0, 1.0]))
    assert placer.offset(*label).tolist() == [3, 2]
    placer.avoid([np.array([[0.0, 16.0], [10.0, 10.0], [20.0, 16.0]])])
    assert placer.offset(*label).tolist() == [3, -2]
    placer.avoid([])
    assert placer.offset(*label).tolist() == [3, -2]
