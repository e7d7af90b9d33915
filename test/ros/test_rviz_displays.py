import dataclasses
import math

import numpy as np
import pytest
import shapely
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
from flow_planner.display.scene.captions import cost_units
from flow_planner.display.scene.occupancy import occupancy
from flow_planner.display.scene.open_water import OpenWater
from flow_planner.display.scene.view_layout import VIEWPORT, ViewLayout
from flow_planner.model.flows import UniformFlow
from flow_planner.onboard.alerts import Alert, Refusal
from flow_planner.onboard.pose import Pose, in_3d
from flow_planner.onboard.status import Activity, State, Status, View
from flow_planner.ros import markers, navigation_messages
from flow_planner.ros.key_markers import areas_and_key
from flow_planner.ros.marker_factory import MarkerFactory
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
        assert marker.type != Marker.TRIANGLE_LIST or (marker.points and len(marker.points) % 3 == 0)
        assert marker.type != Marker.TEXT_VIEW_FACING or marker.text.strip()


def named(array, name):
    return [marker for marker in array.markers if marker.ns == name]


def words(array):
    return [marker.text for marker in array.markers if marker.type == Marker.TEXT_VIEW_FACING]


def corners(marker):
    return np.reshape([messages.xyz(point) for point in marker.points], (-1, 3, 3))


def area(marker):
    """As seen from above."""
    a, b, c = corners(marker).transpose(1, 0, 2)
    return np.abs(np.cross(b - a, c - a)[:, 2]).sum() / 2


def test_every_topic_in_the_config_matches_the_nodes(rig):
    rig.voyage()
    manager = yaml.safe_load((config_folder() / "flow_planner.rviz").read_text())["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == "map"
    tools = [tool for tool in manager["Tools"] if "Topic" in tool]
    assert (len(manager["Displays"]), len(tools)) == (7, 2)
    for entry in manager["Displays"] + tools:
        topic = entry["Topic"]
        find = rig.node.get_subscriptions_info_by_topic if entry in tools else rig.node.get_publishers_info_by_topic

        def matching(find=find, topic=topic):
            """A goal is listened for both reliably and at best effort."""
            wanted = topic["Reliability Policy"].upper()
            return [each for each in find(topic["Value"]) if each.qos_profile.reliability.name == wanted]

        rig.wait(matching)
        (endpoint,) = matching()
        assert endpoint.topic_type == TYPES[entry["Class"].removeprefix("rviz_default_plugins/")]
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
    rig.wait(lambda: max(named(arrays[1][-1], "swatches"), key=area).id == 0)
    paths, swatches = named(arrays[1][-1], "paths"), named(arrays[1][-1], "swatches")
    assert len({str(path.color) for path in paths}) == len(pond)
    assert [path.color for path in paths] == [swatch.color for swatch in swatches]
    forecast = pond[0].predict(START)
    assert words(arrays[1][-1])[:4] == ["time", "energy", f"{forecast.time:.3g} s", f"{forecast.energy:.3g} J"]
    status = f"navigating  |  fastest (alpha 1)  |  {forecast.time:.3g} s and {forecast.energy:.3g} J left"
    # The pose never moves, so the node comes to say so.
    rig.wait(lambda: words(arrays[2][-1])[:-1] == [status] and "stuck" in words(arrays[2][-1])[-1])

    rig.send_goal(ISLAND)
    rig.wait(lambda: named(arrays[2][-1], "refused"))
    assert corners(named(arrays[2][-1], "refused")[0]).mean(axis=(0, 1))[:2] == pytest.approx(ISLAND)
    assert "on land" in words(arrays[2][-1])[-1].replace("\n", " ")
    assert_rviz_accepts(arrays[2][-1])


def test_a_second_map_colours_what_is_not_land():
    def square(x, kind):
        return fp.Polygon([[x, 0], [x + 1, 0], [x + 1, 1], [x, 1]], kind=kind)

    areas = [square(x, kind) for x, kind in enumerate(("land", "shoal", "closed", "unknown"))]
    scenario = fp.Scenario(fp.Domain((0, 5), (0, 1)), fp.Goal((4.5, 0.5), 0.1), fp.Vehicle(1), obstacles=areas)
    grids = navigation_messages.occupancy_grids(scenario, *occupancy(scenario), ViewLayout(scenario.domain), HEADER)
    rows = [np.reshape(grid.data, (grid.info.height, 5, -1))[grid.info.height // 2, :, 9].tolist() for grid in grids]
    assert rows == [[100, 100, 100, 100, 0], [0, 99, 100, -1, 0]]


def drawn(scenario, course=(0, 1)):
    """Return the layout, and all the markers of a vessel in the middle of a scenario."""
    layout, dims = ViewLayout(scenario.domain), scenario.dims
    kinds, cell = occupancy(scenario)
    water = OpenWater(kinds, cell, scenario.domain.lower) if layout.is_flat else None
    factory, line = MarkerFactory(layout, HEADER, water), np.linspace(0, 1, 900)
    here = in_3d(scenario.domain.lower + scenario.domain.size / 2)
    track = scenario.domain.lower + line[:, None] * scenario.domain.size / 2
    route = fp.Route(9000 * line, track, np.zeros((900, dims)), 3.8e6 * line, True)
    values = {"tradeoff": "balanced", "time_remaining": 600, "energy_remaining": 3.6e5}
    status = Status(
        Activity(State.NAVIGATING, "under way"), (Alert("past_forecast", "the forecast — which ended " * 20),), values
    )
    refusal = Refusal("goal_occupied", "on land", "the goal is refused", tuple(here[:dims]))
    view = View(scenario, scenario.goal, None, None, Pose.level(here, 0.0), 0.0, None, 0.0, 0, status, refusal)
    units = cost_units(scenario.units, [route])
    arrays = [
        MarkerArray(
            markers=markers.FlowArrows(scenario, layout).at(factory, 0.0).markers
            + markers.solid_markers(factory, scenario)
        ),
        markers.pareto_paths(factory, scenario.goal, [route] * 14 + [None], 0, units),
        markers.vessel(factory, view, [here - 5 * layout.unit * in_3d(course)], units),
        areas_and_key(factory, scenario, kinds, 1.0),
    ]
    for array in arrays:
        assert_rviz_accepts(array)
    return layout, MarkerArray(markers=[marker for array in arrays for marker in array.markers])


def world(*sides):
    middle = np.array(sides) / 2
    goal, flow = fp.Goal(middle, sides[0] / 1000), UniformFlow(np.eye(len(sides))[1])
    return fp.Scenario(
        fp.Domain(*[(0, side) for side in sides]), goal, fp.Vehicle(1), flow, fp.Circle(middle / 2, min(sides) / 10)
    )


@pytest.mark.parametrize("sides", [(1, 1), (2e6, 2e6), (4e3, 300), (50, 400), (5e4, 5e4, 200), (9e4, 9e4, 9e3)])
def test_from_above_everything_is_level_and_under_the_camera_and_in_view(sides):
    layout, array = drawn(world(*sides))
    view = fitted_config(world(*sides))["Visualization Manager"]["Views"]["Current"]
    for name in ("flow", "paths", "trail", "vessel", "goal", "refused"):
        marker = named(array, name)[0]
        assert marker.type == Marker.TRIANGLE_LIST
        assert area(marker) * view["Scale"] ** 2 > 30
    for marker in (marker for marker in array.markers if marker.action == Marker.ADD):
        points = np.array([messages.xyz(point) for point in marker.points or [marker.pose.position]])
        assert points[:, 2].max() < 500
        if marker.ns not in ("flow", "refused"):
            assert (np.abs(points[:, :2] - [view["X"], view["Y"]]) * view["Scale"] < VIEWPORT / 2).all()
        assert marker.type != Marker.TRIANGLE_LIST or (marker.points and len(marker.points) % 3 == 0)
        assert marker.type != Marker.TEXT_VIEW_FACING or 13 < marker.scale.z * view["Scale"] < 40
    assert max(np.array(sides[:2]) * view["Scale"] / VIEWPORT) > 0.6
    (plan,) = (each for each in fitted_config(world(*sides))["Visualization Manager"]["Displays"] if "Offset" in each)
    route_end = sides[2] / 2 if len(sides) == 3 else 0
    assert corners(named(array, "paths")[0])[..., 2].max() < route_end + plan["Offset"]["Z"] < 500
    assert layout.is_flat


@pytest.mark.parametrize("sides", [(1, 1, 1), (500, 400, 100), (15e3, 8e3, 3e3)])
def test_in_perspective_the_scene_fills_the_view_and_the_legend_can_be_read(sides):
    _, array = drawn(world(*sides))
    manager = fitted_config(world(*sides))["Visualization Manager"]
    assert [each["Offset"]["Z"] for each in manager["Displays"] if "Offset" in each] == [0]
    view = manager["Views"]["Current"]
    yaw, pitch = view["Yaw"], view["Pitch"]
    back = np.array([math.cos(yaw) * math.cos(pitch), math.sin(yaw) * math.cos(pitch), math.sin(pitch)])
    right, eye = np.array([-math.sin(yaw), math.cos(yaw), 0]), [*view["Focal Point"].values()] + view["Distance"] * back

    def on_screen(points):
        offsets = np.array([messages.xyz(point) for point in points]) - eye
        zoom = VIEWPORT[1] / 2 / math.tan(math.pi / 8) / -(offsets @ back)
        assert (-(offsets @ back) < 1e5).all()
        return offsets @ np.array([right, np.cross(back, right)]).T * zoom[:, None], zoom

    box = on_screen(named(array, "domain")[0].points)[0]
    assert (np.abs(box) < VIEWPORT / 2).all()
    assert max(np.ptp(box, axis=0) / VIEWPORT) > 0.6
    for marker in named(array, "labels") + named(array, "energies") + named(array, "status"):
        (place,), (zoom,) = on_screen([marker.pose.position])
        assert marker.scale.z * zoom > 13
        assert (np.abs(place) < VIEWPORT / 2).all()
        assert marker.ns == "status" or place[0] > box[:, 0].max()
    assert len(named(array, "obstacles")[0].points) > 300


def test_nothing_solid_is_drawn_over_a_shoal_that_is_passed_closely():
    shoal = fp.Polygon([(300, 303), (450, 453), (300, 453)], kind="shoal")
    slow = fp.Area(fp.Polygon([(200, 200), (600, 200), (600, 600), (200, 600)]), speed_limit=0.5)
    _, array = drawn(dataclasses.replace(world(1000, 1000), obstacles=[shoal], areas=[slow]))
    hazard = shapely.Polygon(shoal.points)
    for name in ("paths", "trail", "flow", "areas", "area outlines"):
        for marker in named(array, name):
            assert not shapely.intersects(shapely.polygons(corners(marker)[..., :2]), hazard).any(), name
    for name in ("vessel", "goal", "refused", "areas"):
        (marker,) = named(array, name)
        assert 0.15 < marker.color.a * marker.colors[0].a < 0.6


def test_words_lie_outside_the_map_and_share_the_scenarios_units():
    lane = fp.Area(fp.Circle((70, 20), 10), speed_limit="2 kn", avoid=4)
    _, array = drawn(dataclasses.replace(world(100, 100), areas=[lane], units=fp.Units(speed="kn")))
    key = [marker.text for marker in named(array, "key")]
    assert key == ["land", "speed limit 2 kn", "avoid x4", "flow up to 1.9 kn"]
    assert named(array, "energies")[0].text == "1,060 Wh"
    assert named(array, "status")[0].text.endswith("10 min and 100 Wh left")
    for marker in array.markers:
        assert marker.type != Marker.TEXT_VIEW_FACING or not all(
            0 < x < 100 for x in messages.xyz(marker.pose.position)[:2]
        )


def test_the_legend_has_one_unit_a_column_and_the_vessel_points_along_its_track():
    _, array = drawn(world(100, 100), course=(-0.6, 0.8))
    assert {marker.text for marker in named(array, "energies")} == {"3.8 MJ", "-"}
    assert {marker.text for marker in named(array, "labels")} == {"150 min", "no route"}
    assert "".join(words(array)).isascii()
    hull = corners(named(array, "vessel")[0]).reshape(-1, 3)[:, :2] - 50
    bow = hull[np.linalg.norm(hull, axis=1).argmax()]
    assert bow / np.linalg.norm(bow) == pytest.approx([-0.6, 0.8])


def test_arrows_point_downstream_grow_and_darken_with_speed_and_move_with_the_phase():
    scenario = fp.load_scenario("double_gyre")
    factory = MarkerFactory(ViewLayout(scenario.domain), HEADER)
    arrows = markers.FlowArrows(scenario, factory.layout)
    (marker,) = arrows.at(factory, 1.25).markers
    shapes = corners(marker).reshape(-1, 9, 3)[..., :2]
    tails, tips = (shapes[:, 0] + shapes[:, 5]) / 2, shapes[:, 7]
    flow = scenario.flow_at((tails + tips) / 2, 1.25)
    speed, length = np.linalg.norm(flow, axis=1), np.linalg.norm(tips - tails, axis=1)
    assert (tips - tails) / length[:, None] == pytest.approx(flow / speed[:, None], abs=1e-6)
    assert length / length.max() == pytest.approx(np.sqrt(speed / speed.max()))
    assert marker.colors[9 * speed.argmax()].r < marker.colors[9 * speed.argmin()].r
    assert arrows.at(factory, 3.75).markers[0].points != marker.points
