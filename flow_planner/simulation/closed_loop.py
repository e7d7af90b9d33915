"""The planner's own core steering a simulated vessel, with no ROS and on no clock but its own."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from flow_planner.model.scenario import Scenario
from flow_planner.onboard.events import BatteryMeasured, Event, HeadingMeasured, PoseMeasured
from flow_planner.onboard.navigator import Navigator
from flow_planner.onboard.pose import Pose, Uncertainty
from flow_planner.onboard.settings import PlannerSettings, SimulatorSettings
from flow_planner.onboard.status import Command, Reply, State
from flow_planner.policy.policy_set import PolicySet
from flow_planner.simulation.sensor import BatterySensor, PoseSensor
from flow_planner.simulation.vessel import Vessel


class ClosedLoop:
    """The harness of the tests and the benchmarks. `planner`, `simulator` and `shared` are the nodes' parameters.

    `now` is ROS time. `warnings` has the vessel's time at which each alert's text was first seen, and `states` every
    state that there has been. Another model of a `vessel` needs the methods that the simulator calls.
    """

    def __init__(
        self,
        source: Scenario | PolicySet,
        planner: Any = (),
        simulator: Any = (),
        now: float = 1000.0,
        vessel: Any = None,
        **shared: Any,
    ) -> None:
        settings = SimulatorSettings(**dict(simulator), **shared)
        self.navigator = Navigator(source, PlannerSettings(**dict(planner), **shared))
        self.vessel = vessel or Vessel(self.navigator.planner.world, settings)
        self.sensor = PoseSensor(self.vessel, settings)
        self.gauge = BatterySensor(self.vessel, settings) if self.navigator.planner.world.battery else None
        self.now = now
        self.stated = Uncertainty()
        self.command = Command()
        self.warnings: dict[str, float] = {}
        self.states: set[State] = set()
        self.sense()

    @property
    def state(self) -> State:
        """The state after the last command."""
        return self.navigator.status.activity.state

    def send(self, event: Event) -> Reply:
        """Give the navigator an event now."""
        return self.navigator.handle(event, self.now)

    def distort(self, pose: Pose) -> Pose:
        """Return what the sensor reports for a pose. Replace this to make it lie."""
        return pose

    def sense(self) -> None:
        """Pass on any measurement that has fallen due."""
        for event in self._measurements():
            self.send(event)

    def step(self) -> None:
        """Run one cycle, and move the vessel on to the next."""
        self.sense()
        self.navigator.cycle(self.now, self._obey)
        self.states.add(self.state)
        for alert in self.navigator.status.alerts:
            self.warnings.setdefault(alert.text, self.vessel.time)
        self.vessel.advance(self.now, 1 / self.navigator.settings.rate)
        self.now += 1 / self.navigator.settings.rate

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> None:
        """Step for so many simulated seconds, or until a condition holds."""
        for _ in range(round(seconds * self.navigator.settings.rate)):
            if until():
                return
            self.step()

    def _obey(self, command: Command) -> None:
        self.command = command
        self.vessel.command(command)

    def _measurements(self) -> Iterator[Event]:
        if self.gauge and (charge := self.gauge.read(round(1e9 * self.now))) is not None:
            yield BatteryMeasured(charge)
        if (measured := self.sensor.read(round(1e9 * self.now))) is None:
            return
        pose = self.distort(measured.pose)
        stamp = 1e-9 * measured.nanoseconds
        if self.navigator.settings.pose_source == "odom":
            yield PoseMeasured(pose, stamp, self.stated)
        else:
            yield HeadingMeasured(Pose.level(np.zeros(3), pose.yaw), stamp, self.stated.heading)
            yield PoseMeasured(Pose.level(pose.position, 0.0), stamp, self.stated._replace(heading=0.0))
