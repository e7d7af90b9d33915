"""Small files of the kinds that GIS programs write. A test that needs a library that is missing is skipped."""

import warnings

import numpy as np
import pytest
import shapely


def write_geotiff(path, values, affine, crs="EPSG:4326", name=None, nodata=None, scale=1, offset=0):
    rasterio, bands = pytest.importorskip("rasterio"), np.array(values, ndmin=3)
    keys = dict(zip(("count", "height", "width"), bands.shape, strict=True)) | {"dtype": bands.dtype, "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=rasterio.Affine(*affine), **keys) as file:
        file.write(bands)
        file.scales, file.offsets = [scale] * len(bands), [offset] * len(bands)
        if name:
            file.set_band_description(1, name)
    return path


def write_features(path, shapes, crs="EPSG:4326", layer=None, **columns):
    raw = pytest.importorskip("pyogrio.raw")
    kind = shapes[0].geom_type if path.suffix == ".shp" else "Unknown"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fields = [np.array(column) for column in columns.values()]
        raw.write(path, shapely.to_wkb(shapes), fields, list(columns), layer=layer, crs=crs, geometry_type=kind)
    return path


def kml(*shapes, more=""):
    placemarks = "".join(f"<Placemark><name>Zone &amp; co</name>{shape}</Placemark>" for shape in shapes)
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document><Folder><name>Closed</name>{placemarks}</Folder>{more}</Document></kml>"


def kml_line(positions, tag="LineString"):
    return f"<{tag}><coordinates>{positions}</coordinates></{tag}>"


def kml_polygon(outline, *holes):
    sides = [("outer", outline), *(("inner", hole) for hole in holes)]
    rings = (f"<{side}BoundaryIs>{kml_line(ring, 'LinearRing')}</{side}BoundaryIs>" for side, ring in sides)
    return f"<Polygon>{''.join(rings)}</Polygon>"
