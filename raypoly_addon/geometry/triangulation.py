"""Where warped faces fold: on the mesh's own triangles, or on ones that respect the outline."""

import numpy as np

from .arithmetic import SINGLE_ROUNDING, Array, cross, dot, largest, ranges, subtract
from .mesh import MeshGeometry
from .watertight import edge_value


def splits_from_first(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Whether the diagonal ac lies inside each quad, seen along the quad's normal."""
    diagonal = subtract(c, a)
    normal = cross(diagonal, subtract(d, b))
    first, second = cross(subtract(b, a), diagonal), cross(diagonal, subtract(d, a))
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
    counts, starts = geometry.counts[faces], geometry.starts[faces]
    if geometry.triangles is not None:
        rows, owner, _ = ranges(starts - 2 * faces, counts - 2)
        return geometry.triangles[rows], faces[owner]
    triangles, owners = [np.empty((0, 3), int)], [faces[:0]]
    for count in np.unique(counts):
        group = faces[counts == count]
        if count == 4:
            quads = geometry.points(geometry.starts[group] + np.arange(4)[:, None])
            turned = ~splits_from_first(*quads.swapaxes(0, 1))
            ears = (np.array([[0, 1, 2], [0, 2, 3]]) + turned[:, None, None]) % 4
        else:
            ears = _clip_ears(*_flattened(geometry, group, count))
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


def _clip_ears(points: Array, blur: Array) -> Array:
    """(F, n - 2, 3) corner numbers. All faces step round their outlines together."""
    _, face_count, n = points.shape
    after = np.tile((np.arange(n) + 1) % n, (face_count, 1))
    before = (after - 2) % n
    remains = np.ones((face_count, n), bool)
    tip, made, tried = np.zeros((3, face_count), int)
    triangles = np.empty((face_count, n - 2, 3), int)
    while len(face := np.flatnonzero(made < n - 2)):
        ear = np.array([before[face, tip[face]], tip[face], after[face, tip[face]]])
        a, b, c = (points[:, face] - points[:, face, corner][..., None] for corner in ear)
        left, right = (points[:, face, corner] - points[:, face, ear[1]] for corner in ear[::2])
        # An outline that crosses itself may have no ear, so each fruitless lap asks for less.
        laps = tried[face] // (n - made[face])
        # At first no sliver is made, nor left behind, among corners that are nearly in line.
        sliver = blur[face] * np.hypot(*(left - right)) * (laps == 0)
        within = (edge_value(a, b) >= 0) & (edge_value(b, c) >= 0)
        within &= edge_value(c, a) >= -sliver[:, None]
        # The far side of a bridge edge repeats the ear's own corners, and is no obstacle.
        elsewhere = a.any(axis=0) & b.any(axis=0) & c.any(axis=0)
        clear = ~(within & elsewhere & remains[face]).any(axis=1)
        turn = edge_value(right, left)
        empty = ~left.any(axis=0) | ~right.any(axis=0)
        cut = (clear & (turn > sliver)) | empty | ((laps > 1) & (turn >= 0)) | (laps > 2)

        cut_face, (previous, corner, following) = face[cut], ear[:, cut]
        triangles[cut_face, made[cut_face]] = ear[:, cut].T
        after[cut_face, previous], before[cut_face, following] = following, previous
        remains[cut_face, corner] = False
        made[cut_face] += 1
        tried[face] = np.where(cut, 0, tried[face] + 1)
        tip[face] = np.where(cut, after[face, ear[2]], ear[2])
    return triangles
