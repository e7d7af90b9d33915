"""Declaring a settings class as a node's parameters."""

import dataclasses
import difflib
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from flow_planner.onboard.settings import NodeSettings

Settings = TypeVar("Settings", bound=NodeSettings)


def declare(node: Node, kind: type[Settings], writable: tuple[str, ...] = ()) -> Settings:
    """Declare each field with its description and range, and return the checked values."""
    specs = dataclasses.fields(kind)
    settings = kind(**{spec.name: _given(node, spec) for spec in specs})
    for spec in specs:
        value = getattr(settings, spec.name)
        descriptor = _descriptor(spec)
        descriptor.read_only = spec.name not in writable
        node.declare_parameter(spec.name, list(value) if isinstance(value, tuple) else value, descriptor, True)
    # ROS ignores an undeclared parameter in silence, and a misspelt one could steer a vehicle wrongly.
    for name in getattr(node, "_parameter_overrides", ()):
        if not node.has_parameter(name) and (near := difflib.get_close_matches(name, vars(settings), 1, 0.8)):
            node.get_logger().warning(f"The parameter {name} is unknown and has no effect. Did you mean {near[0]}?")
    return settings


def _given(node: Node, spec: dataclasses.Field) -> Any:
    """Read a value of any type, so that an integer can stand for a double and errors are in our own words."""
    value = node.declare_parameter(spec.name, spec.default, ParameterDescriptor(dynamic_typing=True)).value
    node.undeclare_parameter(spec.name)
    return value


def _descriptor(spec: dataclasses.Field) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=spec.metadata["description"], dynamic_typing=spec.default is None)
    if choices := spec.metadata["choices"]:
        descriptor.additional_constraints = f"one of: {', '.join(choice or 'nothing' for choice in choices)}"
    if within := spec.metadata["within"]:
        if isinstance(spec.default, int):
            descriptor.integer_range = [IntegerRange(from_value=within[0], to_value=within[1], step=1)]
        else:
            low, high = map(float, within)
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
