"""Writing a picture to its file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from flow_planner.errors import InputError
from flow_planner.files import replacing
from flow_planner.model import checks


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the path's ending names."""
    ending = picture_format(path)
    with writing(path) as scratch:
        figure.savefig(scratch, format=ending, dpi=110, bbox_inches="tight")


def picture_format(path: str | Path, *, may_animate: bool = False) -> str:
    """Return the format that a picture's name asks for."""
    formats = ["png", "svg", "pdf", "jpg", "jpeg"] + ["gif"] * may_animate
    if (ending := checks.file_path(path).suffix[1:].lower()) not in formats:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(formats)}")
    return ending


@contextlib.contextmanager
def writing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch file that replaces a picture once it is complete."""
    try:
        with replacing(checks.file_path(path)) as scratch:
            yield scratch
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
