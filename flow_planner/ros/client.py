"""Asking a running planner for a tradeoff."""

import os
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.policy.tradeoff import PRESETS, Tradeoff


class TradeoffCall:
    """One request to the planner called `planner`. The caller spins `node` while it is under way."""

    def __init__(self, node: Node, planner: str, tradeoff: Tradeoff) -> None:
        if tradeoff.kind in PRESETS:
            kind = Trigger
            name = tradeoff.kind
            self._request = Trigger.Request()
        else:
            kind, name = SetParametersAtomically, "set_tradeoff"
            given = Parameter(tradeoff.kind, value=tradeoff.value).to_parameter_msg()
            self._request = SetParametersAtomically.Request(parameters=[given])
        try:
            self._client = node.create_client(kind, f"{planner.rstrip('/')}/{name}")
        except NameValidationException:
            raise InputError(f"{planner!r} is not a valid name for a ROS node") from None

    def send(self, wait: Callable[[Any], object], timeout: float) -> tuple[bool, str]:
        """Return whether the request was accepted, and the planner's words. `wait` spins until a future is done."""
        if not self._client.wait_for_service(timeout):
            domain = os.environ.get("ROS_DOMAIN_ID") or "0"
            raise FlowPlannerError(f"nothing offers {self._client.srv_name} in ROS domain {domain}. Is the planner up?")
        future = self._client.call_async(self._request)
        wait(future)
        if not future.done():
            raise FlowPlannerError(f"{self._client.srv_name} did not answer, though it may have taken the request")
        answer = future.result()
        if isinstance(answer, Trigger.Response):
            return answer.success, answer.message
        return answer.result.successful, answer.result.reason


def ask(planner: str, tradeoff: Tradeoff, timeout: float) -> tuple[bool, str]:
    """Join the ROS graph that the environment names, just long enough for one request."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(f"_tradeoff_{os.getpid()}", start_parameter_services=False)
        call = TradeoffCall(node, planner, tradeoff)
        return call.send(lambda future: rclpy.spin_until_future_complete(node, future, timeout_sec=timeout), timeout)
    finally:
        rclpy.try_shutdown()
