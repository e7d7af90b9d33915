"""Tides and weather for the readers' tests, written from formulas."""

from datetime import datetime, timedelta, timezone

import numpy as np
from reader_samples import LAT, LON, load_quietly, local, regular, write_netcdf, write_scenario

START, HOUR = datetime(2026, 3, 1, tzinfo=timezone.utc), 3600.0
HOURS = {"units": "hours since 2026-03-01"}
DEPTH = {"positive": "down", "units": "m"}
BANK, DEEP = (10.7, 50.6), (10.5, 50.4)


def tide(hours):
    """Low water of 0.2 m at 0 and 12 h, and high water of 3.2 m between."""
    return 1.7 - 1.5 * np.cos(np.pi * np.asarray(hours) / 6)


def table(header="time (UTC),height (m)", row="{:%Y-%m-%d %H:%M},{:.3f}", every=0.5, ahead=0, scale=1.0, shift=0.0):
    """A day of the tide, on a clock that is `ahead` of UTC by some hours."""
    hours = np.arange(0, 24.01, every)
    rows = (row.format(START + timedelta(hours=at + ahead), (tide(at) + shift) / scale) for at in hours)
    return "\n".join([header, *rows]) + "\n"


def hourly(name, values, **attributes):
    """The variables of a lon/lat file with one field, which has a step for each hour."""
    values = np.asarray(values, float)
    values = values if values.ndim == 3 else np.multiply.outer(values, np.ones((len(LAT), len(LON))))
    times = ("time", np.arange(len(values), dtype=float), HOURS)
    return regular(u=None, v=None, time=times) | {name: ("time lat lon", values, attributes)}


def write_waters(folder, obstacles=(), **keys):
    """Write a scenario whose boat needs 2.7 m. The water is 20 m deep, but for a bank with 1 m."""
    depths = np.full((len(LAT), len(LON)), 20.0)
    depths[6, 7] = 1
    write_netcdf(folder / "floor.nc", regular(u=None, v=None, depth=("lat lon", depths, DEPTH)))
    usual = {
        "domain": {"lon": [10.1, 10.9], "lat": [50.1, 50.7]},
        "goal": {"position": {"lon": 10.2, "lat": 50.2}, "radius": 100},
        "vehicle": {"max_speed": 2, "draught": 2.7},
    }
    return write_scenario(folder, obstacles=[{"type": "bathymetry", "path": "floor.nc"}, *obstacles], **usual | keys)


def with_table(folder, text, **options):
    (folder / "tide.csv").write_text(text)
    return write_waters(folder, water_level={"path": "tide.csv", **options})


def open_hours(scenario, place, last=24):
    """When a place opens and closes in turn, in hours from `START`."""
    scenario = scenario if hasattr(scenario, "schedule") else load_quietly(scenario)
    zero = scenario.seconds(START)
    gaps = scenario.schedule.intervals_at(local(scenario, *place)).gaps(zero, zero + last * HOUR)
    return ((np.ravel(gaps) - zero) / HOUR).tolist()
