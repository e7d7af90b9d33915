"""The programs of the ROS tutorial, and the tables of the node's interfaces, against the real nodes."""

import sys

import pytest
from manual import blocks, first_column
from node_rig import Rig

import flow_planner as fp

PROGRAMS = {block.title: block.code for block in blocks("docs/tutorials/ros.md") if block.title}


@pytest.mark.long
@pytest.mark.parametrize(("title", "needs"), [("publish_goal.py", "rclpy"), ("send_goal.py", "nav2_msgs")])
def test_a_program_takes_the_boat_to_its_goal(sandbox, solutions, title, needs):
    pytest.importorskip(needs, reason=f"needs {needs}, which the PyPI wheels of ROS 2 lack")
    rig = Rig(sandbox, None)
    rig.voyage({"preset": "fastest"}, scenario_file="marine")
    rig.wait(lambda: rig.state == "navigating")
    program = sandbox.run([sys.executable, "-c", PROGRAMS[title]])
    rig.wait(lambda: program.process.poll() is not None)
    assert (program.process.returncode, program.output.splitlines()[-1].split()[0]) == (0, "arrived")
    assert rig.distance_to((60, 90)) < 2 * fp.load_scenario("marine").goal.radius


def test_the_tables_of_services_and_diagnostic_keys(rig):
    def services():
        offered = rig.node.get_service_names_and_types()
        own = {name.replace("/flow_planner", "~") for name, _ in offered if name.startswith("/flow_planner/")}
        return {name for name in own if not any(word in name for word in ("parameter", "_action", "type_description"))}

    rig.planner()
    rig.wait(lambda: services() == first_column("reference/node", "Services"))
    assert rig.ask(deadline=100.0).successful
    assert set(rig.next_report()) - {"level", "message", "received"} <= first_column("reference/node", "Diagnostics")
