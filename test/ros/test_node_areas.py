"""A power table and a speed limit, over DDS."""

import math

import pytest
from node_rig import Rig, messages

# isort: split
from visualization_msgs.msg import MarkerArray

SCENARIO = """
domain: {x: [0, 60], y: [0, 30]}
start: [5, 15]
goal: {position: [55, 15], radius: 2}
vehicle: {max_speed: 2}
energy: {table: [[0, 10], [1, 30], [2, 200]]}
areas: [{type: polygon, points: [[20, -5], [40, -5], [40, 35], [20, 35]], speed_limit: 3.6 km/h}]
solver: {alphas: [1]}
"""


def test_the_vessel_slows_for_an_area_and_its_energy_comes_from_the_table(sandbox, tmp_path):
    (path := tmp_path / "slow.yaml").write_text(SCENARIO)
    rig = Rig(sandbox, None)
    rig.voyage({"alpha": 1}, scenario_file=str(path))
    assert rig.arrival() == pytest.approx((28 / 2 + 20, 200 * 28 / 2 + 30 * 20), rel=0.1)
    inside = [pose.twist.twist.linear for pose in rig.poses if 20 < pose.pose.pose.position.x < 40]
    assert max(math.hypot(velocity.x, velocity.y) for velocity in inside) == pytest.approx(1, abs=1e-3)
    areas = rig.record(MarkerArray, "flow_planner/areas", messages.LATCHED)
    rig.wait(lambda: areas)
    assert "speed limit 3.6 km/h" in [marker.text for marker in areas[0].markers]
