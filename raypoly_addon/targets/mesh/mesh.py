"""Polygon meshes as targets. Meshes made of equal arrays share one geometry, and so one BVH."""

import copy
import weakref
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import boxes
from ...geometry.arithmetic import ROUNDING, SINGLE_ROUNDING
from ...geometry.closure import edges_cancel, unmatched_edges
from ...geometry.polygons import Polygons
from ...support.arrays import Floats, Indices, Integers, ranges, run_offsets
from ...support.checks import as_floats, frozen, is_single, require_finite_rows
from ...support.locks import Lock
from ..glasses import Medium
from ..shading import MeshSizes, checked_shading
from ..shape import Shape
from ..target import Target

Faces: TypeAlias = Integers | Iterable[Sequence[int] | Integers]


class MeshGeometry:
    """Vertices (V, 3), and faces as runs of `corners`: face f has `counts[f]` from `starts[f]`.

    `triangles`, if given, is (T, 3) indices into `corners`: n - 2 rows for each face of n
    corners, in the order of the faces. It says where warped faces fold.
    The arrays become its own, and the indices are int32.
    """

    def __init__(
        self, vertices: Floats, corners: Indices, counts: Integers, triangles: Indices | None = None
    ) -> None:
        self.vertices = vertices
        self.corners = corners
        self.counts = counts
        self.triangles = triangles
        self.vertex_error = SINGLE_ROUNDING if vertices.itemsize == 4 else 0.0
        for array in (vertices, corners, counts):
            array.setflags(write=False)

    @cached_property
    def starts(self) -> Indices:
        return run_offsets(self.counts)

    def following_corners(self) -> Indices:
        """For each corner, the next one round its face."""
        following = np.arange(1, len(self.corners) + 1, dtype=np.int64)
        following[self.starts + self.counts - 1] = self.starts
        return following

    def loose_edges(self) -> tuple[Indices, Floats, Floats]:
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
        position_error = (self.vertex_error + ROUNDING) * float(abs(starts).max())
        return edges_cancel(starts, ends, position_error)

    @cached_property
    def signed_volume(self) -> float:
        """By the divergence theorem, if its shells do not overlap. It is negative inside out."""
        faces = self.polygons(np.arange(len(self.counts), dtype=np.int64))
        corners = faces.points[:, faces.starts]
        return float(((corners - corners[:, :1]) * faces.areas).sum() / 6)

    @cached_property
    def box(self) -> Floats:
        """(2, 3) round the vertices."""
        if not len(self.corners):
            return boxes.NOWHERE
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)], np.float64)

    def points(self, corners: Indices) -> Floats:
        """The float64 positions of face corners, with x, y and z as the first axis."""
        rows = self.vertices.take(self.corners[corners], axis=0)
        return np.moveaxis(rows, -1, 0).astype(np.float64, order="C")

    def polygons(self, faces: Indices) -> Polygons:
        counts = self.counts[faces]
        corners, _, _ = ranges(self.starts[faces], counts)
        return Polygons(self.points(corners), counts)

    def vertex_owners(self) -> Indices:
        """Which mesh each vertex is from."""
        return np.zeros(len(self.vertices), np.int32)

    def transformed(self, linear: Floats) -> "MeshGeometry":
        """The same faces, with the vertices under a 3x3 matrix."""
        moved = MeshGeometry(self.vertices @ linear.T, self.corners, self.counts, self.triangles)
        moved.vertex_error = self.vertex_error
        return moved


class JoinedGeometry(MeshGeometry):
    """Meshes end to end, so that many small ones take few calls. All or none have `triangles`."""

    def __init__(self, parts: Sequence[MeshGeometry]) -> None:
        sizes = np.array(
            [(len(part.vertices), len(part.corners), len(part.counts)) for part in parts], np.int64
        )
        self._vertex_counts, corner_counts, face_counts = sizes.T
        first_vertices, first_corners, _ = (sizes.cumsum(axis=0) - sizes).astype(np.int32).T

        # Each part's indices move up by the vertices or corners of the parts before it.
        corners = np.concatenate([part.corners for part in parts])
        corners = corners + first_vertices.repeat(corner_counts)
        triangles = None
        if known := [part.triangles for part in parts if part.triangles is not None]:
            triangles = np.concatenate(known)
            triangle_counts = corner_counts - 2 * face_counts
            triangles.reshape(-1)[:] += first_corners.repeat(3 * triangle_counts)

        vertices = np.concatenate([part.vertices for part in parts])
        counts = np.concatenate([part.counts for part in parts])
        super().__init__(vertices, corners, counts, triangles)

    def vertex_owners(self) -> Indices:
        return np.arange(len(self._vertex_counts), dtype=np.int32).repeat(self._vertex_counts)


_in_use: weakref.WeakValueDictionary[tuple[int, ...], MeshGeometry] = weakref.WeakValueDictionary()
_in_use_lock = Lock()


def shared_geometry(
    vertices: Floats,
    corners: Indices,
    counts: Integers,
    read_triangles: Callable[[], Indices] | None = None,
) -> MeshGeometry:
    """The geometry with these contents: one that is still in use, or else a new, checked one."""
    vertex_checksum = zlib.crc32(vertices.data)
    face_checksum = zlib.crc32(corners.data, zlib.crc32(counts.data))
    key = vertex_checksum, face_checksum, vertices.itemsize, read_triangles is None
    with _in_use_lock:
        known = _in_use.get(key)
    if (
        known
        and np.array_equal(known.vertices, vertices)
        and np.array_equal(known.corners, corners)
        and np.array_equal(known.counts, counts)
    ):
        return known

    _require_sound(vertices, corners, counts)
    geometry = MeshGeometry(vertices, corners, counts, read_triangles() if read_triangles else None)
    with _in_use_lock:
        _in_use[key] = geometry
    return geometry


def _require_sound(vertices: Floats, corners: Indices, counts: Integers) -> None:
    # Counting is much quicker than `all` on small arrays, of which a scene may have thousands.
    if vertices.itemsize > 4 or np.count_nonzero(np.isfinite(vertices)) < vertices.size:
        require_finite_rows("vertex", vertices.astype(np.float64, copy=False))
    if np.count_nonzero(counts < 3):
        face = int(np.argmax(counts < 3))
        raise ValueError(f"face {face} has {counts[face]} vertices, and needs at least 3")
    # Read without a sign, a negative index is too large as well.
    if np.count_nonzero(corners.view(np.uint32) >= len(vertices)):
        _require_in_range(corners, counts, len(vertices))


def _require_in_range(corners: Indices, counts: Integers, vertex_count: int) -> None:
    if len(corners) and not 0 <= corners.min() <= corners.max() < vertex_count:
        corner = int(np.argmax((corners < 0) | (corners >= vertex_count)))
        face = int(np.searchsorted(np.cumsum(counts, dtype=np.int64), corner, "right"))
        raise ValueError(
            f"face {face} uses vertex {corners[corner]}, but there are {vertex_count} vertices"
        )


def _checked_vertices(vertices: ArrayLike) -> Floats:
    """(V, 3), in float32 if that is how they came."""
    points = as_floats("vertices", vertices)
    if points.size and (points.ndim != 2 or points.shape[1] != 3):
        raise ValueError(f"vertices must have shape (V, 3), not {points.shape}")
    if is_single(vertices):
        with np.errstate(over="ignore"):
            single = points.astype(np.float32)
        # A list may start with float32 and go on with numbers that need more.
        if np.array_equal(points, single):
            return single.reshape(-1, 3)
    return points.reshape(-1, 3)


def _flatten_faces(faces: Faces) -> tuple[Indices, Integers]:
    """Every corner's vertex, face after face, and how many corners each face has."""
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
        faces: Faces,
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
        super().__init__(
            matrix=matrix,
            name=name,
            surface=surface,
            ior=ior,
            medium=medium,
            priority=priority,
            reflectance=reflectance,
            transmittance=transmittance,
        )
        with self.named_errors():
            points = _checked_vertices(vertices)
            corners, counts = _flatten_faces(faces)
            _require_in_range(corners, counts, len(points))
            self.geometry = shared_geometry(frozen(points), corners.astype(np.int32), counts)
            if any(part is not None for part in (normals, uvs, materials)):
                sizes = MeshSizes(len(points), corners, len(counts))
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
        """A mesh that shares a geometry, which is not checked again."""
        mesh = cls.__new__(cls)
        Target.__init__(mesh, matrix, name, surface, ior)
        mesh.geometry = geometry
        return mesh

    def with_geometry(self, geometry: MeshGeometry) -> "Mesh":
        """The same target in the same place, with other faces. They have no shading."""
        mesh = copy.copy(self)
        mesh.geometry = geometry
        mesh.shading = None
        mesh.is_smooth = False
        return mesh

    @property
    def vertices(self) -> Floats:
        return self.geometry.vertices.astype(np.float64, copy=False)

    @property
    def is_solid(self) -> bool:
        return self.geometry.is_closed

    def local_box(self) -> Floats:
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
        return abs(self.geometry.signed_volume)

    @property
    def face_count(self) -> int:
        return len(self.geometry.counts)
