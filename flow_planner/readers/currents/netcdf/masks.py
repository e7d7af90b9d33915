"""Mask variables, which mark land where the velocities themselves do not."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.notes import Notes

_NAMES = r"(wetdry_)?mask(_rho|_u|_v)?|[tuv]mask|(land|sea|water|ocean|land_?sea)_?mask|lsm|land|wet(_cells|_nodes)?"
_STANDARD_NAMES = {"land_binary_mask": 1.0, "sea_binary_mask": 0.0}
_LAND = r"land|dry"


@dataclass(frozen=True, eq=False)
class LandMask:
    """A variable whose `land_values` mean land."""

    variable: Variable
    land_values: tuple[float, ...]

    def land(self, picks: dict[str, Any], dims: tuple[str, ...]) -> Mask:
        """Return which samples are land."""
        values = self.variable.read(picks, dims)
        # Packing leaves a mask's values near whole numbers. A mask with gaps has them on the side that is not 1.
        return np.isin(np.rint(np.nan_to_num(values)), self.land_values)


def find_masks(
    variables: Variables,
    dims: tuple[str, ...],
    picks: dict[str, int],
    read_field: Callable[[], Array],
    point: str,
    notes: Notes,
) -> list[LandMask]:
    """Return the masks on the horizontal `dims` for one `point` of a cell: u, v or its centre.

    `picks` gives an index along every other dimension, and `read_field` a whole layer of a velocity there.
    """
    masks = []
    for variable in variables.values():
        is_mask = variable.is_named(_NAMES) or variable.standard_name in _STANDARD_NAMES
        own_point = next((p for p in "uv" if variable.is_named(f".*_{p}|{p}mask")), "centre")
        fits = set(dims) <= set(variable.dims) <= {*dims, *picks} and len(set(variable.dims)) == len(variable.dims)
        if is_mask and fits and own_point == point and variable.is_numeric and "flag_masks" not in variable.attributes:
            land_values = _stated_land(variable) or _inferred_land(
                variable, variable.read(picks, dims), read_field(), notes
            )
            notes.assume(f"land is where {variable.name} is {' or '.join(f'{value:g}' for value in land_values)}")
            masks.append(LandMask(variable, land_values))
    return masks


def _stated_land(mask: Variable) -> tuple[float, ...]:
    meanings = dict(zip(mask.numbers("flag_values").tolist(), mask.text("flag_meanings").split(), strict=False))
    meanings |= {value: mask.text(f"option_{value}") for value in (0, 1) if mask.text(f"option_{value}")}
    words = " ".join(mask.text(name) for name in ("long_name", "description", "comment"))
    meanings = meanings or {int(value): word for value, word in re.findall(r"\b([01]) *(?:[=:]|for|is) *(\w+)", words)}
    if land := tuple(value for value, meaning in meanings.items() if re.search(_LAND, meaning.lower())):
        return land
    if mask.is_named(r".*mask_(rho|u|v)|[tuv]mask|wet.*"):
        return (0,)
    return (_STANDARD_NAMES[mask.standard_name],) if mask.standard_name in _STANDARD_NAMES else ()


def _inferred_land(mask: Variable, values: Array, field: Array, notes: Notes) -> tuple[float, ...]:
    """Take as land the side of an unexplained mask on which the velocity is missing, or never changes."""
    values = np.rint(np.nan_to_num(values))
    sides = {value: field[values == value] for value in (0, 1)}
    variety = {value: len(np.unique(side[~np.isnan(side)])) for value, side in sides.items()}
    if min(variety.values()) < max(variety.values()) and min(variety.values()) <= 1:
        return (min(variety, key=variety.__getitem__),)
    land = int(mask.is_named(r"land.*|lsm"))
    notes.doubt(f"the file does not say what the values of {mask.name} mean; {land} is taken as land")
    return (land,)
