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
# These place a sample or date a step, but are never part of a speed.
_RARE_METRES = {
    r"ussurvey(?:foot|feet|ft)|us-?(?:ft|foot|feet)|(?:ft|foot|feet)us|survey(?:foot|feet)": 1200 / 3937,
    r"(?:international|intl)(?:foot|feet)": 0.3048,
    r"dm|decimet(?:er|re)s?": 0.1,
    r"dam|de[ck]amet(?:er|re)s?": 10.0,
    r"hm|hectomet(?:er|re)s?": 100.0,
    r"(?:international)?inch(?:es)?": 0.0254,
    r"yd|(?:international)?yards?": 0.9144,
    r"fathoms?": 1.8288,
    r"mi|(?:international|statute)?miles?": 1609.344,
    r"ussurveymiles?": 5280 * 1200 / 3937,
    r"nmiles?": 1852.0,
}
_RARE_SECONDS = {
    r"ms|msecs?|millisec(?:ond)?s?": 1e-3,
    r"[uμ]s|[uμ]secs?|microsec(?:ond)?s?": 1e-6,
    r"ns|nsecs?|nanosec(?:ond)?s?": 1e-9,
    r"ks|kilosec(?:ond)?s?": 1e3,
    r"weeks?": 7 * 86400.0,
    r"fortnights?": 14 * 86400.0,
    r"commonyears?": 365 * 86400.0,
    r"leapyears?": 366 * 86400.0,
    r"julianyears?": 365.25 * 86400.0,
}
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


def _multiple(unit: str, table: dict[str, float]) -> float | None:
    """Return the size of a unit that may have a number before it, as `100 km` has."""
    counted = re.fullmatch(r"\s*(\d{1,9}(?:\.\d*)?(?:[eE][-+]?0?\d)?)[\s*]*([^\d\s].*)", unit)
    count, size = (float(counted[1]), _factor(counted[2], table)) if counted else (1, _factor(unit, table))
    return count * size if count and size else None


def metres_in(unit: str) -> float | None:
    """Return the size of a unit of length, or None if it is not one."""
    return _multiple(unit, _METRES | _RARE_METRES)


def seconds_in(unit: str) -> float | None:
    """Return the size of a unit of time, or None if it is not one."""
    return _multiple(unit, _SECONDS | _RARE_SECONDS)


def speed_of(unit: str) -> float | None:
    """Return a unit of speed in m/s, or None if it is not one."""
    return None if metres_in(unit) else _factor(unit, _SPEEDS)  # "meters" is not "meter/s".


def speed_factors(stated: dict[str, str], chosen: str | None, notes: Notes) -> list[float]:
    """Return what turns each variable into m/s, from the unit `stated` for it or the user's `chosen` one."""
    fallback = next((unit for unit in stated.values() if unit), "")
    if chosen and fallback and speed_of(fallback) != speed_of(chosen):
        notes.assume(f"`units` is {chosen}, in place of the file's {fallback}")
    if not chosen and not fallback:
        notes.add_warning(
            f"no units are given for {' and '.join(stated)}, so m/s is assumed; set `units` to confirm it"
        )
    units = {name: chosen or unit or fallback or "m/s" for name, unit in stated.items()}
    notes.facts["units"] = ", ".join(dict.fromkeys(units.values()))
    factors = []
    for name, unit in units.items():
        if (factor := speed_of(unit)) is None:
            raise InputError(f"{name} is in {unit!r}, which is not a known speed; set `units` to m/s, cm/s or knots")
        factors.append(factor)
    return factors
