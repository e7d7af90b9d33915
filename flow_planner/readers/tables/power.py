"""The `energy` of a scenario file, and a table of speeds and watts in a CSV file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.energy import MAX_ROWS, Energy, check_table_is_alone, row_fault
from flow_planner.model.units import POWER, SPEED, Dimension
from flow_planner.readers.notes import Notes
from flow_planner.readers.sections import Section
from flow_planner.readers.tables.cells import Table
from flow_planner.readers.tables.columns import Column
from flow_planner.readers.tables.summary_rows import refuse_summary_rows
from flow_planner.readers.text import decode, read_bytes

_NAMES = {
    SPEED: r"(.*_)?((air|boat|water)?speed|spd|stw|velocity)(_.*)?|v",
    POWER: r"(.*_)?(power|pwr|wattage|consumption)(_.*)?|p",
}
_OVER_GROUND = r"sog|ground|gps|wind|current|tide"


def read_energy(section: Section, all_notes: list[Notes]) -> tuple[Energy, str | None]:
    """Return the power model, and the unit of its speeds if they come from a file."""
    if "table" in section:
        with section.locate_errors():
            check_table_is_alone(section.values)
    if not isinstance(section.values.get("table"), str):
        return section.build(Energy), None
    with section.locate_errors("table"):
        table = PowerTableFile(section.path("table"))
        rows = table.rows()
    all_notes.append(table.notes)
    return section.build(Energy, table=rows), table.speed_unit


def is_power_table(path: Path) -> bool:
    """Return whether a text file's first lines speak of power, and not of positions."""
    words = set(re.findall(r"[a-z]+", decode(read_bytes(path, 4096)).lower()))
    return bool(words & {"power", "watts", "w", "kw"}) and words.isdisjoint({"x", "lon", "longitude", "lat", "easting"})


class PowerTableFile(Table):
    """A table with a column of speeds through the water, and one of total power. Any others are ignored."""

    LEAST_COLUMNS = 2
    CELL = "a number"
    WANTED = "a column of speeds through the water and one of power, such as `speed (kn), power (W)`"

    def __init__(self, path: Path) -> None:
        self.notes = Notes(path)
        super().__init__(path)
        self.speed_unit = self._unit(self.positions[0], SPEED, "m/s")

    def rows(self) -> list[list[float]]:
        """Return the rows in m/s and W."""
        if not 2 <= len(self.lines) <= MAX_ROWS:
            raise InputError(f"{self.path} has {len(self.lines):,} rows of data; it needs 2 to {MAX_ROWS:,}")
        names = [""] * len(self.lines) if self.columns[0] in self.positions else self.texts(self.columns[0])
        refuse_summary_rows(self, self._rows, names, "measurement")
        power_unit = self._unit(self.positions[1], POWER, "W")
        sizes = np.array([SPEED.size_of(self.speed_unit), POWER.size_of(power_unit)], float)
        rows = np.column_stack(self.numbers(*self.positions)) * sizes
        for row, column in np.argwhere(np.isnan(rows))[:1]:
            raise self.cell_error(row, self.positions[column])
        if fault := row_fault(rows):
            raise self.error(*fault)
        self.notes.facts |= {"rows": len(rows), "units": f"{self.speed_unit}, {power_unit}"}
        return rows.tolist()

    def _unit(self, column: Column, dimension: Dimension, usual: str) -> str:
        if unit := next(filter(dimension.size_of, column.remarks), None):
            return unit
        if column.remarks:
            raise InputError(
                f"{self.path}: {column.heading} is in {column.remarks[0]!r}, which is no known unit of "
                f"{dimension.name}; give it in {dimension.examples}"
            )
        self.notes.add_warning(
            f"{column.heading} has no unit, so {usual} is assumed; head it `{column.heading} ({usual})`"
        )
        return usual

    def _column(self, index: int, heading: str) -> Column:
        column = Column.parse(index, heading)
        words = re.split(r"[\s_,]+", re.sub(r"[(\[].*", "", column.heading).strip())
        for dimension, names in _NAMES.items():
            is_named = re.fullmatch(names, column.name.replace("/", "_"))
            # The unit may end the heading, as in `power_kW` or `speed / kn`, or be all of it.
            endings = ("_".join(words[first:]).strip("/_") for first in range(len(words)))
            unit = next((ending for ending in endings if dimension.size_of(ending)), "")
            if is_named or unit or any(map(dimension.size_of, column.remarks)):
                return replace(column, role=dimension.name).remarked(unit or _stray_unit(words, column))
        return replace(column, role=None)

    def _key_columns(self, columns: list[Column]) -> tuple[Column, Column] | None:
        speeds, powers = ([column for column in columns if column.role == each.name] for each in _NAMES)
        if not speeds or not powers:
            return None
        through_water = [column for column in speeds if not re.search(_OVER_GROUND, column.heading.lower())]
        if not through_water:
            raise InputError(
                f"{self.path}: {speeds[0].heading} is not a speed through the water, which the table needs"
            )
        for found, name in ((through_water, "speed"), (powers, "total power")):
            if len(found) > 1:
                headings = ", ".join(column.heading for column in found)
                raise InputError(f"{self.path}: several columns could be the {name}: {headings}; keep only one")
        return through_water[0], powers[0]


def _stray_unit(words: list[str], column: Column) -> str:
    """Return what follows the quantity's name in a heading with no other unit, since that may be one: `power hp`."""
    known = r"|".join([*_NAMES.values(), "water|total|draw|drawn|mean|avg"])
    return "" if column.remarks or re.fullmatch(known, words[-1].lower()) else words[-1]
