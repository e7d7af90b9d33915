"""A table with one place in each row: a batch's goals, or a mission's stops."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.dates import is_duration, parse_instant
from flow_planner.model.units import metres_in, seconds_in, split_quantity
from flow_planner.readers.notes import Notes
from flow_planner.readers.tables.angles import read_degrees
from flow_planner.readers.tables.cells import Table
from flow_planner.readers.tables.columns import Column
from flow_planner.readers.tables.summary_rows import refuse_summary_rows
from flow_planner.readers.text import read_bytes, shown


class PlaceTable(Table):
    """Each row is a `noun`. Unlike a table of currents it keeps rows with no position, so that they can be reported."""

    def __init__(self, path: Path, noun: str, name_headings: Sequence[str]) -> None:
        """The first of `name_headings` that it has gives the `names`, which are otherwise blank."""
        self.notes = Notes(path)
        self._noun = noun
        self.WANTED = f"the columns x and y, or lon and lat, beside the {noun}s' name"
        super().__init__(path)
        self.taken = list(self.positions)
        self.name_column = next(filter(None, map(self.take, name_headings)), None)
        self.names = self.texts(self.name_column) if self.name_column else [""] * len(self.lines)

    @property
    def is_geographic(self) -> bool:
        """Whether the positions are lon and lat, and not x and y."""
        return self.positions[0].role == "lon"

    def warn_of_doubts(self, optional: str) -> None:
        """Warn of names whose encoding is a guess, and of the columns not taken. `optional` lists those that can be."""
        names = map(shown, self.names)
        if (odd := next((name for name in names if not name.isascii()), None)) and not _is_unicode(self.path):
            self.notes.add_warning(
                f"is not UTF-8, so names are read as Windows-1252, as in {odd!r}; if wrong, save it as UTF-8"
            )
        if unused := [column.heading for column in self.columns if column.heading and column not in self.taken]:
            self.notes.add_warning(
                f"the columns {', '.join(map(shown, unused))} are not used; only {optional} can be added"
            )

    def cell_error(self, row: int, column: Column) -> InputError:
        error = super().cell_error(row, column)
        quantity = split_quantity(self.texts(column)[row])
        if quantity and metres_in(quantity[1]):
            return InputError(f"{error}; put the unit in the heading, as `{column.name} ({quantity[1]})`")
        return error

    def take(self, name: str) -> Column | None:
        """Return the column of this name, if there is one."""
        found = [column for column in self.columns if re.fullmatch(rf"{name}(_m)?", column.name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: has {len(found)} columns called {name}; remove or rename one")
        self.taken += found
        return found[0] if found else None

    def across(self) -> Array:
        """Return each row's two coordinates, NaN where blank. A row that sums up others is refused."""
        for column in self.positions:
            for row, text in enumerate(self.texts(column)):
                if re.search(r"°\s*\d" if column.role in ("x", "y") else r"[°'’]\s*\d|\d\s+\d", text):
                    raise self.error(row, f"{column.heading} must be one decimal number, not {text[:40]!r}")
        refuse_summary_rows(self, self._rows, self.names, self._noun)
        values = self.numbers(*self.positions)
        if self.is_geographic:
            values = [read_degrees(self.positions[axis], values[axis], axis, self.notes) for axis in (0, 1)]
            return np.column_stack(values)
        return np.column_stack(values) * [self._factor(column, metres_in, "metres") for column in self.positions]

    def metres(self, column: Column | None) -> Array:
        """Return a column of lengths, NaN where blank."""
        if column is None:
            return np.full(len(self.lines), np.nan)
        return self.numbers(column, *self.positions)[0] * self._factor(column, metres_in, "metres")

    def times(self, column: Column | None) -> list[Any]:
        """Return each row's seconds, the text of its instant or of its duration with a unit, or None."""
        if column is None:
            return [None] * len(self.lines)
        factor = 1.0 if column.unit.lower() in ("utc", "gmt", "z") else self._factor(column, seconds_in, "s or UTC")
        texts = self.texts(column)
        instants = {
            row: text
            for row, text in enumerate(texts)
            if re.search(r"\d[-/:]\d|\d\.\d+\.\d", text) or is_duration(text) or parse_instant(text)
        }
        for row in instants:
            self._rows[row][column.index] = ""
        seconds = self.numbers(column, *self.positions)[0] * factor
        return [instants.get(row, None if np.isnan(each) else float(each)) for row, each in enumerate(seconds)]

    def _factor(self, column: Column, size_of: Any, usual: str) -> float:
        if (factor := size_of(column.unit) if column.unit else 1.0) is None:
            raise InputError(f"{self.path}: the unit of {column.heading} is not understood; give it in {usual}")
        return factor

    def _split(self, lines: list[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
        return super()._split([line + "\n" for line in lines], delimiter, first)  # A break parts a name's words.

    def _add(self, number: int, row: list[str]) -> None:
        if not "".join(row).strip():
            return
        row = row + [""] * (len(self.columns) - len(row))
        places = [row[column.index].strip() for column in self.positions]
        if row[0].lstrip().startswith(("#", "%")):
            if all(re.search("[0-9]", place) for place in places):
                self.notes.add_warning(
                    f"line {number} is taken as a comment, and not as a {self._noun}, for its {row[0].lstrip()[0]}"
                )
        elif any(places):
            super()._add(number, row)
        else:
            self.lines.append(number)
            self._rows.append(row)

    def _take_units(self, row: list[str]) -> None:
        is_rule = not any(map(str.isalnum, "".join(row)))
        if not is_rule and not all(
            re.match(r"[(\[ ]*(deg|°|dd|k?m\b|met|ft|feet|nm)", row[c.index].lower()) for c in self.positions
        ):
            raise InputError(
                f"{self.path}: the first {self._noun}'s position must be numbers: {shown(' '.join(row))[:80]!r}"
            )
        super()._take_units(row)


def _is_unicode(path: Path) -> bool:
    content = read_bytes(path)
    return b"\0" in content or content.decode(errors="ignore").encode() == content
