import math

import numpy as np
import pytest
import yaml
from node_rig import messages
from pond_fixtures import GOAL, ISLAND, START

# isort: split
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

import flow_planner as fp
from flow_planner.bundled import config_folder
from flow_planner.model.flows import UniformFlow
from flow_planner.navigation.pose import Pose
from flow_planner.ros import markers
from flow_planner.ros.rviz import fitted_config

HEADER = Header(frame_id="map")
TYPES = {
    "Map": "nav_msgs/msg/OccupancyGrid",
    "Path": "nav_msgs/msg/Path",
    "MarkerArray": "visualization_msgs/msg/MarkerArray",
    "SetGoal": "geometry_msgs/msg/PoseStamped",
    "SetInitialPose": "geometry_msgs/msg/PoseWithCovarianceStamped",
}


def assert_rviz_accepts(array):
    names = [(marker.ns, marker.id) for marker in array.markers]
    assert len(set(names)) == len(names)
    for marker in array.markers:
        if marker.action == Marker.DELETEALL:
            assert marker is array.markers[0]
            assert not marker.ns
            continue
        vectors = [marker.pose.position, marker.scale, *marker.points]
        assert np.isfinite([messages.xyz(vector) for vector in vectors]).all()
        assert (marker.header.frame_id, marker.pose.orientation.w) == ("map", 1)
        assert min(colour.a for colour in [marker.color, *marker.colors]) > 0
        assert len(marker.colors) in (0, len(marker.points))
        is_line = marker.type in (Marker.LINE_LIST, Marker.LINE_STRIP)
        assert min(messages.xyz(marker.scale)[: 1 if is_line else 3]) > 0
        assert not is_line or len(marker.points) >= 2
        assert marker.type != Marker.LINE_LIST or len(marker.points) % 2 == 0
        assert marker.type != Marker.TEXT_VIEW_FACING or marker.text.strip()


def named(array, name):
    return [marker for marker in array.markers if marker.ns == name]


def test_every_topic_in_the_config_matches_the_nodes(rig):
    rig.voyage()
    manager = yaml.safe_load((config_folder() / "flow_planner.rviz").read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "map"
    tools = [tool for tool in manager["Tools"] if "Topic" in tool]
    assert (len(manager["Displays"]), len(tools)) == (5, 2)
    for entry in manager["Displays"] + tools:
        topic = entry["Topic"]
        find = rig.node.get_subscriptions_info_by_topic if entry in tools else rig.node.get_publishers_info_by_topic
        rig.wait(lambda find=find, topic=topic: find(topic["Value"]))
        (endpoint,) = find(topic["Value"])
        assert endpoint.topic_type == TYPES[entry["Class"].removeprefix("rviz_default_plugins/")]
        assert endpoint.qos_profile.reliability.name == topic["Reliability Policy"].upper()
        assert endpoint.qos_profile.durability.name == topic["Durability Policy"].upper().replace(" ", "_")


def test_a_late_subscriber_sees_everything_and_the_selection_stands_out(rig, pond):
    rig.planner()
    rig.report_pose(START)
    rig.settle("navigating")
    grids, plans = rig.record(OccupancyGrid, "map", messages.LATCHED), rig.record(Path, "plan")
    arrays = [
        rig.record(MarkerArray, f"flow_planner/{n}", messages.LATCHED) for n in ("flow", "pareto_paths", "vessel")
    ]
    rig.wait(lambda: grids and plans and all(arrays))
    for received in arrays:
        assert_rviz_accepts(received[-1])

    info, cells = grids[0].info, np.reshape(grids[0].data, (grids[0].info.height, -1))
    assert (info.width * info.resolution, info.height * info.resolution) == pytest.approx((40, 30))
    assert [cells[int(y / info.resolution), int(x / info.resolution)] for x, y in (ISLAND, (14, 20))] == [100, 0]
    assert messages.xyz(plans[-1].poses[0].pose.position)[:2] == pytest.approx(START)
    assert math.dist(messages.xyz(plans[-1].poses[-1].pose.position)[:2], GOAL) < 1.01

    rig.call(Trigger, "fastest")
    rig.wait(lambda: max(named(arrays[1][-1], "paths"), key=lambda path: path.scale.x).id == 0)
    paths, labels = named(arrays[1][-1], "paths"), named(arrays[1][-1], "labels")
    assert len({str(path.color) for path in paths}) == len(pond)
    assert [path.color for path in paths] == [label.color for label in labels]
    forecast = pond[0].predict(START)
    assert labels[0].text == f"> {forecast.time:.3g} s, {forecast.energy:.3g} J <"


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("size", [1.0, 2e6])
def test_markers_and_the_view_scale_with_the_domain(dims, size):
    middle = np.full(dims, size / 2)
    scenario = fp.Scenario(
        fp.Domain(*[(0, size)] * dims),
        fp.Goal(middle, size / 1000),
        fp.Vehicle(1),
        UniformFlow(np.eye(dims)[-1]),
        fp.Circle(middle / 2, size / 10),
    )
    line = np.linspace(0, 1, 900)
    route = fp.Route(line, line[:, None] * middle, np.zeros((900, dims)), line, True)
    arrays = [
        markers.FlowArrows(scenario).at(0.0, HEADER),
        markers.pareto_paths(scenario, [route, None], 0, HEADER),
        markers.vessel(scenario, Pose.level(middle, 1.0), [np.zeros(3)], HEADER),
    ]
    for array in arrays:
        assert_rviz_accepts(array)
        assert all(0.002 < marker.scale.x / size < 0.25 for marker in array.markers if marker.action == Marker.ADD)
    view = fitted_config(scenario)["Visualization Manager"]["Views"]["Current"]
    assert 500 < view["Scale"] * size < 900 if dims == 2 else 1 < view["Distance"] / size < 4


def test_arrows_point_downstream_grow_and_darken_with_speed_and_move_with_the_phase():
    scenario = fp.load_scenario("double_gyre")
    arrows = markers.FlowArrows(scenario)
    (marker,) = arrows.at(1.25, HEADER).markers
    tails, tips = (np.array([messages.xyz(point)[:2] for point in marker.points[end::6]]) for end in (0, 1))
    flow = scenario.flow_at((tails + tips) / 2, 1.25)
    speed, length = np.linalg.norm(flow, axis=1), np.linalg.norm(tips - tails, axis=1)
    assert (tips - tails) / length[:, None] == pytest.approx(flow / speed[:, None], abs=1e-6)
    assert length / length.max() == pytest.approx(np.sqrt(speed / speed.max()))
    assert marker.colors[6 * speed.argmax()].r < marker.colors[6 * speed.argmin()].r
    assert arrows.at(3.75, HEADER).markers[0].points != marker.points
