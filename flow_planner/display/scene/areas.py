"""How the areas are shown, in pictures and in RViz alike: one colour for speed limits, and one for what is avoided."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from flow_planner.model.areas import Area
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Circle, segments
from flow_planner.model.scenario import Scenario

LIMIT_COLOUR, AVOID_COLOUR = (0.85, 0.65, 0.0), (0.55, 0.3, 0.1)
FILL_OPACITY = 0.18


class AreaGroup(NamedTuple):
    """Some areas that have one colour, and one entry in the key."""

    label: str
    colour: tuple[float, float, float]
    areas: list[Area]

    def covers(self, points: Array) -> Any:
        """Return which points lie in any of them."""
        return np.logical_or.reduce([area.shape.contains(points) for area in self.areas])

    def outlines(self, scenario: Scenario) -> Array:
        """Return their outlines in the domain, indexed [line, end, axis]; in 3-D, of their tops and bottoms."""
        return np.concatenate([_outline(area.shape, scenario) for area in self.areas])


def area_groups(scenario: Scenario) -> list[AreaGroup]:
    """Return the groups that a scenario has. An area with both rules is in both."""
    groups, unit = [], scenario.units.for_speed()
    if limits := [area.speed_limit / unit.size for area in scenario.areas if area.speed_limit]:
        limited = [area for area in scenario.areas if area.speed_limit]
        groups.append(AreaGroup(f"speed limit {_span(limits)} {unit.name}", LIMIT_COLOUR, limited))
    if factors := [area.avoid for area in scenario.areas if area.avoid]:
        groups.append(AreaGroup(f"avoid x{_span(factors)}", AVOID_COLOUR, [a for a in scenario.areas if a.avoid]))
    return groups


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (min(values), max(values))))


def _outline(shape: Any, scenario: Scenario) -> Array:
    domain = scenario.domain
    if isinstance(shape, Circle):
        lines, heights = shapely.Point(shape.center[:2]).buffer(shape.radius).exterior, shape.center[2:]
    else:
        lines, heights = shapely.multilinestrings(segments(shape)), getattr(shape, "z", None) or domain.z
    parts = shapely.get_parts(shapely.clip_by_rect(lines, *domain.lower[:2], *domain.upper[:2]))
    corners, owners = shapely.get_coordinates(parts, return_index=True)
    plan = np.stack([corners[:-1], corners[1:]], axis=1)[np.diff(owners) == 0]
    if domain.z is None:
        return plan
    return np.concatenate([np.insert(plan, 2, height, axis=2) for height in np.clip(heights, *domain.z)])
