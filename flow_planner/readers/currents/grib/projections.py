"""The planes that GRIB's grids are drawn on, and how each lies on the Earth."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.frame import pointwise
from flow_planner.readers.currents.grib.decoder import Keys

Place = Callable[[Array, Array], tuple[Array, Array]]
"""From x and y to longitude and latitude."""

FIRST_LON, FIRST_LAT, LAST_LON, LAST_LAT = (
    f"{axis}Of{corner}GridPointInDegrees" for corner in ("First", "Last") for axis in ("longitude", "latitude")
)
_ORIENTATION = "orientationOfTheGridInDegrees"
KEYS = (
    *(FIRST_LON, FIRST_LAT, LAST_LON, LAST_LAT, "DxInMetres", "DyInMetres", "projectionCentreFlag", _ORIENTATION),
    *("shapeOfTheEarth", "radius", "earthMajorAxisInMetres", "earthMinorAxisInMetres", "earthIsOblate"),
    *("LoVInDegrees", "LaDInDegrees", "Latin1InDegrees", "Latin2InDegrees"),
    *("standardParallelInDegrees", "centralLongitudeInDegrees"),
    *("latitudeOfSouthernPoleInDegrees", "longitudeOfSouthernPoleInDegrees", "angleOfRotationInDegrees"),
)
PLANES = ("lambert", "polar_stereographic", "lambert_azimuthal_equal_area")
# WMO's flag table 3.5 and code table 3.2.
_SOUTH_POLE, _BIPOLAR = 128, 64
_OTHER_DATUMS = {9: "the OSGB 1936 datum", 10: "geomagnetic coordinates", 11: "the Sun"}


def check_earth(keys: Keys) -> None:
    """Refuse a grid whose longitudes and latitudes are not those that a receiver gives."""
    if datum := _OTHER_DATUMS.get(int(keys.get("shapeOfTheEarth", 0))):
        raise InputError(f"the grid is on {datum}, which is not read; ask for the data in WGS 84")


def plane(keys: Keys) -> tuple[Place, tuple[float, float]]:
    """Return one of the `PLANES`, and the x and y of the grid's first point."""
    flags = int(keys.get("projectionCentreFlag", 0))
    if flags & _BIPOLAR:
        raise InputError("the grid's projection is bipolar, which is not read")
    if keys["gridType"] == "lambert":
        first, second = keys["Latin1InDegrees"], keys["Latin2InDegrees"]
        terms = {"proj": "lcc", "lat_0": first, "lat_1": first, "lat_2": second, "lon_0": keys["LoVInDegrees"]}
    elif keys["gridType"] == "polar_stereographic":
        side = -1 if flags & _SOUTH_POLE or keys["LaDInDegrees"] < 0 else 1
        true_at = side * abs(keys["LaDInDegrees"])
        terms = {"proj": "stere", "lat_0": side * 90, "lat_ts": true_at, "lon_0": keys[_ORIENTATION]}
    else:
        terms = {"proj": "laea", "lat_0": keys["standardParallelInDegrees"], "lon_0": keys["centralLongitudeInDegrees"]}
    projection = _projection(keys, terms)
    return partial(projection, inverse=True), _corner(projection, keys[FIRST_LON], keys[FIRST_LAT])


def mercator_latitudes(keys: Keys, count: int) -> Array:
    """Return the latitudes of a Mercator grid's rows."""
    # The code allows 0 to 90 degrees. Some upright grids put a longitude here.
    if 0 < keys.get(_ORIENTATION, 0) <= 90:
        raise InputError("the Mercator grid is turned from the equator, which is not read")
    projection = _projection(keys, {"proj": "merc"})
    first, last = (_corner(projection, 0, keys[corner])[1] for corner in (FIRST_LAT, LAST_LAT))
    return projection(np.zeros(count), np.linspace(first, last, count), inverse=True)[1]


def rotated(keys: Keys) -> Place:
    """Return the sphere whose south pole has been moved, with its own longitude and latitude for x and y."""
    if keys.get("angleOfRotationInDegrees", 0):
        raise InputError(
            "the grid is also turned about its moved pole, which is not read: writers disagree on the sign"
        )
    tilt = np.radians(90 + keys["latitudeOfSouthernPoleInDegrees"])
    meridian = keys["longitudeOfSouthernPoleInDegrees"]

    def place(x: Array, y: Array) -> tuple[Array, Array]:
        level = np.cos(np.radians(y)) * np.exp(1j * np.radians(x))
        up = np.sin(np.radians(y))
        tilted = (level.real + 1j * up) * np.exp(1j * tilt)
        lon, lat = np.arctan2(level.imag, tilted.real), np.arctan2(tilted.imag, np.hypot(tilted.real, level.imag))
        return meridian + np.degrees(lon), np.degrees(lat)

    return place


def _projection(keys: Keys, terms: dict[str, Any]) -> Any:
    import pyproj

    if keys.get("earthIsOblate"):
        earth = {"a": keys["earthMajorAxisInMetres"], "b": keys["earthMinorAxisInMetres"]}
    else:
        earth = {"R": keys["radius"]}
    if not all(6.3e6 < size < 6.4e6 for size in earth.values()):
        raise InputError(f"the grid gives the Earth a radius of {min(earth.values()):g} m; the file is damaged")
    try:
        return partial(pointwise, pyproj.Proj(**terms, **earth))
    except pyproj.exceptions.ProjError:
        raise InputError(f"the grid's projection is impossible ({terms}); the file is damaged") from None


def _corner(projection: Any, lon: float, lat: float) -> tuple[float, float]:
    x, y = projection(lon, lat)
    if not np.isfinite(x + y):
        raise InputError("the grid's corner is off its projection; the file is damaged")
    return x, y
