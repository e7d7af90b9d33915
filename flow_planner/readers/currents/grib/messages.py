"""Finding the fields of a GRIB file by the lengths of its sections, without reading their values.

ecCodes' own reader passes over a damaged message in silence, and sees only the first of a message's fields.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from flow_planner.errors import InputError
from flow_planner.readers.text import MEGABYTE

MAX_FIELDS = 100_000
MAX_MESSAGE_BYTES = 256 * MEGABYTE
MAX_PADDING = 65_536
"""The bytes of bulletin header or filler that may come before a message."""

START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_END = b"7777"
_MAY_FOLLOW = {0: (1,), 1: (2, 3), 2: (3,), 3: (4,), 4: (5,), 5: (6,), 6: (7,), 7: (2, 3, 4)}
_MIN_LENGTH = {1: 21, 2: 5, 3: 14, 4: 11, 5: 11, 6: 6, 7: 5}
_OWN_BITMAP, _EARLIER_BITMAP = 0, 254

Span = tuple[int, int]
"""The offset and the length of a part of the file."""


@dataclass(frozen=True)
class Record:
    """Where one field lies. Its `code` is the discipline, category and number; in GRIB 1, centre, table and number."""

    edition: int
    code: tuple[int, int, int]
    grid: Span
    spans: tuple[Span, ...]


class GribFile:
    """The `records` of an open file, and whether it `is_cut_short` after the last of them."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self._file = file
        self.stamp = self._size, _ = self._size_and_time()
        self.records: list[Record] = []
        self.is_cut_short = False
        for start, length, edition in self._messages():
            for record in (self._edition_1 if edition == 1 else self._edition_2)(start, start + length):
                self.records.append(record)
                if len(self.records) > MAX_FIELDS:
                    raise InputError(f"{path} has more than {MAX_FIELDS:,} fields, which is the limit; split it up")
        if not self.records:
            raise InputError(f"{path} is cut short before the end of its first GRIB message; download it again")

    def message(self, record: Record) -> bytes:
        """Return a message that holds this field alone."""
        if self._size_and_time() != self.stamp:
            raise InputError(f"{self.path} changed while it was being read; wait for its download to end")
        body = b"".join(self.read(*span) for span in record.spans)
        if record.edition == 1:
            return body
        return b"GRIB\0\0" + bytes([record.code[0], 2]) + (len(body) + 20).to_bytes(8, "big") + body + _END

    def read(self, offset: int, length: int) -> bytes:
        """Return part of the file."""
        self._file.seek(offset)
        return self._file.read(length)

    def _size_and_time(self) -> tuple[int, int]:
        status = os.fstat(self._file.fileno())
        return status.st_size, status.st_mtime_ns

    def _number(self, offset: int, length: int) -> int:
        return int.from_bytes(self.read(offset, length), "big")

    def _damage(self, offset: int, problem: str) -> InputError:
        return InputError(f"{self.path} is damaged at byte {offset:,}: {problem}; download it again")

    def _messages(self) -> Iterator[tuple[int, int, int]]:
        """Yield the start, length and edition of each whole message."""
        position = 0
        while (start := self._next_start(position)) is not None:
            edition = self._number(start + 7, 1)
            length = self._length_1(start) if edition == 1 else self._number(start + 8, 8)
            if length > MAX_MESSAGE_BYTES:
                limit = f"{MAX_MESSAGE_BYTES // MEGABYTE} MB"
                raise InputError(f"{self.path} is damaged, or has a message of more than {limit}, which is the limit")
            if start + max(length, 16) > self._size:
                if START.search(self.read(start + 8, length)):
                    raise self._damage(start, "a message runs on over those after it")
                self.is_cut_short = True
                return
            if length < 16 or self.read(start + length - 4, 4) != _END:
                raise self._damage(start, "a message does not end where it says")
            yield start, length, edition
            position = start + length

    def _next_start(self, position: int) -> int | None:
        if START.match(self.read(position, 8)):
            return position
        ahead = self.read(position, MAX_PADDING + 8)
        found = START.search(ahead)
        skipped = ahead[: found.start()] if found else ahead
        # A heading is text, so only an end mark among binary data is that of a message whose start is lost.
        if (_END in skipped and b"\0" in skipped) or (not found and position + len(ahead) < self._size):
            raise self._damage(position, "what follows is not a GRIB message")
        if not found and re.search(rb"GRIB.{0,3}\Z|\A\0*G(RI?)?\Z", skipped, re.DOTALL):
            self.is_cut_short = True
        return position + found.start() if found else None

    def _sections_1(self, start: int) -> tuple[Span, Span, Span, Span]:
        """Return the product, grid, bitmap and data sections. Those that are left out have no length."""
        flags = self._number(start + 15, 1)
        offset = start + 8
        spans = []
        for is_present in (True, flags & 128, flags & 64, True):
            spans.append((offset, self._number(offset, 3) if is_present else 0))
            offset += spans[-1][1]
        return spans[0], spans[1], spans[2], spans[3]

    def _length_1(self, start: int) -> int:
        length = self._number(start + 4, 3)
        data = self._sections_1(start)[3]
        # ECMWF counts a message too long for three bytes in units of 120, and puts the excess in the data's length.
        return (length & 0x7FFFFF) * 120 - data[1] + 4 if length & 0x800000 and data[1] < 120 else length

    def _edition_1(self, start: int, end: int) -> Iterator[Record]:
        product, grid, _, data = self._sections_1(start)
        if product[1] < 28 or 0 < grid[1] < 32 or sum(data) > end - 4:
            raise self._damage(start, "a message's sections do not fit in it")
        table, centre, _, _, _, number = self.read(start + 11, 6)
        yield Record(1, (centre, table, number), grid if grid[1] else (start + 14, 1), ((start, end - start),))

    def _edition_2(self, start: int, end: int) -> Iterator[Record]:
        """Each field of a message repeats only the sections that differ from those of the field before."""
        sections: dict[int, Span] = {}
        offset = start + 16
        previous = 0
        bitmap = None
        while offset < end - 4:
            length, number = self._number(offset, 4), self._number(offset + 4, 1)
            if number not in _MAY_FOLLOW[previous] or not _MIN_LENGTH[number] <= length <= end - 4 - offset:
                break
            sections[number] = offset, length
            if number == 6 and (indicator := self._number(offset + 5, 1)) != 255:
                bitmap = sections[6] if indicator == _OWN_BITMAP else bitmap
                if bitmap is None or indicator not in (_OWN_BITMAP, _EARLIER_BITMAP):
                    raise InputError(f"{self.path} has a field whose bitmap of land is not in the file")
                sections[6] = bitmap
            if number == 7:
                category, parameter = self.read(sections[4][0] + 9, 2)
                code = self._number(start + 6, 1), category, parameter
                yield Record(2, code, sections[3], tuple(sections[key] for key in sorted(sections)))
            offset = offset + length
            previous = number
        if offset != end - 4 or previous != 7:
            raise self._damage(offset, "a message's sections do not fit in it")
