import shutil
import signal

import pytest
import yaml
from node_rig import Rig
from pond_fixtures import POND, START

pytest.importorskip("launch.actions", reason="needs launch, which the PyPI wheels of ROS 2 lack")
pytest.importorskip("launch_ros.actions", reason="needs launch_ros, which the PyPI wheels of ROS 2 lack")

from ament_index_python.packages import get_packages_with_prefixes
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry

from flow_planner.bundled import config_folder

pytestmark = pytest.mark.skipif(
    not shutil.which("ros2") or "flow_planner" not in get_packages_with_prefixes(),
    reason="needs the ros2 command, and flow_planner built by colcon and sourced",
)


@pytest.fixture
def launch(sandbox, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    started = []

    def start(*arguments):
        started.append(sandbox.run(["ros2", "launch", "--noninteractive", "flow_planner", *arguments]))
        return started[-1]

    yield start
    for child in started:  # On SIGTERM, launch would leave its nodes running.
        child.process.send_signal(signal.SIGINT)
        child.process.wait(60)


def test_the_simulation_starts_with_no_arguments_and_ends_cleanly(rig, launch):
    child = launch("sim.launch.py")
    rig.wait(lambda: rig.state == "navigating")
    assert ("RViz 2 is not installed" in child.output) == ("rviz2" not in get_packages_with_prefixes())
    child.process.send_signal(signal.SIGINT)
    assert child.process.wait(60) == 0
    assert child.output.count("process has finished cleanly") >= 2


def test_the_simulation_takes_its_arguments(sandbox, pond, launch):
    rig = Rig(sandbox, None, "/boat")
    rig.poses = rig.record(Odometry, "odom")
    launch("sim.launch.py", f"scenario:={POND}", "alpha:=1", "rviz:=false", "speedup:=5", "namespace:=boat")
    rig.wait(lambda: rig.state == "arrived")
    assert float(rig.reports[-1]["alpha"]) == pond[0].alpha
    assert rig.poses[-1].child_frame_id == "boat/base_link"


def test_the_planner_alone_with_a_remapped_topic(sandbox, pond, pond_file, launch):
    rig = Rig(sandbox, pond_file, "/boat")
    commands = rig.record(Twist, "thrust")
    rig.report_pose(START)
    launch("planner.launch.py", f"policy_file:={pond_file}", "alpha:=1", "namespace:=boat", "cmd_vel_topic:=thrust")
    rig.wait(lambda: commands and commands[-1] != Twist())
    assert (commands[-1].linear.x, commands[-1].linear.y) == pytest.approx(pond[0].command(START))


def test_an_argument_wins_over_the_parameter_file(rig, pond_file, lagoon_file, launch, tmp_path):
    sections = {"/**": {"rate": 10.0}, "/**/flow_planner": {"policy_file": lagoon_file, "preset": "fastest"}}
    content = {name: {"ros__parameters": values} for name, values in sections.items()}
    (file := tmp_path / "boat.yaml").write_text(yaml.safe_dump(content))
    launch("planner.launch.py", f"params_file:={file}", f"policy_file:={pond_file}", "alpha:=0.25")
    rig.wait(lambda: rig.reports)
    assert (rig.reports[-1]["goal"], rig.reports[-1]["tradeoff"]) == ("(34, 15)", "alpha 0.25")


def test_a_recipe_in_a_namespace_with_transforms_of_its_own(sandbox, pond_file, launch):
    rig = Rig(sandbox, pond_file, "/boat")
    rig.report_pose(START, frame="odom")
    arguments = f"params_file:={config_folder() / 'nav2_jazzy.yaml'}", f"policy_file:={pond_file}", "namespace:=boat"
    launch("planner.launch.py", *arguments, "tf_topic:=tf", "tf_static_topic:=tf_static")
    rig.wait(lambda: rig.state == "bad_pose")
    messages = pytest.importorskip("tf2_msgs.msg", reason="needs tf2")
    transform = TransformStamped(child_frame_id="odom")
    transform.header.frame_id = "map"
    rig.publish("tf_static", messages.TFMessage(transforms=[transform]))
    rig.wait(lambda: rig.state == "navigating")
