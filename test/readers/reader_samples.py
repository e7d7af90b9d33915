"""Small files for the readers' tests, written from formulas."""

import warnings

import netCDF4
import numpy as np
import yaml

from flow_planner.readers.currents.opening import open_currents
from flow_planner.readers.currents.options import CurrentOptions
from flow_planner.readers.currents.source import read_samples
from flow_planner.readers.inspection import inspect_currents
from flow_planner.readers.scenario import load_scenario

LON, LAT = np.linspace(10, 11, 11), np.linspace(50, 50.8, 9)
SPEED = {"units": "m/s"}
EAST = SPEED | {"standard_name": "eastward_sea_water_velocity"}
NORTH = SPEED | {"standard_name": "northward_sea_water_velocity"}
MAP_KEYS = {"resolution": 1, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


def current(lon, lat):
    """A field that is linear, so that interpolation is exact, and has no symmetry to hide a swap or a flip."""
    return 0.3 + 0.5 * (lon - 10) - 0.2 * (lat - 50), -0.4 + 0.1 * (lon - 10) + 0.7 * (lat - 50)


def write_netcdf(path, variables, file_format="NETCDF4"):
    """Write `{name: (dimensions, stored values, attributes)}`, with no packing or masking on the way."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for name, (dims, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            variable = file.createVariable(
                name, values.dtype, dims.split(), fill_value=attributes.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[...] = values
    return path


def regular(**changes):
    """The variables of a plain lon/lat file. A change of None removes one."""
    u, v = current(*np.meshgrid(LON, LAT))
    variables = {
        "lon": ("lon", LON, {"units": "degrees_east"}),
        "lat": ("lat", LAT, {"units": "degrees_north"}),
        "u": ("lat lon", u, EAST),
        "v": ("lat lon", v, NORTH),
    }
    return {name: value for name, value in (variables | changes).items() if value is not None}


def stacked(dim, coordinate, attributes, factors):
    """A lon/lat file with one more dimension, along which the field is multiplied by `factors`."""
    u, v = (np.multiply.outer(factors, part) for part in current(*np.meshgrid(LON, LAT)))
    axis = None if coordinate is None else (dim, np.asarray(coordinate, float), attributes)
    return regular(u=(f"{dim} lat lon", u, EAST), v=(f"{dim} lat lon", v, NORTH), **{dim: axis})


def probe(path, a=10.43, b=50.27, **options):
    return inspect_currents([path], (a, b), CurrentOptions(**options))


def velocity(path, a=10.43, b=50.27, **options):
    report = probe(path, a, b, **options)
    return report["east"], report["north"]


def assumed(report, words):
    return any(words in assumption for assumption in report["assumptions"])


def write_scenario(folder, **keys):
    """Write a small valid scenario with some keys replaced. A value of None removes the key."""
    plain = {
        "domain": {"x": [0, 10], "y": [0, 10]},
        "goal": {"position": [8, 8], "radius": 0.5},
        "vehicle": {"max_speed": 1},
    }
    path = folder / "trip.yaml"
    path.write_text(
        yaml.safe_dump({key: value for key, value in (plain | keys).items() if value is not None}, sort_keys=False)
    )
    return path


def load_quietly(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return load_scenario(path)


def at_sea(folder, variables, goal=(10.5, 50.4), options=(), **keys):
    """Write a current file, and a geographic scenario that uses it."""
    write_netcdf(folder / "sea.nc", variables)
    position = dict(zip(("lon", "lat", "z"), goal, strict=False))
    usual = {"domain": None, "goal": {"position": position, "radius": 100}}
    return write_scenario(folder, flow=[{"type": "file", "path": "sea.nc", **dict(options)}], **usual | keys)


def local(scenario, lon, lat, *z):
    return np.array([[*scenario.origin.to_local(lon, lat), *z]])


def write_map(folder, picture, name="map.png", **keys):
    picture.save(folder / name)
    (folder / "map.yaml").write_text(yaml.safe_dump({"image": name} | MAP_KEYS | keys))
    return folder / "map.yaml"


def warnings_of(path, **options):
    """What a user is warned of when the whole of a current file is read."""
    with open_currents(path, CurrentOptions(**options)) as source:
        read_samples(source, tuple(np.arange(size) for size in source.layout.shape))
        return " | ".join(source.notes.warnings)


def with_attributes(variables, names, **attributes):
    """The variables with more attributes on some. A value of None removes one."""

    def changed(dims, values, own):
        return dims, values, {key: value for key, value in (own | attributes).items() if value is not None}

    return variables | {name: changed(*variables[name]) for name in names.split()}


def ugrid(name="mesh", x=0.0, y=0.0, location="face", first=1):
    """4 x 4 squares of 100 m from (x, y), whose nodes are counted from `first`. u is the distance from x, in km."""
    columns, rows = (part.ravel() for part in np.meshgrid(np.arange(5), np.arange(5)))
    faces = np.flatnonzero((columns < 4) & (rows < 4))[:, None] + np.array([0, 1, 6, 5])
    u = 0.1 * (columns[faces].mean(axis=1) if location == "face" else columns)
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": 2,
        "node_coordinates": f"{name}_x {name}_y",
        "face_node_connectivity": f"{name}_corners",
    }
    on_mesh = SPEED | {"mesh": name, "location": location}
    return {
        name: ("", 0, topology),
        f"{name}_x": (f"{name}_node", x + 100.0 * columns, {"units": "m"}),
        f"{name}_y": (f"{name}_node", y + 100.0 * rows, {"units": "m"}),
        f"{name}_corners": (f"{name}_face four", faces + first, {"start_index": first}),
        "u": (f"{name}_{location}", u, on_mesh),
        "v": (f"{name}_{location}", 0 * u, on_mesh),
    }


def add_records(group, name, columns):
    record = group.createCompoundType(np.dtype([(key, "f4") for key in columns]), "record")
    records = np.rec.fromarrays(columns.values(), record.dtype)
    dims = [group.createDimension(f"axis{axis}", size) for axis, size in enumerate(records.shape)]
    group.createVariable(name, record, dims)[:] = records


def write_s111(path, coding=2, **attributes):
    """The flow doubles in an hour, and the south-west corner is land."""
    lon, lat = (part if coding == 2 else part.ravel() for part in np.meshgrid(LON, LAT))
    u, v = current(lon, lat)
    with netCDF4.Dataset(path, "w") as root:
        root.setncatts({"productSpecification": "INT.IHO.S-111.1.2", "horizontalCRS": 4326} | attributes)
        grid = root.createGroup("SurfaceCurrent/SurfaceCurrent.01")
        if coding == 2:
            for name, axis, at in ("Longitude", "Longitudinal", LON), ("Latitude", "Latitudinal", LAT):
                grid.setncatts({f"gridOrigin{name}": at[0], f"gridSpacing{axis}": 0.1, f"numPoints{axis}": len(at)})
        else:
            grid.setncattr("numberOfNodes" if coding == 3 else "numberOfStations", len(lon))
            add_records(grid.createGroup("Positioning"), "geometryValues", {"longitude": lon, "latitude": lat})
        for hour in 1, 2:
            (step := grid.createGroup(f"Group_00{hour}")).timePoint = f"20260601T0{hour}0000Z"
            knots, bearing = hour * np.hypot(u, v) * 3600 / 1852, np.degrees(np.arctan2(u, v)) % 360
            knots.flat[0] = bearing.flat[0] = -9999
            add_records(step, "values", {"surfaceCurrentSpeed": knots, "surfaceCurrentDirection": bearing})
    return path
