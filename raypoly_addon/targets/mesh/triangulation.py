"""Where warped faces fold: on the mesh's own triangles, or on ones that respect the outline."""

import numpy as np

from ...geometry.arithmetic import SINGLE_ROUNDING, cross, dot, largest, subtract
from ...support.arrays import Array, ranges
from .ears import clip_in_laps, clip_in_turn
from .mesh import MeshGeometry

_MOST_CLIPPED_IN_TURN = 256  # corners


def splits_from_first(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Whether the diagonal ac lies inside each quad, seen along the quad's normal."""
    diagonal = subtract(c, a)
    normal = cross(diagonal, subtract(d, b))
    first = cross(subtract(b, a), diagonal)
    second = cross(diagonal, subtract(d, a))
    return (dot(first, normal) > 0) & (dot(second, normal) > 0)


def quad_folds_from_first(geometry: MeshGeometry, faces: Array, inside: Array) -> Array:
    """Whether each quad folds from its first corner. `inside` is from `splits_from_first`."""
    if geometry.triangles is None:
        return inside
    starts = geometry.starts[faces]
    # The corner that the first triangle leaves out is off the diagonal.
    used = geometry.triangles.take(starts - 2 * faces, axis=0)
    return (used[:, 0] + used[:, 1] + used[:, 2] - 3 * starts) % 2 == 1


def triangulate(geometry: MeshGeometry, faces: Array) -> tuple[Array, Array]:
    """Triangles of the faces, as (T, 3) indices into `corners`, and the face of each."""
    counts = geometry.counts[faces]
    starts = geometry.starts[faces]
    if geometry.triangles is not None:
        rows, owner, _ = ranges(starts - 2 * faces, counts - 2)
        return geometry.triangles[rows], faces[owner]
    triangles = [np.empty((0, 3), np.int64)]
    owners = [faces[:0]]
    for count in np.unique(counts):
        group = faces[counts == count]
        if count == 3:
            ears = np.array([[[2, 0, 1]]], np.int64)
        elif count == 4:
            quads = geometry.points(geometry.starts[group] + np.arange(4, dtype=np.int64)[:, None])
            turned = ~splits_from_first(*quads.swapaxes(0, 1))
            ears = (np.array([[0, 1, 2], [0, 2, 3]], np.int64) + turned[:, None, None]) % 4
        elif count > _MOST_CLIPPED_IN_TURN:
            points, blur = _flattened(geometry, group, count)
            ears = np.array([clip_in_laps(points[:, i], blur[i]) for i in range(len(group))])
        else:
            ears = clip_in_turn(*_flattened(geometry, group, count))
        triangles.append((ears + geometry.starts[group, None, None]).reshape(-1, 3))
        owners.append(np.repeat(group, count - 2))
    return np.concatenate(triangles), np.concatenate(owners)


def _flattened(geometry: MeshGeometry, faces: Array, count: int) -> tuple[Array, Array]:
    """The faces seen along their normals, counterclockwise: (2, F, count).

    Then (F,): how far from a line float32 rounding could have moved a corner that was on it.
    """
    polygons = geometry.polygons(faces)
    normal = polygons.plane.normal
    u = np.array(cross(normal, np.eye(3)[:, abs(normal).argmin(axis=0)]))
    axes = np.array([u, cross(normal, u)])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    size = polygons.plane.size
    blur = np.minimum(4 * SINGLE_ROUNDING * (largest(polygons.plane.anchor) + size), 0.01 * size)
    return np.einsum("akf,kfn->afn", axes, polygons.relative.reshape(3, -1, count)), blur
