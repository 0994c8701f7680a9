"""Where warped faces fold: on the mesh's own triangles, or on ones that respect the outline."""

import numpy as np

from ...geometry.arithmetic import SINGLE_ROUNDING, cross, dot, largest, subtract
from ...support.arrays import Flags, Floats, Indices, ranges
from .ears import clip_in_laps, clip_in_turn
from .mesh import MeshGeometry

_MOST_CLIPPED_IN_TURN = 256  # corners


def splits_from_first(a: Floats, b: Floats, c: Floats, d: Floats) -> Flags:
    """Whether the diagonal ac lies inside each quad, seen along the quad's normal."""
    diagonal = subtract(c, a)
    normal = cross(diagonal, subtract(d, b))
    first = cross(subtract(b, a), diagonal)
    second = cross(diagonal, subtract(d, a))
    return (dot(first, normal) > 0) & (dot(second, normal) > 0)


def quad_folds_from_first(geometry: MeshGeometry, faces: Indices, inside: Flags) -> Flags:
    """Whether each quad folds from its first corner. `inside` is from `splits_from_first`."""
    if geometry.triangles is None:
        return inside
    starts = geometry.starts[faces]
    # The corner that the first triangle leaves out is off the diagonal. Corners 0 to 3 sum to 6,
    # so that one is corner 1 or 3 when the other three have an odd sum.
    used = geometry.triangles.take(starts - 2 * faces, axis=0)
    return (used[:, 0] + used[:, 1] + used[:, 2] - 3 * starts) % 2 == 1


def triangulate(geometry: MeshGeometry, faces: Indices) -> tuple[Indices, Indices]:
    """Triangles of the faces, as (T, 3) indices into `corners`, and the face of each."""
    counts = geometry.counts[faces]
    if geometry.triangles is not None:
        # Each earlier face has two triangles fewer than it has corners.
        first_triangles = geometry.starts[faces] - 2 * faces
        rows, owner, _ = ranges(first_triangles, counts - 2)
        return geometry.triangles[rows], faces[owner]

    triangles = [np.empty((0, 3), np.int64)]
    owners = [faces[:0]]
    for count in np.unique(counts):
        group = faces[counts == count]
        ears = _ears_of(geometry, group, count)
        triangles.append((ears + geometry.starts[group, None, None]).reshape(-1, 3))
        owners.append(np.repeat(group, count - 2))
    return np.concatenate(triangles), np.concatenate(owners)


def _ears_of(geometry: MeshGeometry, faces: Indices, count: int) -> Indices:
    """(F or 1, count - 2, 3) corner numbers within faces that all have `count` corners."""
    if count == 3:
        return np.array([[[2, 0, 1]]], np.int64)
    if count == 4:
        quads = geometry.points(geometry.starts[faces] + np.arange(4, dtype=np.int64)[:, None])
        a, b, c, d = quads.swapaxes(0, 1)
        is_turned = ~splits_from_first(a, b, c, d)
        return (np.array([[0, 1, 2], [0, 2, 3]], np.int64) + is_turned[:, None, None]) % 4
    points, position_error = _flattened(geometry, faces, count)
    if count <= _MOST_CLIPPED_IN_TURN:
        return clip_in_turn(points, position_error)
    return np.array([clip_in_laps(points[:, i], position_error[i]) for i in range(len(faces))])


def _flattened(geometry: MeshGeometry, faces: Indices, count: int) -> tuple[Floats, Floats]:
    """The faces seen along their normals, counterclockwise: (2, F, count).

    Then (F,): how far from a line float32 rounding could have moved a corner that was on it.
    """
    polygons = geometry.polygons(faces)
    normal = polygons.plane.normal
    u = np.array(cross(normal, np.eye(3)[:, abs(normal).argmin(axis=0)]))
    axes = np.array([u, cross(normal, u)])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    size = polygons.plane.size
    magnitude = largest(polygons.plane.anchor) + size
    position_error = np.minimum(4 * SINGLE_ROUNDING * magnitude, 0.01 * size)
    points = np.einsum("akf,kfn->afn", axes, polygons.relative.reshape(3, -1, count))
    return points, position_error
