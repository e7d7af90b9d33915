"""The nodes' parameters: each one's default, meaning and limits, written once."""

from dataclasses import dataclass, field, fields
from typing import Any

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.policy.tradeoff import PRESETS


def setting(default: Any, description: str, *, within: tuple[float, float] | None = None, choices: Any = None) -> Any:
    """Describe a parameter. Its type is the default's; a default of None stands for an optional vector."""
    return field(default=default, metadata={"description": description, "within": within, "choices": choices})


@dataclass(frozen=True)
class NodeSettings:
    """A node's parameters. Each field is a `setting`, and is checked against its limits."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = _checked(getattr(self, spec.name), spec.name, spec.default, spec.metadata)
            checks.assign(self, **{spec.name: value})


@dataclass(frozen=True)
class SharedSettings(NodeSettings):
    """What the planner and the simulator must agree on."""

    policy_file: str = setting("", "Policies saved by `flow_planner solve`. Give this or scenario_file.")
    scenario_file: str = setting("", "A scenario file, or the name of a bundled one. Give this or policy_file.")
    global_frame: str = setting("map", "The frame of the scenario's coordinates.")
    base_frame: str = setting("base_link", "The vehicle's own frame.")
    stamped: bool = setting(False, "cmd_vel is a TwistStamped rather than a Twist.")
    command_frame: str = setting("body", "The axes of cmd_vel.", choices=("body", "world"))
    velocity_reference: str = setting("water", "What cmd_vel is a speed relative to.", choices=("water", "ground"))
    drive: str = setting("holonomic", "How the vehicle moves.", choices=("holonomic", "differential", "rudder"))
    max_yaw_rate: float = setting(
        1.0, "The fastest turn of a differential or rudder drive, in rad/s.", within=(1e-6, 1e4)
    )
    min_turn_radius: float = setting(0.0, "The tightest turn of a rudder drive, in metres.", within=(0, 1e6))
    flow_epoch: float = setting(
        0.0, "The ROS time of the scenario's time 0; a dated forecast needs none.", within=(-1e11, 1e11)
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("global_frame", "base_frame"):
            if not getattr(self, key).strip("/"):
                raise InputError("must name a frame", key)
        if self.drive == "rudder" and not self.min_turn_radius:
            raise InputError(
                "must be given for a rudder drive: the radius of its tightest turn, in metres", "min_turn_radius"
            )

    @property
    def steers_by_bow(self) -> bool:
        """Whether the vehicle can only move the way that it points."""
        return self.drive != "holonomic"

    @property
    def stated_turn_radius(self) -> float:
        """The radius in metres that no command turns tighter than; 0 if there is none."""
        return self.min_turn_radius if self.drive == "rudder" else 0.0

    @property
    def drifts_when_stopped(self) -> bool:
        """Whether a zero command leaves the vehicle to the flow."""
        return self.velocity_reference == "water"

    @property
    def needs_heading(self) -> bool:
        """Whether a command depends on the way that the vehicle points."""
        return self.steers_by_bow or self.command_frame == "body"


@dataclass(frozen=True)
class PlannerSettings(SharedSettings):
    """The parameters of planner_node."""

    policy_folder: str = setting("", "A folder from `flow_planner batch`, whose goals are taken with no solve.")
    alpha: float = setting(0.5, "The weight on time against energy: 1 is fastest, 0 is cheapest.", within=(0, 1))
    preset: str = setting("", "A place on the front, used in place of alpha.", choices=("", *PRESETS))
    rate: float = setting(20.0, "Commands per second.", within=(1e-6, 1e6))
    odom_timeout: float = setting(0.5, "Seconds without a new pose before the vehicle is stopped.", within=(1e-3, 1e8))
    transform_timeout: float = setting(2.0, "Seconds by which a transform may lag its pose.", within=(1e-3, 1e8))
    hold_at_goal: bool = setting(True, "Keep station at the goal. If false, send zero.")
    start_enabled: bool = setting(True, "If false, send zero until ~/enable is called.")
    heading_gain: float = setting(3.0, "The most yaw rate per radian of heading error.", within=(1e-6, 1e4))
    display_rate: float = setting(1.0, "Redraws of the plan and markers per wall second; 0 for none.", within=(0, 30))
    pose_source: str = setting("odom", "odom, or gnss for the topics fix and imu.", choices=("odom", "gnss"))
    stop_on_doubt: bool = setting(
        False, "Stop the motors if the pose is in doubt or the hull aground, and not only warn."
    )
    reentry_distance: float = setting(
        0.0, "Metres outside the domain from which the vehicle steers back in.", within=(0, 1e8)
    )
    state_file: str = setting("", "Where the goal, the pause, the tradeoff and any budget outlive a restart.")
    use_nav2_names: bool = setting(False, "Serve the actions without the ~/, in place of Nav2's own servers.")
    silent_after: float = setting(
        0.0, "Seconds stopped after which cmd_vel falls silent; 0 for never.", within=(0, 1e8)
    )


@dataclass(frozen=True)
class SimulatorSettings(SharedSettings):
    """The parameters of simulator_node."""

    rate: float = setting(50.0, "Steps per simulated second.", within=(1e-6, 1e6))
    speedup: float = setting(1.0, "Simulated seconds per wall second. Unless 1, publishes /clock.", within=(1e-4, 1e9))
    publish_clock: bool = setting(False, "Publish /clock even at a speedup of 1.")
    lockstep: int = setting(0, "Steps that /clock may run ahead of the last command; 0 for any.", within=(0, 1000))
    wait_for_command: bool = setting(False, "Stay moored at the start until the planner is heard.")
    command_timeout: float = setting(1.0, "Seconds without a command before the motors stop.", within=(1e-3, 1e8))
    start: tuple[float, ...] | None = setting(None, "Where the vessel starts, instead of the scenario's start.")
    start_time: float = setting(0.0, "The scenario's time at which /clock starts, in seconds.", within=(0, 1e9))
    start_yaw: float = setting(0.0, "The heading at the start, in radians from east.", within=(-7, 7))
    flow_scale: float = setting(1.0, "The true flow is the scenario's times this.", within=(-100, 100))
    flow_drift: tuple[float, ...] | None = setting(None, "A constant velocity added to the true flow, in m/s.")
    pose_noise: float = setting(0.0, "Standard deviation of the reported position, in metres.", within=(0, 1e6))
    pose_delay: float = setting(0.0, "Seconds from a pose's stamp until it is published.", within=(0, 1e6))
    pose_rate: float = setting(0.0, "Poses per simulated second; 0 for one at each step.", within=(0, 1e6))
    surge_lag: float = setting(0.0, "The time constant of the speed through the water, in seconds.", within=(0, 1e6))
    yaw_lag: float = setting(0.0, "The time constant of the rate of turn, in seconds.", within=(0, 1e6))
    draw_scale: float = setting(1.0, "The true power is the model's times this.", within=(0, 100))
    battery_charge: float = setting(1.0, "The share of the battery's capacity at the start.", within=(0, 1))
    publish_battery: bool = setting(True, "Publish the battery's state, if the scenario has one.")
    seed: int = setting(0, "The seed of the pose noise.", within=(0, 2**31))


def _checked(value: Any, key: str, default: Any, limits: Any) -> Any:
    if default is None:
        return None if value is None else tuple(checks.point(value, key).tolist())
    if limits["choices"]:
        return checks.choice(value, key, limits["choices"])
    if limits["within"]:
        check: Any = checks.integer if isinstance(default, int) else checks.number
        return check(value, key, least=limits["within"][0], most=limits["within"][1])
    if not isinstance(value, type(default)):
        raise InputError(f"must be {'true or false' if isinstance(default, bool) else 'text'}, not {value!r}", key)
    return value
