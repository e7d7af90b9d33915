"""Fitting the bundled RViz config to a scenario."""

from typing import Any

import yaml

from flow_planner.bundled import config_folder
from flow_planner.model.scenario import Scenario
from flow_planner.navigation.pose import in_3d
from flow_planner.ros.markers import LEGEND_WIDTH, unit

VIEWPORT = (1100, 760)  # Pixels left for the scene in the config's window.


def fitted_config(scenario: Scenario) -> dict[str, Any]:
    """Return the config with a view that shows the whole domain and the legend beside it."""
    config = yaml.safe_load((config_folder() / "flow_planner.rviz").read_text())
    size = in_3d(scenario.domain.size)
    size[0] += LEGEND_WIDTH * unit(scenario)
    x, y, z = (in_3d(scenario.domain.lower) + size / 2).tolist()
    views = config["Visualization Manager"]["Views"]
    if scenario.dims == 2:
        views["Current"] |= {"X": x, "Y": y, "Scale": float(0.95 * (VIEWPORT / size[:2]).min())}
    else:
        views["Current"] = {
            "Class": "rviz_default_plugins/Orbit",
            "Name": "Current View",
            "Target Frame": "<Fixed Frame>",
            "Focal Point": {"X": x, "Y": y, "Z": z},
            "Distance": float(2 * size.max()),
            "Near Clip Distance": unit(scenario),
            "Pitch": 0.8,
            "Yaw": 4.4,
        }
    return config
