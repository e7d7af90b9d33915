"""The `water_level` of a scenario file."""

import contextlib
import reprlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.sampled_field import SampledField
from flow_planner.model.span import Coverage
from flow_planner.model.units import LENGTH, metres_in
from flow_planner.readers.depths.datum import level_datum
from flow_planner.readers.fields.gridded import GriddedField, is_gridded, open_gridded
from flow_planner.readers.region import Region
from flow_planner.readers.scenario_parts.limits import check_times
from flow_planner.readers.sections import Section
from flow_planner.readers.tables.tides import TideTable
from flow_planner.readers.tables.time_zones import read_zone

# A chart's datum lies near the lowest water. These judge a record that is long enough to hold one.
WHOLE_TIDE = 12 * 3600.0
# Heights are about the mean if their middle is within this share of their range of 0, and they fall this far below it.
CENTRED, DEEPEST_EBB = 0.15, 0.35
# They are above some lower datum if they never fall to this many ranges, nor to this many metres.
RANGES_ABOVE, HIGHEST_EBB = 1.5, 3.0
MAX_HEIGHT = 25.0


@dataclass(frozen=True)
class LevelOptions:
    """The keys of `water_level`. Whatever is None is found from the file."""

    variable: str | None = None
    units: str | None = None
    time_zone: str | None = None
    offset: float | None = None
    select: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.assign(self, variable=None if self.variable is None else str(self.variable))
        checks.length_unit(self.units, "units", "m, cm or feet")
        if self.time_zone is not None and not (isinstance(self.time_zone, str) and read_zone(self.time_zone).clock):
            raise InputError(
                f"must be as UTC, UTC-6 or America/New_York, not {reprlib.repr(self.time_zone)}", "time_zone"
            )
        if self.offset is not None:
            checks.assign(self, offset=checks.number(self.offset, "offset", LENGTH, least=-1e4, most=1e4))


class WaterLevelFile:
    """A tide table or a gridded file, opened at once because the forecast's times may come from it."""

    def __init__(self, section: Section, files: contextlib.ExitStack) -> None:
        self._section = section
        self._options = options = section.build(LevelOptions, besides=["path"])
        self._source: TideTable | GriddedField
        with section.locate_errors("path"):
            if is_gridded((paths := section.paths("path"))[0]):
                if options.time_zone:
                    raise InputError("is for a table; a gridded file's times say their own zone", "time_zone")
                self._source = files.enter_context(open_gridded(paths, options.variable, options.select))
            elif len(paths) > 1:
                raise InputError("must name one table; only gridded files are joined")
            else:
                self._source = TideTable(paths[0], options.variable, options.units, options.time_zone)
        self.notes = self._source.notes
        self.coverage = self._source.coverage

    def heights(self, region: Region, forecast: Coverage | None, *, has_depths: bool) -> SampledField:
        """Return the heights in metres above the datum of the depths. That matters only if it `has_depths`."""
        source = self._source
        offset = self._options.offset
        with self._section.locate_errors("path"):
            check_times(self.coverage, forecast, self.notes, "the lowest water")
            if isinstance(source, TideTable):
                heights = source.read(forecast)
                words = source.words
            else:
                heights = source.read(region, forecast, self._metres(source.units), -1, np.min)
                words = self.notes.facts.get("described_as", "")
                self.notes.facts["values"] += " m"
            heights = replace(heights, values=heights.values + (offset or 0.0))
            if has_depths and (problem := other_datum(heights, words) if offset is None else ""):
                raise InputError(
                    f"{problem}, and depths count from a chart's datum, near the lowest water. Use heights above that "
                    "datum, or set `offset` to the height of their zero above it; 0 says that the two are the same"
                )
            if has_depths and (most := float(np.abs(heights.values).max())) > MAX_HEIGHT:
                raise InputError(
                    f"a height is {most:.4g} m from the datum, which no tide is; check `units` and `offset`"
                )
        shifted = f", once {offset:g} m is added" if offset else ""
        self.notes.assume(f"the heights count from the same datum as the depths{shifted}; `offset` sets this")
        return heights

    def warn_of_grid_datum(self, facts: dict[str, Any]) -> None:
        """Warn if a grid of depths counts from the mean sea level, as tide tables seldom do."""
        if "datum" in facts and self._options.offset is None:
            self.notes.add_warning(
                f"the bathymetry counts from {facts['datum']}, so heights above a chart's datum make it too deep; "
                "set `offset` to the height of their zero above that, which is negative"
            )

    def _metres(self, stated: str) -> float:
        if not (units := self._options.units or stated):
            self.notes.add_warning("no units are given, so metres are assumed; set `units` to confirm it")
        if (metres := metres_in(units or "m")) is None:
            raise InputError(f"the heights are in {units!r}, which is not a known length; set `units` to m or feet")
        return metres


def other_datum(heights: SampledField, words: str) -> str:
    """Say why the heights plainly do not count from a chart's datum; "" if they may."""
    if (datum := level_datum(words)).name:
        return "" if datum.is_chart else f"the heights count from {datum.name}"
    lowest, highest = (float(np.median(extreme(heights.values, axis=0))) for extreme in (np.min, np.max))
    span = f"the heights run from {lowest:.3g} to {highest:.3g} m"
    if np.ptp(heights.times) < WHOLE_TIDE:
        return ""
    if lowest < -DEEPEST_EBB and lowest + highest < 2 * CENTRED * (highest - lowest):
        return f"{span}, as if from the mean sea level"
    if lowest > max(RANGES_ABOVE * (highest - lowest), HIGHEST_EBB):
        return f"{span}, as if from some lower datum"
    return ""
