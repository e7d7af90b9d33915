"""Laying charts or grids of different scales over each other, to make one obstacle."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import shapely

from flow_planner.errors import InputError
from flow_planner.model.prisms import MultiPolygon
from flow_planner.readers.notes import Notes
from flow_planner.readers.outlines import only_areas, thinned
from flow_planner.readers.region import Region, describe

# Corners are rounded to this, in metres, so that areas that meet leave no hairline of water or of wall.
PRECISION = 1e-3


class NoDepthsError(InputError):
    """Nothing is known of the depths anywhere in a region."""


class Sheet(NamedTuple):
    """What one chart or grid says of a region, as areas in its frame.

    `grain` is the finest detail that it can show, in metres. `parts` are those of `blocked` that are not shoal.
    """

    grain: float
    covered: Any
    blocked: Any
    parts: dict[str, Any]


def check_covered(sheets: Sequence[Sheet], region: Region, notes: Notes, beyond_is_free: bool = False) -> None:
    """Refuse data that misses the domain, and warn of data that leaves much of it out."""
    domain = shapely.box(*region.domain.lower[:2], *region.domain.upper[:2])
    if not (share := (_union([sheet.covered for sheet in sheets]) & domain).area / domain.area):
        wanted = describe(region.lonlat_box, geographic=True) if region.origin else region.domain
        raise NoDepthsError(f"the domain ({wanted}) misses the data ({notes.facts['extent']})")
    if share < 0.75:
        notes.add_warning(
            f"the data covers {share:.0%} of the domain, and the rest is {'free' if beyond_is_free else 'blocked'}"
        )


def overlay(
    sheets: Sequence[Sheet], region: Region, notes: Notes, *, beyond_is_free: bool = False, **more: Any
) -> list[MultiPolygon]:
    """Return all that is blocked, if anything is. A finer sheet hides a coarser; of two alike, both count."""
    blocked: list[Any] = []
    parts: dict[str, list[Any]] = {"unknown": [], "closed": [], "land": []}
    for sheet in sheets:
        finer = _union([other.covered for other in sheets if other.grain < sheet.grain])
        blocked.append(_without(sheet.blocked, finer))
        for kind, part in sheet.parts.items():
            parts[kind].append(_without(part, finer))
    covered = _union([sheet.covered for sheet in sheets])
    if len(sheets) > 1:
        # Sheets that are meant to meet may miss by less than they can show. Such a seam is what lies beside it.
        reach = min(sheet.grain for sheet in sheets) / 4
        whole_sheets = [covered, *(_grown(_grown(sheet.covered, reach), -reach) for sheet in sheets)]
        seams = _without(_grown(_grown(covered, reach), -reach), _union(whole_sheets))
        beside = _grown(_union(blocked) & _grown(seams, reach), 2 * reach)
        blocked.append(only_areas(_grown(seams, 2 * PRECISION) & beside))
        covered = _union([covered, _grown(seams, 2 * PRECISION)])
    if not beyond_is_free:
        beyond = _without(region.shape, covered)
        blocked.append(beyond)
        parts["unknown"].append(beyond)
    if (whole := _union(blocked)).is_empty:
        return []
    drawn = [
        MultiPolygon.of(area, kind=kind) for kind, pieces in parts.items() if not (area := _union(pieces)).is_empty
    ]
    return [MultiPolygon.of(thinned(whole.simplify(PRECISION), region, notes), kind="shoal", parts=drawn, **more)]


def blocked_only_by(larger: Sequence[MultiPolygon], smaller: Sequence[MultiPolygon]) -> Any:
    """Return what one result of `overlay` blocks and another does not, less the hairlines that rounding leaves."""
    rest = _without(*(areas[0].shape if areas else shapely.MultiPolygon() for areas in (larger, smaller)))
    return shapely.MultiPolygon([part for part in rest.geoms if part.area > 2 * PRECISION * part.length])


def _union(areas: Sequence[Any]) -> Any:
    return only_areas(shapely.union_all(areas, grid_size=PRECISION))


def _without(area: Any, other: Any) -> Any:
    return only_areas(shapely.difference(area, other, grid_size=PRECISION))


def _grown(area: Any, distance: float) -> Any:
    return area.buffer(distance, join_style="mitre")
