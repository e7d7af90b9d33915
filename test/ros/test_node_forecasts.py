import dataclasses
import shutil
import subprocess

import pytest
import yaml
from node_rig import COMMAND_LINE, messages
from small_worlds import NOON, turning

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import GetParameters
from visualization_msgs.msg import MarkerArray

import flow_planner as fp
from flow_planner.bundled import resolve_scenario


@pytest.fixture(scope="module")
def tide(tmp_path_factory):
    folder, policies = tmp_path_factory.mktemp("tide"), fp.solve(turning(alphas=[0, 1], resolution=2.5))
    policies.save(folder / "older.npz")
    fp.solve(dataclasses.replace(policies.scenario, forecast={"start": 20, "end": 250})).save(folder / "newer.npz")
    return policies, str(folder / "older.npz"), str(folder / "newer.npz")


@pytest.mark.long
def test_both_nodes_sail_a_dated_forecast_while_the_arrows_move_and_a_newer_one_comes(rig, tide, tmp_path):
    policies, rig.policy_file, newer = tide
    arrows = rig.record(MarkerArray, "flow_planner/flow", messages.LATCHED)
    rig.voyage({"alpha": 0.0}, {"start_time": 37, "speedup": 3})
    rig.settle("navigating")
    rig.wait(lambda: rig.poses and arrows)
    assert 37 <= messages.seconds(rig.poses[0].header.stamp) - NOON.timestamp() < 90
    assert 200 < float(rig.next_report()["forecast_left"]) < 263

    (tmp_path / "junk.npz").write_text("junk")
    for values, reason in (
        ({"policy_file": str(tmp_path / "junk.npz")}, "not a flow_planner"),
        ({"scenario_file": "x"}, "neither"),
    ):
        result = rig.ask("set_parameters_atomically", **values)
        assert not result.successful
        assert reason in result.reason
    assert rig.next_report()["level"] == DiagnosticStatus.WARN
    first = len(rig.commands)
    assert rig.ask("set_parameters_atomically", policy_file=newer).successful
    rig.wait(lambda: rig.reports[-1].get("last_file_request") == f"accepted {newer}")
    assert (rig.reports[-1]["level"], rig.reports[-1]["alpha"]) == (DiagnosticStatus.OK, "0.0")
    assert all(command.linear.x or command.linear.y for command in rig.commands[first:])
    assert rig.arrival()[1] == pytest.approx(policies[1].predict(policies.scenario.start, 37).energy, rel=0.05)
    assert arrows[0].markers[0].points != arrows[-1].markers[0].points


def test_a_file_that_fails_later_gives_its_parameter_back(rig, tmp_path):
    (tmp_path / "trip.yaml").write_text(
        "goal: {position: [1, 1], radius: 1}\nvehicle: {max_speed: 1}\nflow: {type: file, path: lost.nc}"
    )
    rig.planner()
    rig.report_pose((5, 12))
    assert rig.ask("set_parameters_atomically", scenario_file=str(tmp_path / "trip.yaml")).successful
    rig.wait(lambda: "lost.nc" in rig.reports[-1]["message"])
    assert rig.settle("navigating").linear.x > 0
    values = rig.call(GetParameters, "get_parameters", names=["policy_file", "scenario_file"]).values
    assert [value.string_value for value in values] == [rig.policy_file, ""]


@pytest.mark.long
def test_the_simulators_clock_waits_while_the_planner_solves(rig, tmp_path, solutions):
    (tmp_path / "timed.yaml").write_text(
        "domain: {x: [0, 40], y: [0, 30]}\ngoal: {position: [34, 15], radius: 1, by: 25}\nstart: [5, 12]\n"
        "vehicle: {max_speed: 2}\nsolver: {alphas: [0]}"
    )
    rig.voyage(scenario_file=str(tmp_path / "timed.yaml"))
    assert 23 < rig.arrival()[0] < 25


@pytest.mark.long
def test_the_demo_sails_the_estuary(solutions, tmp_path):
    folder = shutil.copytree(resolve_scenario("estuary").parent, tmp_path / "scenarios")
    scenario = yaml.safe_load((folder / "estuary.yaml").read_text())
    scenario["solver"] |= {"alphas": 3, "resolution": 150}
    (folder / "quick.yaml").write_text(yaml.safe_dump(scenario))
    last_third = "--start", "2500", "900"
    command = [*COMMAND_LINE, "demo", folder / "quick.yaml", *last_third, "-o", tmp_path / "demo.png"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    predicted, flown = (
        [float(n.replace(",", "")) for n in line.split()[1:]] for line in run.stdout.splitlines()[-3:-1]
    )
    assert flown == pytest.approx(predicted, rel=0.03)
    assert "warns" not in run.stdout

    # The island is at y = -400. The fastest boat keeps north of it against the ebb, and south of it with the flood.
    policies = fp.load_policies(next(solutions.glob("*.npz")))

    def side(policy, hour):
        x, y = policy.route(scenario["start"], 3600 * hour).positions.T
        return "north" if y[abs(x).argmin()] > -400 else "south"

    assert [side(policies[0], 0), side(policies[-1], 0), side(policies[0], 7)] == ["north", "south", "south"]


def test_the_simulator_takes_few_steps_while_a_planner_fills_in_the_front(rig):
    reports, stage = rig.node.create_publisher(DiagnosticArray, "/diagnostics", 10), ["filling in the front"]

    sent = []

    def report():
        sent.append(stage[0])
        values = {"state": "navigating", "time_remaining": 1.0, "solve_stage": stage[0]}
        reports.publish(messages.diagnostics(rig.node, rig.stamp(), DiagnosticStatus.OK, "", values))

    def steps_between_reports(count):
        heard, stepped = len(sent), len(rig.poses)
        rig.wait(lambda: len(sent) >= heard + count)
        return len(rig.poses) - stepped

    rig.node.create_timer(0.1, report)
    rig.simulator(rate=20, speedup=10)
    rig.wait(lambda: rig.poses and steps_between_reports(5) <= 4)
    stage[0] = "none"
    rig.wait(lambda: steps_between_reports(5) > 10)
