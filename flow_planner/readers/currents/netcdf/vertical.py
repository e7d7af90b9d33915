"""The levels along a vertical dimension: which is the surface, and how deep each lies."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.model.units import metres_in
from flow_planner.readers.currents.layout import Indices, Window
from flow_planner.readers.currents.levels import Levels
from flow_planner.readers.currents.meshes import Mesh
from flow_planner.readers.currents.netcdf.axes import at_first_time, coordinate_of
from flow_planner.readers.currents.netcdf.coordinates import Placement
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.notes import Notes

_PRESSURE = r"h?pa|mb|mbar|millibars?"
_SIGMA = r"s_rho|sc_r|sig.*|.*_sigma"
_FLOORS = ("h", "depth", "mesh2d_bldepth", "DPS0")
_HEIGHTS = r"z_?cor|zcoordinates|z_rho|.*_zcc|.*layer_z|zk_lyr"
# Whether a model numbers its layers from the bed, for output that comes without the vertical coordinate.
_FROM_THE_BED = {r"s_rho|nschism_vgrid_layers|mesh2d_nlayers|nmesh2d_layer|laydim": True, r"siglay|bottom_top": False}
_BED = r"(the )?(sea ?)?(bed|bottom|floor)\b"


def level_coordinate(dim: str, count: int, variables: Variables) -> Variable | None:
    """Return what says how deep the levels along `dim` lie, in preference to what merely numbers them."""
    own = coordinate_of(dim, variables)
    if own and own.dims == (dim,) and (full := variables.get(own.text("compress"))) and len(full.dims) == 1:
        # Delft3D writes some of its layers, and lists which.
        kept = own.read()
        if full.is_numeric and np.isin(kept, np.arange(min(full.shape[0], 10_000))).all():
            return full.part({full.dims[0]: kept.astype(int)}, {full.dims[0]: dim})
    numeric = [v for v in variables.values() if v.is_numeric and not v.repeats_a_dim]
    along = [v for v in numeric if v.dims == (dim,)]
    if dim.lower().startswith("kmax"):
        layers = (v for v in numeric if v.is_named("sig_lyr|zk_lyr") and v.shape == (count,))
        along += [v.part(renamed={v.dims[0]: dim}) for v in layers]
    for variable in [own, *along] if own else along:
        is_depth = variable.standard_name in ("depth", "altitude", "height", "height_above_sea_floor")
        is_length = metres_in(variable.units) and (variable is own or variable.text("positive"))
        if is_depth or is_length or _is_sigma(variable) or variable.is_named(f"depths?|{_HEIGHTS}"):
            named = _terms(variable)
            return next((v for v in along if v.name in (named.get("sigma"), named.get("s"))), variable)
    return own


def read_levels(
    dim: str, count: int, placement: Placement, variables: Variables, is_wind: bool, notes: Notes
) -> tuple[Levels, Indices]:
    """Return the levels along `dim`, and the index of each in the file."""
    coordinate = level_coordinate(dim, count, variables)
    every = np.arange(count)
    values = coordinate.read({d: 0 for d in coordinate.dims if d != dim}) if coordinate else np.full(1, np.nan)
    description = f"{count} level{'s' * (count > 1)} along {dim}"
    if coordinate is None or not np.isfinite(values).all():
        return Levels(description, count, _numbered_surface(dim, every, None, variables, notes)), every
    units, positive = coordinate.units.lower(), coordinate.text("positive").lower()
    is_sigma = _is_sigma(coordinate)
    is_bare = coordinate.is_named(r".*depth.*|z") and not units and not is_wind
    metres = metres_in(units) or float(is_bare or "dbar" in units)
    if re.search(r"sigma_z|double_sigma", coordinate.standard_name):
        return Levels(description, count, _numbered_surface(dim, every, None, variables, notes)), every
    if metres and not is_sigma and len(coordinate.dims) == 1:
        if is_bare and count > 1:
            notes.assume(f"{coordinate.name} has no units, so metres are assumed")
        if is_wind:
            return Levels.flat(0.0 - np.abs(values) * metres), every
        return _flat(coordinate, values * metres, description, notes)
    if re.fullmatch(_PRESSURE, units) or (is_wind and positive != "up" and dim.lower() != "bottom_top"):
        span = f"{description}, {values.min():g} to {values.max():g} {coordinate.units}".strip()
        return Levels(span, count, int(values.argmax())), every
    if is_wind:
        return Levels(description, count, int(np.abs(values).argmin())), every
    if np.abs(values).max() > 1 or (not is_sigma and np.isin(values, (0, 1)).all()):
        return Levels(description, count, _numbered_surface(dim, values, coordinate, variables, notes)), every
    if values.min() >= 0 and count > 1 and positive != "down":
        surface = _numbered_surface(dim, values, coordinate, variables, notes)
        if surface == values.argmax():
            return Levels(description, count, surface), every
    terrain = _terrain(coordinate, dim, placement, variables)
    surface = int(np.abs(values).argmin())
    return Levels(f"{description}, which follow the sea floor", count, surface, terrain=terrain), every


def _is_sigma(variable: Variable) -> bool:
    return "ocean_s" in variable.standard_name or variable.is_named(_SIGMA)


def _terms(coordinate: Variable) -> dict[str, str]:
    return dict(re.findall(r"(\w+): *(\w+)", coordinate.text("formula_terms")))


def _counts_from_the_bed(coordinate: Variable, values: Array) -> bool:
    """Return whether the coordinate is said to start at the bed. Where it is a share, "1 at the bed" is the reverse."""
    first = rf"(?<![-\d.]){int(values.min())}(?!\d|\.\d)"
    said = rf"(from|above|{first} ?(=|:|is|at)) ?{_BED}|{_BED}[- ](to|up)|{_BED} ?(layer )?(=|is) ?{first}"
    return bool(re.search(said, f"{coordinate.standard_name.replace('_', ' ')} {coordinate.description}"))


def _flat(coordinate: Variable, values: Array, description: str, notes: Notes) -> tuple[Levels, Indices]:
    """Return levels of water that are each at one height."""
    every = np.arange(len(values))
    positive = coordinate.text("positive").lower()
    is_height = coordinate.standard_name in ("altitude", "height") or coordinate.is_named(_HEIGHTS)
    if values.min() < 0 < values.max():
        # Levels above the datum hold water only at high tide.
        is_up = positive == "up" or is_height or (not positive and -values.min() > values.max())
        depths = -values if is_up else values
        # But one that is nearer to it than any below is the surface.
        depths = np.where((depths == depths[depths < 0].max()) & (-depths < depths[depths >= 0].min()), 0.0, depths)
        notes.assume(f"the levels of {coordinate.name} that are well above its zero are not used")
        return Levels.flat(depths[depths >= 0] + 0.0), every[depths >= 0]
    if values.min() >= 0 and len(values) > 1 and not coordinate.is_named(".*depth.*"):
        if positive != "down" and (is_height or _counts_from_the_bed(coordinate, values)):
            notes.assume(f"{coordinate.name} is a height, so its greatest value is the surface")
            return Levels(description, len(values), int(values.argmax())), every
        if positive == "up":
            notes.add_warning(
                f"{coordinate.name} is positive up, but its values are taken as depths; `select` chooses a level"
            )
    # Files disagree with their own `positive`, but water is only ever below the surface.
    return Levels.flat(np.abs(values)), every


def _numbered_surface(dim: str, numbers: Any, coordinate: Variable | None, variables: Variables, notes: Notes) -> int:
    """Return which of some layers is the surface, where the file only puts them in order."""
    low, high = int(np.abs(numbers).argmin()), int(np.abs(numbers).argmax())
    if coordinate and (coordinate.text("positive") or _counts_from_the_bed(coordinate, numbers)):
        is_up = coordinate.text("positive").lower() == "up" or _counts_from_the_bed(coordinate, numbers)
        return high if is_up and numbers.min() >= 0 else low
    for heights in (v for v in variables.values() if v.is_named(_HEIGHTS) and v.is_numeric and dim in v.dims):
        picks = {d: np.unique(np.linspace(0, n - 1, 20).astype(int)) for d, n in heights.sizes.items() if d != dim}
        columns = heights.read(picks, (dim, *picks)).reshape(len(numbers), -1)
        rise = np.nansum(np.diff(columns, axis=0)) * (-1 if heights.text("positive").lower() == "down" else 1)
        if rise:
            return len(numbers) - 1 if rise > 0 else 0
    known = next((up for names, up in _FROM_THE_BED.items() if re.fullmatch(names, dim.lower())), None)
    if known is None and len(numbers) > 1:
        lack, taken = ("depths", "lowest value") if coordinate else ("coordinate", "first level")
        notes.add_warning(f"{dim} has no {lack}, so its {taken} is taken as the surface; `select` chooses another")
    return high if known else low


def _terrain(
    sigma: Variable, dim: str, placement: Placement, variables: Variables
) -> Callable[[Window], tuple[Array, Array]] | None:
    """Return a function for the depths of sigma or ROMS s-levels below a level sea, if the file has their terms."""
    terms = _terms(sigma)

    def term(name: str, *customary: str) -> Variable | None:
        found = (variables.get(option) for option in (terms.get(name, ""), *customary))
        return next((at_first_time(v, variables) for v in found if v and v.is_numeric), None)

    floor = term("depth", *_FLOORS)
    stretching = term("C", "Cs_r", "Cs_rho")
    critical = term("depth_c", "hc")
    layout = placement.layout
    node_dims = placement.a.dims if isinstance(layout, Mesh) and layout.on_faces else placement.dims
    is_stretched = sigma.is_named("s_rho|sc_r") or "ocean_s_" in sigma.standard_name
    if floor is None or set(floor.dims) not in (set(placement.dims), set(node_dims)):
        return None
    if set(sigma.dims) - {dim} not in (set(), set(placement.dims), set(node_dims)):
        return None
    if is_stretched and not (stretching and critical and stretching.dims == (dim,) and not critical.dims):
        return None
    metres = metres_in(floor.units) or 1
    transform = term("", "Vtransform")
    is_second_form = sigma.standard_name.endswith("g2") or bool(transform and (transform.read() == 2).all())

    def at_samples(variable: Variable, window: Window) -> Array:
        levels = (dim,) if dim in variable.dims else ()
        if isinstance(layout, Mesh) and layout.on_faces and node_dims[0] in variable.dims:
            return variable.read(order=(*levels, *node_dims))[..., layout.faces[window[0], :3]].mean(axis=-1)
        if variable.dims == levels:
            return variable.read()[:, None]
        values = variable.read(dict(zip(placement.dims, window, strict=True)), (*levels, *placement.dims))
        return values.reshape(*values.shape[: len(levels)], -1)

    def depths(window: Window) -> tuple[Array, Array]:
        h = metres * at_samples(floor, window)
        s = -np.abs(at_samples(sigma, window))
        if not (is_stretched and stretching and critical):
            return -s * h, h
        c = stretching.read()[:, None]
        hc = critical.read()
        with np.errstate(invalid="ignore", divide="ignore"):
            return -(h * (hc * s + h * c) / (hc + h) if is_second_form else hc * (s - c) + h * c), h

    return depths
