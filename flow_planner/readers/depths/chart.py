"""Obstacles from a set of S-57 cells, for a boat of a given draught."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.prisms import MultiPolygon
from flow_planner.readers.depths import catalogue
from flow_planner.readers.depths.cells import Cell, find_cells
from flow_planner.readers.depths.sheets import Sheet, check_covered, overlay
from flow_planner.readers.depths.shoals import Traced, trace_shoals
from flow_planner.readers.notes import Notes
from flow_planner.readers.outlines import clipped, local_area, only_areas, thinned, window
from flow_planner.readers.region import Box, Region, bounds, describe, perimeter

# In 3-D the sea floor is terraced at the chart's own contours, but at no more than this many.
MAX_TERRACES = 12


class NauticalChart:
    """Cells, of which the larger scale wins where they overlap. No line or point is narrower than `least_width`."""

    geographic = True

    def __init__(self, paths: Sequence[Path], enters_restricted: bool = False, least_width: float = 0.0) -> None:
        self.notes, self._least_width = Notes(paths[0]), least_width
        self._no_entry = (*catalogue.NO_ENTRY, *(() if enters_restricted else [catalogue.RESTRICTED_ENTRY]))
        self._cells = sorted(find_cells(paths, self.notes), key=lambda cell: cell.scale)
        self.notes.facts |= {
            "cells": [f"{cell.name} (1:{cell.scale:,.0f}, {cell.edition})" for cell in self._cells],
            "extent": describe(self.extent, geographic=True),
        }
        self.notes.assume("depths are below the chart's datum, with no height of tide but a `water_level`")

    def outline(self) -> tuple[Array, Array]:
        """Return enough positions to show how far the cells reach."""
        edges = (perimeter((west, east, south, north)) for west, south, east, north in self._boxes)
        lon, lat = np.concatenate(list(edges), axis=1)
        return lon, lat

    @property
    def extent(self) -> Box:
        """The box that holds the cells."""
        return bounds(*self.outline(), geographic=True)

    @property
    def _boxes(self) -> Array:
        return shapely.bounds([cell.coverage for cell in self._cells])

    def obstacles(self, region: Region, draught: Any) -> list[Obstacle]:
        """Return what is blocked at every height, and in 3-D the sea floor."""
        cells = [_View(cell, region, self._least_width, self._no_entry) for cell in self._cells_in(region)]
        check_covered(sheets := [cell.sheet(draught) for cell in cells], region, self.notes)
        found: list[Obstacle] = [*overlay(sheets, region, self.notes, draught=draught)]
        self._note_overhead(cells)
        if (z := region.domain.z) is not None:
            floor = z[0] - region.domain.size.max()
            steps = _terraces(cells, draught, region.hull_radius - z[0])
            for depth, next_depth in itertools.pairwise(steps):
                found += overlay([cell.sheet(next_depth) for cell in cells], region, self.notes, z=(floor, -depth))
            self.notes.assume("the sea floor is as high as the least depth between each two contours")
        return found

    def tidal_depths(self, region: Region, least: float, enough: float, highest: float) -> Traced:
        """Do as `trace_shoals` does. The chart says what is land, whatever the `highest` water."""
        cells = [_View(cell, region, self._least_width, self._no_entry) for cell in self._cells_in(region)]
        self._note_overhead(cells)

        def blocked(sheets: list[Sheet]) -> list[MultiPolygon]:
            check_covered(sheets, region, self.notes)
            return overlay(sheets, region, self.notes)

        contours = np.concatenate([np.empty(0), *(cell.depth_areas()[1] for cell in cells)])
        return trace_shoals(contours, lambda depth: [cell.sheet(depth) for cell in cells], blocked, least, enough)

    def _note_overhead(self, cells: list["_View"]) -> None:
        if any(cell.has_overhead for cell in cells):
            self.notes.assume("the heights of bridges and overhead cables are not checked")

    def named_areas(self, region: Region, names: Sequence[str]) -> Any:
        """Return what some of `catalogue.NAMED_AREAS` cover in a region, on the cells of every scale."""
        views = [_View(cell, region) for cell in self._cells_in(region)]
        found = {name: local_area([shape for view in views for shape in view.named(name)], region) for name in names}
        if missing := [name for name, area in found.items() if area.is_empty]:
            self.notes.assume(f"it has no {' or '.join(missing)} in the domain")
        return thinned(only_areas(shapely.union_all([*found.values()])), region, self.notes)

    def depth_at(self, lon: float, lat: float) -> float | None:
        """Return the least depth of the area that holds a point, if one does."""
        region = Region.around(lon, lat, geographic=True)
        point = shapely.Point(lon, lat).buffer(1e-9).envelope
        for cell in self._cells_in(region):
            if len(clipped(cell.coverage, point)):
                areas, depths = _View(cell, region).depth_areas()
                here = [depth for area, depth in zip(areas, depths, strict=True) if len(clipped(area, point))]
                return float(min(here)) if here and np.isfinite(here).all() else None
        return None

    def _cells_in(self, region: Region) -> list[Cell]:
        return [cell for cell in self._cells if len(clipped(cell.coverage, window(region)))]


def _terraces(cells: list["_View"], draught: float, deepest: float) -> list[float]:
    """Return depths from the draught to the deepest that matters, by way of the contours between."""
    contours = np.unique(np.concatenate([cell.depth_areas()[1] for cell in cells]))
    between = contours[(contours > draught) & (contours < deepest)]
    kept = between[np.unique(np.linspace(0, len(between) - 1, min(len(between), MAX_TERRACES - 1)).astype(int))]
    return [draught, *kept.tolist(), deepest] if deepest > draught else []


class _View:
    """One cell's features as areas of a region."""

    def __init__(self, cell: Cell, region: Region, least_width: float = 0.0, no_entry: Sequence[int] = ()) -> None:
        self._cell, self._region, self._least_width, self._no_entry = cell, region, least_width, no_entry

    def depth_areas(self) -> tuple[Any, Array]:
        """Return the areas that have depths, in longitude and latitude, and the least of each; NaN if not given."""
        layers = [layer for name, layer in self._cell.layers.items() if name.upper() in catalogue.DEPTHS]
        areas = np.concatenate([np.empty(0, object), *(layer.shapes for layer in layers)])
        depths = np.concatenate([np.empty(0), *(layer.numbers("DRVAL1") for layer in layers)])
        is_area = shapely.get_dimensions(areas) == 2
        return shapely.make_valid(areas[is_area]), depths[is_area]

    @property
    def has_overhead(self) -> bool:
        """Whether a bridge or cable crosses the region."""
        return bool(len(clipped(self._shapes(catalogue.OVERHEAD), window(self._region))))

    def sheet(self, draught: float) -> Sheet:
        """Return the areas that the cell blocks. Water is open only where it is charted as deep enough."""
        coverage, (areas, depths), region = self._cell.coverage, self.depth_areas(), self._region
        # Neighbours share their edges exactly, so long as they are in the chart's own coordinates.
        shallow = [only_areas(coverage - shapely.union_all(areas[depths >= draught])), *areas[~(depths >= draught)]]
        parts = self._at_any_depth
        shoal = local_area(shapely.union_all(shallow), region)
        # A sounding in a shoal says nothing new, and its width would only narrow the channel beside it.
        soundings = self._shapes([catalogue.SOUNDINGS], lambda layer: layer.numbers("DEPTH") < draught)
        lone = soundings[~shapely.intersects(shapely.union_all(shallow), soundings)]
        sunken = self._area(
            [*self._shapes(catalogue.SUNKEN, lambda layer: ~_is_deep(layer, draught)), *lone], catalogue.SUNKEN_WIDTH
        )
        blocked = only_areas(shapely.union_all([shoal, sunken, *parts.values()]))
        return Sheet(self._metres(catalogue.FLOATING_WIDTH / 2), local_area(coverage, region), blocked, parts)

    @cached_property
    def _at_any_depth(self) -> dict[str, Any]:
        areas, depths = self.depth_areas()
        uncharted = only_areas(self._cell.coverage - shapely.union_all(areas[np.isfinite(depths)]))
        return {
            "unknown": local_area([uncharted, *self._shapes([catalogue.UNSURVEYED])], self._region),
            "closed": self._area(self._closed(), catalogue.SUNKEN_WIDTH),
            "land": self._area(self._shapes(catalogue.FIXED), catalogue.FIXED_WIDTH)
            | self._area(self._shapes(catalogue.FLOATING), catalogue.FLOATING_WIDTH),
        }

    def named(self, name: str) -> Any:
        """Return the shapes of one of `catalogue.NAMED_AREAS`, in longitude and latitude."""
        classes, restrictions = catalogue.NAMED_AREAS[name]
        every_class = [each.upper() for each in self._cell.layers]
        restricted = self._shapes(every_class, lambda layer: layer.lists_any("RESTRN", *restrictions))
        return np.concatenate([self._shapes(classes), restricted])

    def _closed(self) -> Any:
        def is_closed(layer: Any) -> Any:
            return layer.lists_any("RESTRN", *self._no_entry) | layer.lists_any("CATREA", *catalogue.DANGEROUS_AREAS)

        return self._shapes([name.upper() for name in self._cell.layers], is_closed)

    def _shapes(self, classes: Sequence[str], is_chosen: Any = None) -> Any:
        """Return the shapes of some classes. Inland charts have the same in lower case."""
        found = [np.empty(0, object)]
        for name, layer in self._cell.layers.items():
            if name.upper() in classes:
                found.append(layer.shapes[is_chosen(layer)] if is_chosen else layer.shapes)
                if (shapely.get_num_coordinates(found[-1]) == 0).any():
                    raise InputError(f"{self._cell.files[0]} is damaged: one of its {name} objects has no position")
        return shapely.make_valid(np.concatenate(found))

    def _area(self, shapes: Any, millimetres: float) -> Any:
        return local_area(shapes, self._region, max(self._metres(millimetres), self._least_width))

    def _metres(self, millimetres: float) -> float:
        return millimetres / 1000 * self._cell.scale


def _is_deep(layer: Any, draught: float) -> Any:
    return (layer.numbers("VALSOU") >= draught) & ~np.isin(layer.numbers("WATLEV"), catalogue.SURFACING)
