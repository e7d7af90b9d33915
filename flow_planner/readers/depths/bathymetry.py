"""Obstacles from grids of heights or depths."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.prisms import MultiPolygon
from flow_planner.model.seabed import Seabed
from flow_planner.readers.currents.land import MAX_SEABED_CELLS
from flow_planner.readers.currents.opening import is_netcdf
from flow_planner.readers.depths.geotiff import SIGNATURES, open_geotiff
from flow_planner.readers.depths.grid_file import GridFile, GridOptions, check_size
from flow_planner.readers.depths.relief import Relief
from flow_planner.readers.depths.sheets import Sheet, check_covered, overlay
from flow_planner.readers.depths.shoals import Traced, trace_shoals
from flow_planner.readers.depths.surveys import open_bag, read_s102
from flow_planner.readers.hdf5 import as_damage, hydrographic_format, open_root
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Box, Region, bounds, describe
from flow_planner.readers.text import read_bytes

MAX_FILES = 200


class Bathymetry:
    """Grids, of which the finer wins where they overlap."""

    def __init__(self, paths: Sequence[Path], options: GridOptions) -> None:
        if len(paths) > MAX_FILES:
            raise InputError(f"names {len(paths):,} files; the limit is {MAX_FILES:,}")
        self.notes = Notes(paths[0])
        self._paths = paths
        self._options = options
        outlines, kinds = zip(*((file.outline(), file.geographic) for file in self._files()), strict=True)
        if len(set(kinds)) > 1:
            raise InputError("some of the files are placed on Earth, and others only in x and y")
        self._outline = np.concatenate(outlines, axis=1)
        self.geographic = kinds[0]
        self.notes.facts["extent"] = describe(self.extent, self.geographic)
        if len(paths) > 1:
            self.notes.facts["files_joined"] = len(paths)
        self.notes.assume(f"the water's surface is {options.level or 0:g} m above the grid's zero; `level` sets this")

    def outline(self) -> tuple[Array, Array]:
        """Return enough positions to show how far the grids reach."""
        return self._outline[0], self._outline[1]

    @property
    def extent(self) -> Box:
        """The box that holds the grids."""
        return bounds(*self.outline(), self.geographic)

    def note_height_range(self) -> None:
        """Note the range of the heights, from a sample of them."""
        heights = np.concatenate([file.heights(file.overview()).ravel() for file in self._files()])
        if len(known := heights[~np.isnan(heights)]):
            self.notes.facts["heights"] = f"about {known.min():.5g} to {known.max():.5g} m"

    def obstacles(self, region: Region, draught: float | None) -> list[Obstacle]:
        """Return land, shoals and what is not known. In 3-D the first two are the sea floor, and need no draught."""
        domain = region.domain
        reliefs, altitude = self._reliefs(region)
        sheets = [relief.sheet(region, None if domain.z else draught, self.notes) for relief in reliefs]
        found: list[Obstacle] = [*self._blocked(sheets, region, draught=draught)]
        if domain.z is None:
            return found
        cell = float(np.sqrt(domain.size[:2].prod() / MAX_SEABED_CELLS))
        for relief in reliefs:
            top, corners = relief.floor(domain, cell)
            top = np.where(top > -(draught or 0), np.maximum(top, 0), top)
            if (top > domain.z[0] - region.hull_radius).any():
                found.append(Seabed(top, corners[0, 0], max(cell, relief.sides.min()), draught, altitude, corners))
        return found

    def tidal_depths(self, region: Region, least: float, enough: float, highest: float) -> Traced:
        """Do as `trace_shoals` does. Ground is land if it is above the `highest` water."""
        reliefs = self._reliefs(region)[0]

        def sheets_for(depth: float) -> list[Sheet]:
            return [relief.sheet(region, depth, self.notes, highest) for relief in reliefs]

        heights = np.concatenate([np.empty(0), *(np.unique(relief.heights) for relief in reliefs)])
        return trace_shoals(-heights, sheets_for, lambda sheets: self._blocked(sheets, region), least, enough)

    def _blocked(self, sheets: list[Sheet], region: Region, **more: Any) -> list[MultiPolygon]:
        beyond_is_free = self._options.unknown == "free"
        check_covered(sheets, region, self.notes, beyond_is_free)
        meaning = "free" if beyond_is_free else "blocked"
        self.notes.assume(f"missing cells, and the area beyond the grid, are {meaning}; `unknown` sets this")
        return overlay(sheets, region, self.notes, beyond_is_free=beyond_is_free, **more)

    def depth_at(self, a: float, b: float) -> float | None:
        """Return the depth at a longitude and latitude, or at x and y, if it is known. On land it is negative."""
        region = Region.around(a, b, self.geographic)
        x, y = (region.domain.lower + region.domain.upper) / 2
        for relief in sorted(self._reliefs(region)[0], key=lambda relief: relief.sides.prod()):
            if shapely.intersects_xy(relief.sheet(region, None, self.notes).covered, x, y):
                return None if np.isnan(height := relief.height_at(x + 1j * y)) else -height + 0.0
        return None

    def _reliefs(self, region: Region) -> tuple[list[Relief], float | None]:
        """Return the heights around a region, and the water's height above mean sea level if their files tell it."""
        reliefs: list[Relief] = []
        altitudes: set[float | None] = set()
        for file in self._files():
            if found := [relief for relief in file.reliefs(region) if not np.isnan(relief.heights).all()]:
                reliefs += found
                altitudes.add(file.surface_altitude())
            check_size(sum(relief.heights.size for relief in reliefs))
        return reliefs, altitudes.pop() if len(altitudes) == 1 else None

    def _files(self) -> Iterator[GridFile]:
        """Open each file in turn, and keep what was noted of it."""
        for path in self._paths:
            with open_grid(path, self._options) as file:
                yield file
            self.notes.facts = file.notes.facts | self.notes.facts
            for note in file.notes.assumptions:
                (self.notes.add_warning if note in file.notes.warnings else self.notes.assume)(note)


@contextlib.contextmanager
def open_grid(path: Path, options: GridOptions) -> Iterator[GridFile]:
    """Open a NetCDF, GeoTIFF, S-102 or BAG file."""
    if is_netcdf(path):
        from flow_planner.readers.currents.netcdf.variables import variables_of
        from flow_planner.readers.depths.netcdf import NetcdfGrid

        with open_root(path) as root:
            with as_damage(path):
                name = hydrographic_format(root)
            if name == "BAG":
                with open_bag(path, root, options) as survey:
                    yield survey
            elif name == "S-102":
                yield read_s102(path, root, options)
            else:
                yield NetcdfGrid(path, variables_of(path, root), options)
    elif (head := read_bytes(path, 20)).startswith(SIGNATURES):
        with open_geotiff(path, options) as file:
            yield file
    else:
        raise InputError(f"{path} is not NetCDF, GeoTIFF, S-102 or BAG: it starts with {head!r}")
