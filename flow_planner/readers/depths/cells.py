"""S-57 cells: finding them and their updates, checking that they are whole, and reading their features."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.readers.compressed import plain_name
from flow_planner.readers.depths import catalogue
from flow_planner.readers.depths.records import CellEdition, checked_edition
from flow_planner.readers.gdal import Dataset, Layer, staging
from flow_planner.readers.notes import Notes
from flow_planner.readers.outlines import only_areas
from flow_planner.readers.text import read_bytes

MAX_CELLS = 1000
_OPTIONS = {"UPDATES": "APPLY", "LIST_AS_STRING": "ON", "SPLIT_MULTIPOINT": "ON", "ADD_SOUNDG_DEPTH": "ON"}
# The codes of metres, of longitude and latitude, and of WGS 84. An electronic chart may have no others.
_REQUIRED = {"DSPM_DUNI": (1, "depths in metres"), "DSPM_COUN": (1, "degrees"), "DSPM_HDAT": (2, "positions on WGS 84")}


@dataclass(frozen=True, eq=False)
class Cell:
    """A cell with its updates applied. `coverage` is in longitude and latitude."""

    files: list[Path]
    name: str
    edition: str
    scale: float
    coverage: Any
    notes: Notes

    @cached_property
    def layers(self) -> dict[str, Layer]:
        """The features of each object class."""
        with staging() as folder:
            dataset = _open(self.files, folder, self.notes)
            names = [name for name in dataset.layers if name not in ("DSID", *catalogue.NOT_FEATURES)]
            columns = ["OBJL", *catalogue.ATTRIBUTES, *map(str.lower, catalogue.ATTRIBUTES)]
            layers = {name: _in_upper_case(dataset.read(name, columns)) for name in names}
        _check_attributes(layers)
        self._warn_of_other_classes(layers)
        return layers

    def _warn_of_other_classes(self, layers: dict[str, Layer]) -> None:
        known = {*catalogue.MAY_BLOCK, *catalogue.HARMLESS} - {catalogue.NEW_OBJECT}
        others = [name for name in layers if name not in known and name != "Generic"]
        if inland := [name for name in others if name.upper() in known]:
            self.notes.add_warning(
                f"{self.name} has inland classes ({', '.join(inland)}); they are read as those of the same names at sea"
            )
        unknown = [name for name in others if name not in inland]
        if "Generic" in layers:  # GDAL's name for all that its tables lack.
            unknown += [f"code {code:.0f}" for code in np.unique(layers["Generic"].numbers("OBJL"))]
        if unknown:
            self.notes.add_warning(
                f"{self.name} has objects of classes that are not known ({', '.join(unknown[:20])}); "
                "they may be dangers that are not blocked"
            )


def _in_upper_case(layer: Layer) -> Layer:
    """Give the attributes of inland charts the names of the standard's."""
    return layer._replace(fields={name.upper(): values for name, values in layer.fields.items()})


def _check_attributes(layers: dict[str, Layer]) -> None:
    """Refuse tables that are not GDAL's own. It loads them once, perhaps for another library and by other settings."""
    for name, layer in layers.items():
        if missing := [each for each in catalogue.NEEDED_ATTRIBUTES.get(name, ()) if each not in layer.fields]:
            raise InputError(
                f"GDAL's S-57 tables give {name} no {missing[0]}; unset S57_CSV, S57_PROFILE and GDAL_DATA"
            )


def find_cells(paths: Sequence[Path], notes: Notes) -> list[Cell]:
    """Open the cells among `paths`, and those anywhere in the folders among them."""
    bases = [base for path in paths for base in (cells_in(path) if path.is_dir() else [path])]
    if any(_ending(path) == "000" for path in bases):
        # A pattern takes in the updates, the catalogue and the notes that come with cells.
        bases = [path for path in bases if not re.fullmatch(r"(?!000)\d{3}|txt|tif|jpg|xml", _ending(path))]
    if not 0 < len(bases) <= MAX_CELLS:
        raise InputError(f"names {len(bases):,} cells, whose names end in .000; there must be 1 to {MAX_CELLS:,}")
    cells = [_read_cell(base, notes) for base in dict.fromkeys(bases)]
    for name in {cell.name for cell in cells}:
        if len(editions := {cell.edition for cell in cells if cell.name == name}) > 1:
            raise InputError(f"{name} is there more than once ({'; '.join(sorted(editions))}); name only the newest")
    return cells


def cells_in(folder: Path) -> list[Path]:
    """Return the cells anywhere in a folder."""
    return sorted(path for path in folder.rglob("*.000*") if _ending(path) == "000")


def _ending(path: Path) -> str:
    return plain_name(path).suffix[1:].lower()


def _read_cell(base: Path, notes: Notes) -> Cell:
    if re.fullmatch(r"(?!000)\d{3}", _ending(base)):
        raise InputError(f"{base} is an update; name the cell, {plain_name(base).stem}.000, which applies it")
    issue = checked_edition(base)
    files = [base, *_updates(base, issue)]
    with staging() as folder:
        dataset = _open(files, folder, notes)
        header = _header(dataset, base)
        coverage = _coverage(dataset, base)
    if str(header["DSID_UPDN"]).strip() != str(update := issue.update + len(files) - 1):
        raise InputError(f"GDAL did not apply the updates of {base}; upgrade pyogrio")
    edition = f"edition {issue.edition}, update {update} of {header['DSID_ISDT']}"
    return Cell(files, issue.name, edition, float(header["DSPM_CSCL"]), coverage, notes)


def _open(files: list[Path], folder: Path, notes: Notes) -> Dataset:
    for number, file in enumerate(files):
        (folder / f"cell.{number:03}").write_bytes(read_bytes(file))
    return Dataset(folder / "cell.000", files[0].name, notes, **_OPTIONS)


def _header(dataset: Dataset, base: Path) -> dict[str, Any]:
    fields = dataset.read("DSID").fields if "DSID" in dataset.layers else {}
    header = {name: values[0] for name, values in fields.items() if len(values)}
    if not header.get("DSPM_CSCL", 0) > 0:
        raise InputError(f"{base} is not an S-57 chart, or is damaged: it states no scale")
    for field, (code, meaning) in _REQUIRED.items():
        if header[field] != code:
            raise InputError(f"{base} does not have {meaning}: its {field[5:]} is {header[field]}")
    return header


def _updates(base: Path, issue: CellEdition) -> list[Path]:
    """Return the updates that a cell lacks. They lie beside it, or in an exchange set each in a numbered folder."""
    homes = [base.parent, *(base.parent.parent.iterdir() if base.parent.name.isdigit() else ())]
    stem = plain_name(base).stem
    files = (file for home in homes if home.is_dir() for file in home.iterdir() if plain_name(file).stem == stem)
    found = {int(_ending(file)): file for file in files if re.fullmatch(r"[0-9]{3}", _ending(file))}
    wanted = range(issue.update + 1, max(found, default=0) + 1)
    if missing := [number for number in wanted if number not in found]:
        raise InputError(f"{base} has the update .{wanted[-1]:03} but not .{missing[0]:03}; download the cell again")
    issues = {number: checked_edition(found[number], is_update=True) for number in wanted}
    if not all(each.edition for each in (issue, *issues.values())):
        raise InputError(f"{base} has been cancelled by its maker; get the cell that replaces it")
    for number, update in issues.items():
        if (update.edition, update.update) != (issue.edition, number):
            raise InputError(
                f"{found[number]} is update {update.update} of edition {update.edition}, but the cell is of edition "
                f"{issue.edition}; download them again, into an empty folder"
            )
    return [found[number] for number in wanted]


def _coverage(dataset: Dataset, base: Path) -> Any:
    if "M_COVR" in dataset.layers:
        layer = dataset.read("M_COVR", ["CATCOV"])
        areas = shapely.make_valid(layer.shapes[layer.numbers("CATCOV") == catalogue.HAS_COVERAGE])
        if not (coverage := only_areas(shapely.union_all(areas))).is_empty:
            if (np.abs(coverage.bounds) > (360, 90, 360, 90)).any():
                raise InputError(f"{base} is damaged: it lies off the globe")
            return coverage
    raise InputError(f"{base} is damaged: it does not say what it covers (M_COVR)")
