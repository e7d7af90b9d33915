"""Tide tables and gridded heights, and the depths that they add to."""

import re

import numpy as np
import pytest
from chart_samples import harbour, lonlat
from reader_samples import EAST, LAT, LON, NORTH, load_quietly, local, write_netcdf, write_scenario
from shapely import Point
from tide_samples import BANK, DEEP, hourly, open_hours, table, tide, with_table, write_waters

import flow_planner as fp
from flow_planner.readers.scenario import read_scenario

FOOT, UPPER_HALF = 0.3048, pytest.approx([3, 9, 15, 21], abs=0.003)
NOAA = "NOAA/NOS/CO-OPS\nStationName: Somewhere\nUnits: Feet\nTime Zone: GMT\nDatum: {}\n\nDate \t\tDay\tTime\tPred"
NOAA_ROW = "{0:%Y/%m/%d}\t{0:%a}\t{0:%I:%M %p}\t{1:.3f}"


def warned(path):
    return " | ".join(warning for notes in read_scenario(path)[1] for warning in notes.warnings)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table(), {}),
        (table(every=6), {}),
        (table("time (UTC),height (ft)", scale=FOOT), {}),
        (table("time (UTC-5),level_cm", ahead=-5, scale=0.01), {}),
        (table("time,height (m)", "{:%Y-%m-%dT%H:%M}+09:00,{:.3f}", ahead=9), {}),
        (table("Date Time, Prediction", ahead=-5, scale=FOOT), {"units": "feet", "time_zone": "America/New_York"}),
        (table("Times are UTC+1\nHeights in m above LAT\ndate;time;tide", "{:%d %b %Y;%H:%M};{:.3f}", ahead=1), {}),
        (table(NOAA.format("MLLW"), NOAA_ROW, scale=FOOT), {}),
        (table("time (UTC),Verified (m),Predicted (m)", "{:%Y-%m-%d %H:%M},2,{:.3f}"), {}),
        (table("time (UTC),Dover (m),Calais (m)", "{:%Y-%m-%d %H:%M},2,{:.3f}"), {"variable": "calais"}),
        (table("time (UTC),height (m above MSL)", shift=-1.7), {"offset": 1.7}),
    ],
    ids=["plain", "turns", "feet", "zone", "offsets", "options", "title", "noaa", "predicted", "named", "datum"],
)  # fmt: skip
def test_a_table_is_read_as_published_and_floats_the_boat_for_half_the_tide(tmp_path, text, options):
    path = with_table(tmp_path, text, **options)
    assert open_hours(path, BANK) == UPPER_HALF
    assert open_hours(path, DEEP) == [0, 24]
    assert not re.search("assumed|taken to be", warned(path))


def test_high_and_low_waters_are_joined_by_a_curve_and_not_a_line(tmp_path):
    heights = load_quietly(with_table(tmp_path, table(every=6))).water_level.heights
    assert heights.values.ravel() == pytest.approx(tide((heights.times - heights.times[0]) / 3600), abs=1e-3)
    assert np.diff(heights.times).max() < 900


def without_rows(text, first, last):
    lines = text.splitlines()
    return "\n".join(lines[:first] + lines[last:])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table(shift=-1.7), "from -1.5 to 1.5 m, as if from the mean sea level"),
        (table(shift=12), "as if from some lower datum"),
        (table("time (UTC),height (m above MSL)"), "count from MSL"),
        (table("Heights above MSL, which is 2.1 m above chart datum\ntime (UTC),height (m)"), "count from MSL"),
        (table("LAT 50.3 N; the datum is ODN\ntime (UTC),height (m)"), "count from ODN"),
        (table(NOAA.format("NAVD88"), NOAA_ROW, scale=FOOT), "count from NAVD88"),
        (table(scale=0.01), "which no tide does; check the row and the units"),
        (without_rows(table(), 20, 30), "no height from 2026-03-01T09:00:00Z to 2026-03-01T14:30:00Z"),
        (table(every=5), "must be high and low waters in turn"),
        (table(row="{:%d/%m/%Y %H:%M},{:.3f}"), "either number may be the month"),
        (table() + "2026-03-01 06:00,1.0\n", "occurs twice, with different heights"),
        (table("time (UTC),level a (m),level b (m)", "{:%Y-%m-%d %H:%M},2,{:.3f}"), "needed to choose among"),
        (table("time (UTC),pressure"), "a column of times and one of heights"),
    ],
    ids=["mean", "lower", "msl", "offset", "latitude", "navd", "cm", "gap", "sparse", "date", "twice", "two", "none"],
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, text, words):
    with pytest.raises(fp.InputError, match=words):
        load_quietly(with_table(tmp_path, text))


def test_what_a_table_does_not_say_is_warned_of(tmp_path):
    warnings = warned(with_table(tmp_path, table("time,height")))
    assert "so metres are assumed" in warnings
    assert "so UTC is assumed" in warnings
    assert "unless they are high and low waters" in warned(with_table(tmp_path, table(every=4)))


def test_past_the_table_the_water_is_at_its_lowest_with_a_warning(tmp_path):
    (tmp_path / "tide.csv").write_text(without_rows(table(), 38, 99))
    forecast = {"start": "2026-03-01T00:00Z", "end": "2026-03-02T00:00Z"}
    path = write_waters(tmp_path, water_level={"path": "tide.csv"}, forecast=forecast)
    assert open_hours(path, BANK) == pytest.approx([3, 9, 15, 18], abs=0.003)
    assert "at other times the lowest water is assumed" in warned(path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"forecast": False}, "cannot be false"),
        ({"forecast": {"start": "2027-03-01T00:00Z", "end": "2027-03-02T00:00Z"}}, "misses the forecast"),
        ({"water_level": {"path": "tide.csv", "units": "knots"}}, "must be a length"),
        ({"water_level": {"path": "tide.csv", "time_zone": "Mars"}}, "must be as UTC"),
    ],
)
def test_a_scenario_that_does_not_fit_its_table_is_refused(tmp_path, keys, words):
    (tmp_path / "tide.csv").write_text(table())
    with pytest.raises(fp.InputError, match=words):
        load_quietly(write_waters(tmp_path, **{"water_level": {"path": "tide.csv"}} | keys))


def test_gridded_heights_differ_from_place_to_place(tmp_path):
    late_in_the_east = tide(np.arange(25)[:, None, None] - 10 * (LON - 10.5) + 0 * LAT[:, None])
    write_netcdf(tmp_path / "level.nc", hourly("zos", 100 * late_in_the_east, units="cm"))
    opens, closes = np.reshape(open_hours(write_waters(tmp_path, water_level={"path": "level.nc"}), BANK), (2, 2)).T
    assert opens == pytest.approx([5, 17], abs=0.05)
    assert closes == pytest.approx([11, 23], abs=0.05)


def test_gridded_heights_above_the_geoid_need_an_offset(tmp_path):
    level = hourly("h", tide(np.arange(25)) - 1.7, units="m", standard_name="sea_surface_height_above_geoid")
    write_netcdf(tmp_path / "level.nc", level)
    with pytest.raises(fp.InputError, match=r"count from geoid.*set `offset`"):
        load_quietly(write_waters(tmp_path, water_level={"path": "level.nc"}))
    assert open_hours(write_waters(tmp_path, water_level={"path": "level.nc", "offset": 1.7}), BANK) == UPPER_HALF


def test_a_charts_depths_and_its_wrecks_rise_with_the_tide_and_its_land_stays(tmp_path):
    pytest.importorskip("pyogrio")
    (cell := harbour()).add("WRECKS", Point(3.5, 0.5), VALSOU=0, WATLEV=3)
    cell.add("WRECKS", Point(3.5, 1.5))
    cell.write(tmp_path / "a.000")
    (tmp_path / "tide.csv").write_text(table())
    goal = {"position": dict(zip(("lon", "lat"), lonlat(3.9, 1.9), strict=True)), "radius": 5}
    keys = {"obstacles": [{"type": "chart", "path": "a.000"}], "water_level": {"path": "tide.csv"}}
    scenario = load_quietly(
        write_scenario(tmp_path, domain=None, goal=goal, vehicle={"max_speed": 2, "draught": 1.7}, **keys)
    )
    assert open_hours(scenario, lonlat(1.5, 0.5)) == open_hours(scenario, lonlat(3.5, 0.5)) == UPPER_HALF
    assert open_hours(scenario, lonlat(2.5, 1)) == [0, 24]
    places = (0.5, 1), (3.5, 1.5), (1.5, 0.5)
    assert [scenario.blocked(local(scenario, *lonlat(*at)))[0] for at in places] == [True, True, False]


def test_ground_that_dries_in_a_current_file_is_land_only_while_dry(tmp_path):
    u = np.full((25, len(LAT), len(LON)), 0.1)
    u[10:15, 3:6, 4:7] = np.nan
    write_netcdf(tmp_path / "sea.nc", hourly("u", u, **EAST) | hourly("v", u, **NORTH))
    (tmp_path / "tide.csv").write_text(table())
    keys = {"flow": [{"type": "file", "path": "sea.nc"}], "forecast": True}
    always = load_quietly(write_waters(tmp_path, **keys))
    assert always.blocked(local(always, *DEEP))[0]
    tidal = load_quietly(write_waters(tmp_path, water_level={"path": "tide.csv"}, **keys))
    assert not tidal.blocked(local(tidal, *DEEP))[0]
    assert open_hours(tidal, DEEP) == pytest.approx([0, 9, 15, 24], abs=0.05)
