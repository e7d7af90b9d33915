"""The framing of an S-57 file. GDAL reads what is left of one that is cut short, and the dangers come last in it."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from flow_planner.errors import InputError
from flow_planner.readers.text import MEGABYTE, read_bytes

MAX_BYTES = 64 * MEGABYTE


class CellEdition(NamedTuple):
    """Which cell a file is of, and the last update that it holds. An edition of 0 cancels the cell."""

    name: str
    edition: int
    update: int


def is_cell(path: Path) -> bool:
    """Return whether a file starts as ISO 8211 does."""
    return bool(re.match(rb"\d{5}[123]L", read_bytes(path, 24)))


def checked_edition(path: Path, is_update: bool = False) -> CellEdition:
    """Return what a file says that it is, if it is whole."""
    content = read_bytes(path, limit=MAX_BYTES)
    if not is_cell(path):
        hint = "unpack it" if content.startswith(b"PK") else "encrypted (S-63) and raster charts are not read"
        raise InputError(f"{path} is not an S-57 cell; {hint}")
    try:
        _, first, *others = _records(content)
        name, edition, update, *_ = first["DSID"][7:].decode("latin-1").split("\x1f")
        issue = CellEdition(name.partition(".")[0], int(edition), int(update))
        # An update may count the records of the whole cell.
        stated = 0 if is_update else sum(struct.unpack("<8I", first["DSSI"][3:35]))
    except (ValueError, LookupError, struct.error):
        raise InputError(f"{path} is damaged or cut short, or is not S-57; download it again") from None
    if (held := sum("VRID" in record or "FRID" in record for record in others)) < stated:
        raise InputError(f"{path} is cut short: it has {held:,} of its {stated:,} records; download it again")
    return issue


def _records(content: bytes) -> Iterator[dict[str, bytes]]:
    """Yield the fields of each record by their tags. A record's own length may be too long to state."""
    start = 0
    while (leader := content[start : start + 24]).strip(b"\0\x1a\r\n ^"):
        data, split = start + int(leader[12:17]), 4 + int(leader[20:21])
        width = split + int(leader[21:22])
        entries = [content[at : at + width] for at in range(start + 24, data - 1, width)]
        spans = [(entry[:4].decode(), data + int(entry[split:]), int(entry[4:split])) for entry in entries]
        if not start < (end := max(at + size for _, at, size in spans)) <= len(content):
            raise ValueError("a record runs past the end")
        yield {tag: content[at : at + size] for tag, at, size in spans}
        start = end
