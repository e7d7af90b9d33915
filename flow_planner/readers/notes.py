"""What a reader found in a file, and what it had to assume."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flow_planner.errors import FlowPlannerWarning


@dataclass
class Notes:
    """Facts and assumptions about one file. `inspect` lists them all; loading a scenario reports only `warnings`."""

    path: Path
    facts: dict[str, Any] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, assumption: str) -> None:
        """Record an assumption that is routine."""
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def add_warning(self, assumption: str) -> None:
        """Record an assumption that the user should check, to be reported as a warning."""
        self.assume(assumption)
        if assumption not in self.warnings:
            self.warnings.append(assumption)

    @property
    def named_warnings(self) -> list[str]:
        """The `warnings`, each prefixed with the file's name."""
        return [f"{self.path.name}: {warning}" for warning in self.warnings]

    def emit_warnings(self) -> None:
        """Issue a FlowPlannerWarning for each of `warnings`."""
        for warning in self.named_warnings:
            warnings.warn(warning, FlowPlannerWarning, stacklevel=3)
