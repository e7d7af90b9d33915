"""Launch gives its arguments to a node as a last file with the section `/**`. These tests do the same."""

import node_rig  # noqa: F401
import pytest
from rclpy.node import Node

import flow_planner as fp
from flow_planner.ros.parameter_files import without

FILE = """
/**:
  ros__parameters: {use_sim_time: false}
/**/flow_planner:
  ros__parameters:
    policy_file: old.npz
    scenario_file: "marine"
    preset: fastest
    global_frame: "1e3"
    odom_timeout: 1e1
boat:
  flow_planner:
    ros__parameters:
      policy_file: older.npz
"""


def test_an_argument_wins_over_every_section_and_the_rest_stays_as_written(sandbox, tmp_path):
    def seen_by_a_node(text):
        (tmp_path / "file.yaml").write_text(text)
        (tmp_path / "arguments.yaml").write_text("/**:\n  ros__parameters: {policy_file: new.npz, alpha: 0.2}")
        files = [word for name in ("file", "arguments") for word in ("--params-file", str(tmp_path / f"{name}.yaml"))]
        options = {"cli_args": ["--ros-args", *files], "automatically_declare_parameters_from_overrides": True}
        node = Node("flow_planner", namespace="boat", context=sandbox.node.context, **options)
        values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
        node.destroy_node()
        return values

    before = seen_by_a_node(FILE)
    (tmp_path / "boat.yaml").write_text(FILE)
    after = seen_by_a_node(without(tmp_path / "boat.yaml", ["policy_file", "alpha"]))
    assert before["policy_file"] != "new.npz"
    assert (after["global_frame"], after["odom_timeout"]) == ("1e3", 10.0)
    assert after == {key: before[key] for key in before.keys() - {"scenario_file", "preset"}} | {
        "policy_file": "new.npz"
    }


def test_a_file_with_nothing_left_is_empty_and_a_bad_one_is_named(tmp_path):
    (file := tmp_path / "boat.yaml").write_text("/**:\n  ros__parameters: {alpha: 1.0}")
    assert without(file, ["alpha"]) == ""
    file.write_text("a: [")
    with pytest.raises(fp.InputError, match=r"params_file: .*boat.yaml cannot be read"):
        without(file, ["alpha"])
