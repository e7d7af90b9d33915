"""All that is measured on board, and the vehicle's present state that follows from it."""

from collections import deque

from flow_planner.model.checks import Array
from flow_planner.model.scenario import Scenario
from flow_planner.onboard import events
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.onboard.clocks import OnboardClock
from flow_planner.onboard.estimation.battery import BatteryEstimator
from flow_planner.onboard.estimation.obstacle_grid import ObstacleGrid
from flow_planner.onboard.estimation.pose_predictor import PosePredictor
from flow_planner.onboard.pose import VehicleState
from flow_planner.onboard.scales import Scales
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.onboard.status import Reply

CANNOT_PIVOT = Notice("The hull did not turn on the spot, so it is now steered as a rudder", Level.WARN)
MAY_PIVOT = Notice("The hull may turn on the spot again")


class StateEstimator:
    """Keeps the pose's `predictor`, the `battery`, the newest `grid` of obstacles, and the vehicle's `scales`."""

    def __init__(self, scenario: Scenario, settings: PlannerSettings, clock: OnboardClock, log: deque[Notice]) -> None:
        self.scales = Scales(scenario)
        self.predictor = PosePredictor(self.scales, settings)
        self.battery = BatteryEstimator(scenario)
        self.grid = ObstacleGrid()
        self._settings = settings
        self._clock = clock
        self._log = log
        self._reported_joules = 0.0

    def follow(self, scenario: Scenario, world: Scenario) -> None:
        """Go by a plan's scenario from now on. Only its `world`, as the file has it, holds the battery."""
        self.scales.follow(scenario)
        self.battery.follow(world)

    def advance(self, seconds: float, watts: float) -> float:
        """Count some seconds at the model's power. Return the joules used since the last call, readings included."""
        self.predictor.time = self._clock.elapsed
        # Before any pose, the vehicle is taken to be ashore.
        self.battery.spend(watts if self.predictor.is_heard else 0.0, seconds)
        joules = self.battery.used - self._reported_joules
        self._reported_joules = self.battery.used
        return joules

    def measure(self, event: events.Measurement) -> float:
        """Take a measurement, and return by how many metres it makes the track jump."""
        match event:
            case events.PoseMeasured(pose, stamp, uncertainty):
                return self.predictor.accept(pose, stamp, self._clock.now, uncertainty)
            case events.HeadingMeasured(attitude, stamp, deviation):
                self.predictor.accept_heading(attitude, stamp, self._clock.now, deviation)
            case events.PoseUnusable(reason, is_heading):
                self.predictor.reject(reason, of_heading=is_heading)
            case events.BatteryMeasured():
                self.battery.measure(event, self._clock.elapsed)
            case _:
                self.grid.take(event, self._clock.elapsed)
        return 0.0

    def fill_battery(self) -> Reply:
        """Take the operator's word that the battery is full, unless it is measured."""
        if self.battery.battery is None:
            return Reply(False, "the scenario has no battery")
        if self.battery.is_measured(self._clock.elapsed):
            return Reply(False, f"the battery is measured, and reads {self.battery.charge:.0%}")
        self.battery.fill()
        return Reply()

    def position(self, scenario: Scenario) -> Array | None:
        """Return the last position that was measured and accepted; before any, the scenario's start."""
        pose = self.predictor.pose
        return scenario.start if pose is None else pose.position[: scenario.dims]

    def estimate(self, scenario: Scenario) -> VehicleState | None:
        """Return the present state; None if there is no pose to steer by."""
        predictor = self.predictor
        if predictor.fault:
            return None
        pose, time = predictor.present(), self._clock.present(scenario)
        position = pose.position[: scenario.dims]
        hull = predictor.hull.state(pose.yaw)
        if bool(hull.turn_radius) != bool(self.scales.turn_radius) and self._settings.drive == "differential":
            self._log.append(CANNOT_PIVOT if hull.turn_radius else MAY_PIVOT)
        self.scales.turn_radius = hull.turn_radius
        flow = scenario.flow_at(position, time)
        return VehicleState(pose, position, time, flow, predictor.time, predictor.lateness, hull, predictor.is_moving)
