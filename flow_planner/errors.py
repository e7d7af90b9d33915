"""The errors that flow_planner raises on purpose, and its warning."""


class FlowPlannerError(Exception):
    """Base of every error raised on purpose."""


class InputError(FlowPlannerError):
    """A scenario, data file or argument cannot be used. `key` names the setting at fault, if there is one."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(f"{key}: {message}" if key else message)
        self.key = key
        self.reason = message


class PolicyFileError(FlowPlannerError):
    """A policy file cannot be read or written."""


class NoRouteError(FlowPlannerError):
    """The goal cannot be reached from this position."""


class TradeoffError(FlowPlannerError):
    """No policy meets the deadline or energy budget. `best` is the least time or energy that is possible."""

    def __init__(self, message: str, best: float = float("inf")) -> None:
        super().__init__(message)
        self.best = best


class FlowPlannerWarning(UserWarning):
    """The result is usable, but rests on an assumption or falls short in a way worth knowing."""
