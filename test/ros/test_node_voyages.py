import subprocess

import pytest
import yaml
from node_rig import COMMAND_LINE, Rig, messages
from pond_fixtures import POND, START

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped, Vector3

import flow_planner as fp
from flow_planner.bundled import resolve_scenario


def test_two_processes_end_at_the_goal_as_predicted(rig, pond):
    rig.voyage()
    assert rig.arrival() == pytest.approx(pond.select(alpha=0.5).predict(START), rel=0.05)


@pytest.mark.long
def test_two_vessels_share_a_clock_in_their_own_namespaces(sandbox, pond, pond_file):
    leader, follower = Rig(sandbox, pond_file, "/leader"), Rig(sandbox, pond_file, "/follower")
    slow_boat = {"drive": "differential", "stamped": True, "max_yaw_rate": 0.8}
    follower.planner(TwistStamped, use_sim_time=True, alpha=0.2, **slow_boat)
    follower.simulator(use_sim_time=True, wait_for_command=True, start=[30, 9], start_yaw=3, **slow_boat)
    leader.voyage(planner={"alpha": 1}, simulator={"speedup": 2, "start": [30, 24]})
    assert leader.arrival() == pytest.approx(pond[0].predict((30, 24)), rel=0.1)
    follower.arrival()
    assert float(leader.reports[-1]["alpha"]) > float(follower.reports[-1]["alpha"])
    assert max(abs(command.twist.angular.z) for command in follower.commands) == pytest.approx(0.8)
    assert not any(command.twist.linear.y for command in follower.commands)


@pytest.mark.long
def test_a_restarted_simulator_does_no_harm(rig, pond):
    simulator = rig.voyage()
    rig.arrival()
    simulator.stop()
    assert simulator.process.returncode == 0
    rig.wait(lambda: rig.state == "stale_pose")
    rig.simulator(rate=20, speedup=10, lockstep=2, wait_for_command=True)
    rig.wait(lambda: rig.state == "navigating" and "arrival_time" not in rig.vessel)
    assert rig.arrival() == pytest.approx(pond.select(alpha=0.5).predict(START), rel=0.05)


def test_the_simulator_takes_an_initial_pose_and_reports_a_collision(rig):
    simulator = rig.simulator(speedup=5, wait_for_command=True)
    rig.wait(lambda: rig.poses)
    placement = PoseWithCovarianceStamped()
    placement.header.frame_id, placement.pose.pose = "map", messages.level_pose((27, 14), yaw=3.14)
    rig.publish("initialpose", placement)
    rig.wait(lambda: rig.distance_to((27, 14)) < 1e-6)
    commands = rig.node.create_publisher(Twist, "cmd_vel", 1)
    rig.node.create_timer(0.02, lambda: commands.publish(Twist(linear=Vector3(x=2.0))))
    rig.wait(lambda: rig.vessel.get("collisions") == "1" and rig.distance_to((20, 14)) < 4.41)
    assert rig.distance_to((20, 14)) > 4.39
    assert "collision at" in simulator.output


@pytest.mark.long
@pytest.mark.parametrize("clock", [{"speedup": 1}, {"speedup": 0.5}], ids=["wall", "simulated"])
def test_both_nodes_agree_on_the_phase_of_a_periodic_flow(rig, tmp_path, clock):
    # The flow sways about a vessel at the goal. It stays still only if the planner cancels what the simulator applies.
    file = tmp_path / "swaying.yaml"
    file.write_text(
        "domain: {x: [0, 2], y: [0, 1]}\ngoal: {position: [0.5, 0.5], radius: 0.4}\nstart: [0.5, 0.5]\n"
        "vehicle: {max_speed: 0.5}\nflow: [{type: double_gyre, amplitude: 0.02, epsilon: 0.25, period: 4}]\n"
        "solver: {alphas: [1], resolution: 0.1}\n"
    )
    rig.policy_file = str(tmp_path / "swaying.npz")
    fp.solve(fp.load_scenario(file)).save(rig.policy_file)
    rig.planner(use_sim_time=clock["speedup"] != 1, flow_epoch=1.0)
    rig.simulator(flow_epoch=1.0, wait_for_command=True, **clock)
    rig.settle("arrived")
    first_pose, first_command = len(rig.poses), len(rig.commands)
    rig.wait(lambda: len(rig.poses) > first_pose + 200)
    over_ground = sorted(abs(pose.twist.twist.linear.y) for pose in rig.poses[first_pose:])
    commanded = [command.linear.y for command in rig.commands[first_command:]]
    assert max(commanded) - min(commanded) > 0.05
    assert over_ground[len(over_ground) // 2] < 0.01


def demo(*arguments):
    return subprocess.run([*COMMAND_LINE, "demo", *arguments], capture_output=True, text=True, timeout=900)


@pytest.mark.long
@pytest.mark.parametrize("name", [POND, "linear_3d", "double_gyre"], ids=["pond", "linear_3d", "double_gyre"])
def test_the_demo_arrives_and_draws(name, tmp_path, solutions):
    scenario = yaml.safe_load(resolve_scenario(name).read_text()) | {"solver": {"alphas": 3}}
    (tmp_path / "quick.yaml").write_text(yaml.safe_dump(scenario))
    result = demo(str(tmp_path / "quick.yaml"), "-o", str(tmp_path / "voyage.png"))
    assert result.returncode == 0, result.stderr
    table = {line.split()[0]: line.split()[1:] for line in result.stdout.splitlines()}
    assert list(map(float, table["flown"])) == pytest.approx(list(map(float, table["predicted"])), rel=0.1)
    assert (tmp_path / "voyage.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_fails_where_there_is_no_route(solutions):
    result = demo(str(POND), "--start", "2", "28")
    assert result.returncode == 2
    assert "no route" in result.stderr


@pytest.mark.long
def test_a_long_simulated_voyage_is_told_of_speedup_auto(rig):
    simulator = rig.voyage(planner={"preset": "efficient"}, simulator={"speedup": 0.1})
    rig.wait(lambda: "speedup:=auto" in simulator.output)
    assert rig.reports[-1]["tradeoff"] == "efficient"


def test_a_request_just_after_the_first_policy_is_answered_from_the_whole_front(rig, pond, solutions):
    rig.planner(scenario_file=str(POND))
    rig.report_pose(START)
    rig.wait(lambda: rig.state == "navigating")
    result = rig.ask(deadline=1.5 * pond[0].predict(START).time)
    assert result.successful
    assert "predicted time" in result.reason
