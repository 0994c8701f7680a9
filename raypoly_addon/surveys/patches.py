"""Faces as flat four-sided patches, which a lattice of cells can cover evenly.

A flat quad that is roughly a rectangle is one patch. Any other face is cut into triangles, and each
of those is a patch whose first side has no length.

As in `geometry`, x, y and z are the first axis of these arrays. Side k starts at corner k.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import EPSILON, ROUNDING, cross, dot
from ..geometry.planes import quad_plane
from ..geometry.polygons import is_flat
from ..geometry.vectors import carried_normals, lengths, unit_or_zero
from ..support.arrays import Flags, Floats, Indices
from ..targets.mesh.mesh import MeshGeometry
from ..targets.mesh.triangulation import triangulate

_LEAST_FILL = 0.6  # of the rectangle of its longer sides, for a quad to be one patch
_BLUNT = 0.7  # a triangle is blunt if its least altitude is under this share of its shortest side
_TRIMMINGS = 2  # each lets the next come closer, on a patch that tapers
# Each of a patch's four ends as two corners, and the two corners across the patch from those.
_ENDS = [([0, 1], [3, 2]), ([3, 2], [0, 1]), ([0, 3], [1, 2]), ([1, 2], [0, 3])]
# Which of a triangle's corners each of its patch's four is, with a column for each choice of tip.
_CORNERS_FROM_TIP = np.array([[0, 1, 2], [0, 1, 2], [1, 2, 0], [2, 0, 1]], np.int64)


class Patches(NamedTuple):
    """Flat four-sided patches. A triangle has its first two corners at its sharpest tip."""

    corners: Floats  # (3, 4, P)
    is_edge: Flags  # (4, P): whether each side is a real edge, which samples must go out to
    face: Indices  # (P,) the face that each was cut from
    normal: Floats  # (3, P) unit; zero where the face is too narrow to have one

    @classmethod
    def joined(cls, parts: Sequence["Patches"]) -> "Patches":
        filled = [part for part in parts if len(part.face)]
        if len(filled) == 1:
            return filled[0]
        return cls._make(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))

    def rows(self, is_chosen: Flags) -> "Patches":
        if is_chosen.all():
            return self
        return Patches._make(column.compress(is_chosen, axis=-1) for column in self)

    def placed(self, matrix: Floats) -> "Patches":
        """The same patches, carried by a 4x4 matrix."""
        if np.array_equal(matrix, np.eye(4)):
            return self
        linear = matrix[:3, :3]
        corners = np.einsum("ij,jkp->ikp", linear, self.corners)
        corners += matrix[:3, 3, None, None]
        return self._replace(corners=corners, normal=carried_normals(self.normal, linear.T))


def areas_of(corners: Floats) -> Floats:
    """The areas (P,) of quads with corners (3, 4, P)."""
    return lengths(_diagonals_crossed(corners), axis=0) / 2


def side_lengths(corners: Floats) -> Floats:
    """The lengths (K, P) of the sides of polygons with corners (3, K, P)."""
    count = corners.shape[1]
    sides = (corners[:, (k + 1) % count] - corners[:, k] for k in range(count))
    return np.array([lengths(side, axis=0) for side in sides])


def _diagonals_crossed(corners: Floats) -> Floats:
    """(3, P) along each quad's normal, and as long as twice its area."""
    return np.array(cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))


def patches_of(geometry: MeshGeometry, is_edge: Flags | None = None) -> Patches:
    """Patches that cover a mesh in its own space, sorted by face. Every face has one or more.

    `is_edge` says for each face corner whether the edge that starts there is a real one. Without it
    they all are.
    """
    if is_edge is None:
        is_edge = np.ones(len(geometry.corners), bool)
    flat_quads = _flat_quads(geometry, is_edge)
    face_normals = _flat_face_normals(geometry, flat_quads)

    # Keep the well-shaped quads whole, and cut every other face into triangles.
    whole_quads = flat_quads.rows(_is_one_patch(flat_quads))
    is_cut = np.ones(len(geometry.counts), bool)
    is_cut[whole_quads.face] = False
    triangles = _triangulated(geometry, np.flatnonzero(is_cut), is_edge, face_normals)

    patches = Patches.joined([whole_quads, triangles])
    return _sorted_by_face(_with_sound_normals(patches, geometry.vertex_error))


def _flat_quads(geometry: MeshGeometry, is_edge: Flags) -> Patches:
    """A patch for each face that has four corners in one plane."""
    face = np.flatnonzero(geometry.counts == 4)
    corners = geometry.starts[face] + np.arange(4, dtype=np.int64)[:, None]
    points = geometry.points(corners)
    a, b, c, d = points.swapaxes(0, 1)
    plane = quad_plane(a, b, c, d)
    quads = Patches(
        corners=points, is_edge=is_edge.take(corners), face=face, normal=np.array(plane.normal)
    )
    return quads.rows(is_flat(plane))


def _flat_face_normals(geometry: MeshGeometry, flat_quads: Patches) -> Floats:
    """(3, F): the normal that the triangles of a flat quad or n-gon share. Other faces have 0."""
    normals = np.zeros((3, len(geometry.counts)))
    normals[:, flat_quads.face] = flat_quads.normal
    ngons = np.flatnonzero(geometry.counts > 4)
    if len(ngons):
        plane = geometry.polygons(ngons).plane
        normals[:, ngons] = np.where(is_flat(plane), plane.normal, 0)
    return normals


def _is_one_patch(quads: Patches) -> Flags:
    """Whether each quad is convex, and so nearly a rectangle that its cells would be even."""
    edges = np.roll(quads.corners, -1, axis=1) - quads.corners
    sides = lengths(edges, axis=0)

    # A convex outline turns left at every corner, to within rounding.
    turns = dot(cross(edges, np.roll(edges, -1, axis=1)), quads.normal)
    least_turns = -16 * EPSILON * sides * np.roll(sides, -1, axis=0)
    is_convex = (turns >= least_turns).all(axis=0)

    ab, bc, cd, da = sides
    least_area = _LEAST_FILL * np.fmax(ab, cd) * np.fmax(bc, da)
    return is_convex & (areas_of(quads.corners) > least_area)


def _triangulated(
    geometry: MeshGeometry, faces: Indices, is_edge: Flags, face_normals: Floats
) -> Patches:
    """A patch for each triangle of these faces."""
    triangles, face = triangulate(geometry, faces)
    corners = triangles.T.copy()

    # A side is on its face's outline if it joins two corners that follow each other there.
    on_outline = geometry.following_corners().take(corners) == np.roll(corners, -1, axis=0)
    return _from_triangles(
        points=geometry.points(corners),
        is_edge=on_outline & is_edge.take(corners),
        face=face,
        normal=face_normals.take(face, axis=1),
    )


def _from_triangles(points: Floats, is_edge: Flags, face: Indices, normal: Floats) -> Patches:
    """Triangles with `points` (3, 3, T) and `is_edge` (3, T), as patches."""
    count = len(face)

    # The sharpest tip is opposite the shortest side.
    ab, bc, ca = side_lengths(points)
    tip = np.where(ab <= bc, np.int64(2), np.int64(0))
    tip = np.where(ca < np.minimum(ab, bc), np.int64(1), tip)

    # Start at the tip, and take it twice. These are indices into a flattened (3, T) array.
    order = (_CORNERS_FROM_TIP * count).take(tip, axis=1)
    order += np.arange(count, dtype=np.int64)
    corners = points.reshape(3, -1).take(order, axis=1)

    # The side with no length counts as an edge if either side that meets there is one.
    is_edge = is_edge.take(order)
    is_edge[0] |= is_edge[3]
    return Patches(corners=corners, is_edge=is_edge, face=face, normal=normal)


def _with_sound_normals(patches: Patches, vertex_error: float) -> Patches:
    """Gives each patch that has no normal yet its own, and leaves out slivers.

    A sliver is within rounding of a line. It is kept, with a zero normal, only if its face has no
    wider patch.
    """
    own_normal = _diagonals_crossed(patches.corners)
    doubled_area = lengths(own_normal, axis=0)
    magnitude = np.maximum(patches.corners.max(axis=(0, 1)), -patches.corners.min(axis=(0, 1)))
    position_error = (2 * vertex_error + ROUNDING) * magnitude
    longest_side = side_lengths(patches.corners).max(axis=0)
    is_wide = doubled_area > position_error * longest_side

    normal = np.where(patches.normal.any(axis=0), patches.normal, own_normal)
    normal = unit_or_zero(normal * is_wide, axis=0)
    face_has_wide = np.bincount(patches.face, weights=is_wide).take(patches.face) > 0
    return patches._replace(normal=normal).rows(is_wide | ~face_has_wide)


def _sorted_by_face(patches: Patches) -> Patches:
    if (patches.face[1:] >= patches.face[:-1]).all():
        return patches
    order = np.argsort(patches.face, kind="stable")
    return Patches._make(column.take(order, axis=-1) for column in patches)


def without_blunt_triangles(patches: Patches, sides: Floats, spacing: float) -> Patches:
    """The patches with each large blunt triangle cut in two, or `patches` itself if none is.

    Rows of cells would crowd together across such a triangle. `sides` is their `side_lengths`.
    """
    # A triangle's side 0 has no length, and side 2 is the shortest of the others.
    is_large = (sides[0] == 0) & (sides[2] > spacing) & patches.normal.any(axis=0)
    large_sides = sides[:, is_large]
    altitudes = 2 * areas_of(patches.corners[..., is_large]) / large_sides.max(axis=0)
    is_blunt = is_large.copy()
    is_blunt[is_large] = altitudes < _BLUNT * large_sides[2]
    if not is_blunt.any():
        return patches
    halves = _cut_at_altitudes(patches.rows(is_blunt), sides[:, is_blunt])
    return Patches.joined([patches.rows(~is_blunt), *halves])


def _cut_at_altitudes(triangles: Patches, sides: Floats) -> tuple[Patches, Patches]:
    """The two right triangles on either side of the altitude onto each longest side."""
    # Name the corners 1, 2 and 3 so that the longest side runs from a to b.
    longest = sides[1:].argmax(axis=0)
    order = 1 + (longest + np.arange(3, dtype=np.int64)[:, None]) % 3
    each = np.arange(len(triangles.face), dtype=np.int64)
    a, b, c = triangles.corners[:, order, each].swapaxes(0, 1)
    ab_is_edge, bc_is_edge, ca_is_edge = triangles.is_edge[order, each]

    # Drop the altitude from c.
    along = unit_or_zero(b - a, axis=0)
    foot = a + along * dot(c - a, along)
    no_edge = np.zeros_like(ab_is_edge)

    half_at_a = _from_triangles(
        points=np.stack([a, foot, c], axis=1),
        is_edge=np.stack([ab_is_edge, no_edge, ca_is_edge]),
        face=triangles.face,
        normal=triangles.normal,
    )
    half_at_b = _from_triangles(
        points=np.stack([foot, b, c], axis=1),
        is_edge=np.stack([ab_is_edge, bc_is_edge, no_edge]),
        face=triangles.face,
        normal=triangles.normal,
    )
    return half_at_a, half_at_b


def trimmed(patches: Patches, box: Floats) -> Patches:
    """The patches, less whatever can be cut off their four ends for being outside a (2, 3) box.

    They keep four sides, so they may still reach out of the box.
    """
    middle = box.mean(axis=0)[:, None, None]
    half_size = (box[1] - box[0]) / 2
    is_within = (abs(patches.corners - middle) <= half_size[:, None, None]).all(axis=(0, 1))
    protruding = np.flatnonzero(~is_within)
    corners = patches.corners[..., protruding]
    normal = patches.normal[:, protruding]

    # Slide each end toward the opposite one. If it gets there, nothing is left of the patch.
    is_kept = np.ones(len(patches.face), bool)
    for end, opposite_end in _ENDS * _TRIMMINGS:
        near = corners[:, end] - middle
        far = corners[:, opposite_end] - middle
        share = _share_outside(near, far, normal, half_size)
        corners[:, end] += share * (far - near)
        is_kept[protruding[share >= 1]] = False

    all_corners = patches.corners.copy()
    all_corners[..., protruding] = corners
    return patches._replace(corners=all_corners).rows(is_kept)


def _share_outside(near: Floats, far: Floats, normal: Floats, half_size: Floats) -> Floats:
    """(P,): how much of each patch, from its near end, is surely outside a box about the origin.

    Two of its sides run from the corners `near` to the corners `far`, which are (3, 2, P).
    """
    # Try separating axes, each both ways: the box's own, and one that runs along the patch.
    doubled_middles = near + far
    lengthwise = np.array(cross(normal, doubled_middles[:, 1] - doubled_middles[:, 0]))
    box_axes = np.broadcast_to(np.eye(3)[..., None], (3, *lengthwise.shape))
    axes = np.array([*box_axes, lengthwise])
    axes = np.vstack([axes, -axes])

    # Find how far beyond the box each corner is along each axis, as (axes, 2, P).
    box_reach = np.einsum("wip,i->wp", abs(axes), half_size)[:, None]
    near_beyond = np.einsum("wip,ikp->wkp", axes, near) - box_reach
    far_beyond = np.einsum("wip,ikp->wkp", axes, far) - box_reach

    # An axis cuts off the share that is beyond the box on both sides. The best axis counts.
    with np.errstate(all="ignore"):  # a side may be square to an axis
        entry = np.where(far_beyond > 0, 1, near_beyond / (near_beyond - far_beyond))
    shares = np.where(near_beyond > 0, entry, 0)
    return shares.min(axis=1).max(axis=0)
