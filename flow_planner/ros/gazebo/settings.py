"""The parameters of gazebo_node, and those that the planner needs to steer its boat."""

from dataclasses import dataclass

from flow_planner.onboard.settings import NodeSettings, setting

# Every gain is left at its default. A command's stamp tells the bridge which tick of the clock it answers.
PLANNER_PARAMETERS = {
    "drive": "differential",
    "pose_source": "gnss",
    "stamped": True,
    "use_sim_time": True,
    "reentry_distance": 10.0,
}


@dataclass(frozen=True)
class GazeboSettings(NodeSettings):
    """The parameters of gazebo_node."""

    scenario_file: str = setting("skerries", "The scenario that gives the world its obstacles and current.")
    prefix: str = setting("", "A conda environment that holds Gazebo. If empty, the node's own Python imports it.")
    partition: str = setting("", "Gazebo's transport partition. If empty, a new one is made up.")
    lockstep: bool = setting(False, "Wait for the planner at each step, rather than keep to real time.")
    start_time: float = setting(0.0, "The scenario's time at the start, in seconds.", within=(0, 1e9))
    start_yaw: float = setting(0.0, "The heading at the start, in radians from east.", within=(-7, 7))
    surge_lag: float = setting(0.8, "The time constant of the speed loop, in seconds.", within=(0.1, 100))
    yaw_lag: float = setting(0.3, "The time constant of the yaw rate loop, in seconds.", within=(0.1, 100))
    command_delay: float = setting(0.0, "Seconds that a command takes to reach the loops.", within=(0, 100))
    seed: int = setting(0, "The seed of the sensors' noise.", within=(0, 2**31))
