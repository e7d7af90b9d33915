"""The base class of bathymetry files, and converting their stored values to heights in metres."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.units import LENGTH, metres_in
from flow_planner.readers.depths.datum import Datum
from flow_planner.readers.depths.relief import Relief
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Region

MAX_CELLS = 25_000_000
# The most rows and columns in a sample of a whole grid.
OVERVIEW = 256
_UP = r"elev|height|altitude|topo|\bdem\b|\bd[ts]m\b|bedlevel|bed_level"
_DOWN = r"depth|sounding|\bh\b"
# Nowhere is this high or deep but a few trenches, where such a code would do no harm as a gap.
_FAR_FILLS = (9999, 9999.9, 9999.99)
# These may be real, so they are fills only where no other values are near them.
_NEAR_FILLS = (99, 99.9, 99.99, 999, 999.9, 999.99)
_HIGHEST_AND_DEEPEST = 11_100
_ELLIPSOID = (
    "the values count from the ellipsoid, which is up to 100 m from the sea's surface; set `level` to the height of "
    "the water above it, which is the value that the file has at the shore"
)
_DOUBTFUL_ELLIPSOID = (
    "the file mentions the ellipsoid, which is up to 100 m from the sea's surface, but such labels are often wrong. "
    "Set `level` to the value that the file has at the shore: 0 if it counts from the sea's surface after all. "
    "A higher `level` makes water of the land"
)


@dataclass(frozen=True)
class GridOptions:
    """The keys of a `bathymetry` obstacle. Whatever is None is found from the file."""

    variable: str | None = None
    positive: str | None = None
    units: str | None = None
    level: float | None = None
    unknown: str = "blocked"

    def __post_init__(self) -> None:
        checks.choice(self.unknown, "unknown", ("blocked", "free"))
        if self.level is not None:
            checks.assign(self, level=checks.number(self.level, "level", LENGTH))
        if self.positive is not None:
            checks.choice(self.positive, "positive", ("up", "down"))
        checks.length_unit(self.units, "units", "m, feet or fathoms")


class GridWindow(NamedTuple):
    """Stored `values`, with the `place` of a `Relief`, and which are `dry` land whatever their value."""

    values: Array
    place: Callable[[Array, Array], Any]
    dry: Any = False


class GridFile(ABC):
    """An open grid of heights or depths."""

    notes: Notes
    options: GridOptions
    geographic: bool
    units: str
    stated_sign: str | None
    """`up` or `down`, if the file says so in a way that a convention defines."""
    words: str
    """Whatever else the file calls its values."""
    datum: Datum
    is_in_feet_in_plan = False
    _is_for_flight = False

    @abstractmethod
    def outline(self) -> tuple[Array, Array]:
        """Return enough positions to show how far the grid reaches."""

    @abstractmethod
    def overview(self) -> Array:
        """Return stored values from all over the grid, NaN where missing."""

    @abstractmethod
    def windows(self, region: Region) -> Iterator[GridWindow]:
        """Yield the parts of the grid in and around a region."""

    def reliefs(self, region: Region) -> list[Relief]:
        """Return the heights in and around a region."""
        self._is_for_flight = region.domain.z is not None and region.domain.z[1] > 0
        return [self._relief(*window) for window in self.windows(region)]

    def _relief(self, values: Array, place: Callable[[Array, Array], Any], dry: Any) -> Relief:
        heights = self.heights(values)
        # Many grids of depths have 0 for land, which no `level` or tide must cover.
        dry = dry | ((values == 0) & (self._sign < 0))
        return Relief(np.where(dry, np.fmax(heights, 0), heights), place, dry | (values == 0))

    def heights(self, stored: Array) -> Array:
        """Return stored values in metres above the water."""
        if self.datum.is_ellipsoid and self.options.level is None:
            raise InputError(_DOUBTFUL_ELLIPSOID if self.datum.is_doubtful else _ELLIPSOID)
        heights = self._without_fills(stored) * self._metres * self._sign
        self._note_datum(heights)
        return heights - (self.options.level or 0.0)

    def surface_altitude(self) -> float | None:
        """Return the water's height above mean sea level, which depths and heights above other datums do not tell."""
        return None if self.datum.is_ellipsoid or self.datum.is_chart or self._sign < 0 else self.options.level or 0.0

    def _note_datum(self, heights: Array) -> None:
        """Record the datum, and warn if `level` covers what may be land."""
        datum = self.datum
        level = self.options.level or 0.0
        if datum.name and not datum.is_ellipsoid:
            self.notes.facts["chart_datum" if datum.is_chart else "datum"] = datum.name
        if level <= 0:
            return
        if datum.is_doubtful:
            self.notes.add_warning(
                f"`level` makes water of all ground up to {level:g} m, which is right only if the values do count "
                "from the ellipsoid; if the shore is at about 0 in the file, set `level` to 0"
            )
        # A lake's bed is above the grid's zero too, but has no sea beside it.
        elif not datum.is_ellipsoid and (heights < 0).any() and self._covers_ground(heights, level):
            self.notes.add_warning(
                f"`level` makes water of ground that is up to {level:g} m above {datum.name or 'its zero'}; "
                "remove it unless the water really stands that high"
            )

    def _covers_ground(self, heights: Array, level: float) -> bool:
        is_ground = heights >= 0 if self._sign > 0 else heights > 0  # A depth of 0 stays land.
        return bool((is_ground & (heights < level)).any())

    def _without_fills(self, stored: Array) -> Array:
        """Blank undeclared fill values, which would otherwise be read as very deep water."""
        size = np.abs(stored).astype(np.float32)
        fills = np.isin(size, np.array(_FAR_FILLS, np.float32)) | (size * self._metres > _HIGHEST_AND_DEEPEST)
        for code in np.unique(stored[np.isin(size, np.array(_NEAR_FILLS, np.float32))]):
            # Real ground that has this height has others close to it too.
            is_code = stored == code
            fills |= is_code & (np.count_nonzero(np.abs(stored - code) < 0.1 * abs(code)) < 2 * is_code.sum())
        if fills.any():
            self.notes.add_warning(f"values like {stored[fills][0]:g} are taken as missing")
        return np.where(fills, np.nan, stored)

    @cached_property
    def _metres(self) -> float:
        named = re.findall(r"(?<![a-z])(feet|foot|ft|fathoms?|c?m|met(?:re|er)s?)(?![a-z])", self.words.lower())
        if not (units := self.options.units or self.units or next(iter(named), "")):
            if self.is_in_feet_in_plan:
                raise InputError("the grid is laid out in feet, and its values have no units; set `units` to m or feet")
            self.notes.add_warning("no units are given, so metres are assumed; set `units` to confirm it")
        if (metres := metres_in(units or "m")) is None:
            raise InputError(f"the values are in {units!r}, which is not a known length; set `units` to m or feet")
        self.notes.facts["units"] = units or "m"
        return metres

    @cached_property
    def _sign(self) -> float:
        positive = self.options.positive or self._find_sign()
        self.notes.facts["positive"] = positive
        return 1.0 if positive == "up" else -1.0

    def _find_sign(self) -> str:
        """Work out whether values are heights or depths. A guess warns, since a wrong one turns land into water."""
        ways = [way for way, words in (("up", _UP), ("down", _DOWN)) if re.search(words, self.words.lower())]
        stated = self.stated_sign
        named = ways[0] if len(ways) == 1 else None
        if "down" not in (stated, named) and (stated or named):
            return "up"
        values = self._without_fills(self.overview())
        above, below = np.count_nonzero(values > 0), np.count_nonzero(values < 0)
        remedy = "set `positive` to up for heights, or down for depths"
        if (stated or named) == "down" and named != "up" and above > below:
            if below and not stated:
                self.notes.add_warning(
                    f"by their name alone the values are depths, and those under 0 are land; {remedy}"
                )
            return "down"
        if stated == "up" or (below and not above):
            if stated or named:
                self.notes.add_warning(
                    f"the values are taken as heights, though the file also calls them depths; {remedy}"
                )
            return "up"
        if stated or named or not above:
            raise InputError(f"the file does not make it plain which way its values count; {remedy}")
        way = "up" if below or self._is_for_flight else "down"
        meaning = "heights" if way == "up" else "depths"
        self.notes.add_warning(f"the file does not say what its values are, so they are taken as {meaning}; {remedy}")
        return way


def is_named_as_relief(words: str) -> bool:
    """Return whether a name or description suggests heights or depths."""
    return bool(re.search(rf"{_UP}|{_DOWN}|bathy|\bz\b|\bband1\b", words.lower()))


def check_size(cells: int) -> None:
    """Refuse a window that is too large, before it is read."""
    if cells > MAX_CELLS:
        raise InputError(
            f"the domain takes in {cells:,} cells; the limit is {MAX_CELLS:,}. Make the `domain` smaller, "
            "or coarsen the grid so that each cell keeps its highest ground"
        )
