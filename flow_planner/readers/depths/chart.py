"""Obstacles from a set of S-57 cells, for a boat of a given draught."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Obstacle
from flow_planner.model.prisms import MultiPolygon
from flow_planner.readers.depths.cell_view import CellView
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
        self.notes = Notes(paths[0])
        self._least_width = least_width
        self._enters_restricted = enters_restricted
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
        views = self._views(region)
        check_covered(sheets := [view.sheet(draught) for view in views], region, self.notes)
        found: list[Obstacle] = [*overlay(sheets, region, self.notes, draught=draught)]
        self._note_overhead(views)
        if (z := region.domain.z) is not None:
            floor = z[0] - region.domain.size.max()
            steps = _terraces(views, draught, region.hull_radius - z[0])
            for depth, next_depth in itertools.pairwise(steps):
                found += overlay([view.sheet(next_depth) for view in views], region, self.notes, z=(floor, -depth))
            self.notes.assume("the sea floor is as high as the least depth between each two contours")
        return found

    def tidal_depths(self, region: Region, least: float, enough: float, highest: float) -> Traced:
        """Do as `trace_shoals` does. The chart says what is land, whatever the `highest` water."""
        views = self._views(region)
        self._note_overhead(views)

        def blocked(sheets: list[Sheet]) -> list[MultiPolygon]:
            check_covered(sheets, region, self.notes)
            return overlay(sheets, region, self.notes)

        contours = np.concatenate([np.empty(0), *(view.depth_areas[1] for view in views)])
        dangers = np.concatenate([np.empty(0), *(view.danger_depths() for view in views)])
        # Deeper dangers are rounded to a contour that is deep enough at any tide.
        contours = np.append(contours, dangers[dangers < contours[contours >= enough].min(initial=np.inf)])
        return trace_shoals(contours, lambda depth: [view.sheet(depth) for view in views], blocked, least, enough)

    def _note_overhead(self, views: list[CellView]) -> None:
        if any(view.has_overhead for view in views):
            self.notes.assume("the heights of bridges and overhead cables are not checked")

    def named_areas(self, region: Region, names: Sequence[str]) -> Any:
        """Return what some of `catalogue.NAMED_AREAS` cover in a region, on the cells of every scale."""
        views = self._views(region)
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
                areas, depths = CellView(cell, region).depth_areas
                here = [depth for area, depth in zip(areas, depths, strict=True) if len(clipped(area, point))]
                return float(min(here)) if here and np.isfinite(here).all() else None
        return None

    def _views(self, region: Region) -> list[CellView]:
        return [CellView(cell, region, self._least_width, self._enters_restricted) for cell in self._cells_in(region)]

    def _cells_in(self, region: Region) -> list[Cell]:
        return [cell for cell in self._cells if len(clipped(cell.coverage, window(region)))]


def _terraces(views: list[CellView], draught: float, deepest: float) -> list[float]:
    """Return depths from the draught to the deepest that matters, by way of the contours between."""
    contours = np.unique(np.concatenate([view.depth_areas[1] for view in views]))
    between = contours[(contours > draught) & (contours < deepest)]
    kept = between[np.unique(np.linspace(0, len(between) - 1, min(len(between), MAX_TERRACES - 1)).astype(int))]
    return [draught, *kept.tolist(), deepest] if deepest > draught else []
