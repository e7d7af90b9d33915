"""The valid time of a field, from the time of the model's run and the step."""

from datetime import datetime, timedelta, timezone
from typing import NamedTuple

from flow_planner.errors import InputError
from flow_planner.readers.currents.grib.decoder import Keys

_REFERENCE = ("year", "month", "day", "hour", "minute", "second")
KEYS = {
    1: (*_REFERENCE, "unitOfTimeRange", "P1", "P2", "timeRangeIndicator"),
    2: (
        *_REFERENCE,
        "significanceOfReferenceTime",
        "indicatorOfUnitOfTimeRange",
        "forecastTime",
        "typeOfStatisticalProcessing",
        "indicatorOfUnitForTimeRange",
        "lengthOfTimeRange",
    ),
}
# WMO's code tables 4 and 4.4, which disagree on 13.
_SHARED_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 254: 1}
_SECONDS = {1: _SHARED_SECONDS | {13: 900, 14: 1800}, 2: _SHARED_SECONDS | {13: 1}}
_MONTHS = {3: 1, 4: 12, 5: 120, 6: 360, 7: 1200}
_MEANS_OF_MANY_RUNS = (51, 113, 115, 117, 123)
_VERIFYING_TIME, _LOCAL_TIME = 2, 4


class FieldTime(NamedTuple):
    """Seconds from 1970. A mean over some time is `valid` at its middle."""

    issued: float
    valid: float
    is_mean: bool = False
    warning: str = ""


def read_field_time(edition: int, keys: Keys) -> FieldTime | None:
    """Return a field's valid time; None if it is a statistic such as a maximum or a sum."""
    try:
        year, month, day, hour, minute, second = (int(keys.get(key, 0)) for key in _REFERENCE)
        reference = datetime(year, month, day, hour, minute, second, tzinfo=timezone.utc)
        return (_edition_1 if edition == 1 else _edition_2)(reference, keys)
    except (ValueError, OverflowError, KeyError):
        stated = "-".join(f"{keys.get(key, 0):02.0f}" for key in _REFERENCE[:3])
        raise InputError(f"a field's date ({stated}), hour or step is impossible; the file may be damaged") from None


def _edition_1(reference: datetime, keys: Keys) -> FieldTime | None:
    indicator = keys["timeRangeIndicator"]
    first = keys["P1"]
    second = keys["P2"]
    if indicator in _MEANS_OF_MANY_RUNS:
        warning = "the fields are means over many runs or years, and are dated by the first"
        return FieldTime(reference.timestamp(), reference.timestamp(), True, warning)
    ranges = {
        **dict.fromkeys((0, 1), (first,)),
        **dict.fromkeys((2, 3), (first, max(first, second))),
        6: (-first, -second),
        7: (-first, second),
        10: (256 * first + second,),
    }
    if indicator not in ranges:
        return None
    ends = [_later(reference, count, keys["unitOfTimeRange"], 1) for count in ranges[indicator]]
    return _between(reference, ends[0], ends[-1])


def _edition_2(reference: datetime, keys: Keys) -> FieldTime | None:
    if keys.get("typeOfStatisticalProcessing", 0):
        return None
    start = end = _later(reference, keys["forecastTime"], keys["indicatorOfUnitOfTimeRange"], 2)
    if "typeOfStatisticalProcessing" in keys:
        end = _later(start, keys["lengthOfTimeRange"], keys["indicatorOfUnitForTimeRange"], 2)
    dating = _between(reference, start, end)
    meaning = keys.get("significanceOfReferenceTime")
    if meaning == _VERIFYING_TIME and start != reference:
        warning = "the file says that its dates are already the valid times, so its steps are not added to them"
        return FieldTime(2 * dating.issued - dating.valid, dating.issued, dating.is_mean, warning)
    if meaning == _LOCAL_TIME:
        return dating._replace(warning="the file's times are local, in no stated zone, and are taken as UTC")
    return dating


def _between(reference: datetime, start: datetime, end: datetime) -> FieldTime:
    return FieldTime(reference.timestamp(), (start + (end - start) / 2).timestamp(), start != end)


def _later(instant: datetime, count: float, unit: float, edition: int) -> datetime:
    if not count:
        return instant
    if unit in _MONTHS:
        years, month = divmod(instant.month - 1 + int(count) * _MONTHS[int(unit)], 12)
        first = instant.replace(year=instant.year + years, month=month + 1, day=1)
        return first + timedelta(days=instant.day - 1)
    return instant + timedelta(seconds=count * _SECONDS[edition][int(unit)])
