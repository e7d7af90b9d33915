"""Finding the pair of variables that holds the velocity."""

import math
import re
from dataclasses import dataclass

from flow_planner.errors import InputError
from flow_planner.model.units import speed_of
from flow_planner.readers.currents.netcdf.axes import on_axes_of
from flow_planner.readers.currents.netcdf.variables import Variable, Variables
from flow_planner.readers.currents.selecting import first_few, warn_of_others
from flow_planner.readers.currents.source import WIND_CARRIES
from flow_planner.readers.notes import Notes
from flow_planner.readers.text import name_list, suggestion

# The kinds of pair, best first: a standard name, or a customary name, of the eastward or x component.
_KINDS = (
    ("standard", r"(surface_|baroclinic_)?eastward_sea_water_velocity"),
    ("standard", r"(surface_|baroclinic_)?(x_sea_water|sea_water_x)_velocity(_at_u_location)?"),
    ("standard", r"(surface_)?(geostrophic_eastward|eastward_geostrophic)_sea_water_velocity"),
    ("name", r"u_?east(ward)?|(eastward|east|zonal)(_sea_water|_water)?(_?(vel|velocity|current))?"),
    (
        "name",
        r"u|uo|ssu|ugos|water_u|vozocrtx|ucx|u_?(vel|velocity|cur|curr|current|comp|sur|surf|surface|total)(_eastward)?"
        r"|(current|velocity|vel|surf)_[ux]|[uv]x|u-vel|uu|u1|mesh2d_ucx|sozocrtx|hvel_x|horizontalvelx",
    ),
    ("name", r"(?!.*(wind|geostrophic|ekman|stokes|tid|ice)).*(eastward|zonal).*(velocity|current)"),
    ("standard", r".*sea_water.*velocity.*"),
    ("name", r"ubar(_eastward)?|ua|ugosa|utide|u_barotropic_velocity|dahv_x|depthaveragevelx"),
    ("standard", r"(surface_|grid_)?(eastward|x)[_ ]wind"),
    (
        "name",
        r"u_?\d+m?|\d+u|uas|uwnd|u_?wind(_speed|_eastward)?|(wind|air)_u|ugrd.*|u-component_of_wind.*"
        r"|wind(_?speed)?_?x|x_wind(_\d+m)?",
    ),
)
_WINDS = (8, 9)
# Last comes any other pair that is measured in a unit of speed.
_UNRECOGNISED = len(_KINDS)
_NOT_A_FLOW = r"sea_ice|stress|wave|error|flag|uncertainty|square|product|_err\b|\berr_|_std\b"
_PART = r"sea_level_for_geoid|due_to|ugosa|tid(e|al)|ekman|stokes"
# The parts that may be added to a current. An anomaly, or the current without its tide, is already in it.
_ADDITIONS = (r"(?<!de)(?<!no_)tid(e|al)", "ekman", "stokes")
_OF_WATER = r"sea_water|current|tid(e|al)|ekman|wind[-_ ](driven|induced)"
_TOTAL = r"total(?! (tid|stokes|ekman|geostrophic|water|depth|column))|_tot\b|\butot\b"
_PARTNERS = (
    *(("east", "north"), ("zonal", "meridional"), ("zocrtx", "mecrty"), ("ewct", "nsct"), ("_e$", "_n")),
    *(("uu", "vv"), ("xx", "yy"), ("u", "v"), ("x", "y")),
)
_COMPONENT_DIMENSION = r"two|three|n?_?(vec(tor)?_?)?comp(onent)?s?|vec(tor)?s?|uvw?|xyz?|n?dims?|dir(ection)?"
_COMPONENT_LABELS = (r"[ux]([_ ].*)?|e|east.*|zonal.*", r"[vy]([_ ].*)?|n|north.*|meridional.*")


@dataclass(frozen=True)
class Pair:
    """The two components of a velocity."""

    u: Variable
    v: Variable

    def __str__(self) -> str:
        return f"[{self.u.name}, {self.v.name}]"

    @property
    def rank(self) -> int | None:
        """The place of the pair's kind in the order of preference; None if it is of no known kind."""
        if re.search(_NOT_A_FLOW, f"{self.u.standard_name} {self.u.name.lower()}"):
            return None
        words = {"standard": self.u.standard_name, "name": self.u.name.lower()}
        matches = [(by, rank) for rank, (by, pattern) in enumerate(_KINDS) if re.fullmatch(pattern, words[by])]
        if not matches:
            return _UNRECOGNISED if speed_of(self.u.units) else None
        # A standard name overrules a customary one: `u` may be a wind.
        return min(matches, key=lambda match: match[0] == "name")[1]

    @property
    def is_wind(self) -> bool:
        """Whether the pair is a wind rather than a current."""
        return self.rank in _WINDS or ("wind" in self.title and not re.search(_OF_WATER, self.title))

    @property
    def is_part(self) -> bool:
        """Whether the pair is one part of a current, such as the tide."""
        return bool(re.search(_PART, f"{self.u.standard_name} {self.u.name.lower()}"))

    @property
    def is_total(self) -> bool:
        """Whether the pair is said to be the sum of a current's parts."""
        return bool(re.search(_TOTAL, self.title)) and self.rank != _UNRECOGNISED and not (self.is_part or self.is_wind)

    def may_lack(self, other: "Pair") -> bool:
        """Return whether `other` is a part of the current that this pair is not said to include."""
        if self.is_total or self.is_wind or not other.is_part:
            return False
        own = self.u.description
        names = f"{other.u.standard_name} {other.u.name.lower()}"
        return any(re.search(part, names) and not re.search(rf"\+[\w ]*{part}", own) for part in _ADDITIONS)

    @property
    def title(self) -> str:
        """The first component's names, in lower case."""
        return f"{self.u.standard_name} {self.u.name} {self.u.text('long_name') or self.u.text('description')}".lower()

    @property
    def stated_units(self) -> dict[str, str]:
        """Each component's units, from its attribute or from brackets in its long name."""
        units = {}
        for variable in (self.u, self.v):
            bracketed = re.findall(r"[(\[]([^)\]]+)[)\]]", variable.text("long_name"))
            units[variable.name] = variable.units or next(filter(speed_of, bracketed), "")
        return units


def find_pair(variables: Variables, chosen: tuple[str, str] | None, notes: Notes, needs_wind: bool = False) -> Pair:
    """Return the `chosen` variables, or else the one best pair."""
    fields = {name: v for name, v in variables.items() if v.is_numeric and v.dims and v.dims != (name,)}
    listing = name_list(fields)
    fields = {part.name: part for v in fields.values() for part in _components(v, variables)} | fields
    if needs_wind:
        winds = [
            pair
            for u in fields.values()
            for v in _partners(u, fields)
            if (pair := Pair(u, v)).is_wind and pair.rank is not None
        ]
        if not winds:
            raise InputError(f"the file has no wind; it has {listing}", "variable")
        best = min(winds, key=lambda pair: (pair.rank, not re.search(r"(?<!\d)10(?!\d)", pair.u.name)))
        chosen = best.u.name, best.v.name
    pair = _choose_pair(fields, listing, chosen, notes)
    if pair.u.whole is pair.v.whole:
        whole = pair.u.whole
        (dim,) = set(whole.dims) - set(pair.u.dims)
        record = notes.assume if "ivs" in whole.attributes or _labels(dim, variables) else notes.add_warning
        record(f"{whole.name} holds both components along {dim}, which are taken as {pair}")
    return Pair(pair.u, on_axes_of(pair.u, pair.v, variables))


def _labels(dim: str, variables: Variables) -> list[str]:
    return next((v.strings() for v in variables.values() if v.dims[:1] == (dim,) and not v.is_numeric), [])


def _components(vector: Variable, variables: Variables) -> list[Variable]:
    """Return NAME_x and NAME_y, if a variable holds both along one of its dimensions."""
    for dim, size in vector.sizes.items():
        if size not in (2, 3) or len(vector.dims) < 2 or vector.repeats_a_dim:
            continue
        labels = [label.lower() for label in _labels(dim, variables)][:size]
        places = [i for kind in _COMPONENT_LABELS for i, label in enumerate(labels) if re.fullmatch(kind, label)]
        if not labels and re.fullmatch(_COMPONENT_DIMENSION, dim.lower()):
            places = [0, 1]
        if len(places) == 2:
            x, y = (vector.part({dim: place}) for place in places)
            x.name = f"{vector.name}_x"
            y.name = f"{vector.name}_y"
            if labels and labels[places[0]].startswith("e"):
                x.attributes = x.attributes | {"long_name": f"eastward {x.text('long_name')}"}
            return [x, y]
    return []


def _choose_pair(fields: Variables, listing: str, chosen: tuple[str, str] | None, notes: Notes) -> Pair:
    if chosen:
        for name in chosen:
            if name not in fields:
                raise InputError(f"the file has no {name}{suggestion(name, fields)}; it has {listing}", "variables")
        pair = Pair(fields[chosen[0]], fields[chosen[1]])
        if _partners(pair.v, fields) == [pair.u]:
            raise InputError(f"the eastward or x component comes first: {Pair(pair.v, pair.u)}", "variables")
        return pair
    pairs = [Pair(u, v) for u in fields.values() for v in _partners(u, fields)]
    ranks = {pair: rank for pair in pairs if (rank := pair.rank) is not None}
    if not ranks:
        raise InputError(f"found no pair of velocity components; name them with `variables`. The file has {listing}")
    best = _best_pair(ranks)
    others = [pair for pair in pairs if pair != best and (pair in ranks or "stokes" in pair.title)]
    if others and not best.is_wind and all(pair.is_wind for pair in others):
        # An ocean model's output often holds the wind that drove it.
        notes.assume(f"{best} is preferred to the wind {first_few(others)}; `variables` chooses")
    elif others:
        warn_of_others(best, others, notes)
        if parts := [str(pair) for pair in others if best.may_lack(pair)]:
            notes.add_warning(f"if {best} leaves out {' or '.join(parts)}, add a flow term with those `variables`")
    if best.rank == _UNRECOGNISED:
        notes.add_warning(f"{best} is taken as the flow, being the only pair of speeds; set `variables` to confirm it")
    if best.is_wind:
        notes.assume(WIND_CARRIES)
    elif best.is_part:
        notes.add_warning(
            f"{best} is only a part of the current, such as its anomaly or the tide; set `variables` to confirm it"
        )
    return best


def _best_pair(ranks: dict[Pair, int]) -> Pair:
    """A total of the circulation and the tide comes before either, unless it lacks their depths or times."""
    first = [pair for pair, rank in ranks.items() if rank == min(ranks.values())]
    totals = [pair for pair in ranks if pair.is_total and math.prod(pair.u.shape) >= math.prod(first[0].u.shape)]
    best, *ties = [pair for pair in first if pair in totals] or totals or first
    if ties:
        options = " or ".join(map(str, [best, *ties]))
        raise InputError(f"the file has several pairs of velocities; set `variables` to {options}")
    return best


def _partners(u: Variable, fields: Variables) -> list[Variable]:
    """Return the variables that could be the northward or y component to `u`."""
    others = [v for v in fields.values() if v is not u and len(v.dims) == len(u.dims)]
    names = _counterparts(u.name.lower())
    by_name = [v for v in others if v.name.lower() in names]
    standard = u.standard_name.replace("eastward", "northward").replace("_u_", "_v_")
    standard = re.sub(r"(^|_)x_", r"\1y_", standard)
    by_standard = [v for v in others if v.standard_name == standard != u.standard_name]
    return [v for v in by_standard if v in by_name] or by_standard or by_name


def _counterparts(name: str) -> set[str]:
    """Return the names made by turning a mark of the first component into the second's: `u_east` gives `v_north`."""
    names = {name}
    for first, second in _PARTNERS:
        names |= {n[: at.start()] + second + n[at.end() :] for n in names for at in list(re.finditer(first, n))[:4]}
    return names - {name}
