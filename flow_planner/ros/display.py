"""Publishing what there is to see, from a thread of its own so that drawing never delays a command."""

import math
import threading
import time

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.navigation.settings import PlannerSettings
from flow_planner.navigation.status import View
from flow_planner.policy.policy import Policy, Route
from flow_planner.ros import markers, messages, navigation_messages

MOST_TRAIL_POINTS = 400


class Display:
    """Owns `map`, `plan`, `~/flow`, `~/pareto_paths` and `~/vessel`. If drawing falls behind, it skips ahead."""

    def __init__(self, node: Node, settings: PlannerSettings) -> None:
        self._node, self._settings = node, settings
        self._map = node.create_publisher(OccupancyGrid, "map", messages.LATCHED)
        self._plan = node.create_publisher(Path, "plan", messages.LATCHED)
        self._flow = node.create_publisher(MarkerArray, "~/flow", messages.LATCHED)
        self._paths = node.create_publisher(MarkerArray, "~/pareto_paths", messages.LATCHED)
        self._vessel = node.create_publisher(MarkerArray, "~/vessel", messages.LATCHED)
        self._view: View | None = None
        self._drawn: View | None = None
        self._drawn_at = -math.inf
        self._arrows: markers.FlowArrows | None = None
        self._trail: list[Array] = []
        self._closed = False
        self._wanted = threading.Event()
        self._thread = threading.Thread(target=self._run, name="display", daemon=True)
        self._thread.start()

    def show(self, view: View) -> None:
        """Hand over the newest view. This returns at once."""
        if self._settings.display_rate:
            self._view = view
            self._wanted.set()

    def close(self) -> None:
        """Finish the drawing in hand, and stop."""
        self._closed = True
        self._wanted.set()
        self._thread.join()

    def _run(self) -> None:
        while self._wanted.wait():
            self._wanted.clear()
            if self._closed or self._view is None:
                return
            try:
                self._draw(self._view)
            except Exception as error:  # A picture is not worth stopping a vehicle for.
                self._node.get_logger().error(f"Cannot draw: {error!r}", throttle_duration_sec=10.0)

    def _draw(self, view: View) -> None:
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._settings.global_frame)
        is_new = self._drawn is None or view.edition != self._drawn.edition
        if self._arrows is None or is_new:
            self._arrows = markers.FlowArrows(view.scenario)
            self._map.publish(navigation_messages.occupancy_grid(view.scenario, header))
        if view.pose is not None:
            self._extend_trail(view.pose.position, markers.unit(view.scenario))
            if self._vessel.get_subscription_count():
                self._vessel.publish(markers.vessel(view.scenario, view.pose, self._trail, header))
        drawn = self._drawn
        due = time.monotonic() >= self._drawn_at + 0.95 / self._settings.display_rate
        if drawn is None or due or view.scenario is not drawn.scenario or view.selected is not drawn.selected:
            self._drawn, self._drawn_at = view, time.monotonic()
            if drawn is None or is_new or (view.scenario.varies and view.time != drawn.time):
                self._flow.publish(self._arrows.at(view.time, header))
            self._draw_routes(view, header)

    def _draw_routes(self, view: View, header: Header) -> None:
        position = view.origin if view.pose is None else view.pose.position[: view.scenario.dims]
        self._plan.publish(navigation_messages.path(_route(view.selected, position, view.time), header))
        routes = [_route(policy, view.origin, view.origin_time) for policy in view.policies or ()]
        selected = view.selected.index if view.selected else None
        self._paths.publish(markers.pareto_paths(view.scenario, routes, selected, header))

    def _extend_trail(self, position: Array, spacing: float) -> None:
        moved = float(np.linalg.norm(position - self._trail[-1])) if self._trail else math.inf
        if moved > 30 * spacing:
            self._trail = []  # The vehicle was put here; it did not sail.
        if moved > spacing / 2:
            self._trail = [*self._trail[1 - MOST_TRAIL_POINTS :], position]


def _route(policy: Policy | None, position: Array | None, time: float) -> Route | None:
    if policy is None or position is None:
        return None
    try:
        route = policy.route(position, time, quiet=True)
    except NoRouteError:
        return None
    return route if route.arrived else None
