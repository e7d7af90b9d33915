"""The errors that flow_planner raises on purpose, and its warning."""


class FlowPlannerError(Exception):
    """The base class of every error that flow_planner raises on purpose."""


class InputError(FlowPlannerError):
    """A scenario, data file or argument cannot be used.

    Args:
        message: What is wrong. It is kept as the attribute `reason`.
        key: The setting or argument at fault, such as "goal.radius", or None. It is kept as the attribute `key`.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(f"{key}: {message}" if key else message)
        self.key = key
        self.reason = message


class PolicyFileError(FlowPlannerError):
    """A policy file cannot be read or written."""


class NoRouteError(FlowPlannerError):
    """The goal cannot be reached from this position."""


class TradeoffError(FlowPlannerError):
    """No policy meets the deadline or energy budget.

    Args:
        message: What was asked for, and what is possible.
        best: The least possible time in s, or energy in J. It is kept as the attribute `best`.
    """

    def __init__(self, message: str, best: float = float("inf")) -> None:
        super().__init__(message)
        self.best = best


class FlowPlannerWarning(UserWarning):
    """The result is usable, but it rests on an assumption or has a limitation that is worth checking."""
