"""Units, in the spellings that people and data files use, and quantities such as `3 kn`."""

import re
import reprlib
import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple

from flow_planner.errors import InputError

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
_WATTS = {r"w|watts?": 1.0}
_JOULES = {r"j|joules?|ws": 1.0, r"wh|whrs?|watt-?hours?": 3600.0}
# Only the letter's case tells milli from mega.
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "kilo": 1e3, "M": 1e6, "G": 1e9}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].{0,39})")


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


def watts_in(unit: str) -> float | None:
    """Return the size of a unit of power, or None if it is not one."""
    return _prefixed(unit, _WATTS)


def joules_in(unit: str) -> float | None:
    """Return the size of a unit of energy, or None if it is not one."""
    return _prefixed(unit, _JOULES)


def _prefixed(unit: str, table: dict[str, float]) -> float | None:
    for prefix, multiple in _PREFIXES.items():
        if unit.startswith(prefix) and (size := _factor(unit.removeprefix(prefix), table)):
            return multiple * size
    return None


def _typed_length(unit: str) -> float | None:
    """At sea, `nm` is the nautical mile. So may `M` and `mile` be, and those are not guessed at."""
    if unit == "M" or unit.lower() in ("mile", "miles"):
        return None
    return metres_in("nmi" if unit.lower() == "nm" else unit)


class Dimension(NamedTuple):
    """A kind of quantity: what it is called, what gives the size of its units, and some of those."""

    name: str
    size_of: Callable[[str], float | None]
    examples: str


SPEED = Dimension("speed", speed_of, "m/s, kn, km/h or mph")
LENGTH = Dimension("length", _typed_length, "m, km, ft, nmi or mi")
DURATION = Dimension("duration", seconds_in, "s, min, h or days")
POWER = Dimension("power", watts_in, "W or kW")
ENERGY = Dimension("energy", joules_in, "J, kJ, Wh or kWh")
SHARE = Dimension("share", {"%": 0.01}.get, "%")


def split_quantity(value: Any) -> tuple[float, str] | None:
    """Return the number and the unit of text such as `3 kn`, or None for any other value."""
    match = isinstance(value, str) and _QUANTITY.fullmatch(value.replace("\N{MINUS SIGN}", "-").strip())
    return (float(match[1]), match[2]) if match else None


def in_si(value: Any, dimension: Dimension, key: str | None) -> Any:
    """Return a quantity that is written with a unit as a number in SI units, and any other value as it is."""
    if (quantity := split_quantity(value)) is None:
        return value
    if (size := dimension.size_of(quantity[1])) is None:
        problem = f"has no known unit of {dimension.name}; give it in {dimension.examples}"
        raise InputError(f"{reprlib.repr(value)} {problem}", key)
    return quantity[0] * size
