import pytest
from recipe_trial import CONFIG, RECIPES, parameters

from flow_planner.onboard.settings import PlannerSettings


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_sets_only_what_differs_and_is_in_the_manual(recipe):
    defaults = vars(PlannerSettings()) | {"use_sim_time": False}
    for name, value in parameters(recipe).items():
        assert type(value) is type(defaults[name])
        assert value != defaults[name]
    assert f"(../../config/{recipe}.yaml)" in (CONFIG.parent / "docs/how-to/stacks.md").read_text("utf-8")


def test_ros_reads_each_recipe_as_it_is_written_in_any_namespace():
    pytest.importorskip("rclpy", reason="needs ROS 2, sourced or from the extra `ros`")
    from rclpy.node import Node

    from flow_planner.ros.parameters import declare
    from flow_planner.ros.sandbox import Sandbox

    with Sandbox() as sandbox:
        for recipe in RECIPES:
            arguments = ["--ros-args", "--params-file", str(CONFIG / f"{recipe}.yaml")]
            node = Node("flow_planner", namespace="boat", context=sandbox.node.context, cli_args=arguments)
            sandbox.callback(node.destroy_node)
            found = vars(declare(node, PlannerSettings)) | {"use_sim_time": node.get_parameter("use_sim_time").value}
            assert found == vars(PlannerSettings()) | {"use_sim_time": False} | parameters(recipe)
