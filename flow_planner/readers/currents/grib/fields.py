"""What a field's header says: its level, time, ensemble member and grid."""

from dataclasses import dataclass
from typing import NamedTuple

from flow_planner.errors import InputError
from flow_planner.readers.currents.grib import dating, grids
from flow_planner.readers.currents.grib.decoder import Keys, decode
from flow_planner.readers.currents.grib.messages import GribFile, Record

MAX_VELOCITY_FIELDS = 20_000

_SURFACES = ("FirstFixedSurface", "SecondFixedSurface")
_KEYS = {
    1: (
        *("indicatorOfTypeOfLevel", "level", "perturbationNumber", "marsType"),
        *("type", "identificationNumber", "productIdentifier"),
    ),
    2: (
        *(f"{key}{surface}" for key in ("typeOf", "scaleFactorOf", "scaledValueOf") for surface in _SURFACES),
        *("productDefinitionTemplateNumber", "typeOfGeneratingProcess", "statisticalProcess"),
        *("perturbationNumber", "derivedForecast"),
    ),
}
# WMO's code tables 3 and 4.5: each type of level, and its unit in metres or hectopascals.
_LEVELS = {
    1: {1: ("surface", 0), 102: ("surface", 0), 103: ("m", 1), 105: ("m", 1), 125: ("m", 0.01)}
    | {100: ("hPa", 1), 160: ("depth", 1)},
    2: {1: ("surface", 0), 101: ("surface", 0), 102: ("m", 1), 103: ("m", 1)}
    | {100: ("hPa", 0.01), 160: ("depth", 1), 161: ("depth", 1)},
}
# Code tables 4.0, 4.7 and 4.3. The other products are probabilities, spreads, errors and the like.
_PLAIN_PRODUCTS = (0, 1, 8, 11, 15, 60, 61)
_ENSEMBLE_PRODUCTS = (2, 3, 4, 12, 13, 14)
_ENSEMBLE_MEANS = (0, 1, 6)
_ERRORS_AND_DIFFERENCES = (6, 7, 18, 20, 21, 23)
_ECMWF_MEAN, _ECMWF_SPREAD = 17, 18
_NCEP_CONTROL, _NCEP_LOWERED, _NCEP_RAISED = 1, 2, 3


class GribLevel(NamedTuple):
    """`kind` is surface, depth, layer (by its middle), m (a height), hPa, or the number of any other type."""

    kind: str
    value: float


@dataclass(frozen=True)
class Field:
    """One part of a velocity, at one time and level. `number` is its member of an ensemble."""

    record: Record
    when: dating.FieldTime
    level: GribLevel
    number: int | None
    is_ensemble_mean: bool
    grid: grids.Definition


def read_fields(file: GribFile, records: list[Record]) -> list[Field]:
    """Read the headers of some records, leaving out those that are statistics and no velocity."""
    if len(records) > MAX_VELOCITY_FIELDS:
        raise InputError(
            f"{file.path} has {len(records):,} fields of velocity; the limit is {MAX_VELOCITY_FIELDS:,}. "
            "Ask for fewer levels, steps or members"
        )
    fields = []
    definitions: dict[bytes, grids.Definition] = {}
    for record in records:
        keys = decode(file, record, (*_KEYS[record.edition], *dating.KEYS[record.edition]))
        if not _is_velocity(record.edition, keys) or (when := dating.read_field_time(record.edition, keys)) is None:
            continue
        if (section := file.read(*record.grid)) not in definitions:
            definitions[section] = grids.Definition.of(record.edition, decode(file, record, grids.KEYS))
        is_mean = "derivedForecast" in keys or keys.get("marsType") == _ECMWF_MEAN or _ncep_kind(keys) > _NCEP_RAISED
        number = None if is_mean else _member(keys)
        fields.append(Field(record, when, _level(record.edition, keys), number, is_mean, definitions[section]))
    return fields


def is_repeat(file: GribFile, one: Field, other: Field) -> bool:
    """Return whether two fields are the same byte for byte, as when a download was appended to itself."""
    return file.message(one.record) == file.message(other.record)


def _is_velocity(edition: int, keys: Keys) -> bool:
    if edition == 1:
        return keys.get("marsType") != _ECMWF_SPREAD and keys.get("productIdentifier", 1) <= 2
    if keys.get("typeOfGeneratingProcess") in _ERRORS_AND_DIFFERENCES or keys.get("statisticalProcess", 0):
        return False
    product = keys.get("productDefinitionTemplateNumber")
    return (
        keys.get("derivedForecast") in _ENSEMBLE_MEANS if product in _ENSEMBLE_PRODUCTS else product in _PLAIN_PRODUCTS
    )


def _ncep_kind(keys: Keys) -> int:
    """Return which kind of member of NCEP's GRIB 1 ensembles a field is, or 0. The later kinds are clusters."""
    return int(keys.get("type", 0)) if "productIdentifier" in keys else 0


def _member(keys: Keys) -> int | None:
    if kind := _ncep_kind(keys):
        return int(keys.get("identificationNumber", 0)) * {_NCEP_CONTROL: 0, _NCEP_LOWERED: -1}.get(kind, 1)
    return int(keys["perturbationNumber"]) if "perturbationNumber" in keys else None


def _level(edition: int, keys: Keys) -> GribLevel:
    code = int(keys.get("indicatorOfTypeOfLevel" if edition == 1 else "typeOfFirstFixedSurface", 255))
    kind, unit = _LEVELS[edition].get(code, (str(code), 1))
    if edition == 1:
        return GribLevel(kind, unit * keys.get("level", 0))
    top, bottom = (
        unit * keys.get(f"scaledValueOf{surface}", 0) / 10 ** keys.get(f"scaleFactorOf{surface}", 0)
        for surface in _SURFACES
    )
    if keys.get("typeOfSecondFixedSurface", 255) == 255 or bottom == top:
        return GribLevel(kind, top)
    is_measured = kind == "depth" and keys["typeOfSecondFixedSurface"] == code
    return GribLevel("layer", (top + bottom) / 2) if is_measured else GribLevel(f"{code}to", top)
