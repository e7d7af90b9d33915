"""Real hulls, receivers and sensors, over DDS."""

import importlib.util
import math

import pytest
from node_rig import Rig, messages

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus
from std_srvs.srv import SetBool

HAS_MAP_MSGS = importlib.util.find_spec("map_msgs") is not None
FAST = {"alpha": 1, "rate": 10}
HEAVY = {"rate": 10, "speedup": 25, "surge_lag": 2, "yaw_lag": 0.5, "start_yaw": 3}


@pytest.fixture
def rig(sandbox, lagoon_file):
    return Rig(sandbox, lagoon_file)


def fix_at(scenario, position, **fields):
    lon, lat = scenario.origin.to_lonlat(*position)
    return NavSatFix(longitude=float(lon), latitude=float(lat), **fields)


def warns_of(rig, words):
    rig.wait(lambda: words in rig.reports[-1]["message"])
    assert rig.reports[-1]["level"] != DiagnosticStatus.OK


@pytest.mark.long
def test_a_lagging_hull_with_a_late_slow_noisy_pose_arrives_with_no_alarm(rig):
    poses = {"pose_delay": 2, "pose_rate": 1, "pose_noise": 0.3, "flow_scale": 1.25}
    rig.voyage(FAST | {"odom_timeout": 3, "stop_on_doubt": True}, HEAVY | poses, drive="differential")
    assert rig.arrival()[0] < 100
    assert {each["level"] for each in rig.reports if each["state"] == "navigating"} == {DiagnosticStatus.OK}
    assert max(float(each["pose_age"]) for each in rig.reports if each["state"] == "navigating") > 1.5


@pytest.mark.long
def test_a_rudder_boat_sails_by_fix_and_imu_and_takes_a_goal_in_degrees(rig, lagoon, solutions):
    rig.voyage(FAST | {"pose_source": "gnss"}, HEAVY, drive="rudder", min_turn_radius=6)
    assert rig.arrival()[0] < 100
    assert all(abs(each.angular.z) <= each.linear.x / 6 + 1e-9 for each in rig.commands)
    rig.publish("goal_fix", fix_at(lagoon.scenario, (150, 95)))
    rig.wait(lambda: rig.distance_to((150, 95)) < 3)
    rig.publish("goal_fix", NavSatFix(latitude=91.0))
    warns_of(rig, "latitude 91")


def test_no_fix_a_silent_receiver_or_a_silent_compass_stops_it(rig, lagoon):
    start = lagoon.scenario.start
    sending = {"fix": fix_at(lagoon.scenario, start, status=NavSatStatus(status=NavSatStatus.STATUS_FIX)), "imu": Imu()}
    sending["imu"].orientation = messages.level_pose(start, math.pi / 2).orientation
    publishers = {key: rig.node.create_publisher(type(sending[key]), key, qos_profile_sensor_data) for key in sending}

    def send():
        for topic, message in sending.items():
            message.header.stamp = rig.stamp()
            publishers[topic].publish(message)

    rig.node.create_timer(0.02, send)
    rig.planner(alpha=1, pose_source="gnss", odom_timeout=2)
    command, (east, north) = rig.settle("navigating"), lagoon[0].command(start)
    assert (command.linear.x, command.linear.y) == pytest.approx((north, -east), abs=0.05)
    sending["fix"].status.status = NavSatStatus.STATUS_NO_FIX
    assert (rig.settle("bad_pose"), "no fix" in rig.reports[-1]["message"]) == (Twist(), True)
    sending["fix"].status.status = NavSatStatus.STATUS_UNKNOWN
    warns_of(rig, "status is unknown")
    sending["fix"].status.status = NavSatStatus.STATUS_FIX
    for topic in ("fix", "imu"):
        rig.wait(lambda: rig.state == "navigating")
        held_back = sending.pop(topic)
        assert (rig.settle("stale_pose"), f"no {topic}" in rig.reports[-1]["message"]) == (Twist(), True)
        sending[topic] = held_back


def test_a_goal_that_has_no_fix_or_is_hugely_uncertain_is_refused(rig, lagoon):
    rig.planner()
    lost = {"status": NavSatStatus(status=NavSatStatus.STATUS_NO_FIX)}
    vague = {"position_covariance": [1e6] * 9, "position_covariance_type": NavSatFix.COVARIANCE_TYPE_APPROXIMATED}
    for fields, code in ((lost, "goal_without_fix"), (vague, "goal_uncertain")):
        rig.publish("goal_fix", fix_at(lagoon.scenario, (150, 95), **fields))
        rig.wait(lambda code=code: rig.reports[-1]["error_code"] == code)
    assert rig.reports[-1]["goal"] == "(170, 65)"


def test_a_receiver_needs_an_origin(rig, pond_file):
    planner = rig.start("planner_node", policy_file=pond_file, pose_source="gnss")
    rig.wait(lambda: planner.process.poll() is not None)
    assert (planner.process.returncode, "needs a scenario with an origin" in planner.output) == (2, True)


def test_doubts_are_named_and_stop_it(rig, lagoon):
    def report(position, variance=0.0):
        rig.report_pose(position)
        rig.odometry.pose.covariance[0] = variance

    rig.planner(alpha=1, stop_on_doubt=True)
    report((25, 55), variance=1e6)
    warns_of(rig, "uncertain by 1000 m")
    assert rig.settle("bad_pose") == Twist()
    report((25, 55))
    warns_of(rig, "the position is stuck")
    assert rig.settle("bad_pose") == Twist()
    rig.call(SetBool, "enable", data=True)
    rig.call(SetBool, "enable", data=False)
    report((25, 95))
    warns_of(rig, "jumped by")
    rival, other = rig.node.create_publisher(Odometry, "odom", qos_profile_sensor_data), Odometry()
    other.header.frame_id, other.pose.pose = "map", messages.level_pose((60, 95))
    rig.node.create_timer(0.1, lambda: (setattr(other.header, "stamp", rig.stamp()), rival.publish(other)))
    warns_of(rig, "two publishers")


@pytest.mark.long
def test_a_current_that_sets_it_onto_the_quay_is_named(rig):
    rig.voyage(FAST, {"rate": 10, "start": [50.0, 40.0], "flow_drift": [0.0, -3.4]})
    rig.wait(lambda: any("being set onto an obstacle" in each["message"] for each in rig.reports))


def barge(width=8):
    grid = OccupancyGrid(data=[100] * 8 * 26)
    grid.header.frame_id, grid.info.origin = "map", messages.level_pose((70, 58))
    grid.info.resolution, grid.info.width, grid.info.height = 1.0, width, 26
    return grid


@pytest.mark.long
def test_a_grid_that_was_latched_before_the_start_is_sailed_round(rig, solutions):
    grids = rig.node.create_publisher(OccupancyGrid, "obstacles", messages.LATCHED)
    grids.publish(barge())
    rig.planner(use_sim_time=True, **FAST)
    rig.wait(grids.get_subscription_count)
    rig.simulator(rate=10, speedup=25, lockstep=2, wait_for_command=True)
    rig.arrival()
    track = [messages.xyz(each.pose.pose.position) for each in rig.poses]
    assert min(math.hypot(max(70 - x, 0, x - 78), max(58 - y, 0, y - 84)) for x, y, _ in track) > 2.8


@pytest.mark.skipif(HAS_MAP_MSGS, reason="needs map_msgs to be missing")
def test_updates_of_a_costmap_that_cannot_be_read_are_named(rig):
    rig.node.create_publisher(OccupancyGrid, "costmap_updates", 1)  # Only the topic's name can be seen.
    rig.sandbox.start("planner_node", {"policy_file": rig.policy_file}, "-r", "obstacles:=costmap")
    rig.wait(lambda: rig.reports and "/costmap_updates are not read" in rig.reports[-1]["message"])


@pytest.mark.skipif(not HAS_MAP_MSGS, reason="needs map_msgs, which the PyPI wheels of ROS 2 lack")
def test_updates_of_a_costmap_are_applied(rig):
    from map_msgs.msg import OccupancyGridUpdate

    rig.planner(start_enabled=False)
    rig.report_pose((73.5, 60.5))
    rig.publish("obstacles", barge())
    for value, code in ((0, "none"), (100, "vehicle_in_obstacle")):
        rig.wait(lambda code=code: {"none", "vehicle_in_obstacle"} - {code} == {rig.reports[-1]["error_code"]})
        rig.publish("obstacles_updates", OccupancyGridUpdate(x=3, y=2, width=1, height=1, data=[value]))
        rig.wait(lambda code=code: rig.reports[-1]["error_code"] == code)


def test_volatile_and_best_effort_grids_reach_it_and_a_bad_one_is_named(rig):
    rig.planner()
    for qos, width in ((1, 7), (qos_profile_sensor_data, 9)):
        publisher = rig.node.create_publisher(OccupancyGrid, "obstacles", qos)
        timer = rig.node.create_timer(0.1, lambda publisher=publisher, width=width: publisher.publish(barge(width)))
        warns_of(rig, f"208 cells, not {width} by 26")
        timer.cancel()
