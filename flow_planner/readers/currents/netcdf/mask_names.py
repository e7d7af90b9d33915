"""Which variables are masks, and what they mean where the file does not say."""

import numpy as np

from flow_planner.model.checks import Array
from flow_planner.readers.currents.netcdf.flags import Rule, equal_to, names_land
from flow_planner.readers.currents.netcdf.variables import Variable
from flow_planner.readers.notes import Notes

# SCHISM's wetdry_node is 1 where it is dry, and ROMS's wetdry_mask_rho where it is wet.
_ONE_IS_LAND = r"wetdry_(node|elem)|dryflag(node|element)|(i|is_?)?dry(_?(mask|flag|cells?|nodes?|e))?"
_ZERO_IS_LAND = (
    r"(wetdry_)?mask_(rho|u|v)|[tuv]mask(util)?|(is_?)?wet(_?(mask|flag|cells?|nodes?|[uvz]))?|k[cf][suv]|nodecode"
    r"|mask[cws]|fsm|d[uv]m|km[tu]|mbathy"
)
_UNEXPLAINED = r"(wet_?dry_?)?ma?sk|wet_?dry|(land|sea|water|ocean|land_?sea|sea_?land|land_?water)_?mask|lsm|land"
_STANDARD_NAMES = {"land_binary_mask": 1, "sea_binary_mask": 0, "land_area_fraction": 1, "sea_area_fraction": 0}
_POINTS = {"u": r".*_u|umask.*|k[cf]u|maskw|dum|wetu", "v": r".*_v|vmask.*|k[cf]v|masks|dvm|wetv"}


def is_mask(variable: Variable) -> bool:
    """Return whether a variable tells land from water."""
    is_named = variable.is_named(f"(mesh2d_)?({_ONE_IS_LAND}|{_ZERO_IS_LAND}|{_UNEXPLAINED})")
    is_stated = variable.standard_name in _STANDARD_NAMES or names_land(variable)
    return bool(variable.is_numeric and variable.dims and (is_named or is_stated))


def point_of(mask: Variable) -> str | None:
    """Return u or v for a mask of that component's faces; None for one of whole cells."""
    return next((point for point, names in _POINTS.items() if mask.is_named(names)), None)


def customary_rule(mask: Variable) -> Rule | None:
    """Return the rule that goes with a mask's name or its standard name, if there is one."""
    if is_zero_on_land(mask):
        return equal_to(0)
    if mask.is_named(f"(mesh2d_)?({_ONE_IS_LAND})"):
        return equal_to(1)
    return equal_to(_STANDARD_NAMES[mask.standard_name]) if mask.standard_name in _STANDARD_NAMES else None


def inferred_rule(mask: Variable, values: Array, field: Array, notes: Notes) -> Rule:
    """Take as land the side of an unexplained mask on which the velocity is missing, or never changes."""
    values = np.rint(np.nan_to_num(values))
    sides = {value: field[values == value] for value in (0, 1)}
    variety = {value: len(np.unique(side[~np.isnan(side)])) for value, side in sides.items()}
    is_telling = min(variety.values()) < max(variety.values()) and min(variety.values()) <= 1
    land = min(variety, key=variety.__getitem__) if is_telling else int(mask.is_named(r"land.*|lsm"))
    if not is_telling or not np.isin(values, (0, 1)).all():
        notes.add_warning(f"the file does not say what the values of {mask.name} mean; {land} is taken as land")
    return equal_to(land)


def is_zero_on_land(mask: Variable) -> bool:
    """Return whether a mask has the name of one that models set to 0 on land."""
    return mask.is_named(f"(mesh2d_)?({_ZERO_IS_LAND})")
