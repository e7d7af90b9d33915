"""The time of each of a table's rows."""

import functools
import re
from datetime import timezone, tzinfo
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.date_text import parse_date
from flow_planner.model.dates import is_day_first, parse_instant
from flow_planner.model.units import seconds_in
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.notes import Notes
from flow_planner.readers.tables.cells import Table
from flow_planner.readers.tables.columns import Column
from flow_planner.readers.tables.time_zones import read_zone

# The numbers by which spreadsheets store the dates from 1982 to 2064.
_SPREADSHEET_DAYS = (30_000, 60_000)
_DATE_LIKE = re.compile(r"\w+[-/.]\w+[-/.]\d")
_SINCE = re.compile(r"([a-z]+)[ _](?:since|after|from)[ _](.*)", re.IGNORECASE)
_EPOCH = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T _]+\d\d?(?::\d\d?){0,2}(?:\.\d+)?)?)(.*)", re.IGNORECASE)
_ZONE_AFTER = re.compile(r"(?<=[\dMm]) ([A-Z]{1,3}[SDE]T)$")
_TITLE_ON_ZONE = re.compile(r"time ?zone\W*(.+)|\btimes?\b(?: are| is| in|:| \()(.+)|(local (?:\w+ )?time.*)", re.I)


class TimeColumns:
    """A table's time columns: one of numbers or of dates and times, or else a date and a time of day."""

    def __init__(self, table: Table, notes: Notes, remedy: str = "") -> None:
        """`remedy` tells the user how to state the time zone, if not in the heading."""
        self._table = table
        self._notes = notes
        self._remedy = remedy
        self._columns = _choose_columns(table)
        cells = [_ZONE_AFTER.split(" ".join(parts)) for parts in zip(*map(table.texts, self._columns), strict=True)]
        self._texts = [cell[0] for cell in cells]
        self._own_zones = ["".join(cell[1:]) for cell in cells]
        self._parse = functools.partial(parse_instant, day_first=is_day_first(self._texts))
        self.assumes_utc = False  # Whether some time has been read with no zone stated.
        self._remark = " ".join(column.remark for column in self._columns).strip()
        self.varies = len(set(self._texts)) > 1

    def only(self) -> TimeAxis:
        """Return the axis of a table that is one picture of the flow, with its date if it has one."""
        if not self._columns or self.varies:
            return TimeAxis()
        if not (self._parse(self._texts[0]) or _DATE_LIKE.search(self._texts[0]) or self._has_epoch):
            return TimeAxis()
        try:
            return self.steps()[0]
        except InputError as error:
            self._notes.add_warning(f"the table's time is ignored: {error.reason}")
            return TimeAxis()

    def steps(self, wants_dates: bool = True) -> tuple[TimeAxis, Any]:
        """Return the table's times, and the step of each row. Unless it `wants_dates`, counts stay counts."""
        if any(map(self._parse, set(self._texts))):
            values, step = np.unique(self._dates(), return_inverse=True)
            return TimeAxis(values, "standard"), step
        values, step = np.unique(self._numbers(), return_inverse=True)
        seconds = values * self._unit(values)
        if not (wants_dates and self._has_epoch):
            return TimeAxis(seconds), step
        dates = self._epoch() + seconds
        if not -6e10 < dates[0] <= dates[-1] < 2e11:
            raise InputError(f"the times in {self._columns[0].heading} are beyond the calendar")
        return TimeAxis(dates, "standard"), step

    @property
    def _has_epoch(self) -> bool:
        since = _SINCE.search(self._remark)
        return bool(since and re.search(r"\d\d|epoch", since[2], re.IGNORECASE))

    def _dates(self) -> list[float]:
        table = self._table
        own = next((table.texts(column) for column in table.columns if column.role == "zone"), self._own_zones)
        rows = list(zip(self._texts, own, strict=True))
        instants: dict[tuple[str, str], float] = {}
        for row, (text, zone) in enumerate(rows):
            if (text, zone) not in instants:
                if self._parse(text) is None:
                    raise table.error(row, f"the time must be {_as_a_date(text)}")
                instants[text, zone] = self._instant(text, f"{self._remark} {zone}".strip())
        return [instants[row] for row in rows]

    def _instant(self, text: str, remark: str) -> float:
        """Return seconds from 1970. A time that states its own zone needs none from the `remark`."""
        if stated := self._parse(text, None):
            clock = read_zone(remark).clock
            if clock and clock != timezone.utc and text.upper().endswith("Z"):
                self._notes.add_warning(f"the times end in Z, so they are taken as UTC and not as {remark}")
            return stated.timestamp()
        if (instant := self._parse(text, self._zone(remark))) is None:
            raise InputError(f"{text} is skipped or repeated in {remark}, as the clocks change then; give it an offset")
        return instant.timestamp()

    def _zone(self, remark: str) -> tzinfo:
        zone = read_zone(remark)
        name = self._columns[-1].name
        remedy = self._remedy or f"head the column as `{name} (UTC)`, `{name} (UTC-6)` or `{name} (Europe/Oslo)`"
        if zone.is_unknown:
            raise InputError(f"the times are in {remark!r}, which is not one known time zone; {remedy}")
        if zone.unread:
            self._notes.add_warning(f"{remark!r}, said of the times, is not understood in full; {remedy}")
        if zone.is_abbreviated:
            self._notes.add_warning(
                f"{remark} is taken as {zone.clock} in summer and winter alike; to confirm it, {remedy}"
            )
        if zone.clock is None:
            self.assumes_utc = True
            for line in self._table.title:
                titled = read_zone(zone_in_title(line))
                if titled.is_unknown or titled.clock not in (None, timezone.utc):
                    self._notes.add_warning(
                        f"the times are taken as UTC, though the title says {line[:80]!r}; {remedy}"
                    )
        self._notes.assume(f"the times are in {zone.clock or 'UTC'}")
        return zone.clock or timezone.utc

    def _numbers(self) -> Any:
        try:
            (numbers,) = self._table.numbers(self._columns[0])
        except InputError:
            numbers = np.full(len(self._texts), np.nan)
        if len(blank := np.flatnonzero(np.isnan(numbers))):
            raise self._table.error(blank[0], f"the time must be seconds, or {_as_a_date(self._texts[blank[0]])}")
        return numbers

    def _unit(self, values: Any) -> float:
        column = self._columns[0]
        since = _SINCE.search(self._remark)
        word = since[1] if since else column.unit
        if unit := seconds_in(word):
            if not since and column.remark != word:
                self._notes.add_warning(f"{column.heading} is taken as a count of {word} from no particular date")
            return unit
        if self._has_epoch:
            raise InputError(f"{column.heading} counts {word}, which is not a known time such as hours or days")
        if _SPREADSHEET_DAYS[0] < values[0] < _SPREADSHEET_DAYS[1] and values[-1] - values[0] < 1000:
            problem = "looks like a spreadsheet's count of days; write dates as 2025-06-30T14:00:00Z"
            raise self._table.error(
                0, f"the time {self._texts[0]} {problem}, or put the unit in the heading, as `time (s)`"
            )
        lack = f"is in {word!r}, which is not a known time" if word else "has no units"
        self._notes.add_warning(f"{column.heading} {lack}, so seconds are assumed")
        return 1.0

    def _epoch(self) -> float:
        words = _SINCE.findall(self._remark)[0][1].strip()
        if re.fullmatch(r"(the )?(unix )?epoch|1970", words, re.IGNORECASE):
            return 0.0
        parts = _EPOCH.fullmatch(words)
        text = parts[1] if parts else ""
        # Model calendars and the Julian one, on which ancient epochs are counted, give other dates.
        if not parts or not parse_instant(text) or text < "1583":
            raise InputError(f"the times count from {words!r}; write that as 2025-06-30T14:00:00Z, after 1582")
        return self._instant(text, parts[2].strip())


def zone_in_title(line: str) -> str:
    """Return the words of a title's line that state a time zone, known or not; "" if there are none."""
    said = _TITLE_ON_ZONE.search(line)
    words = said[said.lastindex or 0].strip() if said else ""
    return words if any(read_zone(words)[:2]) else ""


def _as_a_date(text: str) -> str:
    """Return the end of a message that refuses a time."""
    is_ambiguous = (found := parse_date(text)) and found.is_year_last
    return f"as 2025-06-30T14:00:00Z, not {text!r}" + ", in which either number may be the month" * bool(is_ambiguous)


def _choose_columns(table: Table) -> list[Column]:
    """Where a table has its times twice, as in UTC and in local time, return those whose zone is clearest."""

    def clarity(column: Column) -> tuple[bool, bool]:
        zone = read_zone(column.remark)
        return zone.is_unknown, zone.is_abbreviated

    def is_dated(texts: list[str]) -> bool:
        return parse_instant(texts[0], day_first=is_day_first(texts)) is not None

    columns = sorted((column for column in table.columns if column.role == "time"), key=clarity)
    clocks = [column for column in columns if ":" in table.texts(column)[0]]
    whole = [column for column in clocks if is_dated(table.texts(column))]
    if whole and whole == clocks:
        return whole[:1] if clarity(whole[0]) == clarity(columns[0]) else columns[:1]
    return sorted(columns[:2], key=lambda column: column.name != "date")
