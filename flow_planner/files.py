"""Writing files safely, and finding somewhere to cache them."""

import atexit
import contextlib
import os
import stat
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once the block has finished without error."""
    target = path.resolve()
    if target.exists() and not target.is_file() and not target.is_dir():
        yield target  # A device or pipe must be written to, never replaced.
        return
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
        _sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):  # On a read-only disk, this would hide the first error.
            scratch.unlink()


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system allows."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def scratch_file(text: str, suffix: str) -> str:
    """Return the name of a new file with this text, which is deleted when the process ends."""
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", prefix="flow_planner-", suffix=suffix, delete=False
    ) as file:
        atexit.register(Path(file.name).unlink, missing_ok=True)
        file.write(text)
    return file.name


def chosen_cache(name: str) -> Path | None:
    """Return the user's own cache folder called `name`. It may be missing, or only readable."""
    chosen = os.environ.get("FLOW_PLANNER_CACHE")
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    root = Path(chosen).absolute() if chosen else user_cache / "flow_planner"
    return root / name if root.is_absolute() else None


def cache_folder(name: str) -> Path | None:
    """Return a writable cache folder called `name`, or None if this machine offers none."""
    if (folder := chosen_cache(name)) and writable(folder):
        return folder
    with contextlib.suppress(OSError):
        shared = Path(tempfile.gettempdir()) / f"flow_planner-{os.getuid()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        # Compiled code is loaded from here, so nobody else may be able to put anything in it.
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return writable(shared / name)
    return None


def writable(folder: Path) -> Path | None:
    """Return a folder, made if need be, unless no file can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
