import pytest
from recipe_trial import CONFIG, RECIPES, parameters

from flow_planner.onboard.settings import PlannerSettings

PATIENCE = 180


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_sets_only_what_differs_and_is_in_the_manual(recipe):
    defaults = vars(PlannerSettings()) | {"use_sim_time": False}
    for name, value in parameters(recipe).items():
        assert type(value) is type(defaults[name])
        assert value != defaults[name]
    assert f"(../../config/{recipe}.yaml)" in (CONFIG.parent / "docs/how-to/stacks.md").read_text("utf-8")


@pytest.fixture(scope="module")
def reach_file(reach, tmp_path_factory):
    file = tmp_path_factory.mktemp("reach") / "reach.npz"
    reach.save(file)
    return str(file)


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_node_takes_a_recipe(recipe, reach_file):
    pytest.importorskip("rclpy", reason="needs ROS 2, sourced or from the extra `ros`")
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    from flow_planner.ros.sandbox import Sandbox

    wanted = parameters(recipe)
    with Sandbox() as sandbox:
        arguments = "--params-file", str(CONFIG / f"{recipe}.yaml"), "-r", "__ns:=/boat"
        child = sandbox.start("planner_node", {"policy_file": reach_file}, *arguments)

        def commands():
            return sandbox.node.get_publishers_info_by_topic("/boat/cmd_vel")

        sandbox.spin_until(lambda: commands() or child.process.poll() is not None, PATIENCE)
        kind = "TwistStamped" if wanted.get("stamped") else "Twist"
        assert [each.topic_type for each in commands()] == [f"geometry_msgs/msg/{kind}"], child.output

        client = sandbox.node.create_client(GetParameters, "/boat/flow_planner/get_parameters")
        assert sandbox.spin_until(client.service_is_ready, PATIENCE)
        # DDS drops an answer if the server has not yet discovered this client, so a request may need repeating.
        asked = (client.call_async(GetParameters.Request(names=list(wanted))) for _ in range(PATIENCE // 5))
        answer = next(future.result() for future in asked if sandbox.spin_until(future.done, 5))
        assert [parameter_value_to_python(value) for value in answer.values] == list(wanted.values())
        assert "is unknown" not in child.output
