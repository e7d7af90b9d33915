"""Splitting a table's text into cells, and reading them as numbers."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.tables.columns import Column, find_positions
from flow_planner.readers.text import MEGABYTE, read_text

MAX_BYTES = 128 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_TITLE_LINES = 200
_DELIMITERS = (";", "\t", ",", "|", " ")
_BLANKS = frozenset(
    ("", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "missing", "-", "--", "_", "\\n")
)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+([{other}][0-9]*)?") for mark, other in (",.", ".,")
}
# It does not begin a spreadsheet's error, such as #N/A or #DIV/0!, which stands in a row of data.
_COMMENT = re.compile(r"(?!#(n/a|[a-z/0]+[!?])$)[#%]", re.IGNORECASE)
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
# East Asian keyboards type digits and brackets in these forms.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\xa0": "", "\u202f": "", "\u200b": "", "'": "", "’": "", "°": ""}
)


class Table:
    """The columns and rows of a delimited text file, below any `title` and without any row of units.

    Its header is known by two key columns, the `positions`. Subclasses may look for others.
    """

    LEAST_COLUMNS = 3
    CELL = "a number or blank"
    WANTED = "the columns x and y, or lon and lat, beside the velocities"

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = _FENCE.sub("", read_text(path, MAX_BYTES)).translate(_FULL_WIDTH).split("\n")
        if len(lines) > MAX_ROWS:
            raise InputError(f"{path} has {len(lines):,} rows; the limit is {MAX_ROWS:,}. Cut it down, or use NetCDF")
        header, self._delimiter, self.columns, self.positions = self._find_header(lines)
        self.title = [line.strip("#% \t,;")[:500] for line in lines[:header]]
        self.lines: list[int] = []
        self._rows: list[list[str]] = []
        for number, row in self._split(lines[header + 1 :], self._delimiter, header + 2):
            self._add(number, row)
        if not self._rows:
            raise InputError(f"{path} has a header but no rows of data")
        self.positions = self.columns[self.positions[0].index], self.columns[self.positions[1].index]

    def error(self, row: int, message: str) -> InputError:
        """Return an error at the line of a row."""
        return InputError(f"{self.path}:{self.lines[row]}: {message}")

    def cell_error(self, row: int, column: Column) -> InputError:
        """Return the error for a cell that holds no number."""
        text = self.texts(column)[row][:40]
        return self.error(row, f"{column.heading} must be {self.CELL}, not {repr(text) if text else 'blank'}")

    def texts(self, column: Column) -> list[str]:
        """Return a column's cells."""
        try:
            return [row[column.index].strip() for row in self._rows]
        except IndexError:
            short = next(i for i, row in enumerate(self._rows) if len(row) <= column.index)
            raise self.error(short, f"the row ends before the column {column.heading}") from None

    def numbers(self, *columns: Column) -> list[Array]:
        """Return columns as numbers, NaN where blank. The decimal mark is worked out from all of them together."""
        cells = [[text.translate(_PLAIN).lower() for text in self.texts(column)] for column in columns]
        grouping = "," if self._decimal_mark(cells) == "." else "."
        return [self._parse(texts, column, grouping) for texts, column in zip(cells, columns, strict=True)]

    def _find_header(self, lines: list[str]) -> tuple[int, str, list[Column], tuple[Column, Column]]:
        """Return the last line above the data that names the positions: a title may mention them too."""
        found = None
        for number, line in enumerate(lines[:MAX_TITLE_LINES]):
            if found and re.search(r"(^|[,;|\s\"])[-+]?[0-9]*[.,]?[0-9]+($|[,;|\s\"])", line) and line[0] not in "#%":
                if not re.search(r"[a-z]{4}", line.lower()):
                    break
                continue
            for delimiter in _DELIMITERS:
                bare = line.lstrip("#%")[:20_000]
                _, cells = next(
                    self._split([re.sub(r" +(?=[(\[])", "", bare) if delimiter == " " else bare], delimiter, number + 1)
                )
                columns = [self._column(i, cell) for i, cell in enumerate(cells)]
                if len(columns) >= self.LEAST_COLUMNS and (positions := self._key_columns(columns)):
                    if not found or _known(columns) >= _known(found[2]):
                        found = number, delimiter, columns, positions
                    break
        if found is None:
            start = next((line for line in lines if line.strip()), "")[:80]
            raise InputError(f"{self.path}: found no header with {self.WANTED}; the file starts with {start!r}")
        return found

    def _column(self, index: int, heading: str) -> Column:
        return Column.parse(index, heading)

    def _key_columns(self, columns: list[Column]) -> tuple[Column, Column] | None:
        return find_positions(columns)

    def _split(self, lines: list[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(
            (line.strip() if delimiter == " " else line for line in lines), delimiter=delimiter, skipinitialspace=True
        )
        try:
            for row in reader:
                yield first + reader.line_num - 1, row
        except csv.Error as error:
            raise InputError(f"{self.path}:{first + reader.line_num - 1}: is not CSV: {error}") from None

    def _add(self, number: int, row: list[str]) -> None:
        if not "".join(row).strip():
            return
        is_comment = _COMMENT.match(row[0].strip())
        if is_comment and self._rows:
            return
        places = [row[column.index].strip() for column in self.positions if column.index < len(row)]
        if not re.search("[0-9]", "".join(places)) or is_comment:
            if len(places) == 2 and all(
                Column.parse(0, cell).role == c.role for cell, c in zip(places, self.positions, strict=True)
            ):
                if [Column.parse(0, cell).heading for cell in row] != [column.heading for column in self.columns]:
                    raise InputError(f"{self.path}:{number}: a second table starts here, with other columns")
                return
            if not self._rows:
                # A comment or a note has not a cell for each column, as a row of units has.
                if len(row) < len(self.columns):
                    self.title.append(" ".join(row).strip("#% ")[:500])
                self._take_units(row)
                return
        if "".join(row[len(self.columns) :]).strip():
            hint = "; with decimal commas, separate the columns with semicolons" * (self._delimiter == ",")
            raise InputError(
                f"{self.path}:{number}: has {len(row)} cells, but the header has {len(self.columns)}{hint}"
            )
        self.lines.append(number)
        self._rows.append(row)

    def _take_units(self, row: list[str]) -> None:
        if len(row) > max(column.index for column in self.positions):
            units = [re.sub(r"^-+$", "", cell.strip(" #%()[]\t")) for cell in row] + [""] * len(self.columns)
            self.columns = [c.remarked(unit) for c, unit in zip(self.columns, units, strict=False)]

    def _decimal_mark(self, cells: list[list[str]]) -> str:
        """Return the mark that some cell uses where it cannot be separating thousands."""
        used = {mark: [text for texts in cells for text in texts if mark in text] for mark in ".,"}
        proof = {
            mark: next((t for t in texts if not _GROUPED[mark].fullmatch(t)), None) for mark, texts in used.items()
        }
        if proof["."] and proof[","]:
            raise InputError(f"{self.path} mixes decimal points, as in {proof['.']}, with commas, as in {proof[',']}")
        if used[","] and not proof["."] and not proof[","]:
            raise InputError(
                f"{self.path}: {used[','][0]} could be a decimal or thousands; write it with a decimal point"
            )
        return "," if proof[","] else "."

    def _parse(self, texts: list[str], column: Column, grouping: str) -> Array:
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            if text not in _BLANKS:
                plain = text.replace(grouping, "").replace(",", ".")
                plain = re.sub(r" (?=[0-9]{3}\b)", "", plain) if " " in plain else plain
                if not _NUMBER.fullmatch(plain):
                    raise self.cell_error(row, column)
                values[row] = float(plain)
        return np.where(np.abs(values) < 1e19, values, np.nan)


def _known(columns: list[Column]) -> float:
    return sum(column.role is not None for column in columns) / len(columns)
