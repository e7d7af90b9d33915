"""The parser of dates and times: ISO 8601, and the spellings of UDUNITS, xarray and spreadsheets."""

import re
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?:(?P<day>\d\d)(?P<packed>(?:\d\d){1,3})?)?",
    r"(?P<year>[-+]?\d{1,4})-(?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?",
    r"(?P<year>\d{4})(?:(?:[/.]| (?=\d\d? \d))(?P<month>\d\d?)(?:[-/. ](?P<day>\d\d?))?)?",
    r"(?P<month>\d\d?)[-/. ] ?(?P<day>\d\d?)(?P<year_last>[-/., ]) ?(?P<year>\d{4})",
    rf"(?:{_DAY}[-/. ]{{0,2}})?{_MONTH}[-/, ]*(?P<year>\d{{4}})",
    rf"{_MONTH}[-/. ] ?{_DAY}[-/., ]+(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)",
)
_CLOCK = (
    r"(?:(?:t|_|:|,? )(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d*)?))?"
    r"|(?P<packed_minute>\d\d)(?P<packed_second>\d\d(?:\.\d*)?)?)? ?(?P<half>[ap]m)?)?"
)
# UDUNITS lets an offset that follows the clock go without its sign.
_ZONE = (
    r"(?P<utc> ?\(?(?:z|utc?|gmt)\)?)?"
    r"(?:(?P<sign> ?[-+]|(?(hour) |(?!)))(?P<zone_hours>[01]?\d)(?::?(?P<zone_minutes>[0-5]\d)|:0?)?)?"
    r"(?: ?(?:z|utc|gmt))?"
)
_FORMS = [re.compile(_WEEKDAY + date + _CLOCK + _ZONE) for date in _DATES]


class DateText(NamedTuple):
    """The parts of a date as it is written, on no particular calendar."""

    year: int
    month: int
    day: int
    clock: float | None
    """Seconds into the day, if a time is given."""
    offset: int | None
    """Seconds ahead of UTC, if a zone is given."""
    is_year_last: bool
    """Whether it is written as 1/2/2025. `month` is then the first number, though it may be the day."""
    is_plain: bool
    """Whether it has only one meaning: it is whole, is not a bare number, and its clock and zone are clear."""


def parse_date(text: str) -> DateText | None:
    """Return the parts of a date, which may have a time and a zone; or None if `text` is not one."""
    text = " ".join(text.lower().split())[:200]
    if not (found := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)):
        return None
    parts = {name: value for name, value in found.groupdict().items() if value}
    month = _MONTHS.index(parts["name"]) + 1 if "name" in parts else int(parts.get("month", 1))
    clock = _clock(parts)
    if clock is not None and not 0 <= clock < 25 * 3600:
        return None
    is_whole = "day" in parts and len(parts["year"]) == 4 and not text.isdigit()
    is_zone_clear = "zone_hours" not in parts or (clock is not None and parts.get("sign", " ") != " ")
    # A column that has 930 for 09:30 has 15 for 00:15, which would be read as an hour.
    is_clock_clear = "packed_minute" not in parts or len(parts["hour"]) == 2
    is_plain = is_whole and is_zone_clear and is_clock_clear
    day = int(parts.get("day", 1))
    return DateText(int(parts["year"]), month, day, clock, _offset(parts), "year_last" in parts, is_plain)


def _clock(parts: dict[str, str]) -> float | None:
    """Return the seconds into the day; -1 if no clock shows such a time."""
    texts = [parts.get(name, parts.get(f"packed_{name}")) for name in ("hour", "minute", "second")]
    if "packed" in parts:
        texts = [parts["packed"][at : at + 2] for at in (0, 2, 4)]
    if not texts[0]:
        return None
    hour, minute, second = (float((text or "0").replace(",", ".")) for text in texts)
    if minute > 59 or second > 61 or (hour > 12 and parts.get("half") == "am"):
        return -1
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    return 3600 * hour + 60 * minute + second


def _offset(parts: dict[str, str]) -> int | None:
    if "zone_hours" not in parts:
        return 0 if "utc" in parts else None
    size = 3600 * int(parts["zone_hours"]) + 60 * int(parts.get("zone_minutes", 0))
    return -size if "-" in parts.get("sign", "") else size
