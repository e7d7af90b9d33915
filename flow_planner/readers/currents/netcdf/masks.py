"""Mask variables and depths of water, which mark land where the velocities themselves do not."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.netcdf.axes import is_time, is_vertical, on_axes_of
from flow_planner.readers.currents.netcdf.coordinates import Placement
from flow_planner.readers.currents.netcdf.flags import Rule, stated_rule
from flow_planner.readers.currents.netcdf.mask_names import (
    customary_rule,
    inferred_rule,
    is_mask,
    is_zero_on_land,
    point_of,
)
from flow_planner.readers.currents.netcdf.ugrid import Topology
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.notes import Notes

DRY_DEPTH = 0.05
"""Models leave a film of water, up to this many metres deep, on ground that has dried."""

# The standard names, and then the usual names, of what adds up to the depth of water.
_COLUMN = r"sea_floor_depth_below_sea_surface", r"(.*_)?(total_?)?water_?depth"
_SURFACE = r"(sea|water)_surface_(height|elevation)(_above_\w+)?", r"zeta|elev(ation)?|(mesh2d_)?s1"
_FLOOR = r"sea_floor_depth(_below_(?!sea_surface)\w+)?", r"h|depth|bathy(metry)?|dps0?|mesh2d_bldepth"
_BED_LEVEL = r"bedrock_altitude", r"(mesh2d_)?flowelem_bl"
_OVERVIEW_SAMPLES = 500


@dataclass(frozen=True, eq=False)
class LandMask:
    """A `rule` for the sum of some variables on the horizontal `dims`, each with its factor.

    With a `mesh`, the mask is at its nodes and the samples at its faces, or the other way round.
    """

    terms: tuple[tuple[Variable, float], ...]
    dims: tuple[str, ...]
    rule: Rule
    mesh: Topology | None = None

    def land(self, picks: dict[str, Any]) -> Mask:
        """Return which samples are land. Across a mesh, that is whichever touch any."""
        values: Any = sum(factor * variable.read(picks, self.dims) for variable, factor in self.terms)
        land = self.rule.is_land(values)
        if self.mesh is None:
            return land
        if self.dims == (self.mesh.node_dim,):
            corners = self.mesh.faces[picks[self.mesh.face_dim]]
            return (land[corners] & (corners >= 0)).any(axis=1)
        return np.isin(picks[self.mesh.node_dim], self.mesh.faces[land])

    def changes_along(self, dims: Collection[str]) -> bool:
        """Return whether the mask has any of these dimensions."""
        return any(dim in variable.dims for variable, _ in self.terms for dim in dims)


@dataclass(frozen=True, eq=False)
class MaskFinder:
    """`picks` gives an index along every dimension of `velocity` that is not horizontal; `layer` reads it there."""

    velocity: Variable
    placement: Placement
    picks: dict[str, int]
    layer: Callable[[Window], Array]
    variables: Variables
    notes: Notes

    def at_faces(self, dims: tuple[str, ...], point: str) -> list[LandMask]:
        """Return the masks for the component u or v."""
        return self._flags(dims, point, None)

    def at_samples(self) -> list[LandMask]:
        """Return the masks for the samples themselves."""
        dims, mesh = self.placement.dims, self.placement.topology
        masks = self._flags(dims, None, None)
        dryness = [] if self._follow_the_tide(masks) else self._dryness(dims, None)
        if mesh and not dryness and not self._follow_the_tide(masks):
            other = (mesh.node_dim if dims == (mesh.face_dim,) else mesh.face_dim,)
            masks += [mask for mask in self._flags(other, None, mesh) if not masks or self._follow_the_tide([mask])]
            dryness = [] if self._follow_the_tide(masks) else self._dryness(other, mesh)
        return self._warn_if_unused(masks) + dryness

    def for_land(self) -> list[LandMask]:
        """Return the masks for a field that is itself the depth of a grid."""
        return self._warn_if_unused(self._flags(self.placement.dims, None, None))

    def _warn_if_unused(self, masks: list[LandMask]) -> list[LandMask]:
        if not masks and (unused := [v.name for v in self.variables.values() if is_mask(v) and not point_of(v)]):
            self.notes.add_warning(
                f"the mask {unused[0]} is not applied: it does not fit {self.velocity.name}, or is unclear"
            )
        return masks

    def _follow_the_tide(self, masks: list[LandMask]) -> bool:
        times = [dim for dim in self.picks if is_time(dim, self.variables.get(dim))]
        return any(mask.changes_along(times) for mask in masks)

    def _fitted(self, variable: Variable, dims: tuple[str, ...]) -> Variable | None:
        """Return the variable on the velocity's own dimensions, if it can be put there."""
        if not (variable.is_numeric and set(dims) <= set(variable.dims)) or variable.repeats_a_dim:
            return None
        view = on_axes_of(self.velocity, variable, self.variables)
        spare = {dim: 0 for dim in view.dims if dim not in (*dims, *self.picks)}
        # A mask of the whole column serves a file of the surface by the end that has more water.
        if len(tall := [dim for dim in spare if view.sizes[dim] != 1]) == 1 and self._is_column(tall[0], view):
            ends = [view.part(spare | {tall[0]: end}) for end in (0, view.sizes[tall[0]] - 1)]
            return max(ends, key=lambda end: np.nansum(end.read(self.picks)))
        return None if tall or view.repeats_a_dim else view.part(spare)

    def _is_column(self, dim: str, mask: Variable) -> bool:
        has_levels = any(is_vertical(d, None) and self.velocity.sizes[d] > 1 for d in self.picks)
        return is_vertical(dim, self.variables.get(dim)) and is_zero_on_land(mask) and not has_levels

    def _flags(self, dims: tuple[str, ...], point: str | None, mesh: Topology | None) -> list[LandMask]:
        masks = []
        for variable in self.variables.values():
            if not (is_mask(variable) and point_of(variable) == point and (view := self._fitted(variable, dims))):
                continue
            factor = 0.01 if variable.units in ("%", "percent") else 1
            rule = stated_rule(view, self.notes) or customary_rule(view)
            if rule is None and dims == self.placement.dims and "flag_masks" not in view.attributes:
                whole = tuple(np.arange(n) for n in self.placement.layout.shape)
                rule = inferred_rule(view, factor * view.read(self.picks, dims), self.layer(whole), self.notes)
            if rule:
                self.notes.assume(f"land is where {view.name} {rule.wording}")
                masks.append(LandMask(((view, factor),), dims, rule, mesh))
            elif point:
                self.notes.add_warning(
                    f"the file does not say what the values of {view.name} mean, so it is not applied"
                )
        return masks

    def _dryness(self, dims: tuple[str, ...], mesh: Topology | None) -> list[LandMask]:
        """Return a mask of where the water has no depth, if the file gives its depth."""

        def term(kind: tuple[str, str], sign: int = 1) -> tuple[Variable, float] | None:
            named = (v for v in self.variables.values() if v.has_standard_name(kind[0]) or v.is_named(kind[1]))
            # A floor that shifts in time is preferred to its first state.
            view = max(filter(None, (self._fitted(v, dims) for v in named)), key=lambda v: len(v.dims), default=None)
            metres = view and metres_in(view.units or "m")
            if view and kind in (_FLOOR, _BED_LEVEL):
                sign = {"down": 1, "up": -1}.get(view.text("positive").lower(), sign)
            return (view, sign * metres) if view and metres else None

        column = term(_COLUMN)
        surface = term(_SURFACE)
        floor = term(_FLOOR) or term(_BED_LEVEL, -1)
        if not (terms := (column,) if column else (surface, floor) if surface and floor else ()):
            return []
        # Where the ground is dry, some coastal models give no water level. A gap in altimetry is no such thing.
        unknown = 0.0 if not column and terms[0][0].is_named(_SURFACE[1]) else np.inf
        rule = Rule(lambda depth: np.nan_to_num(depth, nan=unknown) <= 1.001 * DRY_DEPTH, f"is {DRY_DEPTH:g} m or less")
        mask = LandMask(terms, dims, rule, mesh)
        name = " and ".join(variable.name for variable, _ in terms)
        overview = tuple(np.arange(0, n, 1 + n // _OVERVIEW_SAMPLES) for n in self.placement.layout.shape)
        flowing = np.nan_to_num(self.layer(overview)) != 0
        dry = mask.land(self.picks | dict(zip(self.placement.dims, overview, strict=True)))
        if flowing.any() and dry[flowing].mean() > 0.9:
            self.notes.add_warning(
                f"by {name} there is no water where it flows, so that is not used to find dry ground"
            )
            return []
        self.notes.assume(f"land is where the depth of water, by {name}, {rule.wording}")
        return [mask]
