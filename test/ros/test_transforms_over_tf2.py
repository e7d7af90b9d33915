import math

import pytest
from node_rig import messages
from pond_fixtures import START

tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros, which the PyPI wheels of ROS 2 lack")

from geometry_msgs.msg import Transform, TransformStamped  # noqa: E402
from nav_msgs.msg import OccupancyGrid  # noqa: E402
from rclpy.time import Time  # noqa: E402
from std_msgs.msg import Header  # noqa: E402


def quarter_turn(rig):
    """The frame odom, whose origin is at (10, 10) and whose x axis points north."""
    transform = Transform(
        translation=messages.vector((10, 10)), rotation=messages.level_pose((0, 0), math.pi / 2).orientation
    )
    return TransformStamped(
        header=Header(frame_id="map", stamp=rig.stamp()), child_frame_id="odom", transform=transform
    )


def test_poses_and_goals_are_transformed(rig, pond, solutions):
    rig.planner()
    rig.report_pose((2, 5), frame="odom")
    rig.settle("bad_pose")
    broadcaster = tf2_ros.StaticTransformBroadcaster(rig.node)
    broadcaster.sendTransform(quarter_turn(rig))
    command = rig.settle("navigating")
    east, north = pond.select(alpha=0.5).command(START)
    assert (command.linear.x, command.linear.y) == pytest.approx((north, -east), abs=1e-6)
    rig.send_goal((-6, -2), frame="odom")
    rig.wait(lambda: rig.reports[-1]["goal"] == "(12, 4)")


def test_a_latched_grid_waits_for_its_transform(rig):
    rig.planner()
    rig.report_pose(START)
    grid = OccupancyGrid(header=Header(frame_id="odom"), data=[100])
    grid.info.resolution, grid.info.width, grid.info.height, grid.info.origin = 4.0, 1, 1, messages.level_pose((0, 3))
    rig.publish("obstacles", grid)
    rig.wait(lambda: "cannot transform from frame 'odom'" in rig.reports[-1]["message"])
    broadcaster = tf2_ros.StaticTransformBroadcaster(rig.node)
    broadcaster.sendTransform(quarter_turn(rig))
    rig.wait(lambda: "inside a new obstacle" in rig.reports[-1]["message"])


def test_a_transform_that_stops_coming_stops_the_vehicle(rig):
    rig.planner()
    rig.report_pose((2, 5), frame="odom")
    broadcaster = tf2_ros.TransformBroadcaster(rig.node)
    localiser = rig.node.create_timer(0.05, lambda: broadcaster.sendTransform(quarter_turn(rig)))
    rig.settle("navigating")
    localiser.cancel()
    assert rig.settle("bad_pose").linear.x == 0
    assert "old" in rig.reports[-1]["message"]
    localiser.reset()
    rig.settle("navigating")


def test_the_simulator_broadcasts_its_transform(rig):
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, rig.node)
    rig.simulator(wait_for_command=True)
    rig.wait(lambda: buffer.can_transform("map", "base_link", Time()))
    assert messages.xyz(buffer.lookup_transform("map", "base_link", Time()).transform.translation) == [*START, 0]
    listener.unregister()
