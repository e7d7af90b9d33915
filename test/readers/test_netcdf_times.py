"""Each step is dated by the time at which it is valid, however the file spells it."""

import numpy as np
import pytest
from reader_samples import EAST, LAT, LON, NORTH, probe, regular, stacked, velocity, warnings_of

from flow_planner.errors import InputError

HOURS = {"units": "hours since 2025-03-01"}
MADE = HOURS | {"standard_name": "forecast_reference_time"}
LEAD = {"units": "hours", "standard_name": "forecast_period"}


def first_time(write, units, value=2, **attributes):
    path = write(stacked("time", [value], {"units": units} | attributes, [1]))
    return probe(path)["times"].removeprefix("1 time, "), warnings_of(path)


def uniform(dims, speeds, **coordinates):
    u = np.multiply.outer(np.array(speeds, float), np.ones((len(LAT), len(LON))))
    return regular(u=(f"{dims} lat lon", u, EAST), v=(f"{dims} lat lon", 0 * u, NORTH), **coordinates)


def speeds_at(path, *hours, **options):
    return [round(velocity(path, time=f"2025-03-01T{hour:02}:00Z", **options)[0], 4) for hour in hours]


@pytest.mark.parametrize(
    "epoch",
    [
        *("2025-03-01 06", "2025-3-1 6:0:0", "2025-03-01T06Z", "2025-03-01  06:00:00.0 UTC", "2025-03-01_06:00:00"),
        *("2025/03/01 06:00", "2025.03.01 06:00", "20250301T060000", "20250301 0600", "2025030106"),
        *("01-MAR-2025 06:00:00", "March 1, 2025 6:00 AM", "Sat, 01 Mar 2025 06:00:00 GMT", "28/02/2025 24:00 -6"),
        *("2025-03-01 00:00 -6:00", "2025-03-01 11:30:00+0530", "2025-03-01 08:00 2", "2025-03-01 02:30 -03:30"),
        *("2025-03-01 06:00:00 0:00", "2025-03-01 06:00:00 +00:", "2025-03-01 07:00 UTC+1"),
    ],
)
def test_spellings_of_an_epoch(write, epoch):
    assert first_time(write, f"hours since {epoch}") == ("2025-03-01T08:00:00Z", "")


@pytest.mark.parametrize(
    ("units", "value", "attributes"),
    [
        ("Hr after 2025-03", 8, {}),
        ("min @ 2025-03-01", 480, {}),
        ("days from 2025", 59 + 1 / 3, {}),
        ("4 hours since 2025-03-01", 2, {}),
        ("weeks since 2025-02-22 08:00", 1, {}),
        ("ms since 2025-03-01", 8 * 3.6e6, {}),
        ("nanoseconds since 1970-01-01", 1740816000e9, {}),
        ("hours since 1-1-1 00:00:0.0", 17743496, {}),
        ("days since -4713-01-01 12:00", 2460735.5 + 1 / 3, {}),
        ("day as %Y%m%d.%f", 20250301 + 1 / 3, {}),
        ("hours", 8, {"time_origin": "01-MAR-2025"}),
        ("months since 2025-01-01 08:00", 2, {"calendar": "360_day"}),
    ],
)
def test_spellings_of_a_unit(write, units, value, attributes):
    assert first_time(write, units, value, **attributes) == ("2025-03-01T08:00:00Z", "")


@pytest.mark.parametrize(
    ("units", "attributes", "warning"),
    [
        ("hours since the start", {}, "not understood"),
        ("hours since 2025-03-01 06:00 EST", {}, "not understood"),
        ("hours since 2025-02-30", {}, "not understood"),
        ("tides since 2025-03-01", {}, "not understood"),
        ("Julian day", {}, "not understood"),
        ("hours since 2025-03-01", {"calendar": "martian"}, "martian"),
        ("hours since 2025-03-01", {"time_zone": "EST"}, "EST, is not applied"),
        ("hours since 03/01/2025", {}, "month first"),
        ("hours since 2025-03-01 +06", {}, "time zone"),
        ("months since 2025-01-01", {}, "30.4368 days"),
    ],
)
def test_a_time_that_is_unclear_gives_a_warning(write, units, attributes, warning):
    assert warning in first_time(write, units, **attributes)[1]


@pytest.mark.parametrize(
    ("dim", "coordinates"),
    [
        (
            "step",
            {"time": ("", 0, MADE), "step": ("step", [6, 9, 12], LEAD), "valid_time": ("step", [6, 9, 12], HOURS)},
        ),
        ("step", {"time": ("", 3, MADE), "step": ("step", [3, 6, 9], LEAD)}),
        ("step", {"time": ("", 3, HOURS), "step": ("step", [180, 360, 540], {"units": "minutes"})}),
        ("time", {"time": ("time", [0, 3, 6], MADE), "step": ("", 6, LEAD)}),
        ("time", {"time": ("time", [0, 3, 6], HOURS), "valid_time": ("time", [6, 9, 12], HOURS)}),
        ("time", {"time": ("time", [6, 9, 12], HOURS), "reftime": ("time", [0, 0, 6], MADE)}),
        ("time", {"time": ("time", [6, 9, 12], HOURS), "lead": ("time", [6, 9, 12], LEAD), "made": ("", 0, MADE)}),
        ("n", {"made": ("n", [0, 0, 0], MADE), "at": ("n", [6, 9, 12], HOURS)}),
        ("Time", {"Times": ("Time n", np.array([list(f"2025-03-01_{h:02}:00:00") for h in (6, 9, 12)], "S1"), {})}),
    ],
)
def test_steps_are_at_their_valid_times(write, dim, coordinates):
    assert speeds_at(write(uniform(dim, [1, 2, 3], **coordinates)), 6, 9, 12) == [1, 2, 3]


@pytest.mark.parametrize("more", [{}, {"valid_time": ("", 9, HOURS)}])
def test_a_single_step_is_at_its_valid_time(write, more):
    path = write(regular(time=("", 3, MADE), step=("", 6, LEAD), **more))
    assert probe(path)["times"] == "1 time, 2025-03-01T09:00:00Z"


@pytest.mark.parametrize("more", [{}, {"valid_time": ("time step", [[6, 12, 18], [0, 6, 12]], HOURS)}])
def test_of_several_runs_the_latest_is_used(write, more):
    runs = {"time": ("time", [6, 0], MADE), "step": ("step", [0, 6, 12], LEAD)}
    path = write(uniform("time step", [[4, 5, 6], [1, 2, 3]], **runs, **more))
    assert speeds_at(path, 0, 6, 12, 18) == [1, 4, 5, 6]
    assert speeds_at(path, 0, 6, 12, select={"time": 0}) == [1, 2, 3]
    assert speeds_at(path, 6, 12, select={"step": 6}) == [2, 5]


def test_offsets_that_are_dated_from_the_first_run_do_not_date_the_next(write):
    valid = ("reftime timeOffset", [[0, 6], [6, 12]], HOURS | {"standard_name": "time"})
    runs = {"reftime": ("reftime", [0, 6], MADE), "timeOffset": ("timeOffset", [0, 6], HOURS), "time": valid}
    assert speeds_at(write(uniform("reftime timeOffset", [[1, 2], [3, 4]], **runs)), 0, 6, 12) == [1, 3, 4]


def test_reference_times_alone_give_a_warning(write):
    assert "no valid time" in warnings_of(write(stacked("time", [0, 6], MADE, [1, 2])))


def test_a_step_that_was_never_written_is_left_out(write):
    path = write(uniform("time", [1, 2, 9], time=("time", [0, 6, np.nan], HOURS)))
    assert "1 of the 3 steps" in warnings_of(path)
    assert speeds_at(path, 6) == [2]
    with pytest.raises(InputError, match="outside the file"):
        speeds_at(path, 7)


def test_era5_has_each_step_in_one_of_two_versions(write):
    axes = {"time": ("time", [0, 6, 12], HOURS), "expver": ("expver", [5, 1], {})}
    path = write(uniform("time expver", [[np.nan, 1], [9, 2], [3, np.nan]], **axes))
    assert speeds_at(path, 0, 6, 12) == [1, 2, 3]
    assert speeds_at(path, 6, select={"expver": 5}) == [9]
    assert warnings_of(path, time="mean") == ""
