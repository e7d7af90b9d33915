"""Files that offer several pairs of velocities."""

import numpy as np
import pytest
from grib_samples import WIND, pair
from reader_samples import EAST, LAT, LON, NORTH, SPEED, probe, regular, stacked, write_netcdf

from flow_planner.readers.currents.joining import open_joined
from flow_planner.readers.currents.opening import open_currents
from flow_planner.readers.currents.options import CurrentOptions

ZEROS = np.zeros((len(LAT), len(LON)))


def named(u, v, standard="", long_name="", dims="lat lon", values=ZEROS):
    return {
        name: (dims, values, SPEED | {"standard_name": standard.format(axis), "long_name": long_name})
        for name, axis in ((u, "x"), (v, "y"))
    }


TIDE = named("utide", "vtide", "surface_sea_water_{}_velocity_due_to_tide")
STOKES = named("vsdx", "vsdy", "sea_surface_wave_stokes_drift_{}_velocity")
TOTAL = named("utotal", "vtotal", "surface_sea_water_{}_velocity", "Total velocity (Eulerian + Waves + Tide)")


def chosen(path, **options):
    with open_currents(path, CurrentOptions(**options)) as source:
        return source.notes.facts["variables"], " ".join(source.notes.warnings)


@pytest.mark.parametrize(
    ("others", "taken", "said"),
    [
        (TIDE | STOKES | TOTAL, ["utotal", "vtotal"], "is preferred to [u, v], [utide, vtide], [vsdx, vsdy]"),
        (named("ucur", "vcur", long_name="total current"), ["ucur", "vcur"], "is preferred to [u, v]"),
        (TIDE, ["u", "v"], "if [u, v] leaves out [utide, vtide], add a flow term"),
        (named("ucur", "vcur", long_name="total tidal current"), ["u", "v"], "is preferred to [ucur, vcur]"),
        (named("ubar", "vbar", long_name="mean over the total water column"), ["u", "v"], "preferred to [ubar, vbar]"),
        (named("utotal", "vtotal", long_name="total (tide + wind)"), ["utotal", "vtotal"], "preferred to [u, v]"),
    ],
)
def test_a_total_is_taken_and_what_is_not_taken_is_named(write, others, taken, said):
    variables, warned = chosen(path := write(regular(**others)))
    assert variables == taken
    assert said in warned
    assert chosen(path, variables=["u", "v"]) == (["u", "v"], "")


@pytest.mark.parametrize(
    "variables",
    [
        named("ugosa", "vgosa"),
        named("uo_detided", "vo_detided", "sea_water_{}_velocity_assuming_no_tide"),
        TIDE
        | named("u", "v", "surface_sea_water_{}_velocity", "Geostrophic velocity + Ekman velocity + tide velocity"),
    ],
)
def test_there_is_no_advice_to_add_what_the_current_includes(write, variables):
    _, warned = chosen(write(regular(**variables)))
    assert "is preferred to" in warned
    assert "add a flow term" not in warned


def test_joined_files_that_give_different_pairs_say_so(tmp_path):
    paths = []
    for day, names in enumerate([("u", "v"), ("utotal", "vtotal")]):
        variables = stacked("time", [day], {"units": "days since 2026-01-01"}, [1])
        pair = dict(zip(names, [variables.pop("u"), variables.pop("v")], strict=True))
        paths.append(write_netcdf(tmp_path / f"{day}.nc", variables | pair))
    with open_joined(paths, CurrentOptions()) as source:
        assert source.notes.warnings == ["some of the files give [utotal, vtotal] in place of [u, v]"]


def test_the_wind_that_drove_a_model_is_named_without_a_warning(write):
    path = write(regular(**named("u10", "v10", long_name="total wind")))
    assert chosen(path) == (["u", "v"], "")
    assert "[u, v] is preferred to the wind [u10, v10]; `variables` chooses" in probe(path)["assumptions"]


def test_x_wind_is_known_as_a_wind_by_its_name(write):
    variables = regular(**named("x_wind", "y_wind"))
    del variables["u"], variables["v"]
    assert chosen(write(variables)) == (["x_wind", "y_wind"], "")


def test_a_total_at_the_surface_does_not_replace_the_layers(write):
    depths = ("depth", [0.0, 50.0], {"units": "m", "positive": "down"})
    u, v = (("depth lat lon", np.array([ZEROS, ZEROS]), attributes) for attributes in (EAST, NORTH))
    variables, warned = chosen(write(regular(u=u, v=v, depth=depths, **TOTAL)))
    assert variables == ["u", "v"]
    assert "[utotal, vtotal]" in warned


def test_a_grib_file_says_that_its_wind_was_not_taken(save):
    path = save(pair(), pair(kind=WIND, level=("height", 10)))
    assert "[ucurr, vcurr] is preferred to [10u, 10v]" in chosen(path)[1]
    assert chosen(path, variables=["10u", "10v"]) == (["10u", "10v"], "")
