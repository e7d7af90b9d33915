"""The planner's subscriptions: each message becomes an event, in the global frame."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from geometry_msgs.msg import Point, PoseStamped, Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.onboard import events
from flow_planner.onboard.alerts import Failure
from flow_planner.onboard.gnss import Georeference
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.ros import messages
from flow_planner.ros.frames import GlobalFrame

try:
    from map_msgs.msg import OccupancyGridUpdate
except ImportError:
    OccupancyGridUpdate = None

COPY_LAG_NS = 10**9
RELIABLE = 1


class Subscriptions:
    """Gives each event to `emit`. Every later scenario has the origin and the dimensions of the first."""

    def __init__(
        self, node: Node, settings: PlannerSettings, scenario: Scenario, emit: Callable[[events.Event], object]
    ) -> None:
        self._node = node
        self._scenario = scenario
        self._emit = emit
        self._frame = GlobalFrame(node, settings.global_frame, settings.transform_timeout)
        self._east = self._earth.east_at(scenario.goal.position) if scenario.origin else 0.0
        self._unplaced: OccupancyGrid | None = None
        self._sent_at: dict[str, int] = {}
        if settings.pose_source == "odom":
            node.create_subscription(Odometry, "odom", self._on_odometry, messages.NEWEST_FROM_ANYONE)
        elif scenario.origin is None:
            raise InputError(f"gnss needs a scenario with an origin, and {scenario.name} has none", "pose_source")
        else:
            node.create_subscription(NavSatFix, "fix", self._on_fix, messages.NEWEST_FROM_ANYONE)
            node.create_subscription(Imu, "imu", self._on_imu, messages.NEWEST_FROM_ANYONE)
        # Several batteries may share the topic, so more than the newest message is kept.
        messages.quiet_subscription(node, BatteryState, "battery", self._on_battery, qos_profile_sensor_data)
        # No one subscription gets a message reliably, one that was sent at best effort, and one that was latched.
        either = RELIABLE, messages.NEWEST_FROM_ANYONE
        self._subscribe(PoseStamped, "goal_pose", self._on_goal, either)
        self._subscribe(NavSatFix, "goal_fix", self._on_goal_fix, either)
        self._subscribe(OccupancyGrid, "obstacles", self._on_grid, (messages.LATCHED, *either))
        self._updates_topic = f"{node.resolve_topic_name('obstacles')}_updates"  # Nav2 names it after the costmap's.
        if OccupancyGridUpdate is not None:
            self._subscribe(OccupancyGridUpdate, self._updates_topic, self._on_update, (50,), after="obstacles")

    def place_grid(self) -> None:
        """Try again with a grid that came before its transform. A latched one is never sent twice."""
        if self._unplaced is not None:
            self._on_grid(self._unplaced)

    def look_for_updates(self) -> None:
        """Say whether anyone publishes updates of the grid that cannot be read."""
        if OccupancyGridUpdate is None:
            is_offered = self._node.count_publishers(self._updates_topic) > 0
            self._emit(events.GridUpdatesUnread(self._updates_topic * is_offered))

    def read_place(self, message: PoseStamped) -> events.Point | Failure:
        """Return a goal's position. It has no heading, so its orientation may be anything."""
        where = checks.show(messages.xyz(message.pose.position))
        try:
            pose = messages.read_pose(message.pose.position, Quaternion(w=1.0))
        except InputError as error:
            return Failure("invalid_goal", f"{where}: {error}")
        try:
            return tuple(self._frame.transform(pose, message.header).position.tolist())
        except InputError as error:
            return Failure("no_transform", f"{where}: {error}")

    def read_geographic(self, place: Any) -> events.Point | Failure:
        """Return the position of a message with a longitude, a latitude and an altitude."""
        try:
            return tuple(self._earth.to_local(place.longitude, place.latitude, place.altitude).tolist())
        except InputError as error:
            return Failure("invalid_goal", f"longitude {place.longitude:.9g}, latitude {place.latitude:.9g}: {error}")

    @cached_property
    def _earth(self) -> Georeference:
        return Georeference(self._scenario)

    def _subscribe(
        self, kind: type, topic: str, take: Callable[[Any], None], ways: Sequence[Any], after: str = ""
    ) -> None:
        """Take each message once. Drop one that was sent just before the last, here or on the topic `after`."""

        def on_message(message: Any, delivery: dict[str, Any]) -> None:
            last, sent_at = self._sent_at.get(after or topic, 0), delivery["source_timestamp"]
            if not (last and 0 <= last - sent_at < COPY_LAG_NS):
                self._sent_at[topic] = sent_at
                take(message)

        for qos in ways:
            messages.quiet_subscription(self._node, kind, topic, on_message, qos)

    def _on_odometry(self, message: Odometry) -> None:
        given, variances = message.pose.pose, message.pose.covariance[::7].tolist()
        try:
            pose = self._frame.transform(messages.read_pose(given.position, given.orientation), message.header)
        except InputError as error:
            self._emit(events.PoseUnusable(str(error)))
        else:
            stated = Uncertainty.from_variances(variances[: self._scenario.dims], variances[5])
            self._emit(events.PoseMeasured(pose, messages.seconds(message.header.stamp), stated))

    def _on_fix(self, message: NavSatFix) -> None:
        try:
            if message.status.status == NavSatStatus.STATUS_NO_FIX:
                raise InputError("the receiver has no fix")
            position = self._earth.to_local(message.longitude, message.latitude, message.altitude)
        except InputError as error:
            self._emit(events.PoseUnusable(str(error)))
        else:
            self._east, stamp = self._earth.east_at(position), messages.seconds(message.header.stamp)
            self._emit(events.PoseMeasured(Pose.level(position, 0.0), stamp, self._uncertainty(message)))

    def _on_imu(self, message: Imu) -> None:
        variances = message.orientation_covariance
        try:
            if variances[0] == -1:
                raise InputError("the imu says that it has no orientation")
            attitude = messages.read_pose(Point(), message.orientation).turned(self._east)
        except InputError as error:
            self._emit(events.PoseUnusable(str(error), is_heading=True))
        else:
            deviation = Uncertainty.from_variances((), float(variances[8])).heading
            self._emit(events.HeadingMeasured(attitude, messages.seconds(message.header.stamp), deviation))

    def _on_battery(self, message: BatteryState) -> None:
        amounts = message.percentage, message.charge, message.capacity, message.design_capacity
        self._emit(events.BatteryMeasured(*amounts, f"{message.location}/{message.serial_number}"))

    def _on_goal(self, message: PoseStamped) -> None:
        self._order(self.read_place(message))

    def _on_goal_fix(self, message: NavSatFix) -> None:
        """An unknown status is the default, which a goal that is typed or computed has."""
        if message.status.status == NavSatStatus.STATUS_NO_FIX:
            self._order(Failure("goal_without_fix", "its status says that its receiver has no fix"))
        else:
            self._order(self.read_geographic(message), self._uncertainty(message).position)

    def _order(self, place: events.Point | Failure, deviation: float = 0.0) -> None:
        if isinstance(place, Failure):
            self._emit(events.GoalRefused(place))
        else:
            self._emit(events.GoalOrdered(events.Order((place,)), deviation))

    def _uncertainty(self, fix: NavSatFix) -> Uncertainty:
        is_stated = fix.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN
        stated = Uncertainty.from_variances(fix.position_covariance[::4].tolist()[: self._scenario.dims * is_stated])
        return stated._replace(is_status_unknown=fix.status.status < NavSatStatus.STATUS_FIX)

    def _on_grid(self, message: OccupancyGrid) -> None:
        info = message.info
        stamp = messages.seconds(message.header.stamp)
        self._unplaced = None
        try:
            origin = messages.read_pose(info.origin.position, info.origin.orientation)
            self._unplaced = message
            origin = self._frame.transform(origin, message.header) if len(message.data) else origin
            self._unplaced = None
        except InputError as error:
            self._emit(events.GridUnusable(str(error)))
        else:
            self._emit(events.GridMeasured(message.data, info.width, info.height, info.resolution, origin, stamp))

    def _on_update(self, message: Any) -> None:
        stamp = messages.seconds(message.header.stamp)
        self._emit(events.GridUpdated(message.data, message.width, message.height, message.x, message.y, stamp))
