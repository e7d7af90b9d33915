"""The life of a node's process: start or fail in one line, spin, and stop cleanly on a signal."""

import contextlib
import gc
import importlib
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from flow_planner.errors import FlowPlannerError
from flow_planner.files import writable
from flow_planner.ros import require_ros
from flow_planner.solver.background.fork_server import solver_context
from flow_planner.solver.background.gc_freeze import frozen_for_gc

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def planner_node() -> int:
    """Run the planner."""
    solver_context()  # It warms up while the node does.
    return _run("planner_node", "flow_planner.ros.planner", "PlannerNode")


def simulator_node() -> int:
    """Run the simulator."""
    return _run("simulator_node", "flow_planner.ros.simulator", "SimulatorNode")


def gazebo_node() -> int:
    """Run the boat in Gazebo."""
    return _run("gazebo_node", "flow_planner.ros.gazebo.bridge", "GazeboNode")


def _run(name: str, module: str, node_class: str) -> int:
    # A signal only leaves a note: raising from the handler could interrupt the last command, or a library's import.
    stop: list[int] = []
    for number in SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # Respect nohup.
            signal.signal(number, lambda received, _: stop.append(received))
    # By default another thread may keep the interpreter for 5 ms each time the command loop lets go of it.
    sys.setswitchinterval(0.0002)
    try:
        with frozen_for_gc():
            require_ros()
            loaded = importlib.import_module(module)
        _spin(getattr(loaded, node_class), stop)
    except FlowPlannerError as error:
        print(f"{name}: error: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    finally:
        # Python drops its handlers as it exits, and launch sends a second signal at about that time.
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(node_class: Any, stop: list[int]) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.logging import get_logger, get_logging_directory
    from rclpy.signals import SignalHandlerOptions

    with contextlib.ExitStack() as cleanup:
        try:
            # ROS would not start without its log file. The console and /rosout still get every line.
            no_log_file = (
                [] if writable(Path(get_logging_directory())) else ["--ros-args", "--disable-external-lib-logs"]
            )
            # rclpy's own handlers would shut the context down before the last command could be sent.
            rclpy.init(args=[*sys.argv, *no_log_file], signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise FlowPlannerError(f"cannot start ROS: {error}") from None
        cleanup.callback(rclpy.try_shutdown)
        warnings.showwarning = lambda message, *_, **__: get_logger("flow_planner").warning(str(message))
        node = node_class()
        cleanup.callback(node.destroy_node)
        cleanup.callback(node.stop)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()  # A full collection that visited every imported module would hold up several commands.
        while not stop:
            executor.spin_once()  # Each node has a timer on the wall clock, so this always returns soon.


if __name__ == "__main__":
    sys.exit({node.__name__: node for node in (planner_node, simulator_node, gazebo_node)}[sys.argv[1]]())
