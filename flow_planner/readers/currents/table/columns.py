"""What the headings of a table mean."""

import re
from dataclasses import dataclass

from flow_planner.errors import InputError
from flow_planner.readers.currents.units import metres_in, seconds_in, speed_of

_QUANTITY = r"(vel|velocity|current|comp|component|wind)"
_OF = r"((sea_water|water|current|surface|wind|flow)_?)*"
_ROLES = {
    "lon": r"lon|long|longitude|lng|lond",
    "lat": r"lat|latitude|latd",
    "x": r"x|easting|(x_?pos|pos_?x|x_?coord)\w*",
    "y": r"y|northing|(y_?pos|pos_?y|y_?coord)\w*",
    "u": rf"{_OF}(u|uo|ugos|u10|ux|vx|velu|u_?east(ward)?|east(ward)?|zonal)(_sea_water)?(_?{_QUANTITY})?"
    rf"|{_QUANTITY}_?(x|u|east)|x_?{_QUANTITY}",
    "v": rf"{_OF}(v|vo|vgos|v10|uy|vy|velv|v_?north(ward)?|north(ward)?|meridional)(_sea_water)?(_?{_QUANTITY})?"
    rf"|{_QUANTITY}_?(y|v|north)|y_?{_QUANTITY}",
    "speed": rf"{_OF}(speed|spd|magnitude|velocity|drift|rate)",
    "direction": rf"{_OF}(velocity_)?((from|to|towards?)_)?(direction|dir|heading|bearing|set)(_(from|to|towards?))?",
    "time": r"time|date|date_?time|timestamp|t|valid_time",
    "depth": r"depth",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_OTHER_UNITS = r"(deg|degrees?|°)_?(true|t|e|east|n|north)?|dd|utc|true|rad|radians?"


@dataclass(frozen=True)
class Column:
    """A column's place, its heading as written, what it holds if that is known, and any unit in the heading."""

    index: int
    heading: str
    name: str
    role: str | None
    unit: str

    @classmethod
    def parse(cls, index: int, heading: str) -> "Column":
        """Read a heading such as `U (cm/s)`, `speed_kn` or `Longitude`."""
        text = heading.strip().lstrip("#%").strip()[:200]
        unit = bracketed[1].strip() if (bracketed := _BRACKETS.search(text)) else ""
        words = [
            word for word in re.split(r"[\s_,]+|(?<=[a-zA-Z])-(?=[a-zA-Z])", _BRACKETS.sub(" ", text).lower()) if word
        ]
        for kept in range(len(words), 0, -1):
            name, suffix = "_".join(words[:kept]), " ".join(words[kept:])
            role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), None)
            if role and (not suffix or _is_unit(suffix)):
                return cls(index, text, name, role, unit or suffix)
        return cls(index, text, "_".join(words), None, unit)

    @property
    def stated_direction(self) -> str | None:
        """`from` or `to`, if the heading says which way a direction points."""
        words = set(re.split(r"[^a-z]+", f"{self.name} {self.unit.lower()}"))
        return "from" if "from" in words else "to" if words & {"to", "toward", "towards"} else None


def _is_unit(text: str) -> bool:
    return bool(
        speed_of(text) or metres_in(text) or seconds_in(text) or re.fullmatch(_OTHER_UNITS, text.replace(" ", "_"))
    )


def find_positions(columns: list[Column]) -> tuple[Column, Column] | None:
    """Return the longitude and latitude columns, or else x and y."""
    return _find(columns, "lon", "lat") or _find(columns, "x", "y")


def find_velocities(columns: list[Column], chosen: tuple[str, str] | None) -> tuple[Column, Column]:
    """Return the `chosen` columns, or else u and v, or else speed and direction."""
    headings = ", ".join(column.heading for column in columns)
    if chosen is None:
        if pair := _find(columns, "u", "v") or _find(columns, "speed", "direction"):
            return pair
        raise InputError(f"found neither u and v nor speed and direction among {headings}; name them with `variables`")
    found = []
    for name in chosen:
        exact = [column for column in columns if column.heading.lower() == name.lower()]
        matches = exact or [column for column in columns if column.name == Column.parse(0, name).name]
        if len(matches) != 1:
            raise InputError(f"{name} must name exactly one of the columns {headings}", "variables")
        found += matches
    if (found[0].role, found[1].role) in (("v", "u"), ("direction", "speed")):
        raise InputError(f"must be the other way round: [{chosen[1]}, {chosen[0]}]", "variables")
    return found[0], found[1]


def _find(columns: list[Column], *roles: str) -> tuple[Column, Column] | None:
    first, second = ([column for column in columns if column.role == role] for role in roles)
    if not first or not second:
        return None
    if len(first + second) > 2:
        fix = "remove or rename one" if roles[0] in ("lon", "x") else "choose two with `variables`"
        raise InputError(
            f"several columns could be {' and '.join(roles)}: {', '.join(c.heading for c in first + second)}; {fix}"
        )
    return first[0], second[0]
