"""The coordinate system that a `grid_mapping` describes."""

import re
from typing import Any

from flow_planner.model.units import metres_in
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.notes import Notes
from flow_planner.readers.systems import Projection, system_of

# Attributes that hold a whole definition. Those that name the datum come first.
_DEFINITIONS = (
    *("crs_wkt", "spatial_ref", "wkt", "esri_pe_string", "epsg_code", "epsg"),
    *("proj4", "proj4_string", "proj4_params", "proj4text", "proj_string"),
)
_SYNONYMS = (
    ("longitude_of_central_meridian", "straight_vertical_longitude_from_pole", "longitude_of_projection_origin"),
    ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
)
# No system's false origin is further away, in metres.
_FURTHEST_ORIGIN = 7e7


def _mapping_name(field: Variable, coordinate: Variable, variables: Variables) -> str:
    """Return the `grid_mapping` that applies to one of a field's coordinates; empty if there is none."""
    owners = (field, coordinate, variables.get(field.text("mesh") or field.text("grid")))
    stated = next((owner.text("grid_mapping") for owner in owners if owner and owner.text("grid_mapping")), "")
    if ":" not in stated or stated in variables:
        return stated
    # The long form is "mapping: x y other_mapping: lon lat".
    listed = re.findall(r"([^\s:]+) ?:((?: ?[^\s:]+(?= |$)(?! ?:))*)", " ".join(stated.split())[:2000])
    return next((name for name, coordinates in listed if coordinate.name in coordinates.split()), "")


def find_projection(field: Variable, coordinate: Variable, variables: Variables, notes: Notes) -> Projection | None:
    """Return the system that a coordinate is in, or None if the file gives none that is understood."""
    if (mapping := variables.get(_mapping_name(field, coordinate, variables))) is None:
        return None
    texts = [mapping.text(name) for name in _DEFINITIONS if mapping.text(name)]
    described = mapping.text("grid_mapping_name") == "rotated_latitude_longitude"
    # PROJ strings for a rotated pole disagree about their units, so CF's own terms come first there.
    system = None if described else next(filter(None, map(system_of, texts)), None)
    system = (
        system or system_of(_parameters(mapping, coordinate, notes)) or next(filter(None, map(system_of, texts)), None)
    )
    return system and Projection(mapping.name, system)


def _parameters(mapping: Variable, coordinate: Variable, notes: Notes) -> tuple[tuple[str, Any], ...]:
    """Return CF's description as pyproj takes it: in metres, and under the names that it looks for."""
    terms: dict[str, Any] = {}
    for name in mapping.attributes.keys() - set(_DEFINITIONS):
        numbers = mapping.numbers(name).tolist()
        terms[name] = numbers[0] if len(numbers) == 1 else tuple(numbers) or mapping.text(name)
    for names in _SYNONYMS:
        if stated := [terms[name] for name in names if name in terms]:
            terms = dict.fromkeys(names, stated[0]) | terms
    kind = terms["grid_mapping_name"] = mapping.text("grid_mapping_name").lower()
    # Given no central meridian, pyproj would take Greenwich.
    if not kind.endswith("latitude_longitude") and not {_SYNONYMS[0][0], "azimuth_of_central_line"} & terms.keys():
        return ()
    # Given one parallel, it would ignore the latitude of the origin.
    if kind == "lambert_conformal_conic" and isinstance(parallel := terms.get("standard_parallel"), float):
        terms |= {"standard_parallel": (parallel, parallel)}
        terms.setdefault("latitude_of_projection_origin", parallel)
    metres = metres_in(mapping.units) or metres_in(coordinate.units) or 1
    offsets = {name: at for name in ("false_easting", "false_northing") if isinstance(at := terms.get(name), float)}
    if metres > 1 and metres * max(map(abs, offsets.values()), default=0) > _FURTHEST_ORIGIN:
        notes.add_warning(
            f"the false origin of {mapping.name} is too far to be in {coordinate.units}, so metres are assumed"
        )
        metres = 1
    return tuple(sorted((terms | {name: metres * at for name, at in offsets.items()}).items()))
