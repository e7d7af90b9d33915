"""What the verbs say and draw of water that opens and closes."""

import json

import numpy as np
import pytest
from closing_water import bar
from matplotlib.figure import Figure

import flow_planner as fp
from flow_planner.cli.main import main
from flow_planner.display.plots.chart import Chart


@pytest.fixture(scope="module")
def over_bar(tmp_path_factory):
    fp.solve(bar()).save(path := tmp_path_factory.mktemp("bar") / "bar.npz")
    return str(path)


def answer(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_title_gives_the_time_of_leaving_no_finer_than_matters(over_bar, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    monkeypatch.setattr("flow_planner.display.plots.unreachable.ACROSS", 8)
    main(["plot", over_bar, "--time", "140.0305", "-o", str(tmp_path / "a.png")])
    assert any(axes.get_title().endswith("leaving at 140 s") for axes in figures[0].axes)


def test_a_pictures_name_is_checked_before_the_work(tmp_path, capsys):
    assert main(["departures", str(tmp_path / "unread.npz"), "-o", str(tmp_path / "a.bmp")]) == 2
    assert "a picture's name must end in" in capsys.readouterr().err


def test_simulate_reports_the_least_water_under_the_keel(over_bar, capsys):
    # Leaving at 140 s, the boat is on the bar from 170 s to 230 s, when the tide is 1.89 m.
    found = answer(capsys, "simulate", over_bar, "--alpha", 1, "--time", 140)
    assert found["least_under_keel"] == pytest.approx(0.5 + 1.891 - 2, abs=0.01)


def test_departures_lists_the_windows(over_bar, capsys, tmp_path):
    found = answer(capsys, "departures", over_bar, "--alpha", 1, "-o", tmp_path / "windows.png")
    expected = np.add.outer([0, 400, 800], [400 / 3, 800 / 3])
    np.testing.assert_allclose(found["windows"]["shallow water"], expected, atol=0.1)


def test_inspect_says_when_a_place_is_closed_and_reads_a_tide_table(capsys):
    found = answer(capsys, "inspect", "estuary_bar", "--at", -14.06166, 46.99738)
    assert found["closed"][0]["to"].startswith("2026-06-01T07:0")
    assert "8 high and low waters" in answer(capsys, "inspect", "config/scenarios/estuary_bar/tide.csv")["times"]


@pytest.mark.parametrize(("time", "opacity"), [(0, 0.5), (200, 0.12)])
def test_a_picture_shows_what_is_closed_at_its_time(time, opacity):
    chart = Chart(Figure().add_subplot(), bar())
    chart.show_flow(time)
    opacities = chart.axes.images[-1].get_array()[40, :, 3]
    assert np.mean(opacities == opacity) == pytest.approx(60 / 160, abs=0.02)
    assert opacities[0] == opacities[-1] == 0
