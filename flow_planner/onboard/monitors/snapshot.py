"""What the monitors are shown."""

from typing import NamedTuple

from flow_planner.model.checks import Array
from flow_planner.onboard.control.velocity_controller import VelocityController
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.estimation.obstacle_grid import ObstacleGrid
from flow_planner.onboard.estimation.pose_predictor import PosePredictor
from flow_planner.onboard.mission.state import Mission
from flow_planner.onboard.planning.closure_monitor import ClosureMonitor
from flow_planner.onboard.planning.home_monitor import HomeMonitor
from flow_planner.onboard.planning.replanner import Replanner
from flow_planner.onboard.planning.selection import Selection
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.status import Activity


class Snapshot(NamedTuple):
    """The navigator after a command. A monitor reads its parts, and must change none."""

    mission: Mission
    activity: Activity
    is_driven: bool  # The motors are not stopped.
    vehicle: VehicleState | None  # None with no sound pose.
    station: Array | None  # The place that it is holding, other than a goal.
    time: float  # The scenario's.
    clock: float  # Steady seconds.
    time_to_go: float  # As last predicted.
    scales: Scales
    predictor: PosePredictor
    grid: ObstacleGrid
    planner: Replanner
    selection: Selection
    controller: VelocityController
    closures: ClosureMonitor
    battery: BatteryEstimator
    home: HomeMonitor
