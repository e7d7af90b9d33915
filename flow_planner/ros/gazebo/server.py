"""Gazebo's server, stepped on request: a line of JSON in, and a line out.

This script imports nothing from the package, because Gazebo's bindings are often built for another Python than ROS's.
"""

import importlib
import json
import os
import queue
import sys
from types import ModuleType
from typing import Any, TextIO

HARMONIC = {"math": 7, "msgs": 10, "sim": 8, "transport": 13}  # Its modules have these suffixes.
SIDES = ("port", "starboard")
PATIENCE = 60.0  # Wall seconds.


def gazebo(library: str, part: str = "") -> ModuleType:
    """Import one of Gazebo's modules."""
    try:
        return importlib.import_module(f"gz.{library}{part}")
    except ModuleNotFoundError:
        return importlib.import_module(f"gz.{library}{HARMONIC[library]}{part}")


class Server:
    """Runs a world that has the boat in it."""

    def __init__(self, world_file: str) -> None:
        gazebo("math")  # Poses are returned as its types.
        self._sim = gazebo("sim")
        self._double = gazebo("msgs", ".double_pb2").Double
        self._vector = gazebo("msgs", ".vector3d_pb2").Vector3d
        self._node = node = gazebo("transport").Node()
        self._current = node.advertise("/ocean_current", self._vector)
        self._thrusters = [node.advertise(f"/model/boat/joint/{side}/cmd_thrust", self._double) for side in SIDES]
        self._fixes: queue.Queue[Any] = queue.Queue()
        self._attitudes: queue.Queue[Any] = queue.Queue()
        self._has_touched = False
        node.subscribe(gazebo("msgs", ".navsat_pb2").NavSat, "/boat/fix", self._fixes.put)
        node.subscribe(gazebo("msgs", ".imu_pb2").IMU, "/boat/imu", self._attitudes.put)
        node.subscribe(gazebo("msgs", ".contacts_pb2").Contacts, "/boat/contact", self._on_contact)

        self._hull: Any = None
        self._propellers: list[Any] = []
        self._truth: dict[str, Any] = {}
        self._nanoseconds = 0
        self._fixture = self._sim.TestFixture(world_file)
        self._fixture.on_pre_update(self._find_boat)
        self._fixture.on_post_update(self._read_truth)
        self._fixture.finalize()

    def step(self, thrusts: list[float], current: list[float], steps: int) -> dict[str, Any]:
        """Hold two thrusts and a current for some steps of the physics, and return the fields of a `Reading`."""
        # Within one process, these are delivered before `publish` returns.
        self._current.publish(self._vector(x=current[0], y=current[1]))
        for thruster, thrust in zip(self._thrusters, thrusts, strict=True):
            thruster.publish(self._double(data=thrust))
        self._fixture.server().run(True, steps, False)
        fix = self._newest(self._fixes)
        imu = self._newest(self._attitudes)
        return self._truth | {
            "nanoseconds": self._nanoseconds,
            "fix": [fix.longitude_deg, fix.latitude_deg, fix.altitude],
            "orientation": [imu.orientation.x, imu.orientation.y, imu.orientation.z, imu.orientation.w],
            "yaw_rate": imu.angular_velocity.z,
            "has_touched": self._has_touched,
        }

    def _newest(self, messages: queue.Queue[Any]) -> Any:
        """Wait for a sensor's message from the last step, since it comes by another thread."""
        while True:
            message = messages.get(timeout=PATIENCE)
            if message.header.stamp.sec * 10**9 + message.header.stamp.nsec >= self._nanoseconds:
                return message

    def _on_contact(self, message: Any) -> None:
        self._has_touched = self._has_touched or len(message.contact) > 0

    def _find_boat(self, info: Any, entities: Any) -> None:
        if info.iterations > 1:
            return
        sim = self._sim
        boat = sim.Model(sim.World(sim.world_entity(entities)).model_by_name(entities, "boat"))
        self._hull = sim.Link(boat.link_by_name(entities, "hull"))
        self._propellers = [sim.Joint(boat.joint_by_name(entities, side)) for side in SIDES]
        self._hull.enable_velocity_checks(entities, True)
        for propeller in self._propellers:
            propeller.enable_velocity_check(entities, True)

    def _read_truth(self, info: Any, entities: Any) -> None:
        pose = self._hull.world_pose(entities)
        velocity = self._hull.world_linear_velocity(entities)
        self._nanoseconds = round(1e9 * info.sim_time.total_seconds())
        self._truth = {
            "position": [pose.x(), pose.y()],
            "yaw": pose.yaw(),
            "velocity": [velocity.x(), velocity.y()],
            "spins": [propeller.velocity(entities)[0] for propeller in self._propellers],
        }


def serve(world_file: str, replies: TextIO) -> None:
    """Answer each request until the input ends."""
    try:
        server = Server(world_file)
    except ImportError as error:
        print(json.dumps({"error": f"{sys.executable} cannot import Gazebo ({error})"}), file=replies, flush=True)
        return
    for request in sys.stdin:
        print(json.dumps(server.step(**json.loads(request))), file=replies, flush=True)


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w") as output:
        os.dup2(2, 1)  # What Gazebo prints must not be taken for a reply.
        serve(sys.argv[1], output)
