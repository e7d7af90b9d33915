"""The `inspect` verb, on the files of the bundled harbour."""

import json

import pytest

import flow_planner as fp
from flow_planner.bundled import config_folder
from flow_planner.cli.main import main

HARBOUR = config_folder() / "scenarios/harbour"
WATER, ISLAND, FARM = (-12.02, 47.998), (-12.002, 48.0), (-11.991, 48.0013)


@pytest.fixture
def report(capsys):
    def inspect(file, at=None, *options):
        assert main(["inspect", str(file), "--json", *(["--at", *map(str, at)] if at else []), *options]) == 0
        return json.loads(capsys.readouterr().out)

    return inspect


def test_a_current_file(report):
    flood = report(HARBOUR / "tide.nc", WATER)
    assert (flood["kind"], flood["variables"], flood["blocked"]) == ("currents", ["uo", "vo"], False)
    assert flood["top_speed"] == pytest.approx(1.1, abs=0.01)
    assert any("only the first is used" in assumption for assumption in flood["assumptions"])
    ebb = report(HARBOUR / "tide.nc", WATER, "--time", "2025-01-01T06:12:36Z")
    assert -ebb["east"] == pytest.approx(flood["east"]) == pytest.approx(0.6, abs=0.15)
    assert report(HARBOUR / "tide.nc", ISLAND)["blocked"]


def test_a_map(report):
    found = report(HARBOUR / "map.yaml", (-120, 0))
    assert (found["free"] + found["occupied"], found["unknown"], found["blocked"]) == (400 * 240, 0, True)


def test_geojson(report):
    assert [report(HARBOUR / "keep_out.geojson", at)["blocked"] for at in (FARM, WATER)] == [True, False]


def test_a_bundled_scenario_agrees_with_its_files(report):
    scenario, tide = report("harbour", WATER), report(HARBOUR / "tide.nc", WATER)
    assert (scenario["east"], scenario["north"]) == pytest.approx((tide["east"], tide["north"]), abs=2e-3)
    assert len(scenario["files"]) == 3
    assert [report("harbour", at)["blocked"] for at in (WATER, ISLAND, FARM, (0, 0))] == [False, True, True, True]


def test_a_policy_file(report, tmp_path):
    (tmp_path / "pond.yaml").write_text(
        "domain: {x: [0, 10], y: [0, 10]}\ngoal: {position: [8, 8], radius: 1}\nvehicle: {max_speed: 1}\n"
        "flow: [{type: uniform, velocity: [0.25, 0]}]\nsolver: {alphas: [0.5, 1], resolution: 0.5}\n"
    )
    fp.solve(fp.load_scenario(tmp_path / "pond.yaml")).save(tmp_path / "pond.npz")
    found = report(tmp_path / "pond.npz", (2, 2))
    assert (found["kind"], found["name"], found["policies"], found["east"]) == ("policy", "pond", 2, 0.25)


def test_plain_text(report, capsys):
    share = report(HARBOUR / "tide.nc")["land_share"]
    assert main(["inspect", str(HARBOUR / "tide.nc")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"variables uo, vo", "units m s-1", f"land share {share:.1%}"} <= set(lines)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere.nc"], "does not exist"),
        (["harbor"], "harbour"),
        ([HARBOUR / "map.png"], "name the map's YAML file"),
        ([HARBOUR / "tide.nc", "--at", "48", "-120"], "a longitude and then a latitude"),
        ([HARBOUR / "tide.nc", "--at", "nan", "0"], "finite"),
        ([HARBOUR / "tide.nc", "--select", "month=1"], "select.month"),
        ([HARBOUR / "map.yaml", "--depth", "3"], "is for currents and winds"),
    ],
)
def test_bad_input_exits_2(capsys, arguments, message):
    assert main(["inspect", *map(str, arguments)]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_a_power_table_gives_the_speed_of_best_range_and_the_speeds_on_a_hump(report, tmp_path, capsys):
    (path := tmp_path / "power.csv").write_text("speed (kn),power (W)\n0,20\n2,40\n3,200\n4,210\n5,400\n")
    found, knot = report(path), 1852 / 3600
    assert (found["kind"], found["best_range_speed"], found["best_range_power"]) == (
        "power",
        pytest.approx(2 * knot),
        40,
    )
    assert found["speeds_avoided"] == [pytest.approx({"from": 2 * knot, "to": 4 * knot})]
    main(["inspect", str(path)])
    assert "2 kn" in capsys.readouterr().out


def test_a_scenario_gives_the_rules_at_a_place(report):
    scenario = HARBOUR.with_suffix(".yaml")
    assert report(scenario, (-11.9815, 48.0064))["speed_limit"] == pytest.approx(1.029, abs=1e-3)
    assert not report(scenario, WATER).get("speed_limit")
