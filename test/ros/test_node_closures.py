"""A bar that only the tide opens, over DDS."""

import numpy as np
from closing_water import TIDE_PERIOD, bar, tide_at
from node_rig import Rig, messages

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from visualization_msgs.msg import Marker, MarkerArray

import flow_planner as fp


def test_the_node_waits_for_the_tide_and_takes_the_simulator_over_the_bar(sandbox, tmp_path):
    fp.solve(bar()).save(path := tmp_path / "bar.npz")
    rig = Rig(sandbox, str(path))
    drawn = rig.record(MarkerArray, "flow_planner/flow", messages.LATCHED)
    rig.voyage({"alpha": 1.0}, {"start": [32.0, 30.0], "start_time": 60, "speedup": 20})
    rig.wait(lambda: "holding station" in rig.reports[-1]["message"])
    assert rig.reports[-1]["waiting_for"].startswith("shallow water, which opens at 133.3")
    assert (rig.state, rig.reports[-1]["level"]) == ("waiting", DiagnosticStatus.OK)
    assert TIDE_PERIOD / 3 + 80 < 60 + rig.arrival()[0] < TIDE_PERIOD / 3 + 105
    times = [messages.seconds(pose.header.stamp) for pose in rig.poses if 40 < pose.pose.pose.position.x < 100]
    assert np.min(tide_at(times)) >= 1.5
    closed = [next(each for each in array.markers if each.ns == "closed water") for array in drawn]
    assert (closed[0].action, closed[-1].action) == (Marker.ADD, Marker.DELETE)
