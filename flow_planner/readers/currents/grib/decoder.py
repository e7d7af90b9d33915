"""Decoding GRIB messages with ecCodes.

On a damaged message it can abort, overrun its memory or never return, so it runs in a process of its own.
"""

import atexit
import contextlib
import importlib.util
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from flow_planner.errors import InputError
from flow_planner.extras import library
from flow_planner.readers.currents.grib.messages import GribFile, Record

Keys = dict[str, Any]

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from flow_planner.readers.currents.grib import worker; worker.serve()"
)


class UndecodableError(InputError):
    """ecCodes declined a field."""


class _Worker:
    """Started when first needed, and again whenever it has ended. All files and threads share it."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Start afresh, as a forked process must: the pipes that it inherits are its parent's."""
        self.process: Any = None
        self._lock = threading.Lock()

    def ask(self, message: bytes, keys: Sequence[str]) -> Keys | InputError | str | None:
        """Return the reply, or None if the message crashed the process."""
        with self._lock:
            # One that was already running may have left for being idle, or been harmed by an earlier message.
            for _ in range(2 if self.process else 1):
                self.process = self.process or self._start()
                try:
                    pickle.dump((message, keys), self.process.stdin)
                    self.process.stdin.flush()
                    return pickle.load(self.process.stdout)
                except (OSError, EOFError, pickle.UnpicklingError):
                    self.stop()
                except BaseException:  # After Ctrl-C, its next reply would be to the wrong request.
                    self.stop()
                    raise
            return None

    def stop(self) -> None:
        if process := self.process:
            self.process = None
            process.kill()
            with contextlib.suppress(OSError), process:
                pass

    def _start(self) -> Any:
        try:
            return subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"cannot start a process to read GRIB: {error}") from None


_worker = _Worker()
atexit.register(_worker.stop)
os.register_at_fork(after_in_child=_worker.forget)
_headers: ContextVar[dict[Any, Keys] | None] = ContextVar("headers", default=None)


@contextlib.contextmanager
def remembering_headers() -> Iterator[None]:
    """Decode each header only once meanwhile, since an ensemble's file is opened again for each member."""
    token = _headers.set({})
    try:
        yield
    finally:
        _headers.reset(token)


def decode(file: GribFile, record: Record, keys: Sequence[str]) -> Keys:
    """Return those of ecCodes' `keys` that a field has. Numbers are floats, and `values` are NaN where missing."""
    if (known := _headers.get()) is None or "values" in keys:
        return _decode(file, record, keys)
    if (request := (file.path, file.stamp, record, tuple(keys))) not in known:
        known[request] = _decode(file, record, keys)
    return known[request]


def _decode(file: GribFile, record: Record, keys: Sequence[str]) -> Keys:
    if importlib.util.find_spec("eccodes") is None:
        library("eccodes", f"reading {file.path.name}")
    reply = _worker.ask(file.message(record), keys)
    if isinstance(reply, InputError):
        raise reply
    where = f"the field at byte {record.spans[-1][0]:,}"
    if reply is None:
        raise InputError(f"{file.path} seems damaged: ecCodes crashed on {where}, or did not finish it")
    if isinstance(reply, str):
        raise UndecodableError(f"{file.path} is damaged, or of a rare kind: {where} cannot be decoded ({reply})")
    return reply
