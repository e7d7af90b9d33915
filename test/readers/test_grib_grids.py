"""Where GRIB's values lie, and which way their components point."""

import numpy as np
import pytest
from grib_samples import BOX, EXPECTED, HERE, corners, editions, pair, parts, positions, steps
from reader_samples import LAT, LON, assumed, current, probe, velocity

from flow_planner.errors import InputError

NORTHWARD = {"scanningMode": 64}
START = {"longitudeOfFirstGridPointInDegrees": 9.5, "latitudeOfFirstGridPointInDegrees": 49.5}
PLANE = {"Nx": 24, "Ny": 30, "DxInMetres": 8000, "DyInMetres": 7000} | START | NORTHWARD
LAMBERT = {"gridType": "lambert", "Latin1InDegrees": 45, "Latin2InDegrees": 45, "LoVInDegrees": 25} | PLANE
STEREOGRAPHIC = {"gridType": "polar_stereographic", "orientationOfTheGridInDegrees": 20} | PLANE
POLE = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 30}
ROTATED = {"gridType": "rotated_ll", "Ni": 21, "Nj": 21} | POLE | corners(-14, 0, -10, 4) | steps(0.2, 0.2) | NORTHWARD
ALONG_GRID = {"resolutionAndComponentFlags": 8}


def for_edition(edition, grid):
    if edition == 2 and "Nx" in grid:
        return grid | {"LaDInDegrees": grid.get("Latin1InDegrees", 60)}
    return grid


def placed_by_eccodes(edition, grid, count):
    return positions(parts(edition, values=np.zeros((2, count)), grid=grid)[0])


def in_order(field, mode):
    """Store a field, whose rows run north and columns east, as a scanning mode says."""
    field = field[:: 1 if mode & 64 else -1, :: -1 if mode & 128 else 1]
    field = (field.T if mode & 32 else field).copy()
    if mode & 16:
        field[1::2] = field[1::2, ::-1].copy()
    return field


@pytest.mark.parametrize(("edition", "mode"), [(e, mode) for e in (1, 2) for mode in range(0, 256, 32 // e)])
def test_scanning_modes(save, edition, mode):
    (west, east), (south, north) = (10, 11)[:: -1 if mode & 128 else 1], (50, 50.8)[:: 1 if mode & 64 else -1]
    grid = BOX | corners(west, south, east, north) | {"scanningMode": mode}
    report = probe(save(pair(edition, values=[in_order(f, mode) for f in current(*np.meshgrid(LON, LAT))], grid=grid)))
    assert (report["east"], report["north"]) == EXPECTED
    assert not assumed(report, "corners")


@editions
def test_corners_overrule_increments_and_flags(save, edition):
    assert velocity(save(pair(edition, grid=BOX | steps(0.13, 33.268)))) == EXPECTED
    report = probe(save(pair(edition, grid=BOX | {"scanningMode": 128})))
    assert (report["east"], report["north"]) == EXPECTED
    assert assumed(report, "disagree on east and west")
    assert assumed(report, "disagree on north and south")


@editions
@pytest.mark.parametrize(("west", "east"), [(350, 20), (170, -160), (0, 360), (-180, 180), (0, 350)])
def test_longitudes_across_a_seam(save, edition, west, east):
    lon = west + np.arange(0, ((east - west) % 360 or 360) + 1, 10)
    grid = {"Ni": len(lon), "Nj": 2} | NORTHWARD | corners(west, 0, east, 10) | steps(10.0, 10.0)
    angle = np.radians([lon, lon])
    path = save(pair(edition, values=(np.cos(angle), np.sin(angle)), grid=grid))
    for at, turn in zip(lon[[1, -1]], angle[0, [1, -1]], strict=True):
        assert velocity(path, (at + 180) % 360 - 180, 5) == pytest.approx((np.cos(turn), np.sin(turn)), abs=1e-3)


@editions
@pytest.mark.parametrize(
    ("grid", "count"),
    [(LAMBERT, 720), (LAMBERT | {"Latin2InDegrees": 60}, 720), (STEREOGRAPHIC, 720), (ROTATED, 441)],
    ids=["tangent", "secant", "stereographic", "rotated"],
)
def test_projected_grids_lie_where_eccodes_puts_them(save, edition, grid, count):
    grid = for_edition(edition, grid)
    assert (
        velocity(save(pair(edition, values=current(*placed_by_eccodes(edition, grid, count)), grid=grid))) == EXPECTED
    )


@pytest.mark.parametrize(
    "grid",
    [
        for_edition(2, LAMBERT) | {"shapeOfTheEarth": 5},
        {"gridType": "lambert_azimuthal_equal_area", "shapeOfTheEarth": 4, "Nx": 24, "Ny": 30, "Dx": 8e6, "Dy": 7e6}
        | {"standardParallelInDegrees": 55, "centralLongitudeInDegrees": 2}
        | START
        | NORTHWARD,
    ],
)
def test_projections_of_the_ellipsoid(save, grid):
    assert velocity(save(pair(values=current(*placed_by_eccodes(2, grid, 720)), grid=grid))) == EXPECTED


def test_a_lambert_grid_that_runs_away_from_its_centre_gives_a_warning(save):
    grid = LAMBERT | {"Latin1InDegrees": 50.4, "Latin2InDegrees": 50.4, "LoVInDegrees": 10.8, "earthIsOblate": 1}
    for mode in (0, 64):
        report = probe(save(pair(1, values=np.ones((2, 720)), grid=grid | {"scanningMode": mode})))
        assert assumed(report, "check its extent") == (mode == 0)


@pytest.mark.parametrize("mode", [0, 64, 80, 128, 224])
def test_components_along_a_lambert_grid_point_along_x_and_y_however_it_is_scanned(save, mode):
    grid = for_edition(2, LAMBERT)
    lon, lat = (axis.reshape(30, 24) for axis in placed_by_eccodes(2, grid, 720))
    u, v = current(lon, lat)
    along = (u + 1j * v) * np.exp(1j * np.sin(np.radians(45)) * np.radians(lon - 25))
    first = dict(zip(START, (float(in_order(axis, mode)[0, 0]) for axis in (lon, lat)), strict=True))
    values = [in_order(part, mode) for part in (along.real, along.imag)]
    assert velocity(save(pair(values=values, grid=grid | first | {"scanningMode": mode} | ALONG_GRID))) == EXPECTED


@editions
@pytest.mark.parametrize("side", [1, -1])
def test_components_along_a_polar_grid(save, edition, side):
    grid = for_edition(edition, STEREOGRAPHIC) | ALONG_GRID
    if side < 0:
        grid |= {"projectionCentreFlag": 128, "latitudeOfFirstGridPointInDegrees": -51.0}
    path = save(pair(edition, values=(np.zeros(720), np.ones(720)), grid=grid))
    # Along the meridian of 20 degrees, y is north.
    turn = np.radians(10.43 - 20) * side
    assert velocity(path, 10.43, side * 50.27) == pytest.approx((np.sin(turn), np.cos(turn)), abs=1e-3)
    assert velocity(path, 10.43, side * 50.27, components="east_north") == pytest.approx((0, 1), abs=1e-3)


@editions
def test_components_along_a_rotated_grid(save, edition):
    import pyproj

    path = save(pair(edition, values=(np.zeros(441), np.ones(441)), grid=ROTATED | ALONG_GRID))
    to_its_pole = np.radians(pyproj.Geod(a=1, b=1).inv(10.43, 50.27, 30 - 180, 40)[0])
    assert velocity(path) == pytest.approx((np.sin(to_its_pole), np.cos(to_its_pole)), abs=1e-3)


@editions
def test_mercator_rows_spread_towards_the_pole(save, edition):
    lat = np.degrees(np.arctan(np.sinh(np.linspace(*np.arcsinh(np.tan(np.radians([40, 60]))), 9))))
    grid = {"gridType": "mercator", "Ni": 11, "Nj": 9, "LaDInDegrees": 20} | NORTHWARD | corners(10, 40, 11, 60)
    assert velocity(save(pair(edition, values=current(*np.meshgrid(LON, lat)), grid=grid))) == EXPECTED


GAUSSIAN_ROWS = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(8)[0]))[::-1]


def gentle(lon, lat):
    return ((lon + 180) % 360 - 180) / 100, lat / 100


@editions
def test_part_of_a_gaussian_grid(save, edition):
    lon, lat = np.arange(0, 41, 10), GAUSSIAN_ROWS[:3]
    grid = {"gridType": "regular_gg", "N": 4, "Ni": 5, "Nj": 3, "scanningMode": 0} | corners(0, lat[0], 40, lat[-1])
    path = save(pair(edition, values=gentle(*np.meshgrid(lon, lat)), grid=grid | {"iDirectionIncrement": 10}))
    assert velocity(path) == pytest.approx(gentle(10.43, 50.27), abs=2e-3)


@editions
@pytest.mark.parametrize(("west", "east"), [(0, 348.75), (0, 360), (-30, 50)])
def test_reduced_gaussian_grids(save, edition, west, east):
    lengths = [20, 24, 30, 32, 32, 30, 24, 20]
    rows = [[x for x in 360 / n * np.arange(-n, n) if west <= x <= east] for n in lengths]
    lon, lat = np.concatenate(rows), np.repeat(GAUSSIAN_ROWS, list(map(len, rows)))
    grid = {"N": 4, "Nj": 8, "pl": lengths} | corners(west, lat[0], east, lat[-1])
    u, v = gentle(lon, lat)
    u[(lon == 45) & (lat == GAUSSIAN_ROWS[1])] = np.nan
    counted = {"numberOfDataPoints": len(u)} if edition == 2 else {}
    path = save(pair(edition, values=(u, v), grid=grid | counted, sample="reduced_gg_pl_32"))
    for at in (10.43, -7):
        assert velocity(path, at) == pytest.approx(gentle(at, 50.27), abs=4e-3)
    assert probe(path, 45, GAUSSIAN_ROWS[1])["blocked"]


def test_a_reduced_grid_between_two_meridians_with_an_empty_row(save):
    lengths = [11, 9, 6, 0]
    lon, lat = np.concatenate([np.linspace(10, 11, n) for n in lengths]), np.repeat([50, 50.2, 50.4, 50.6], lengths)
    grid = {"Nj": 4, "pl": lengths, "numberOfDataPoints": 26} | NORTHWARD | corners(10, 50, 11, 50.6)
    path = save(pair(values=current(lon, lat), grid=grid, sample="reduced_ll_sfc"))
    assert velocity(path) == pytest.approx(HERE, abs=1e-3)
    assert probe(path, 10.5, 50.58)["blocked"]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (BOX | {"scanningMode": 72}, "staggered"),
        (BOX | {"shapeOfTheEarth": 9}, "OSGB"),
        (BOX | {"gridDefinitionTemplateNumber": 2}, r"not read \(stretched_ll\)"),
        (BOX | {"gridType": "rotated_ll", "angleOfRotationInDegrees": 5.0}, "turned about its moved pole"),
        (BOX | {"longitudeOfFirstGridPoint": 2_000_000_000}, "impossible longitudes"),
        (BOX | {"Ni": 12}, "12 x 9, but has 99 points"),
        (BOX | {"Ni": 60_000, "Nj": 60_000}, "the limit is 30,000,000"),
    ],
)
def test_grids_that_are_not_understood_are_refused(save, grid, message):
    with pytest.raises(InputError, match=message):
        probe(save(pair(grid=grid)))
