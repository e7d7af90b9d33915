"""Turn users' values into clean numbers and arrays, or say what is wrong with them."""

import math
import numbers
import os
import reprlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow_planner.errors import InputError
from flow_planner.model.units import LENGTH, Dimension, in_si, metres_in

Array = NDArray[np.float64]

# Far beyond any physical quantity here, and small enough that products of a few cannot overflow.
LARGEST = 1e15
# Marks a field that earlier releases lacked. While it has its default it is not stored, so their digests still match.
ADDED_LATER = {"added later": True}


def number(
    value: Any,
    key: str,
    of: Dimension | None = None,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds. It may carry a unit if it is `of` a dimension."""
    value = in_si(value, of, key) if of else value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -LARGEST <= float_or_inf(value) <= LARGEST:
        raise InputError(f"must be a finite number of at most {LARGEST:g}, not {reprlib.repr(value)}", key)
    result = float(value)
    if above is not None and result < above + 1 / LARGEST:
        raise InputError(f"must be greater than {above:g}, not {result:g}", key)
    if least is not None and result < least:
        raise InputError(f"must be at least {least:g}, not {result:g}", key)
    if most is not None and result > most:
        raise InputError(f"must be at most {most:g}, not {result:g}", key)
    return result


def float_or_inf(value: numbers.Real) -> float:
    """Convert to float; an integer too large for one becomes infinity."""
    try:
        return float(value)
    except OverflowError:
        return math.inf


def integer(value: Any, key: str, *, least: int, most: int) -> int:
    """Return `value` as a whole number within the given bounds."""
    result = number(value, key, least=least, most=most)
    if not result.is_integer():
        raise InputError(f"must be a whole number, not {result:g}", key)
    return int(result)


def choice(value: Any, key: str, allowed: Sequence[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"must be one of {', '.join(filter(None, allowed))}, not {reprlib.repr(value)}", key)
    return value


def array(
    value: Any, key: str, form: str, *shape: Sequence[int] | None, dtype: type = float, of: Dimension | None = None
) -> Array:
    """Return `value` as a finite array. Each entry of `shape` lists an axis's lengths; `form` says so in words."""
    try:
        given = np.asarray(value)
        if of and given.dtype.kind == "U":
            given = np.reshape([in_si(entry, of, key) for entry in np.array(value, object).flat], given.shape)
    except ValueError:
        given = np.asarray(None)
    fits = given.ndim == len(shape) and all(n is None or size in n for size, n in zip(given.shape, shape, strict=True))
    if given.dtype.kind not in "iuf" or not fits:
        raise InputError(f"must be {form}, not {reprlib.repr(value)}", key)
    if given.size and not -LARGEST <= float(given.min()) <= float(given.max()) <= LARGEST:
        raise InputError(f"must hold finite numbers of at most {LARGEST:g}, not {reprlib.repr(value)}", key)
    return given.astype(dtype)


def axis(value: Any, key: str) -> Array:
    """Return `value` as a list of numbers that ascend."""
    numbers = array(value, key, "a list of numbers", None)
    if not len(numbers) or (np.diff(numbers) <= 0).any():
        raise InputError("must ascend", key)
    return numbers


def point(value: Any, key: str, of: Dimension = LENGTH) -> Array:
    """Return `value` as a vector in two or three dimensions."""
    return array(value, key, "[x, y] or [x, y, z]", (2, 3), of=of)


def length_unit(value: Any, key: str, examples: str) -> None:
    """Refuse anything but the name of a unit of length, or None."""
    if value is not None and (not isinstance(value, str) or metres_in(value) is None):
        raise InputError(f"must be a length such as {examples}, not {reprlib.repr(value)}", key)


def is_list(value: Any) -> bool:
    """Return whether a value is a list, a tuple or an array, as opposed to a single item."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def several(value: Any) -> tuple[Any, ...]:
    """Return a list as a tuple, and anything else as a tuple of one."""
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def assign(instance: Any, **values: Any) -> None:
    """Replace fields of a frozen dataclass with their checked values."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def show_weight(alpha: float, digits: int = 4) -> str:
    """Format a weight. With powers in kilowatts all begin 0.999, so the digits count from after the nines."""
    nines = int(-math.log10(1 - alpha)) if 0 < alpha < 1 else 0
    return f"{alpha:.{min(digits + nines, 17)}g}"


def file_path(value: Any) -> Path:
    """Return `value` as a path, with `~` expanded."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"must be a file's name, not {reprlib.repr(value)}", "path")
    return Path(os.path.expanduser(value))


def show(position: Any) -> str:
    """Format a position for a message."""
    return "(" + ", ".join(f"{coordinate:.7g}" for coordinate in position) + ")"
