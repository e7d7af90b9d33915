"""RViz's markers: the flow, the routes with their legend, and the vessel with its status."""

import math
from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from flow_planner.display.scene import captions, shapes, solids
from flow_planner.display.scene.closed_water import CLOSED_COLOUR, CLOSED_OPACITY, OPEN_OPACITY, ClosedWater
from flow_planner.display.scene.colours import FASTEST_TO_CHEAPEST, SLOW_TO_FAST_FLOW, along
from flow_planner.display.scene.stage import CAPTION_HEIGHT, LEGEND_WIDTH, Stage
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.pose import in_3d
from flow_planner.onboard.status import View
from flow_planner.policy.policy import Route
from flow_planner.ros import messages
from flow_planner.ros.pen import (
    AREA_LAYER,
    FLOW_LAYER,
    GOAL_LAYER,
    GREEN,
    GREY,
    INK,
    LETTER,
    PATH_LAYER,
    RED,
    SELECTED_LAYER,
    SMALL_TEXT,
    TEXT,
    TRAIL_LAYER,
    VESSEL_LAYER,
    Pen,
)
from flow_planner.simulation.pace import lattice

ROW = 4.2  # In units.
MAX_ROWS = 21


class FlowArrows:
    """Arrows whose length and colour show the flow's speed, on one scale through the whole cycle or forecast."""

    def __init__(self, scenario: Scenario, stage: Stage) -> None:
        count, self._scenario = 26 if stage.is_flat else 6, scenario
        self._spacing, places = 100 * stage.unit / count, lattice(scenario, count)
        if stage.is_flat:
            places[:, 2:] = scenario.goal.position[2:]
        self._places = np.unique(places[~scenario.blocked(places)], axis=0)
        self.peak = scenario.peak_flow(self._places)

    def at(self, pen: Pen, time: float) -> MarkerArray:
        """Return the arrows at a flow time, as one marker."""
        flow = in_3d(self._scenario.flow_at(self._places, time)) / max(self.peak, 1e-12)
        speed = np.linalg.norm(flow, axis=1, keepdims=True)
        # An arrow that would reach over a hazard is left out.
        shown = (speed[:, 0] > 0.005) & (
            pen.room(self._places, self._spacing) >= self._spacing * np.sqrt(speed[:, 0]) / 2
        )
        if not shown.any():
            return MarkerArray(markers=[pen.clear()])
        # Length goes with the root of speed, or one jet would shrink all the other arrows to dots.
        shafts, centres = self._spacing * flow[shown] / np.sqrt(speed[shown]), self._places[shown]
        colours = along(SLOW_TO_FAST_FLOW, speed[shown, 0])
        if pen.stage.is_flat:
            arrows = shapes.stamped(shapes.ARROW, pen.stage.lifted(centres, FLOW_LAYER), 0.95 * shafts)
            return MarkerArray(markers=pen.triangles("flow", 0, arrows, colours))
        across = np.cross(shafts, np.where(shafts[:, :2].any(axis=1, keepdims=True), [0, 0, 1.0], [1.0, 0, 0]))
        tips, barbs = centres + 0.35 * shafts, centres + 0.1 * shafts
        ends = np.stack([tips - 0.7 * shafts, tips, barbs + 0.1 * across, tips, barbs - 0.1 * across, tips], axis=1)
        marker = pen.lines("flow", 0, Marker.LINE_LIST, ends.reshape(-1, 3), 0.25, colours.mean(axis=0))
        return MarkerArray(markers=[marker])


def closed_water(pen: Pen, scenario: Scenario, water: ClosedWater, time: float) -> list[Marker]:
    """Return the water that is closed at a time, and faintly that which closes at others."""
    now, at_times = water.at(time)
    if not pen.stage.is_flat:
        cubes = pen.marker("closed water", 0, Marker.CUBE_LIST, water.size, (*CLOSED_COLOUR, CLOSED_OPACITY / 3))
        cubes.points = messages.points(water.centres[now.ravel()])
        return [cubes if now.any() else pen.erased("closed water", 0)]
    markers = []
    for index, (cells, opacity) in enumerate(((now, CLOSED_OPACITY), (at_times, OPEN_OPACITY))):
        fill = pen.stage.lifted(scenario.domain.lower[:2] + water.size * shapes.runs(cells), AREA_LAYER)
        markers += pen.triangles("closed water", index, fill, (*CLOSED_COLOUR, opacity)) or [
            pen.erased("closed water", index)
        ]
    return markers


def scenery(pen: Pen, scenario: Scenario) -> list[Marker]:
    """Return a volume's edges and solids, since a map shows only one slice of it."""
    if pen.stage.is_flat:
        return []
    domain, (quads, light) = scenario.domain, solids.faces(scenario)
    corners = np.where(np.arange(8)[:, None] >> np.arange(3) & 1, domain.upper, domain.lower)
    edges = corners[[[at, at | 1 << axis] for axis in range(3) for at in range(8) if not at >> axis & 1]]
    colours = np.column_stack([np.outer(0.2 + 0.55 * light, [1, 1, 0.95]), np.ones(len(light))])
    solid = pen.triangles("obstacles", 0, quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3), colours)
    return [pen.lines("domain", 0, Marker.LINE_LIST, edges.reshape(-1, 3), 0.15, GREY), *solid]


def pareto_paths(
    pen: Pen, goal: Goal | None, routes: Sequence[Route | None], selected: int | None, units: captions.CostUnits
) -> MarkerArray:
    """Return the goal, each route, and a colour-matched legend of times and energies. None has no route."""
    if goal is None:
        return MarkerArray(markers=[pen.clear()])
    width = max(2 * goal.radius, 2.5 * pen.stage.unit)
    colours = along(FASTEST_TO_CHEAPEST, np.linspace(0, 1, len(routes)))
    markers = [pen.clear()]
    if pen.stage.is_flat:
        markers += pen.stamp("goal", 0, shapes.DISC, goal.position, GOAL_LAYER, (width, 0), GREEN)
    else:
        markers.append(pen.marker("goal", 0, Marker.SPHERE, [width] * 3, GREEN, goal.position))
    for index, (route, colour) in enumerate(zip(routes, colours, strict=True)):
        if route is not None and index == selected:
            markers += pen.track("paths", index, route.positions, SELECTED_LAYER, 0.9, colour)
        elif route is not None:
            markers += pen.track("paths", index, route.positions, PATH_LAYER, 0.3, colour)
    return MarkerArray(markers=markers + (_legend(pen, routes, colours, selected, units) if routes else []))


def _legend(
    pen: Pen, routes: Sequence[Route | None], colours: Array, selected: int | None, units: captions.CostUnits
) -> list[Marker]:
    """Words are dark, so that all can be read, and a swatch gives each its colour."""
    stage, rows = pen.stage, captions.legend_rows(routes, units)
    room = min(MAX_ROWS, int(2 * stage.half[1] / (1.15 * SMALL_TEXT)) - 2)
    listed = set(np.linspace(0, len(rows) - 1, min(len(rows), room)).round().astype(int).tolist())
    shown = sorted(listed if selected is None else listed | {selected})
    pitch = min(ROW, 2 * stage.half[1] / (len(shown) + 1))
    height, top = min(TEXT, pitch / 1.15), pitch * len(shown) / 2
    swatch, *columns = (stage.half[0] + share * LEGEND_WIDTH for share in (0.15, 0.45, 0.81))
    markers = [
        pen.text("heading", i, captions.HEADING[i], stage.on_board(x, top), height) for i, x in enumerate(columns)
    ]
    for row, index in enumerate(shown):
        up, is_chosen = top - pitch * (row + 1), index == selected
        ends = np.array([stage.on_board(swatch + side, up) for side in (-2.5, 2.5)])
        markers += pen.swatch("swatches", index, ends, 1.8 if is_chosen else 0.6, colours[[index]])
        for name, words, right in zip(("labels", "energies"), rows[index], columns, strict=True):
            markers.append(pen.text(name, index, words, stage.on_board(right, up), height, RED if is_chosen else INK))
    return markers


def vessel(pen: Pen, view: View, trail: Sequence[Array], units: captions.CostUnits | None) -> MarkerArray:
    """Return the vehicle pointing the way that it is going, its trail, the status line and any refused goal."""
    markers = [pen.clear(), *_caption(pen, view, units)]
    if view.refusal is not None and view.refusal.position is not None:
        size = 4 * pen.stage.text_unit, 0
        markers += pen.stamp("refused", 0, shapes.CROSS, np.array(view.refusal.position), VESSEL_LAYER, size, RED)
    if view.pose is None:
        return MarkerArray(markers=markers)
    stage, here = pen.stage, view.pose.position[: view.scenario.dims]
    moves = (in_3d(here - past[: len(here)]) for past in reversed(trail))
    course = next((move for move in moves if math.hypot(*move) > stage.unit / 2), view.pose.axes[:, 0])
    course = course[: 2 if stage.is_flat else 3]
    span = max(4.5 * stage.unit, 2 * view.scenario.vehicle.radius) * course / (math.hypot(*course) or 1.0)
    markers += pen.track("trail", 0, np.array([*(past[: len(here)] for past in trail), here]), TRAIL_LAYER, 0.35, INK)
    if stage.is_flat:
        return MarkerArray(markers=markers + pen.stamp("vessel", 0, shapes.DART, here, VESSEL_LAYER, span, RED))
    # For an arrow between two points, scale is the shaft's width, the head's width and the head's length.
    hull = pen.marker("vessel", 0, Marker.ARROW, math.hypot(*span) * np.array([0.35, 0.8, 0.9]), RED)
    hull.points = messages.points([here - 0.8 * span, here + 0.8 * span])
    return MarkerArray(markers=[*markers, hull])


def _caption(pen: Pen, view: View, units: captions.CostUnits | None) -> list[Marker]:
    stage, line = pen.stage, captions.status_line(view, units)
    across, top = 2 * stage.half[0] + LEGEND_WIDTH, stage.half[1] + CAPTION_HEIGHT
    height = min(TEXT, across / (LETTER * len(line)))
    markers = [pen.text("status", 0, line, stage.on_board(LEGEND_WIDTH / 2, top - 3), height)]
    if trouble := captions.wrapped(captions.trouble(view), int(across / (LETTER * SMALL_TEXT))):
        markers.append(pen.text("warning", 0, trouble, stage.on_board(LEGEND_WIDTH / 2, top - 8.5), SMALL_TEXT, RED))
    return markers
