"""The time at which each of a file's steps is valid, which is not the time at which its forecast was made."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.units import seconds_in
from flow_planner.readers.currents.layout import Indices
from flow_planner.readers.currents.netcdf.axes import MAX_AXIS_LENGTH, coordinate_of, is_time
from flow_planner.readers.currents.netcdf.epochs import decode, decode_texts, split_units
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.times import TimeAxis
from flow_planner.readers.notes import Notes

_VALID = r"valid(ity)?_?time\d*"
_REFERENCE = r"\w*ref(erence)?_?time\d*|(init(ial)?|analysis|run|base|issue)_?time\w*|time_?run|run"
_LEAD = r"step|lead(_?time)?|forecast_?(period|hour|time)\d*|time_?offset|tau"


@dataclass(frozen=True, eq=False)
class NetcdfSteps:
    """The `times` of the steps, and each one's `indices` along the dimensions that time runs over."""

    times: TimeAxis
    indices: dict[str, Indices] = field(default_factory=dict)

    def picks(self, step: int) -> dict[str, int]:
        """Return where a step is in the file."""
        return {dim: int(along[step]) for dim, along in self.indices.items()}


def read_steps(
    velocity: Variable, sizes: dict[str, int], fixed: dict[str, int], variables: Variables, notes: Notes
) -> NetcdfSteps:
    """Return the steps along whichever of the dimensions in `sizes` are time, at the `fixed` indices of others."""
    related = _related(velocity, sizes, fixed, variables)
    timed = [d for d in sizes if is_time(d, coordinate_of(d, variables)) or (d in variables and _is_lead(variables[d]))]
    # The longest comes first, because a forecast's one reference time must not hide its steps.
    longest = max(timed, key=sizes.__getitem__, default="")
    dated = [v for v in related if split_units(_units(v))[1]]
    made = [v for v in dated if _is_reference(v)]
    valid = [v for v in dated if v not in made]
    lead = next((v for v in related if _is_lead(v)), None)
    if lead and not made:
        made = [v for v in valid if not (v.standard_name or v.is_named(_VALID) or set(lead.dims) <= set(v.dims))]
        valid = [v for v in valid if v not in made]
    options = [(v, None) for v in valid] + [(v, lead) for v in made if lead]
    options += [(v, None) for v in made if v.name == longest and not lead]
    for base, offset in options:
        dims = tuple(dim for dim in sizes if dim in base.dims + (offset.dims if offset else ()))
        if sizes.get(longest, 1) > 1 and longest not in dims and not (dims and base.standard_name == "time"):
            continue
        if steps := _dated(base, offset, {dim: sizes[dim] for dim in dims}, made, variables, notes):
            if base in made and not (offset and _is_reference(base)):
                use = f"{offset.name} is added to it" if offset else "no valid time is given, so it is used as one"
                notes.add_warning(f"{base.name} is taken as the time at which the forecast was made; {use}")
            return steps
    return _written_out(longest, sizes, variables, notes) or _undated(longest, sizes, valid, variables, notes)


def read_issue(variables: Variables, notes: Notes) -> float | None:
    """Return the time at which the model's run began, or the last of several runs, if the file states it."""
    for variable in variables.values():
        is_date = variable.is_numeric and split_units(_units(variable))[1]
        if is_date and _is_reference(variable) and 0 < math.prod(variable.shape) <= MAX_AXIS_LENGTH:
            values = variable.read().ravel()
            axis = _decoded(variable, values[np.isfinite(values)], notes)
            return float(axis.values.max()) if axis else None
    return None


def _is_reference(variable: Variable) -> bool:
    if variable.standard_name == "forecast_reference_time" or "initial time of forecast" in variable.description:
        return True
    return variable.is_named(_REFERENCE)


def _is_lead(variable: Variable) -> bool:
    is_named = variable.standard_name == "forecast_period" or variable.is_named(_LEAD)
    return is_named and variable.is_numeric and seconds_in(variable.units) is not None


def _units(variable: Variable) -> str:
    """Return the units, with an epoch that is kept in an attribute of its own."""
    origin = variable.text("time_origin") or variable.text("base_date")
    return f"{variable.units} since {origin}" if origin and seconds_in(variable.units) else variable.units


def _related(velocity: Variable, sizes: dict[str, int], fixed: dict[str, int], variables: Variables) -> list[Variable]:
    """Return the variables that could date the velocity, the likeliest first."""
    listed = velocity.text("coordinates").split()
    related = []
    for variable in variables.values():
        if not variable.is_numeric or variable.repeats_a_dim:
            continue
        view = variable.part({d: 0 for d, n in variable.sizes.items() if n == 1 and d not in sizes} | fixed)
        is_linked = set(variable.dims) & {*sizes, *fixed} or variable.name in listed or variable.standard_name == "time"
        is_named = variable.is_named(f"time|{_VALID}") or _is_reference(variable) or _is_lead(variable)
        if set(view.dims) <= set(sizes) and (is_linked or is_named):
            related.append(view)
    return sorted(
        related,
        key=lambda v: (
            not (v.is_named(_VALID) or (v.standard_name == "time" and len(v.whole.dims) > 1)),
            v.name not in v.whole.dims,
            v.name not in listed,
            v.standard_name != "time",
        ),
    )


def _decoded(variable: Variable, values: Array, notes: Notes) -> TimeAxis | None:
    return decode(values, _units(variable), variable.text("calendar"), notes) if len(values) else None


def _spread(variable: Variable, sizes: dict[str, int]) -> Array:
    """Return a variable's value at every combination of indices along `sizes`."""
    values = variable.read(order=tuple(dim for dim in sizes if dim in variable.dims))
    shaped = values.reshape([size if dim in variable.dims else 1 for dim, size in sizes.items()])
    return np.broadcast_to(shaped, tuple(sizes.values())).ravel()


def _dated(
    base: Variable,
    lead: Variable | None,
    sizes: dict[str, int],
    made: list[Variable],
    variables: Variables,
    notes: Notes,
) -> NetcdfSteps | None:
    if (count := math.prod(sizes.values())) > MAX_AXIS_LENGTH:
        raise InputError(f"{base.name} has {count:,} steps; the limit is {MAX_AXIS_LENGTH:,}")
    values = _spread(base, sizes)
    # FVCOM's `time` is minutes out, in single precision. These two are exact.
    days, milliseconds = variables.get("Itime"), variables.get("Itime2")
    if days and milliseconds and days.units == base.units and days.dims == milliseconds.dims == tuple(sizes):
        values = days.read().ravel() + milliseconds.read().ravel() / 86_400_000
    later = _spread(lead, sizes) * (seconds_in(lead.units) or 1) if lead else np.zeros(count)
    kept: Any = np.flatnonzero(np.isfinite(values + later) & (np.abs(later) < 1e10))
    if (axis := _decoded(base, values[kept], notes)) is None:
        return None
    if len(kept) < count:
        notes.add_warning(f"{count - len(kept)} of the {count} steps have no time in {base.name}, and are left out")
    if (zone := base.text("time_zone")).upper() not in ("", "UTC", "GMT", "Z", "NONE"):
        notes.add_warning(f"the time_zone of {base.name}, {zone}, is not applied: only a zone in its units is")
    if lead or (made and base.name not in sizes):
        notes.assume(f"the steps are valid at {base.name}" + (f" plus {lead.name}" if lead else ""))
    times = axis.values + later[kept]
    if sum(size > 1 for size in sizes.values()) > 1:
        run = next((_spread(v, sizes) for v in made if set(v.dims) <= set(sizes)), np.arange(count))[kept]
        newest_first = np.argsort(-run, kind="stable")
        times, first = np.unique(times[newest_first], return_index=True)
        kept = kept[newest_first[first]]
        notes.assume("the file holds several runs; at each time the latest is used")
    indices = np.unravel_index(kept, tuple(sizes.values())) if sizes else ()
    return NetcdfSteps(replace(axis, values=times), dict(zip(sizes, indices, strict=True)))


def _written_out(dim: str, sizes: dict[str, int], variables: Variables, notes: Notes) -> NetcdfSteps | None:
    """Return the steps from dates that are text, as WRF's are."""
    for variable in variables.values():
        if variable.dims[:1] == (dim,) and variable.is_named(rf"times?|date(time)?s?|time_?str\w*|{_VALID}"):
            texts = variable.strings()
            if len(texts) == sizes[dim] and (axis := decode_texts(texts, variable.text("calendar"), notes)):
                return NetcdfSteps(axis, {dim: np.arange(sizes[dim])})
    return None


def _undated(
    dim: str, sizes: dict[str, int], failed: list[Variable], variables: Variables, notes: Notes
) -> NetcdfSteps:
    """Return the steps in seconds if they have a unit, or else as the bare values."""
    count = sizes.get(dim, 1)
    coordinate = coordinate_of(dim, variables)
    unit = seconds_in(split_units(coordinate.units)[0]) if coordinate else None
    if odd := next(iter(failed), coordinate if coordinate and coordinate.units and not unit else None):
        calendar = f" in the calendar {odd.text('calendar')!r}" * ("calendar" in odd.attributes)
        notes.add_warning(f"the times in {odd.name}, with units {_units(odd)!r}{calendar}, are not understood as dates")
    values = coordinate.read().ravel() if coordinate else np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        values = np.arange(count, dtype=float)
        unit = None
    return NetcdfSteps(
        TimeAxis(values * (unit or 1), in_seconds=unit is not None), {dim: np.arange(count)} if dim else {}
    )
