from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import pytest

from flow_planner.model.dates import is_day_first, parse_instant


@pytest.mark.parametrize(
    "text",
    [
        "2026-06-13T14:30Z",
        "2026/6/13 14:30:00,0",
        "20260613T143000Z",
        "2026-06-13 20:00 UTC+5:30",
        "2026-06-13T09:30-0500",
        "13 June 2026 2:30 PM",
        "Sat, Jun 13, 2026 14:30 GMT",
    ],
)
def test_the_spellings_of_an_instant(text):
    assert parse_instant(text) == datetime(2026, 6, 13, 14, 30, tzinfo=timezone.utc)


@pytest.mark.parametrize(
    "text",
    [
        *("1751011200", "20260613", "2026", "2026.5", "2026-06", "26-06-13", "13/06/2026", "2026-02-30"),
        *("2026-06-13 14 15", "2026-06-13-06", "2026-06-13 25:00", "2026-06-13 14:60", "2026-06-13 14:30 am"),
        "2026-06-13 930",
    ],
)
def test_numbers_and_doubtful_dates_are_no_instants(text):
    assert parse_instant(text) is None


def test_a_column_may_show_which_number_is_the_day():
    others = "13/2/2026", "2/13/2026", "3/2/2026"
    assert [is_day_first(["1/2/2026", other]) for other in others] == [True, False, None]
    assert parse_instant("1. 2. 2026 24:00", day_first=True) == datetime(2026, 2, 2, tzinfo=timezone.utc)


def test_a_time_that_the_clocks_skip_or_repeat_is_no_instant():
    oslo = ZoneInfo("Europe/Oslo")
    assert parse_instant("2026-03-29 02:30", oslo) is parse_instant("2026-10-25 02:30", oslo) is None
    assert parse_instant("2026-03-29 03:30", oslo) == datetime(2026, 3, 29, 1, 30, tzinfo=timezone.utc)
