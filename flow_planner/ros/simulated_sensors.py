"""What the simulated vessel reports: odometry and, in a geographic scenario, a receiver's fix and a compass."""

import math

from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Header

from flow_planner.onboard.gnss import Georeference
from flow_planner.onboard.pose import in_3d
from flow_planner.onboard.settings import SimulatorSettings
from flow_planner.ros import messages
from flow_planner.ros.frames import OdometryBroadcaster
from flow_planner.simulation.sensor import BatterySensor, Measurement, PoseSensor
from flow_planner.simulation.vessel import Vessel


class SimulatedSensors:
    """Owns `odom`, `fix`, `imu` and `battery`."""

    def __init__(self, node: Node, vessel: Vessel, settings: SimulatorSettings) -> None:
        self._settings = settings
        self._dims = vessel.scenario.dims
        self._sensor = PoseSensor(vessel, settings)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._broadcaster = OdometryBroadcaster(node)
        self._earth = Georeference(vessel.scenario) if vessel.scenario.origin else None
        self._gauge = BatterySensor(vessel, settings)
        if vessel.scenario.battery and settings.publish_battery:
            self._charges = messages.quiet_publisher(node, BatteryState, "battery", 10)
        if self._earth is not None:
            self._fixes = messages.quiet_publisher(node, NavSatFix, "fix", 10)
            self._headings = messages.quiet_publisher(node, Imu, "imu", 10)

    def publish(self, nanoseconds: int) -> None:
        """Publish whatever has fallen due."""
        if (charge := self._gauge.read(nanoseconds)) is not None:
            unmeasured = dict.fromkeys(
                ("voltage", "temperature", "current", "charge", "capacity", "design_capacity"), math.nan
            )
            header = Header(stamp=messages.stamp_at(nanoseconds))
            self._charges.publish(BatteryState(header=header, percentage=charge, present=True, **unmeasured))
        if (measured := self._sensor.read(nanoseconds)) is None:
            return
        self._publish_odometry(measured)
        if self._earth and (self._fixes.get_subscription_count() or self._headings.get_subscription_count()):
            self._publish_fix(measured, self._earth)

    def _publish_odometry(self, measured: Measurement) -> None:
        pose, settings = measured.pose, self._settings
        header = Header(stamp=messages.stamp_at(measured.nanoseconds), frame_id=settings.global_frame)
        odometry = Odometry(header=header, child_frame_id=settings.base_frame)
        odometry.pose.pose = messages.level_pose(pose.position, pose.yaw)
        odometry.pose.covariance[: 7 * self._dims : 7] = settings.pose_noise**2
        odometry.twist.twist = messages.twist(pose.axes.T @ in_3d(measured.velocity), measured.yaw_rate)
        self._odometry.publish(odometry)
        self._broadcaster.send(odometry)

    def _publish_fix(self, measured: Measurement, earth: Georeference) -> None:
        position = measured.pose.position
        header = Header(stamp=messages.stamp_at(measured.nanoseconds), frame_id=self._settings.base_frame)
        attitude = messages.level_pose(position, measured.pose.yaw - earth.east_at(position)).orientation
        imu = Imu(header=header, orientation=attitude, angular_velocity=messages.vector((0, 0, measured.yaw_rate)))
        imu.linear_acceleration_covariance[0] = -1  # It is not measured.
        fix = NavSatFix(header=header, status=NavSatStatus(status=NavSatStatus.STATUS_FIX))
        fix.longitude, fix.latitude, fix.altitude = earth.to_geographic(position)
        fix.position_covariance[: 4 * self._dims : 4] = self._settings.pose_noise**2
        fix.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
        self._headings.publish(imu)
        self._fixes.publish(fix)
