"""Whatever is done to the attributes that place, turn, date and mask a file, it gives a value or a clear error."""

import numpy as np
import pytest
from reader_samples import load_quietly, probe, regular, stacked, ugrid, with_attributes
from test_mutated_inputs import check
from test_netcdf_directions import c_grid
from test_netcdf_land import flags, island
from test_netcdf_positions import NORTH_SEA, UTM, projected
from test_netcdf_times import HOURS, LEAD, MADE, uniform
from tide_samples import hourly, write_waters

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ATTRIBUTES = [
    *("units", "standard_name", "long_name", "positive", "calendar", "time_origin", "compress", "formula_terms"),
    *("flag_masks", "flag_values", "flag_meanings", "c_grid_axis_shift", "GRIB_uvRelativeToGrid"),
    *("grid_mapping", "grid_mapping_name", "crs_wkt", "epsg", "towgs84", "false_easting"),
    *("mesh", "start_index", "face_dimension", "node_coordinates", "face_node_connectivity"),
    *("cf_role", "face_dimensions", "node_dimensions"),
]
VALUES = [
    *("", "u", "crs", "crs: x", "mesh", "u v", "x: y (padding: low)", "sigma: u depth: v", "land sea", "up"),
    *("km", "1e9 km", "degrees", "hours", "days since 9999", "months since 1-1-1", "day as %Y%m%d.%f"),
    *("forecast_reference_time", "ocean_sigma_coordinate", "longitude", "grid_topology", "latitude_longitude"),
    *(0, 1, -1, 4978, 1e30, np.nan, [1, 2], [0.5, np.inf, 3]),
]


def layered_mesh():
    variables = ugrid(x=5e5, y=6e6)
    both = np.multiply.outer(variables.pop("u")[1], [[1, 0], [2, 0]])
    sigma = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "sigma: s depth: h"}
    return variables | {
        "hvel": ("mesh_face layer two", both, variables["v"][2] | {"grid_mapping": "crs", "grid_relative": 1}),
        **{"crs": ("", 0, {"epsg": 32631}), "s": ("layer", [-0.7, -0.2], sigma)},
        **{"h": ("mesh_face", np.full(16, 9.0), {}), "zeta": ("mesh_face", np.zeros(16), {})},
        "wetdry_node": ("mesh_node", np.arange(25) // 24, {}),
    }


SAMPLES = {
    "runs": (uniform("time step", [[1, 2], [3, 4]], time=("time", [0, 6], MADE), step=("step", [0, 6], LEAD)), {}),
    "flags": (regular(mask=island(2, 1, flags("sea land", [1, 2], [3, 3])), water_depth=island(0.0, 5.0)), {}),
    "layers": (stacked("z", [-5, -1, 1], {"units": "m"}, [1, 2, 3]) | {"time": ("", 0, HOURS)}, {"depth": 2}),
    "projection": (
        with_attributes(projected(32631, NORTH_SEA, UTM), "u", GRIB_uvRelativeToGrid=1),
        dict(zip("ab", NORTH_SEA, strict=True)),
    ),
    "sgrid": (c_grid() | {"angle": ("M N", np.full((15, 13), 0.6), {}), "KCU": ("MC N", np.ones((15, 13)), {})}, {}),
    "mesh": (layered_mesh(), {"a": 3.002, "b": 54.15, "depth": 3}),
}


def with_odd_variables(variables, chance):
    changed = dict(variables)
    for name in chance.sample(list(variables), 2):
        dims, data, own = variables[name]
        if chance.random() < 0.3:
            data = np.asarray(data, float)
            data = chance.choice([0 * data, np.nan * data, 1e12 * data, -data, np.where(data < data.max(), data, 0)])
        else:
            own = own | {chance.choice(chance.choice([ATTRIBUTES, list(own) or ATTRIBUTES])): chance.choice(VALUES)}
        changed[name] = dims, data, own
    return changed


@pytest.mark.parametrize("sample", SAMPLES)
def test_netcdf_conventions(write, sample):
    variables, options = SAMPLES[sample]
    path = write(variables)
    check(lambda chance: write(with_odd_variables(variables, chance)), lambda: probe(path, **options), rounds=30)


@pytest.mark.parametrize(
    "keys",
    [
        {"water_level": {"path": "sea.nc"}},
        {"obstacles": [{"type": "limit", "path": "sea.nc", "variable": "zos", "above": 2}]},
    ],
    ids=["water level", "limit"],
)
def test_netcdf_fields(write, tmp_path, keys):
    write(variables := hourly("zos", [1, 3, 1], units="m"))
    path = write_waters(tmp_path, **keys)
    check(lambda chance: write(with_odd_variables(variables, chance)), lambda: load_quietly(path), rounds=40)
