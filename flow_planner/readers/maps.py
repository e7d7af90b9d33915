"""Occupancy maps, read cell for cell as Nav2's map_server (Jazzy) reads them."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flow_planner.errors import InputError
from flow_planner.model import checks
from flow_planner.model.checks import Array
from flow_planner.model.rasters import Raster
from flow_planner.readers.notes import Notes
from flow_planner.readers.region import Box, bounds, describe
from flow_planner.readers.sections import Section
from flow_planner.readers.text import MEGABYTE, read_bytes

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
DEFAULT_THRESHOLD = 50
MAX_PIXELS = 64_000_000
MAX_IMAGE_BYTES = 256 * MEGABYTE
MAX_WALL_CORNERS = 2_000_000
MAX_AREA_CORNERS = 50_000
IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
# The grey with which map_saver writes unknown cells.
_UNKNOWN_GREY = 205


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """`occupancy[i, j]` along the map's own x and y: 0 is free, 100 occupied and -1 unknown."""

    occupancy: NDArray[np.int8]
    origin: Array
    resolution: float
    yaw: float
    notes: Notes
    unexplored: int = UNKNOWN
    """The occupancy given to the grey that usually marks unexplored cells, if the image has it."""

    @property
    def extent(self) -> Box:
        """The smallest upright box that holds the map."""
        width, height = self.occupancy.shape
        corners = np.array([0, width, 1j * height, width + 1j * height]) * self.resolution * np.exp(1j * self.yaw)
        return bounds(self.origin[0] + corners.real, self.origin[1] + corners.imag)

    def obstacle(self, unknown_blocked: bool = True, threshold: float = DEFAULT_THRESHOLD) -> Raster:
        """Block the cells whose occupancy is at least `threshold`. Whatever lies off the map is unknown."""
        blocked = (self.occupancy >= threshold) | ((self.occupancy == UNKNOWN) & unknown_blocked)
        self._check_corners(blocked, "walls", MAX_WALL_CORNERS)
        if self.notes.facts["graded"]:
            self.notes.assume(f"graded cells are blocked from an occupancy of {threshold:g}; `threshold` sets this")
        if unknown_blocked and FREE <= self.unexplored < threshold:
            self.notes.add_warning(
                "the grey that usually marks unexplored cells counts as free, as it does in Nav2; to block it, give "
                "the map `mode: trinary` and `free_thresh: 0.19`, or to confirm it set `unknown: free`"
            )
        state = "blocked" if unknown_blocked else "free"
        self.notes.assume(f"unknown cells and the area off the map are {state}; `unknown` sets this")
        return Raster(blocked, self.origin, self.resolution, self.yaw, outside_blocked=unknown_blocked)

    def area(self, threshold: float) -> Raster:
        """Return the cells whose occupancy is at least `threshold`."""
        self._check_corners(marked := self.occupancy >= threshold, "areas", MAX_AREA_CORNERS)
        self.notes.assume(f"the area is the cells with an occupancy of {threshold:g} or more; `threshold` sets this")
        if ((self.occupancy != FREE) & ~marked).any():
            self.notes.add_warning(
                f"cells that are unknown, or grey with an occupancy under {threshold:g}, are not part of the area"
            )
        return Raster(marked, self.origin, self.resolution, self.yaw)

    def _check_corners(self, cells: NDArray[np.bool_], what: str, most: int) -> None:
        sides = cells[1:] ^ cells[:-1]
        if (corners := np.count_nonzero(sides[:, 1:] ^ sides[:, :-1])) > most:
            raise InputError(
                f"the {what} in {self.notes.path} have {corners:,} corners; the limit is {most:,}. "
                "Remove the speckle from the image, or crop it"
            )


def read_map(path: Path) -> OccupancyMap:
    """Read a map_server YAML file and its image. As in Nav2, keys that it does not use are ignored."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{path} is an image; name the map's YAML file, which gives its resolution and origin")
    top = Section.read(path)
    image = top.path("image")
    mode = top.choice("mode", ("trinary", "scale", "raw"), "trinary")
    with top.locate_errors():
        resolution = checks.number(top["resolution"], "resolution", above=0)
        pose = checks.array(top["origin"], "origin", "[x, y, yaw]", (3,))
        free, occupied = (checks.number(top[key], key) for key in ("free_thresh", "occupied_thresh"))
    if not isinstance(top["negate"], int):
        raise top.error(f"must be 0, 1, true or false, not {top['negate']!r}", "negate")
    with top.locate_errors("image"):
        grey, opaque = _read_image(image)

    by_grey = _occupancy_of_each_grey(mode, bool(top["negate"]), free, occupied)
    occupancy = by_grey[grey]
    if mode != "raw":
        occupancy[~opaque] = UNKNOWN
    notes = Notes(path)
    cells = np.ascontiguousarray(occupancy[::-1].T)
    unexplored = _unexplored(mode, grey, occupancy)
    result = OccupancyMap(cells, pose[:2], resolution, float(pose[2]), notes, unexplored)
    counts = {
        name: int(np.count_nonzero(occupancy == value))
        for name, value in (("free", FREE), ("occupied", OCCUPIED), ("unknown", UNKNOWN))
    }
    notes.facts |= {
        "image": str(image),
        "mode": mode,
        "grid": f"{grey.shape[1]} x {grey.shape[0]} cells of {resolution:g} m, turned by {pose[2]:g} rad",
        "extent": describe(result.extent, geographic=False),
        **counts,
        "graded": occupancy.size - sum(counts.values()),
    }
    if mode != "raw" and not 0 <= free < occupied <= 1:
        notes.add_warning(f"free_thresh {free:g} and occupied_thresh {occupied:g} should ascend, between 0 and 1")
    return result


def _unexplored(mode: str, grey: NDArray[np.uint8], occupancy: NDArray[np.int8]) -> int:
    """Return the occupancy that the "unexplored" grey gets, allowing for image edits and for stray pixels."""
    known = occupancy != UNKNOWN
    near = known & (grey >= _UNKNOWN_GREY - 2) & (grey <= _UNKNOWN_GREY + 2)
    is_marked = near.mean() > 0.05 or (mode == "trinary" and (known & (grey == _UNKNOWN_GREY)).any())
    return int(occupancy[near].min()) if is_marked else UNKNOWN


def _occupancy_of_each_grey(mode: str, negate: bool, free_thresh: float, occupied_thresh: float) -> NDArray[np.int8]:
    grey = np.arange(256)
    if mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)
    # Nav2 works in single precision, which decides the greys that fall exactly on a threshold.
    free, occupied = np.float32(free_thresh), np.float32(occupied_thresh)
    shade = grey.astype(np.float32) / np.float32(255)
    darkness = shade if negate else np.float32(1) - shade
    occupancy = np.full(256, UNKNOWN, np.int8)
    if mode == "scale":
        between = (darkness > free) & (darkness < occupied)
        occupancy[between] = np.floor((darkness[between] - free) / (occupied - free) * np.float32(100) + 0.5)
    occupancy[darkness >= occupied] = OCCUPIED
    occupancy[darkness <= free] = FREE
    return occupancy


def _read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return each pixel's grey, and whether it is fully opaque; top row first."""
    from PIL import Image, UnidentifiedImageError

    content = read_bytes(path, limit=MAX_IMAGE_BYTES)
    too_large = InputError(f"{path} has more than {MAX_PIXELS:,} pixels, which is the limit; crop it or scale it down")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(content), formats=IMAGE_FORMATS)
        if image.width * image.height > MAX_PIXELS:
            raise too_large
        image.load()
        if image.mode.startswith("I"):
            deep = np.asarray(image)
            return np.clip(deep / 257 + 0.5, 0, 255).astype(np.uint8), deep != image.info.get("transparency", -1)
        if "A" not in image.mode and "transparency" not in image.info:
            return np.asarray(image.convert("L")), np.ones((image.height, image.width), bool)
        colour = image.convert("RGBA")
        return np.asarray(colour.convert("L")), np.asarray(colour.getchannel("A")) == 255
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise InputError(f"{path} is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from None
