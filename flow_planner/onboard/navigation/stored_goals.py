"""Goals that a batch has already solved."""

import math
import os
from collections import deque
from pathlib import Path

from flow_planner.batch.label import Label, circumstances, read_label
from flow_planner.batch.names import SUFFIX
from flow_planner.errors import InputError, PolicyFileError
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.status import Notice
from flow_planner.policy.policy_set import PolicySet, load_policies


class StoredGoals:
    """The folder `name`, which may change at any time. It is searched from a solve's thread, which leaves `remarks`."""

    def __init__(self, name: str) -> None:
        self._folder = checks.file_path(name)
        if not os.path.isdir(self._folder):
            raise InputError(f"{name} is not a folder; `flow_planner batch` makes one", "policy_folder")
        self._labels: dict[tuple[Path, int, int, int], Label | None] = {}
        self.remarks: deque[Notice] = deque()

    def near(self, base: Scenario, position: checks.Array) -> PolicySet | None:
        """Return policies that were made for `base`, to a goal that holds a position."""
        return self._first_fit(
            base, [(path, label) for path, label in self._listed() if label.gap(position) <= 1], position
        )

    def same(self, scenario: Scenario) -> PolicySet | None:
        """Return policies that were made for a scenario and for its very goal."""
        goal, due = scenario.goal, math.inf if scenario.due is None else scenario.due
        alike = [
            (path, label)
            for path, label in self._listed()
            if label.gap(goal.position) < 1e-6
            and label.radius == goal.radius
            and math.isclose(label.due or math.inf, due, abs_tol=1e-3)
        ]
        return self._first_fit(scenario, alike, goal.position)

    def _first_fit(self, base: Scenario, found: list[tuple[Path, Label]], position: checks.Array) -> PolicySet | None:
        if not found:
            self.remarks.append(Notice(f"No goal in {self._folder} holds {checks.show(position)}, so it is solved"))
            return None
        wanted, misfits = circumstances(base), []
        for path, label in sorted(found, key=lambda each: (each[1].gap(position), each[1].due is not None, each[0])):
            try:
                if not (unlike := _unlike(label.circumstances, wanted)):
                    policies = load_policies(path)  # It may have been replaced since its label was read.
                    unlike = _unlike(circumstances(policies.scenario), wanted)
                    unlike += ["goal"] * bool(policies.scenario.goal.gap(position) > 1e-9 * label.radius)
                if not unlike:
                    by = "" if label.due is None else f", to arrive by {base.show_time(label.due)}"
                    self.remarks.append(Notice(f"Found {path.name}{by}"))
                    return policies
                # This vessel's file is the one to explain.
                misfits.append((1 + ("vessel" in unlike), f"{path.name} was made for another {', '.join(unlike)}"))
            except PolicyFileError as error:
                misfits.append((0, str(error)))
        self.remarks.append(Notice(f"The goal is solved, as {min(misfits)[1]}", is_warning=True))
        return None

    def _listed(self) -> list[tuple[Path, Label]]:
        known, labels = self._labels, {}
        for path in self._folder.glob(f"[!.]*{SUFFIX}"):  # Hidden ones are still being written.
            try:
                status = path.stat()
            except OSError:
                continue
            key = path, status.st_ino, status.st_size, status.st_mtime_ns
            labels[key] = known.get(key) or read_label(path)
            if labels[key] is None and key not in known:
                self.remarks.append(Notice(f"{path} is damaged or not from a batch, and is not used", is_warning=True))
        self._labels = labels
        return [(key[0], label) for key, label in labels.items() if label is not None]


def _unlike(found: dict[str, str], wanted: dict[str, str]) -> list[str]:
    return [part for part, digest in wanted.items() if found.get(part) != digest]
