import importlib.util
import math
import signal

import node_rig  # noqa: F401
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Quaternion, Twist
from pond_fixtures import CUT_OFF, POND, START
from rosgraph_msgs.msg import Clock
from std_srvs.srv import SetBool


def assert_stops_and_resumes(rig, state, cause, cure):
    assert rig.settle("navigating") != Twist()
    cause()
    assert rig.settle(state) == Twist()
    report = rig.reports[-1]
    cure()
    assert rig.settle("navigating") != Twist()
    return report


def test_it_sends_zero_until_the_first_pose(rig):
    rig.planner()
    assert rig.settle("waiting") == Twist()
    assert {"state", "alpha", "time_remaining", "energy_remaining", "energy_used"} <= set(rig.reports[-1])


def test_silence_and_a_frozen_stamp(rig):
    planner = rig.planner(odom_timeout=3)
    rig.report_pose(START)
    report = assert_stops_and_resumes(
        rig, "stale_pose", lambda: setattr(rig, "odometry", None), lambda: rig.report_pose(START)
    )
    assert report["level"] == DiagnosticStatus.ERROR
    assert planner.output.count("stale_pose: no odometry") == 1
    ticking = rig.stamp
    report = assert_stops_and_resumes(
        rig, "stale_pose", lambda: setattr(rig, "stamp", lambda: Time(sec=5)), lambda: setattr(rig, "stamp", ticking)
    )
    assert "frozen" in report["message"]


def test_bad_poses_and_places_with_no_route(rig):
    def unoriented():
        rig.report_pose(START)
        rig.odometry.pose.pose.orientation = Quaternion(w=0.0)

    planner = rig.planner()
    rig.report_pose(START)
    no_tf2 = importlib.util.find_spec("tf2_ros") is None
    for state, words, cause in [
        ("bad_pose", "finite", lambda: rig.report_pose((math.nan, 12))),
        ("bad_pose", "zero quaternion", unoriented),
        ("bad_pose", "tf2_ros is not" if no_tf2 else "'nowhere'", lambda: rig.report_pose(START, frame="nowhere")),
        ("no_route", "outside the domain", lambda: rig.report_pose((-3, 12))),
        ("no_route", "no route", lambda: rig.report_pose(CUT_OFF)),
    ]:
        assert words in assert_stops_and_resumes(rig, state, cause, lambda: rig.report_pose(START))["message"]
    for state in ("bad_pose", "no_route"):  # A line for each change in the warnings, and not for each command.
        assert 1 <= planner.output.count(state) < 10


def test_a_hull_against_the_island_is_steered_out(rig):
    rig.planner(velocity_reference="ground")
    rig.report_pose((15.8, 14))
    assert rig.settle("navigating").linear.x < 0


def test_enable(rig):
    rig.planner(start_enabled=False)
    rig.report_pose(START)
    assert rig.settle("disabled") == Twist()
    assert rig.call(SetBool, "enable", data=True).success
    assert_stops_and_resumes(
        rig, "disabled", lambda: rig.call(SetBool, "enable", data=False), lambda: rig.call(SetBool, "enable", data=True)
    )


def test_a_simulated_clock_that_stops_and_then_restarts_from_zero(rig):
    now = [10**12]
    clock = rig.node.create_publisher(Clock, "/clock", 1)

    def tick():
        now[0] += 50_000_000
        clock.publish(Clock(clock=rig.stamp()))

    def restart():
        now[0] = 0
        ticker.reset()

    rig.stamp = lambda: Time(sec=now[0] // 10**9, nanosec=now[0] % 10**9)
    ticker = rig.node.create_timer(0.02, tick)
    rig.planner(use_sim_time=True)
    rig.report_pose(START)
    stopped = assert_stops_and_resumes(rig, "stale_pose", ticker.cancel, restart)
    assert "clock" in stopped["message"]
    assert float(rig.next_report()["energy_used"]) > float(stopped["energy_used"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_sends_a_last_zero_and_exits_cleanly(rig, number):
    planner = rig.planner()
    rig.report_pose(START)
    assert rig.settle("navigating") != Twist()
    rig.node.create_timer(0.05, lambda: planner.process.send_signal(number))  # Again and again, as launch does.
    rig.wait(lambda: planner.process.poll() is not None and rig.commands[-1] == Twist())
    assert planner.process.returncode == 0
    assert "Traceback" not in planner.output


def test_a_signal_ends_a_solve_too(rig, solutions):
    # Its first policy may come before the node is discovered, but the rest of its front takes far longer.
    planner = rig.planner(scenario_file="estuary")
    assert rig.reports[-1]["solve_stage"] != "none"
    planner.process.send_signal(signal.SIGINT)
    assert planner.process.wait(60) == 0
    assert "Traceback" not in planner.output
    assert not list(solutions.glob("*.npz"))


@pytest.mark.parametrize(
    ("executable", "parameters", "words"),
    [
        ("planner_node", {"policy_file": ""}, "exactly one"),
        ("planner_node", {"policy_file": str(POND)}, "not a flow_planner policy file"),
        ("planner_node", {"stamped": 1}, "stamped: must be true or false"),
        ("simulator_node", {"start": [1, 2, 3]}, "start: has 3 dimensions"),
    ],
)
def test_a_bad_start_ends_with_one_clear_line(rig, executable, parameters, words):
    child = rig.start(executable, **parameters)
    assert child.process.wait(120) == 2
    (line,) = child.output.splitlines()
    assert words in line
