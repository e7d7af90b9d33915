import runpy
from pathlib import Path

import numpy as np
import pytest
from reader_samples import EAST, NORTH, write_netcdf, write_scenario

import flow_planner as fp

pytestmark = pytest.mark.filterwarnings("error::flow_planner.errors.FlowPlannerWarning")
HOURS = {"units": "hours since 2026-03-01"}
ROOT = Path(__file__).parents[2]


def run(folder, name, hours, speeds=None, x=(0, 5, 10), units=HOURS, **more):
    """Write a file whose eastward speed is `speeds`, or a hundredth of the hour."""
    speeds = np.array(hours) / 100 if speeds is None else np.zeros(len(hours)) + speeds
    u = speeds[:, None, None] * np.ones((3, 3))
    axes = {name: (name, np.array(values, float), {"units": "m"}) for name, values in (("x", x), ("y", (0, 5, 10)))}
    time = {"time": ("time", np.array(hours, float), units)}
    return write_netcdf(
        folder / name, axes | time | {"u": ("time y x", u, EAST), "v": ("time y x", 0 * u, NORTH)} | more
    )


def load(folder, *terms, forecast=True, **keys):
    flow = [{"type": "file"} | (term if isinstance(term, dict) else {"path": term}) for term in terms]
    return fp.load_scenario(write_scenario(folder, flow=flow, forecast=forecast, **keys))


def east(scenario, *hours):
    return [pytest.approx(scenario.flow_at((3, 3), 3600.0 * hour)[0], abs=1e-6) for hour in hours]


@pytest.mark.parametrize("path", ["all.nc", ["c[1].nc", "a.nc", "b.nc"], ["[ab].nc", "c*"]])
def test_uneven_steps_come_in_one_file_a_list_or_a_pattern(tmp_path, path):
    for name, hours in (("all", [2, 3, 4, 7, 10, 16]), ("a", [2, 3]), ("b", [4, 7]), ("c[1]", [10, 16])):
        run(tmp_path, f"{name}.nc", hours)
    scenario = load(tmp_path, path)
    assert (scenario.show_time(0), scenario.duration) == ("2026-03-01T02:00:00Z", 14 * 3600)
    assert east(scenario, 0, 1.5, 11, 99) == [0.02, 0.035, 0.13, 0.16]


def test_one_file_a_step_may_lengthen_its_steps_but_not_miss_one(tmp_path):
    for hour in (0, 1, 2, 3, 6, 9, 12, 18, 24):
        run(tmp_path, f"{hour}.nc", [hour])
    assert east(load(tmp_path, "*.nc"), 15) == [0.15]
    (tmp_path / "2.nc").rename(tmp_path / "lost")
    run(tmp_path, "4.nc", [4])
    with pytest.raises(
        fp.InputError, match=r"yaml:\d+.*gap in time from .*01:00:00Z to .*03:00:00Z, between 1.nc and 3.nc"
    ):
        load(tmp_path, "*.nc")
    assert load(tmp_path, "*.nc", forecast={"start": "2026-03-01T03:00Z"}).duration == 21 * 3600


def test_where_files_overlap_the_later_issued_wins(tmp_path):
    run(tmp_path, "old.nc", [0, 1, 2, 3, 4, 5, 6], 0.1)
    run(tmp_path, "new.nc", [2, 4], 0.5)
    assert east(load(tmp_path, ["new.nc", "old.nc"]), 1, 2, 3, 4, 5) == [0.1, 0.5, 0.5, 0.5, 0.1]
    for name, hours, speed, issued in (("old.nc", [2, 3], 0.1, 0.0), ("new.nc", [0, 1, 2, 3], 0.5, 1.0)):
        stated = ("", issued, HOURS | {"standard_name": "forecast_reference_time"})
        run(tmp_path, name, hours, speed, issued=stated)
    assert east(load(tmp_path, ["new.nc", "old.nc"]), 2.5) == [0.5]


def test_terms_with_their_own_steps_are_scaled_and_summed_over_the_span_they_share(tmp_path):
    run(tmp_path, "current.nc", range(13))
    run(tmp_path, "wind.nc", [3, 9, 15], [5, 8, 2], x=(0, 4, 10))
    wind, drift = {"path": "wind.nc", "scale": 0.03}, {"type": "uniform", "velocity": [1, 0], "scale": 0.5}
    scenario = load(tmp_path, "current.nc", wind, drift)
    assert str(scenario.coverage) == "2026-03-01T03:00:00Z to 2026-03-01T12:00:00Z"
    assert east(scenario, 3, 20) == [0.06 + 0.03 * 6.5 + 0.5, 0.12 + 0.03 * 5 + 0.5]


def test_a_term_with_its_own_time_or_period_does_not_follow_and_a_cycle_keeps_its_dates(tmp_path):
    run(tmp_path, "current.nc", [5, 11], 0.5, x=(0, 4, 10))
    run(tmp_path, "tide.nc", [0, 1, 2, 3])
    assert east(load(tmp_path, "current.nc", {"path": "tide.nc", "time": "2026-03-01T02:00Z"}), 0, 4) == [0.52] * 2
    assert east(load(tmp_path, "current.nc", {"path": "tide.nc", "period": 14400}), 0, 2, 3) == [0.51, 0.53, 0.5]


def test_start_end_and_by_are_instants_between_the_steps(tmp_path):
    run(tmp_path, "a.nc", [0, 2, 4, 6, 8])
    goal = {"position": [8, 8], "radius": 0.5, "by": "2026-03-01T06:00+01:00"}
    scenario = load(tmp_path, "a.nc", forecast={"start": "2026-03-01T03:00Z", "end": "2026-03-01 05:30"}, goal=goal)
    assert (scenario.duration, scenario.due, len(scenario.flow[0].times)) == (9000, 7200, 3)
    assert east(scenario, 0, 9) == [0.03, 0.055]


def test_times_without_dates_or_on_a_models_calendar_are_followed(tmp_path):
    run(tmp_path, "plain.nc", [1, 3], units={"units": "hours"})
    scenario = load(tmp_path, "plain.nc")
    assert (scenario.epoch, east(scenario, 1)) == (None, [0.02])
    run(tmp_path, "model.nc", [1, 3], units=HOURS | {"calendar": "noleap"})
    assert load(tmp_path, "model.nc").show_time(0) == "2026-03-01T01:00:00Z"


def test_ground_that_dries_at_any_step_is_land(tmp_path):
    u = np.full((3, 3, 3), 0.1)
    u[1, 0, 0] = np.nan
    run(tmp_path, "a.nc", [0, 1, 2], u=("time y x", u, EAST))
    assert load(tmp_path, "a.nc").blocked(np.array([[1.0, 1.0], [5.0, 5.0]])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ([["a.nc", "shifted.nc"]], "a.nc and shifted.nc cannot be joined: they are on different grids"),
        ([["a.nc", "flipped.nc"]], "different grids"),
        ([["a.nc", "later.nc"]], "gap in time"),
        (["a.nc", "later.nc"], r"share no span.*a.nc\) runs from.*path: \[a.nc, b.nc\]"),
        (["a.nc", "plain.nc"], "some flow terms have dates"),
        (["counted.nc"], "no units"),
        ([["a.nc", "counted.nc"]], "counted.nc does not say when"),
        (["b*.nc"], "no file matches"),
        ([["a.nc", "missing.nc"]], "missing.nc"),
        ([[]], "a list or a pattern"),
        ([{"path": "a.nc", "scale": "a lot"}], r"yaml:\d+.*scale"),
    ],
)
def test_files_that_make_no_forecast_are_refused_by_name(tmp_path, terms, words):
    run(tmp_path, "a.nc", [0, 1, 2])
    run(tmp_path, "shifted.nc", [3, 4], x=(0, 6, 10))
    run(tmp_path, "flipped.nc", [3, 4], x=(10, 5, 0))
    run(tmp_path, "later.nc", [6, 7])
    run(tmp_path, "plain.nc", [0, 1], units={"units": "hours"})
    run(tmp_path, "counted.nc", [0, 1], units={})
    with pytest.raises(fp.InputError, match=words):
        load(tmp_path, *terms)


@pytest.mark.parametrize(
    ("terms", "forecast", "words"),
    [
        (["a.nc"], None, "only the first is used; set `forecast: true`"),
        (["a.nc", "b.nc"], True, r"one product.*summed.*`path: \[a.nc, b.nc\]`"),
        (["one.nc", "two.nc"], None, "one product"),
        (["holed.nc"], True, "no step from .*02:00:00Z to .*09:00:00Z"),
    ],
)
def test_likely_slips_are_warned_of(tmp_path, terms, forecast, words):
    for name, hours in (("a", [1, 2, 3]), ("b", [2, 3, 4]), ("one", [1]), ("two", [2]), ("holed", [0, 1, 2, 9, 10])):
        run(tmp_path, f"{name}.nc", hours)
    with pytest.warns(fp.FlowPlannerWarning, match=words):
        load(tmp_path, *terms, forecast=forecast)


def test_the_estuary_is_what_its_script_generates(tmp_path):
    script = runpy.run_path(str(ROOT / "tools/make_estuary.py"))
    (tmp_path / "estuary").mkdir()
    for hour in script["RUNS"]:
        script["write_run"](tmp_path / "estuary", hour)
    (tmp_path / "estuary.yaml").write_text((ROOT / "config/scenarios/estuary.yaml").read_text())
    fresh, bundled = fp.load_scenario(tmp_path / "estuary.yaml"), fp.load_scenario("estuary")
    assert np.abs(fresh.flow[0].velocity - bundled.flow[0].velocity).max() < 0.01
    assert bundled.duration == 30 * 3600
