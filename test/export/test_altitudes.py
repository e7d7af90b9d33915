"""Heights mean what their frame says, and each autopilot accepts them."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from passages import flight, least_room, mission_rows, passage_of, waters

import flow_planner as fp
from flow_planner.export.autopilots import COPTER, ROVER, SUB
from flow_planner.export.formats import write_flight, write_passage
from flow_planner.export.notes import facts, route_warnings
from flow_planner.export.parameters import parameters
from flow_planner.model.seabed import Seabed

TIMES, LEVEL_FLIGHT = [0, 1000], [(0, 0, 40), (1000, 0, 40)]


def shore(zero_altitude, height=8.0):
    """Ground that is 50 m under z = 0, except far to the north."""
    return Seabed(np.tile([-50, -50, -50, -50, height], (5, 1)), (-2000, -2000), 800, zero_altitude=zero_altitude)


def air(*ground):
    return waters((1010, 0, 40), obstacles=ground, z=(0, 100))


def altitudes(passage, folder):
    rows = mission_rows(passage, folder)
    return [(frame, altitude) for frame, altitude in rows[rows[:, 1] == 16][:, [0, 8]].tolist()]


def elevations(passage, folder):
    write_passage(folder / "r.gpx", passage)
    return [float(each.text) for each in ElementTree.parse(folder / "r.gpx").iterfind(".//{*}ele")]


@pytest.mark.parametrize(
    ("ground", "given", "written", "elevation", "words"),
    [
        ([], None, (3, 40), [], "above home"),
        ([shore(0)], None, (0, 40), [40], "z = 0 at 0 m"),
        ([shore(372)], None, (0, 412), [412], "z = 0 at 372 m"),
        ([shore(-430)], None, (0, -390), [-390], "z = 0 at -430 m"),
        ([shore(372, height=-5)], None, (3, 40), [412], "above home"),
        ([shore(None)], 372, (0, 412), [412], "z = 0 at 372 m"),
        ([], 100, (0, 140), [140], "z = 0 at 100 m"),
    ],
)
def test_an_aircrafts_altitudes_mean_what_their_frame_says(tmp_path, ground, given, written, elevation, words):
    passage = passage_of(air(*ground), TIMES, LEVEL_FLIGHT, zero_altitude=given)
    assert altitudes(passage, tmp_path) == [written] * 2
    assert elevations(passage, tmp_path) == elevation * 2
    assert words in facts(passage)[-1]
    assert route_warnings(passage) == []


@pytest.mark.parametrize("ground", [[shore(None)], [shore(0), shore(372)]])
def test_ground_whose_altitude_is_not_known_is_not_taken_to_count_from_the_sea(tmp_path, ground):
    passage = passage_of(air(*ground), TIMES, LEVEL_FLIGHT)
    assert (altitudes(passage, tmp_path), elevations(passage, tmp_path)) == ([(3, 40)] * 2, [])
    assert "--zero-altitude" in route_warnings(passage)[0]


def test_geojson_heights_are_above_sea_level_where_that_is_known(tmp_path):
    write_flight(tmp_path / "r.geojson", air(shore(372)), flight(air(), [0, 50], [(0, 0, 40), (50, 0, 40)], 3), 0.0)
    (feature,) = json.loads((tmp_path / "r.geojson").read_text())["features"]
    assert {point[2] for point in feature["geometry"]["coordinates"]} == {412}


@pytest.mark.parametrize("start", [0, 0.4, -0.004])
def test_a_dive_in_a_lake_is_under_home_throughout_and_has_no_climb_items(tmp_path, start):
    scenario = waters((1010, 0, -20), obstacles=[shore(372)], z=(-40, 0.5))
    passage = passage_of(scenario, [0, 100], [(900, 0, start), (1000, 0, -20)])
    rows, (first, last) = mission_rows(passage, tmp_path), altitudes(passage, tmp_path)
    assert (first, last) == ((3, -0.02), (3, pytest.approx(-20.4, abs=0.1)))
    assert rows[rows[:, 1] == 178, 2].tolist() == [1]
    assert parameters(SUB, passage.waypoints)["WPNAV_SPEED_DN"] == pytest.approx(20, abs=1)
    assert elevations(passage, tmp_path)[0] == 372
    assert least_room(passage) > 0


@pytest.mark.parametrize("given", [None, -30])
def test_no_altitude_is_the_zero_that_means_the_present_one(tmp_path, given):
    height = -(given or 0)
    scenario = waters((1010, 0, height), z=(0, 100))
    passage = passage_of(scenario, TIMES, [(0, 0, height), (1000, 0, height)], zero_altitude=given)
    assert [altitude for _, altitude in altitudes(passage, tmp_path)] == [0.02, 0.02]


def test_a_flat_route_keeps_the_present_altitude(tmp_path):
    passage = passage_of(waters((1010, 0)), TIMES, [(0, 0), (1000, 0)], autopilot=COPTER)
    assert altitudes(passage, tmp_path) == [(3, 0), (3, 0)]


@pytest.mark.parametrize(("autopilot", "words"), [(SUB, "above the surface"), (ROVER, "cannot climb")])
def test_an_autopilot_that_cannot_fly_is_refused(autopilot, words):
    with pytest.raises(fp.InputError, match=words):
        passage_of(air(), TIMES, LEVEL_FLIGHT, autopilot=autopilot)


def test_a_steep_leg_is_paced_by_its_climb_and_ardusub_is_said_to_hurry_it(tmp_path):
    wall = fp.Polygon([(5, -2000), (100, -2000), (100, 2000), (5, 2000)], z=(-90, 0))
    scenario, corners = waters((210, 0, -195), obstacles=[wall], z=(-300, 0)), [(0, 0, -5), (0, 0, -95), (200, 0, -195)]
    rows = mission_rows(passage_of(scenario, [0, 300, 450], corners, autopilot=COPTER), tmp_path)
    speeds = rows[rows[:, 1] == 178][:2, 2:4]
    np.testing.assert_allclose(speeds, [[3, 0.3], [1, 0.2]], atol=0.02)
    dive = passage_of(scenario, [0, 300, 450], corners)
    assert dive.delay == pytest.approx(90 / (100 / 150) - 300, rel=0.1)
    assert "ArduSub cannot keep to the legs' speeds" in route_warnings(dive)[0]
