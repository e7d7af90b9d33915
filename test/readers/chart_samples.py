"""Small S-57 cells and updates, written byte by byte. Positions are in hundredths of a degree from 10 E, 50 N."""

import csv
import functools
import struct
from pathlib import Path

import numpy as np
import pytest
import shapely
from reader_samples import load_quietly, local, write_scenario

from flow_planner.model.obstacles import KINDS

FIELDS = {
    "0001": ("", "(b12)"),
    "DSID": (
        "RCNM!RCID!EXPP!INTU!DSNM!EDTN!UPDN!UADT!ISDT!STED!PRSP!PSDN!PRED!PROF!AGEN!COMT",
        "(b11,b14,2b11,3A,2A(8),R(4),b11,2A,b11,b12,A)",
    ),
    "DSSI": ("DSTR!AALL!NALL!NOMR!NOCR!NOGR!NOLR!NOIN!NOCN!NOED!NOFA", "(3b11,8b14)"),
    "DSPM": ("RCNM!RCID!HDAT!VDAT!SDAT!CSCL!DUNI!HUNI!PUNI!COUN!COMF!SOMF!COMT", "(b11,b14,3b11,b14,4b11,2b14,A)"),
    "VRID": ("RCNM!RCID!RVER!RUIN", "(b11,b14,b12,b11)"),
    "VRPT": ("*NAME!ORNT!USAG!TOPI!MASK", "(B(40),4b11)"),
    "SG2D": ("*YCOO!XCOO", "(2b24)"),
    "SG3D": ("*YCOO!XCOO!VE3D", "(3b24)"),
    "FRID": ("RCNM!RCID!PRIM!GRUP!OBJL!RVER!RUIN", "(b11,b14,2b11,2b12,b11)"),
    "FOID": ("AGEN!FIDN!FIDS", "(b12,b14,b12)"),
    "ATTF": ("*ATTL!ATVL", "(b12,A)"),
    "FSPT": ("*NAME!ORNT!USAG!MASK", "(B(40),3b11)"),
}
ISOLATED_NODE, CONNECTED_NODE, EDGE, FEATURE = 110, 120, 130, 100
INSERT, DELETE = 1, 2


@functools.cache
def codes(table):
    """The codes of GDAL's "objectclasses" or "attributes", by their acronyms."""
    path = Path(pytest.importorskip("pyogrio").get_gdal_data_path(), f"s57{table}.csv")
    rows = csv.DictReader(path.read_text("latin-1").splitlines())
    return {row["Acronym"]: int(row["Code"]) for row in rows if int(row["Code"])}


def class_code(kind):
    return kind if isinstance(kind, int) else codes("objectclasses")[kind]


def lonlat(x, y):
    return 10 + x / 100, 50 + y / 100


def record(fields, describes=False):
    contents = [content + b"\x1e" for _, content in fields]
    places = np.cumsum([0, *map(len, contents)])
    entries = zip(fields, contents, places, strict=False)
    directory = "".join(f"{tag}{len(content):05}{place:05}" for (tag, _), content, place in entries) + "\x1e"
    start = 24 + len(directory)
    kind, charset = ("3LE1 09", " ! ") if describes else (" D     ", "   ")
    return f"{start + places[-1]:05}{kind}{start:05}{charset}5504{directory}".encode() + b"".join(contents)


def description():
    def field(tag, names, formats):
        kind = "0500" if not names else "2600" if names[0] == "*" else "1600"
        return tag, f"{kind};&   {tag}\x1f{names}\x1f{formats}".encode()

    return record([("0000", b"0000;&   \x1f"), *(field(tag, *form) for tag, form in FIELDS.items())], describes=True)


class Cell:
    """Collects features, each with its own nodes and edges."""

    def __init__(self, update=0):
        self.update, self.count, self.vectors, self.features = update, 1000 * update, [], []

    def add(self, kind, shape, **attributes):
        """Add a feature, and return its number. A shape of None has no position."""
        if isinstance(shape, shapely.Polygon):
            rings = [shape.exterior, *shape.interiors]
            links = [self._edge(ring) + bytes([1, 2 if i else 1, 255]) for i, ring in enumerate(rings)]
        elif isinstance(shape, shapely.LineString):
            links = [self._edge(shape) + bytes([1, 255, 255])]
        elif shape is None:
            links = []
        else:
            depth = [round(10 * shape.z)] if shape.has_z else []
            place = ("SG3D" if depth else "SG2D", self._place(*shape.coords[0][:2], *depth))
            links = [self._vector(ISOLATED_NODE, place) + b"\xff\xff\xff"]
        self.count += 1
        primitive = 1 + (shapely.get_dimensions(shape) if shape else 0)
        values = (
            struct.pack("<H", codes("attributes")[key]) + f"{text}\x1f".encode() for key, text in attributes.items()
        )
        fields = [
            ("FRID", struct.pack("<BIBBHHB", FEATURE, self.count, primitive, 2, class_code(kind), 1, INSERT)),
            ("FOID", struct.pack("<HIH", 1, self.count, 1)),
            ("ATTF", b"".join(values)),
            ("FSPT", b"".join(links)),
        ]
        self.features.append([field for field in fields if field[1]])
        return self.count

    def delete(self, kind, number):
        self.features.append([("FRID", struct.pack("<BIBBHHB", FEATURE, number, 1, 2, class_code(kind), 2, DELETE))])

    def write(self, path, scale=10_000, edition=1, depth_unit=1, includes=0):
        """Write the file. A cell may be issued again so that it `includes` the first updates."""
        texts = f"{path.name}\x1f{edition}\x1f{self.update or includes}\x1f202601012026010103.1"
        dsid = struct.pack("<BIBB", 10, 1, 2 if self.update else 1, 5) + texts.encode() + b"\1\x1f2.0\x1f\1\1\0\x1f"
        counts = struct.pack("<3B8I", 2, 1, 1, 0, 0, len(self.features), 0, len(self.vectors), 0, 0, 0)
        dspm = struct.pack("<BI3BI4B2I", 20, 1, 2, 16, 12, scale, depth_unit, 1, 1, 1, 10**7, 10) + b"\x1f"
        head = [[("DSID", dsid), ("DSSI", counts)], *([] if self.update else [[("DSPM", dspm)]])]
        records = enumerate([*head, *self.vectors, *self.features], 1)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(description() + b"".join(record([("0001", struct.pack("<H", i)), *f]) for i, f in records))
        return path

    def _place(self, x, y, *depth):
        lon, lat = lonlat(x, y)
        return struct.pack(f"<{2 + len(depth)}i", round(lat * 1e7), round(lon * 1e7), *depth)

    def _vector(self, kind, *fields):
        self.count += 1
        self.vectors.append([("VRID", struct.pack("<BIHB", kind, self.count, 1, INSERT)), *fields])
        return struct.pack("<BI", kind, self.count)

    def _edge(self, line):
        first, *between, last = (self._place(*point) for point in line.coords)
        start = self._vector(CONNECTED_NODE, ("SG2D", first))
        end = start if first == last else self._vector(CONNECTED_NODE, ("SG2D", last))
        ends = ("VRPT", start + b"\xff\xff\1\xff" + end + b"\xff\xff\2\xff")
        return self._vector(EDGE, ends, *([("SG2D", b"".join(between))] if between else []))


def open_water(west=0, south=0, east=4, north=2, depth=10):
    cell = Cell()
    cell.add("M_COVR", shapely.box(west, south, east, north), CATCOV=1)
    cell.add("DEPARE", shapely.box(west, south, east, north), DRVAL1=depth)
    return cell


def harbour():
    """From west to east: land, then water of 0, 2 and 10 m, a hundredth of a degree each. A channel is dredged."""
    cell, channel = Cell(), shapely.box(1, 0.9, 2, 1.1)
    cell.add("M_COVR", shapely.box(0, 0, 4, 2), CATCOV=1)
    cell.add("LNDARE", shapely.box(0, 0, 1, 2))
    for part in (shapely.box(1, 0, 2, 2) - channel).geoms:
        cell.add("DEPARE", part, DRVAL1=0)
    cell.add("DRGARE", channel, DRVAL1=3)
    cell.add("DEPARE", shapely.box(2, 0, 3, 2), DRVAL1=2)
    cell.add("DEPARE", shapely.box(3, 0, 4, 2), DRVAL1=10)
    return cell


def load(folder, path="a.000", draught=1.5, goal=(3.9, 1.9), options=(), **keys):
    position = dict(zip(("lon", "lat", "z"), (*lonlat(*goal[:2]), *goal[2:]), strict=False))
    usual = {
        "domain": None,
        "goal": {"position": position, "radius": 5},
        "vehicle": {"max_speed": 2, "draught": draught},
    }
    return load_quietly(
        write_scenario(folder, obstacles=[{"type": "chart", "path": path, **dict(options)}], **usual | keys)
    )


def kinds(scenario, *places):
    points = np.concatenate([local(scenario, *lonlat(x, y), *z) for x, y, *z in places])
    return [("water", *KINDS)[kind] for kind in scenario.kinds_at(points)]
