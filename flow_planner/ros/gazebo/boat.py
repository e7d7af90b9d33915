"""What the thrust loop and the energy meter need to know of the boat, read from its SDF model."""

import math
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from flow_planner.bundled import config_folder
from flow_planner.model.energy import Energy

CRUISING_THRUST = 0.6  # Of a thruster's greatest. The rest is kept for steering.


def model_file() -> Path:
    """Return the boat's SDF file."""
    return config_folder() / "gazebo_boat/model.sdf"


@dataclass(frozen=True)
class Dynamics:
    """One axis of the hull: `inertia * dv/dt = effort - linear * v - quadratic * v * |v|`, in SI units."""

    inertia: float
    linear: float
    quadratic: float

    def drag(self, velocity: float) -> float:
        """Return the force or torque that holds a velocity."""
        return (self.linear + self.quadratic * abs(velocity)) * velocity


@dataclass(frozen=True)
class Boat:
    """A hull with two equal thrusters, each `arm` metres from the centreline. It fits in a circle of `radius`."""

    surge: Dynamics
    yaw: Dynamics
    arm: float
    radius: float
    max_thrust: float
    thrust_factor: float  # Newtons for each (rad/s)² of a propeller.

    @classmethod
    def load(cls) -> "Boat":
        """Read the model, so that its numbers are written in one place."""
        model = ElementTree.parse(model_file()).getroot()

        def numbers(path: str, parent: ElementTree.Element = model) -> list[float]:
            return [float(word) for word in parent.findtext(f".//{path}", "0").split()]

        def number(path: str) -> float:
            return numbers(path)[0]

        boxes = [(numbers("pose", box), numbers("size", box)) for box in model.iterfind(".//link/collision")]
        return cls(
            surge=Dynamics(number("mass"), -number("xU"), -number("xUabsU")),
            yaw=Dynamics(number("izz"), -number("nR"), -number("nRabsR")),
            arm=numbers("link[@name='port_propeller']/pose")[1],
            radius=max(math.hypot(abs(at[0]) + size[0] / 2, abs(at[1]) + size[1] / 2) for at, size in boxes),
            max_thrust=number("max_thrust_cmd"),
            thrust_factor=number("fluid_density") * number("thrust_coefficient") * number("propeller_diameter") ** 4,
        )

    @property
    def top_speed(self) -> float:
        """The highest speed through the water, in m/s, at which it can still steer."""
        return self.steady_speed(CRUISING_THRUST * self.max_thrust)

    def steady_speed(self, thrust: float) -> float:
        """Return the speed in m/s that the boat settles at, if both thrusters give `thrust` newtons."""
        linear = self.surge.linear
        quadratic = self.surge.quadratic
        return (math.sqrt(linear**2 + 8 * quadratic * abs(thrust)) - linear) / (2 * quadratic)

    def thrust(self, spin: float) -> float:
        """Return the newtons from a propeller that turns at `spin` rad/s, by the law of Gazebo's thruster."""
        return self.thrust_factor * spin * abs(spin)

    def power(self, port: float, starboard: float, energy: Energy) -> float:
        """Return the watts drawn for two thrusts in newtons.

        Each thruster draws half of what `energy` gives for the steady speed of its thrust. So the two agree on a
        straight course, and turning and accelerating cost extra. An exponent of 3 gives a propeller's `|thrust|^1.5`.
        """
        return (energy.power(self.steady_speed(port)) + energy.power(self.steady_speed(starboard))) / 2
