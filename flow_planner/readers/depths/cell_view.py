"""What one S-57 cell blocks in a region."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.readers.depths import catalogue
from flow_planner.readers.depths.cells import Cell
from flow_planner.readers.depths.sheets import Sheet
from flow_planner.readers.gdal import Layer
from flow_planner.readers.outlines import clipped, local_area, only_areas, window
from flow_planner.readers.region import Region

Choice = Callable[[Layer], Any]


class CellView:
    """One cell's features as areas of a region. Shapes are in longitude and latitude until `_area` places them.

    Neighbours share their edges exactly only in the chart's own coordinates, so shapes are cut there.
    """

    def __init__(self, cell: Cell, region: Region, least_width: float = 0.0, enters_restricted: bool = False) -> None:
        self._cell = cell
        self._region = region
        self._least_width = least_width
        self._enters_restricted = enters_restricted

    @cached_property
    def depth_areas(self) -> tuple[Any, Array]:
        """The areas that have depths, and the least of each; NaN if not given."""
        layer = self._features(catalogue.DEPTHS, needs_positions=False)
        is_area = shapely.get_dimensions(layer.shapes) == 2
        return layer.shapes[is_area], layer.numbers("DRVAL1")[is_area]

    def danger_depths(self) -> Array:
        """Return the depths over whatever in the region stands above its depth area."""
        areas, area_depths = self.depth_areas
        shapes, depths = map(np.concatenate, zip(self._sunken, self._least_depths, strict=True))
        area, shape = shapely.STRtree(shapes).query(areas, "intersects")
        above = np.unique(shape[np.isfinite(depths[shape]) & (depths[shape] < area_depths[area])])
        box = window(self._region)
        return np.array([depths[each] for each in above if len(clipped(shapes[each], box))])

    @property
    def has_overhead(self) -> bool:
        """Whether a bridge or cable crosses the region."""
        return bool(len(clipped(self._shapes(catalogue.OVERHEAD), window(self._region))))

    def named(self, name: str) -> Any:
        """Return the shapes of one of `catalogue.NAMED_AREAS`."""
        classes, restrictions = catalogue.NAMED_AREAS[name]
        restricted = self._shapes(None, lambda layer: layer.lists_any("RESTRN", *restrictions))
        return np.concatenate([self._shapes(classes), restricted])

    def sheet(self, draught: float) -> Sheet:
        """Return the areas that the cell blocks. Water is open only where it is charted as deep enough."""
        shoal = self._shallower_than(draught)
        sunken, stated = (shapes[depths < draught] for shapes, depths in (self._sunken, self._least_depths))
        # A depth that is stated in a shoal says nothing new, and its width would only narrow the channel beside it.
        dangers = self._area([*sunken, *_outside(stated, shoal)], catalogue.SUNKEN_WIDTH)
        parts = self._at_any_depth
        blocked = only_areas(shapely.union_all([local_area(shoal, self._region), dangers, *parts.values()]))
        covered = local_area(self._cell.coverage, self._region)
        return Sheet(self._metres(catalogue.FLOATING_WIDTH / 2), covered, blocked, parts)

    def _shallower_than(self, depth: float) -> Any:
        """Return all of the cell that is not charted as this deep."""
        areas, depths = self.depth_areas
        is_deep = depths >= depth
        rest = only_areas(self._cell.coverage - shapely.union_all(areas[is_deep]))
        return shapely.union_all([rest, *areas[~is_deep]])

    @cached_property
    def _at_any_depth(self) -> dict[str, Any]:
        areas, depths = self.depth_areas
        uncharted = only_areas(self._cell.coverage - shapely.union_all(areas[np.isfinite(depths)]))
        unknown = [uncharted, *self._shapes(catalogue.UNSURVEYED)]
        for name, (attribute, usual) in catalogue.OTHER_UNITS.items():
            layer = self._features([name])
            unknown += [*layer.shapes[layer.numbers(attribute) != usual]]
        ashore = _outside(self._features(catalogue.ASHORE, needs_positions=False).shapes, uncharted)
        fixed = [*self._shapes(catalogue.FIXED), *ashore]
        floating = [*self._shapes(catalogue.FLOATING), *self._shapes(catalogue.OVERHEAD, _is_at_the_surface)]
        return {
            "unknown": local_area(unknown, self._region),
            "closed": self._area(self._closed(), catalogue.SUNKEN_WIDTH),
            "land": self._area(fixed, catalogue.FIXED_WIDTH) | self._area(floating, catalogue.FLOATING_WIDTH),
        }

    def _closed(self) -> list[Any]:
        no_entry = (*catalogue.NO_ENTRY, *(() if self._enters_restricted else [catalogue.RESTRICTED_ENTRY]))

        def is_closed(layer: Layer) -> Any:
            return layer.lists_any("RESTRN", *no_entry) | layer.lists_any("CATREA", *catalogue.DANGEROUS_AREAS)

        production = self._shapes(() if self._enters_restricted else catalogue.PRODUCTION_AREAS)
        return [*self._shapes(None, is_closed), *production]

    @cached_property
    def _sunken(self) -> tuple[Any, Array]:
        """The dangers, and the depth over each. It is minus infinity for one that no tide makes safe."""
        sunken = self._features(catalogue.SUNKEN)
        is_clear = ~np.any([sunken.lists_any(name, *codes) for name, codes in catalogue.NOT_CLEAR.items()], axis=0)
        depths = np.where(is_clear & np.isfinite(sunken.numbers("VALSOU")), sunken.numbers("VALSOU"), -np.inf)
        breaking = self._shapes(catalogue.TURBULENCE, lambda layer: layer.lists_any("CATWAT", *catalogue.BREAKING))
        showing = self._shapes(catalogue.MAY_DRY, lambda layer: layer.lists_any("WATLEV", *catalogue.SURFACING))
        others = np.concatenate([breaking, _outside(showing, self._shallower_than(0)) if len(showing) else showing])
        return np.concatenate([sunken.shapes, others]), np.append(depths, np.full(len(others), -np.inf))

    @cached_property
    def _least_depths(self) -> tuple[Any, Array]:
        """All else that states a least depth, and that depth."""
        soundings = self._features(catalogue.SOUNDINGS)
        contours = self._features(catalogue.CONTOURS, needs_positions=False)
        depth_lines = self._features(catalogue.DEPTHS, _is_line_or_point, needs_positions=False)
        laid = self._features(catalogue.PIPES_AND_CABLES, _has_least_depth)
        routes = self._features(catalogue.ROUTES_AND_BERTHS, _has_least_depth)
        # The least depth of a route, or of what is buried, is that of the bottom at some one place along it.
        # If the depth areas show such a place, they say all that is needed.
        is_located = (laid.numbers("BURDEP") > 0) & self._crosses_its_depth(laid)
        found = [
            (soundings.shapes, soundings.numbers("DEPTH")),
            (contours.shapes, contours.numbers("VALDCO")),
            (depth_lines.shapes, depth_lines.numbers("DRVAL1")),
            (laid.shapes, np.where(is_located, np.nan, laid.numbers("DRVAL1"))),
            (routes.shapes, np.where(self._crosses_its_depth(routes), np.nan, routes.numbers("DRVAL1"))),
        ]
        shapes, depths = map(np.concatenate, zip(*found, strict=True))
        return shapes, depths

    def _crosses_its_depth(self, layer: Layer) -> Any:
        """Return which features run through a depth area that is as shallow as their own DRVAL1."""
        areas, depths = self.depth_areas
        area, shape = shapely.STRtree(layer.shapes).query(areas, "intersects")
        crosses = (depths[area] <= layer.numbers("DRVAL1")[shape]) & ~shapely.touches(areas[area], layer.shapes[shape])
        return np.isin(np.arange(len(layer.shapes)), shape[crosses])

    def _shapes(self, classes: Collection[str] | None, is_chosen: Choice | None = None) -> Any:
        return self._features(classes, is_chosen).shapes

    def _features(
        self, classes: Collection[str] | None, is_chosen: Choice | None = None, *, needs_positions: bool = True
    ) -> Layer:
        """Return the chosen features of some classes, or of all. Inland charts have the same classes in lower case.

        One with no position is an error, unless the class only repeats what the depth areas say.
        """
        shapes = [np.empty(0, object)]
        fields: dict[str, list[Any]] = {name: [np.empty(0, object)] for name in catalogue.ATTRIBUTES}
        for name, layer in self._cell.layers.items():
            if classes is None or name.upper() in classes:
                chosen = is_chosen(layer) if is_chosen else np.ones(len(layer.shapes), bool)
                is_placed = shapely.get_num_coordinates(layer.shapes) > 0
                if needs_positions and (chosen & ~is_placed).any():
                    raise InputError(f"{self._cell.files[0]} is damaged: one of its {name} objects has no position")
                shapes.append(layer.shapes[chosen & is_placed])
                for field, parts in fields.items():
                    parts.append(layer.fields.get(field, np.full(len(chosen), np.nan))[chosen & is_placed])
        joined = {name: np.concatenate(parts) for name, parts in fields.items()}
        return Layer(shapely.make_valid(np.concatenate(shapes)), joined, None)

    def _area(self, shapes: Any, millimetres: float) -> Any:
        return local_area(shapes, self._region, max(self._metres(millimetres), self._least_width))

    def _metres(self, millimetres: float) -> float:
        return millimetres / 1000 * self._cell.scale


def _is_line_or_point(layer: Layer) -> Any:
    return shapely.get_dimensions(layer.shapes) < 2


def _has_least_depth(layer: Layer) -> Any:
    return np.isfinite(layer.numbers("DRVAL1"))


def _is_at_the_surface(layer: Layer) -> Any:
    return layer.lists_any("CATBRG", catalogue.PONTOON_BRIDGE) | (layer.numbers("VERCLR") <= 0)


def _outside(shapes: Any, area: Any) -> Any:
    """Return the parts of shapes that lie neither in an area nor on its edge."""
    shapely.prepare(area)
    return shapely.difference(shapes[~shapely.covers(area, shapes)], area)
