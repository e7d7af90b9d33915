"""Limits on a field, and obstacles with times."""

import numpy as np
import pytest
from reader_samples import LAT, LON, SPEED, load_quietly, local, write_netcdf, write_scenario
from test_water_level import warned
from tide_samples import BANK, DEEP, hourly, open_hours, write_waters

import flow_planner as fp

STORM = np.array([0.0, 1, 2, 3, 4, 3, 2, 1, 0])
OVER_2_5 = pytest.approx([0, 2.5, 5.5, 8], abs=0.01)


def limited(folder, variables, **entry):
    write_netcdf(folder / "weather.nc", variables)
    return write_waters(folder, [{"type": "limit", "path": "weather.nc", "variable": "hs", **entry}])


@pytest.mark.parametrize(
    ("variables", "entry"),
    [
        (hourly("hs", STORM, units="m"), {"above": 2.5}),
        (hourly("hs", STORM / 0.3048, units="ft"), {"above": "2.5 m"}),
        (hourly("hs", STORM / 0.3048), {"above": "2.5 m", "units": "feet"}),
        (hourly("hs", 10 - STORM, units="km"), {"below": "7.5 km"}),
        (hourly("hs", 10 * STORM, units="%"), {"above": "25%"}),
        (hourly("hs", STORM / 10, units="1"), {"above": "25%"}),
        (hourly("hs", 270 + STORM, units="K"), {"above": 272.5}),
        (
            hourly("u10", 0.6 * STORM, **SPEED) | hourly("v10", -0.8 * STORM, **SPEED),
            {"variable": "wind", "above": "9 km/h"},
        ),
    ],
    ids=["metres", "feet", "units", "below", "percent", "fraction", "kelvin", "wind"],
)
def test_water_is_closed_while_the_field_is_past_the_limit(tmp_path, variables, entry):
    assert open_hours(limited(tmp_path, variables, **entry), DEEP, 8) == OVER_2_5


@pytest.mark.parametrize("edition", [1, 2])
def test_a_grib_files_wind_is_limited_by_its_speed_or_by_a_parameters_name(tmp_path, save, edition):
    grib = pytest.importorskip("grib_samples")
    ones = np.ones((len(LAT), len(LON)))
    save(
        *(grib.pair(edition, grib.WIND, (ones, 0 * ones), speed, ("height", 10), at) for at, speed in enumerate(STORM))
    )
    for variable in ("wind", {1: "10u", 2: "u"}[edition]):
        path = write_waters(tmp_path, [{"type": "limit", "path": "sea.grb", "variable": variable, "above": 2.5}])
        assert open_hours(path, DEEP, 8) == OVER_2_5


def test_a_peak_of_one_sample_is_kept_and_gaps_take_their_neighbours_values(tmp_path):
    seas = np.zeros((2, len(LAT), len(LON)))
    seas[:, 6, 7], seas[:, :3, :3], seas[:, 1, 1] = 2.51, 3, np.nan
    scenario = load_quietly(limited(tmp_path, hourly("hs", seas, units="m"), above=2.5))
    assert [open_hours(scenario, place, 1) for place in (BANK, (10.11, 50.11), DEEP)] == [[], [], [0, 1]]


def test_a_limit_applies_only_at_its_times_and_after_its_data_the_worst_holds(tmp_path):
    variables = hourly("hs", STORM, units="m")
    assert open_hours(limited(tmp_path, variables, above=2.5), DEEP, 24) == OVER_2_5
    path = limited(tmp_path, variables, above=2.5, when=[["2026-03-01T04:00Z", "2026-03-01T07:00Z"]])
    assert open_hours(path, DEEP, 24) == pytest.approx([0, 4, 5.5, 24], abs=0.01)


@pytest.mark.parametrize(
    ("attributes", "entry", "words"),
    [
        ({"units": "m"}, {}, "needs `above` or `below`"),
        ({"units": "m"}, {"above": 1, "variable": "hss"}, "the file has no hss.*hs"),
        ({"units": "m"}, {"above": "20 kn"}, "above"),
        ({"units": "m"}, {"above": 1, "below": 2}, "nothing is ever open"),
        ({"units": "%"}, {"above": 15}, "write it as 15% or 0.15"),
        ({}, {"above": "2 m"}, "must be a bare number, since the field has no units"),
    ],
)
def test_a_limit_that_is_unclear_is_refused(tmp_path, attributes, entry, words):
    with pytest.raises(fp.InputError, match=words):
        load_quietly(limited(tmp_path, hourly("hs", STORM, **attributes), **entry))


def test_a_bare_limit_on_a_field_in_knots_is_warned_of(tmp_path):
    assert "is in SI units, though the file is in knots" in warned(
        limited(tmp_path, hourly("hs", STORM, units="knots"), above=2)
    )


def test_any_obstacle_may_have_dates_or_seconds_and_an_open_end(tmp_path):
    when = [["2026-03-01T03:00+01:00", "3 h"], [5 * 3600, None]]
    circle = {
        "type": "circle",
        "center": {"lon": DEEP[0], "lat": DEEP[1]},
        "radius": 99,
        "when": when,
        "name": "a range",
    }
    forecast = {"start": "2026-03-01T00:00Z", "end": "2026-03-02T00:00Z"}
    scenario = load_quietly(write_waters(tmp_path, [circle], forecast=forecast))
    assert open_hours(scenario, DEEP) == [0, 2, 3, 5]
    assert not scenario.blocked(local(scenario, *DEEP))[0]
    assert scenario.schedule.closed_at(local(scenario, *DEEP)[0], 9000).name == "a range"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"when": [[5, 2]]}, "must end after it starts"),
        ({"when": [1, 2, 3]}, r"must be a list of \[from, to\]"),
        ({"when": []}, "1 to 1,000 spans"),
        ({"when": [[0, 1e9]]}, "over ten years"),
        ({"when": [["2026-03-01T03:00Z", None]]}, "date"),
        ({"when": [[0, 1]], "name": "a\nb"}, "must be a line of text"),
    ],
)
def test_times_that_make_no_sense_are_refused(tmp_path, keys, words):
    with pytest.raises(fp.InputError, match=words):
        load_quietly(write_scenario(tmp_path, obstacles=[{"type": "circle", "center": [3, 3], "radius": 1, **keys}]))
