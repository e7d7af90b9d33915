"""Finding the files that ship with the package, however it was installed."""

import os
from pathlib import Path

from flow_planner.errors import InputError
from flow_planner.model.checks import file_path


def config_folder() -> Path:
    """Return the folder of bundled scenarios, parameters and the RViz config."""
    package = Path(__file__).resolve().parent
    # A checkout keeps it beside the package. pip and colcon put it under the prefix, some levels above.
    candidates = [package.parent / "config", *(prefix / "share/flow_planner/config" for prefix in package.parents)]
    for folder in candidates:
        if (folder / "scenarios").is_dir():
            return folder
    raise InputError(f"the bundled files are missing from the installation at {package}")


def bundled_scenarios() -> dict[str, Path]:
    """Return each bundled scenario's file, by name."""
    return {path.stem: path for path in sorted((config_folder() / "scenarios").glob("*.yaml"))}


def resolve_scenario(name_or_path: str | os.PathLike[str]) -> Path:
    """Return the file of that name if there is one, or else the bundled scenario."""
    path = file_path(name_or_path)
    given = os.fspath(name_or_path)
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    bundled = bundled_scenarios()
    if found := bundled.get(given.removesuffix(".yaml")):
        return found
    problem = "is a folder, not a scenario file" if os.path.isdir(path) else "is neither a file nor a bundled scenario"
    raise InputError(f"{given!r} {problem}. The bundled scenarios are: {', '.join(bundled)}")
