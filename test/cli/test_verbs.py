import csv
import dataclasses
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from small_worlds import box, lagoon, sea

import flow_planner as fp
from flow_planner import progress
from flow_planner.cli.main import VERBS, main
from flow_planner.display.plots.chart import Chart
from flow_planner.display.plots.unreachable import unreachable_points
from flow_planner.solver import work

GEOGRAPHIC = """
domain: {lon: [179.8, 180.2], lat: [-17.1, -16.9]}
goal: {position: {lon: -179.9, lat: -17}, radius: 500}
start: {lon: 179.9, lat: -17.05}
vehicle: {max_speed: 2}
solver: {alphas: 3, resolution: 1000}
"""


@pytest.fixture
def run(capsys):
    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def crossing(run, tmp_path):
    (tmp_path / "crossing.yaml").write_text(GEOGRAPHIC)
    status, out, _ = run("solve", tmp_path / "crossing.yaml", "-o", tmp_path / "crossing.npz")
    assert status == 0
    assert "time (hours)" in out
    return tmp_path / "crossing.npz"


@pytest.mark.parametrize("verb", VERBS)
def test_every_verb_has_help(verb, capsys):
    with pytest.raises(SystemExit) as leaving:
        main([verb, "--help"])
    assert leaving.value.code == 0
    assert f"flow_planner {verb}" in capsys.readouterr().out


def test_solve_as_json_is_one_object_that_matches_the_file(run, crossing):
    status, out, err = run("solve", crossing.with_suffix(".yaml"), "-o", crossing, "--json")
    policies = fp.load_policies(crossing)
    assert (status, err) == (0, "")
    assert [row["time"] for row in json.loads(out)["front"]] == [
        p.predict(policies.scenario.start).time for p in policies
    ]


def test_a_scenario_in_knots_is_answered_in_watt_hours_but_json_stays_si(run, tmp_path):
    (tmp_path / "run.yaml").write_text(
        "{domain: {x: [0, 1.2 nmi], y: [0, 600]}, start: [100, 300], goal: {position: [1972, 300], radius: 20},"
        "vehicle: {max_speed: 4 kn}, energy: {table: [[0, 10], [2 kn, 40], [4 kn, 0.4 kW]]}, solver: {alphas: [0, 1]}}"
    )
    out = run("solve", tmp_path / "run.yaml", "-o", file := tmp_path / "run.npz")[1]
    assert "energy (Wh)" in out
    assert [float(line.split()[-1]) for line in out.splitlines()[-2:]] == pytest.approx([100, 20], rel=0.01)
    assert re.search(r"flown .* 0\.059\d* kWh", run("simulate", file, "--energy-budget", "0.06kWh")[1])
    result = json.loads(run("simulate", file, "--deadline", "20 min", "--start", "0.1km", 300, "--json")[1])
    assert (result["time"], result["energy"]) == pytest.approx((1188, 3600 * 74.4), rel=0.02)
    assert "(-30.48, 300) is outside" in run("simulate", file, "--start", "-100ft", 300)[2]
    assert "no known unit of energy" in run("simulate", file, "--energy-budget", "3kn")[2]


def test_simulate_keeps_a_deadline_and_writes_its_route(run, lagoon_file, tmp_path):
    status, out, _ = run(
        "simulate", lagoon_file, "--deadline", 90, "--start", 12, 22, "-o", tmp_path / "r.csv", "--json"
    )
    result, rows = json.loads(out), list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert (status, result["outcome"]) == (0, "arrived")
    assert 90 > result["time"] == pytest.approx(result["predicted"]["time"], rel=0.01)
    assert [float(rows[0][key]) for key in ("time", "x", "y")] == [0, 12, 22]
    assert float(rows[-1]["energy"]) == pytest.approx(result["energy"])


def test_a_geojson_route_is_cut_at_the_antimeridian(run, crossing, tmp_path):
    assert run("simulate", crossing, "--start-lonlat", 179.95, -17, "-o", tmp_path / "route.geojson")[0] == 0
    west, east = json.loads((tmp_path / "route.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert west[0] == pytest.approx([179.95, -17])
    assert east[-1] == pytest.approx([-179.905, -17], abs=1e-3)


def test_simulate_lists_the_legs_that_it_writes(run, crossing, tmp_path):
    status, out, err = run("simulate", crossing, "--alpha", 1, "-o", tmp_path / "route.gpx")
    assert (status, err, "in legs" in out) == (0, "", True)
    assert out.splitlines()[-2].split()[:3] == ["0", "-17.0500000", "179.9000000"]
    report = json.loads(run("simulate", crossing, "--alpha", 1, "-o", tmp_path / "route.plan", "--json")[1])
    (leg,) = report["legs"]
    assert leg["distance"] / leg["speed"] == pytest.approx(report["time"], rel=0.01)
    assert report["route"]["warnings"] == []


@pytest.mark.parametrize(
    ("name", "options", "program"),
    [("r.gpx", [], "OpenCPN"), ("r.plan", [], "ArduPilot Rover"), ("r.waypoints", ["--autopilot", "sub"], "ArduSub")],
)
def test_legs_are_planned_for_the_program_that_reads_them(run, crossing, tmp_path, name, options, program):
    out = run("simulate", crossing, "--alpha", 1, "-o", tmp_path / name, "--json", *options)[1]
    assert json.loads(out)["route"]["autopilot"] == program


def test_a_flight_that_goes_nowhere_or_does_not_arrive_is_no_mission(run, crossing, tmp_path, monkeypatch):
    (old := tmp_path / "old.waypoints").write_text("precious")
    status, _, err = run("simulate", crossing, "--alpha", 1, "--start-lonlat", -179.9, -17, "-o", old)
    assert (status, "the start is within the goal" in err) == (2, True)
    monkeypatch.setattr("flow_planner.simulation.flight.TIMEOUT_FACTOR", 0.1)
    status, out, err = run("simulate", crossing, "--alpha", 1, "-o", old, "--json")
    assert (status, json.loads(out)["outcome"], json.loads(out)["legs"]) == (1, "stuck", None)
    assert "not written, because the flight did not arrive; the file of that name is an older one" in err
    assert [path.read_text() for path in tmp_path.glob("old*")] == ["precious"]


def test_plot_labels_a_geographic_scenario_in_km_and_hours(run, crossing, tmp_path):
    assert run("plot", crossing, "-o", tmp_path / "front.svg")[0] == 0
    assert all(label in (tmp_path / "front.svg").read_text() for label in ("east (km)", "time (hours)"))


@pytest.mark.parametrize("name", ["format1_mesh", "format1_periodic", "format1_space"])
def test_plot_draws_the_front_and_its_paths_in_one_colour(run, request, tmp_path, name):
    source = request.path.parents[1] / "policy" / "stored" / f"{name}.npz"
    assert run("plot", source, "-o", tmp_path / "front.png")[0] == 0
    pixels = np.asarray(Image.open(tmp_path / "front.png").convert("RGB")).astype(int)
    fastest = (np.abs(pixels - [254, 186, 44]).max(axis=2) < 20).sum(axis=0)
    assert all(half.sum() > 20 for half in np.split(fastest, [int(0.42 * len(fastest))]))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["solve", "marnie", "-o", "{old}"], "marine"),
        (["solve", "marine", "-o", "{old}/x.npz"], "folder does not exist"),
        (["simulate", "{old}"], "not a flow_planner policy file"),
        (["simulate", "{file}", "--alpha", "7"], "at most 1"),
        (["simulate", "{file}", "--start", "60", "42"], "touches an obstacle"),
        (["simulate", "{file}", "--start", "1"], "2 coordinates"),
        (["simulate", "{file}", "--deadline", "1"], "the fastest takes"),
        (["simulate", "{file}", "-o", "{old}.geojson"], "needs a scenario with an origin"),
        (["simulate", "{file}", "-o", "{old}.gpx"], "needs a scenario with an origin"),
        (["simulate", "{file}", "-o", "{old}"], "must end in .gpx"),
        (["simulate", "{file}", "-o", "{old}.csv", "--autopilot", "sub"], "only for a .waypoints or .plan"),
        (["simulate", "{file}", "--zero-altitude", "372"], "only for a 3-D route"),
        (["simulate", "{file}", "--zero-altitude", "nan"], "must be a finite number"),
        (["simulate", "{file}", "--against", "{old}", "--autopilot", "sub"], "writes no route"),
        (["plot", "{file}", "-o", "{old}"], "must end in"),
        (["plot", "{file}", "-o", "{file}"], "it is the input"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_loses_nothing(run, lagoon_file, tmp_path, arguments, reason):
    (old := tmp_path / "old").write_text("precious")
    status, out, err = run(*(argument.format(old=old, file=lagoon_file) for argument in arguments))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert reason in err
    assert old.read_text() == "precious"


@pytest.fixture
def gate_file(gate_policies, tmp_path):
    gate_policies.save(tmp_path / "gate.npz")
    return tmp_path / "gate.npz"


@pytest.mark.long
def test_departures_lists_dates_names_the_best_and_draws(run, gate_file, gate_policies, tmp_path):
    status, out, err = run("departures", gate_file, "-o", tmp_path / "when.png")
    best = gate_policies.best_departure(alpha=1)
    assert (status, err) == (0, "")
    assert f"Best: leave at {gate_policies.scenario.show_time(best.time)} with alpha 1" in out
    assert out.splitlines()[2].startswith("2026-03-01T12:00:00Z")
    assert "outlasts the forecast" in out
    assert Image.open(tmp_path / "when.png").width > 800
    report = json.loads(run("departures", gate_file, "--deadline", 60, "--latest", "2026-03-01T12:02Z", "--json")[1])
    assert report["departures"][0]["time"] is None
    assert report["best"]["time"] <= 60
    assert report["departures"][-1]["date"] == "2026-03-01T12:02:00Z"


def test_simulate_takes_dates_and_says_when_the_forecast_runs_out(run, gate_file):
    status, out, err = run("simulate", gate_file, "--alpha", 1, "--time", "2026-03-01T13:04:50+01:00", "--json")
    report = json.loads(out)
    assert (status, report["left"]) == (0, "2026-03-01T12:04:50Z")
    assert report["past_forecast"] == pytest.approx(report["time"] - 10)
    assert "warning: the route outlasts the forecast" in err
    assert "ends before --time" not in err
    assert "the forecast ends before --time" in run("simulate", gate_file, "--time", "2036-03-01T12:00Z")[2]
    status, _, err = run("simulate", gate_file, "--time", "2026-03-01T11:00Z")
    assert status == 2
    assert "--time: 2026-03-01T11:00:00Z is before the forecast's start" in err


@pytest.mark.long
def test_plot_adds_the_flow_at_several_hours_and_animates(run, gate_file, tmp_path):
    assert run("plot", gate_file, "-o", tmp_path / "still.png")[0] == 0
    assert Image.open(tmp_path / "still.png").height > 750
    assert run("plot", gate_file, "-o", tmp_path / "moving.gif", "--time", 140)[0] == 0
    with Image.open(tmp_path / "moving.gif") as animation:
        assert 20 < animation.n_frames <= 62


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"], ["tradeoff", "fastest", "--timeout", "-1"]])
def test_help_and_tradeoff_import_no_solver(arguments):
    code = (
        "import sys, atexit; atexit.register(lambda: print('heavy:', {'numba', 'scipy'} & set(sys.modules)));"
        "from flow_planner.cli.main import main; main()"
    )
    assert (
        "heavy: set()"
        in subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True).stdout
    )


def test_a_pipe_gets_a_few_plain_lines_of_progress(run, tmp_path, monkeypatch):
    for name, seconds in {"FIRST": 0.0, "SOONEST": 0.0, "LATEST": np.inf, "LONG": np.inf}.items():
        monkeypatch.setattr(progress, name, seconds)
    monkeypatch.setattr(work, "WATCH_PERIOD", 0.001)
    lines = run("solve", "spiral", "-o", tmp_path / "spiral.npz")[2].split("\n")[:-1]
    assert 2 <= len([line for line in lines if line.startswith("Solving")]) <= 5
    assert lines[-1].startswith("Solving: 100%")
    assert all(re.fullmatch(r"(Solving|Compiling): \d+% after \d+ s", line) for line in lines if "once" not in line)


def test_in_watts_a_middling_alpha_is_warned_of_and_presets_span_the_front(run, tmp_path):
    in_watts = dataclasses.replace(lagoon(alphas=5), energy=fp.Energy(20, 35, 3))
    fp.solve(in_watts).save(file := tmp_path / "watts.npz")
    assert "alpha 0.5 gives the slowest policy" in run("simulate", file)[2]
    runs = [run("simulate", file, "--preset", name, "--json") for name in ("fastest", "balanced", "efficient")]
    fastest, balanced, efficient = (json.loads(out)["time"] for _, out, _ in runs)
    assert 1.1 * fastest < balanced < efficient / 1.1
    assert not any(err for _, _, err in runs)


def test_plot_shades_the_water_with_no_route_and_draws_even_from_there(run, tmp_path):
    policies = fp.solve(sea(obstacles=[box(40, -1, 42, 101)], resolution=2))
    policies.save(tmp_path / "cut.npz")
    points, is_lost = unreachable_points(policies, 0.0)
    assert is_lost[points[..., 0] < 40].all()
    assert not is_lost[points[..., 0] > 42].any()
    status, _, err = run("plot", tmp_path / "cut.npz", "-o", tmp_path / "cut.png", "--start", 10, 10)
    assert (status, "walls enclose it" in err) == (0, True)
    pixels = np.asarray(Image.open(tmp_path / "cut.png").convert("RGB"), int)
    assert 0.05 < (pixels[..., 0] - pixels[..., 2] > 30).mean() < 0.3


def test_a_geographic_chart_names_its_meridians_across_the_antimeridian(crossing):
    scenario = fp.load_policies(crossing).scenario
    chart = Chart(Figure().add_subplot(), scenario)
    ticks = dict(
        zip([label.get_text() for label in chart.axes.get_xticklabels()], chart.axes.get_xticks(), strict=True)
    )
    assert {"179.9°E", "180°", "179.9°W"} <= ticks.keys()
    assert scenario.origin.to_lonlat(1000 * ticks["179.9°E"], scenario.domain.y[0])[0] == pytest.approx(179.9, abs=1e-4)


def test_a_tide_that_is_slack_at_departure_is_still_shown():
    tide = sea(fp.FunctionFlow(lambda points, time: 0 * points + np.sin(time), 2 * np.pi))
    for time, entries in ((0.0, 2), (1.0, 1)):
        chart = Chart(Figure().add_subplot(), tide, time)
        chart.show_tide_if_slack(time)
        assert len(chart.axes.get_legend_handles_labels()[1]) == entries
        assert len(chart.axes.collections) == 1
