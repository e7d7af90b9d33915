"""Whatever happens, and in whatever order, the loop must not raise, exceed a limit, or say OK with no sound pose."""

import dataclasses
import math
import multiprocessing
import os
import time

import numpy as np
import pytest
from sea_trial import SeaTrial
from small_worlds import NOON, box, sea, turning

import flow_planner as fp
from flow_planner.onboard import events, report
from flow_planner.onboard.actions import PathAction, VoyageAction
from flow_planner.onboard.alerts import CODES, Level
from flow_planner.onboard.pose import Pose
from flow_planner.onboard.status import State
from flow_planner.policy.tradeoff import PRESETS, Tradeoff

SEEDS, EVENTS, RATE, TIMEOUT = int(os.environ.get("FLOW_PLANNER_SEEDS", 6)), 120, 4, 1.0
DRIVES = [{}, {"drive": "differential"}, {"drive": "rudder", "min_turn_radius": 2}]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A steady flow whose front has a wide gap, and a dated forecast, each also as a newer file."""
    folder, island = tmp_path_factory.mktemp("worlds"), [box(45, 30, 55, 70)]
    steady = sea(start=(20, 50), obstacles=island, energy=fp.Energy(0.002), alphas=[0, 1], resolution=4)
    dated = dataclasses.replace(turning(alphas=[0, 1], resolution=5, phases=12), obstacles=island)
    for name, scenario in {"steady": steady, "dated": dated}.items():
        fp.solve(scenario).save(folder / f"{name}.npz")
    (folder / "junk.npz").write_text("junk")
    return [folder / f"{name}.npz" for name in ("steady", "dated", "junk", "missing")]


class Chaos:
    """Each method whose name begins with `do_` is one kind of event."""

    def __init__(self, seed, files, state_file):
        self.random, self.files, self.actions = np.random.default_rng(seed), files, []
        self.source = fp.load_policies(files[seed % 2])
        self.planner = {"rate": RATE, "odom_timeout": TIMEOUT, "state_file": str(state_file)}
        self.planner |= {"stop_on_doubt": self.chance(0.5), "hold_at_goal": self.chance(0.7)}
        self.shared = DRIVES[seed % 3]
        self.trial = SeaTrial(self.source, self.planner, now=NOON.timestamp() + 10, **self.shared)
        self.unsound_for, self.outage, self.is_unusable = 0.0, 0, False

    def chance(self, share):
        return bool(self.random.random() < share)

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def place(self):
        wanted = self.trial.navigator.mission.wanted
        near = wanted.position if wanted and self.chance(0.5) else self.trial.vessel.position
        places = [self.random.uniform(-10, 110, 2), near + self.random.normal(0, self.pick([0.3, 5]), 2)]
        return tuple(map(float, (math.nan, 1) if self.chance(0.05) else self.pick(places)))

    def do_goal(self):
        self.trial.go_to(self.place())

    def do_action(self):
        navigator, stops = self.trial.navigator, [self.place() for _ in range(self.random.integers(4))]
        is_path = len(stops) == 2 and self.chance(0.7)
        self.actions.append(
            PathAction(navigator, *stops) if is_path else VoyageAction(navigator, self.trial.now, stops)
        )

    def do_cancel(self):
        if self.chance(0.3):
            self.trial.send(events.Canceled())
        elif self.actions:
            self.actions.pop().cancel()

    def do_tradeoff(self):
        limit = float(10 ** self.random.uniform(0, 2.7))
        kinds = [("alpha", self.random.random()), (self.pick(PRESETS),), ("energy_budget", limit), ("deadline", limit)]
        self.trial.send(events.TradeoffOrdered(Tradeoff(*self.pick([*kinds, ("deadline", 150.0)]))))

    def do_pause(self):
        self.trial.enable(self.chance(0.75))

    def do_set_the_clock(self):
        self.unsound_for = 0.0  # A simulated clock that goes back stands still for one cycle.
        self.trial.now = self.pick([self.trial.now + self.pick([-60, -0.5, 60, 500]), NOON.timestamp() + 20])

    def do_file(self):
        self.trial.send(
            events.FileOrdered(self.pick(["policy_file"] * 4 + ["scenario_file"]), str(self.pick(self.files)))
        )

    def do_grid(self):
        cells, corner = 100 * (self.random.random(16) < self.pick([0, 0.3, 1])), np.nan_to_num(self.place()) - 4
        grid = events.GridMeasured(
            cells, self.pick([4, 4, 4, 3]), 4, self.pick([2.0, 30.0]), Pose.level(corner, 0), 1.0
        )
        self.trial.send(self.pick([grid, grid, events.GridUpdated(cells[:4], 2, 2, self.pick([0, 3]), 1, 2.0)]))

    def do_lose_the_pose(self):
        self.outage, self.is_unusable = self.random.integers(1, 30), self.chance(0.3)

    def do_move_the_vessel(self):
        self.trial.vessel.place(np.clip(np.nan_to_num(self.place()), 1, 99), 0.0)

    def do_kill_the_solvers(self):
        for child in multiprocessing.active_children():
            child.kill()

    def do_wait_for_solves(self):
        """A solver that keeps being tried again must not keep the test waiting."""
        jobs, end = list(self.trial.jobs.values()), time.monotonic() + 60
        while not all(job.results for job in jobs) and time.monotonic() < end:
            time.sleep(0.01)

    def do_sail(self):
        for _ in range(self.random.integers(100)):
            self.cycle()

    def do_restart(self):
        old = self.trial
        old.navigator.close()
        now = old.now + self.pick([0, 5, 200])
        self.trial = SeaTrial(self.source, self.planner, now=now, vessel=old.vessel, **self.shared)
        self.actions, self.unsound_for = [], 0.0
        assert "damaged" not in self.trial.navigator.mission.pause_cause
        assert self.trial.navigator.mission.tradeoff == old.navigator.mission.tradeoff

    def cycle(self):
        trial, is_unusable = self.trial, self.outage and self.is_unusable
        if is_unusable:
            trial.send(events.PoseUnusable("not a number"))
        trial.sense = (lambda: None) if self.outage else lambda: SeaTrial.sense(trial)
        self.unsound_for = math.inf if is_unusable else (self.unsound_for + 1 / RATE) * bool(self.outage)
        self.outage = max(self.outage - 1, 0)
        top_speed = trial.navigator.scenario.vehicle.top_speed(2)  # A newer file takes effect after the command.
        trial.step()
        self.actions = [action for action in self.actions if action.poll() is None]
        for action in self.actions:
            assert not isinstance(action, VoyageAction) or (action.feedback() or [0, 0, 0])[2] >= 0
        self.check(trial.status(), trial.navigator, top_speed)

    def check(self, status, navigator, top_speed):
        command, settings, mission = self.trial.command, navigator.settings, navigator.mission
        report.view(navigator, status)
        report.parameters(navigator)
        assert math.hypot(*command.linear) <= top_speed + 1e-6
        assert abs(command.yaw_rate) <= settings.max_yaw_rate + 1e-9
        if settings.drive == "rudder":
            assert abs(command.yaw_rate) <= command.linear[0] / settings.min_turn_radius + 1e-9
        if self.unsound_for > TIMEOUT + 2 / RATE:
            assert (command.is_zero, status.level > Level.OK) == (True, True)
        assert navigator.guidance.controller.clearance.scenario is navigator.scenario is navigator.scales.scenario
        assert mission.enabled or command.is_zero
        assert status.values["error_code"] in (CODES if status.level else ["none"])
        assert (status.level is Level.ERROR) >= status.activity.state.is_fault
        assert status.activity.state is not State.IDLE or mission.order is None


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_events(seed, files, tmp_path, solutions, monkeypatch):
    monkeypatch.setattr("flow_planner.onboard.navigator.DISK_PATIENCE", 60)
    chaos = Chaos(seed, files, tmp_path / "state.json")
    kinds = [name for name in vars(Chaos) if name.startswith("do_")] + ["do_sail", "do_tradeoff", "do_wait_for_solves"]
    try:
        for _ in range(EVENTS):
            print(kind := chaos.pick(kinds), chaos.trial.state.value)
            getattr(chaos, kind)()
            if chaos.chance(0.8):  # Otherwise the next event comes before the next cycle.
                chaos.cycle()
    finally:
        chaos.trial.navigator.close()
