"""The vertical datum of a grid or of water levels: what their zero is, from what the file says of it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

# LAT before a number is a latitude.
_CHART = (
    r"chart datum|lowest astronomical(?: tide)?|(?:mean )?low(?:er)? low water|hydrographic zero"
    r"|mllw|mlws?|llwlt|lwd|a?cd|(?-i:LAT)(?!\W*\d+[.°])"
)
_OTHER = (
    r"mean (?:sea|tide|high|higher)[ a-z]*?(?:level|water)|geoid|ordnance datum|msl|mtl|dtl|mhh?w[sn]?|hat"
    r"|(?:navd|ngvd|cgvd) ?\d*|egm ?\d+|a?odn?|nap|ahd|nhn"
)
# Said of a grid, these words name a datum too. Said of a tide, they name what is measured.
_WATER = rf"\b(?P<name>(?P<chart>{_CHART}|(?:mean )?low water)|{_OTHER}|sea ?level|(?:higher )?high water)\b"
# These may be far from the water's surface.
_REMOTE = r"ellipsoid|station datum|stnd|igld ?\d*"
_OF_LEVELS = rf"\b(?P<name>(?P<chart>{_CHART})|{_OTHER}|{_REMOTE})\b"
_COUNTED_FROM = r"(?<!not )\b(?:above|below|(?:relative|referenced|referred|respect) to|wrt|w\.r\.t\.?) (?:the )?"
# As the name of a vertical datum, each of these means its ellipsoid.
_GEODETIC = r"\b(wgs|grs|nad|etrs|itrf) ?\d"
# SeaDataNet's codes for the height of the sea floor.
_PARAMETERS = {"SDN:P01::HGHTALAT": "lowest astronomical tide", "SDN:P01::BATHHGHT": "mean sea level"}


class Datum(NamedTuple):
    """A datum's `name`, which is empty if it is not known. One that `is_chart` lies near the lowest water.

    An ellipsoid `is_doubtful` if only a standard name says so, or if the file names another datum too.
    """

    name: str = ""
    is_chart: bool = False
    is_ellipsoid: bool = False
    is_doubtful: bool = False


def find_datum(description: str, names: Iterable[str] = (), standard_name: str = "") -> Datum:
    """Return the datum of values with a `description`, given any `names` that the file has for the datum itself.

    The standard name counts least. GEBCO's and EMODnet's mention the ellipsoid, and their other words are right.
    """
    description = description.replace("_", " ")
    named = "; ".join(names).replace("_", " ")
    water = _search(_WATER, named) or _search(_COUNTED_FROM + _WATER, description)
    if _search("ellipsoid", f"{description} {named}") or (_search(_GEODETIC, named) and not _search(_WATER, named)):
        return Datum("the ellipsoid", is_ellipsoid=True, is_doubtful=bool(water))
    if not water and "ellipsoid" in standard_name:
        return Datum("the ellipsoid", is_ellipsoid=True, is_doubtful=True)
    if not (water := water or _search(_WATER, f"{standard_name.replace('_', ' ')} {description}")):
        return Datum()
    return Datum(water["name"], is_chart=bool(water["chart"]))


def level_datum(description: str) -> Datum:
    """Return the datum of water levels. A tide table may name others too, to say how they compare with it."""
    description = description.replace("_", " ")
    found = list(re.finditer(_OF_LEVELS, description, re.IGNORECASE))
    if not found:
        return Datum()
    labelled = [each for each in found if _search(r"datum\W+$", description[: each.start()]) and not each["chart"]]
    stated = found[:1] if _search(f"{_COUNTED_FROM}$", description[: found[0].start()]) else []
    best = [*labelled, *stated, *(each for each in found if each["chart"]), *found][0]
    return Datum(best["name"], is_chart=bool(best["chart"]))


def datum_names(attributes: Mapping[str, Any]) -> list[str]:
    """Return those of a file's or variable's attributes that name a vertical datum."""
    keys = r"vert(ical)?_?(datum|crs|ref).*|geoid_name|geopotential_datum_name|sdn_parameter_urn"
    texts = [str(value) for key, value in attributes.items() if re.fullmatch(keys, key.lower())]
    return [name for text in texts for name in system_datum_names(text) or [_PARAMETERS.get(text, text)]]


def system_datum_names(definition: str) -> list[str]:
    """Return what a coordinate system, given as WKT or an EPSG code, calls its vertical datum, if it has one."""
    import pyproj

    if not re.match(r"(?i)epsg:|\w+\[", definition):  # PROJ would match any other text to some name.
        return []
    try:
        system = pyproj.CRS(definition)
    except pyproj.exceptions.CRSError:
        return []
    if vertical := [part for part in system.sub_crs_list or [system] if part.is_vertical]:
        return [vertical[0].name, getattr(vertical[0].datum, "name", "")]
    return [axis.name for axis in system.axis_info if axis.direction in ("up", "down")]


def _search(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.IGNORECASE)
