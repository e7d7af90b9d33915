"""A table of named goals."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flow_planner.batch.names import check_distinct, slug
from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.model import checks
from flow_planner.model.dates import Moment, moment
from flow_planner.model.domain import Goal
from flow_planner.readers.tables.places import PlaceTable
from flow_planner.readers.text import shown

NAME_HEADINGS = ("name", "goal", "goal_name", "destination", "waypoint", "label", "id")


class NamedGoal(NamedTuple):
    """A goal before it is put in a scenario's frame: `across` is lon and lat if `geographic`, and else x and y."""

    name: str
    across: tuple[float, float]
    geographic: bool = False
    z: float | None = None
    radius: float | None = None
    by: Moment | None = None


def named_goals(goals: Any) -> list[NamedGoal]:
    """Return the goals of a CSV file, or of a mapping from names to `Goal`s."""
    if not isinstance(goals, Mapping):
        return read_goals(checks.file_path(goals))
    if not goals or not all(isinstance(name, str) and isinstance(goal, Goal) for name, goal in goals.items()):
        raise InputError("must be a CSV file, or map one name or more to a Goal each", "goals")
    check_distinct((slug(name), f"the goal {shown(name)!r}") for name in goals)
    return [
        NamedGoal(shown(name), (x, y), False, z[0] if z else None, goal.radius, goal.by)
        for name, goal in goals.items()
        for x, y, *z in [goal.position.tolist()]
    ]


def read_goals(path: Path) -> list[NamedGoal]:
    """Read a table with the columns name, lon and lat or x and y, and perhaps z, radius and by."""
    table = PlaceTable(path, "goal", NAME_HEADINGS)
    if table.name_column is None:
        raise InputError(f"{path}: found no column `name` among {', '.join(c.heading for c in table.columns)}")
    across = table.across()
    z, radius = (table.metres(table.take(name)) for name in ("z", "radius"))
    by = table.times(table.take("by"))
    goals, slugs = [], []
    for row, name in enumerate(table.names):
        try:
            slugs.append((slug(name), f"{shown(name)!r} at {path}:{table.lines[row]}"))
            if np.isnan(across[row]).any():
                raise InputError(f"{shown(name)} has no position")
            height, reach = (None if np.isnan(column[row]) else float(column[row]) for column in (z, radius))
            reach = None if reach is None else checks.number(reach, "radius", above=0)
            due = None if by[row] is None else moment(by[row], "by")
        except InputError as error:
            raise table.error(row, str(error)) from None
        goals.append(NamedGoal(shown(name), tuple(across[row].tolist()), table.is_geographic, height, reach, due))
    check_distinct(slugs)
    table.warn_of_doubts("z, radius and by")
    for warning in table.notes.named_warnings:
        warnings.warn(warning, FlowPlannerWarning, stacklevel=4)
    return goals
