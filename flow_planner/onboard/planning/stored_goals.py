"""Goals that a batch has already solved."""

import math
import os
from collections import deque
from pathlib import Path

from flow_planner.batch.label import STOPS, Label, circumstances, read_label
from flow_planner.batch.names import SUFFIX
from flow_planner.errors import InputError, PolicyFileError
from flow_planner.model import checks
from flow_planner.model.places import show_place
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.alerts import Level, Notice
from flow_planner.policy.policy_set import PolicySet, load_policies


class StoredGoals:
    """The folder `name`, which may change at any time. What a search finds is said in the `log`."""

    def __init__(self, name: str, log: deque[Notice]) -> None:
        self._folder = checks.file_path(name)
        self._log = log
        if not os.path.isdir(self._folder):
            raise InputError(f"{name} is not a folder; `flow_planner batch` makes one", "policy_folder")
        self._labels: dict[tuple[Path, int, int, int], Label | None] = {}

    def find(self, world: Scenario, position: checks.Array, exactly: Scenario | None = None) -> PolicySet | None:
        """Return policies that were made for a world, to a goal that holds a position or is `exactly` a scenario's."""
        found = [
            (label.gap(position), label.due is not None, path, label)
            for path, label in self._listed()
            if (_is_for(label, exactly) if exactly else label.gap(position) <= 1)
        ]
        if not found:
            self._log.append(
                Notice(f"No goal in {self._folder} holds {show_place(world.origin, position)}, so it is solved")
            )
            return None
        wanted, rejections = circumstances(world), []
        wanted.pop(STOPS, None)  # A single leg is wanted.
        for *_, path, label in sorted(found):
            try:
                if not (unlike := _unlike(label.circumstances, wanted)):
                    policies = load_policies(path)  # It may have been replaced since its label was read.
                    unlike = _unlike(circumstances(policies.scenario), wanted)
                    unlike += ["goal"] * bool(policies.scenario.goal.gap(position) > 1e-9 * label.radius)
                if not unlike:
                    by = "" if label.due is None else f", to arrive by {world.show_time(label.due)}"
                    self._log.append(Notice(f"Found {path.name}{by}"))
                    return policies
                # This vessel's file is the one to explain.
                rejections.append((1 + ("vessel" in unlike), f"{path.name} was made for another {', '.join(unlike)}"))
            except PolicyFileError as error:
                rejections.append((0, str(error)))
        self._log.append(Notice(f"The goal is solved, as {min(rejections)[1]}", Level.WARN))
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
                self._log.append(Notice(f"{path} is damaged or not from a batch, and is not used", Level.WARN))
        self._labels = labels
        return [(key[0], label) for key, label in labels.items() if label is not None]


def _is_for(label: Label, scenario: Scenario) -> bool:
    is_due_then = math.isclose(label.due or math.inf, scenario.due or math.inf, abs_tol=1e-3)
    return is_due_then and label.gap(scenario.goal.position) < 1e-6 and label.radius == scenario.goal.radius


def _unlike(found: dict[str, str], wanted: dict[str, str]) -> list[str]:
    return [part for part in wanted | found if found.get(part) != wanted.get(part)]
