"""A tide table as it is published: times and heights, every few minutes or at high and low water alone."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.span import Coverage
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.notes import Notes
from flow_planner.readers.tables.cells import Table
from flow_planner.readers.tables.columns import Column
from flow_planner.readers.tables.time_columns import TimeColumns, zone_in_title
from flow_planner.readers.tables.time_zones import read_zone
from flow_planner.readers.text import decode, read_bytes

HOUR = 3600.0
# Rows that are usually further apart than this are high and low waters. Up to the second, straight lines will do.
TURNS_APART, STRAIGHT_APART = 3.5 * HOUR, 1.5 * HOUR
# A gap between rows may hide a low water if it is this many times the usual, and longer than `STRAIGHT_APART`.
GAP = 2.2
CURVE_STEPS = 32
# No tide changes by both this many metres and this many in an hour from one row to the next.
MAX_JUMP, MAX_RATE = 0.5, 6.0
# The table is kept for this long before and after the forecast.
KEPT = 24 * HOUR

_PREDICTED = r"pred(icted|ictions?)?"
_HEIGHT = (
    rf"(.*_)?({_PREDICTED}|heights?|hgt|ht|levels?|waterlevel|sealevel|wl|tides?|elev(ation)?|verified|preliminary|observed"
    r"|value|ssh|zeta|eta)(_.*)?|h|v|z"
)
_NOT_A_HEIGHT = r"type|state|flag|sigma|quality|station|wave|range|high_low"
_TITLE_ON_UNITS = re.compile(
    r"\b(?:units?|heights?|levels?|predictions?)\b.*?\b(feet|foot|ft|c?m|(?:centi)?met(?:re|er)s?|metric)\b", re.I
)
_FILLS = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 9999, 99999, 32767)


def is_tide_table(path: Path) -> bool:
    """Return whether a text file's first lines speak of times and heights, and not of positions and speeds."""
    words = set(re.findall(r"[a-z]+", decode(read_bytes(path, 4096)).lower()))
    is_flow = {"u", "v"} <= words or not words.isdisjoint({"speed", "velocity", "direction"})
    return bool(words & {"time", "date"} and words & {"tide", "prediction", "pred", "height", "level"}) and not is_flow


class TideTable(Table):
    """A column of times, or of dates and of times, and one of heights: the one named `variable`, if that is given.

    `units` and `time_zone` take the place of what the file says. `words` are all that it says of the heights.
    """

    LEAST_COLUMNS = 2
    WANTED = "a column of times and one of heights, such as `time (UTC), height (m)`"

    def __init__(
        self, path: Path, variable: str | None = None, units: str | None = None, time_zone: str | None = None
    ) -> None:
        self.notes = Notes(path)
        self._variable = variable
        self._is_padded = False
        super().__init__(path)
        column = self.positions[1]
        self.words = "; ".join(
            [
                column.heading,
                column.remark,
                *(line for line in self.title if re.search("datum|above|relative|referr", line, re.I)),
            ]
        )
        self.words += "".join(
            f"; {text}" for other in self.columns if other.name == "datum" for text in set(self.texts(other))
        )
        metres, (axis, steps) = self._metres(units), self._times(time_zone)
        self._rows_used, self._seconds, self._heights = self._series(axis.values[steps], metres)
        self.coverage = Coverage(float(self._seconds[0]), float(self._seconds[-1]), axis.calendar is not None)
        self._is_turns = np.median(np.diff(self._seconds)) > TURNS_APART
        kind = "high and low waters" if self._is_turns else "heights"
        self.notes.facts |= {"variable": column.heading, "times": f"{len(self._seconds)} {kind} from {self.coverage}"}

    def read(self, forecast: Coverage | None = None) -> SampledField:
        """Return the heights in metres, in and around a forecast."""
        seconds = self._seconds
        first, last = (forecast.first, forecast.last) if forecast else (-np.inf, np.inf)
        used, kept = (
            slice(
                max(int(np.searchsorted(seconds, first - more, "right")) - 1, 0),
                int(np.searchsorted(seconds, last + more)) + 1,
            )
            for more in (0.0, KEPT)
        )
        self._check_rows(used)
        seconds, heights = seconds[kept], self._heights[kept]
        self.notes.facts["values"] = f"{heights.min():.4g} to {heights.max():.4g} m"
        if self._is_turns:
            self.notes.assume(
                "between high and low water the tide follows half a cosine; "
                "the true curve may be a tenth of the range lower"
            )
            along = np.arange(CURVE_STEPS) / CURVE_STEPS
            seconds = np.append(seconds[:-1, None] + np.diff(seconds)[:, None] * along, seconds[-1])
            heights = np.append(
                heights[:-1, None] + np.diff(heights)[:, None] * (1 - np.cos(np.pi * along)) / 2, heights[-1]
            )
        return SampledField(seconds, heights, dated=self.coverage.dated)

    def _check_rows(self, used: slice) -> None:
        """Refuse rows between which the tide is not known."""
        rows, seconds, heights = self._rows_used[used], self._seconds[used], self._heights[used]
        gaps, rises, usual = np.diff(seconds), np.diff(heights), np.median(np.diff(self._seconds))
        for at in np.flatnonzero((np.abs(rises) > MAX_JUMP) & (np.abs(rises) > MAX_RATE * gaps / HOUR))[:1]:
            raise self.error(
                rows[at + 1],
                f"the height changes by {abs(rises[at]):.3g} m in {gaps[at] / 60:.3g} min, "
                "which no tide does; check the row and the units",
            )
        if self._is_turns:
            for at in np.flatnonzero(rises[1:] * rises[:-1] > 0)[:1]:
                raise self.error(
                    rows[at + 1],
                    "rows this far apart must be high and low waters in turn, and this is neither; is one missing?",
                )
            if len(gaps) > 1 and not np.ptp(gaps) and not usual % HOUR:
                self.notes.add_warning(
                    f"the rows are exactly {usual / HOUR:g} h apart; unless they are high and low waters, "
                    "the water falls lower between them than is taken"
                )
        elif usual > STRAIGHT_APART:
            self.notes.add_warning(
                f"the rows are {usual / HOUR:.2g} h apart, so the water may be lower between them than is taken"
            )
        for at in np.flatnonzero(gaps > max(GAP * usual, STRAIGHT_APART))[:1]:
            problem = (
                f"there is no height from {self.coverage.show(seconds[at])} to {self.coverage.show(seconds[at + 1])}"
            )
            if not self._is_turns:
                raise self.error(rows[at + 1], f"{problem}; fill that in, or keep the `forecast` to one side of it")
            self.notes.add_warning(f"{problem}, which is taken as one rise or fall")

    def _times(self, time_zone: str | None) -> tuple[TimeAxis, Any]:
        """A zone in the title counts as one in the heading, since that is where tide tables state it."""
        timed = [column for column in self.columns if column.role in ("time", "zone")]
        stated = " ".join(column.remark for column in timed)
        is_stated = any(column.role == "zone" for column in timed) or any(read_zone(stated)[:2])
        stated = stated if is_stated else next(filter(None, map(zone_in_title, self.title)), "")
        if time_zone and read_zone(stated).clock not in (None, read_zone(time_zone).clock):
            self.notes.add_warning(f"the times are taken to be in {time_zone}, though the file says {stated}")
        if time_zone or not is_stated:
            self.title = []
            zone = time_zone or stated
            for column in timed:
                remarks = () if time_zone and "since" not in column.remark else column.remarks
                self.columns[column.index] = replace(
                    column, remarks=remarks, role=column.role if column.role == "time" else None
                ).remarked(zone)
        times = TimeColumns(self, self.notes, "set `time_zone`, as `UTC`, `UTC-6` or `America/New_York`")
        axis, steps = times.steps()
        if axis.calendar and times.assumes_utc:
            self.notes.add_warning(
                "no time zone is stated, so UTC is assumed; tide tables are often in local time, so set `time_zone`"
            )
        return axis, steps

    def _metres(self, given: str | None) -> float:
        column = self.positions[1]
        words = [
            *(word for remark in column.remarks for word in (remark, *remark.split())),
            *column.name.split("_")[1:],
        ]
        titled = (
            found[1].replace("Metric", "m").replace("metric", "m")
            for line in self.title
            if (found := _TITLE_ON_UNITS.search(line))
        )
        listed = [text for other in self.columns if other.name in ("unit", "units") for text in set(self.texts(other))]
        stated = list(filter(metres_in, listed)) or list(filter(metres_in, [*words, *titled]))[:1]
        if len(set(map(metres_in, stated))) > 1:
            raise InputError(f"{self.path} mixes heights in {' and '.join(sorted(stated))}")
        units = given or next(iter(stated), "")
        if given and stated and metres_in(given) != metres_in(stated[0]):
            self.notes.add_warning(f"the heights are taken to be in {given}, though the file says {stated[0]}")
        if not units:
            self.notes.add_warning(f"{column.heading} has no unit, so metres are assumed; set `units` to m or feet")
        self.notes.facts["units"] = units or "m"
        return metres_in(units or "m") or 1.0

    def _series(self, seconds: Array, metres: float) -> tuple[Any, Array, Array]:
        """Return the rows that have a height, in order of time, with their times and heights."""
        (heights,) = self.numbers(self.positions[1])
        if (fills := np.isin(np.abs(heights), _FILLS) & (np.abs(heights) * metres > 20)).any():
            self.notes.add_warning(f"heights like {heights[fills][0]:g} are taken as missing")
        if (blank := np.isnan(heights)).any():
            self.notes.add_warning(f"{blank.sum()} of the {len(heights)} rows have no height, and are left out")
        rows = np.flatnonzero(~(blank | fills))
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        is_repeat = np.diff(seconds[rows], prepend=-np.inf) == 0
        for row in rows[is_repeat & (np.diff(heights[rows], prepend=np.nan) != 0)][:1]:
            raise self.error(row, "this time occurs twice, with different heights; a table must be for one place")
        if len(rows := rows[~is_repeat]) < 2:
            raise InputError(f"{self.path} needs heights at two times or more")
        return rows, seconds[rows], heights[rows] * metres

    def _column(self, index: int, heading: str) -> Column:
        column = Column.parse(index, heading)
        if self._variable is not None:
            is_height = self._variable.lower() in (column.heading.lower(), column.name)
        else:
            name = re.sub(r"\W+", "_", column.name)
            is_height = bool(re.fullmatch(_HEIGHT, name)) and not re.search(_NOT_A_HEIGHT, name)
        if column.role in ("time", "zone"):
            return column
        return replace(column, role="height" if is_height else None)

    def _key_columns(self, columns: list[Column]) -> tuple[Column, Column] | None:
        times, heights = ([column for column in columns if column.role == role] for role in ("time", "height"))
        if not times or not heights:
            return None
        predicted = [column for column in heights if re.search(_PREDICTED, column.name)] or heights
        # NOAA gives its predictions in feet and again in centimetres.
        if len({re.sub(r"_(ft|feet|c?m)$", "", column.name) for column in predicted}) > 1:
            raise InputError(f"is needed to choose among {', '.join(column.heading for column in heights)}", "variable")
        if len(heights) > 1:
            self.notes.assume(f"{predicted[0].heading} is preferred to the other heights; `variable` chooses")
        return times[0], predicted[0]

    def _split(self, lines: list[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
        """NOAA lines its columns up with extra tabs, and not the same in the header as in the rows."""
        for number, row in super()._split(lines, delimiter, first):
            if not hasattr(self, "columns"):
                self._is_padded |= delimiter == "\t" and "" in row[1:-1] and bool(re.match("date", row[0], re.I))
            yield number, [cell for cell in row if cell.strip()] if self._is_padded else row
