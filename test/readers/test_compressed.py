"""Files that are compressed with gzip or bzip2."""

import bz2
import gzip
import io
import json
import tarfile
import tempfile

import numpy as np
import pytest
import shapely
from chart_samples import harbour
from gis_samples import kml, kml_polygon, write_features, write_geotiff
from grib_samples import WIND, pair
from reader_samples import regular, stacked, write_netcdf

import flow_planner as fp
from flow_planner.cli.main import main
from flow_planner.readers import compressed
from flow_planner.readers.text import read_bytes

ZONE = shapely.box(10, 50, 11, 51)
PACKERS = {".gz": gzip.compress, ".bz2": bz2.compress}
WRITERS = {
    "sea.nc": lambda path: write_netcdf(path, regular()),
    "classic.nc": lambda path: write_netcdf(path, regular(), "NETCDF3_CLASSIC"),
    "wind.grb": lambda path: path.write_bytes(pair(kind=WIND, level=("height", 10))),
    "sea.csv": lambda path: path.write_text("lon,lat,u (m/s),v (m/s)\n10,50,1,0\n11,50,1,0\n10,51,2,0\n11,51,2,1\n"),
    "floor.tif": lambda path: write_geotiff(path, np.full((4, 4), -9.0), (0.25, 0, 10, 0, -0.25, 51), name="elevation"),
    "zones.geojson": lambda path: path.write_text(shapely.to_geojson(ZONE)),
    "zones.kml": lambda path: path.write_text(kml(kml_polygon("10,50 11,50 11,51 10,51"))),
    "zones.gpkg": lambda path: write_features(path, [ZONE]),
    "zones.shp": lambda path: write_features(path, [ZONE]),
    "a.000": lambda path: harbour().write(path),
}


def inspected(capsys, path):
    assert main(["inspect", str(path), "--at", "10.43", "50.27", "--json"]) == 0
    return json.loads(capsys.readouterr().out) | {"file": None}


def pack(folder, suffix):
    for path in list(folder.iterdir()):
        path.with_name(path.name + suffix).write_bytes(PACKERS[suffix](path.read_bytes()))
        path.unlink()


@pytest.mark.parametrize(("name", "suffix"), [*zip(WRITERS, [*PACKERS] * 5, strict=True), ("wind.grb", ".bz2")])
def test_every_format_reads_as_it_does_unpacked_and_leaves_no_copy(tmp_path, capsys, monkeypatch, name, suffix):
    for folder in "data", "temporary":
        (tmp_path / folder).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    WRITERS[name](tmp_path / "data" / name)
    plain = inspected(capsys, tmp_path / "data" / name)
    pack(tmp_path / "data", suffix)
    assert inspected(capsys, tmp_path / "data" / (name + suffix)) == plain
    assert (plain["kind"] == "wind") == (name == "wind.grb")
    assert not list((tmp_path / "temporary").iterdir())


def test_a_pattern_joins_packed_files(tmp_path, capsys):
    for day in 0, 1:
        write_netcdf(tmp_path / f"{day}.nc", stacked("time", [day], {"units": "days since 2026-01-01"}, [day + 1]))
    plain = inspected(capsys, tmp_path / "*.nc")
    pack(tmp_path, ".gz")
    assert inspected(capsys, tmp_path / "*.nc.gz") == plain
    assert plain["files_joined"] == 2


@pytest.mark.parametrize("packer", PACKERS.values())
def test_the_content_is_known_whatever_the_name_and_in_several_parts(tmp_path, packer):
    (tmp_path / "download").write_bytes(packer(b"one ") + packer(b"two"))
    assert read_bytes(tmp_path / "download") == b"one two"


@pytest.mark.parametrize("packer", PACKERS.values())
def test_damage_and_sizes_over_the_limits_are_refused(tmp_path, monkeypatch, packer):
    monkeypatch.setattr(compressed, "MAX_UNPACKED", 2**20)
    whole = packer(np.random.default_rng(0).bytes(5000))
    with tarfile.open(fileobj=(archive := io.BytesIO()), mode="w") as tar:
        tar.addfile(tarfile.TarInfo("sea.nc"))
    for content, message in (
        (whole[:-20], "damaged or cut short"),
        (whole[:900] + b"x" + whole[901:], "damaged or cut short"),
        (packer(bytes(2**20 + 1)), "limit"),
        (packer(whole), "compressed twice"),
        (packer(archive.getvalue()), "tar archive"),
    ):
        (path := tmp_path / "sea.nc.gz").write_bytes(content)
        with pytest.raises(fp.InputError, match=message):
            read_bytes(path, limit=2**20)
        with pytest.raises(fp.InputError, match=message):
            compressed.open_seekable(path)
