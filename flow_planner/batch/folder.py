"""The folder that a batch writes to."""

import contextlib
import os
from pathlib import Path
from typing import Any

from flow_planner.batch.label import Label, read_label
from flow_planner.errors import InputError, PolicyFileError
from flow_planner.files import replacing, writable
from flow_planner.model import checks

OUTDATED = ".outdated"


class OutputFolder:
    """The output folder, created if need be. A failed job's old file is renamed, so that no node loads it."""

    def __init__(self, name: Any) -> None:
        self.path = checks.file_path(name)
        if not os.fspath(name) or "\0" in str(self.path) or not writable(self.path):
            is_file = os.path.isfile(self.path)
            raise InputError(f"cannot write to {name}: " + ("it is not a folder" if is_file else "no file can be made"))

    def up_to_date(self, name: str, fingerprint: str) -> Label | None:
        """Return the label of an intact file with this fingerprint, restoring the file if it was set aside."""
        path = self.path / name
        for found in (path, _aside(path)):
            if (label := read_label(found)) and label.fingerprint == fingerprint and read_label(found, verify=True):
                with contextlib.suppress(OSError):
                    found.replace(path)
                    return label
        return None

    def write(self, name: str, content: bytes) -> None:
        """Replace a file atomically."""
        try:
            with replacing(self.path / name) as scratch:
                scratch.write_bytes(content)
        except (OSError, UnicodeError) as error:
            raise PolicyFileError(f"cannot write {self.path / name}: {getattr(error, 'strerror', error)}") from error
        with contextlib.suppress(OSError):
            _aside(self.path / name).unlink()

    def set_aside(self, name: str) -> str:
        """Rename an earlier run's file so that it is not used. Return text to append to the job's error."""
        path = self.path / name
        if not os.path.isfile(path):
            return ""
        try:
            return f"; its old file is now {path.replace(_aside(path)).name}"
        except OSError as error:
            return f"; {path} is OUT OF DATE, and cannot be moved ({error.strerror})"


def _aside(path: Path) -> Path:
    return path.with_name(path.name + OUTDATED)
