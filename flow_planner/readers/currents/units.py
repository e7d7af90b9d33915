"""Units of speed, length and time, in the spellings that data files use."""

import re
import unicodedata

from flow_planner.errors import InputError
from flow_planner.readers.notes import Notes

_METRES = {
    r"m|met(?:er|re)s?": 1.0,
    r"cm|centimet(?:er|re)s?": 0.01,
    r"mm|millimet(?:er|re)s?": 0.001,
    r"km|kilomet(?:er|re)s?": 1000.0,
    r"ft|foot|feet": 0.3048,
    r"nmi|nauticalmiles?": 1852.0,
}
_SECONDS = {r"s|secs?|seconds?": 1.0, r"mins?|minutes?": 60.0, r"h|hrs?|hours?": 3600.0, r"d|days?": 86400.0}
_SPEEDS = {
    r"kn|kts?|knots?": 1852 / 3600,
    r"mph": 0.44704,
    r"kph": 1 / 3.6,
    **{
        rf"(?:{length})(?:/|per|p)?(?:{time})(?:-1)?": metres / seconds
        for length, metres in _METRES.items()
        for time, seconds in _SECONDS.items()
    },
}


def _factor(unit: str, table: dict[str, float]) -> float | None:
    spelling = unicodedata.normalize("NFKC", unit).lower().replace("\N{MINUS SIGN}", "-")
    bare = re.sub(r"[\s_.*^·{}()\[\]]", "", spelling)
    return next((factor for pattern, factor in table.items() if re.fullmatch(pattern, bare)), None)


def metres_in(unit: str) -> float | None:
    """Return the size of a unit of length, or None if it is not one."""
    return _factor(unit, _METRES)


def seconds_in(unit: str) -> float | None:
    """Return the size of a unit of time, or None if it is not one."""
    return _factor(unit, _SECONDS)


def speed_of(unit: str) -> float | None:
    """Return a unit of speed in m/s, or None if it is not one."""
    return _factor(unit, _SPEEDS)


def speed_factors(stated: dict[str, str], chosen: str | None, notes: Notes) -> list[float]:
    """Return what turns each variable into m/s, from the unit `stated` for it or the user's `chosen` one."""
    fallback = next((unit for unit in stated.values() if unit), "")
    if chosen and fallback and speed_of(fallback) != speed_of(chosen):
        notes.assume(f"`units` is {chosen}, in place of the file's {fallback}")
    if not chosen and not fallback:
        notes.doubt(f"no units are given for {' and '.join(stated)}, so m/s is assumed; set `units` to confirm it")
    units = {name: chosen or unit or fallback or "m/s" for name, unit in stated.items()}
    notes.facts["units"] = ", ".join(dict.fromkeys(units.values()))
    factors = []
    for name, unit in units.items():
        if (factor := speed_of(unit)) is None:
            raise InputError(f"{name} is in {unit!r}, which is not a known speed; set `units` to m/s, cm/s or knots")
        factors.append(factor)
    return factors
