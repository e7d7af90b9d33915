"""Reading layers of features through GDAL."""

import contextlib
import os
import tempfile
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.model.checks import LARGEST
from flow_planner.readers.notes import Notes

# GDAL's settings belong to the whole process.
_SETTINGS_LOCK = threading.Lock()


class Layer(NamedTuple):
    """Each feature's shape, which is None if it has none or a broken one, and its attributes."""

    shapes: Any
    fields: dict[str, Any]
    crs: str | None

    def numbers(self, name: str) -> Any:
        """Return an attribute of each feature; NaN where it is not given."""
        return np.asarray(self.fields.get(name, np.full(len(self.shapes), np.nan)), float)

    def lists_any(self, name: str, *codes: int) -> Any:
        """Return which features have one of `codes` in an attribute that is a number, or a list written with commas."""
        texts = self.fields.get(name, [""] * len(self.shapes))
        lists = ({each.strip().removesuffix(".0") for each in str(text).split(",")} for text in texts)
        return np.array([not listed.isdisjoint(map(str, codes)) for listed in lists], bool)


@contextlib.contextmanager
def staging() -> Iterator[Path]:
    """Yield an empty temporary folder in which to stage a user's files for GDAL.

    GDAL treats `!` or `.zip` in a name as special syntax, and reads whatever lies beside a file. In this folder it sees
    only files that have been checked, under plain names.
    """
    try:
        with tempfile.TemporaryDirectory(prefix="flow_planner-") as folder:
            yield Path(folder)
    except OSError as error:
        raise InputError(f"cannot stage the file in a temporary folder: {error}") from None


@contextlib.contextmanager
def _default_settings(pyogrio: Any) -> Iterator[None]:
    """Set aside the user's settings of GDAL that change what a chart says, such as a number for an unknown depth."""
    defaults = {"OGR_S57_OPTIONS": "", "S57_PROFILE": "", "S57_CSV": pyogrio.get_gdal_data_path() or ""}
    with _SETTINGS_LOCK:
        theirs = {name: value for name in defaults if (value := pyogrio.get_gdal_config_option(name)) is not None}
        pyogrio.set_gdal_config_options({name: defaults[name] for name in theirs})
        try:
            yield
        finally:
            # With no setting of its own, GDAL looks in the environment again.
            restored = {name: None if value == os.environ.get(name) else value for name, value in theirs.items()}
            pyogrio.set_gdal_config_options(restored)


class Dataset:
    """A `staged` file, which messages call by its own `name`. `options` are those of GDAL's driver."""

    def __init__(self, staged: Path, name: str, notes: Notes, **options: str) -> None:
        self._pyogrio = library("pyogrio", f"reading {name}")
        self._staged = staged
        self._name = name
        self._notes = notes
        self._options = options
        with self._guard():
            self.layers: dict[str, str | None] = dict(self._pyogrio.list_layers(staged).tolist())

    def read(self, layer: str, columns: list[str] | None = None) -> Layer:
        """Return a layer's features, with those of the `columns` that it has."""
        with self._guard():
            facts, _, shapes, fields = self._pyogrio.raw.read(
                self._staged, layer=layer, columns=columns, force_2d=True, **self._options
            )
            shapes = np.full(len(fields[0]) if len(fields) else 0, None) if shapes is None else shapes
            shapes = shapely.from_wkb(shapes, on_invalid="ignore")
        if not (np.abs(shapely.get_coordinates(shapes)) < LARGEST).all():
            raise InputError(f"{self._name} is damaged: a position in {layer} is not one on Earth")
        return Layer(shapes, dict(zip(facts["fields"], fields, strict=True)), facts["crs"])

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        with _default_settings(self._pyogrio), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            except Exception as error:  # Damage makes pyogrio raise errors of many kinds.
                raise InputError(f"{self._name} is damaged or cut short: {self._unstaged(error)}") from None
        for warning in [each for each in caught if each.category is RuntimeWarning][:3]:
            self._notes.add_warning(f"GDAL says of {self._name}: {self._unstaged(warning.message)}")

    def _unstaged(self, message: object) -> str:
        return " ".join(str(message).replace(str(self._staged), self._name).split("; It might help")[0].split())[:300]
