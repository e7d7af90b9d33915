"""The members of an ensemble, whether they share a file or have files of their own."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from flow_planner.errors import FlowPlannerWarning, InputError
from flow_planner.readers.currents.opening import open_currents
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.times import TimeAxis

MAX_MEMBERS = 1000


class MemberFiles(NamedTuple):
    """One member: its files, to be joined along time, and what `select`s it in them."""

    name: str
    paths: list[Path]
    select: dict[str, float]

    def options(self, options: CurrentOptions) -> CurrentOptions:
        """Return options that read this member."""
        return replace(options, select=options.select | self.select)


class _FileContents(NamedTuple):
    path: Path
    select: dict[str, float]
    stamp: Any  # Files with equal stamps cannot be parts of one run.


def list_members(paths: Sequence[Path], options: CurrentOptions) -> list[MemberFiles]:
    """Return every member that the options leave to choose. Files that are no ensemble are one member."""
    contents: dict[float | None, list[_FileContents]] = defaultdict(list)
    for path in paths:
        with open_currents(path, options) as source:
            dim, numbers = source.ensemble
            stamp = _stamp(source.times, source.issued)
        if dim is not None and dim in options.select:
            numbers = (options.select[dim],)
        if len(set(numbers)) < len(numbers):
            raise InputError(f"{path} gives several members the same {dim}, so they cannot be told apart")
        for number in numbers:
            contents[number].append(_FileContents(path, {} if dim is None or number is None else {dim: number}, stamp))
    numbers_in_order = sorted(contents, key=lambda number: (number is not None, abs(number or 0), number))
    members = [each for number in numbers_in_order for each in _members(number, contents[number], len(contents) > 1)]
    if len(members) > MAX_MEMBERS:
        raise InputError(f"there are {len(members):,} members; the limit is {MAX_MEMBERS:,}")
    return members


def _stamp(times: TimeAxis, issued: float | None) -> Any:
    return times.values.tobytes(), issued


def _members(number: float | None, contents: list[_FileContents], has_others: bool) -> list[MemberFiles]:
    """Group files into members. Files that all have the same times cannot be joined in time, so each is a member."""
    paths = [content.path for content in contents]
    stamps = {content.stamp for content in contents}
    if len(paths) > 1 and len(stamps) == 1:
        is_named_apart = len({path.name for path in paths}) == len(paths)
        suffix = f":{number:g}" if has_others and number is not None else ""
        return [
            MemberFiles(f"{path.name if is_named_apart else path}{suffix}", [path], select)
            for path, select, _ in contents
        ]
    if len(stamps) < len(paths):
        warnings.warn(
            "some of the files have the same times and no member's number to tell them apart; "
            "they are joined as one run, with the last by name used at each time",
            FlowPlannerWarning,
            stacklevel=2,
        )
    unnumbered = "control" if has_others else paths[0].name + f" and {len(paths) - 1} more" * (len(paths) > 1)
    return [MemberFiles(unnumbered if number is None else f"{number:g}", paths, contents[0].select)]
