"""Starting `server.py` in Gazebo's own Python, and asking it for steps."""

import contextlib
import json
import os
import subprocess
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from flow_planner.errors import FlowPlannerError, InputError
from flow_planner.files import scratch_file
from flow_planner.model import checks

ADVICE = "Run `make gazebo`, and give .venv-gazebo as the prefix"
# A sourced ROS points these at its own libraries, and at its own Gazebo.
FOREIGN = ("PYTHON", "LD_LIBRARY_PATH", "GZ_", "QT_PLUGIN_PATH")


class Reading(NamedTuple):
    """The state after a step, in SI units and the world's axes. Only the last three come from the boat's sensors."""

    nanoseconds: int
    position: list[float]
    yaw: float
    velocity: list[float]
    spins: list[float]  # Of the port and starboard propellers.
    has_touched: bool
    fix: list[float]  # Longitude, latitude and altitude.
    orientation: list[float]
    yaw_rate: float


def new_partition() -> str:
    """Return a partition that no other Gazebo is in."""
    return f"flow_planner_{uuid.uuid4().hex}"


def environment(prefix: str, partition: str) -> dict[str, str]:
    """Return the environment of a Gazebo program, whose transport stays on this machine and in one partition."""
    values = {name: value for name, value in os.environ.items() if name != "GZ_RELAY"}
    if prefix:
        folder = Path(python_in(prefix)).parents[1]
        values = {name: value for name, value in values.items() if not name.startswith(FOREIGN)}
        # The window needs these two, which activating the conda environment would set.
        values["PATH"] = os.pathsep.join([str(folder / "bin"), *os.get_exec_path()])
        values["OGRE2_RESOURCE_PATH"] = str(folder / "lib/OGRE-Next")
    return values | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": partition}


def python_in(prefix: str) -> str:
    """Return the Python of a conda environment; with no prefix, this one."""
    if not prefix:
        return sys.executable
    python = checks.file_path(prefix).absolute() / "bin/python"
    if not os.access(python, os.X_OK):
        raise InputError(f"{python} is not a program. {ADVICE}", "prefix")
    return str(python)


class GazeboProcess:
    """A server that moves only when it is asked to. It ends when its input is closed, so never outlives the node."""

    def __init__(self, world_sdf: str, prefix: str, partition: str) -> None:
        self._physics_step = float(ElementTree.fromstring(world_sdf).findtext(".//max_step_size", ""))
        self._nanoseconds = 0
        self._process = subprocess.Popen(
            [python_in(prefix), Path(__file__).with_name("server.py"), scratch_file(world_sdf, ".sdf")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=environment(prefix, partition or new_partition()),
            start_new_session=True,  # Ctrl-C is for the node, which then closes the server.
        )

    def step(self, thrusts: Sequence[float], current: Sequence[float], seconds: float) -> Reading:
        """Hold the port and starboard thrusts in newtons, and a current in m/s, for some seconds."""
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        request = {"thrusts": list(thrusts), "current": list(current), "steps": round(seconds / self._physics_step)}
        with contextlib.suppress(BrokenPipeError):  # The reply says why.
            print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            raise FlowPlannerError(f"Gazebo ended with code {self._process.wait()}")
        reply = json.loads(line)
        if "error" in reply:
            raise FlowPlannerError(f"{reply['error']}. {ADVICE}")
        self._nanoseconds += round(1e9 * seconds)
        if reply["nanoseconds"] != self._nanoseconds:
            raise FlowPlannerError("Gazebo's time is out of step with the bridge's, as after a reset in its window")
        return Reading(**reply)

    def close(self) -> None:
        """End the server."""
        try:
            self._process.communicate(timeout=4)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
