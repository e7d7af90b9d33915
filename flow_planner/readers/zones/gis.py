"""Zones from shapefiles and GeoPackages, through GDAL."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.compressed import unpacked
from flow_planner.readers.gdal import Dataset, Layer, staging
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import decode
from flow_planner.readers.zones.shapes import Named, Shapes, checked_lonlat

MAX_LAYERS = 1000
SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\0"
SHAPEFILE_PARTS = (".shp", ".shx", ".prj", ".dbf")


def read_shapefile(name: str, parts: Mapping[str, bytes], notes: Notes) -> Shapes:
    """Return the shapes of a shapefile, given the content of its `parts` by their endings."""
    for ending in SHAPEFILE_PARTS[:2]:
        if ending not in parts:
            raise InputError(f"needs {name}{ending} beside it")
        # GDAL passes over the shapes that a file has lost, but the header states the length.
        stated = 2 * int.from_bytes(parts[ending][24:28], "big")
        if not parts[ending].startswith(SHAPEFILE) or len(parts[ending]) < max(stated, 100):
            raise InputError(f"{name}{ending} is damaged or cut short")
    with staging() as folder:
        for ending, content in parts.items():
            # The table is kept apart, or GDAL would pass over the shapes whose rows are damaged.
            stem = "table" if ending == ".dbf" else "zones"
            (folder / f"{stem}{ending}").write_bytes(decode(content).encode() if ending == ".prj" else content)
        layer = Dataset(folder / "zones.shp", f"{name}.shp", notes).read("zones", [])
        if ".dbf" in parts and _has_lines(layer):
            layer = _with_table(layer, folder / "table.dbf", f"{name}.dbf", notes)
        return _shapes(layer, name, notes)


def read_geopackage(path: Path, only: str | None, notes: Notes) -> Iterator[Named]:
    """Yield the name and shapes of each layer of features. All but the layer called `only` are left empty."""
    with unpacked(path) as plain, staging() as folder:
        (folder / "zones.gpkg").symlink_to(plain.resolve())
        dataset = Dataset(folder / "zones.gpkg", path.name, notes)
        if not 0 < len(names := [name for name, kind in dataset.layers.items() if kind]) <= MAX_LAYERS:
            raise InputError(f"has {len(names):,} layers of shapes; there must be 1 to {MAX_LAYERS:,}")
        for name in names:
            if only not in (None, name):
                yield (name,), Shapes([], [])
                continue
            layer = dataset.read(name, [])
            yield (name,), _shapes(dataset.read(name) if _has_lines(layer) else layer, name, notes)


def _has_lines(layer: Layer) -> bool:
    """Attributes can give a size only to lines and points."""
    return bool((shapely.get_dimensions(_parts(layer)[0]) < 2).any())


def _with_table(layer: Layer, staged: Path, name: str, notes: Notes) -> Layer:
    with contextlib.suppress(InputError):
        table = Dataset(staged, name, notes).read(staged.stem)
        if len(table.shapes) == len(layer.shapes):
            return layer._replace(fields=table.fields)
    notes.add_warning(f"{name} is damaged or does not match the shapes, so no radius is read from it")
    return layer


def _parts(layer: Layer) -> tuple[Any, Any]:
    """Return every single polygon, line and point, and the index of each one's feature."""
    parts = layer.shapes
    features = np.arange(len(layer.shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        features = features[owners]
    is_drawn = shapely.get_num_coordinates(parts) > 0
    return parts[is_drawn], features[is_drawn]


def _shapes(layer: Layer, name: str, notes: Notes) -> Shapes:
    parts, features = _parts(layer)
    if lost := len(layer.shapes) - len(np.unique(features)):
        notes.add_warning(
            f"{lost} of the {len(layer.shapes)} features of {name} have no shape, or a broken one or a 3-D mesh, "
            "and block nothing"
        )
    convert = _converter(parts, layer.crs, name, notes)
    is_area = shapely.get_dimensions(parts) == 2

    def lonlat(shape: shapely.Geometry) -> Array:
        return checked_lonlat(shapely.get_coordinates(shape), None, convert)

    shapes = Shapes([list(map(lonlat, shapely.get_rings(area))) for area in parts[is_area]], [])
    for line, feature in zip(parts[~is_area], features[~is_area], strict=True):
        shapes.add_line(lonlat(line), {key: column[feature] for key, column in layer.fields.items()}, notes)
    return shapes


def _converter(shapes: Any, crs: str | None, name: str, notes: Notes) -> Any:
    from flow_planner.readers.systems import converter

    x, y = shapely.get_coordinates(shapes).T
    if crs is not None and "Undefined" not in crs:
        return converter(crs, x, y, notes) if len(x) else None
    if (np.abs(x) > 360).any() or (np.abs(y) > 90).any():
        raise InputError(f"{name} is not in degrees, and names no coordinate system; a shapefile's is in its .prj")
    notes.add_warning(f"{name} names no coordinate system, so longitude and latitude on WGS 84 are assumed")
    return None
