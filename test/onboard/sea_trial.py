"""A navigator and a simulated vessel in one loop, on a clock of their own."""

import time

from flow_planner.onboard.navigation import report
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.restart import Continuity
from flow_planner.onboard.navigation.status import State
from flow_planner.onboard.settings import PlannerSettings, SimulatorSettings
from flow_planner.simulation.sensor import PoseSensor
from flow_planner.simulation.vessel import Vessel


class SeaTrial:
    def __init__(self, source, planner=(), simulator=(), now=1000.0, **shared):
        self.navigator = Navigator(source, PlannerSettings(**dict(planner), **shared))
        settings = SimulatorSettings(**dict(simulator), **shared)
        self.vessel = Vessel(self.navigator.scenario, settings)
        self.sensor = PoseSensor(self.vessel, settings)
        self.continuity = Continuity(self.navigator) if self.navigator.settings.state_file else None
        self.now, self.warnings = now, {}
        self.choices = []
        self.sense()

    def distort(self, pose):
        """Tests replace this to make the poses lie."""
        return pose

    def sense(self):
        if (measured := self.sensor.read(round(1e9 * self.now))) is not None:
            self.navigator.observe(self.distort(measured.pose), 1e-9 * measured.nanoseconds, self.now)

    def status(self):
        return report.status(self.navigator, self.continuity)

    def step(self):
        self.sense()
        self.command = self.navigator.step(self.now)
        self.navigator.review()
        if self.continuity:
            self.continuity.review()
        for warning in filter(None, report.alarms(self.navigator, self.continuity)):
            self.warnings.setdefault(warning, self.vessel.time)
        if self.navigator.choice.policy and self.choices[-1:] != [self.navigator.choice.policy.index]:
            self.choices.append(self.navigator.choice.policy.index)
        self.vessel.command(self.command)
        self.vessel.advance(self.now, 1 / self.navigator.settings.rate)
        self.now += 1 / self.navigator.settings.rate

    def run(self, seconds, until=lambda: False):
        end = self.now + seconds
        while self.now < end and not until():
            self.step()

    def arrive(self, seconds=600):
        self.step()
        self.run(seconds, until=lambda: self.navigator.state is State.ARRIVED)
        assert self.navigator.state is State.ARRIVED, self.navigator.reason
        assert self.vessel.contacts == 0

    def finish_solving(self):
        end = time.monotonic() + 300
        while self.navigator.goals.busy_with is not None or self.navigator.lookout.is_busy:
            assert time.monotonic() < end
            time.sleep(0.02)
            self.step()
