"""The `areas` of a scenario file."""

import json

import numpy as np
import pytest
import shapely
from chart_samples import lonlat, open_water
from PIL import Image
from random_areas import limits_at
from reader_samples import local, write_map, write_scenario

import flow_planner as fp

CIRCLE = {"type": "circle", "center": [5, 5], "radius": 1}
pytestmark = pytest.mark.filterwarnings("error::flow_planner.FlowPlannerWarning")


def load(folder, *areas, **keys):
    return fp.load_scenario(write_scenario(folder, areas=list(areas), **keys))


def test_shapes_carry_their_rules_and_block_nothing(tmp_path):
    triangle = {"type": "polygon", "points": [[7, 7], [10, 7], [7, 10]], "speed_limit": "1.8 km/h", "avoid": 2}
    scenario = load(tmp_path, CIRCLE | {"avoid": 4}, triangle)
    assert [(area.speed_limit, area.avoid) for area in scenario.areas] == [(None, 4), (pytest.approx(0.5), 2)]
    assert not scenario.blocked(np.array([[5.0, 5], [8, 8]])).any()


def test_the_dark_cells_of_a_map_are_the_area_and_routes_slow_down_there(tmp_path):
    pixels = np.full((10, 10), 255, np.uint8)
    pixels[:, 4:6] = 0
    write_map(tmp_path, Image.fromarray(pixels))
    scenario = load(tmp_path, {"type": "map", "path": "map.yaml", "speed_limit": 0.25}, solver={"alphas": [1]})
    assert limits_at(scenario, np.array([[3.9, 5], [4.1, 5], [5.9, 5], [6.1, 5], [-3, 5]])).tolist() == [
        np.inf,
        0.25,
        0.25,
        np.inf,
        np.inf,
    ]
    assert fp.solve(scenario)[0].predict((1, 8)).time == pytest.approx(4.5 + 2 / 0.25, rel=0.01)


def test_a_zone_file(tmp_path):
    ring = [[0, 0], [5e-5, 0], [5e-5, 5e-5], [0, 5e-5], [0, 0]]
    (tmp_path / "z.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    scenario = load(tmp_path, {"type": "geojson", "path": "z.geojson", "speed_limit": 0.3}, origin={"lon": 0, "lat": 0})
    assert limits_at(scenario, np.array([[3.0, 3], [7, 3]])).tolist() == [0.3, np.inf]


@pytest.mark.parametrize(
    ("features", "inside"),
    [
        ({}, [1, 1, 0, 0]),
        ({"features": "traffic_lanes"}, [0, 1, 0, 0]),
        ({"features": ["speed_restrictions"]}, [0, 0, 1, 0]),
    ],
)
def test_a_charts_fairways_and_lanes_can_be_named(tmp_path, features, inside):
    pytest.importorskip("pyogrio")
    (cell := open_water()).add("FAIRWY", shapely.box(0, 0, 1, 2))
    cell.add("TSSLPT", shapely.box(1, 0, 2, 2))
    cell.add("RESARE", shapely.box(2, 0, 3, 2), RESTRN="13")
    cell.write(tmp_path / "a.000")
    chart, goal = {"type": "chart", "path": "a.000"}, dict(zip(("lon", "lat"), lonlat(3.9, 1.9), strict=True))
    keys = {"domain": None, "goal": {"position": goal, "radius": 5}, "vehicle": {"max_speed": 2, "draught": 1}}
    scenario = load(tmp_path, chart | features | {"speed_limit": 1}, obstacles=[chart], **keys)
    points = np.concatenate([local(scenario, *lonlat(x + 0.5, 1)) for x in range(4)])
    assert np.isfinite(limits_at(scenario, points)).tolist() == inside


def test_an_area_that_misses_the_domain_is_warned_of(tmp_path):
    with pytest.warns(fp.FlowPlannerWarning, match=r"areas\[0\] covers no part of the domain"):
        load(tmp_path, CIRCLE | {"center": [50, 50], "avoid": 2})


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (CIRCLE, r"areas\[0\].*needs a speed_limit"),
        (CIRCLE | {"speed_limit": -1}, r"areas\[0\].speed_limit"),
        (CIRCLE | {"avoid": 2, "speedlimit": 1}, "speedlimit.*speed_limit"),
        ({"type": "bathymetry", "path": "a.nc", "avoid": 2}, r"areas\[0\].type"),
        ({"type": "chart", "path": "a.000", "features": ["fairway"], "avoid": 2}, "fairways"),
    ],
)
def test_a_bad_area_is_refused(tmp_path, area, message):
    with pytest.raises(fp.InputError, match=message):
        load(tmp_path, area)
