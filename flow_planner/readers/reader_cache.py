"""A cache of open data files, so that a file that several scenarios name is read once."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from flow_planner.readers.currents.joining import open_joined
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.sections import Section
from flow_planner.readers.text import beside

Opened = TypeVar("Opened")

MAX_KEPT = 16
MAX_SAMPLE_BYTES = 2**28  # for each source


class ReaderCache:
    """Keeps files open until `close`. If it is `shared` between scenarios, it also keeps current files' samples."""

    def __init__(self, *, shared: bool = False) -> None:
        self._is_shared = shared
        self._kept: dict[Hashable, tuple[Any, contextlib.ExitStack]] = {}
        self._first_uses: dict[Hashable, str] = {}

    def load(self, entry: Section, read: Callable[[Section], Opened]) -> Opened:
        """Return `read(entry)`, cached by the entry's keys and by the domain, on which its notes depend."""
        if not self._is_shared or not isinstance(name := entry.values.get("path"), str | list):
            return read(entry)
        names = name if isinstance(name, list) else [name]
        places = [_place(beside(entry.file.path, each)) if isinstance(each, str) else each for each in names]
        where = [entry.file.content.get(key) for key in ("domain", "origin")]
        return self._take(repr((entry.values | {"path": places}, where)), lambda _: read(entry))

    def currents(self, term: Section, use: str | None = None) -> CurrentSource:
        """Open a flow term's files. A source records what it has read, so each distinct `use` gets its own."""
        options = term.build(CurrentOptions, besides=["type", "path"])
        with term.locate_errors("path"):
            paths = term.paths("path")
            key: Hashable = (*map(_place, paths), repr(dataclasses.replace(options, scale=1.0)))
            if use is not None and self._first_uses.setdefault(key, use) != use:
                key = key, use
            source = self._take(key, lambda files: self._remembering(files.enter_context(open_joined(paths, options))))
        source.options = options
        return source

    def trim(self, keep: int = MAX_KEPT) -> None:
        """Close all but the `keep` most recently used. Call this between scenarios."""
        while len(self._kept) > keep:
            self._kept.pop(next(iter(self._kept)))[1].close()

    def close(self) -> None:
        """Close everything."""
        self.trim(0)

    def _take(self, key: Hashable, make: Callable[[contextlib.ExitStack], Opened]) -> Opened:
        files = contextlib.ExitStack()
        self._kept[key] = self._kept.pop(key) if key in self._kept else (make(files), files)
        return self._kept[key][0]

    def _remembering(self, source: CurrentSource) -> CurrentSource:
        read = source.read
        samples = dict[Hashable, Any]()

        def read_once(window: Window, step: int, level: int) -> Any:
            key = step, level, *(np.asarray(indices).tobytes() for indices in window)
            if (velocity := samples.get(key)) is None:
                velocity = read(window, step, level)
                if (len(samples) + 1) * velocity.nbytes > MAX_SAMPLE_BYTES:
                    return velocity
                samples[key] = velocity
            return velocity.copy()

        if self._is_shared:
            source.read = read_once  # type: ignore[method-assign]
        return source


def _place(path: Path) -> str:
    """Return a canonical path. A symbolic link to a file is not resolved, since the files beside it may differ."""
    return str(path) if "\0" in str(path) else os.path.join(os.path.realpath(path.parent), path.name)
