"""The state file: the operator's orders, kept across a restart."""

import contextlib
import json
import math
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

from flow_planner.errors import InputError
from flow_planner.files import replacing
from flow_planner.model import checks
from flow_planner.model.scenario import Scenario
from flow_planner.onboard.navigation.stopwatch import Mark
from flow_planner.policy.tradeoff import PRESETS, Tradeoff

FORMAT_NAME, FORMAT_VERSION = "flow_planner orders", 1
MOST_BYTES = 2**16
SAVE_EVERY = 1.0  # Wall seconds, for what a promise has spent, and for trying again after a failure.


class Orders(NamedTuple):
    """What the operator has asked for, whether the vehicle has done it, and what stood in its way."""

    goal: tuple[float, ...]
    enabled: bool
    tradeoff: Tradeoff
    arrived: bool
    doubted: bool  # It was stopped by a doubt about its pose.
    refusal: str  # The warning about a goal that was not taken.


class Recalled(NamedTuple):
    """Orders from before a restart. Any promise had `spent` so much at the `mark`."""

    orders: Orders
    spent: float
    mark: Mark


class OrderBook:
    """Reads the file `name` once, and writes it from a thread, since a slow card must not delay a command.

    `mistrust` says why the file cannot be taken at its word. `failure` says why it cannot be written.
    """

    def __init__(self, name: str, scenario: Scenario) -> None:
        self._path, self._dims = checks.file_path(name), scenario.dims
        # A file with no content takes no room, so even a full disk can say that the orders are out of date.
        self._outdated = Path(f"{self._path}.outdated")
        origin = [scenario.origin.lon, scenario.origin.lat] if scenario.origin else None
        self._voyage = {"goal": scenario.goal.position.tolist(), "origin": origin}
        self._writer = ThreadPoolExecutor(1, "orders")
        self._writing: Future[None] | None = None
        self._saved: tuple[Orders, float] | None = None
        self._saved_at, self._is_damaged = -math.inf, False
        self.mistrust = self.failure = ""

    def recall(self) -> Recalled | None:
        """Return the orders in the file, if it has any for this voyage."""
        try:
            if self._outdated.exists():
                self.mistrust = f"the last orders could not be saved in {self._path}"
            with self._path.open("rb") as file:
                content = json.loads(file.read(MOST_BYTES))
            if (content["format"], content["version"]) != (FORMAT_NAME, FORMAT_VERSION):
                raise InputError("it is of another format")
            if content["voyage"] == self._voyage:
                return self._parsed(content)
            self.mistrust = f"the orders in {self._path} were for a scenario with another goal or origin"
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            self.mistrust = f"the state file {self._path} cannot be read ({error.strerror})"
        except (InputError, ValueError, LookupError, TypeError, RecursionError) as error:
            self.mistrust, self._is_damaged = f"the state file {self._path} is damaged ({error})", True
        return None

    def keep(self, orders: Orders, spent: float, mark: Mark) -> None:
        """Save new orders at once, and what has been spent from time to time."""
        is_new = self._saved is None or orders != self._saved[0]
        if not is_new:
            is_due = time.monotonic() > self._saved_at + SAVE_EVERY and self._writing and self._writing.done()
            if not (is_due and (self.failure or self._saved != (orders, spent))):
                return
        self._saved, self._saved_at = (orders, spent), time.monotonic()
        tradeoff = {"kind": orders.tradeoff.kind, "value": orders.tradeoff.value, "spent": spent}
        content = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "voyage": self._voyage, "saved": mark._asdict()}
        text = json.dumps(content | orders._asdict() | {"tradeoff": tradeoff}, indent=1)
        self._writing = self._writer.submit(self._write, text)

    def flush(self, patience: float) -> None:
        """Wait, for so many seconds at most, until the last orders are on the disk."""
        wait(filter(None, [self._writing]), patience)

    def _write(self, text: str) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._path) as scratch:
                scratch.write_text(text + "\n")
                if self._is_damaged:  # It may be some other file of the user's, named by mistake.
                    self._path.replace(f"{self._path}.damaged-{time.time_ns()}")
                    self._is_damaged = False
            self._outdated.unlink(missing_ok=True)
            self.failure = ""
        except OSError as error:
            self.failure = f"a restart would lose the orders, as {self._path} cannot be written: {error.strerror}"
            with contextlib.suppress(OSError):
                self._outdated.touch()

    def _parsed(self, content: dict[str, Any]) -> Recalled:
        asked, saved = content["tradeoff"], content["saved"]
        enabled, arrived, doubted = flags = [content[key] for key in ("enabled", "arrived", "doubted")]
        if not all(isinstance(flag, bool) for flag in flags):
            raise InputError("enabled, arrived and doubted must be true or false")
        goal = tuple(checks.array(content["goal"], "goal", "a position", (self._dims,)).tolist())
        is_preset = asked["kind"] in PRESETS
        tradeoff = Tradeoff(asked["kind"]) if is_preset else Tradeoff.from_pairs([(str(asked["kind"]), asked["value"])])
        mark = Mark(checks.number(saved["now"], "now"), str(saved["boot"]), checks.number(saved["steady"], "steady"))
        orders = Orders(goal, enabled, tradeoff, arrived, doubted, str(content["refusal"]))
        return Recalled(orders, checks.number(asked["spent"], "spent", least=0), mark)
