"""The state file: the mission, kept across a restart."""

import contextlib
import json
import math
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from flow_planner.errors import InputError
from flow_planner.files import replacing
from flow_planner.model import checks
from flow_planner.model.places import show_place
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Alert
from flow_planner.onboard.clocks import Mark, OnboardClock
from flow_planner.onboard.mission import file_format
from flow_planner.onboard.mission.state import Budget, Mission

MAX_BYTES = 2**24
SAVE_EVERY = 1.0  # Wall seconds, for what a budget has spent, and for trying again after a failure.


class StateStore:
    """Reads the file `name` once, and writes it from a thread, since a slow card must not delay a command.

    `alert` says why it cannot be written.
    """

    def __init__(self, name: str, scenario: Scenario, clock: OnboardClock) -> None:
        self.alert: Alert | None = None
        self._path = checks.file_path(name)
        # A file with no content takes no room, so even a full disk can say that the state is out of date.
        self._outdated = Path(f"{self._path}.outdated")
        self._scenario = scenario
        self._clock = clock
        self._writer = ThreadPoolExecutor(1, "state_file")
        self._writing: Future[None] | None = None
        self._saved: Mission | None = None
        self._saved_at = -math.inf
        self._left_off: tuple[Budget, Mark] | None = None  # Until the clock has been heard.
        self._is_damaged = False

    def load(self, fresh: Mission) -> Mission:
        """Return the stored mission, or else the `fresh` one. It is paused if the file cannot be trusted."""
        mission, cause = fresh, ""
        try:
            if self._outdated.exists():
                cause = f"the last orders could not be saved in {self._path}"
            with self._path.open("rb") as file:
                stored = file_format.decode(json.loads(file.read(MAX_BYTES)), self._scenario, fresh)
            if stored is None:
                cause = f"the orders in {self._path} were for a scenario with another goal or origin, or other stops"
            else:
                mission = replace(stored[0], enabled=stored[0].enabled and fresh.enabled)
                self._left_off = (mission.budget, stored[1]) if mission.budget else None
                cause = cause or self._reason_to_pause(mission)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            cause = f"the state file {self._path} cannot be read ({error.strerror})"
        except (InputError, ValueError, LookupError, TypeError, RecursionError) as error:
            cause, self._is_damaged = f"the state file {self._path} is damaged ({error})", True
        if cause:  # The file then stays as it is until there is a new order.
            mission = self._saved = replace(mission, enabled=False, is_pose_suspect=False, pause_cause=cause)
        return mission

    def downtime(self, budget: Budget) -> float:
        """Return the seconds for which the node was down, once, if this budget is from before that."""
        if self._left_off is None or not self._clock.now:
            return 0.0
        (stored, mark), self._left_off = self._left_off, None
        return self._clock.since(mark) if stored == budget else 0.0

    def save(self, mission: Mission, patience: float = 0.0) -> None:
        """Save new orders at once, and what has been spent from time to time. Wait `patience` seconds for the disk."""
        if self._writing and not (wait([self._writing], patience).done if patience else self._writing.done()):
            return
        if mission == self._saved and self.alert is None:
            return
        is_due = patience or time.monotonic() > self._saved_at + SAVE_EVERY
        if is_due or self._saved is None or _without_spending(mission) != _without_spending(self._saved):
            self._saved, self._saved_at = mission, time.monotonic()
            mark = self._left_off[1] if self._left_off else self._clock.mark()
            self._writing = self._writer.submit(self._write, file_format.encode(mission, self._scenario, mark))
            wait([self._writing], patience)

    def _reason_to_pause(self, mission: Mission) -> str:
        goal = checks.point(mission.order.position, "goal") if mission.order else None
        if goal is not None and (self._scenario.domain.room(goal) < 0 or self._scenario.blocking_reason(goal)):
            return f"the goal {show_place(self._scenario.origin, goal)} cannot be taken up again"
        return "the pose was in doubt before the restart" if mission.is_pose_suspect and mission.enabled else ""

    def _write(self, content: dict[str, Any]) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._path) as scratch:
                scratch.write_text(json.dumps(content, indent=1) + "\n")
                if self._is_damaged:  # It may be some other file of the user's, named by mistake.
                    self._path.replace(f"{self._path}.damaged-{time.time_ns()}")
                    self._is_damaged = False
            self._outdated.unlink(missing_ok=True)
            self.alert = None
        except OSError as error:
            text = f"a restart would lose the orders, as {self._path} cannot be written: {error.strerror}"
            self.alert = Alert("state_not_saved", text)
            with contextlib.suppress(OSError):
                self._outdated.touch()


def _without_spending(mission: Mission) -> Mission:
    return replace(mission, budget=mission.budget and mission.budget._replace(spent=0.0), stayed=0.0)
