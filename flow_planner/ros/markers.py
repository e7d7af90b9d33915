"""RViz markers. Every size is a multiple of `unit`, so that a tank and an ocean look alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Circle
from flow_planner.model.scenario import Scenario
from flow_planner.navigation.pace import lattice
from flow_planner.navigation.pose import Pose, in_3d
from flow_planner.navigation.status import rounded
from flow_planner.policy.policy import Route
from flow_planner.ros import messages
from flow_planner.ros.navigation_messages import thinned

WHITE, BLACK, GREY = (1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 1.0), (0.5, 0.5, 0.5, 0.8)
GREEN, RED = (0.1, 0.7, 0.2, 1.0), (0.9, 0.1, 0.1, 1.0)
LEGEND_WIDTH = 44  # In units, to the east of the domain.
FLOW_LAYER, PATH_LAYER, OUTLINE_LAYER, SELECTED_LAYER, TRAIL_LAYER, VESSEL_LAYER = range(1, 7)


def unit(scenario: Scenario) -> float:
    """Return a hundredth of the domain's longest side."""
    return float(scenario.domain.size.max()) / 100


class FlowArrows:
    """Arrows whose length and colour show the flow's speed, on one scale through the whole cycle or forecast."""

    def __init__(self, scenario: Scenario) -> None:
        count = 26 if scenario.dims == 2 else 7
        self._scenario = scenario
        self._spacing = float(scenario.domain.size.max()) / count
        places = lattice(scenario, count)
        self._places = places[~scenario.blocked(places)]
        self._top_speed = max(scenario.peak_flow(self._places), 1e-12)

    def at(self, time: float, header: Header) -> MarkerArray:
        """Return the arrows at a flow time, as one list of lines."""
        flow = in_3d(self._scenario.flow_at(self._places, time)) / self._top_speed
        speed = np.linalg.norm(flow, axis=1, keepdims=True)
        shown = speed[:, 0] > 0.005
        if not shown.any():
            return MarkerArray(markers=[_clear(header)])
        # Length goes with the root of speed, or one jet would shrink all the other arrows to dots.
        shaft = 0.9 * self._spacing * flow[shown] / np.sqrt(speed[shown])
        across = np.cross(shaft, np.where(shaft[:, :2].any(axis=1, keepdims=True), [0, 0, 1.0], [1.0, 0, 0]))
        tip = _lifted(self._scenario, self._places[shown], FLOW_LAYER) + shaft / 2
        barb = tip - 0.35 * shaft
        ends = np.stack([tip - shaft, tip, barb + 0.18 * across, tip, barb - 0.18 * across, tip], axis=1)
        arrows = _lines(header, "flow", 0, Marker.LINE_LIST, ends.reshape(-1, 3), 0.22 * unit(self._scenario), WHITE)
        colours = colormaps["Blues"](0.4 + 0.6 * speed[shown, 0].clip(max=1))
        arrows.colors = [colour for colour in map(_colour, colours) for _ in range(6)]
        return MarkerArray(markers=[arrows])


def pareto_paths(
    scenario: Scenario, routes: Sequence[Route | None], selected: int | None, header: Header
) -> MarkerArray:
    """Return the goal, each route, and a colour-matched legend of times and energies. None has no route."""
    size = unit(scenario)
    markers = [_clear(header), *_landmarks(scenario, header)]
    colours = colormaps["plasma"](np.linspace(0.85, 0.05, len(routes)))
    row_height = min(4 * size, 100 * size / max(len(routes), 1))
    middle = in_3d(scenario.domain.lower + scenario.domain.size / 2)
    middle[0] = scenario.domain.upper[0] + LEGEND_WIDTH * size / 2
    for index, (route, colour) in enumerate(zip(routes, colours, strict=True)):
        chosen = index == selected
        text = "no route"
        if route is not None:
            text = f"{_duration(route.times[-1])}, {rounded(route.energies[-1], 3)} J"
            if len(route.positions) > 1:
                track = _lifted(scenario, thinned(route.positions), SELECTED_LAYER if chosen else PATH_LAYER)
                width = size * (1.0 if chosen else 0.3)
                markers.append(_lines(header, "paths", index, Marker.LINE_STRIP, track, width, colour))
                if chosen and scenario.dims == 2:
                    under = _lifted(scenario, thinned(route.positions), OUTLINE_LAYER)
                    markers.append(_lines(header, "outline", 0, Marker.LINE_STRIP, under, 1.7 * size, WHITE))
        # For text, scale.x is the width of a space and scale.z the height of a capital.
        scale = row_height * np.array([0.3, 0.7, 0.7])
        place = middle + np.array([0, row_height * ((len(routes) - 1) / 2 - index), 0])
        markers.append(_marker(header, "labels", index, Marker.TEXT_VIEW_FACING, scale, colour, place))
        markers[-1].text = f"> {text} <" if chosen else text
    return MarkerArray(markers=markers)


def vessel(scenario: Scenario, pose: Pose, trail: Sequence[Array], header: Header) -> MarkerArray:
    """Return the vehicle as an arrow along its heading, and its trail."""
    size = unit(scenario)
    half = max(2 * size, scenario.vehicle.radius)
    places = _lifted(scenario, np.array([*trail, pose.position])[:, : scenario.dims], TRAIL_LAYER)
    centre = _lifted(scenario, pose.position[: scenario.dims], VESSEL_LAYER)
    # For an arrow between two points, scale is the shaft's width, the head's width and the head's length.
    hull = _marker(header, "vessel", 0, Marker.ARROW, half * np.array([0.5, 1.1, 1.1]), RED)
    hull.points = messages.points([centre - half * pose.axes[:, 0], centre + half * pose.axes[:, 0]])
    return MarkerArray(markers=[hull, _lines(header, "trail", 0, Marker.LINE_STRIP, places, 0.4 * size, BLACK)])


def _landmarks(scenario: Scenario, header: Header) -> list[Marker]:
    """Return the goal and, since a map shows only one slice of a 3-D domain, any spheres."""
    goal = scenario.goal
    width = max(2 * goal.radius, 2.5 * unit(scenario))
    # A 2-D goal is flat: at the scale of an ocean, a sphere would reach past the camera of a view from above.
    height = width if scenario.dims == 3 else 2 * PATH_LAYER * _layer_height(scenario)
    markers = [_marker(header, "goal", 0, Marker.SPHERE, [width, width, height], GREEN, goal.position)]
    for index, ball in enumerate(scenario.obstacles):
        if scenario.dims == 3 and isinstance(ball, Circle):
            markers.append(_marker(header, "obstacles", index, Marker.SPHERE, [2 * ball.radius] * 3, GREY, ball.center))
    return markers


def _duration(seconds: float) -> str:
    for name, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 5 * length:
            return f"{seconds / length:.3g} {name}"
    return f"{seconds:.3g} s"


def _layer_height(scenario: Scenario) -> float:
    return min(0.1 * unit(scenario), 20.0) if scenario.dims == 2 else 0.0


def _lifted(scenario: Scenario, positions: Array, layer: int) -> Array:
    """Return positions in 3-D, with 2-D ones raised a little so that the layers do not flicker."""
    return in_3d(positions) + np.array([0, 0, layer * _layer_height(scenario)])


def _colour(rgba: Any) -> ColorRGBA:
    red, green, blue, alpha = map(float, rgba)
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


def _clear(header: Header) -> Marker:
    # With a namespace, this would clear only that one.
    return Marker(header=header, action=Marker.DELETEALL)


def _marker(header: Header, name: str, index: int, kind: int, scale: Any, colour: Any, place: Any = (0, 0)) -> Marker:
    pose, size = messages.level_pose(place), messages.vector(scale)
    return Marker(header=header, ns=name, id=index, type=kind, pose=pose, scale=size, color=_colour(colour))


def _lines(header: Header, name: str, index: int, kind: int, ends: Array, width: float, colour: Any) -> Marker:
    marker = _marker(header, name, index, kind, [width, 0.0], colour)
    marker.points = messages.points(ends)
    return marker
