import dataclasses
import json
import math

import pytest
import yaml
from node_rig import COMMAND_LINE, messages
from pond_fixtures import GOAL, ISLAND, POND, START

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.srv import DescribeParameters, GetParameters
from std_srvs.srv import Trigger

from flow_planner.bundled import config_folder
from flow_planner.onboard.settings import PlannerSettings


def planar(twist):
    return pytest.approx([twist.linear.x, twist.linear.y], abs=1e-6)


def test_the_default_command_is_through_the_water_in_the_body_frame(rig, pond):
    rig.planner()
    rig.report_pose(START, yaw=math.pi / 2)
    east, north = pond.select(alpha=0.5).command(START)
    assert planar(rig.settle("navigating")) == [north, -east]
    assert float(rig.reports[-1]["time_remaining"]) == pytest.approx(pond.select(alpha=0.5).predict(START).time)
    rig.report_pose(GOAL)
    assert planar(rig.settle("arrived")) == -pond.scenario.flow_at(GOAL)


def test_the_settings_for_an_autopilot(rig, pond):
    options = {"stamped": True, "command_frame": "world", "velocity_reference": "ground", "hold_at_goal": False}
    rig.planner(TwistStamped, global_frame="sea", alpha=1, rate=30, **options)
    rig.report_pose(START, yaw=2.0, frame="sea")
    command = rig.settle("navigating")
    assert planar(command.twist) == pond[0].command(START) + pond.scenario.flow_at(START)
    assert command.header.frame_id == "sea"
    assert messages.seconds(command.header.stamp) == pytest.approx(messages.seconds(rig.stamp()), abs=60)
    rig.report_pose(GOAL, frame="sea")
    assert rig.settle("arrived").twist == Twist()


def test_presets_the_service_and_the_parameter_all_select(rig, pond):
    def assert_follows(policy):
        assert planar(rig.next_command()) == policy.command(START)
        assert float(rig.next_report()["alpha"]) == policy.alpha

    rig.planner()
    rig.report_pose(START)
    rig.settle("navigating")
    for preset, policy in {"fastest": pond[0], "efficient": pond[-1], "balanced": pond.knee(START)}.items():
        answer = rig.call(Trigger, preset)
        assert answer.success
        assert f"{policy.predict(START).time:.6g} s" in answer.message
        assert_follows(policy)
    assert rig.ask(alpha=1).successful
    assert_follows(pond[0])
    assert rig.call(GetParameters, "get_parameters", names=["alpha"]).values[0].double_value == 1
    assert rig.ask("set_parameters_atomically", alpha=0).successful
    assert_follows(pond.select(alpha=0))
    assert (
        f"{pond.select(exact=True, energy_budget=60, at=START).predict(START).energy:.6g} J"
        in rig.ask(energy_budget=60).reason
    )


def test_a_refused_request_changes_nothing_and_says_why(rig, pond):
    rig.planner(alpha=pond[3].alpha)
    rig.report_pose(START)
    before = rig.settle("navigating")
    for service, values, words in [
        ("set_tradeoff", {"deadline": 1}, "the fastest takes"),
        ("set_tradeoff", {"energy_budget": 0.1}, "the cheapest needs"),
        ("set_tradeoff", {"alpha": 1.0, "deadline": 99.0}, "exactly one"),
        ("set_tradeoff", {}, "exactly one"),
        ("set_tradeoff", {"alpha": "fast"}, "number"),
        ("set_tradeoff", {"alpha": math.nan}, "finite"),
        ("set_parameters_atomically", {"alpha": 7}, "range"),
        ("set_parameters_atomically", {"alpha": 1.0, "rate": 5.0}, "read-only"),
    ]:
        answer = rig.ask(service, **values)
        assert not answer.successful
        assert words in answer.reason
    assert rig.next_command() == before
    assert float(rig.next_report()["alpha"]) == pond[3].alpha


def test_the_tradeoff_command(rig, pond):
    def tradeoff(*arguments):
        child = rig.sandbox.run([*COMMAND_LINE, "tradeoff", *arguments])
        rig.wait(lambda: child.process.poll() is not None)
        return child.process.returncode, child.output

    code, output = tradeoff("fastest", "--timeout", "0.5")
    assert (code, "nothing offers /flow_planner/fastest" in output) == (2, True)
    rig.planner()
    code, output = tradeoff("--alpha", "1", "--json", "--timeout", "60")
    assert (code, json.loads(output)["successful"]) == (0, True)
    assert float(rig.next_report()["alpha"]) == pond[0].alpha
    code, output = tradeoff("--deadline", "1", "--timeout", "60")
    assert (code, "Refused" in output) == (1, True)


def test_parameters_are_described_and_the_bundled_file_lists_their_defaults(rig):
    listed = yaml.safe_load((config_folder() / "planner.yaml").read_text())["/**/flow_planner"]["ros__parameters"]
    assert listed == dataclasses.asdict(PlannerSettings())
    planner = rig.planner(comand_frame="world")
    assert "Did you mean command_frame?" in planner.output
    for descriptor in rig.call(DescribeParameters, "describe_parameters", names=list(listed)).descriptors:
        assert descriptor.description
        assert descriptor.read_only == (descriptor.name not in ("alpha", "preset", "policy_file", "scenario_file"))
        assert bool(descriptor.floating_point_range) == isinstance(listed[descriptor.name], float)


def test_a_scenario_is_solved_at_the_start_and_a_new_goal_while_holding_station(rig, pond, solutions):
    rig.report_pose(START)
    planner = rig.planner(scenario_file=str(POND))
    assert rig.ask(alpha=1).successful
    # The first policy may have been begun for the default weight, before the request came.
    rig.wait(lambda: planar(rig.commands[-1]) == pond[0].command(START))
    assert "solving" in planner.output
    assert len(list(solutions.iterdir())) == 1
    rig.commands.clear()
    rig.send_goal((5, 3))
    rig.wait(lambda: any(planar(command) == -pond.scenario.flow_at(START) for command in rig.commands[-5:]))
    assert rig.call(Trigger, "fastest").success
    rig.wait(lambda: rig.reports[-1]["goal"] == "(5, 3)")
    assert rig.settle("navigating").linear.y < -1.5


@pytest.mark.long
def test_goals_are_superseded_refused_and_reached(rig, solutions):
    rig.voyage(planner={"alpha": 1})
    rig.wait(lambda: rig.state == "navigating")
    rig.send_goal((20, 27))
    rig.wait(lambda: rig.state == "solving")
    rig.send_goal((12, 4))
    rig.wait(lambda: rig.reports[-1]["goal"] == "(12, 4)")
    rig.send_goal(ISLAND)
    rig.wait(lambda: "obstacle" in rig.reports[-1]["last_goal_request"] and rig.state == "arrived")
    rig.wait(lambda: rig.distance_to((12, 4)) < 1 and rig.vessel)
    assert rig.vessel["collisions"] == "0"
