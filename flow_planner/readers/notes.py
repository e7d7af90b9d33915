"""What a reader found in a file, and what it had to assume."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flow_planner.errors import FlowPlannerWarning


@dataclass
class Notes:
    """`inspect` lists all of these; loading a scenario only warns of the `doubts`, which are assumptions too."""

    path: Path
    facts: dict[str, Any] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def assume(self, assumption: str) -> None:
        """Record an assumption that is routine."""
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def doubt(self, assumption: str) -> None:
        """Record an assumption that the user should check."""
        self.assume(assumption)
        if assumption not in self.doubts:
            self.doubts.append(assumption)

    @property
    def named_doubts(self) -> list[str]:
        """The doubts as a user is told them, each with the file's name."""
        return [f"{self.path.name}: {doubt}" for doubt in self.doubts]

    def warn(self) -> None:
        """Issue a warning for each doubt."""
        for doubt in self.named_doubts:
            warnings.warn(doubt, FlowPlannerWarning, stacklevel=3)
