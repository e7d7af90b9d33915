"""Publishing what there is to see, from a thread of its own so that drawing never delays a command."""

import math
import threading
import time
from dataclasses import replace

from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from flow_planner.display.scene.captions import CostUnits, cost_units
from flow_planner.display.scene.closed_water import ClosedWater
from flow_planner.display.scene.occupancy import occupancy
from flow_planner.display.scene.open_water import OpenWater
from flow_planner.display.scene.view_layout import ViewLayout
from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import View
from flow_planner.policy.incremental import finish
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import Policy, Route
from flow_planner.policy.voyage import AS_FORECAST, Start
from flow_planner.ros import markers, messages, navigation_messages
from flow_planner.ros.key_markers import areas_and_key
from flow_planner.ros.marker_factory import MarkerFactory
from flow_planner.ros.mission_markers import MissionMarkers

MAX_TRAIL_POINTS = 1000
PAUSE = 3.0  # Between two drawings of a mission's routes, in multiples of the time that one takes.
LEAST_MOVE = 0.02  # In units. A smaller one is not drawn.


class Display:
    """Owns `map`, `plan`, `~/waters`, `~/areas`, `~/flow`, `~/pareto_paths` and `~/vessel`. It skips stale views."""

    def __init__(self, node: Node, settings: PlannerSettings) -> None:
        self._node = node
        self._settings = settings
        self._maps = [messages.quiet_publisher(node, OccupancyGrid, name) for name in ("map", "~/waters")]
        self._plan = messages.quiet_publisher(node, Path, "plan")
        self._areas, self._flow, self._paths, self._vessel = (
            messages.quiet_publisher(node, MarkerArray, f"~/{name}")
            for name in ("areas", "flow", "pareto_paths", "vessel")
        )
        self._view: View | None = None
        # The views for which the map, the routes and the vessel were last drawn.
        self._map_view: View | None = None
        self._routes_view: View | None = None
        self._vessel_view: View | None = None
        self._flow_time = math.nan
        self._drawn_at = -math.inf
        self._paused_until = -math.inf
        self._mission = MissionMarkers()
        self._trail: list[Array] = []
        self._units: CostUnits | None = None  # The legend's.
        self._closed = False
        self._wanted = threading.Event()
        self._thread = threading.Thread(target=self._run, name="display", daemon=True)
        self._thread.start()

    def show(self, view: View) -> None:
        """Hand over the newest view. This returns at once."""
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
        mapped = self._map_view
        if mapped is None or view.revision != mapped.revision or bool(view.home) != bool(mapped.home):
            self._draw_map(view, header)
        factory, scenario = MarkerFactory(self._layout, header, self._water), view.scenario
        is_due = time.monotonic() >= self._drawn_at + 0.95 / self._settings.display_rate
        self._extend_trail(view)
        if self._vessel.get_subscription_count() and (is_due or self._has_vessel_changed(view)):
            self._vessel.publish(markers.vessel(factory, view, self._trail, self._units))
            self._vessel_view = view
        routed = self._routes_view
        is_changed = routed is None or scenario is not routed.scenario or view.selected is not routed.selected
        is_changed = is_changed or self._differ(_goal_of(view), _goal_of(routed))
        if not (is_due or is_changed):
            return
        self._drawn_at = time.monotonic()
        if view.time != self._flow_time and (scenario.varies or self._closed_water or math.isnan(self._flow_time)):
            self._flow_time, arrows = view.time, self._arrows.at(factory, view.time)
            closed = (
                markers.closed_water(factory, scenario, self._closed_water, view.time) if self._closed_water else []
            )
            self._flow.publish(MarkerArray(markers=[*arrows.markers, *self._solids, *closed]))
        if is_changed or (self._has_moved_on(view) and time.monotonic() >= self._paused_until):
            self._draw_routes(view, factory, header)
            # A mission's routes take long to simulate, and must leave the processor to the rest.
            self._paused_until = time.monotonic() + PAUSE * (time.monotonic() - self._drawn_at) * bool(view.stops)
        self._plan.publish(self._plan_message)
        self._paths.publish(MarkerArray(markers=[*self._paths_message.markers, *self._mission.at(factory, view)]))

    def _draw_map(self, view: View, header: Header) -> None:
        self._map_view = view
        self._layout = ViewLayout(view.scenario.domain)
        self._flow_time = math.nan
        self._arrows = markers.FlowArrows(view.scenario, self._layout)
        self._closed_water = ClosedWater(view.scenario, self._layout.is_flat) if view.scenario.schedule else None
        kinds, cell = occupancy(view.scenario)
        self._water = OpenWater(kinds, cell, view.scenario.domain.lower) if self._layout.is_flat else None
        factory = MarkerFactory(self._layout, header, self._water)
        self._solids = markers.solid_markers(factory, view.scenario)
        self._areas.publish(
            areas_and_key(factory, view.scenario, kinds, self._arrows.peak, view.home_energy is not None)
        )
        grids = navigation_messages.occupancy_grids(view.scenario, kinds, cell, self._layout, header)
        for publisher, grid in zip(self._maps, grids, strict=True):
            publisher.publish(grid)

    def _draw_routes(self, view: View, factory: MarkerFactory, header: Header) -> None:
        position = view.origin if view.pose is None else view.pose.position[: view.scenario.dims]
        policies = list(view.policies or ())
        selected = view.selected.index if view.selected else None
        if view.selected is not None:
            policies[view.selected.index] = view.selected  # A blend or an exact policy is drawn in a member's place.
        routes = [_route(policy, view, view.origin, view.origin_time, view.origin_leg) for policy in policies]
        self._routes_view = view
        plan = _route(view.selected, view, position, view.time, view.leg)
        self._plan_message = navigation_messages.path(plan, header)
        self._mission.labels.avoid(route.positions for route in routes if route is not None)
        units = cost_units(view.scenario.units, routes)
        self._paths_message = markers.pareto_paths(factory, view.goal, routes, selected, units)
        if self._units != (shown := units if any(routes) else None):
            self._units = shown
            self._vessel.publish(markers.vessel(factory, view, self._trail, shown))

    def _has_moved_on(self, view: View) -> bool:
        """Return whether the routes would look different by now."""
        assert self._routes_view is not None
        depends_on_time = view.scenario.varies or view.scenario.runs_on or bool(view.stops)
        is_later = depends_on_time and view.origin_time != self._routes_view.origin_time
        return is_later or self._differ(view.origin, self._routes_view.origin)

    def _has_vessel_changed(self, view: View) -> bool:
        if (last := self._vessel_view) is None or view.status is not last.status or view.refusal != last.refusal:
            return True
        here, there = (each.pose.position if each.pose else None for each in (view, last))
        return self._differ(here, there)

    def _differ(self, one: Array | None, other: Array | None) -> bool:
        if one is None or other is None:
            return one is not other
        return math.dist(one, other) > LEAST_MOVE * self._layout.unit

    def _extend_trail(self, view: View) -> None:
        if view.pose is None:
            return
        moved = math.dist(view.pose.position, self._trail[-1]) / self._layout.unit if self._trail else math.inf
        if moved > 30:
            self._trail = []  # The vehicle was put here; it did not sail.
        if moved > 0.25:
            self._trail = [*self._trail[1 - MAX_TRAIL_POINTS :], view.pose.position]


def _goal_of(view: View | None) -> Array | None:
    return view.goal.position if view and view.goal else None


def _route(policy: Policy | None, view: View, position: Array | None, time: float, leg: int) -> Route | None:
    """Return the route in the flow as it has been learnt; None if it does not arrive."""
    if policy is None or position is None:
        return None
    conditions = view.conditions or AS_FORECAST
    if isinstance(policy, MissionPolicy):
        voyage = finish(policy.voyage(Start(position, time, leg, view.stayed), conditions))
        return _with_true_energy(policy.route_of(voyage, conditions), view) if voyage.legs[-1].is_sailed else None
    try:
        route = policy.route(position, time, flow_scale=conditions.flow_scale, drift=conditions.drift, quiet=True)
    except NoRouteError:
        return None
    return _with_true_energy(route, view) if route.arrived else None


def _with_true_energy(route: Route, view: View) -> Route:
    """The legend is read against the battery, so it must have the energy that will truly be drawn."""
    return replace(route, energies=view.draw.joules(route.times, route.energies))
