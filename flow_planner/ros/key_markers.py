"""RViz's markers that change only with the scenario: its areas, and the key to the colours."""

from typing import Any

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from flow_planner.display.scene import shapes
from flow_planner.display.scene.areas import FILL_OPACITY, AreaGroup, area_groups
from flow_planner.display.scene.closed_water import (
    CLOSED_COLOUR,
    CLOSED_LABEL,
    CLOSED_OPACITY,
    OPEN_LABEL,
    OPEN_OPACITY,
)
from flow_planner.display.scene.colours import HAZARDS_IN_RVIZ, SLOW_TO_FAST_FLOW, along
from flow_planner.display.scene.home_range import RANGE_COLOUR, RANGE_LABEL
from flow_planner.display.scene.view_layout import AREA_LAYER, KEY_HEIGHT, LEGEND_WIDTH
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import KINDS
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.pose import in_3d
from flow_planner.ros.marker_factory import LETTER, SMALL_TEXT, MarkerFactory

FILL_CELLS = 200  # along the longer side
OUTLINE_WIDTH = 0.2
SWATCH, GAP = 4.0, 3.0  # In units.


def areas_and_key(
    factory: MarkerFactory, scenario: Scenario, kinds: Any, peak_flow: float, has_range: bool = False
) -> MarkerArray:
    """Return the areas, and a key to them, to the `kinds` of obstacle on the map, and to the flow's arrows."""
    groups, markers = area_groups(scenario), [factory.clear()]
    for index, group in enumerate(groups):
        markers += _area(factory, scenario, index, group)
    shown = [KINDS[code - 1] for code in range(1, len(KINDS) + 1) if factory.layout.is_flat and (kinds == code).any()]
    entries = [(kind, np.array([HAZARDS_IN_RVIZ[kind]])) for kind in shown]
    entries += [(group.label, np.array([(*group.colour, 1.0)])) for group in groups]
    if scenario.schedule:
        entries.append((CLOSED_LABEL, np.array([(*CLOSED_COLOUR, CLOSED_OPACITY)])))
    if scenario.schedule and factory.layout.is_flat:
        entries.append((OPEN_LABEL, np.array([(*CLOSED_COLOUR, OPEN_OPACITY)])))
    if has_range:
        entries.append((RANGE_LABEL, np.array([(*RANGE_COLOUR, 1.0)])))
    if peak_flow:
        ramp = along(SLOW_TO_FAST_FLOW, np.linspace(0, 1, 4) if factory.layout.is_flat else np.array([0.5]))
        entries.append((f"flow up to {scenario.units.for_speed().show(peak_flow, 2)}", ramp))
    return MarkerArray(markers=markers + _key(factory, entries))


def _area(factory: MarkerFactory, scenario: Scenario, index: int, group: AreaGroup) -> list[Marker]:
    layout, colour, lines = factory.layout, (*group.colour, 1.0), group.outlines(scenario)
    if not layout.is_flat:
        ends = lines.reshape(-1, 3)
        return (
            [factory.lines("area outlines", index, Marker.LINE_LIST, ends, OUTLINE_WIDTH, colour)] if len(ends) else []
        )
    domain, cell = scenario.domain, 100 * layout.unit / FILL_CELLS
    counts = np.maximum(domain.size[:2] // cell, 1).astype(int)
    centres = domain.lower[:2] + (np.indices(tuple(counts)).reshape(2, -1).T + 0.5) * cell
    places = np.hstack([centres, np.tile(scenario.goal.position[2:], (len(centres), 1))])
    is_filled = (group.covers(places) & (factory.room(places, cell) > cell / np.sqrt(2))).reshape(counts)
    fill = layout.lifted(domain.lower[:2] + cell * shapes.runs(is_filled), AREA_LAYER)
    outline = factory.segments(layout.lifted(lines, AREA_LAYER), OUTLINE_WIDTH)
    return [
        *factory.triangles("areas", index, fill, (*group.colour, FILL_OPACITY)),
        *factory.triangles("area outlines", index, outline, colour),
    ]


def _key(factory: MarkerFactory, entries: list[tuple[str, Array]]) -> list[Marker]:
    """Lay the entries out in a row under the domain, as small as they need be to fit."""
    layout, markers = factory.layout, []
    lengths = [LETTER * SMALL_TEXT * len(label) for label, _ in entries]
    across = sum(lengths) + len(entries) * (SWATCH + 1 + GAP)
    scale = min((2 * layout.half[0] + LEGEND_WIDTH) / max(across, 1.0), 1.0)
    left, up = (LEGEND_WIDTH - scale * (across - GAP)) / 2, -layout.half[1] - KEY_HEIGHT / 2
    for index, ((label, colours), length) in enumerate(zip(entries, lengths, strict=True)):
        stops = in_3d([layout.text_position(left + x, up) for x in np.linspace(0, scale * SWATCH, len(colours) + 1)])
        markers += factory.swatch("key swatches", index, stops, scale * SMALL_TEXT, colours)
        middle = left + scale * (SWATCH + 1 + length / 2)
        markers.append(factory.text("key", index, label, layout.text_position(middle, up), scale * SMALL_TEXT))
        left += scale * (SWATCH + 1 + length + GAP)
    return markers
