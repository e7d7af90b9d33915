"""The time zone that a table's heading states."""

import functools
import re
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

# Left out are those that mean several zones, such as CST, BST and IST.
_HOURS = {
    **{"hst": -10, "akst": -9, "akdt": -8, "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cdt": -5, "est": -5, "edt": -4},
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_OFFSET = re.compile(r"(?:(?:utc|gmt|ut) ?|(?<![\w/]))([-+]) ?(\d\d?)(?::?(\d\d)|\.(5))?(?: ?h)?(?![\w.:])")
_NAMED = re.compile(r"[a-z]{2,}(?:/[a-z_+\-0-9]{3,})+")
_UNIVERSAL = {"utc", "gmt", "ut", "z", "zulu"}
_FORMAT = re.compile(r"\b(?:iso[ -]?(?:8601)?|y{4}[-/.]?mm[-/.]?dd(?:t(?=h))?(?:hh)?|hh)(?::mm|:ss)*|:mm|:ss")
_ZONE_LIKE = re.compile(
    r"local|lt|[a-z]{1,3}[sd]t|[a-z]{2}t|[a-z]{2}sz|mez|standard|daylight|summer|ship|zone|tz|solar"
)
_NO_ZONES = {"last", "first", "cast", "dist", "east", "out", "at", "next", "start", "set"}


class Zone(NamedTuple):
    """The `clock` that some words state, if any; whether they name a zone that `is_unknown`; and the words `unread`."""

    clock: tzinfo | None = None
    is_unknown: bool = False
    is_abbreviated: bool = False
    unread: str = ""


@functools.lru_cache(256)
def read_zone(remark: str) -> Zone:
    """Read words such as `UTC-6`, `Europe/Oslo`, `EST` or `local time`."""
    text = _FORMAT.sub(" ", remark.lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-"))
    if named := _NAMED.search(text):
        names = {name.lower(): name for name in available_timezones()}
        return Zone(ZoneInfo(names[named[0]])) if named[0] in names else Zone(is_unknown=True)
    text = text.replace("_", " ")
    if offsets := set(_OFFSET.findall(text)):
        sign, hours, minutes, half = offsets.pop()
        offset = timedelta(hours=int(hours), minutes=30 if half else int(minutes or 0))
        if offsets or offset > timedelta(hours=14):
            return Zone(is_unknown=True)
        return Zone(timezone(-offset if sign == "-" else offset))
    words = set(re.findall(r"[a-z]+|\d+", text)) - {"time", "date", "in"}
    hours = {_HOURS[word] for word in words & _HOURS.keys()} | {0 for _ in words & _UNIVERSAL}
    others = words - _HOURS.keys() - _UNIVERSAL
    vague = {word for word in others - _NO_ZONES if _ZONE_LIKE.fullmatch(word)}
    is_abbreviated = bool(words & _HOURS.keys())
    # "local, EST" is one zone, but "UTC/local" and "UTC 6" are in doubt.
    if len(hours) > 1 or (vague - {"local"} if is_abbreviated else vague or (hours and any(map(str.isdigit, others)))):
        return Zone(is_unknown=True)
    clock = timezone(timedelta(hours=hours.pop())) if hours else None
    return Zone(clock, False, is_abbreviated, " ".join(sorted(others - vague)))
