"""NetCDF variables: their attributes, and windows of their values with packing and fills undone."""

import contextlib
import copy
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.currents.source import MAX_SAMPLES
from flow_planner.readers.hdf5 import LIBRARY_ERRORS, SURVEY_FORMATS, as_damage, hydrographic_format, open_root

# Fills such as 1e30 and 9.97e36 often differ from their declared value in the last digits.
_HUGE = 1e19
_MAX_CHARACTERS = 4_000_000
_OTHER_FORMATS = {
    **dict.fromkeys(SURVEY_FORMATS, "which holds depths: use it as an obstacle of type bathymetry"),
    "S-111": "which holds currents: use it as a flow of type file",
}
_NOT_READ = "which is not read; convert it to NetCDF"


class Variable:
    """One variable. Attribute names are matched in any letter case."""

    def __init__(self, variable: Any, file_attributes: dict[str, Any] | None = None) -> None:
        self._variable = variable
        self.file_attributes = file_attributes or {}
        # For each stored dimension: its name here, and the index or indices that are left of it, or None for all.
        self._held: list[tuple[str, Any]] = [(dim, None) for dim in variable.dimensions]
        self.whole = self
        self.name: str = variable.name
        self.dims: tuple[str, ...] = variable.dimensions
        self.shape: tuple[int, ...] = variable.shape
        self.sizes = dict(zip(self.dims, self.shape, strict=True))
        self.attributes = {name.lower(): variable.getncattr(name) for name in variable.ncattrs()}
        self.is_numeric = isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"

    def part(self, picks: Mapping[str, Any] | None = None, renamed: Mapping[str, str] | None = None) -> "Variable":
        """Return a view of the `whole` variable at some `picks`, as `read` takes them, with dimensions `renamed`."""
        view = copy.copy(self)
        view._held = [((renamed or {}).get(dim, dim), held) for dim, held in self._narrowed(picks)]
        left = [
            (dim, size if held is None else len(held))
            for (dim, held), size in zip(view._held, self._variable.shape, strict=True)
            if not isinstance(held, int)
        ]
        view.dims = tuple(d for d, _ in left)
        view.shape = tuple(n for _, n in left)
        view.sizes = dict(left)
        return view

    def _narrowed(self, picks: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
        def narrow(held: Any, pick: Any) -> Any:
            if pick is None or isinstance(held, int):
                return held
            return pick if held is None else int(held[pick]) if isinstance(pick, int) else held[pick]

        return [(dim, narrow(held, (picks or {}).get(dim))) for dim, held in self._held]

    def text(self, attribute: str) -> str:
        """Return an attribute as text; empty if there is none."""
        return str(self.attributes.get(attribute, "")).strip(" \0")

    def numbers(self, attribute: str) -> Array:
        """Return an attribute as numbers, even if it was written as text; empty if there is none."""
        value = self.attributes.get(attribute, [])
        try:
            return np.array(re.findall(r"[^\s,fFbB]+", value) if isinstance(value, str) else value, float).ravel()
        except (ValueError, TypeError):
            return np.empty(0)

    @property
    def repeats_a_dim(self) -> bool:
        """Whether a dimension occurs twice, so that its name does not say which axis is meant."""
        return len(self.sizes) < len(self.dims)

    @property
    def standard_name(self) -> str:
        """The CF standard name, in lower case."""
        return self.text("standard_name").lower()

    @property
    def units(self) -> str:
        """The units, as written."""
        return self.text("units") or self.text("unit")

    @property
    def description(self) -> str:
        """Whatever is said of the variable in free text, in lower case."""
        return " ; ".join(self.text(name) for name in ("long_name", "description", "comment", "note"))[:2000].lower()

    def strings(self) -> list[str]:
        """Return the entries of a variable of text; empty if it is none, or is too large to be an axis."""
        if self.is_numeric or not 0 < math.prod(self.shape) <= _MAX_CHARACTERS:
            return []
        try:
            stored = np.asarray(self._variable[...])
        except LIBRARY_ERRORS:
            return []
        if stored.dtype.kind == "S" and stored.ndim:
            return [row.tobytes().decode("latin-1").strip(" \0") for row in stored.reshape(-1, stored.shape[-1])]
        return [str(entry).strip() for entry in stored.ravel()]

    def has_standard_name(self, pattern: str) -> bool:
        """Return whether the whole standard name matches."""
        return bool(re.fullmatch(pattern, self.standard_name))

    def is_named(self, pattern: str) -> bool:
        """Return whether the whole name matches, in any letter case."""
        return bool(re.fullmatch(pattern, self.name, re.IGNORECASE))

    def read(
        self, picks: Mapping[str, Any] | None = None, order: tuple[str, ...] | None = None, *, ranged: bool = False
    ) -> Array:
        """Return values, NaN where missing, or outside the valid range if `ranged`.

        `picks` gives an index, which drops the dimension, or an array of indices. `order` arranges those left.
        """
        narrowed = self._narrowed(picks)
        chosen = [range(n) if at is None else at for (_, at), n in zip(narrowed, self._variable.shape, strict=True)]
        count = math.prod(1 if isinstance(pick, int) else len(pick) for pick in chosen)
        if not 0 < count <= MAX_SAMPLES:
            raise InputError(f"{self.name} has {count:,} values to read at once; there must be 1 to {MAX_SAMPLES:,}")
        try:
            stored = self._gather([np.atleast_1d(pick) for pick in chosen], [])
        except LIBRARY_ERRORS as error:
            raise InputError(f"the file is damaged: cannot read {self.name} ({error})") from None
        left = [dim for dim, pick in narrowed if not isinstance(pick, int)]
        stored = stored.reshape([len(pick) for pick in chosen if not isinstance(pick, int)])
        return self._decode(stored, ranged).transpose([left.index(dim) for dim in order] if order else None)

    def _gather(self, picks: list[Any], slices: list[slice]) -> Any:
        """Read a block at a time, as scattered indices are slow: one block, or one each side of a grid's seam."""
        axis = len(slices)
        if axis == len(picks):
            return np.asarray(self._variable[tuple(slices) or ...])
        wanted = np.unique(picks[axis])
        gaps = np.diff(wanted)
        if len(gaps) > 1 and (gaps == gaps[0]).all() and np.array_equal(wanted, picks[axis]):
            return self._gather(picks, [*slices, slice(wanted[0], wanted[-1] + 1, gaps[0])])
        runs = np.split(wanted, [gaps.argmax() + 1]) if gaps.max(initial=0) > len(wanted) else [wanted]
        blocks = [self._gather(picks, [*slices, slice(run[0], run[-1] + 1)]) for run in runs]
        held = np.concatenate([np.arange(run[0], run[-1] + 1) for run in runs])
        block = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis)
        return block if np.array_equal(held, picks[axis]) else block.take(np.searchsorted(held, picks[axis]), axis)

    def _decode(self, stored: Any, ranged: bool) -> Array:
        fills = [*self.numbers("_fillvalue"), *self.numbers("missing_value"), *self.numbers("fill_value")]
        if "_fillvalue" not in self.attributes and stored.itemsize > 1:
            fills.append(netCDF4.default_fillvals[stored.dtype.str[1:]])
        with np.errstate(all="ignore"):
            values = np.array(stored, float)
            missing = ~(np.abs(values) < _HUGE)
            for fill in fills:
                missing |= values == (float(np.float32(fill)) if stored.dtype.str[1:] == "f4" else fill)
            wraps = stored.dtype.kind == "i" and self.text("_unsigned").lower() == "true"
            if wraps:
                values %= 256.0**stored.itemsize
            scale, offset = self.numbers("scale_factor"), self.numbers("add_offset")
            unpacked = values * (scale[0] if len(scale) else 1) + (offset[0] if len(offset) else 0)
            if ranged and not wraps:
                missing |= self._out_of_range(values, unpacked, stored.dtype.kind != "f")
        return np.where(missing | ~(np.abs(unpacked) < _HUGE), np.nan, unpacked)

    def _out_of_range(self, packed: Array, unpacked: Array, is_integer: bool) -> Any:
        outside = np.zeros(packed.shape, bool)
        for attribute, place, sign in (
            ("valid_min", 0, -1),
            ("valid_max", 0, 1),
            ("valid_range", 0, -1),
            ("valid_range", 1, 1),
        ):
            if len(limits := self.numbers(attribute)) > place:
                # CF states the range in packed values, but a fractional range on integers can only mean real ones.
                is_real = is_integer and np.asarray(self.attributes[attribute]).dtype.kind not in "iu"
                outside |= sign * (unpacked if is_real else packed) > sign * limits[place]
        return outside


Variables = dict[str, Variable]


@contextlib.contextmanager
def open_variables(path: Path) -> Iterator[Variables]:
    """Open a file and yield its variables by name."""
    with open_root(path) as root:
        yield variables_of(path, root)


def variables_of(path: Path, root: Any) -> Variables:
    """Return the variables of an open file by name."""
    with as_damage(path):
        if name := hydrographic_format(root):
            raise InputError(f"{path} is {name}, {_OTHER_FORMATS.get(name, _NOT_READ)}")
        shared = {name.lower(): root.getncattr(name) for name in root.ncattrs()}
        return {name: Variable(variable, shared) for name, variable in root.variables.items()}
