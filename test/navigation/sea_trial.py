"""A navigator and a simulated vessel in one loop, on a clock of their own."""

import time

from flow_planner.navigation.navigator import Navigator
from flow_planner.navigation.settings import PlannerSettings, SimulatorSettings
from flow_planner.navigation.status import State
from flow_planner.simulation.vessel import Vessel


class SeaTrial:
    def __init__(self, source, planner=(), simulator=(), now=1000.0, **shared):
        self.navigator = Navigator(source, PlannerSettings(**dict(planner), **shared))
        self.vessel = Vessel(self.navigator.scenario, SimulatorSettings(**dict(simulator), **shared))
        self.now = now
        self.choices = []
        self.navigator.observe(self.vessel.measured_pose(), self.now, self.now)

    def step(self):
        self.navigator.observe(self.vessel.measured_pose(), self.now, self.now)
        self.command = self.navigator.step(self.now)
        self.navigator.review()
        if self.navigator.policy and self.choices[-1:] != [self.navigator.policy.index]:
            self.choices.append(self.navigator.policy.index)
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
        while self.navigator.goals.busy_with is not None:
            assert time.monotonic() < end
            time.sleep(0.02)
            self.step()
