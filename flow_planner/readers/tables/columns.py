"""What the headings of a table mean."""

import re
from dataclasses import dataclass, replace

from flow_planner.errors import InputError
from flow_planner.model.units import metres_in, seconds_in, speed_of
from flow_planner.readers.tables.time_zones import read_zone

_QUANTITY = r"(vel|velocity|current|comp|component|wind)"
_OF = r"((sea_water|water|current|surface|wind|flow)_?)*"
_ROLES = {
    "lon": r"lon|long|longitude|lng|lond",
    "lat": r"lat|latitude|latd",
    "x": r"x|easting|(x_?pos|pos_?x|x_?coord)\w*",
    "y": r"y|northing|(y_?pos|pos_?y|y_?coord)\w*",
    "u": rf"{_OF}(u|uo|ugos|u10|ux|vx|velu|u_?east(ward)?|east(ward)?|zonal)(_sea_water)?(_?{_QUANTITY})?"
    rf"|{_QUANTITY}_?(x|u|east)|x_?{_QUANTITY}|u_component_of_(wind|current)\w*",
    "v": rf"{_OF}(v|vo|vgos|v10|uy|vy|velv|v_?north(ward)?|north(ward)?|meridional)(_sea_water)?(_?{_QUANTITY})?"
    rf"|{_QUANTITY}_?(y|v|north)|y_?{_QUANTITY}|v_component_of_(wind|current)\w*",
    "speed": rf"{_OF}(speed|spd|magnitude|velocity|drift|rate)",
    "direction": rf"{_OF}(velocity_)?((from|to|towards?)_)?(direction|dir|heading|bearing|set)(_(from|to|towards?))?",
    "time": r"time|date|date_?time|timestamp|t|valid_time",
    "zone": r"time_?zone|tz|tz_cd|utc_offset",
    "depth": r"depth|vertcoord",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# THREDDS writes u[unit="m/s"].
_UNIT_LABEL = re.compile(r"^units?\s*[=:]\s*", re.IGNORECASE)
_OTHER_UNITS = r"(deg|degrees?|°)_?(true|t|e|east|n|north|w|west|s|south)?|dd|utc|true|rad|radians?"
_MAGNETIC = r"((deg|degrees?|°) ?)?(m|mag|magn|magnetic)"
_TIME_AND_ZONE = re.compile(
    r"(?P<before>(local|utc|gmt)[ _]?)?(?P<name>date[ _/]?time|timestamp|valid_time|time|date)([ _,]+(?P<after>.+))?",
    re.IGNORECASE,
)
_FROM_NORTH = re.compile(r"(from|(relative|rel|respect|referenced?) to) (true |magnetic |geographic )?n(orth)?\b")


@dataclass(frozen=True)
class Column:
    """A column's place, its heading as written, what it holds if that is known, and the `remarks` made on it.

    Those are whatever is in brackets or follows the name, and the column's cells in rows of units.
    """

    index: int
    heading: str
    name: str
    role: str | None
    remarks: tuple[str, ...] = ()

    @classmethod
    def parse(cls, index: int, heading: str) -> "Column":
        """Read a heading such as `U (cm/s)`, `speed_kn`, `time UTC-6` or `Longitude`."""
        text = heading.strip().lstrip("#%").strip()[:200]
        bare, bracketed = _BRACKETS.sub(" ", text).strip(), _BRACKETS.findall(text)
        words = [word for word in re.split(r"[\s_,]+|(?<=[a-zA-Z])-(?=[a-zA-Z])", bare.lower()) if word]
        for kept in range(len(words), 0, -1):
            name, suffix = "_".join(words[:kept]), " ".join(words[kept:])
            role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), None)
            if role and (not suffix or _is_unit(suffix) or (role == "direction" and re.fullmatch(_MAGNETIC, suffix))):
                return cls(index, text, name, role).remarked(*bracketed, suffix)
        if timed := _TIME_AND_ZONE.fullmatch(bare):
            said = f"{timed['before'] or ''} {timed['after'] or ''}".strip(" _")
            if not said or "since" in said.lower() or (zone := read_zone(said)).clock or zone.is_unknown:
                return cls(index, text, timed["name"].lower(), "time").remarked(*bracketed, said)
        return cls(index, text, "_".join(words), None).remarked(*bracketed)

    def remarked(self, *remarks: str) -> "Column":
        """Return the column with more remarks."""
        cleaned = (_UNIT_LABEL.sub("", remark.strip()).strip("\"' ") for remark in remarks)
        return replace(self, remarks=tuple(dict.fromkeys([*self.remarks, *filter(None, cleaned)])))

    @property
    def unit(self) -> str:
        """The first remark that is a unit, or else the first."""
        return next(filter(_is_unit, self.remarks), self.remarks[0] if self.remarks else "")

    @property
    def remark(self) -> str:
        """All the remarks."""
        return " ".join(self.remarks)

    @property
    def remark_words(self) -> set[str]:
        """The words of the remarks. "From north" is left out, since it does not say where a flow comes from."""
        words = " ".join(re.findall(r"[^\W\d_º]+|\d+", self.remark.lower()))
        return set(_FROM_NORTH.sub(r"\3", words).split())

    @property
    def stated_direction(self) -> str | None:
        """`from` or `to`, if the heading says which way a direction points."""
        words = set(_FROM_NORTH.sub("", self.name.replace("_", " ")).split()) | self.remark_words
        is_range = re.search(r"\d\W*to\W*\d", self.remark)
        stated = {"from"} & words | ({"to"} if words & {"to", "toward", "towards"} else set())
        return stated.pop() if len(stated) == 1 and not is_range else None

    @property
    def is_magnetic(self) -> bool:
        """Whether a direction or a component is measured from magnetic north."""
        words = {*self.name.split("_"), *self.remark_words}
        is_angle = self.role == "direction" or words & {"dir", "direction", "heading", "bearing", "deg"}
        return any(re.fullmatch(_MAGNETIC if is_angle else "magnetic", word) for word in words)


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
    second = [column for column in second if not column.is_magnetic] or second
    if not first or not second:
        return None
    if len(first + second) > 2:
        fix = "remove or rename one" if roles[0] in ("lon", "x") else "choose two with `variables`"
        raise InputError(
            f"several columns could be {' and '.join(roles)}: {', '.join(c.heading for c in first + second)}; {fix}"
        )
    return first[0], second[0]
