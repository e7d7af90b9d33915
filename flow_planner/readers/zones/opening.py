"""Opening a file of zones, whichever kind its content shows it to be."""

import itertools
import re
import reprlib
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from flow_planner.errors import InputError
from flow_planner.readers.compressed import SUFFIXES, open_seekable, plain_name
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import MAX_BYTES, MEGABYTE, decode, read_bytes, suggestion
from flow_planner.readers.zones import gis
from flow_planner.readers.zones.geojson import read_geojson
from flow_planner.readers.zones.kml import read_kml
from flow_planner.readers.zones.shapes import Named, Zones

_NOT_READ_IN_ZIP = (".geojson", ".gpkg", ".kmz", ".zip", ".gml", *SUFFIXES)


def is_geojson(path: Path) -> bool:
    """Return whether a file is named, or starts, as JSON does."""
    is_named = plain_name(path).suffix.lower().endswith("json")
    return is_named or decode(read_bytes(path, 4096)).lstrip().startswith(("{", "["))


def is_zipped_zones(path: Path) -> bool:
    """Return whether a file is a zip archive with a shapefile or KML in it."""
    try:
        with open_seekable(path) as file, zipfile.ZipFile(file) as archive:
            return any(name.lower().endswith((".shp", ".kml")) for name in archive.namelist())
    except (OSError, ValueError, zipfile.BadZipFile, NotImplementedError):
        return False


def read_zones(path: Path, only: str | None = None) -> Zones:
    """Read every shape of a file, or those of the layer or folder called `only`."""
    head = read_bytes(path, 65536, limit=MAX_BYTES)
    notes = Notes(path)
    if is_geojson(path):
        if only is not None:
            raise InputError("is not for GeoJSON, which has no layers", "layer")
        return read_geojson(path, with_lines=True)
    try:
        layers = list(_layers(path, head, only, notes))
    except InputError as error:
        raise InputError(str(error) if path.name in str(error) else f"{path}: {error}") from None
    names = list(dict.fromkeys(name for own, _ in layers for name in own))
    if only is not None and only not in names:
        raise InputError(f"{path.name} has no {only}{suggestion(only, names)}; it has {', '.join(names)}", "layer")
    notes.facts["layers"] = names if only is None else [only]
    chosen = [shapes for own, shapes in layers if only in (None, *own)]
    polygons = [polygon for shapes in chosen for polygon in shapes.polygons]
    return Zones.of(polygons, [line for shapes in chosen for line in shapes.lines], notes)


def _layers(path: Path, head: bytes, only: str | None, notes: Notes) -> Iterator[Named]:
    if head.startswith(b"PK"):
        yield from _zipped_layers(path, notes)
    elif head.startswith(gis.GEOPACKAGE):
        yield from gis.read_geopackage(path, only, notes)
    elif head.startswith(gis.SHAPEFILE):
        name = plain_name(path).stem
        yield (name,), gis.read_shapefile(name, _shapefile_parts(path), notes)
    elif re.search(r"<(\w+:)?kml\b", decode(head)):
        yield from read_kml(decode(read_bytes(path)), notes)
    else:
        raise InputError(f"is not a shapefile (.shp), KML, KMZ, GeoPackage or GeoJSON: it starts with {head[:20]!r}")


def _shapefile_parts(path: Path) -> dict[str, bytes]:
    """Return the content of each file of a shapefile by its ending. One that is not compressed is preferred."""
    parts = {".shp": read_bytes(path)}
    others = [ending for ending in gis.SHAPEFILE_PARTS if ending not in parts]
    for ending, packing, case in itertools.product(others, (*SUFFIXES, ""), (str.upper, str.lower)):
        part = path.with_name(plain_name(path).stem + case(ending) + packing)
        if part.exists() and (ending != ".dbf" or part.stat().st_size):
            parts[ending] = read_bytes(part, limit=MAX_BYTES)
    return parts


def _zipped_layers(path: Path, notes: Notes) -> Iterator[Named]:
    contents = _unzipped(path, notes)
    if not any(name.suffix in (".kml", ".shp") for name in contents):
        raise InputError("is a zip archive with no shapefile or KML in it")
    for name, content in contents.items():
        if name.suffix == ".kml":
            yield from read_kml(decode(content), notes, [other.name for other in contents])
        elif name.suffix == ".shp":
            parts = {end: contents[part] for end in gis.SHAPEFILE_PARTS if (part := name.with_suffix(end)) in contents}
            yield (name.stem,), gis.read_shapefile(name.stem, parts, notes)


def _unzipped(path: Path, notes: Notes) -> dict[PurePosixPath, bytes]:
    try:
        with open_seekable(path) as file, zipfile.ZipFile(file) as archive:
            files = {
                name.with_suffix(name.suffix.lower()): member
                for member in archive.infolist()
                if (name := PurePosixPath(member.filename)).suffix and not name.name.startswith("._")  # from macOS
            }
            if unread := [name.name for name in files if name.suffix in _NOT_READ_IN_ZIP]:
                notes.add_warning(f"only its shapefiles and KML are read; unpack it for {reprlib.repr(unread)}")
            members = {name: member for name, member in files.items() if name.suffix in (".kml", *gis.SHAPEFILE_PARTS)}
            if len(members) > gis.MAX_LAYERS or sum(member.file_size for member in members.values()) > MAX_BYTES:
                raise InputError(f"unpacks to over the limit of {MAX_BYTES // MEGABYTE} MB or {gis.MAX_LAYERS:,} files")
            return {name: archive.read(member) for name, member in members.items()}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError) as error:
        raise InputError(f"is damaged, cut short or locked: {error}") from None
