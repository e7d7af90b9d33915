"""Files that are compressed with gzip or bzip2, as downloads often are. They are known by their content."""

import bz2
import contextlib
import gzip
import re
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from flow_planner.errors import InputError

MAX_UNPACKED = 4 * 2**30
SUFFIXES = (".gz", ".bz2")
_CHUNK = 2**20
_OPENERS: dict[bytes, Any] = {rb"\x1f\x8b\x08": gzip.open, rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open}


def plain_name(path: Path) -> Path:
    """Return the path without a `.gz` or `.bz2`, so that its suffix is that of the format."""
    return path.with_suffix("") if path.suffix.lower() in SUFFIXES else path


def is_compressed(path: Path) -> bool:
    """Return whether a file's content is gzip or bzip2."""
    with path.open("rb") as file:
        return _opener(file.read(10)) is not None


@contextlib.contextmanager
def open_stream(path: Path) -> Iterator[BinaryIO]:
    """Yield a file's content to be read from its start, unpacked as it is read."""
    with path.open("rb") as file:
        if (opener := _opener(file.peek(10))) is None:
            yield file
            return
        try:
            with opener(file) as stream:
                if (head := stream.peek(262))[257:262] == b"ustar":
                    raise InputError(f"{path} is a tar archive; unpack it with `tar -xf`")
                if _opener(head):
                    raise InputError(f"{path} is compressed twice; unpack it once")
                yield stream
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} is damaged or cut short ({error}); download it again") from None


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield the path of a file's content, for a library that needs one: a temporary copy, if it is compressed.

    What is open stays readable after the copy is deleted. So leave the block early, and a process that is killed later
    leaves nothing behind.
    """
    with contextlib.ExitStack() as stack:
        try:
            if is_compressed(path):
                copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="flow_planner-"))
                copy.writelines(_chunks(path))
                copy.flush()
                path = Path(copy.name)
        except OSError as error:
            raise InputError(f"cannot read or unpack {path}: {error.strerror or error}") from None
        yield path


def open_seekable(path: Path) -> BinaryIO:
    """Open a file's content to be read in any order."""
    with unpacked(path) as plain:
        return plain.open("rb")


def _opener(head: bytes) -> Any:
    return next((opener for start, opener in _OPENERS.items() if re.match(start, head)), None)


def _chunks(path: Path) -> Iterator[bytes]:
    with open_stream(path) as stream:
        while chunk := stream.read(_CHUNK):
            if stream.tell() > MAX_UNPACKED:
                raise InputError(f"{path} unpacks to over the limit of {MAX_UNPACKED / 2**30:g} GB; unpack it yourself")
            yield chunk
