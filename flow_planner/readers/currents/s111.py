"""Surface currents in the IHO's S-111 format, which is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.dates import parse_instant
from flow_planner.readers.currents.layout import SampleLayout, Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.meshes import NO_COASTLINE, Scatter
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.polar import from_speed_and_bearing
from flow_planner.readers.currents.regular_grid import RegularGrid
from flow_planner.readers.currents.selecting import check_dimensions
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.currents.speed_units import speed_factors
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.hdf5 import as_damage
from flow_planner.readers.notes import Notes

_SPEED, _DIRECTION = "surfaceCurrentSpeed", "surfaceCurrentDirection"
_WGS_84 = 4326


class S111Source(CurrentSource):
    """Each step holds speeds in knots, and the true bearings that they flow to. Land has a negative speed."""

    def __init__(self, path: Path, root: Any, options: CurrentOptions) -> None:
        self.options = options
        self.notes = Notes(path)
        check_dimensions(options.select, ())
        if options.variables or options.components or options.direction == "from":
            raise InputError(f"{path} is S-111, which fixes its `variables`, `components` and `direction`")
        self.notes.facts |= {"format": "S-111", "variables": [_SPEED, _DIRECTION]}
        (self._factor,) = speed_factors({_SPEED: "knots"}, options.units, self.notes)
        with as_damage(path), np.errstate(invalid="ignore"):
            feature = root["SurfaceCurrent"]
            if len(feature.groups) != 1:
                raise _not_read(path, f"{len(feature.groups)} grids")
            (grid,) = feature.groups.values()
            stated = vars(root) | vars(feature) | vars(grid)
            steps = [group for name, group in grid.groups.items() if name.startswith("Group_")]
            self._values = [step["values"] for step in steps]
            self.layout = self._layout(grid, stated)
            instants = [parse_instant(step.timePoint) for step in steps]
        if not all(instants):
            raise InputError(f"{path} is damaged: a step's timePoint is not a date and time")
        self.times = TimeAxis(np.array([instant.timestamp() for instant in instants if instant]), "standard")
        self.levels = Levels()

    def read(self, window: Window, step: int, level: int) -> Any:
        block = tuple(slice(int(indices.min()), int(indices.max()) + 1) for indices in window)
        within = np.ix_(*(indices - indices.min() for indices in window))
        with as_damage(self.notes.path):
            values = np.asarray(self._values[step][block])[within].ravel()
            speed, degrees = (np.where(values[_SPEED] < 0, np.nan, values[name]) for name in (_SPEED, _DIRECTION))
        return from_speed_and_bearing(speed, np.radians(degrees), self._factor, "to", self.notes)

    def _layout(self, grid: Any, stated: dict[str, Any]) -> SampleLayout:
        """The netCDF4 library hides enumerations such as dataCodingFormat, so the sizes show the kind of grid."""
        path = self.notes.path
        if (system := stated.get("horizontalCRS", stated.get("horizontalDatumValue", _WGS_84))) != _WGS_84:
            raise _not_read(path, f"positions in EPSG:{system}")
        if "numberOfNodes" in stated:
            points = np.asarray(grid["Positioning"]["geometryValues"][:])
            self._check_shape(points.shape)
            self.notes.add_warning(NO_COASTLINE)
            return Scatter(*self._on_the_globe(points["longitude"], points["latitude"]), geographic=True)
        if "numPointsLongitudinal" not in stated:
            raise _not_read(path, "the series of stations or of a moving platform")
        if "-" in (order := str(stated.get("sequencingRule.scanDirection", "")).lower()) or order.startswith("lat"):
            raise _not_read(path, f"a grid scanned as {order}")
        self._check_shape((stated["numPointsLatitudinal"], stated["numPointsLongitudinal"]))
        lon, lat = (
            float(stated[f"gridOrigin{origin}"])
            + float(stated[f"gridSpacing{axis}"]) * np.arange(stated[f"numPoints{axis}"])
            for origin, axis in (("Longitude", "Longitudinal"), ("Latitude", "Latitudinal"))
        )
        return RegularGrid(*self._on_the_globe(lon, lat), geographic=True)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if {values.shape for values in self._values} != {shape}:
            raise InputError(f"{self.notes.path} is damaged: its values do not match its grid")

    def _on_the_globe(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        if not ((np.abs(lon) <= 540).all() and (np.abs(lat) <= 90.001).all()):
            raise InputError(f"{self.notes.path} is damaged: its positions are not longitudes and latitudes")
        return lon.astype(float), lat.astype(float)


def _not_read(path: Path, what: str) -> InputError:
    return InputError(
        f"{path} is S-111 with {what}, which is not read. Convert it, as with h5py, to a CSV file with the columns "
        "lon, lat, time, speed (kn) and direction_to"
    )
