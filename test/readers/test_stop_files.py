"""A mission's stops, battery and home in the scenario file, and stops in GPX and CSV files."""

import pytest

import flow_planner as fp

SCENARIO = """
origin: {lon: 10, lat: 60}
domain: {x: [-900, 900], y: [-900, 900]}
goal: {position: [0, 0], radius: 5}
vehicle: {max_speed: 2}
"""
GPX = '<gpx xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'
MARK = '<wpt lat="60.002" lon="10"><name>mark</name></wpt>'
ROUTE = '<rte><rtept lat="60.001" lon="10"><name>Ö 1</name></rtept><rtept lat="60" lon="10.01"/></rte>'


@pytest.fixture
def load(tmp_path):
    def loaded(keys, file=""):
        (tmp_path / "stops").write_text(file, "utf-8")
        (tmp_path / "round.yaml").write_text(SCENARIO + keys)
        return fp.load_scenario(tmp_path / "round.yaml")

    return loaded


def test_keys_take_units_and_the_goal_is_home_by_default(load):
    scenario = load("stops: [{position: [9, 9], stay: 10 min, by: 1 h}]\nbattery: {capacity: 1000 Wh, reserve: 20%}")
    (stop,) = scenario.stops
    assert (stop.name, stop.stay, stop.by, scenario.battery) == ("1", 600, 3600, fp.Battery(3.6e6, 0.2))
    assert (scenario.home_goal.position.tolist(), scenario.solver.alphas) == ([0, 0], 9)
    assert load("battery: {capacity: 1 kWh}").home_goal is None


def test_a_gpx_route_is_taken_before_waypoints(load):
    with pytest.warns(fp.FlowPlannerWarning, match="not the waypoints.*mark"):
        first, second = load("stops: [{path: stops, stay: 1 min}]", GPX.format(MARK + ROUTE)).stops
    assert (first.name, second.name, second.stay) == ("Ö 1", "2", 60)
    assert [*first.position, *second.position] == pytest.approx([0, 111.4, 558, 0], abs=0.2)
    assert [stop.name for stop in load("stops: stops", GPX.format(MARK)).stops] == ["mark"]


def test_a_route_may_pass_a_mark_twice(load):
    mark = MARK.replace("wpt", "rtept")
    route = ROUTE.replace("<rte>", "<rte>" + mark).replace("</rte>", mark + "</rte>")
    assert [stop.name for stop in load("stops: stops", GPX.format(route)).stops] == ["mark", "Ö 1", "3", "mark (2)"]


def test_a_tables_own_values_come_before_the_entrys(load):
    table = "Station,Lat,Lon,stay (min),radius (ft)\n007,60.001,10,5,100\nB,60,10.01,,\n"
    first, second = load("stops: [{path: stops, stay: 7 s}]", table).stops
    assert (first.name, first.stay, first.radius, second.stay, second.radius) == ("007", 300, 30.48, 7, None)


@pytest.mark.parametrize("instant", ["2 March 2026", "20260302T0000Z"])
def test_a_table_takes_any_spelling_of_an_instant(load, instant):
    keys = "stops: stops\nforecast: {start: 2026-03-01T00:00Z, end: 2026-03-03T00:00Z}"
    assert load(keys, f"x,y,by\n9,9,{instant}\n").stops[0].by.isoformat() == "2026-03-02T00:00:00+00:00"


@pytest.mark.parametrize(
    "table",
    ["x,y\n20,20\n40,40\n60,60", "name,x,y\nA,20,20\n,40,40\n,60,60", "name,x,y\nA,9,9\nB,40,9\nTotal jetty,60,60"],
)
def test_a_stop_is_not_taken_for_a_summary(load, table):
    assert load("stops: stops", table).stops[2].position.tolist() == [60, 60]


@pytest.mark.parametrize(
    ("keys", "file", "reason"),
    [
        ("stops: [[1, 2]]", "", "must be a list, as"),
        ("stops: [{name: A, position: [1, 2]}, {name: A, position: [9, 9]}]", "", "A"),
        ("stops: [{name: far, position: [2000, 0]}]", "", "far.*outside"),
        ("stops: [{position: [1, 2], wait: 5}]", "", "wait"),
        ("order: shortest", "", "given.*best"),
        ("battery: {capacity: 100 Ah}", "", "capacity"),
        ("battery: {capacity: 1 kWh, reserve: 20}", "", "reserve"),
        ("stops: stops", GPX.format(2 * ROUTE), "2 routes"),
        ("stops: stops", GPX.format("<trk/>"), "only a track"),
        ("stops: stops", GPX.format('<wpt lat="60"/>'), "point 1: needs a lat and a lon"),
        ("stops: stops", "name,x,y\nA,1,2\nB,,\n", "stops:3"),
        ("stops: stops", "name,x,y\nA,10,20\nB,30,50\nTotal,40,70\n", "stops:4: the row is labelled 'Total'"),
        ("stops: stops", "x,y,note\n10,20,\n30,50,\n20,35,Average\n", "stops:4: the row is labelled 'Average'"),
        ("stops: stops", "name,x,y\nA,10,20\nB,30,50\n,40,70\n", "stops:4: the row with no name seems to sum up"),
        ("stops: stops", "name,lon,lat\nA,10,60.001\nB,10.002,60\n,10.001,60.0005\n", "stops:4: .* sum up"),
    ],
)
def test_a_fault_is_named(load, keys, file, reason):
    with pytest.raises(fp.InputError, match=reason):
        load(keys, file)
