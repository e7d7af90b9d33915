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
from flow_planner.display.scene.stage import Stage
from flow_planner.errors import NoRouteError
from flow_planner.model.checks import Array
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import View
from flow_planner.policy.incremental import finish
from flow_planner.policy.mission_policy import MissionPolicy
from flow_planner.policy.policy import Policy, Route
from flow_planner.policy.voyage import Start
from flow_planner.ros import markers, messages, navigation_messages
from flow_planner.ros.key_markers import areas_and_key
from flow_planner.ros.mission_markers import MissionMarkers
from flow_planner.ros.pen import Pen

MAX_TRAIL_POINTS = 1000
REST = 3.0  # Times as long as the drawing took.
UNSEEN = 0.02  # A move of this many units is not drawn.


class Display:
    """Owns `map`, `plan`, `~/waters`, `~/areas`, `~/flow`, `~/pareto_paths` and `~/vessel`. It skips stale views."""

    def __init__(self, node: Node, settings: PlannerSettings) -> None:
        self._node, self._settings = node, settings
        self._maps = [messages.quiet_publisher(node, OccupancyGrid, name) for name in ("map", "~/waters")]
        self._plan = messages.quiet_publisher(node, Path, "plan")
        self._areas, self._flow, self._paths, self._vessel = (
            messages.quiet_publisher(node, MarkerArray, f"~/{name}")
            for name in ("areas", "flow", "pareto_paths", "vessel")
        )
        self._view: View | None = None
        self._set: View | None = None  # The view for which the stage was set, and each of these for what it is named.
        self._routed: View | None = None
        self._sailed: View | None = None
        self._flow_time, self._drawn_at, self._rested_at = math.nan, -math.inf, -math.inf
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
        if self._set is None or view.edition != self._set.edition or bool(view.home) != bool(self._set.home):
            self._set_stage(view, header)
        pen, scenario = Pen(self._stage, header, self._water), view.scenario
        is_due = time.monotonic() >= self._drawn_at + 0.95 / self._settings.display_rate
        self._extend_trail(view)
        if self._vessel.get_subscription_count() and (is_due or self._has_news(view)):
            self._vessel.publish(markers.vessel(pen, view, self._trail, self._units))
            self._sailed = view
        routed = self._routed
        is_changed = routed is None or scenario is not routed.scenario or view.selected is not routed.selected
        is_changed = is_changed or self._differ(_goal_of(view), _goal_of(routed))
        if not (is_due or is_changed):
            return
        self._drawn_at = time.monotonic()
        if view.time != self._flow_time and (scenario.varies or self._closed_water or math.isnan(self._flow_time)):
            self._flow_time, arrows = view.time, self._arrows.at(pen, view.time)
            closed = markers.closed_water(pen, scenario, self._closed_water, view.time) if self._closed_water else []
            self._flow.publish(MarkerArray(markers=[*arrows.markers, *self._scenery, *closed]))
        if is_changed or (self._has_moved_on(view) and time.monotonic() >= self._rested_at):
            self._draw_routes(view, pen, header)
            # A mission's routes take long to simulate, and must leave the processor to the rest.
            self._rested_at = time.monotonic() + REST * (time.monotonic() - self._drawn_at) * bool(view.stops)
        self._plan.publish(self._plan_message)
        self._paths.publish(MarkerArray(markers=[*self._paths_message.markers, *self._mission.at(pen, view)]))

    def _set_stage(self, view: View, header: Header) -> None:
        self._set, self._stage, self._flow_time = view, Stage(view.scenario.domain), math.nan
        self._arrows = markers.FlowArrows(view.scenario, self._stage)
        self._closed_water = ClosedWater(view.scenario, self._stage.is_flat) if view.scenario.schedule else None
        kinds, cell = occupancy(view.scenario)
        self._water = OpenWater(kinds, cell, view.scenario.domain.lower) if self._stage.is_flat else None
        pen = Pen(self._stage, header, self._water)
        self._scenery = markers.scenery(pen, view.scenario)
        self._areas.publish(areas_and_key(pen, view.scenario, kinds, self._arrows.peak, view.home_energy is not None))
        grids = navigation_messages.occupancy_grids(view.scenario, kinds, cell, self._stage, header)
        for publisher, grid in zip(self._maps, grids, strict=True):
            publisher.publish(grid)

    def _draw_routes(self, view: View, pen: Pen, header: Header) -> None:
        position = view.origin if view.pose is None else view.pose.position[: view.scenario.dims]
        routes = [_route(policy, view, view.origin, view.origin_time) for policy in view.policies or ()]
        plan, selected = (
            _route(view.selected, view, position, view.time),
            view.selected.index if view.selected else None,
        )
        if selected is not None and view.selected not in (view.policies or ()):
            routes[selected] = _route(view.selected, view, view.origin, view.origin_time)  # It is no member of the set.
        self._routed, self._plan_message = view, navigation_messages.path(plan, header)
        units = cost_units(view.scenario.units, routes)
        self._paths_message = markers.pareto_paths(pen, view.goal, routes, selected, units)
        if self._units != (shown := units if any(routes) else None):
            self._units = shown
            self._vessel.publish(markers.vessel(pen, view, self._trail, shown))

    def _has_moved_on(self, view: View) -> bool:
        """Return whether the routes would look different by now."""
        assert self._routed is not None
        is_later = (
            view.scenario.varies or view.scenario.runs_on or bool(view.stops)
        ) and view.origin_time != self._routed.origin_time
        return is_later or self._differ(view.origin, self._routed.origin)

    def _has_news(self, view: View) -> bool:
        if (last := self._sailed) is None or view.status is not last.status or view.refusal != last.refusal:
            return True
        here, there = (each.pose.position if each.pose else None for each in (view, last))
        return self._differ(here, there)

    def _differ(self, one: Array | None, other: Array | None) -> bool:
        if one is None or other is None:
            return one is not other
        return math.dist(one, other) > UNSEEN * self._stage.unit

    def _extend_trail(self, view: View) -> None:
        if view.pose is None:
            return
        moved = math.dist(view.pose.position, self._trail[-1]) / self._stage.unit if self._trail else math.inf
        if moved > 30:
            self._trail = []  # The vehicle was put here; it did not sail.
        if moved > 0.25:
            self._trail = [*self._trail[1 - MAX_TRAIL_POINTS :], view.pose.position]


def _goal_of(view: View | None) -> Array | None:
    return view.goal.position if view and view.goal else None


def _route(policy: Policy | None, view: View, position: Array | None, time: float) -> Route | None:
    if policy is None or position is None:
        return None
    if isinstance(policy, MissionPolicy):
        voyage = finish(policy.voyage(Start(position, time, view.leg, view.stayed)))
        return _with_true_energy(policy.route_of(voyage), view) if voyage.legs[-1].is_sailed else None
    try:
        route = policy.route(position, time, quiet=True)
    except NoRouteError:
        return None
    return _with_true_energy(route, view) if route.arrived else None


def _with_true_energy(route: Route, view: View) -> Route:
    """The legend is read against the battery, so it must have the energy that will truly be drawn."""
    return replace(route, energies=view.draw.joules(route.times, route.energies))
