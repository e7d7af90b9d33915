"""The verbs, given a mission."""

import dataclasses
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from small_worlds import straight_mission

import flow_planner as fp
from flow_planner.cli.main import main
from flow_planner.model.flows import UniformFlow

SCENARIO = """
domain: {x: [0, 100], y: [0, 100]}
start: [10, 50]
goal: {position: [90, 50], radius: 2}
stops: [{name: A, position: [50, 50], stay: 20}]
vehicle: {max_speed: 2}
solver: {alphas: [1], resolution: 2.5}
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    scenario = straight_mission(flow=UniformFlow((0.5, 0)), battery=fp.Battery(1000), stay=20)
    scenario = dataclasses.replace(scenario, origin=fp.Origin(10, 60), home=fp.Home((10, 50)))
    fp.solve(scenario).save(path := tmp_path_factory.mktemp("mission") / "mission.npz")
    return path


def answer(capsys, *arguments, status=0):
    assert main([*map(str, arguments), "--json"]) == status
    return json.loads(capsys.readouterr().out)


def test_simulate_gives_the_timetable_with_the_battery(file, capsys):
    (stop,) = answer(capsys, "simulate", file, "--alpha", 1)["stops"]
    assert [stop[key] for key in ("arrival", "end", "battery_left")] == pytest.approx([15.2, 35.2, 899], rel=0.02)
    main(["simulate", str(file), "--alpha", "1"])
    assert any(line.split()[0] == "A" and line.endswith("90%") for line in capsys.readouterr().out.splitlines())


def test_an_export_is_one_mission_with_its_stay(file, capsys, tmp_path):
    legs = answer(capsys, "simulate", file, "--alpha", 0, "-o", tmp_path / "a.waypoints")["legs"]
    items = np.loadtxt(tmp_path / "a.waypoints", skiprows=1)
    (hold,) = items[(items[:, 3] == 16) & (items[:, 4] > 0)]
    assert (hold[4], sum(leg["wait"] for leg in legs)) == pytest.approx((20, 20), abs=1)
    assert np.hypot(*np.subtract(fp.Origin(10, 60).to_local(hold[9], hold[8]), 50)) < 2
    answer(capsys, "simulate", file, "--alpha", 0, "-o", tmp_path / "a.gpx")
    assert sum("A" in name.text.split() for name in ElementTree.parse(tmp_path / "a.gpx").iterfind(".//{*}name")) == 1


def test_another_forecast_must_let_the_stops_be_held(file, capsys, tmp_path):
    for speed, outcome in ((0.25, "arrived"), (2.5, "could not hold station")):
        rows = [f"{x},{y},{speed},0" for x in (0, 100) for y in (0, 100)]
        (tmp_path / "flow.csv").write_text("\n".join(["x,y,u,v", *rows]))
        options = "--alpha", 1, "--against", tmp_path / "flow.csv"
        (member,) = answer(capsys, "simulate", file, *options, status=int(speed > 2))["members"]
        assert (member["outcome"], member["failed_stop"]) == (outcome, "A" if speed > 2 else None)
        assert member["time"] == (None if speed > 2 else pytest.approx(20 + 78 / 2.75, rel=0.02))


def test_the_stop_at_which_another_forecast_fails_is_named(capsys, tmp_path):
    stops = "[{name: A, position: [30, 50]}, {name: Pier, position: [50, 50], by: 25}, {name: C, position: [70, 50]}]"
    (tmp_path / "round.yaml").write_text(SCENARIO.replace("[{name: A, position: [50, 50], stay: 20}]", stops))
    fp.solve(fp.load_scenario(tmp_path / "round.yaml")).save(tmp_path / "round.npz")
    for speed, words in ((-1, "late for stop Pier"), (-3, "collided on the way to stop A")):
        rows = [f"{x},{y},{speed},0" for x in (0, 100) for y in (0, 100)]
        (tmp_path / "flow.csv").write_text("\n".join(["x,y,u,v", *rows]))
        assert main(["simulate", str(tmp_path / "round.npz"), "--against", str(tmp_path / "flow.csv")]) == 1
        assert words in capsys.readouterr().out


def test_the_best_departure_is_for_the_whole_mission():
    """The second leg meets a foul stream until 60 s, so there is nothing to gain by leaving after 41 s."""

    def stream(points, time):
        return np.column_stack([-1.5 * (points[:, 0] > 55) * np.clip((62 - time) / 4, 0, 1), 0 * points[:, 0]])

    policies = fp.solve(dataclasses.replace(straight_mission([1], stream), forecast=fp.Span(0, 120)))
    best = policies.best_departure((10, 50), alpha=1)
    assert (best.time > 35, best.forecast.time) == (True, pytest.approx(39, rel=0.03))


def test_plot_numbers_the_stops_and_draws_the_line_of_no_return(file, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    main(["plot", str(file), "-o", str(tmp_path / "a.png")])
    assert {"1 A", "20%"} <= {text.get_text().strip() for axes in figures[0].axes for text in axes.texts}


def test_a_batch_solves_a_mission_once(tmp_path):
    (tmp_path / "round.yaml").write_text(SCENARIO)
    first, again = (fp.solve_batch([tmp_path / "round.yaml"], tmp_path / "out", workers=1)[0] for _ in range(2))
    assert (fp.load_policies(first.file).order, again.status) == (("A",), "up to date")
