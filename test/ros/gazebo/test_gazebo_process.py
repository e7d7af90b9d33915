import importlib.util
import sys

import pytest

import flow_planner as fp
from flow_planner.ros.gazebo.process import GazeboProcess, environment
from flow_planner.ros.gazebo.settings import GazeboSettings
from flow_planner.ros.gazebo.world import world_sdf


def test_gazebo_stays_on_loopback_and_apart_from_a_sourced_ros(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python").symlink_to(sys.executable)
    for name in ("GZ_IP", "GZ_RELAY", "GZ_PARTITION", "GZ_CONFIG_PATH", "PYTHONPATH"):
        monkeypatch.setenv(name, "inherited")
    for prefix, kept in (("", {"GZ_CONFIG_PATH", "PYTHONPATH"}), (str(tmp_path), set())):
        values = environment(prefix, "own")
        assert (values["GZ_IP"], values["GZ_PARTITION"]) == ("127.0.0.1", "own")
        assert {name for name, value in values.items() if value == "inherited"} == kept


def test_a_prefix_with_no_python_is_refused(tmp_path):
    with pytest.raises(fp.InputError, match=r"prefix: .*make gazebo"):
        environment(str(tmp_path), "own")


@pytest.mark.skipif(importlib.util.find_spec("gz") is not None, reason="needs a Python without Gazebo")
def test_a_missing_gazebo_is_named():
    gazebo = GazeboProcess(world_sdf(fp.load_scenario("skerries"), 0.0), "", "")
    with pytest.raises(fp.FlowPlannerError, match=r"cannot import Gazebo.*make gazebo"):
        gazebo.step((0.0, 0.0), (0.0, 0.0), 0.05)
    gazebo.close()


@pytest.mark.parametrize(("key", "value"), [("yaw_lag", 0), ("seed", 1.5), ("lockstep", "no")])
def test_a_bad_parameter_is_named(key, value):
    with pytest.raises(fp.InputError, match=f"{key}: must be"):
        GazeboSettings(**{key: value})
