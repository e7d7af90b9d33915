"""YAML as people type it, read into plain values that remember their lines.

Values are built from the parser's events, because PyYAML's own rules take `1e-2` for text and `010` for 8, let a
repeated key win in silence, and expand aliases without limit.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from flow_planner.errors import InputError
from flow_planner.readers.text import MEGABYTE, read_text

MAX_BYTES = 4 * MEGABYTE
MAX_NESTING = 20
MAX_VALUES = 300_000

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME_KEY = re.compile(r"(^|(?<!select)\.)(path|image|variables|layer)(\[\d+\]|\.\w+)?$|^stops(\[\d+\])?\.name$")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **{".nan": float("nan"), ".inf": float("inf"), "+.inf": float("inf"), "-.inf": -float("inf")},
}


class LocatedError(InputError):
    """An `InputError` whose message already starts with its file and line."""

    def __init__(self, path: Path, line: int | None, message: str, key: str | None = None) -> None:
        super().__init__(f"{path}{f':{line}' if line else ''}: {f'{key}: ' if key else ''}{message}")
        self.path = path
        self.key = key
        self.problem = message

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (str(self),)


def join_keys(parent: str, child: str | None) -> str:
    """Return the full name of `child`, such as `flow[0].center`."""
    return ".".join(part for part in (parent, child) if part)


def plain_value(text: str) -> Any:
    """Return the number, boolean or None that unquoted `text` spells, or else the text."""
    digits = text.replace("\N{MINUS SIGN}", "-").strip()
    if _INTEGER.fullmatch(digits) and len(digits) < 100:
        return int(digits)
    if _FLOAT.fullmatch(digits):
        return float(digits)
    return _WORDS.get(text.lower(), text)


def _scalar(event: Any, key: str) -> Any:
    """Parse a scalar. Its key decides whether it is text, since templates and JSON may quote numbers."""
    value = plain_value(event.value)
    if value is None and not event.style:
        return None
    return event.value if value is None or _NAME_KEY.search(key) or (event.tag or "").endswith("str") else value


class YamlFile:
    """One YAML document: its `content`, and the line of each key for messages."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[str, int] = {}
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = self._deepest = 0
        # Text pasted from a web page or a word processor carries no-break spaces where indentation is meant.
        text = re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])\xa0+", lambda run: " " * len(run[0]), read_text(path, MAX_BYTES))
        text = re.sub(r"(?m)^```\w*$", "", text)  # Copied from Markdown, with its fence.
        self._events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        try:
            self.content = self._only_document()
        except yaml.YAMLError as error:
            raise self._syntax_error(error, text) from None

    def error(self, message: str, key: str | None) -> LocatedError:
        """Return an error at the line of `key`, or of the nearest key above it that the file has."""
        known = key or ""
        while known and known not in self._lines:
            known = known[: max(known.rfind("."), known.rfind("["), 0)]
        return LocatedError(self.path, self._lines.get(known), message, key)

    def _only_document(self) -> Any:
        content = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                document = self._value(next(self._events), "", 0)
                if content is not None and document is not None:
                    raise self._error_at(event, "a second document starts here; remove the `---`")
                content = document if content is None else content
        if content is None:
            raise InputError(f"{self.path} is empty but for comments")
        return content

    def _value(self, event: Any, key: str, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error_at(event, f"*{event.anchor} refers to no complete &{event.anchor} above it")
            value, count, height = self._anchors[event.anchor]
            self._spend(event, count, depth + height)
            return value
        if event.tag not in (None, "!") and not re.fullmatch(
            r"tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag
        ):
            raise self._error_at(event, f"the tag {event.tag} is not supported; write a plain value")
        count = self._count
        deepest = self._deepest
        self._deepest = 0
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key, depth)
        else:
            value = self._mapping(key, depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - count, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _sequence(self, key: str, depth: int) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self._lines[f"{key}[{len(items)}]"] = event.start_mark.line + 1
            items.append(self._value(event, f"{key}[{len(items)}]", depth + 1))
        return items

    def _mapping(self, key: str, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent) or len(event.value) > 200:
                raise self._error_at(event, "a key must be a plain word")
            child = join_keys(key, event.value)
            if event.value in entries:
                raise self._error_at(event, f"is given twice, first on line {self._lines[child]}", child)
            self._lines[child] = event.start_mark.line + 1
            entries[event.value] = self._value(next(self._events), child, depth + 1)
        merged = entries.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self.error("can only merge keys and values", join_keys(key, "<<"))
            entries = defaults | entries
        return entries

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            raise self._error_at(event, f"is nested more than {MAX_NESTING} deep")
        if self._count > MAX_VALUES:
            raise self._error_at(event, f"has more than {MAX_VALUES:,} values, counting those that aliases repeat")

    def _error_at(self, event: Any, message: str, key: str | None = None) -> LocatedError:
        return LocatedError(self.path, event.start_mark.line + 1, message, key)

    def _syntax_error(self, error: yaml.YAMLError, text: str) -> LocatedError:
        if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
            return LocatedError(self.path, None, f"is not valid YAML: {str(error).splitlines()[0]}")
        line = error.problem_mark.line
        problem = f"is not valid YAML: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line != line:
            problem += f", {error.context} from line {error.context_mark.line + 1}"
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            problem += " (use spaces, not tabs)"
        return LocatedError(self.path, line + 1, problem)
