"""Opening a current file, whichever kind its content shows it to be."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from flow_planner.errors import InputError
from flow_planner.readers.compressed import open_seekable, plain_name
from flow_planner.readers.currents.grib.messages import MAX_PADDING, START
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.hdf5 import hydrographic_format, open_root
from flow_planner.readers.region import describe
from flow_planner.readers.text import read_bytes

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_OTHER_KINDS = {
    b"PK\x03\x04": "is a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet; save it as CSV",
    b"\xfd7zXZ": "is compressed with xz; unpack it with unxz",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard; unpack it with unzstd",
    b"<": "is a web page or XML, as a failed download leaves; download it again",
}


def is_netcdf(path: Path) -> bool:
    """Return whether a file starts as NetCDF or HDF5 does."""
    return read_bytes(path, 64).startswith(_NETCDF)


def is_grib(path: Path) -> bool:
    """Return whether a file starts as GRIB does, perhaps after a bulletin's heading or some padding."""
    head = read_bytes(path, MAX_PADDING + 8)
    return bool(START.search(head)) and not head.startswith((*_NETCDF, *_OTHER_KINDS))


@contextlib.contextmanager
def open_currents(path: Path, options: CurrentOptions) -> Iterator[CurrentSource]:
    """Open a NetCDF, S-111, GRIB or CSV file of velocities."""
    if is_netcdf(path):
        from flow_planner.readers.currents.netcdf.source import NetcdfSource
        from flow_planner.readers.currents.netcdf.variables import variables_of
        from flow_planner.readers.currents.s111 import S111Source

        with open_root(path) as root:
            if hydrographic_format(root) == "S-111" and not options.needs_wind:
                yield described(S111Source(path, root, options))
            else:
                yield described(NetcdfSource(path, variables_of(path, root), options))
        return
    if is_grib(path):
        from flow_planner.readers.currents.grib.source import GribSource

        with open_seekable(path) as stream:
            yield described(GribSource(path, stream, options))
        return
    head = read_bytes(path, 64).lstrip()
    for start, problem in _OTHER_KINDS.items():
        if head.startswith(start):
            raise InputError(f"{path} {problem}")
    if (suffix := plain_name(path).suffix.lower()) in (".nc", ".nc4", ".cdf"):
        raise InputError(f"{path} is not NetCDF: it starts with {head[:20]!r}")
    if re.fullmatch(r"\.gri?b[12]?", suffix) or (head.startswith(b"GRIB") and b"\0" in head):
        raise InputError(f"{path} is not GRIB 1 or 2: it starts with {head[:40]!r}")
    from flow_planner.readers.currents.table_source import TableSource

    yield described(TableSource(path, options))


def described(source: CurrentSource) -> CurrentSource:
    """Add a source's grid, times and depths to its notes, and return it."""
    layout = source.layout
    source.notes.facts |= {
        "grid": str(layout),
        "extent": describe(layout.extent, layout.geographic),
        "times": str(source.times),
        "depths": source.levels.description,
    }
    return source
