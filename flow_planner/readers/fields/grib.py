"""One parameter of a GRIB file, read as the real part of a velocity."""

from pathlib import Path
from typing import Any, BinaryIO

from flow_planner.errors import InputError
from flow_planner.readers.currents.grib.candidates import Parameter, VelocityCandidate, gather, read_parameters
from flow_planner.readers.currents.grib.grids import GribGrid
from flow_planner.readers.currents.grib.messages import GribFile
from flow_planner.readers.currents.grib.parameters import Quantity
from flow_planner.readers.currents.grib.source import decode_values, warn_if_cut_short
from flow_planner.readers.currents.grib.steps import GribSteps
from flow_planner.readers.currents.layout import Window
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import CurrentSource
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import name_list, suggestion


class GribField(CurrentSource):
    """The parameter that ecCodes gives this short `name`, at the level nearest the surface."""

    def __init__(self, path: Path, stream: BinaryIO, name: str | None, options: CurrentOptions) -> None:
        self.options = options
        self.notes = Notes(path)
        self._file = GribFile(path, stream)
        warn_if_cut_short(self._file, self.notes)
        parameter = _choose(read_parameters(self._file), name)
        candidate = self._best(parameter)
        self._steps = GribSteps(self._file, candidate, options, self.notes)
        self.times = self._steps.times
        self.levels = self._steps.levels
        self.issued = self._steps.issued
        self._grid = GribGrid(candidate.grid, self.notes)
        self.layout = self._grid.layout
        self.notes.facts |= {"variable": parameter.name, "units": parameter.units}

    def read(self, window: Window, step: int, level: int) -> Any:
        return self._grid.take(decode_values(self._file, self._steps.pair(step, level)[0])[0], window).ravel()

    def _best(self, parameter: Parameter) -> VelocityCandidate:
        found = gather(self._file, [(parameter, Quantity((parameter.name, parameter.name), is_wind=True), 0)])
        if not found:
            raise InputError(
                f"the file has {parameter.name} only as a statistic, such as a maximum or a spread", "variable"
            )
        best, *others = found
        if others:
            self.notes.add_warning(f"{parameter.name} is given on several levels or grids; {best.names[0]} is used")
        best.parts[1].extend(best.parts[0])
        return best


def _choose(parameters: list[Parameter], name: str | None) -> Parameter:
    by_name = {parameter.name.lower(): parameter for parameter in parameters}
    listing = name_list(parameter.name for parameter in parameters)
    if name is None:
        raise InputError(f"is required with a GRIB file; it has {listing}", "variable")
    if name.lower() not in by_name:
        raise InputError(f"the file has no {name}{suggestion(name, by_name)}; it has {listing}", "variable")
    return by_name[name.lower()]
