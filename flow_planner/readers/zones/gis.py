"""Zones from shapefiles and GeoPackages, through GDAL."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.gdal import Dataset, Layer, staging
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import decode
from flow_planner.readers.zones.shapes import Named, Shapes, checked_lonlat

MAX_LAYERS = 1000
SHAPEFILE, GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\0"
SHAPEFILE_PARTS = (".shp", ".shx", ".prj")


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
            (folder / f"zones{ending}").write_bytes(decode(content).encode() if ending == ".prj" else content)
        return _shapes(Dataset(folder / "zones.shp", f"{name}.shp", notes).read("zones", []), name, notes)


def read_geopackage(path: Path, only: str | None, notes: Notes) -> Iterator[Named]:
    """Yield the name and shapes of each layer of features. All but the layer called `only` are left empty."""
    with staging() as folder:
        (folder / "zones.gpkg").symlink_to(path.resolve())
        dataset = Dataset(folder / "zones.gpkg", path.name, notes)
        if not 0 < len(names := [name for name, kind in dataset.layers.items() if kind]) <= MAX_LAYERS:
            raise InputError(f"has {len(names):,} layers of shapes; there must be 1 to {MAX_LAYERS:,}")
        for name in names:
            yield (name,), _shapes(dataset.read(name, []), name, notes) if only in (None, name) else Shapes([], [])


def _shapes(layer: Layer, name: str, notes: Notes) -> Shapes:
    parts: Any = layer.shapes
    if lost := np.count_nonzero(shapely.is_missing(parts) | shapely.is_empty(parts)):
        notes.add_warning(
            f"{lost} of the {len(parts)} features of {name} have no shape, or a broken one, and block nothing"
        )
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    parts = parts[shapely.get_num_coordinates(parts) > 0]
    convert, is_area = _converter(parts, layer.crs, name, notes), shapely.get_dimensions(parts) == 2

    def lonlat(shape: shapely.Geometry) -> Array:
        return checked_lonlat(shapely.get_coordinates(shape), None, convert)

    polygons = [list(map(lonlat, shapely.get_rings(area))) for area in parts[is_area]]
    return Shapes(polygons, list(map(lonlat, parts[~is_area])))


def _converter(shapes: Any, crs: str | None, name: str, notes: Notes) -> Any:
    from flow_planner.readers.systems import converter

    x, y = shapely.get_coordinates(shapes).T
    if crs is not None and "Undefined" not in crs:
        return converter(crs, x, y, notes) if len(x) else None
    if (np.abs(x) > 360).any() or (np.abs(y) > 90).any():
        raise InputError(f"{name} is not in degrees, and names no coordinate system; a shapefile's is in its .prj")
    notes.add_warning(f"{name} names no coordinate system, so longitude and latitude on WGS 84 are assumed")
    return None
