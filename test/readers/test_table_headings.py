"""What a table's headings say of time zones, bearings and positions."""

import numpy as np
import pytest
from reader_samples import assumed, probe, velocity
from test_tables import EXPECTED, ROWS, table

from flow_planner.errors import InputError
from flow_planner.readers.currents.opening import open_currents
from flow_planner.readers.currents.options import CurrentOptions

UNITS = "u (m/s),v (m/s)"
BEARINGS = [(a, b, np.hypot(u, v), np.degrees(np.arctan2(u, v)) % 360) for a, b, u, v in ROWS]
NOON = ("2025-06-01 12:00", "2025-06-01 13:00")


@pytest.fixture
def write(save):
    return lambda text: save(text.encode(), name="flow.csv")


def timed(heading, times=NOON, below=""):
    rows = [f"{a},{b},{u},{v},{time}" for time in times for a, b, u, v in ROWS]
    return "\n".join([f"lon,lat,{UNITS},{heading}", below, *rows])


def opened(path):
    with open_currents(path, CurrentOptions()) as source:
        return source.times.label(source.times.values[0]), " ".join(source.notes.warnings)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (timed("time"), "12:00"),
        (timed("Date Time (GMT)"), "12:00"),
        (timed("time (yyyy-mm-dd hh:mm UTC)"), "12:00"),
        (timed("time (UTC-6)"), "18:00"),
        (timed("time (UTC-6)", NOON[:1]), "18:00"),
        (timed("time_utc+2"), "10:00"),
        (timed('"Date Time, GMT\N{MINUS SIGN}04:00"'), "16:00"),
        (timed("time（UTC-6）"), "18:00"),
        (timed("time", ("1 Jun 2025 12:00", "13-JUN-2025 12:00")), "12:00"),
        (timed("time", ("01.06.2025 12:00", "13.06.2025 12:00")), "12:00"),
        (timed("time", ("6/1/2025 12:30 AM", "6/13/2025 1:00 PM")), "00:30"),
        (timed("time", ('"June 1, 2025 1:00:00 PM"',)), "13:00"),
        (timed("time [+0530]"), "06:30"),
        (timed("local time (UTC+1)"), "11:00"),
        (timed("time", below=",,,,UTC-6"), "18:00"),
        (timed("time (America/New_York)"), "16:00"),
        (timed("time Europe/Oslo"), "10:00"),
        (timed("date,time (UTC+3)", [time.replace(" ", ",") for time in NOON]), "09:00"),
        (timed("time,timezone", [f"{time},UTC-1" for time in NOON]), "13:00"),
        (timed("time (local)", [f"{time} UTC+2" for time in NOON]), "10:00"),
        (timed("time_local,time", [f"2025-06-01 0{i}:00,{time}" for i, time in enumerate(NOON)]), "12:00"),
        (timed("time (hours since 2025-06-01)", (5, 6)), "05:00"),
        (timed("time (hours since 2025-06-01)", (5,)), "05:00"),
        (timed('time[unit="minutes since 2025-6-1 0:0:0 -6:00"]', (30, 60)), "06:30"),
        (timed("time", (0.5, 1), below=",,,,days since 2025-06-01T00:00:00Z"), "12:00"),
        (timed("time (ms since epoch)", (1748779200000, 1748779260000)), "12:00"),
    ],
    ids=lambda value: value[24:70].split("\n")[0],
)
def test_times_are_put_in_utc(write, text, first):
    assert opened(write(text)) == (f"2025-06-01T{first}:00Z", "")


@pytest.mark.parametrize(
    ("text", "first", "warning"),
    [
        (timed("time (EST)"), "2025-06-01T17:00:00Z", "EST is taken as UTC-05:00"),
        (timed("time (Lisbon)"), "2025-06-01T12:00:00Z", "'Lisbon', said of the times, is not understood"),
        ("# Time zone: LST/LDT\n" + timed("time"), "2025-06-01T12:00:00Z", "the title says"),
        (timed("time", below="# times are local"), "2025-06-01T12:00:00Z", "the title says"),
        (timed("time (local)", NOON[:1]), "0 s", "time is ignored"),
        (timed("time", ("1/6/2025 12:00",)), "0 s", "time is ignored"),
        (timed("time (ticks)", (1, 2)), "1 s", "'ticks', which is not a known time"),
    ],
    ids=range(7),
)
def test_ambiguous_times_give_a_warning(write, text, first, warning):
    time, warned = opened(write(text))
    assert time == first
    assert warning in warned


@pytest.mark.parametrize(
    "heading", ["time (local)", "local_time", "Time LST", "Date_Time (LST/LDT)", "time (CST)", "time (Mars/Olympus)"]
)
def test_a_zone_that_cannot_be_told_is_refused(write, heading):
    with pytest.raises(InputError, match="not one known time zone"):
        probe(write(timed(heading)))


@pytest.mark.parametrize(
    ("heading", "times", "message"),
    [
        ("time (Europe/Oslo)", ("2025-10-26 01:30", "2025-10-26 02:30"), "the clocks change"),
        ("time", ("1/6/2025 12:00", "2/6/2025 12:00"), "not '1/6/2025 12:00'"),
        ("time (months since 2025-01-01)", (1, 2), "counts months"),
        ("time (hours since 01/02/2025)", (1, 2), "count from '01/02/2025'"),
    ],
)
def test_times_that_are_no_instants(write, heading, times, message):
    with pytest.raises(InputError, match=message):
        probe(write(timed(heading, times)))


def test_a_count_from_an_epoch_can_still_be_chosen_in_seconds(write):
    assert probe(write(timed("time (hours since 2025-06-01)", (5, 6))), time=21600)["time_used"] == "21600 s"


@pytest.mark.parametrize(
    "names", [("water_u", "water_v"), [f"{c}-component_of_wind_height_above_ground" for c in "uv"]]
)
def test_thredds_headings(write, names):
    header = 'longitude[unit="degrees_east"],latitude[unit="degrees_north"],{}[unit="cm/s"],{}[unit="cm/s"]'
    path = write(table(header.format(*names), [(a, b, 100 * u, 100 * v) for a, b, u, v in ROWS]))
    assert velocity(path) == EXPECTED
    assert not opened(path)[1]


@pytest.mark.parametrize(
    "heading",
    ["direction (deg magnetic)", "dir (°M)", "direction_mag", "heading (deg) [M]", "direction (deg)\n,,,magnetic"],
)
def test_magnetic_directions_are_refused(write, heading):
    with pytest.raises(InputError, match="magnetic north"):
        probe(write(table(f"lon,lat,speed,{heading}", BEARINGS)), direction="to")


def test_a_true_direction_is_taken_beside_a_magnetic_one(write):
    rows = [(*row, row[3] + 20) for row in BEARINGS]
    assert velocity(write(table("lon,lat,speed,dir (°T),dir (°M)", rows)), direction="to") == EXPECTED


@pytest.mark.parametrize("remark", ["degrees from true north", "deg relative to N", "0 to 360"])
def test_from_north_does_not_say_where_the_flow_comes_from(write, remark):
    with pytest.raises(InputError, match="does not say whether"):
        probe(write(table(f"lon,lat,speed,direction ({remark})", BEARINGS)))


def test_other_words_on_directions(write):
    with pytest.raises(InputError, match="not measured clockwise from north"):
        probe(write(table("lon,lat,speed,direction_to (deg ccw from east)", BEARINGS)))
    path = write(table("lon,lat,speed,direction_to (Grad)", BEARINGS))
    assert velocity(path) == EXPECTED
    assert assumed(probe(path), "'Grad' is not understood")
    assert "the title says" in opened(write(table("Bearings are magnetic\nlon,lat,speed,direction_to", BEARINGS)))[1]


def test_degrees_under_x_and_y(write):
    assert "look like degrees" in opened(write(table(f"X,Y,{UNITS}")))[1]
    assert velocity(write(table(f"X (deg),Y (deg),{UNITS}"))) == EXPECTED
    assert not opened(write(table(f"X (m),Y (m),{UNITS}")))[1]
    assert not opened(write(table(f"X,Y,{UNITS}", [(a - 10, b - 50, u, v) for a, b, u, v in ROWS])))[1]
    with pytest.raises(InputError, match="swapped"):
        probe(write(table(f"X (degrees_north),Y (degrees_east),{UNITS}")))


def test_positions_that_count_west_and_south_or_are_in_radians(write):
    assert velocity(write(table("lon (°W),lat (deg S),u,v")), -10.43, -50.27) == EXPECTED
    assert velocity(write(table("lon_rad,lat_rad,u,v", [(*np.radians(row[:2]), *row[2:]) for row in ROWS]))) == EXPECTED
    assert assumed(probe(write(table("lon (NAD27),lat (NAD27),u,v"))), "'NAD27' is not understood")
