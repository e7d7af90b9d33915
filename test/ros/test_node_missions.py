"""Stops, the battery and the way home, over DDS."""

import dataclasses

import pytest
from node_rig import Rig, messages
from small_worlds import straight_mission

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

import flow_planner as fp


def fastest_watts(paths):
    """Return the first row's energy over its time, as the legend has them."""
    words = {marker.ns: marker.text.split() for marker in paths.markers if marker.id == 0}
    seconds, joules = words.get("labels", []), words.get("energies", [])
    return float(joules[0]) / max(float(seconds[0]), 1) if seconds[1:] == ["s"] and joules[1:] == ["J"] else 0


def test_the_node_makes_a_stop_learns_the_simulators_draw_and_turns_for_home(sandbox, tmp_path):
    scenario = straight_mission(5, battery=fp.Battery(480, 0.2), stay=5)
    fp.solve(dataclasses.replace(scenario, home=fp.Home((10, 50)))).save(path := tmp_path / "round.npz")
    rig = Rig(sandbox, str(path))
    drawn = rig.record(MarkerArray, "flow_planner/pareto_paths", messages.LATCHED)
    rig.voyage({"alpha": 1.0}, {"draw_scale": 1.3, "speedup": 6})
    rig.wait(lambda: rig.state == "returning")
    assert ("at_stop", "A") in {(report["state"], report["stop"]) for report in rig.reports}
    last = rig.reports[-1]
    assert (last["error_code"], last["level"], last["battery_source"]) == (
        "low_battery",
        DiagnosticStatus.WARN,
        "measured",
    )
    assert abs(float(last["draw_scale"]) - 1.3) < 0.12
    assert rig.call(Trigger, "return_home").success
    rig.wait(lambda: rig.state == "arrived")
    # A busy machine delays commands, so the reserve itself is tested where the clock is simulated.
    assert float(rig.vessel["battery_left"]) > 0.15 * 480
    rig.wait(lambda: rig.distance_to((10, 50)) < 3)
    assert pytest.approx(1.3 * 5, rel=0.1) in map(fastest_watts, drawn)  # The model has 5 W at top speed.
    assert {"stop numbers", "home", "no return"} <= {marker.ns for array in drawn for marker in array.markers}
