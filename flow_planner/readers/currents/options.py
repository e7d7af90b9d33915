"""The keys of a `file` flow that say how to read it."""

import reprlib
from dataclasses import dataclass, field
from typing import Any, ClassVar

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.dates import is_duration
from flow_planner.model.units import DURATION, LENGTH, speed_of

_VARIABLE_ROLES = (("u", "v"), ("east", "north"), ("speed", "direction"))


@dataclass(frozen=True)
class CurrentOptions:
    """See docs/reference/scenario.md. Whatever is None is found from the file."""

    needs_wind: ClassVar[bool] = False
    variables: Any = None
    units: str | None = None
    depth: float | None = None
    time: str | float | None = None
    period: float | None = None
    missing: str = "land"
    components: str | None = None
    direction: str | None = None
    select: dict[str, float] = field(default_factory=dict)
    scale: float = 1.0

    def __post_init__(self) -> None:
        checks.choice(self.missing, "missing", ("land", "still"))
        if self.components is not None:
            checks.choice(self.components, "components", ("east_north", "grid"))
        if self.direction is not None:
            checks.choice(self.direction, "direction", ("from", "to"))
        if self.units is not None and (not isinstance(self.units, str) or speed_of(self.units) is None):
            raise InputError(f"must be a speed such as m/s, cm/s or knots, not {reprlib.repr(self.units)}", "units")
        if self.depth is not None:
            checks.assign(self, depth=None if self.depth == "surface" else checks.number(self.depth, "depth", LENGTH))
        if self.time is not None and (not isinstance(self.time, str) or is_duration(self.time)):
            checks.assign(self, time=checks.number(self.time, "time", DURATION))
        if self.period is not None:
            checks.assign(self, period=checks.number(self.period, "period", DURATION, above=0))
            if self.time == "mean":
                raise InputError("cannot be mean together with a period", "time")
        if not isinstance(self.select, dict):
            raise InputError(f"must give a value for each dimension, as {{month: 7}}, not {self.select!r}", "select")
        checks.assign(self, select={name: checks.number(at, f"select.{name}") for name, at in self.select.items()})
        if self.variables is not None:
            checks.assign(self, variables=self._pair(self.variables))

    def _pair(self, names: Any) -> tuple[str, str]:
        if isinstance(names, dict):
            if "speed" in names and self.direction is None:
                raise InputError("is required with a speed and a direction: from or to", "direction")
            names = next(([names[a], names[b]] for a, b in _VARIABLE_ROLES if set(names) == {a, b}), names)
        if not isinstance(names, list | tuple) or [type(name) for name in names] != [str, str] or names[0] == names[1]:
            raise InputError(f"must be two different names, as [u, v], not {reprlib.repr(names)}", "variables")
        return names[0], names[1]


@dataclass(frozen=True)
class WindOptions(CurrentOptions):
    """The same, for a file's wind even if it has a current too."""

    needs_wind: ClassVar[bool] = True
