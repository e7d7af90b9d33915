"""Instants as users write them, and as they are shown: always in UTC."""

import reprlib
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.date_text import parse_date
from flow_planner.model.units import DURATION, split_quantity

Moment = datetime | float
"""An instant with a time zone, or seconds on some clock."""

CLOCK_STEPS = (
    *(unit * count for unit in (1.0, 60.0) for count in (1, 2, 5, 10, 15, 20, 30)),
    *(3600.0 * hours for hours in (1, 2, 3, 6, 12)),
)
"""The seconds, up to half a day, that read well on a clock."""

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def parse_instant(text: str, zone: tzinfo | None = timezone.utc, *, day_first: bool | None = None) -> datetime | None:
    """Return a date and time in UTC, or None if `text` is not plainly one.

    Text with no time zone is read in `zone`. The result is None if `zone` is None too, or if a daylight saving change
    makes that time ambiguous or nonexistent. A date such as 1/2/2025 needs `day_first`.
    """
    found = parse_date(text)
    if found is None or not found.is_plain or (found.is_year_last and day_first is None):
        return None
    month, day = (found.day, found.month) if found.is_year_last and day_first else (found.month, found.day)
    own_zone = zone if found.offset is None else timezone(timedelta(seconds=found.offset))
    try:
        stated = datetime(found.year, month, day, tzinfo=own_zone) + timedelta(seconds=found.clock or 0)
        if own_zone is None or stated.utcoffset() != stated.replace(fold=1).utcoffset():
            return None
        return stated.astimezone(timezone.utc)
    except (ValueError, OverflowError):
        return None


def is_day_first(texts: Iterable[str]) -> bool | None:
    """Return whether dates such as 1/2/2025 have the day first, if a number over 12 among them shows it."""
    dates = [found for found in map(parse_date, set(texts)) if found and found.is_year_last]
    orders = {True for found in dates if found.month > 12} | {False for found in dates if found.day > 12}
    return orders.pop() if len(orders) == 1 else None


def moment(value: Any, key: str) -> Moment:
    """Return `value` as an instant or as seconds."""
    if isinstance(value, datetime) and value.utcoffset() is not None:
        return value
    if isinstance(value, date):
        raise InputError(f"{value} has no time zone; give a datetime with one, such as timezone.utc", key)
    if not isinstance(value, str) or is_duration(value):
        return checks.number(value, key, DURATION)
    if (instant := parse_instant(value)) is None:
        forms = "seconds, a duration such as 90 min, or an instant such as 2026-03-01T14:00Z"
        raise InputError(f"must be {forms}, not {reprlib.repr(value)}", key)
    return instant


def is_duration(text: str) -> bool:
    """Return whether text is a number with a unit of time."""
    quantity = split_quantity(text)
    return bool(quantity and DURATION.size_of(quantity[1]))


def number_or_text(text: str) -> float | str:
    """Return a time or a quantity from a command line in the form that the model's checks take."""
    try:
        return float(text)
    except ValueError:
        return text


def date_of(seconds: float) -> datetime:
    """Return the instant this many seconds after 1970 began."""
    try:
        return _EPOCH + timedelta(seconds=float(seconds))
    except OverflowError:
        raise InputError(f"{seconds:g} s from 1970 is beyond the calendar") from None


def show_date(seconds: float) -> str:
    """Format seconds from 1970 in the form that is read back."""
    return date_of(round(seconds)).isoformat().replace("+00:00", "Z")


def clock(seconds: float) -> str:
    """Format a duration as hours, minutes and seconds."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
