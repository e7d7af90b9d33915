"""The closed loop, with an operator's shorthand and a test's assertions."""

import time

from flow_planner.onboard import events, report
from flow_planner.onboard.planning.service import Purpose
from flow_planner.onboard.status import State
from flow_planner.policy.tradeoff import Tradeoff
from flow_planner.simulation.closed_loop import ClosedLoop


class SeaTrial(ClosedLoop):
    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self.choices = []

    @property
    def policy(self):
        return self.navigator.selection.policy

    @property
    def jobs(self):
        return self.navigator.planner.service.jobs

    @property
    def said(self):
        return " ".join(notice.text for notice in self.navigator.log)

    def status(self):
        return report.status(self.navigator)

    def value(self, key):
        return self.status().values.get(key)

    def go_to(self, position, deviation=0.0):
        self.send(events.GoalOrdered(events.Order((tuple(map(float, position)),)), deviation))

    def ask(self, kind, value=0.0):
        reply = self.send(events.TradeoffOrdered(Tradeoff(kind, value)))
        assert reply.is_accepted, reply.message
        return reply.message

    def enable(self, is_enabled):
        self.send(events.Enabled(is_enabled))

    def step(self):
        super().step()
        if self.policy and self.choices[-1:] != [self.policy.index]:
            self.choices.append(self.policy.index)

    def arrive(self, seconds=600):
        self.step()
        self.run(seconds, until=lambda: self.state is State.ARRIVED)
        assert self.state is State.ARRIVED, self.status()
        assert self.vessel.contacts == 0

    def stand(self):
        """Run a cycle with the clock and the vessel still."""
        self.navigator.cycle(self.now, lambda command: setattr(self, "command", command))

    def wait(self, until, step=None):
        """Leave wall time to the solves between steps."""
        end = time.monotonic() + 300
        (step or self.step)()
        while not until():
            assert time.monotonic() < end, self.status()
            time.sleep(0.02)
            (step or self.step)()

    def finish_solving(self, step=None):
        planner = self.navigator.planner
        self.wait(lambda: not (self.jobs.keys() - {Purpose.DEADLINE} or planner.obstacles.comparer.is_busy), step)

    def take_file(self, name, key="policy_file", step=None):
        """By default the clock is kept still, so that the outcome does not depend on how long this takes."""
        self.send(events.FileOrdered(key, str(name)))
        self.wait(lambda: self.navigator.planner.file is None, step or self.stand)
