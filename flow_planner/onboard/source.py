"""Opening whichever of `policy_file` and `scenario_file` a node was given."""

from __future__ import annotations

import flow_planner as fp
from flow_planner.errors import InputError
from flow_planner.onboard.settings import SharedSettings

FILE_KEYS = ("policy_file", "scenario_file")


def load_source(settings: SharedSettings) -> fp.Scenario | fp.PolicySet:
    """Return the policies or the scenario that the settings name."""
    if bool(settings.policy_file) == bool(settings.scenario_file):
        raise InputError("give exactly one of the parameters policy_file and scenario_file")
    return fp.load_policies(settings.policy_file) if settings.policy_file else fp.load_scenario(settings.scenario_file)
