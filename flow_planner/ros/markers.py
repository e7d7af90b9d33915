"""RViz's markers: the flow, the routes with their legend, and the vessel with its status."""

import math
from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from flow_planner.display.scene import captions, shapes, solids
from flow_planner.display.scene.closed_water import CLOSED_COLOUR, CLOSED_OPACITY, OPEN_OPACITY, ClosedWater
from flow_planner.display.scene.colours import FASTEST_TO_CHEAPEST, SLOW_TO_FAST_FLOW, along
from flow_planner.display.scene.view_layout import (
    AREA_LAYER,
    CAPTION_HEIGHT,
    FLOW_LAYER,
    GOAL_LAYER,
    LEGEND_WIDTH,
    PATH_LAYER,
    SELECTED_LAYER,
    TRAIL_LAYER,
    VESSEL_LAYER,
    ViewLayout,
)
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.pose import in_3d
from flow_planner.onboard.status import View
from flow_planner.policy.policy import Route
from flow_planner.ros import messages
from flow_planner.ros.marker_factory import GREEN, GREY, INK, LETTER, RED, SMALL_TEXT, TEXT, MarkerFactory
from flow_planner.simulation.pace import lattice

ROW = 4.2  # In units.
MAX_ROWS = 21


class FlowArrows:
    """Arrows whose length and colour show the flow's speed, on one scale through the whole cycle or forecast."""

    def __init__(self, scenario: Scenario, layout: ViewLayout) -> None:
        count = 26 if layout.is_flat else 6
        self._scenario = scenario
        self._spacing = 100 * layout.unit / count
        places = lattice(scenario, count)
        if layout.is_flat:
            places[:, 2:] = scenario.goal.position[2:]
        self._places = np.unique(places[~scenario.blocked(places)], axis=0)
        self.peak = scenario.peak_flow(self._places)

    def at(self, factory: MarkerFactory, time: float) -> MarkerArray:
        """Return the arrows at a flow time, as one marker."""
        flow = in_3d(self._scenario.flow_at(self._places, time)) / max(self.peak, 1e-12)
        speed = np.linalg.norm(flow, axis=1, keepdims=True)
        # An arrow that would reach over a hazard is left out.
        shown = (speed[:, 0] > 0.005) & (
            factory.room(self._places, self._spacing) >= self._spacing * np.sqrt(speed[:, 0]) / 2
        )
        if not shown.any():
            return MarkerArray(markers=[factory.clear()])
        # Length goes with the root of speed, or one jet would shrink all the other arrows to dots.
        shafts, centres = self._spacing * flow[shown] / np.sqrt(speed[shown]), self._places[shown]
        colours = along(SLOW_TO_FAST_FLOW, speed[shown, 0])
        if factory.layout.is_flat:
            arrows = shapes.stamped(shapes.ARROW, factory.layout.lifted(centres, FLOW_LAYER), 0.95 * shafts)
            return MarkerArray(markers=factory.triangles("flow", 0, arrows, colours))
        across = np.cross(shafts, np.where(shafts[:, :2].any(axis=1, keepdims=True), [0, 0, 1.0], [1.0, 0, 0]))
        tips, barbs = centres + 0.35 * shafts, centres + 0.1 * shafts
        ends = np.stack([tips - 0.7 * shafts, tips, barbs + 0.1 * across, tips, barbs - 0.1 * across, tips], axis=1)
        marker = factory.lines("flow", 0, Marker.LINE_LIST, ends.reshape(-1, 3), 0.25, colours.mean(axis=0))
        return MarkerArray(markers=[marker])


def closed_water(factory: MarkerFactory, scenario: Scenario, water: ClosedWater, time: float) -> list[Marker]:
    """Return the water that is closed at a time, and faintly that which closes at others."""
    now, at_times = water.at(time)
    if not factory.layout.is_flat:
        cubes = factory.marker("closed water", 0, Marker.CUBE_LIST, water.size, (*CLOSED_COLOUR, CLOSED_OPACITY / 3))
        cubes.points = messages.points(water.centres[now.ravel()])
        return [cubes if now.any() else factory.erased("closed water", 0)]
    markers = []
    for index, (cells, opacity) in enumerate(((now, CLOSED_OPACITY), (at_times, OPEN_OPACITY))):
        fill = factory.layout.lifted(scenario.domain.lower[:2] + water.size * shapes.runs(cells), AREA_LAYER)
        markers += factory.triangles("closed water", index, fill, (*CLOSED_COLOUR, opacity)) or [
            factory.erased("closed water", index)
        ]
    return markers


def solid_markers(factory: MarkerFactory, scenario: Scenario) -> list[Marker]:
    """Return a volume's edges and solids, since a map shows only one slice of it."""
    if factory.layout.is_flat:
        return []
    domain, (quads, light) = scenario.domain, solids.faces(scenario)
    corners = np.where(np.arange(8)[:, None] >> np.arange(3) & 1, domain.upper, domain.lower)
    edges = corners[[[at, at | 1 << axis] for axis in range(3) for at in range(8) if not at >> axis & 1]]
    colours = np.column_stack([np.outer(0.2 + 0.55 * light, [1, 1, 0.95]), np.ones(len(light))])
    solid = factory.triangles("obstacles", 0, quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3), colours)
    return [factory.lines("domain", 0, Marker.LINE_LIST, edges.reshape(-1, 3), 0.15, GREY), *solid]


def pareto_paths(
    factory: MarkerFactory,
    goal: Goal | None,
    routes: Sequence[Route | None],
    selected: int | None,
    units: captions.CostUnits,
) -> MarkerArray:
    """Return the goal, each route, and a colour-matched legend of times and energies. None has no route."""
    if goal is None:
        return MarkerArray(markers=[factory.clear()])
    width = max(2 * goal.radius, 2.5 * factory.layout.unit)
    colours = along(FASTEST_TO_CHEAPEST, np.linspace(0, 1, len(routes)))
    markers = [factory.clear()]
    if factory.layout.is_flat:
        markers += factory.stamp("goal", 0, shapes.DISC, goal.position, GOAL_LAYER, (width, 0), GREEN)
    else:
        markers.append(factory.marker("goal", 0, Marker.SPHERE, [width] * 3, GREEN, goal.position))
    for index, (route, colour) in enumerate(zip(routes, colours, strict=True)):
        if route is not None and index == selected:
            markers += factory.track("paths", index, route.positions, SELECTED_LAYER, 0.9, colour)
        elif route is not None:
            markers += factory.track("paths", index, route.positions, PATH_LAYER, 0.3, colour)
    return MarkerArray(markers=markers + (_legend(factory, routes, colours, selected, units) if routes else []))


def _legend(
    factory: MarkerFactory,
    routes: Sequence[Route | None],
    colours: Array,
    selected: int | None,
    units: captions.CostUnits,
) -> list[Marker]:
    """Words are dark, so that all can be read, and a swatch gives each its colour."""
    layout, rows = factory.layout, captions.legend_rows(routes, units)
    room = min(MAX_ROWS, int(2 * layout.half[1] / (1.15 * SMALL_TEXT)) - 2)
    listed = set(np.linspace(0, len(rows) - 1, min(len(rows), room)).round().astype(int).tolist())
    shown = sorted(listed if selected is None else listed | {selected})
    pitch = min(ROW, 2 * layout.half[1] / (len(shown) + 1))
    height, top = min(TEXT, pitch / 1.15), pitch * len(shown) / 2
    swatch, *columns = (layout.half[0] + share * LEGEND_WIDTH for share in (0.15, 0.45, 0.81))
    markers = [
        factory.text("heading", i, captions.HEADING[i], layout.text_position(x, top), height)
        for i, x in enumerate(columns)
    ]
    for row, index in enumerate(shown):
        up, is_chosen = top - pitch * (row + 1), index == selected
        ends = np.array([layout.text_position(swatch + side, up) for side in (-2.5, 2.5)])
        markers += factory.swatch("swatches", index, ends, 1.8 if is_chosen else 0.6, colours[[index]])
        for name, words, right in zip(("labels", "energies"), rows[index], columns, strict=True):
            markers.append(
                factory.text(name, index, words, layout.text_position(right, up), height, RED if is_chosen else INK)
            )
    return markers


def vessel(factory: MarkerFactory, view: View, trail: Sequence[Array], units: captions.CostUnits | None) -> MarkerArray:
    """Return the vehicle pointing the way that it is going, its trail, the status line and any refused goal."""
    markers = [factory.clear(), *_caption(factory, view, units)]
    if view.refusal is not None and view.refusal.position is not None:
        size = 4 * factory.layout.text_unit, 0
        markers += factory.stamp("refused", 0, shapes.CROSS, np.array(view.refusal.position), VESSEL_LAYER, size, RED)
    if view.pose is None:
        return MarkerArray(markers=markers)
    layout, here = factory.layout, view.pose.position[: view.scenario.dims]
    moves = (in_3d(here - past[: len(here)]) for past in reversed(trail))
    course = next((move for move in moves if math.hypot(*move) > layout.unit / 2), view.pose.axes[:, 0])
    course = course[: 2 if layout.is_flat else 3]
    span = max(4.5 * layout.unit, 2 * view.scenario.vehicle.radius) * course / (math.hypot(*course) or 1.0)
    markers += factory.track(
        "trail", 0, np.array([*(past[: len(here)] for past in trail), here]), TRAIL_LAYER, 0.35, INK
    )
    if layout.is_flat:
        return MarkerArray(markers=markers + factory.stamp("vessel", 0, shapes.DART, here, VESSEL_LAYER, span, RED))
    # For an arrow between two points, scale is the shaft's width, the head's width and the head's length.
    hull = factory.marker("vessel", 0, Marker.ARROW, math.hypot(*span) * np.array([0.35, 0.8, 0.9]), RED)
    hull.points = messages.points([here - 0.8 * span, here + 0.8 * span])
    return MarkerArray(markers=[*markers, hull])


def _caption(factory: MarkerFactory, view: View, units: captions.CostUnits | None) -> list[Marker]:
    layout, line = factory.layout, captions.status_line(view, units)
    across, top = 2 * layout.half[0] + LEGEND_WIDTH, layout.half[1] + CAPTION_HEIGHT
    height = min(TEXT, across / (LETTER * len(line)))
    markers = [factory.text("status", 0, line, layout.text_position(LEGEND_WIDTH / 2, top - 3), height)]
    if warning_text := captions.wrapped(captions.warning_text(view), int(across / (LETTER * SMALL_TEXT))):
        markers.append(
            factory.text("warning", 0, warning_text, layout.text_position(LEGEND_WIDTH / 2, top - 8.5), SMALL_TEXT, RED)
        )
    return markers
