"""One mapping of a YAML file, with errors that name the file, the line and the full key."""

import contextlib
import copy
import dataclasses
import reprlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

from flow_planner.errors import InputError
from flow_planner.readers.text import beside, matching, suggestion
from flow_planner.readers.yaml_file import LocatedError, YamlFile, join_keys

Model = TypeVar("Model")


class Section:
    """The keys and values found at `key` in `file`. A key left blank counts as not given."""

    def __init__(self, file: YamlFile, key: str, content: Any) -> None:
        self.file = file
        self.key = key
        if not isinstance(content, dict):
            raise self.error(f"must hold keys and values, as `key: value`, not {reprlib.repr(content)}")
        self._names = list(content)
        self._read_elsewhere: Collection[str] = ()
        self.values: dict[str, Any] = {name: value for name, value in content.items() if value is not None}

    @classmethod
    def read(cls, path: Path) -> "Section":
        """Return the top level of a file."""
        file = YamlFile(path)
        return cls(file, "", file.content)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __getitem__(self, name: str) -> Any:
        if name not in self.values:
            raise self.error("is required", name)
        return self.values[name]

    def error(self, message: str, name: str | None = None) -> LocatedError:
        """Return an error about this section, or about its key `name`."""
        return self.file.error(message, join_keys(self.key, name) or None)

    @contextlib.contextmanager
    def locate_errors(self, name: str | None = None) -> Iterator[None]:
        """Add the file, line and key to errors raised in the block. `name` is the key for those that have none."""
        try:
            yield
        except LocatedError as error:
            if error.path == self.file.path:
                raise
            raise self.error(str(error), name) from None
        except InputError as error:
            raise self.error(error.reason, error.key or name) from None

    def allow(self, known: Collection[str]) -> None:
        """Refuse any key that is not `known`."""
        known = [*known, *self._read_elsewhere]
        for name in self._names:
            if name not in known:
                raise self.error(f"is not a known key{_hint(name, known)}; the keys are {', '.join(known)}", name)

    def without(self, names: Collection[str]) -> "Section":
        """Return this section less some keys, which `allow` then takes as known."""
        rest = copy.copy(self)
        rest.values = {name: value for name, value in self.values.items() if name not in names}
        rest._read_elsewhere = names
        return rest

    def child(self, name: str, content: Any) -> "Section":
        """Return `content`, which was found under `name`, as a section."""
        return Section(self.file, join_keys(self.key, name), content)

    def section(self, name: str) -> "Section":
        """Return the mapping under `name`."""
        return self.child(name, self[name])

    def optional(self, name: str) -> "Section":
        """Return the mapping under `name`, or an empty one."""
        return self.child(name, self.values.get(name, {}))

    def sections(self, name: str) -> list["Section"]:
        """Return each mapping of the list under `name`. A lone mapping is a list of one."""
        listed = self.values.get(name, [])
        if isinstance(listed, dict):
            return [self.section(name)]
        if not isinstance(listed, list):
            raise self.error(f"must be a list, as `- {{type: ...}}`, not {reprlib.repr(listed)}", name)
        return [self.child(f"{name}[{i}]", item) for i, item in enumerate(listed)]

    def choice(self, name: str, allowed: Collection[str], default: str | None = None) -> str:
        """Return the word under `name`, which must be one of `allowed` in any letter case."""
        word = self.values.get(name, default)
        options = ", ".join(allowed)
        if word is None:
            raise self.error(f"is required: one of {options}", name)
        if not isinstance(word, str) or word.strip().lower() not in allowed:
            raise self.error(
                f"must be one of {options}, not {reprlib.repr(word)}{suggestion(str(word), allowed)}", name
            )
        return word.strip().lower()

    def path(self, name: str) -> Path:
        """Return the file that `name` names."""
        if not isinstance(self[name], str) or not self[name].strip():
            raise self.error(f"must be the path of a file, not {reprlib.repr(self[name])}", name)
        return beside(self.file.path, self[name])

    def paths(self, name: str) -> list[Path]:
        """Return the files that `name` names: one, a list, or all that match a pattern."""
        listed = self[name] if isinstance(self[name], list) else [self[name]]
        if not listed or not all(isinstance(entry, str) and entry.strip() for entry in listed):
            raise self.error(f"must be the path of a file, a list or a pattern, not {reprlib.repr(self[name])}", name)
        with self.locate_errors(name):
            return list(dict.fromkeys(path for entry in listed for path in matching(self.file.path.parent, entry)))

    def build(self, model: type[Model], *, besides: Collection[str] = (), **converted: Any) -> Model:
        """Make the dataclass whose fields are this section's keys. `converted` values replace those in the file."""
        fields = dataclasses.fields(model)  # type: ignore[arg-type]
        self.allow([*besides, *(field.name for field in fields)])
        arguments = {name: value for name, value in self.values.items() if name not in besides} | converted
        for field in fields:
            if field.name not in arguments and field.default is field.default_factory:
                raise self.error("is required", field.name)
        with self.locate_errors():
            return model(**arguments)


def _hint(name: str, known: Collection[str]) -> str:
    if ":" in name:
        return " (put a space after the colon)"
    if name.isdigit():
        return " (write decimals with a point, and no commas within a number)"
    return suggestion(name, known)
