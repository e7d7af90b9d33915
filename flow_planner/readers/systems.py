"""Coordinate systems: from a file's own positions to longitude and latitude on WGS 84."""

import contextlib
import functools
import re
import reprlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
from pyproj.crs.coordinate_operation import ToWGS84Transformation
from pyproj.transformer import AreaOfInterest, TransformerGroup

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.frame import pointwise
from flow_planner.readers.notes import Notes

_ERRORS = (pyproj.exceptions.ProjError, LookupError, TypeError, ValueError, AttributeError)
_WGS84_RADIUS = 6378137


@dataclass(frozen=True, eq=False)
class Projection:
    """The coordinate `system` that messages call `name`."""

    name: str
    system: Any

    @property
    def is_rotated(self) -> bool:
        """Whether the coordinates are degrees about a pole that was moved."""
        own = self.system.source_crs if self.system.is_bound else self.system
        return bool(own.is_geographic and own.is_derived)

    @property
    def unit(self) -> float:
        """The metres in the system's own unit, if it is projected."""
        return float(self.system.axis_info[0].unit_conversion_factor)

    @property
    def is_on_wgs84(self) -> bool:
        """Whether the datum needs no shift. Latitudes on a weather model's sphere are those of WGS 84."""
        shape = self.system.ellipsoid
        datum = self.system.datum.name.lower()
        is_modern = shape.semi_major_metre == _WGS84_RADIUS and not self.system.is_bound
        is_modern &= bool(re.search(r"world geodetic|wgs|undefined|unknown|european terr|american datum 1983", datum))
        return (is_modern or shape.semi_major_metre == shape.semi_minor_metre) and not self._meridian

    @property
    def _meridian(self) -> float:
        meridian = self.system.prime_meridian
        return float(np.degrees(meridian.longitude * meridian.unit_conversion_factor))

    def geographic(self) -> "Projection":
        """Return the longitude and latitude that the system is built on."""
        own = self.system.source_crs if self.system.is_bound else self.system
        base = own.source_crs if own.is_derived else own.geodetic_crs
        if self.system.is_bound:
            base = pyproj.crs.BoundCRS(base, self.system.target_crs, self.system.coordinate_operation)
        return Projection(self.name, base)

    def to_wgs84(self, x: Array, y: Array, notes: Notes) -> tuple[Array, Array]:
        """Return longitude and latitude for metres or degrees; NaN where there are none."""
        if self.system.is_projected:
            x, y = x / self.unit, y / self.unit
        elif not self.is_rotated and (degrees := np.degrees(self.unit)) and abs(degrees - 1) > 1e-6:
            x, y = x / degrees, y / degrees
        try:
            with _offline():
                lon, lat = pointwise(self.transformer(x, y, notes).transform, x, y)
        except _ERRORS as error:
            raise InputError(f"the grid_mapping {self.name} gives no longitude and latitude ({error})") from None
        if not (placed := np.abs(lat) <= 90).any():
            raise InputError(f"the coordinates lie outside the grid_mapping {self.name}; are their units right?")
        return np.where(placed, lon, np.nan), np.where(placed, lat, np.nan)

    def transformer(self, x: Array, y: Array, notes: Notes) -> Any:
        """Return PROJ's conversion that suits these positions, which are in the system's own units."""
        if self.is_on_wgs84:
            own = self.system.source_crs if self.system.is_bound else self.system
            return pyproj.Transformer.from_crs(own, Projection(self.name, own).geographic().system, always_xy=True)
        rough = pyproj.Transformer.from_crs(self.system, "EPSG:4326", always_xy=True)
        every = max(1, x.size // 1000)
        lon, lat = pointwise(rough.transform, x.ravel()[::every], y.ravel()[::every])
        if not (known := np.abs(lat) <= 90).any():
            return rough
        # One shift serves the whole grid. Left to itself, PROJ would drop it wherever the sea is beyond its area.
        lon = (lon[known] + 180) % 360 - 180
        lat = lat[known]
        area = AreaOfInterest(lon.min(), lat.min(), lon.max(), lat.max())
        shifts = TransformerGroup(self.system, "EPSG:4326", always_xy=True, area_of_interest=area, allow_ballpark=False)
        datum = f"the datum of {self.name} ({self.system.datum.name})"
        if shifts.transformers:
            accuracy = shifts.transformers[0].accuracy
            notes.assume(f"positions are shifted from {datum} to WGS 84" + f", to {accuracy:g} m" * (accuracy > 0))
            return shifts.transformers[0]
        if self.system.ellipsoid.semi_major_metre != _WGS84_RADIUS:
            notes.add_warning(
                f"no shift from {datum} to WGS 84 is known here, so positions may be hundreds of metres out"
            )
        return rough


@contextlib.contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from fetching grids of shifts, and from warning that it lacks them."""
    was_online = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        pyproj.network.set_network_enabled(was_online)


def converter(definition: Any, x: Array, y: Array, notes: Notes) -> Callable[..., Any] | None:
    """Return a function to WGS 84 for positions like these, in a system that is given as text; None if they are on it.

    With `direction="INVERSE"` the function converts back.
    """
    if (system := system_of(str(definition))) is None:
        raise InputError(f"{reprlib.repr(definition)} is not a known coordinate system")
    if system.equals("EPSG:4326", ignore_axis_order=True):
        return None
    notes.assume(f"coordinates are converted from {system.name}")
    try:
        with _offline():
            return functools.partial(pointwise, Projection(system.name, system).transformer(x, y, notes).transform)
    except _ERRORS as error:
        raise InputError(f"{system.name} gives no longitude and latitude on Earth ({error})") from None


@functools.lru_cache(maxsize=32)
def system_of(definition: str | tuple[tuple[str, Any], ...]) -> Any:
    """Return the horizontal system for a text or for CF's terms, or None. This is slow, and files come in series."""
    try:
        with _offline():
            if isinstance(definition, str):
                system = pyproj.CRS(re.sub(r"^(\d+)(\.0)?$", r"EPSG:\1", definition))
            else:
                system = pyproj.CRS.from_cf(terms := dict(definition))
                if "towgs84" in terms and system.is_geographic and not system.is_bound:
                    system = pyproj.crs.BoundCRS(system, "EPSG:4326", ToWGS84Transformation(system, *terms["towgs84"]))
            system = pyproj.CRS(system.to_wkt())
            system = system.sub_crs_list[0] if system.is_compound else system
            return system if system.is_projected or system.is_geographic else None
    except _ERRORS:
        return None
