"""Gazebo's receiver and compass as ROS messages, with noise."""

import math

import numpy as np
from geometry_msgs.msg import Quaternion
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Header

from flow_planner.model.scenario import Scenario
from flow_planner.onboard.gnss import Georeference
from flow_planner.ros import messages
from flow_planner.ros.gazebo.process import Reading

# Standard deviations. Gazebo's own noise leaves the heading exact, so all of it is added here, from one seed.
FIX_NOISE = 0.05  # m
HEADING_NOISE = math.radians(0.5)
GYRO_NOISE = 0.003  # rad/s


class Sensors:
    """Owns `fix` and `imu`. `yaw_rate` is what the gyro last read."""

    def __init__(self, node: Node, scenario: Scenario, seed: int) -> None:
        self.yaw_rate = 0.0
        self._earth = Georeference(scenario)
        self._random = np.random.default_rng(seed)
        self._fixes = messages.quiet_publisher(node, NavSatFix, "fix", 10)
        self._headings = messages.quiet_publisher(node, Imu, "imu", 10)

    @property
    def are_heard(self) -> bool:
        """Whether both topics have a subscriber."""
        return bool(self._fixes.get_subscription_count() and self._headings.get_subscription_count())

    def publish(self, reading: Reading, nanoseconds: int) -> None:
        """Publish a reading with this stamp."""
        header = Header(stamp=messages.stamp_at(nanoseconds), frame_id="base_link")
        position = self._earth.to_local(*reading.fix) + self._random.normal(0.0, FIX_NOISE, 3)
        fix = NavSatFix(header=header, status=NavSatStatus(status=NavSatStatus.STATUS_FIX))
        fix.longitude, fix.latitude, fix.altitude = self._earth.to_geographic(position)
        fix.position_covariance[::4] = FIX_NOISE**2
        fix.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN

        # Gazebo measures from the world's x axis, which is true east only on the origin's meridian.
        turn = self._random.normal(0.0, HEADING_NOISE) - self._earth.east_at(position)
        x, y, z, w = (Rotation.from_euler("z", turn) * Rotation.from_quat(reading.orientation)).as_quat().tolist()
        self.yaw_rate = reading.yaw_rate + self._random.normal(0.0, GYRO_NOISE)
        imu = Imu(header=header, orientation=Quaternion(x=x, y=y, z=z, w=w))
        imu.angular_velocity.z = self.yaw_rate
        imu.orientation_covariance[::4] = HEADING_NOISE**2
        imu.linear_acceleration_covariance[0] = -1  # It is not passed on.
        # If both are waiting, the planner reads the fix first. Sending it first makes that the only order.
        self._fixes.publish(fix)
        self._headings.publish(imu)
