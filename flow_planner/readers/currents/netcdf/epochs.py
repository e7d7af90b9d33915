"""Units of time such as `hours since 2024-06-01 06:00 +02:00`, in the spellings of UDUNITS and xarray."""

import re
import warnings
from typing import Any

import netCDF4
import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.units import seconds_in
from flow_planner.readers.currents.times import EPOCH_UNITS, TimeAxis
from flow_planner.readers.notes import Notes

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?:(?P<day>\d\d)(?P<packed>(?:\d\d){1,3})?)?",
    r"(?P<year>[-+]?\d{1,4})-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?",
    r"(?P<year>\d{4})(?:(?:[/.]| (?=\d\d? \d))(?P<month>\d\d?)(?:[/. ](?P<day>\d\d?))?)?",
    r"(?P<either>\d\d?)[-/.](?P<other>\d\d?)[-/.](?P<year>\d{4})",
    rf"(?:(?P<day>\d\d?)(?:st|nd|rd|th)?[-/ ]?)?{_MONTH}[-/, ]*(?P<year>\d{{4}})",
    rf"{_MONTH}[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)",
)
_CLOCK = (
    r"(?:(?:t|_|:|,? )(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d*)?))?"
    r"|(?P<minutes>\d\d)(?P<seconds>\d\d(?:\.\d*)?)?)? ?(?P<half>[ap]m)?)?"
)
# UDUNITS lets an offset that follows the clock go without its sign.
_ZONE = (
    r"(?: ?\(?(?:z|utc?|gmt)\)?)?"
    r"(?:(?P<sign> ?[-+]|(?(hour) |(?!)))(?P<ahead>[01]?\d)(?::?(?P<more>[0-5]\d)|:0?)?)?(?: ?(?:z|utc|gmt))?"
)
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
    size, start = seconds_in(unit) or _uneven_seconds(unit, calendar, notes), _instant(epoch, calendar, notes)
    return None if size is None or start is None else _axis(start + values * size, calendar)


def decode_texts(texts: list[str], calendar: str, notes: Notes) -> TimeAxis | None:
    """Return times that are written out, or None if one is not understood."""
    seconds = [_instant(" ".join(text.lower().split())[:200], _calendar(calendar), notes) for text in texts]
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
    found = next(filter(None, (re.fullmatch(_WEEKDAY + date + _CLOCK + _ZONE, text) for date in _DATES)), None)
    if found is None:
        return None
    parts = {name: value for name, value in found.groupdict().items() if value}
    month = _MONTHS.index(parts["name"]) + 1 if "name" in parts else int(parts.get("month", 1))
    day = int(parts.get("day", 1))
    if "either" in parts:
        month, day = int(parts["either"]), int(parts["other"])
        if month > 12:
            month, day = day, month
        elif month != day <= 12:
            notes.add_warning(f"the date {text} is read with its month first")
    clock = [parts.get("hour"), parts.get("minute", parts.get("minutes")), parts.get("second", parts.get("seconds"))]
    if "packed" in parts:
        clock = [parts["packed"][at : at + 2] for at in (0, 2, 4)]
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in clock)
    if hour > 24 or minute > 59 or second > 61:
        return None
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    ahead = (3600 * int(parts.get("ahead", 0)) + 60 * int(parts.get("more", 0))) * (
        -1 if "-" in parts.get("sign", "") else 1
    )
    if ahead and not clock[0]:
        notes.add_warning(f"the end of the date {text} is read as its time zone, and not as the time of day")
    midnight = _midnight(int(parts["year"]), month, day, calendar)
    return None if midnight is None else midnight + 3600 * hour + 60 * minute + second - ahead


def _midnight(year: int, month: int, day: int, calendar: str) -> float | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates: Any = netCDF4.num2date([0], f"days since {year:04}-{month}-{day}", calendar)
            return float(netCDF4.date2num(dates[0], EPOCH_UNITS, calendar))
    except (ValueError, OverflowError, TypeError, KeyError):
        return None
