"""The boundaries of obstacles, as rows of numbers that the kernels read."""

from typing import Any

import numpy as np

from flow_planner.model.checks import Array

RADIUS, TOP, FORM, BOTTOM, THIRD_X, THIRD_Y, COLUMNS = range(4, 11)
WALL, SPHERE, LID, BLOCK = range(4)


def surfaces(
    starts: Any, ends: Any, radius: Any = 0.0, top: Any = np.inf, form: int = WALL, bottom: Any = -np.inf
) -> Array:
    """Return rows of `x0, y0, x1, y1, radius, top, form, bottom, x2, y2`.

    A `WALL` stands upright along a segment from `bottom` to `top`, `radius` thick on each side. A `SPHERE` has its
    centre at the height `top`. Only a `LID` and a `BLOCK` have a third corner of their own.
    """
    rows = np.empty((len(starts), COLUMNS))
    rows[:, 0:2], rows[:, 2:4], rows[:, THIRD_X:] = starts, ends, ends
    rows[:, RADIUS], rows[:, TOP], rows[:, FORM], rows[:, BOTTOM] = radius, top, form, bottom
    return rows


def lids(triangles: Array, height: float) -> Array:
    """Return the rows of a level face. They count only right above and below it, so walls must line its rim."""
    rows = surfaces(triangles[:, 0], triangles[:, 1], top=height, form=LID, bottom=height)
    rows[:, THIRD_X:] = triangles[:, 2]
    return rows


def blocks(corners: Array, radius: Array, top: Array) -> Array:
    """Return the rows of upright solids on parallelograms, each given by three corners in turn and `radius` wider."""
    rows = surfaces(corners[:, 0], corners[:, 1], radius, top, BLOCK)
    rows[:, THIRD_X:] = corners[:, 2]
    return rows
