"""The adapter, against Nav2's own action types. What the actions decide is tested in test/onboard/test_actions.py."""

import math
import signal

import pytest
from node_rig import Rig, messages

pytest.importorskip("nav2_msgs", reason="needs nav2_msgs, which the PyPI wheels of ROS 2 lack")

from action_msgs.msg import GoalStatus
from geographic_msgs.msg import GeoPoint, GeoPose
from geometry_msgs.msg import PoseStamped, Twist
from nav2_msgs.action import (
    ComputePathToPose,
    FollowGPSWaypoints,
    FollowWaypoints,
    NavigateThroughPoses,
    NavigateToPose,
)
from rclpy.action import ActionClient
from std_msgs.msg import Header

NAMES = {
    NavigateToPose: "navigate_to_pose",
    NavigateThroughPoses: "navigate_through_poses",
    FollowWaypoints: "follow_waypoints",
    FollowGPSWaypoints: "follow_gps_waypoints",
    ComputePathToPose: "compute_path_to_pose",
}
NORTH, WEST, ISLAND, FAR = (40, 85), (20, 70), (100, 52), (180, 100)
CODES = ComputePathToPose.Result


class ActionRig(Rig):
    def send(self, kind, **fields):
        client, self.feedback = ActionClient(self.node, kind, f"flow_planner/{NAMES[kind]}"), []
        self.wait(client.server_is_ready)
        self.next_report()  # DDS drops an answer until the server has discovered this client too.
        sent = client.send_goal_async(kind.Goal(**fields), lambda message: self.feedback.append(message.feedback))
        self.wait(sent.done)
        return sent.result()

    def outcome(self, handle):
        self.wait((answer := handle.get_result_async()).done)
        return answer.result().status, answer.result().result


@pytest.fixture
def rig(sandbox, lagoon_file, solutions):
    rig = ActionRig(sandbox, lagoon_file)
    rig.voyage({"alpha": 1, "rate": 10}, {"rate": 10})
    rig.wait(lambda: rig.state == "navigating")
    return rig


def pose(position, frame="map"):
    return PoseStamped(header=Header(frame_id=frame), pose=messages.level_pose(position))


def through(*positions):
    poses, listed = NavigateThroughPoses.Goal().poses, [pose(each) for each in positions]
    return type(poses)(goals=listed) if hasattr(poses, "goals") else listed


def test_a_goal_succeeds_is_preempted_canceled_or_aborted(rig):
    first = rig.send(NavigateToPose, pose=pose(FAR))
    status, result = rig.outcome(rig.send(NavigateToPose, pose=pose(NORTH)))
    assert (status, result.error_code, rig.distance_to(NORTH) < 4) == (GoalStatus.STATUS_SUCCEEDED, 0, True)
    assert rig.feedback[-1].distance_remaining < 5 < rig.feedback[0].distance_remaining
    status, result = rig.outcome(first)
    assert (status, result.error_msg.startswith("preempted")) == (GoalStatus.STATUS_ABORTED, True)
    (handle := rig.send(NavigateToPose, pose=pose(FAR))).cancel_goal_async()
    assert rig.outcome(handle)[0] == GoalStatus.STATUS_CANCELED
    rig.wait(lambda: rig.state == "idle")
    for goal, code in ((pose(ISLAND), CODES.GOAL_OCCUPIED), (pose(NORTH, "moon"), CODES.TF_ERROR)):
        status, result = rig.outcome(rig.send(NavigateToPose, pose=goal))
        assert (status, result.error_code) == (GoalStatus.STATUS_ABORTED, code)


def test_the_three_kinds_of_list(rig, lagoon):
    status, result = rig.outcome(rig.send(NavigateThroughPoses, poses=through(NORTH, WEST)))
    assert (status, rig.distance_to(WEST) < 4) == (GoalStatus.STATUS_SUCCEEDED, True)
    assert {each.number_of_poses_remaining for each in rig.feedback} == {1, 2}
    assert all(each.waypoint_status == each.COMPLETED for each in getattr(result, "waypoint_statuses", []))
    places = [lagoon.scenario.origin.to_lonlat(*each) for each in (WEST, NORTH)]
    poses = [GeoPose(position=GeoPoint(longitude=float(lon), latitude=float(lat))) for lon, lat in places]
    status, result = rig.outcome(rig.send(FollowGPSWaypoints, gps_poses=poses))
    assert (status, result.missed_waypoints, rig.distance_to(NORTH) < 4) == (GoalStatus.STATUS_SUCCEEDED, [], True)
    status, result = rig.outcome(rig.send(FollowWaypoints, poses=[pose(WEST), pose(ISLAND)]))
    (missed,) = result.missed_waypoints
    assert (status, result.error_code > 0, missed.error_code) == (GoalStatus.STATUS_ABORTED, True, CODES.GOAL_OCCUPIED)
    assert (missed.index if hasattr(missed, "index") else missed.waypoint_index) == 1
    assert rig.outcome(rig.send(FollowWaypoints))[0] == GoalStatus.STATUS_ABORTED


def test_a_path_moves_nothing(rig):
    status, result = rig.outcome(rig.send(ComputePathToPose, goal=pose(NORTH), start=pose(FAR), use_start=True))
    first, last = (messages.xyz(result.path.poses[end].pose.position)[:2] for end in (0, -1))
    assert (status, first, math.dist(last, NORTH) < 3.01) == (GoalStatus.STATUS_SUCCEEDED, [*FAR], True)
    assert rig.next_report()["goal"] == "(170, 65)"
    assert rig.outcome(rig.send(ComputePathToPose, goal=pose((500, 0))))[1].error_code == CODES.GOAL_OUTSIDE_MAP


def test_a_node_that_is_shut_down_aborts_its_goal_and_then_sends_zero(sandbox, lagoon_file):
    rig = ActionRig(sandbox, lagoon_file)
    rig.report_pose(WEST)
    planner = rig.planner()
    answer = rig.send(NavigateToPose, pose=pose((170, 65))).get_result_async()
    rig.settle("navigating")
    planner.process.send_signal(signal.SIGINT)
    rig.wait(lambda: answer.done() and planner.process.poll() == 0 and rig.commands[-1] == Twist())
    assert (answer.result().status, "shutting down" in answer.result().result.error_msg) == (
        GoalStatus.STATUS_ABORTED,
        True,
    )
