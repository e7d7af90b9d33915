"""Units of time such as `hours since 2024-06-01 06:00 +02:00`, in the spellings of UDUNITS and xarray."""

import re
import warnings
from typing import Any

import netCDF4
import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.date_text import parse_date
from flow_planner.model.units import seconds_in
from flow_planner.readers.currents.times import EPOCH_UNITS, TimeAxis
from flow_planner.readers.notes import Notes

_CIVIL = ("standard", "gregorian", "proleptic_gregorian")
_CIVIL_YEARS = -12212553600, 253370764800  # 1583 to 9999
_LONGEST = 1e13
_YEAR = 31556925.9747


def split_units(units: str) -> tuple[str, str]:
    """Return the unit and the epoch, which is empty if there is none."""
    text = " ".join(units.lower().split())[:200]
    if text.startswith("day as %y%m%d"):
        return "day", text
    parts = re.split(r" since | ?@ ?| (?:after|from|ref) (?=\W?\d)", text, maxsplit=1)
    is_time = len(parts) == 2 and (" since " in text or seconds_in(parts[0]) or _is_uneven(parts[0]))
    return (parts[0], parts[1]) if is_time else (text, "")


def decode(values: Array, units: str, calendar: str, notes: Notes) -> TimeAxis | None:
    """Return finite times with their dates, or None if the units or the calendar are not understood."""
    unit, epoch = split_units(units)
    calendar = _calendar(calendar)
    if epoch.startswith("day as"):
        days = decode_texts([f"{day:08.0f}" for day in np.floor(values)], calendar, notes)
        return days and _axis(days.values + values % 1 * 86400, calendar)
    size = seconds_in(unit) or _uneven_seconds(unit, calendar, notes)
    start = _instant(epoch, calendar, notes)
    return None if size is None or start is None else _axis(start + values * size, calendar)


def decode_texts(texts: list[str], calendar: str, notes: Notes) -> TimeAxis | None:
    """Return times that are written out, or None if one is not understood."""
    seconds = [_instant(text.strip(), _calendar(calendar), notes) for text in texts]
    return None if None in seconds else _axis(np.array(seconds), _calendar(calendar))


def _calendar(stated: str) -> str:
    name = stated.lower()
    return "proleptic_gregorian" if "proleptic" in name else "standard" if name in ("", "utc", "tai") else name


def _axis(seconds: Array, calendar: str) -> TimeAxis | None:
    if not (np.abs(seconds) < _LONGEST).all():
        return None
    is_civil = calendar in _CIVIL and (np.clip(seconds, *_CIVIL_YEARS) == seconds).all()
    return TimeAxis(seconds.round(3), "standard" if is_civil else calendar.replace("standard", "gregorian"))


def _is_uneven(unit: str) -> bool:
    return bool(re.fullmatch(r"months?|years?|yrs?", unit))


def _uneven_seconds(unit: str, calendar: str, notes: Notes) -> float | None:
    """Return the length of a month or a year."""
    if not _is_uneven(unit):
        return None
    share = 1 / 12 if unit.startswith("m") else 1
    if calendar == "360_day":
        return share * 360 * 86400
    notes.add_warning(f"the times are in {unit}, taken as {share * _YEAR / 86400:.6g} days each; dates may be days out")
    return share * _YEAR


def _instant(text: str, calendar: str, notes: Notes) -> float | None:
    """Return the seconds from 1970 to a date, which may have a clock and a zone."""
    if (found := parse_date(text)) is None:
        return None
    month, day = found.month, found.day
    if found.is_year_last and month > 12:
        month, day = day, month
    elif found.is_year_last and month != day <= 12:
        notes.add_warning(f"the date {text} is read with its month first")
    if found.offset and found.clock is None:
        notes.add_warning(f"the end of the date {text} is read as its time zone, and not as the time of day")
    midnight = _midnight(found.year, month, day, calendar)
    return None if midnight is None else midnight + (found.clock or 0) - (found.offset or 0)


def _midnight(year: int, month: int, day: int, calendar: str) -> float | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates: Any = netCDF4.num2date([0], f"days since {year:04}-{month}-{day}", calendar)
            return float(netCDF4.date2num(dates[0], EPOCH_UNITS, calendar))
    except (ValueError, OverflowError, TypeError, KeyError):
        return None
