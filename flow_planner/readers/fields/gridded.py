"""One quantity from NetCDF or GRIB files, resampled to the scenario's frame."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.sampled_flow import bracket
from flow_planner.model.span import Coverage
from flow_planner.readers.compressed import open_seekable
from flow_planner.readers.currents.joining import open_joined
from flow_planner.readers.currents.land import locate_nodes
from flow_planner.readers.currents.layout import UNCOVERED
from flow_planner.readers.currents.opening import described, is_grib, is_netcdf, open_currents
from flow_planner.readers.currents.options import CurrentOptions, WindOptions
from flow_planner.readers.currents.resampling import flow_axes, no_overlap
from flow_planner.readers.currents.source import WIND_CARRIES, CurrentSource, check_size
from flow_planner.readers.currents.times import choose_snapshots, coverage_of
from flow_planner.readers.region import Region

WIND = "wind"
_CUSTOMARY_FILLS = np.array([999, 999.9, 9999, 9999.9, 32767, 32768, 99999], np.float32)


class GriddedField:
    """Files that are open, joined along time. `units` are as they state them, and may be empty."""

    def __init__(self, source: CurrentSource) -> None:
        self._source = source
        self.notes = source.notes
        self.units = "m/s" if source.is_wind else str(source.notes.facts["units"])
        self.coverage = coverage_of(source.times, source.options)
        if WIND_CARRIES in self.notes.assumptions:
            self.notes.assumptions.remove(WIND_CARRIES)

    def read(
        self, region: Region, forecast: Coverage | None, scale: float, sign: int, unknown: Callable[[Array], float]
    ) -> SampledField:
        """Return the values times `scale`.

        Resampling keeps every peak, or every trough if `sign` is -1. Beyond the data is what `unknown` gives for them.
        """
        source, layout = self._source, self._source.layout
        if (patch := layout.patch(region)) is None:
            raise no_overlap(layout, region)
        snapshots = choose_snapshots(source.times, source.options, self.notes, forecast)
        check_size(len(patch.positions[0]), snapshots)
        x, y = flow_axes(patch, region.domain, len(snapshots), self.notes)
        stencils = locate_nodes(patch, x, y)
        uncovered = np.concatenate([stencil.nearest == UNCOVERED for stencil in stencils]).reshape(len(x), len(y))
        if uncovered.all():
            raise no_overlap(layout, region)
        places = layout.to_local(region, *patch.positions)
        samples = np.array([self._step(patch.window, blend, places) for blend in snapshots.values()]) * scale
        values = np.concatenate([(stencil.weights @ samples.T).astype(np.float32) for stencil in stencils])
        values = values.T.reshape(len(snapshots), len(x), len(y))
        self.notes.facts["values"] = f"{values[:, ~uncovered].min():.4g} to {values[:, ~uncovered].max():.4g}"
        values[:, uncovered] = unknown(values[:, ~uncovered])
        _keep_extremes(values, (x, y), uncovered, places, samples, sign)
        if uncovered.mean() > 0.01 and not layout.draws_coastline:
            self.notes.add_warning(
                f"the data covers {1 - uncovered.mean():.0%} of the domain, and the rest is taken at its worst"
            )
        return SampledField(list(snapshots), values, x, y, bool(self.coverage and self.coverage.dated))

    def _step(self, window: Any, blend: dict[int, float], places: Array) -> Array:
        """Return one step's samples. Models leave out harbours and creeks as land, so a gap takes the nearest value."""
        source = self._source
        parts = [(source.read(window, step, source.levels.surface), weight) for step, weight in blend.items()]
        values = np.sum([weight * (np.abs(part) if source.is_wind else part) for part, weight in parts], 0, float)
        if (fills := np.isin(np.abs(values).astype(np.float32), _CUSTOMARY_FILLS)).any():
            self.notes.add_warning(f"values like {values[fills][0]:g} are taken as missing")
        is_placed = np.isfinite(places).all(axis=1)
        is_known = np.isfinite(values) & ~fills & is_placed
        if not is_known.any():
            when = source.times.label(source.times.values[min(blend)])
            raise InputError(f"the file has no value in or near the domain at {when}: it is all land or gaps")
        if (gaps := is_placed & ~is_known).any():
            values[gaps] = values[is_known][KDTree(places[is_known]).query(places[gaps])[1]]
            self.notes.assume("a sample that is missing, as on land, takes the value of the nearest")
        return np.where(is_placed, values, values[is_known].mean())


def _keep_extremes(
    values: Any, axes: tuple[Array, Array], uncovered: Any, places: Array, samples: Array, sign: int
) -> None:
    """Move the nodes round each sample by as much as interpolating between them would fall short of it."""
    lows, highs = ([axis[end] for axis in axes] for end in (0, -1))
    inside = np.flatnonzero(((places >= lows) & (places <= highs)).all(axis=1))
    corners = [
        (i, j, wx * wy)
        for i, wx in bracket(axes[0], places[inside, 0])
        for j, wy in bracket(axes[1], places[inside, 1])
    ]
    is_amid_data = ~np.any([uncovered[i, j] for i, j, _ in corners], axis=0)
    for nodes, own in zip(values, samples, strict=True):
        shortfall = sign * (own[inside] - sum(nodes[i, j] * weight for i, j, weight in corners)) * is_amid_data
        raised = np.zeros(nodes.shape)
        for i, j, _ in corners:
            np.maximum.at(raised, (i, j), shortfall)
        nodes += sign * raised


def is_gridded(path: Path) -> bool:
    """Return whether a file is NetCDF or GRIB."""
    return is_netcdf(path) or is_grib(path)


@contextlib.contextmanager
def open_gridded(paths: Sequence[Path], variable: str | None, select: Any) -> Iterator[GriddedField]:
    """Open a variable; with None, the water level. `wind` is the speed of the wind, in whichever form it is given."""
    options = (WindOptions if variable and variable.lower() == WIND else CurrentOptions)(select=select)
    with open_joined(paths, options, partial(_open_one, variable)) as source:
        yield GriddedField(source)


@contextlib.contextmanager
def _open_one(variable: str | None, path: Path, options: CurrentOptions) -> Iterator[CurrentSource]:
    if not is_gridded(path):
        raise InputError(f"{path} is neither NetCDF nor GRIB")
    with contextlib.ExitStack() as stack:
        if is_netcdf(path):
            from flow_planner.readers.currents.netcdf.variables import open_variables
            from flow_planner.readers.fields.netcdf import NetcdfField, fields_of

            variables = stack.enter_context(open_variables(path))
            if options.needs_wind:
                speeds = (
                    v
                    for v in fields_of(variables).values()
                    if v.standard_name == "wind_speed" or v.is_named("wind(_?speed)?")
                )
                variable = next((speed.name for speed in speeds), None)
            if variable or not options.needs_wind:
                yield described(NetcdfField(path, variables, variable, options))
                return
        if options.needs_wind:
            yield stack.enter_context(open_currents(path, options))
            return
        from flow_planner.readers.fields.grib import GribField

        yield described(GribField(path, stack.enter_context(open_seekable(path)), variable, options))
