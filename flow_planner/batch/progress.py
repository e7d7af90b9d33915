"""Reporting a batch's progress."""

import sys
import warnings
from collections.abc import Callable
from typing import Any

from flow_planner.errors import FlowPlannerWarning


class BatchProgress:
    """Counts jobs: as a bar on a terminal, as lines in a pipe, or to a function of a fraction and a message."""

    def __init__(self, total: int, progress: bool | Callable[[float, str], None]) -> None:
        self._total = total
        self._done = 0
        self._progress = progress
        self._message = "reading"
        self._bar: Any = None
        if progress is True and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "Solving {n}/{total} |{bar:30}| {elapsed} {desc}"
            self._bar = tqdm(total=total, bar_format=layout, desc=self._message, leave=False)

    def report(self, message: str, *, counts: bool = False) -> None:
        """Show a message. If it `counts`, one more job is done."""
        self._done += counts
        self._message = message
        if self._progress is True and self._bar is None:
            print(f"[{self._done}/{self._total}] {message}", file=sys.stderr, flush=True)
        self.tick()

    def tick(self) -> None:
        """Refresh the bar, or call the callback, which may raise to cancel."""
        if self._bar is not None:
            self._bar.n = self._done
            self._bar.set_description_str(self._message)
        elif callable(self._progress):
            self._progress(self._done / self._total, self._message)

    def warn(self, message: str) -> None:
        """Issue a warning, on a line of its own."""
        if self._bar is not None:
            self._bar.clear()
        warnings.warn(message, FlowPlannerWarning, stacklevel=1)

    def close(self) -> None:
        """Remove the bar."""
        if self._bar is not None:
            self._bar.close()
