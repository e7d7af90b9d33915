"""Making a launch argument win over a parameter file.

ROS applies a file's sections in the order in which their names were first seen, and launch puts its arguments under
`/**`. So in a file that has `/**` before the node's own section, that section would win.
"""

from collections.abc import Collection
from pathlib import Path

import yaml

from flow_planner.errors import InputError

# To give one of a pair is to withdraw the other.
REPLACES = {"policy_file": "scenario_file", "scenario_file": "policy_file", "alpha": "preset"}


def without(file: Path, given: Collection[str]) -> str:
    """Return the text of a parameter file, less the parameters that are `given` and those that they replace."""
    try:
        # Nodes keep each value as it was written, since ROS and PyYAML would not read all of them alike.
        root = yaml.compose(file.read_bytes(), yaml.SafeLoader)
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"{file} cannot be read: {error}", "params_file") from None
    names = {*given, *(REPLACES[name] for name in given if name in REPLACES)}
    return yaml.serialize(root, allow_unicode=True) if _prune(root, names) else ""


def _prune(node: yaml.Node | None, names: set[str], is_parameters: bool = False) -> bool:
    """Take the names out of every section, and return whether anything is left of a node."""
    if isinstance(node, yaml.MappingNode):
        node.value = [
            (key, value)
            for key, value in node.value
            if (key.value not in names if is_parameters else _prune(value, names, key.value == "ros__parameters"))
        ]
        return bool(node.value)
    return node is not None
