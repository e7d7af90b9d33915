"""Unstructured data: a model's mesh, which draws its own coastline, and scattered samples, which do not."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_matrix, diags, identity, vstack
from scipy.spatial import Delaunay, KDTree, QhullError

from flow_planner.errors import InputError
from flow_planner.model.checks import Array
from flow_planner.model.obstacles import Mask
from flow_planner.model.rings import areas_of
from flow_planner.readers.currents.layout import UNCOVERED, Indices, Patch, SampleLayout, SampleStencil, weight_matrix
from flow_planner.readers.region import Region

NO_COASTLINE = "the samples are scattered and show no coastline; add any land between them as obstacles"
# How far scattered data reaches from a sample, in spacings: among the samples, and outside their hull.
_REACH_AMONG, _REACH_OUTSIDE = 2.5, 0.75
_TRIANGULATED_WHOLE = 100_000


class Mesh(SampleLayout):
    """Nodes at `a` and `b`, and `faces` that list theirs, padded with -1. Samples are at the faces or the nodes."""

    draws_coastline = True

    def __init__(self, a: Array, b: Array, geographic: bool, faces: Indices, on_faces: bool) -> None:
        self.a = a
        self.b = b
        self.geographic = geographic
        self.faces = faces
        self.on_faces = on_faces
        self.shape = (len(faces) if on_faces else len(a),)
        if not np.isfinite(a + b).all() or faces[:, :3].min() < 0 or faces.max() >= len(a):
            raise InputError("the mesh's faces refer to nodes that it does not have; was it cut from a larger one?")

    def __str__(self) -> str:
        place = "faces" if self.on_faces else "nodes"
        return f"unstructured, {len(self.faces)} faces and {len(self.a)} nodes, with values at the {place}"

    def outline(self) -> tuple[Array, Array]:
        return self.a, self.b

    def patch(self, region: Region) -> Patch | None:
        first = self.faces[:, :1]
        corners = np.where(self.faces < 0, self.faces[:, :1], self.faces)
        size = np.abs(self.offset(self.a[first], self.b[first], self.a[corners], self.b[corners])).max(axis=1)
        kept = np.flatnonzero(self.near(region, self.a[first[:, 0]], self.b[first[:, 0]], 4 * size) & (size > 0))
        if not len(kept):
            return None
        nodes, renumbered = np.unique(corners[kept], return_inverse=True)
        faces = renumbered.reshape(len(kept), -1)
        patch = _MeshPatch(
            self.to_local(region, self.a[nodes], self.b[nodes]), faces, self.faces[kept] >= 0, self.on_faces
        )
        patch.window = (kept if self.on_faces else nodes,)
        if self.on_faces and self.geographic:
            patch.positions = region.frame.to_lonlat(*patch.centres.T)
        else:
            patch.positions = tuple(patch.centres.T) if self.on_faces else (self.a[nodes], self.b[nodes])
        return patch


class _MeshPatch(Patch):
    """Each face is a fan of triangles about its centre, so that interpolation never reaches across land."""

    def __init__(self, nodes: Array, faces: Indices, real: Mask, on_faces: bool) -> None:
        self._on_faces = on_faces
        face_means = weight_matrix(faces, real / real.sum(axis=1, keepdims=True), len(nodes))
        self.centres = face_means @ nodes
        self._face = np.nonzero(real)[0]
        self._vertices = np.vstack([nodes, self.centres])
        self._fans = np.column_stack([faces[real], np.roll(faces, -1, axis=1)[real], len(nodes) + self._face])
        triangles = shapely.polygons(self._vertices[self._fans])
        areas = shapely.area(triangles)
        if not areas.any():
            raise InputError("the mesh's faces have no area")
        self._fans = self._fans[areas > 0]
        self._face = self._face[areas > 0]
        self._tree = shapely.STRtree(triangles[areas > 0])
        face_areas = np.bincount(self._face, areas[areas > 0])
        self.spacing = float(np.sqrt(np.quantile(face_areas[face_areas > 0], 0.1) * (1 if on_faces else 2)))
        if on_faces:
            closeness = 1 / np.linalg.norm(nodes[self._fans[:, 0]] - self.centres[self._face], axis=1)
            around = csr_matrix((closeness, (self._fans[:, 0], self._face)), shape=(len(nodes), len(faces)))
            node_means = diags(1 / np.maximum(around @ np.ones(len(faces)), 1e-300)) @ around
            self._at_vertices = vstack([node_means, identity(len(faces))]).tocsr()
        else:
            self._at_vertices = vstack([identity(len(nodes)), face_means]).tocsr()

    def locate(self, x: Array, y: Array) -> SampleStencil:
        points = np.column_stack([x, y])
        inside, triangle = self._tree.query(shapely.points(points), predicate="intersects")
        vertices, weights = np.zeros((len(x), 3), np.intp), np.zeros((len(x), 3))
        vertices[inside] = self._fans[triangle]
        weights[inside] = _barycentric(self._vertices[vertices[inside]], points[inside])
        nearest = np.full(len(x), UNCOVERED)
        nearer_node = np.where(weights[:, 0] >= weights[:, 1], vertices[:, 0], vertices[:, 1])
        nearest[inside] = self._face[triangle] if self._on_faces else nearer_node[inside]
        return SampleStencil(weight_matrix(vertices, weights, len(self._vertices)) @ self._at_vertices, nearest)

    def water(self, missing: Mask) -> Any:
        if self._on_faces:
            pieces = self._vertices[self._fans[~missing[self._face]]]
        else:
            # Each node owns the half of each triangle that is on its side.
            first, second, centre = self._vertices[self._fans].swapaxes(0, 1)
            halves = [np.stack([node, (first + second) / 2, centre], axis=1) for node in (first, second)]
            pieces = np.concatenate(halves)[~missing[self._fans[:, :2].T.ravel()]]
        triangles = shapely.polygons(pieces)
        try:
            merged = shapely.coverage_union_all(triangles)
        except shapely.errors.GEOSException:
            merged = shapely.union_all(triangles)
        return shapely.union_all(areas_of(shapely.make_valid(merged)))


def _barycentric(corners: Array, points: Array) -> Array:
    arms = corners - points[:, None]
    after, before = np.roll(arms, -1, axis=1), np.roll(arms, 1, axis=1)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    return areas / areas.sum(axis=1, keepdims=True)


class Scatter(SampleLayout):
    """Samples at positions `a` and `b`, with nothing to say how they join."""

    def __init__(self, a: Array, b: Array, geographic: bool) -> None:
        self.a = a
        self.b = b
        self.geographic = geographic
        self.shape = a.shape
        self._placed = np.isfinite(a + b)
        if self._placed.sum() < 3:
            raise InputError(f"has {self._placed.sum()} samples; a flow needs 3 or more, not in one line")

    def __str__(self) -> str:
        return f"{len(self.a)} scattered samples"

    def outline(self) -> tuple[Array, Array]:
        return self.a[self._placed], self.b[self._placed]

    def patch(self, region: Region) -> Patch | None:
        # All samples are triangulated where that is quick, so that the flow at a point does not depend on the domain.
        kept = np.flatnonzero(self._placed)
        if len(kept) > _TRIANGULATED_WHOLE:
            a, b = self.outline()
            reach = 30 * np.abs(self.offset(a[0], b[0], a, b)).max() / np.sqrt(len(kept))
            if len(kept := kept[self.near(region, a, b, reach)]) < 3:
                return None
        patch = _ScatterPatch(self.to_local(region, self.a[kept], self.b[kept]))
        patch.window = (kept,)
        patch.positions = (self.a[kept], self.b[kept])
        return patch


class _ScatterPatch(Patch):
    def __init__(self, points: Array) -> None:
        self._centre = points.mean(axis=0)
        self._points = points - self._centre
        try:
            self._triangles = Delaunay(self._points)
        except QhullError:
            raise InputError("the samples lie in one line; a flow needs them spread over an area") from None
        self._tree = KDTree(self._points)
        areas = shapely.area(shapely.polygons(self._points[self._triangles.simplices]))
        self.spacing = float(np.sqrt(2 * np.median(areas[areas > 1e-6 * areas.mean()])))
        self._own_spacing = np.maximum(self._tree.query(self._points, k=3)[0][:, -1], self.spacing)

    def locate(self, x: Array, y: Array) -> SampleStencil:
        points = np.column_stack([x, y]) - self._centre
        distance, nearest = self._tree.query(points)
        triangle = self._triangles.find_simplex(points)
        among = triangle >= 0
        samples = np.where(among[:, None], self._triangles.simplices[triangle], nearest[:, None])
        weights = np.full(samples.shape, 1 / 3)
        weights[among] = _barycentric(self._points[samples[among]], points[among])
        covered = distance <= np.where(among, _REACH_AMONG, _REACH_OUTSIDE) * self._own_spacing[nearest]
        return SampleStencil.of(samples, weights, np.where(covered, nearest, UNCOVERED), len(self._points))
