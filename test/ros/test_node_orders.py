"""Orders outlast repeats and restarts, over DDS."""

from pathlib import Path

import pytest
from node_rig import messages
from pond_fixtures import ISLAND, START

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist
from lifecycle_msgs.srv import GetState
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger


@pytest.mark.long
def test_orders_outlive_a_kill_and_a_damaged_file_pauses(rig, solutions, tmp_path):
    def kill(planner):
        planner.process.kill()
        planner.process.wait()
        rig.sandbox.spin_until(lambda: False, 0.3)
        rig.reports.clear()

    file = tmp_path / "orders.json"
    planner = rig.planner(state_file=str(file))
    rig.report_pose(START)
    rig.send_goal((12, 4))
    rig.wait(lambda: rig.reports[-1]["goal"] == "(12, 4)" and rig.reports[-1]["solve_stage"] == "none")
    assert rig.ask(deadline=1000.0).successful
    rig.call(SetBool, "enable", data=False)
    left = float(rig.next_report()["deadline_left"])
    rig.wait(lambda: '"enabled": false' in file.read_text())
    kill(planner)

    planner = rig.planner(state_file=str(file))
    report = rig.next_report()
    assert (report["state"], report["goal"]) == ("disabled", "(12, 4)")
    assert 0 < float(report["deadline_left"]) < left
    assert all(command == Twist() for command in rig.commands)
    kill(planner)

    file.write_text(file.read_text()[:40])
    rig.planner(state_file=str(file))
    report = rig.next_report()
    assert (report["state"], report["level"], "damaged" in report["message"]) == (
        "disabled",
        DiagnosticStatus.WARN,
        True,
    )


def test_a_goal_sent_over_and_over_is_solved_once_and_a_refusal_warns_until_the_next(rig, solutions):
    planner = rig.planner()
    rig.report_pose(START)
    goal, goals = PoseStamped(pose=messages.level_pose((12, 4))), rig.node.create_publisher(PoseStamped, "goal_pose", 1)
    goal.header.frame_id = "map"
    rig.node.create_timer(0.1, lambda: goals.publish(goal))
    rig.wait(lambda: (rig.state, rig.reports[-1]["goal"]) == ("navigating", "(12, 4)"))
    goal.pose = messages.level_pose(ISLAND)
    rig.wait(lambda: "(20, 14) is refused" in rig.reports[-1]["message"])
    assert rig.next_report()["level"] == DiagnosticStatus.WARN
    goal.pose = messages.level_pose((12, 4))
    rig.wait(lambda: "refused" not in rig.reports[-1]["message"])
    assert planner.output.count("Planning for the new goal") == 1


def test_a_program_reads_why_a_goal_failed_cancels_and_sends_another_at_best_effort(rig, pond, solutions):
    rig.planner(start_enabled=False)
    assert rig.call(GetState, "get_state").current_state.label == "active"
    assert rig.reports[-1]["error_code"] == "no_pose"
    rig.report_pose(START)
    for goal, frame, code in [
        (ISLAND, "map", "goal_occupied"),
        ((50, 5), "map", "goal_outside_domain"),
        (START, "moon", "no_transform"),
    ]:
        rig.send_goal(goal, frame)
        rig.wait(lambda code=code: rig.reports[-1]["error_code"] == code)
    assert rig.call(Trigger, "cancel").success
    rig.call(SetBool, "enable", data=True)
    command = rig.settle("idle")
    assert (command.linear.x, command.linear.y) == pytest.approx(-pond.scenario.flow_at(START))
    assert rig.reports[-1]["goal"] == "none"
    goal = PoseStamped(pose=messages.level_pose((12, 4)))
    goal.header.frame_id = "map"
    driver = rig.node.create_publisher(PoseStamped, "goal_pose", qos_profile_sensor_data)
    rig.node.create_timer(0.2, lambda: driver.publish(goal))
    rig.wait(lambda: (rig.state, rig.reports[-1]["goal"]) == ("navigating", "(12, 4)"))


def test_the_state_is_latched_and_a_stopped_node_falls_silent(rig):
    rig.report_pose(START)
    rig.planner(silent_after=1)
    rig.settle("navigating")
    states = rig.record(String, "flow_planner/state", messages.LATCHED)
    rig.wait(lambda: states)
    rig.call(SetBool, "enable", data=False)

    def is_silent():
        count = len(rig.commands)
        rig.next_report()
        return len(rig.commands) == count

    assert any(is_silent() for _ in range(60))
    assert rig.commands[-1] == Twist()
    rig.call(SetBool, "enable", data=True)
    assert rig.settle("navigating") != Twist()
    rig.wait(lambda: len(states) == 3)
    assert [each.data for each in states] == ["navigating", "disabled", "navigating"]


def test_with_nowhere_to_write_it_starts_takes_a_goal_and_warns_of_the_state_file(rig, solutions, monkeypatch):
    solutions.touch()  # No folder can be made here, even by root.
    with monkeypatch.context() as patch:
        patch.setenv("ROS_LOG_DIR", str(solutions / "log"))
        planner = rig.planner(state_file=str(solutions / "orders.json"))
    rig.report_pose(START)
    rig.send_goal((12, 4))
    rig.wait(lambda: (rig.state, rig.reports[-1]["goal"]) == ("navigating", "(12, 4)"))
    assert "a restart would lose the orders" in rig.next_report()["message"]
    assert "matplotlib" not in Path(f"/proc/{planner.process.pid}/maps").read_text()  # It needs a writable folder.
