"""Where a file's samples lie, and how to interpolate between them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.readers.region import METRES_PER_DEGREE, Box, Region, bounds, wrap

Indices = NDArray[np.intp]
Window = tuple[Indices, ...]
"""The indices to read along each horizontal dimension. Samples are numbered through it in C order."""

UNCOVERED = -1


@dataclass(frozen=True, eq=False)
class SampleStencil:
    """For each of some points, the `weights` of the samples, and the `nearest` sample or `UNCOVERED`."""

    weights: csr_matrix
    nearest: Indices

    @classmethod
    def of(cls, samples: Indices, weights: Array, nearest: Indices, count: int) -> "SampleStencil":
        """Make a stencil from a row of samples and of weights for each point, out of `count` samples."""
        return cls(weight_matrix(samples, np.where((nearest == UNCOVERED)[:, None], 0, weights), count), nearest)

    def blocked(self, missing: Mask) -> Mask:
        """Return which points are nearest to a missing sample, or beyond the data."""
        return missing[self.nearest] | (self.nearest == UNCOVERED)


def weight_matrix(columns: Indices, weights: Array, count: int) -> csr_matrix:
    """Return the sparse matrix with `count` columns whose rows hold `weights` at `columns`."""
    rows, width = columns.shape
    return csr_matrix((weights.ravel(), columns.ravel(), width * np.arange(rows + 1)), shape=(rows, count))


class Patch(ABC):
    """The samples in and around a region, placed in its frame."""

    window: Window
    positions: tuple[Array, Array]
    """Each sample's longitude and latitude, or x and y."""
    spacing: float
    """The distance between samples in metres, where they are closest."""

    @abstractmethod
    def locate(self, x: Array, y: Array) -> SampleStencil:
        """Return how to interpolate at points of the local frame."""

    def own_axes(self) -> tuple[Array, Array] | None:
        """Return x and y axes on which linear interpolation gives the data exactly, if there are any."""
        return None

    def water(self, missing: Mask) -> Any:
        """Return the exact area that has data as a Shapely geometry, if the file draws its own coastline."""
        return None


class SampleLayout(ABC):
    """All of a file's samples. Positions are longitude and latitude if `geographic`, else x and y in metres."""

    geographic: bool
    shape: tuple[int, ...]
    draws_coastline = False

    @abstractmethod
    def outline(self) -> tuple[Array, Array]:
        """Return enough positions to show how far the data reaches."""

    @abstractmethod
    def patch(self, region: Region) -> Patch | None:
        """Return the samples that `region` needs, or None if it is far from all of them."""

    @property
    def extent(self) -> Box:
        """The box that holds the data."""
        return bounds(*self.outline(), self.geographic)

    def matches(self, other: "SampleLayout") -> bool:
        """Return whether another file has its samples in the same places and the same order."""
        if (type(self), self.geographic, self.shape) != (type(other), other.geographic, other.shape):
            return False
        pairs = [(own, vars(other)[name]) for name, own in vars(self).items() if isinstance(own, np.ndarray)]
        return all(a.shape == b.shape and np.allclose(a, b, 2e-7, 1e-6, equal_nan=True) for a, b in pairs)

    def to_local(self, region: Region, a: Array, b: Array) -> Array:
        """Return positions in the region's frame, with x and y along a new last axis."""
        return np.stack(region.frame.to_local(a, b) if self.geographic else (a, b), axis=-1)

    def near(self, region: Region, a: Array, b: Array, reach: Any) -> Mask:
        """Return which positions may lie within `reach` metres of the region."""
        if not self.geographic:
            left, right, bottom, top = region.box
            return (a >= left - reach) & (a <= right + reach) & (b >= bottom - reach) & (b <= top + reach)
        west, east, south, north = region.lonlat_box
        degrees = reach / METRES_PER_DEGREE
        narrowest = np.cos(np.radians(np.minimum(max(-south, north) + degrees, 90)))
        beside = np.abs(wrap(a - (west + east) / 2, 0)) <= (east - west) / 2 + degrees / narrowest
        return beside & (b >= south - degrees) & (b <= north + degrees)

    def offset(self, a: Array, b: Array, to_a: Array, to_b: Array) -> Any:
        """Return the short step between positions as `east + 1j * north` in metres."""
        if not self.geographic:
            return to_a - a + 1j * (to_b - b)
        turn, here, there = np.radians(to_a - a), np.radians(b), np.radians(to_b)
        north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(turn)
        return np.degrees(METRES_PER_DEGREE) * (np.cos(there) * np.sin(turn) + 1j * north)
