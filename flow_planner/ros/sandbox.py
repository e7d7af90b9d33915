"""Running nodes where no real vehicle can hear them: on this machine alone, in a ROS domain of their own."""

import contextlib
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from flow_planner.errors import FlowPlannerError

PATIENCE = 120.0  # Wall seconds for any one thing that a loaded machine should still do in a few.

# Each of these could let discovery reach another machine.
WIDER_DISCOVERY = (
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


class NodeProcess:
    """A child process whose output goes to a file."""

    def __init__(self, command: list[str], log: Path) -> None:
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    @property
    def output(self) -> str:
        """All that it has printed."""
        return self._log.read_text(errors="replace")

    def stop(self) -> None:
        """Ask it to end, and insist if it does not."""
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


class Sandbox(contextlib.ExitStack):
    """A context with a free domain, a `node` of the caller's own in it, and child nodes that end with it."""

    def __enter__(self) -> "Sandbox":
        with contextlib.ExitStack() as undo:
            undo.push(self)
            self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="flow_planner-")))
            self.domain = self._reserve_domain()
            self._set_environment(
                {"ROS_DOMAIN_ID": str(self.domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
                | dict.fromkeys(WIDER_DISCOVERY)
                | {"ROS_LOG_DIR": str(self.folder)}
            )
            context = rclpy.Context()
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            self.callback(context.try_shutdown)
            self.node = rclpy.create_node("observer", context=context, start_parameter_services=False)
            self.callback(self.node.destroy_node)
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self.node)
            self.callback(self._executor.shutdown)
            self.children: list[NodeProcess] = []
            undo.pop_all()
        return self

    def start(self, executable: str, parameters: Mapping[str, Any], *ros_arguments: str) -> NodeProcess:
        """Start one of the package's nodes."""
        file = self.folder / f"{len(self.children)}.yaml"
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}, allow_unicode=True))
        module = [sys.executable, "-m", "flow_planner.ros.executables", executable]
        return self.run([*module, "--ros-args", "--params-file", str(file), *ros_arguments])

    def run(self, command: list[str]) -> NodeProcess:
        """Start any program in this domain."""
        child = NodeProcess(command, self.folder / f"{len(self.children)}.txt")
        self.callback(child.stop)
        self.children.append(child)
        return child

    def check_children(self) -> None:
        """Raise a FlowPlannerError with a node's output, if one has ended."""
        for child in self.children:
            if child.process.poll() is not None:
                raise FlowPlannerError(f"a node ended with code {child.process.returncode}:\n{child.output}")

    def spin_until(self, done: Callable[[], object], timeout: float) -> bool:
        """Serve the node's callbacks until `done()` or for `timeout` wall seconds, and return whether it is done."""
        end = time.monotonic() + timeout
        while not done():
            if time.monotonic() > end:
                return False
            self._executor.spin_once(timeout_sec=0.02)
        return True

    def _reserve_domain(self) -> int:
        """Hold a port of a domain's range that DDS will not use, as a lock that ends with this process."""
        for domain in random.sample(range(30, 100), 70):
            first_port = 7400 + 250 * domain
            with contextlib.suppress(OSError), contextlib.ExitStack() as held:
                held.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", first_port + 9))
                for participant in range(8):  # These are taken if anyone is in the domain already.
                    with socket.socket(type=socket.SOCK_DGRAM) as probe:
                        probe.bind(("127.0.0.1", first_port + 10 + 2 * participant))
                self.push(held.pop_all())
                return domain
        raise FlowPlannerError("no ROS domain from 30 to 99 is free on this machine")

    def _set_environment(self, values: Mapping[str, str | None]) -> None:
        self.callback(_update_environment, {name: os.environ.get(name) for name in values})
        _update_environment(values)


def _update_environment(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
