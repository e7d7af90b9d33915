"""Opening NetCDF, and the other formats that are kept in HDF5, with the netCDF4 library."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flow_planner.errors import InputError
from flow_planner.readers.compressed import unpacked

LIBRARY_ERRORS = (OSError, RuntimeError, UnicodeError, AttributeError, LookupError, ValueError, TypeError)
SURVEY_FORMATS = ("BAG", "S-102")  # These hold depths.
_GROUP_FORMATS = {"BAG_root": "BAG", "BathymetryCoverage": "S-102", "SurfaceCurrent": "S-111"}


@contextlib.contextmanager
def open_root(path: Path) -> Iterator[Any]:
    """Yield a file's root group, whose values are read as they are stored."""
    import netCDF4

    with contextlib.ExitStack() as stack:
        with unpacked(path) as plain, as_damage(path), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It skips tables of text, and says so.
            root = stack.enter_context(netCDF4.Dataset(plain.resolve()))  # An absolute path cannot be taken for a URL.
            root.set_auto_maskandscale(False)
            if root.data_model.startswith("NETCDF3"):
                _check_complete(path, plain.stat().st_size, root)
        yield root


@contextlib.contextmanager
def as_damage(path: Path) -> Iterator[None]:
    """Report the library's errors, and a missing part, as damage to the file."""
    try:
        yield
    except LIBRARY_ERRORS as error:
        raise InputError(f"{path} is damaged or cut short ({getattr(error, 'strerror', error)})") from None


def hydrographic_format(root: Any) -> str | None:
    """Return "BAG", or a product of the IHO's S-100 such as "S-111"; or None for plain NetCDF."""
    if named := [name for group, name in _GROUP_FORMATS.items() if group in root.groups]:
        return named[0]
    product = re.search(r"IHO\.(S-\d{3})", str(getattr(root, "productSpecification", "")))
    return product[1] if product and root.groups else None


def _check_complete(path: Path, size: int, dataset: Any) -> None:
    """Refuse a classic file that is cut short, whose lost part the library would read as zeros."""

    def padded(count: int) -> int:
        return -(-count // 4) * 4

    def entry(name: str) -> int:
        return 4 + padded(len(name.encode()))

    def attributes(owner: Any) -> int:
        values = {name: owner.getncattr(name, encoding="latin-1") for name in owner.ncattrs()}
        sizes = {name: len(value) if isinstance(value, str | bytes) else value.nbytes for name, value in values.items()}
        return 8 + sum(entry(name) + 8 + padded(count) for name, count in sizes.items())

    least = 24 + attributes(dataset) + sum(entry(name) + 4 for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        least += entry(name) + 16 + 4 * variable.ndim + attributes(variable)
        least += math.prod(variable.shape) * variable.dtype.itemsize
    if size < least:
        raise InputError(f"{path} is cut short: it has {size:,} of at least {least:,} bytes; download it again")
