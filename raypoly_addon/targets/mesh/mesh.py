"""Polygon meshes as targets. Meshes made of equal arrays share one geometry, and so one tree."""

import weakref
import zlib
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import boxes
from ...geometry.arithmetic import ROUNDING, SINGLE_ROUNDING
from ...geometry.closure import edges_cancel, unmatched_edges
from ...geometry.polygons import Polygons
from ...support.arrays import Array, Floats, ranges
from ...support.checks import as_floats, frozen, is_single, require_finite_rows
from ...support.locks import Lock
from ..glasses import Medium
from ..shading import Counts, checked_shading
from ..shape import Shape
from ..target import Target


class MeshGeometry:
    """Vertices (V, 3), and faces as runs of `corners`: face f has `counts[f]` from `starts[f]`.

    `triangles`, if given, is (T, 3) indices into `corners`: n - 2 rows for each face of n
    corners, in the order of the faces. It says where warped faces fold.
    The arrays become its own, and the indices are int32.
    """

    def __init__(
        self, vertices: Array, corners: Array, counts: Array, triangles: Array | None = None
    ) -> None:
        self.vertices = vertices
        self.corners = corners
        self.counts = counts
        self.triangles = triangles
        self.vertex_error = SINGLE_ROUNDING if vertices.itemsize == 4 else 0.0
        for array in (vertices, corners, counts):
            array.setflags(write=False)

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.counts, dtype=np.int64) - self.counts

    def following_corners(self) -> Array:
        following = np.arange(1, len(self.corners) + 1, dtype=np.int64)
        following[self.starts + self.counts - 1] = self.starts
        return following

    def loose_edges(self) -> tuple[Array, Array, Array]:
        """The edges that no face runs back over: their corners, and (E, 3) starts and ends."""
        following = self.following_corners()
        left = unmatched_edges(self.vertices, self.corners, self.corners[following])
        return left, self.points(left).T, self.points(following[left]).T

    @cached_property
    def is_closed(self) -> bool:
        """Whether every edge is run back over by another face, by position and not by index."""
        left, starts, ends = self.loose_edges()
        if not len(left):
            return True
        return edges_cancel(starts, ends, (self.vertex_error + ROUNDING) * float(abs(starts).max()))

    @cached_property
    def box(self) -> Array:
        if not len(self.corners):
            return boxes.NOWHERE
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)], np.float64)

    def points(self, corners: Array) -> Array:
        """The float64 positions of face corners, with x, y and z as the first axis."""
        rows = self.vertices.take(self.corners[corners], axis=0)
        return np.moveaxis(rows, -1, 0).astype(np.float64, order="C")

    def polygons(self, faces: Array) -> Polygons:
        counts = self.counts[faces]
        return Polygons(self.points(ranges(self.starts[faces], counts)[0]), counts)

    def vertex_owners(self) -> Array:
        """Which mesh each vertex is from."""
        return np.zeros(len(self.vertices), np.int32)

    def transformed(self, linear: Array) -> "MeshGeometry":
        moved = MeshGeometry(self.vertices @ linear.T, self.corners, self.counts, self.triangles)
        moved.vertex_error = self.vertex_error
        return moved


class JoinedGeometry(MeshGeometry):
    """Meshes end to end, so that many small ones take few calls. All or none have `triangles`."""

    def __init__(self, parts: Sequence[MeshGeometry]) -> None:
        sizes = np.array(
            [(len(p.vertices), len(p.corners), len(p.counts)) for p in parts], np.int64
        )
        self._vertex_counts, corner_counts, face_counts = sizes.T
        first_vertices, first_corners, _ = (sizes.cumsum(axis=0) - sizes).astype(np.int32).T
        corners = np.concatenate([p.corners for p in parts]) + first_vertices.repeat(corner_counts)
        triangles = None
        if known := [p.triangles for p in parts if p.triangles is not None]:
            triangles = np.concatenate(known)
            triangles.reshape(-1)[:] += first_corners.repeat(3 * (corner_counts - 2 * face_counts))
        vertices = np.concatenate([p.vertices for p in parts])
        super().__init__(vertices, corners, np.concatenate([p.counts for p in parts]), triangles)

    def vertex_owners(self) -> Array:
        return np.arange(len(self._vertex_counts), dtype=np.int32).repeat(self._vertex_counts)


_in_use: weakref.WeakValueDictionary[tuple[int, ...], MeshGeometry] = weakref.WeakValueDictionary()
_in_use_lock = Lock()


def shared_geometry(
    vertices: Array,
    corners: Array,
    counts: Array,
    read_triangles: Callable[[], Array] | None = None,
) -> MeshGeometry:
    """The geometry with these contents: one that is still in use, or else a new, checked one."""
    sums = zlib.crc32(vertices.data), zlib.crc32(corners.data, zlib.crc32(counts.data))
    key = *sums, vertices.itemsize, read_triangles is None
    with _in_use_lock:
        known = _in_use.get(key)
    if known:
        pairs = (known.vertices, vertices), (known.corners, corners), (known.counts, counts)
        if all(np.array_equal(*pair) for pair in pairs):
            return known
    # Counting is much quicker than `all` on small arrays, of which a scene may have thousands.
    if vertices.itemsize > 4 or np.count_nonzero(np.isfinite(vertices)) < vertices.size:
        require_finite_rows("vertex", vertices.astype(np.float64, copy=False))
    if np.count_nonzero(counts < 3):
        face = int(np.argmax(counts < 3))
        raise ValueError(f"face {face} has {counts[face]} vertices, and needs at least 3")
    if np.count_nonzero(corners.view(np.uint32) >= len(vertices)):
        _require_in_range(corners, counts, len(vertices))
    geometry = MeshGeometry(vertices, corners, counts, read_triangles() if read_triangles else None)
    with _in_use_lock:
        _in_use[key] = geometry
    return geometry


def _require_in_range(corners: Array, counts: Array, vertex_count: int) -> None:
    if len(corners) and not 0 <= corners.min() <= corners.max() < vertex_count:
        corner = int(np.argmax((corners < 0) | (corners >= vertex_count)))
        face = int(np.searchsorted(np.cumsum(counts, dtype=np.int64), corner, "right"))
        raise ValueError(
            f"face {face} uses vertex {corners[corner]}, but there are {vertex_count} vertices"
        )


def _as_single(points: Array) -> Array:
    with np.errstate(over="ignore"):
        return points.astype(np.float32)


def _flatten_faces(faces: Any) -> tuple[Array, Array]:
    try:
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            corners = faces.ravel()
            counts = np.full(len(faces), faces.shape[1], np.int32)
        else:
            faces = list(faces)
            counts = np.fromiter(map(len, faces), np.int32, len(faces))
            corners = np.asarray(list(chain.from_iterable(faces)))
    except (TypeError, ValueError):
        raise ValueError("faces must be sequences of vertex indices") from None
    if corners.ndim != 1 or (corners.size and corners.dtype.kind not in "iu"):
        raise ValueError("faces must hold whole numbers, the indices of vertices")
    return corners, counts


class Mesh(Shape):
    """Polygons to cast at.

    `vertices` is (V, 3). `faces` holds index sequences of any lengths, or is an (F, k) array.
    `matrix` is 4x4 and carries the vertices to the world. `ior` is the ratio of indices at a glass
    surface. `medium` is the index that a closed mesh is filled with, and makes it glass.
    `normals` and `uvs` are for each vertex or each face corner. With `smooth`, light turns by them.
    """

    can_be_flat = True
    why_no_inside = "is open or has flipped faces"

    def __init__(
        self,
        vertices: ArrayLike,
        faces: Any,
        matrix: ArrayLike | None = None,
        name: str = "",
        surface: str = "absorb",
        ior: float = 1.5,
        *,
        medium: Medium | None = None,
        priority: int = 0,
        reflectance: float | None = None,
        transmittance: float | None = None,
        normals: ArrayLike | None = None,
        uvs: ArrayLike | None = None,
        materials: ArrayLike | None = None,
        smooth: bool = False,
    ) -> None:
        super().__init__(matrix, name, surface, ior, medium, priority, reflectance, transmittance)
        with self.named_errors():
            points = as_floats("vertices", vertices)
            if points.size and (points.ndim != 2 or points.shape[1] != 3):
                raise ValueError(f"vertices must have shape (V, 3), not {points.shape}")
            # A list may start with float32 and go on with numbers that need more.
            if is_single(vertices) and np.array_equal(points, single := _as_single(points)):
                points = single
            points = points.reshape(-1, 3)
            corners, counts = _flatten_faces(faces)
            _require_in_range(corners, counts, len(points))
            self.geometry = shared_geometry(frozen(points), corners.astype(np.int32), counts)
            if any(part is not None for part in (normals, uvs, materials)):
                sizes = Counts(len(points), corners, len(counts))
                self.shading = checked_shading(sizes, normals, uvs, materials)
            if smooth and normals is None:
                raise ValueError("it needs normals to be smooth")
            self.is_smooth = bool(smooth)

    @classmethod
    def from_geometry(
        cls,
        geometry: MeshGeometry,
        matrix: ArrayLike | None = None,
        name: str = "",
        surface: str = "absorb",
        ior: float = 1.5,
    ) -> "Mesh":
        mesh = cls.__new__(cls)
        Target.__init__(mesh, matrix, name, surface, ior)
        mesh.geometry = geometry
        return mesh

    @property
    def vertices(self) -> Array:
        return self.geometry.vertices.astype(np.float64, copy=False)

    @property
    def is_solid(self) -> bool:
        return self.geometry.is_closed

    def local_box(self) -> Array:
        return self.geometry.box if self.is_solid else boxes.NOWHERE

    def surface_box(self) -> Floats:
        return self.geometry.box

    @property
    def has_endless_surface(self) -> bool:
        return False

    @property
    def has_endless_inside(self) -> bool:
        return False

    @property
    def shape_key(self) -> MeshGeometry:
        return self.geometry

    def closed_form_volume(self) -> float:
        """By the divergence theorem, which holds if its shells do not overlap."""
        faces = self.geometry.polygons(np.arange(self.face_count, dtype=np.int64))
        corners = faces.points[:, faces.starts]
        return float(abs(((corners - corners[:, :1]) * faces.areas).sum()) / 6)

    @property
    def face_count(self) -> int:
        return len(self.geometry.counts)
