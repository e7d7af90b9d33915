"""Searches that pause after each rollout, so that the planner node can send a command between two of them."""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")
Incremental = Generator[None, None, Result]


def finish(search: Incremental[Result]) -> Result:
    """Run a search to its end, with no pause."""
    while True:
        try:
            next(search)
        except StopIteration as end:
            return end.value


def resume(search: Incremental[Result]) -> Result | None:
    """Run a search as far as its next pause. Return its result if it has ended, and otherwise None."""
    try:
        next(search)
    except StopIteration as end:
        return end.value
    return None
