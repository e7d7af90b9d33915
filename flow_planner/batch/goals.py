"""A table of named goals."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flow_planner.batch.names import check_distinct, shown, slug
from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.dates import Moment, moment
from flow_planner.model.domain import Goal
from flow_planner.model.units import metres_in, seconds_in
from flow_planner.readers.currents.table.angles import read_degrees
from flow_planner.readers.currents.table.cells import Table
from flow_planner.readers.currents.table.columns import Column
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import read_bytes

NAME_HEADINGS = ("name", "goal", "goal_name", "destination", "waypoint", "label", "id")


class NamedGoal(NamedTuple):
    """A goal before it is put in a scenario's frame: `across` is lon and lat if `geographic`, and else x and y."""

    name: str
    across: tuple[float, float]
    geographic: bool = False
    z: float | None = None
    radius: float | None = None
    by: Moment | None = None


def named_goals(goals: Any) -> list[NamedGoal]:
    """Return the goals of a CSV file, or of a mapping from names to `Goal`s."""
    if not isinstance(goals, Mapping):
        return read_goals(checks.file_path(goals))
    if not goals or not all(isinstance(name, str) and isinstance(goal, Goal) for name, goal in goals.items()):
        raise InputError("must be a CSV file, or map one name or more to a Goal each", "goals")
    check_distinct((slug(name), f"the goal {shown(name)!r}") for name in goals)
    return [
        NamedGoal(shown(name), (x, y), False, z[0] if z else None, goal.radius, goal.by)
        for name, goal in goals.items()
        for x, y, *z in [goal.position.tolist()]
    ]


def read_goals(path: Path) -> list[NamedGoal]:
    """Read a table with the columns name, lon and lat or x and y, and perhaps z, radius and by."""
    table = _GoalTable(path)
    if (naming := next(filter(None, map(table.take, NAME_HEADINGS)), None)) is None:
        raise InputError(f"{path}: found no column `name` among {', '.join(c.heading for c in table.columns)}")
    across, (z, radius) = table.across(), (table.metres(table.take(name)) for name in ("z", "radius"))
    by, geographic = table.times(table.take("by")), table.positions[0].role == "lon"
    goals, slugs = [], []
    for row, name in enumerate(table.texts(naming)):
        try:
            slugs.append((slug(name), f"{shown(name)!r} at {path}:{table.lines[row]}"))
            if np.isnan(across[row]).any():
                raise InputError(f"{shown(name)} has no position")
            height, reach = (None if np.isnan(column[row]) else float(column[row]) for column in (z, radius))
            reach = None if reach is None else checks.number(reach, "radius", above=0)
            due = None if by[row] is None else moment(by[row], "by")
        except InputError as error:
            raise table.error(row, str(error)) from None
        goals.append(NamedGoal(shown(name), tuple(across[row].tolist()), geographic, height, reach, due))
    check_distinct(slugs)
    if (odd := next((goal.name for goal in goals if not goal.name.isascii()), None)) and not _is_unicode(path):
        table.notes.add_warning(
            f"is not UTF-8, so names are read as Windows-1252, as in {odd!r}; if wrong, save it as UTF-8"
        )
    if unused := [column.heading for column in table.columns if column.heading and column not in table.taken]:
        table.notes.add_warning(
            f"the columns {', '.join(map(shown, unused))} are not used; only z, radius and by can be added"
        )
    for warning in table.notes.named_warnings:
        warnings.warn(warning, FlowPlannerWarning, stacklevel=4)
    return goals


def _is_unicode(path: Path) -> bool:
    content = read_bytes(path)
    return b"\0" in content or content.decode(errors="ignore").encode() == content


class _GoalTable(Table):
    """A table of goals. Unlike a table of currents it keeps rows with no position, so that they can be reported."""

    WANTED = "the columns x and y, or lon and lat, beside the goals' name"

    def __init__(self, path: Path) -> None:
        self.notes = Notes(path)
        super().__init__(path)
        self.taken = list(self.positions)

    def take(self, name: str) -> Column | None:
        found = [column for column in self.columns if re.fullmatch(rf"{name}(_m)?", column.name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: has {len(found)} columns called {name}; remove or rename one")
        self.taken += found
        return found[0] if found else None

    def across(self) -> Array:
        for column in self.positions:
            for row, text in enumerate(self.texts(column)):
                if re.search(r"°\s*\d" if column.role in ("x", "y") else r"[°'’]\s*\d|\d\s+\d", text):
                    raise self.error(row, f"{column.heading} must be one decimal number, not {text[:40]!r}")
        values = self.numbers(*self.positions)
        if self.positions[0].role == "lon":
            values = [read_degrees(self.positions[axis], values[axis], axis, self.notes) for axis in (0, 1)]
            return np.column_stack(values)
        return np.column_stack(values) * [self._factor(column, metres_in, "metres") for column in self.positions]

    def metres(self, column: Column | None) -> Array:
        if column is None:
            return np.full(len(self.lines), np.nan)
        return self.numbers(column, *self.positions)[0] * self._factor(column, metres_in, "metres")

    def times(self, column: Column | None) -> list[Any]:
        """Return each row's seconds, the text of its instant, or None."""
        if column is None:
            return [None] * len(self.lines)
        factor = 1.0 if column.unit.lower() in ("utc", "gmt", "z") else self._factor(column, seconds_in, "s or UTC")
        texts = self.texts(column)
        instants = {row: text for row, text in enumerate(texts) if re.search(r"\d[-/:]\d|\d\.\d+\.\d", text)}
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
                    f"line {number} is taken as a comment, and not as a goal, for its {row[0].lstrip()[0]}"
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
            raise InputError(f"{self.path}: the first goal's position must be numbers: {shown(' '.join(row))[:80]!r}")
        super()._take_units(row)
