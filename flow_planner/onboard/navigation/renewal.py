"""Taking a newer policy or scenario file while the vehicle goes on steering by the old one."""

import dataclasses
import threading
from functools import partial

import numpy as np

from flow_planner.bundled import resolve_scenario
from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.domain import Goal
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.flow_clock import FlowClock
from flow_planner.onboard.navigation.replanning import can_serve, is_same_goal
from flow_planner.onboard.navigation.source import FILE_KEYS
from flow_planner.onboard.navigation.status import Notice
from flow_planner.onboard.navigation.stored_goals import StoredGoals
from flow_planner.onboard.settings import PlannerSettings
from flow_planner.policy.policy_set import PolicySet, load_policies
from flow_planner.readers.scenario import read_scenario
from flow_planner.solver.background.process import BackgroundSolve, make_ready
from flow_planner.solver.background.worker import describe


class Reading:
    """One file, read in a thread. Once `done`, it has a `scenario` and maybe its `policies`, or else a `failure`."""

    def __init__(self, key: str, name: str) -> None:
        self.key, self.name = key, name
        self.scenario: Scenario | None = None
        self.policies: PolicySet | None = None
        self.failure = ""
        self.warnings: list[str] = []
        self._thread = threading.Thread(target=self._run, name="read")
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether it has ended, one way or the other."""
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            if self.key == "policy_file":
                self.policies = make_ready(load_policies(self.name))
                self.scenario = self.policies.scenario
            else:
                self.scenario, all_notes = read_scenario(resolve_scenario(self.name))
                self.warnings = [doubt for notes in all_notes for doubt in notes.named_doubts]
        except Exception as error:  # Whatever went wrong, the node must hear of it and keep its old file.
            self.failure = describe(error)


class Renewer:
    """One renewal at a time. `warning` says why the last was refused."""

    def __init__(
        self, settings: PlannerSettings, clock: FlowClock, notices: list[Notice], stored: StoredGoals | None
    ) -> None:
        self._clock, self._notices, self._stored = clock, notices, stored
        self._in_force = {key: getattr(settings, key) for key in FILE_KEYS}
        self._reading: Reading | None = None
        self._solve: BackgroundSolve | None = None
        self._solved_for: Goal | None = None
        self.last_request = self.warning = ""

    @property
    def names(self) -> dict[str, str]:
        """What the parameters should show: the file on its way, or else the one in force."""
        if self._reading is None:
            return self._in_force
        return dict.fromkeys(FILE_KEYS, "") | {self._reading.key: self._reading.name}

    def request(self, key: str, name: str) -> None:
        """Begin to take a file, instead of any that is still on its way."""
        self.cancel()
        self._reading, self.last_request = Reading(key, name), f"preparing {name}"
        self._notices.append(Notice(f"Preparing {name}; the old file is used until it is ready"))

    def refuse(self, reason: str) -> None:
        """Record why a file was not taken."""
        self.last_request, self.warning = (
            f"refused: {reason}",
            f"the new file is refused, and the old one stands: {reason}",
        )
        self._notices.append(Notice(f"The new file is refused, and the old one stands: {reason}", is_warning=True))

    def cancel(self) -> None:
        """Forget any file that is on its way."""
        if self._solve is not None:
            self._solve.cancel()
        self._reading, self._solve, self._solved_for = None, None, None

    def collect(self, old: Scenario, position: Array | None, now: float) -> PolicySet | None:
        """Return the newer file's policies for the `old` goal, if they have just become ready and can serve."""
        if (reading := self._reading) is None or not reading.done:
            return None
        try:
            if (policies := self._ready(reading, old, now)) is None:
                return None
            if position is not None and not can_serve(policies, position, self._clock.time(policies.scenario, now)):
                raise InputError(f"it has no route to the goal from {checks.show(position)}")
        except InputError as error:
            self.refuse(str(error) if reading.name in str(error) else f"{reading.name}: {error}")
            self.cancel()
            return None
        warnings = reading.warnings + (self._solve.warnings if self._solve else [])
        self._notices += [Notice(f"Now using {reading.name}"), *(Notice(text, is_warning=True) for text in warnings)]
        self._in_force, self.last_request, self.warning = self.names, f"accepted {reading.name}", ""
        self.cancel()
        return policies

    def _ready(self, reading: Reading, old: Scenario, now: float) -> PolicySet | None:
        if (new := reading.scenario) is None:
            raise InputError(reading.failure)
        if early := self._clock.earliness(new, now):
            raise InputError(early)
        if self._solve is None or not is_same_goal(old.goal, self._solved_for):
            _check_frame(old, new)
            goal = self._kept_goal(old, new)
            if goal is new.goal and reading.policies is not None:
                return reading.policies
            if self._solve is not None:
                self._solve.cancel()
            wanted = new if goal is new.goal else dataclasses.replace(new, goal=goal, start=None)
            look_up = partial(self._stored.same, wanted) if self._stored else None
            self._solve, self._solved_for = BackgroundSolve(wanted, look_up=look_up), old.goal
        if self._solve.done and self._solve.policies is None:
            raise InputError(self._solve.failure)
        return self._solve.policies if self._solve.done else None

    def _kept_goal(self, old: Scenario, new: Scenario) -> Goal:
        """Return the old goal on the new clock; the new scenario's own, if that is the same."""
        is_same = is_same_goal(old.goal, new.goal)
        if old.due is None:
            return new.goal if is_same else old.goal
        due = self._clock.time(new, self._clock.ros_time(old, old.due))
        is_same = is_same and new.due is not None and abs(new.due - due) < 1e-3
        return new.goal if is_same else dataclasses.replace(old.goal, by=due)


def _check_frame(old: Scenario, new: Scenario) -> None:
    """Poses and the goal keep their coordinates, so those must mean what they did."""
    if new.steering.shape != old.steering.shape:
        raise InputError("it has other dimensions or controls than the file in use")
    origins = [(origin.lon, origin.lat) for origin in (old.origin, new.origin) if origin]
    if len(origins) == 1 or (origins and np.ptp(origins, axis=0).max() > 1e-9):
        raise InputError(f"its origin is {new.origin}, and that of the file in use is {old.origin}; give both the same")
