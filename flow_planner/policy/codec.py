"""A scenario as JSON and plain arrays, with no pickle. The names here are part of the policy file's format."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from datetime import datetime, timezone
from functools import cache
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.areas import Area
from flow_planner.model.checks import ADDED_LATER
from flow_planner.model.closures import Closure, Limit, Shoal, WaterLevel
from flow_planner.model.domain import Domain, Goal
from flow_planner.model.energy import Energy
from flow_planner.model.flows import DoubleGyre, LambVortex, LinearFlow, SpiralFlow, UniformFlow
from flow_planner.model.frame import Origin
from flow_planner.model.obstacles import Circle
from flow_planner.model.prisms import MultiPolygon, Polygon
from flow_planner.model.rasters import Raster
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.sampled_flow import SampledFlow
from flow_planner.model.scenario import Scenario
from flow_planner.model.seabed import Seabed
from flow_planner.model.settings import MepiSettings, SolverSettings
from flow_planner.model.shown_units import Units
from flow_planner.model.span import Span
from flow_planner.model.stops import Battery, Home, Stop
from flow_planner.model.vehicle import Vehicle
from flow_planner.numerics.grid.layout import Layout, NarrowWater
from flow_planner.numerics.jit.cache import PACKAGE, source_digest

KINDS: dict[str, type] = {
    "scenario": Scenario,
    "domain": Domain,
    "goal": Goal,
    "stop": Stop,
    "battery": Battery,
    "home": Home,
    "span": Span,
    "origin": Origin,
    "vehicle": Vehicle,
    "energy": Energy,
    "solver": SolverSettings,
    "mepi": MepiSettings,
    "uniform": UniformFlow,
    "lamb_vortex": LambVortex,
    "linear": LinearFlow,
    "spiral": SpiralFlow,
    "double_gyre": DoubleGyre,
    "sampled": SampledFlow,
    "circle": Circle,
    "polygon": Polygon,
    "areas": MultiPolygon,
    "raster": Raster,
    "seabed": Seabed,
    "area": Area,
    "closure": Closure,
    "limit": Limit,
    "water_level": WaterLevel,
    "shoal": Shoal,
    "field": SampledField,
    "units": Units,
    "layout": Layout,
    "narrow_water": NarrowWater,
}
_NAMES = {kind: name for name, kind in KINDS.items()}
_INLINE_SIZE = 256


def is_storable(part: Any) -> bool:
    """Return whether a flow term or an obstacle can be written to a policy file as it is."""
    return type(part) in _NAMES


def encode(value: Any, arrays: dict[str, Any], *, compared_only: bool = False) -> Any:
    """Return `value` as JSON data, adding its large arrays to `arrays`.

    `compared_only` leaves out the fields marked `compare=False`, on which no solution depends.
    """
    if is_storable(value):
        names = [
            field.name
            for field in dataclasses.fields(value)
            if (field.compare or not compared_only) and not _is_left_out(field, getattr(value, field.name))
        ]
        fields = {name: encode(getattr(value, name), arrays, compared_only=compared_only) for name in names}
        return {"kind": _NAMES[type(value)], "fields": fields}
    if isinstance(value, np.ndarray) and (value.size > _INLINE_SIZE or value.dtype != float):
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple):
        return [encode(entry, arrays, compared_only=compared_only) for entry in value]
    if isinstance(value, datetime):
        return value.astimezone(timezone.utc).isoformat()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"a {type(value).__name__} cannot be stored")


def _is_left_out(field: dataclasses.Field[Any], value: Any) -> bool:
    """A newer field is not written while it has its default, so that the hashes of older scenarios stay the same."""
    return field.metadata == ADDED_LATER and type(value) is type(field.default) and value == field.default


def decode(data: Any, arrays: Mapping[str, Any]) -> Any:
    """Rebuild what `encode` was given. The model's classes check their values as usual."""
    if isinstance(data, list):
        return tuple(decode(entry, arrays) for entry in data)
    if not isinstance(data, dict):
        return data
    if "array" in data:
        return arrays[data["array"]]
    return KINDS[data["kind"]](**{name: decode(field, arrays) for name, field in data["fields"].items()})


def fingerprint(scenario: Scenario) -> str:
    """Return a hash of all that decides a solution: the scenario's content, its data, and the solver's code."""
    return digest([content_digest(scenario), solver_digest()])


def content_digest(value: Any) -> str:
    """Return a hash of a scenario, or of a part of one, with its data."""
    arrays: dict[str, Any] = {}
    return digest([encode(value, arrays, compared_only=True), [array_digest(array) for array in arrays.values()]])


@cache
def solver_digest() -> str:
    """Return a hash of the code that decides a solution."""
    folders = ("model", "numerics", "policy", "solver")
    return source_digest(path for name in folders for path in (PACKAGE / name).rglob("*.py"))


def array_digest(array: Any) -> str:
    """Return a hash of an array."""
    return digest([array.shape, array.dtype.str, hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()])


def digest(data: Any) -> str:
    """Return a hash of JSON data."""
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:32]
