"""Transforms, where tf2_ros is installed. Without it, only poses in the global frame can be used."""

from geometry_msgs.msg import Transform, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from flow_planner.errors import InputError
from flow_planner.onboard.pose import Pose
from flow_planner.ros import messages

try:
    import tf2_ros
except ImportError:
    tf2_ros = None


class GlobalFrame:
    """Brings poses into one frame. A missing or outdated transform is an error, never the identity."""

    def __init__(self, node: Node, name: str, timeout: float) -> None:
        self._name = name.lstrip("/")
        self._timeout = timeout
        self._node = node
        self._last_now = 0
        self._buffer = tf2_ros.Buffer() if tf2_ros else None
        self._listener = tf2_ros.TransformListener(self._buffer, node) if tf2_ros else None

    def transform(self, pose: Pose, header: Header) -> Pose:
        """Return a pose, given in the header's frame, in the global frame. It never waits."""
        frame = header.frame_id.lstrip("/")
        if frame == self._name:
            return pose
        problem = f"cannot transform from frame {frame!r} to {self._name!r}"
        if self._buffer is None:
            raise InputError(f"{problem}: tf2_ros is not installed")
        now = self._node.get_clock().now().nanoseconds
        if now < self._last_now:
            self._buffer.clear()  # After a restart, the old transforms would pass for the newest.
        self._last_now = now
        try:
            latest = self._buffer.lookup_transform(self._name, frame, Time())
        except tf2_ros.TransformException as error:
            raise InputError(f"{problem}: {error}") from None
        made = messages.seconds(latest.header.stamp)  # Zero for a static transform.
        lag = (messages.seconds(header.stamp) or 1e-9 * now) - made
        if made and lag > self._timeout:
            raise InputError(f"{problem}: the newest transform is {lag:.3g} s old")
        return messages.read_pose(latest.transform.translation, latest.transform.rotation).carry(pose)


class OdometryBroadcaster:
    """Repeats odometry on /tf."""

    def __init__(self, node: Node) -> None:
        self._broadcaster = tf2_ros.TransformBroadcaster(node) if tf2_ros else None

    def send(self, odometry: Odometry) -> None:
        """Broadcast the transform that the odometry implies."""
        if self._broadcaster is not None:
            pose = odometry.pose.pose
            transform = Transform(translation=messages.vector(messages.xyz(pose.position)), rotation=pose.orientation)
            self._broadcaster.sendTransform(
                TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id, transform=transform)
            )
