"""The velocities in a GRIB file, among which one is chosen."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from flow_planner.errors import InputError
from flow_planner.readers.currents.grib.decoder import UndecodableError, decode
from flow_planner.readers.currents.grib.fields import Field, GribLevel, read_fields
from flow_planner.readers.currents.grib.grids import Definition
from flow_planner.readers.currents.grib.messages import GribFile, Record
from flow_planner.readers.currents.grib.parameters import QUANTITIES, Quantity, implied_height, numbered_name

MAX_PARAMETERS = 2000
WIND_HEIGHT = 10.0


class Parameter(NamedTuple):
    """All the `records` of one code, with ecCodes' name and units for it."""

    name: str
    units: str
    records: list[Record]


Role = tuple[Parameter, Quantity, int]
"""A parameter, and the quantity of which it is the first (0) or second (1) part."""


@dataclass(eq=False)
class VelocityCandidate:
    """The `parts` of a quantity on one grid: at one `level`, or for a current at all of its depths."""

    quantity: Quantity
    level: GribLevel
    statistic: str
    grid: Definition
    parts: tuple[list[Field], list[Field]] = field(default_factory=lambda: ([], []))
    grid_suffix: str = ""

    @property
    def names(self) -> list[str]:
        """What `variables` calls the two parts, such as `10u`, `u_850hPa` or `ucurr_grid2`."""
        kind, value = self.level
        forms = {
            "m": f"{value:g}{{}}",
            "hPa": f"{{}}_{value:g}hPa",
            "layer": "{}_layers",
            "surface": "{}",
            "depth": "{}",
        }
        form = forms.get(kind, f"{{}}_level{kind}_{value:g}")
        return [form.format(name) + self.statistic + self.grid_suffix for name in self.quantity.names]

    def __str__(self) -> str:
        return f"[{', '.join(self.names)}]"

    @property
    def is_at_surface(self) -> bool:
        """Whether this is what a boat feels, or has depths to choose from."""
        kind, value = self.level
        return kind in ("surface", "depth", "layer") or (kind == "m" and value <= 2 * WIND_HEIGHT)

    @property
    def rank(self) -> tuple[float, ...]:
        """Lower is better: a current, near the surface, not averaged, with many steps and many points."""
        kind, value = self.level
        kinds = ("m", "surface", "hPa") if self.quantity.is_wind else ("depth", "layer", "m")
        distance = (
            abs(value - WIND_HEIGHT * self.quantity.is_wind) if kind == "m" else -value if kind == "hPa" else value
        )
        return (
            self.quantity.is_wind,
            not self.is_at_surface,
            (*kinds, kind).index(kind),
            distance,
            (*QUANTITIES, self.quantity).index(self.quantity),
            "ensemble" in self.statistic,
            -len({part.when.valid for part in self.parts[0]}),
            len(self.statistic),
            -self.grid.points,
        )


def read_parameters(file: GribFile) -> list[Parameter]:
    """Return the file's parameters."""
    by_code: dict[object, list[Record]] = defaultdict(list)
    for record in file.records:
        by_code[record.edition, record.code].append(record)
    if len(by_code) > MAX_PARAMETERS:
        raise InputError(f"{file.path} has {len(by_code):,} different parameters; the limit is {MAX_PARAMETERS:,}")
    parameters = []
    for records in by_code.values():
        try:
            keys = decode(file, records[0], ("shortName", "units"))
        except UndecodableError:  # That matters only if it is a velocity, and is then found again.
            keys = {}
        if keys.get("shortName", "unknown") in ("unknown", "~"):
            keys = {"shortName": numbered_name(records[0])}
        parameters.append(Parameter(keys["shortName"], keys.get("units", ""), records))
    return parameters


def gather(file: GribFile, roles: list[Role]) -> list[VelocityCandidate]:
    """Group the fields of some parameters into candidates, best first. Some may lack a part."""
    role_of = {record: role for role in roles for record in role[0].records}
    candidates: dict[tuple[Quantity, GribLevel, str, Definition], VelocityCandidate] = {}
    for found in read_fields(file, list(role_of)):
        parameter, quantity, part = role_of[found.record]
        statistic = "_mean" * found.when.is_mean + "_ensemble_mean" * found.is_ensemble_mean
        key = quantity, _shared_level(found, quantity, parameter.name), statistic, found.grid
        candidates.setdefault(key, VelocityCandidate(*key)).parts[part].append(found)
    namesakes: dict[str, list[VelocityCandidate]] = defaultdict(list)
    for candidate in candidates.values():
        if all(candidate.parts):
            namesakes[str(candidate)].append(candidate)
    for group in namesakes.values():
        for number, candidate in enumerate(group, 1):
            candidate.grid_suffix = f"_grid{number}" * (len(group) > 1)
    return sorted(candidates.values(), key=lambda candidate: candidate.rank)


def _shared_level(found: Field, quantity: Quantity, name: str) -> GribLevel:
    """Return the level of the candidate that a field belongs to. All of a current's depths are one candidate."""
    level = found.level
    if quantity.is_wind:
        height = implied_height(found.record, name) if level.kind == "surface" else None
        return GribLevel("m", height) if height else level
    if level.kind in ("surface", "depth") or level == GribLevel("m", 0):
        return GribLevel("depth", 0)
    return GribLevel("layer", 0) if level.kind == "layer" else level
