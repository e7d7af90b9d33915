"""What the planner is told of the world: poses, goals and obstacles, each brought into the global frame."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from geometry_msgs.msg import Point, PoseStamped, Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.onboard.gnss import Georeference
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.sighting import read_grid
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.ros import messages
from flow_planner.ros.frames import GlobalFrame

COPY_LAG_NS = 10**9


class Senses:
    """Owns the planner's subscriptions. It calls `on_order` after each goal."""

    def __init__(self, node: Node, navigator: Navigator, on_order: Callable[[], None]) -> None:
        self._node, self._navigator, self._on_order, settings = node, navigator, on_order, navigator.settings
        self._frame = GlobalFrame(node, settings.global_frame, settings.transform_timeout)
        self._east = self._earth.east_at(navigator.scenario.goal.position) if navigator.scenario.origin else 0.0
        if settings.pose_source == "odom":
            node.create_subscription(Odometry, "odom", self._on_odometry, messages.NEWEST_FROM_ANYONE)
        elif navigator.scenario.origin is None:
            raise InputError(
                f"gnss needs a scenario with an origin, and {navigator.scenario.name} has none", "pose_source"
            )
        else:
            node.create_subscription(NavSatFix, "fix", self._on_fix, messages.NEWEST_FROM_ANYONE)
            node.create_subscription(Imu, "imu", self._on_imu, messages.NEWEST_FROM_ANYONE)
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)
        messages.quiet_subscription(node, NavSatFix, "goal_fix", self._on_goal_fix, 1)
        # No one subscription gets a grid that was latched, a volatile one reliably, and one sent at best effort.
        self._grid_sent_at = 0
        self._unplaced: OccupancyGrid | None = None
        for qos in (messages.LATCHED, 1, messages.NEWEST_FROM_ANYONE):
            messages.quiet_subscription(node, OccupancyGrid, "obstacles", self._on_obstacles, qos)

    def place_grid(self) -> None:
        """Try again with a grid that came before its transform. A latched one is never sent twice."""
        if self._unplaced is not None:
            self._take_grid(self._unplaced)

    @cached_property
    def _earth(self) -> Georeference:
        return Georeference(self._navigator.scenario)

    def _on_odometry(self, message: Odometry) -> None:
        given, variances, now = message.pose.pose, message.pose.covariance[::7].tolist(), messages.now(self._node)
        try:
            pose = self._frame.transform(messages.read_pose(given.position, given.orientation), message.header)
        except InputError as error:
            return self._navigator.reject_pose(str(error), now)
        spread = Uncertainty.from_variances(variances[: self._navigator.scenario.dims], variances[5])
        self._navigator.observe(pose, messages.seconds(message.header.stamp), now, spread)

    def _on_fix(self, message: NavSatFix) -> None:
        now = messages.now(self._node)
        try:
            if message.status.status == NavSatStatus.STATUS_NO_FIX:
                raise InputError("the receiver has no fix")
            position = self._earth.to_local(message.longitude, message.latitude, message.altitude)
        except InputError as error:
            return self._navigator.reject_pose(str(error), now)
        self._east = self._earth.east_at(position)
        is_stated = message.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN
        variances = message.position_covariance[::4].tolist()[: self._navigator.scenario.dims * is_stated]
        stamp = messages.seconds(message.header.stamp)
        self._navigator.observe(Pose.level(position, 0.0), stamp, now, Uncertainty.from_variances(variances))

    def _on_imu(self, message: Imu) -> None:
        now, variances = messages.now(self._node), message.orientation_covariance
        try:
            if variances[0] == -1:
                raise InputError("the imu says that it has no orientation")
            attitude = messages.read_pose(Point(), message.orientation).turned(self._east)
        except InputError as error:
            return self._navigator.reject_pose(str(error), now, of_heading=True)
        spread = Uncertainty.from_variances((), float(variances[8])).heading
        self._navigator.observe_heading(attitude, messages.seconds(message.header.stamp), now, spread)

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            # A goal has no heading, so its orientation may be anything.
            goal = self._frame.transform(messages.read_pose(message.pose.position, Quaternion(w=1.0)), message.header)
        except InputError as error:
            self._refuse(checks.show(messages.xyz(message.pose.position)), error)
        else:
            self._navigator.go_to(goal.position)
        self._on_order()

    def _on_goal_fix(self, message: NavSatFix) -> None:
        try:
            position = self._earth.to_local(message.longitude, message.latitude, message.altitude)
        except InputError as error:
            self._refuse(f"longitude {message.longitude:.9g}, latitude {message.latitude:.9g}", error)
        else:
            self._navigator.go_to(position)
        self._on_order()

    def _refuse(self, goal: str, error: InputError) -> None:
        self._navigator.goals.refuse(f"{goal}: {error}")

    def _on_obstacles(self, message: OccupancyGrid, delivery: dict[str, Any]) -> None:
        if 0 <= self._grid_sent_at - delivery["source_timestamp"] < COPY_LAG_NS and self._grid_sent_at:
            return  # It is another subscription's copy of this grid, or of the one before.
        self._grid_sent_at = delivery["source_timestamp"]
        self._take_grid(message)

    def _take_grid(self, message: OccupancyGrid) -> None:
        info, self._unplaced = message.info, None
        try:
            origin = messages.read_pose(info.origin.position, info.origin.orientation)
            self._unplaced = message
            origin = self._frame.transform(origin, message.header) if len(message.data) else origin
            self._unplaced = None
            self._navigator.lookout.report(read_grid(message.data, info.width, info.height, info.resolution, origin))
        except InputError as error:
            self._navigator.lookout.refuse(str(error))
