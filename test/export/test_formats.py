import json
from datetime import timedelta
from xml.etree import ElementTree

import numpy as np
import pytest
from passages import flight, passage_of, stream, waters
from small_worlds import NOON

import flow_planner as fp
from flow_planner.export.autopilots import OPENCPN as PLOTTER
from flow_planner.export.formats import write_flight, write_passage
from flow_planner.export.notes import facts
from flow_planner.export.table import legs, table

NAME = '=1+1 <b a="1">&amp;]]>\r\nQGC WPL\t\x00\x1b[2J\uffff Å\udcff'
SHOWN = '=1+1 <b a="1">&amp;]]> QGC WPL \ufffd\ufffd[2J\ufffd Å\ufffd'
OPENCPN = "{http://www.opencpn.org}"
TIMES, CORNERS = [0, 500, 40_500, 41_500], [(0, 400), (0, 500), (0, 500), (200, 500)]


def with_a_wait(**options):
    """Two legs, and between them a wait of 11 hours that outlasts the forecast."""
    flow = stream([0, 30_000], [0.1, 0.1], files=[NAME, "b.grb"])
    walls = [fp.Polygon([(20, -2000), (2000, -2000), (2000, 480), (20, 480)])]
    return passage_of(waters((210, 500), flow, walls, forecast=True, name=NAME), TIMES, CORNERS, **options)


@pytest.fixture(scope="module")
def passage():
    return with_a_wait()


def written(passage, path):
    write_passage(path, passage)
    return path.read_text("utf-8")


def test_gpxpy_reads_the_route_with_its_times_speeds_and_names(tmp_path):
    passage = with_a_wait(autopilot=PLOTTER)
    (route,) = pytest.importorskip("gpxpy").parse(written(passage, tmp_path / "r.GPX")).routes
    assert route.name == f"{SHOWN} (see warnings)"
    assert f"Forecast: {SHOWN}, b.grb, from 2026-03-01T12:00:00Z" in route.description
    assert route.description.startswith("Warning: the route outlasts the forecast")
    assert [(each.tag, each.text) for each in route.extensions] == [
        (f"{OPENCPN}planned_departure", "2026-03-01T12:00:00Z")
    ]
    now = NOON
    for point, ours in zip(route.points[1:], passage.waypoints[1:], strict=True):
        assert (point.longitude, point.latitude) == (ours.lon, ours.lat)
        properties = point.extensions[-1].attrib
        assert float(properties["planned_speed"]) > 0.1  # OpenCPN ignores the rest.
        now += timedelta(hours=ours.distance / 1852 / float(properties["planned_speed"]))
        assert abs(point.time - now) < timedelta(seconds=1)
        now += timedelta(seconds=ours.wait)
        assert ("WAIT" in point.name) == ("etd" in properties) == bool(ours.wait)
    assert (now - NOON).total_seconds() == pytest.approx(TIMES[-1], rel=0.01)


def test_gpx_has_its_elements_in_the_schemas_order_and_no_dates_that_it_does_not_know(passage, tmp_path):
    def tags(element):
        return list(dict.fromkeys(child.tag.removeprefix("{http://www.topografix.com/GPX/1/1}") for child in element))

    (route,) = ElementTree.fromstring(written(passage, tmp_path / "r.gpx").encode())
    assert tags(route) == ["name", "desc", "extensions", "rtept"]
    assert tags(route[-1]) == ["time", "name", "desc", "extensions"]
    undated = passage._replace(scenario=waters((210, 500)))
    (route,) = ElementTree.fromstring(written(undated, tmp_path / "r.gpx").encode())
    assert (tags(route), tags(route[-1])) == (["name", "desc", "rtept"], ["name", "desc", "extensions"])


def test_pymavlink_reads_the_mission_and_a_long_wait_fits_an_autopilots_field(passage, tmp_path):
    loader = pytest.importorskip("pymavlink.mavwp").MAVWPLoader()
    rows = written(passage, tmp_path / "r.waypoints").splitlines()
    assert {len(row.split("\t")) for row in rows[1:]} == {12}
    loader.load(str(tmp_path / "r.waypoints"))
    home, *items = loader.wpoints
    stops, speeds = ([item for item in items if item.command == command] for command in (16, 178))
    assert (home.x, home.y) == (passage.waypoints[0].lat, 179.99)
    assert [item.seq for item in items] == list(range(1, len(items) + 1))
    assert list(dict.fromkeys((item.param1, item.param2) for item in speeds)) == [
        (1, pytest.approx(point.speed)) for point in passage.waypoints[1:]
    ]
    assert max(item.param1 for item in stops) < 2**15 < sum(item.param1 for item in stops)
    assert sum(item.param1 for item in stops) == sum(point.wait for point in passage.waypoints)
    beside = (tmp_path / "r.waypoints.txt").read_text("utf-8")
    assert all(words in beside for words in (SHOWN, "outlasts the forecast", "Departure: 2026-03-01T12:00:00Z"))


def test_a_plan_holds_the_same_mission_and_what_it_rests_on(passage, tmp_path):
    plan = json.loads(written(passage, tmp_path / "r.plan"))
    rows = np.loadtxt(written(passage, tmp_path / "r.waypoints").splitlines()[2:])
    items = [[item["doJumpId"], item["frame"], item["command"], *item["params"]] for item in plan["mission"]["items"]]
    rows[rows[:, 3] == 16, 7] = np.nan  # A plan leaves the heading free.
    np.testing.assert_allclose(np.array(items, float), rows[:, [0, *range(2, 11)]], atol=1e-9, rtol=0)
    assert (plan["fileType"], plan["geoFence"]["polygons"], plan["rallyPoints"]["points"]) == ("Plan", [], [])
    ours = plan["flow_planner"]
    assert (ours["name"], ours["forecast"], ours["departure"]) == (SHOWN, [SHOWN, "b.grb"], "2026-03-01T12:00:00Z")
    assert ours["past_forecast"] == pytest.approx(passage.seconds - 30_000)
    assert "outlasts" in ours["warnings"][0]


def test_the_table_and_the_json_list_every_leg_and_wait(passage):
    listed = legs(passage)
    assert len(table(passage).splitlines()) == len(facts(passage)) + 1 + 1 + len(listed)
    assert sum(leg["wait"] + leg["distance"] / leg["speed"] for leg in listed) == pytest.approx(listed[-1]["arrival"])


def test_names_stay_text_in_geojson_and_none_reaches_a_csv(passage, tmp_path):
    for name in ("r.geojson", "r.csv"):
        write_flight(tmp_path / name, passage.scenario, flight(passage.scenario, TIMES, CORNERS, 5), 0.0)
    properties = json.loads((tmp_path / "r.geojson").read_text())["features"][0]["properties"]
    assert (properties["name"], properties["past_forecast"]) == (SHOWN, 11_500)
    assert np.isfinite(np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1)).all()


def test_a_mission_is_left_as_it_was_if_its_notes_cannot_be_written(passage, tmp_path):
    (tmp_path / "r.waypoints").write_text("precious")
    (tmp_path / "r.waypoints.txt").mkdir()
    with pytest.raises(fp.InputError, match="cannot write"):
        write_passage(tmp_path / "r.waypoints", passage)
    assert (tmp_path / "r.waypoints").read_text() == "precious"
