"""Fitting the bundled RViz config to a scenario."""

from typing import Any

import yaml

from flow_planner.bundled import config_folder
from flow_planner.display.scene.stage import PITCH, YAW, Stage
from flow_planner.model.scenario import Scenario


def fitted_config(scenario: Scenario) -> dict[str, Any]:
    """Return the config with a view that shows the whole domain, its legend and its caption."""
    config, stage = yaml.safe_load((config_folder() / "flow_planner.rviz").read_text()), Stage(scenario.domain)
    x, y, z = stage.focus.tolist()
    manager = config["Visualization Manager"]
    if stage.is_flat:
        manager["Views"]["Current"] |= {"X": x, "Y": y, "Scale": stage.pixels_a_metre}
        return config
    manager["Views"]["Current"] = {
        "Class": "rviz_default_plugins/Orbit",
        "Name": "Current View",
        "Target Frame": "<Fixed Frame>",
        "Focal Point": {"X": x, "Y": y, "Z": z},
        "Distance": stage.distance,
        "Near Clip Distance": stage.unit,
        "Pitch": PITCH,
        "Yaw": YAW,
    }
    for display in manager["Displays"]:
        display["Enabled"] = not display["Class"].endswith("/Map")  # The solids are drawn, and one slice would confuse.
    return config
