"""A quadric as polygons with their vertices on the surface, for drawing and converting.

Grids are clipped in their own (u, v), so that the vertices made along a cut lie on the surface too.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ...geometry.arithmetic import dot
from ...geometry.polygons import Polygons
from ...support.arrays import Array
from ..tessellation import Field, Tessellation
from .patches import Patch, narrowed, side_patch, surface_patches, wall_patch
from .stitching import stitched

if TYPE_CHECKING:
    from .quadric import Quadric

_WIRES = 12  # across a patch
_BISECTIONS = 48


def shown_box(quadric: "Quadric") -> Array:
    """The local box round the surface, closed at a telling size where the surface has no end."""
    form = quadric.canonical
    box = quadric.clip_box
    curved = abs(form.squares[form.squares != 0])
    sizes = np.append(np.sqrt(abs(form.constant) / curved), abs(form.slope) / curved / 2)
    reach = 2.0 * max([0.0, *sizes.tolist(), *abs(box[np.isfinite(box)]).tolist()]) or 2.0
    middle = np.clip(form.origin, *box)
    return np.where(np.isfinite(box), box, [middle - reach, middle + reach])


def tessellate(quadric: "Quadric", resolution: int, closed: bool) -> Tessellation:
    """`resolution` cells go each way across each sheet. `closed` joins the sheets of a solid."""
    box = shown_box(quadric)
    size = float(abs(box[1] - box[0]).max()) or 1.0
    slack = 1e-12 * (size + float(abs(box).max()))
    limits = _clip_limits(box, quadric.aperture, quadric.hole, slack)
    whole = Tessellation.empty()
    sheets = _patches(quadric, box, lambda: whole.vertices)
    for sheet, (patch, normal_at, more_limits) in enumerate(sheets):
        if near := narrowed(patch, box):
            part = _tessellated(near, resolution, limits + more_limits, normal_at, size)
            offset = len(whole.vertices)
            moved = part.corners + offset, part.wires + offset, part.sheets + sheet
            part = part._replace(corners=moved[0], wires=moved[1], sheets=moved[2])
            whole = Tessellation(*map(np.concatenate, zip(whole[:-1], part[:-1], strict=True)))
    return _closed(whole, sheet_normals(quadric)) if closed and len(whole.counts) else whole


def sheet_normals(quadric: "Quadric") -> list[Field]:
    """For each sheet of a tessellation, its normals at points, of any length."""
    sheets = _patches(quadric, shown_box(quadric), lambda: np.empty((0, 3)))
    return [normal_at for _, normal_at, _ in sheets]


def _closed(surface: Tessellation, fields: list[Field]) -> Tessellation:
    outlines = [
        face.tolist()
        for face in np.split(surface.corners, np.cumsum(surface.counts, dtype=np.int64)[:-1])
    ]
    outlines, origins = stitched(surface.vertices, outlines, surface.sheets)
    used, corners = np.unique(np.concatenate(outlines), return_inverse=True)
    vertices = surface.vertices[used]
    counts = np.array(list(map(len, outlines)), np.int64)
    faces = Polygons(vertices[corners].T, counts)
    sheets = surface.sheets[origins]
    normals = np.nan_to_num(faces.plane.normal)[:, faces.owner]
    for sheet, normal_at in enumerate(fields):
        own = np.flatnonzero(sheets[faces.owner] == sheet)
        exact = np.array(normal_at(faces.points[:, own]))
        lengths = np.linalg.norm(exact, axis=0)
        real = lengths > 1e-9 * lengths.max(initial=0)
        normals[:, own[real]] = exact[:, real] / lengths[real]
    return Tessellation(vertices, corners, counts, normals.T, surface.wires[:0], sheets)


def _clip_limits(box: Array, aperture: float, hole: float, slack: float) -> list[Field]:
    """Functions that are positive outside."""

    def beyond(axis: int, side: int) -> Field:
        return lambda x: (2 * side - 1) * (x[axis] - box[side, axis]) - slack

    sides = [beyond(axis, side) for axis in (2, 1, 0) for side in (0, 1)]
    return [
        lambda x: np.hypot(x[0], x[1]) - aperture - slack,
        *([lambda x: hole - slack - np.hypot(x[0], x[1])] if hole else []),
        *sides,
    ]


def _patches(
    quadric: "Quadric", box: Array, made: Callable[[], Array]
) -> Iterator[tuple[Patch, Field, list[Field]]]:
    """`made` gives the vertices of the sheets so far."""
    q = quadric.q / abs(quadric.q).max()

    def gradient(x: Array) -> Array:
        return q[:3, :3] @ x + q[:3, 3:]

    def outside_solid(x: Array) -> Array:
        value = dot(x, gradient(x) + q[:3, 3:]) + q[3, 3]
        return value + 1e-14 * (dot(abs(x), abs(q[:3, :3]) @ abs(x)) + abs(q[3, 3]))

    def facing(normal: Array) -> Field:
        return lambda x: np.broadcast_to(normal[:, None], x.shape)

    for patch in surface_patches(quadric.canonical, box):
        yield patch, gradient, []
    if quadric.caps:
        for side, axis in np.argwhere(np.isfinite(quadric.bounds)).tolist():
            if abs(quadric.bounds[side, axis] - box[side, axis]) <= 1e-9 * abs(box).max():
                outward = np.eye(3)[axis] * (2 * side - 1)
                near = box
                if quadric.aperture == np.inf:
                    near = _round_small_cap(box, side, axis, made(), outside_solid)
                yield side_patch(near, side, axis), facing(outward), [outside_solid]
        if quadric.aperture < np.inf:
            yield wall_patch(box, quadric.aperture), lambda x: x * [[1], [1], [0]], [outside_solid]
        if quadric.hole:
            yield wall_patch(box, quadric.hole), lambda x: x * [[-1], [-1], [0]], [outside_solid]


def _round_small_cap(box: Array, side: int, axis: int, made: Array, outside: Field) -> Array:
    """On a grid over the whole side of the box, a small cap would fall between the vertices."""
    sizes = box[1] - box[0]
    corners = np.array(list(product(*box.T)))
    rim = made[abs(made[:, axis] - box[side, axis]) <= 1e-9 * sizes.max()]
    if not len(rim) or (outside(corners[corners[:, axis] == box[side, axis]].T) <= 0).any():
        return box
    low = rim.min(axis=0)
    high = rim.max(axis=0)
    is_narrow = (high - low < sizes / 4) & (high > low) & (np.arange(3, dtype=np.int64) != axis)
    near = np.clip([low - (high - low) / 8, high + (high - low) / 8], *box)
    return np.where(is_narrow, near, box)


def _tessellated(
    patch: Patch, resolution: int, limits: list[Field], normal_at: Field, size: float
) -> Tessellation:
    def point(cells: Array) -> Array:
        u, v = (np.interp(c, (0, resolution), r) for c, r in zip(cells, patch[1:], strict=True))
        return patch.point(u, v)

    i, j = np.indices((resolution, resolution), np.int64).reshape(2, -1, 1)
    cells = np.array([i + (0, 1, 1, 0), j + (0, 0, 1, 1)], float)
    grid = Polygons(cells.reshape(2, -1), np.full(resolution**2, 4, np.int64))
    # A cut is straight in (u, v), so one limit can leave a corner just beyond another.
    for limit in limits * 3:
        grid = _clipped(grid, point, limit)

    # Weld seams and poles, and drop the edges and faces that this closes up.
    points = point(grid.points)
    keys = np.round(points.T / size * 1e9 + 0.123).astype(np.int64)
    _, first, corners = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    corners = corners.ravel()
    keep = corners != corners[grid.following]
    keep &= (np.bincount(grid.owner, keep) >= 3)[grid.owner]
    step = max(resolution // _WIRES, 1)
    on_line = (grid.points == grid.points[:, grid.following]) & (grid.points % step == 0)
    wires = _wires(np.array([corners, corners[grid.following]]).T[keep], on_line.any(axis=0)[keep])
    faces = _kept(grid, points, keep)
    corners = corners[keep]

    # Wind each face round its normals. Where the gradient vanishes, the face's own serves.
    normals = np.array(normal_at(faces.points))
    lengths = np.linalg.norm(normals, axis=0)
    order = np.arange(len(corners), dtype=np.int64)
    if len(corners):
        backward = (dot(faces.total(normals), faces.areas) < 0)[faces.owner]
        own = np.nan_to_num(faces.plane.normal)[:, faces.owner] * np.where(backward, -1, 1)
        real = lengths > 1e-9 * lengths.max()
        normals = np.where(real, normals / np.where(real, lengths, 1), own)
        order = np.where(
            backward, (2 * faces.starts + faces.counts - 1)[faces.owner] - order, order
        )
    used, renumbered = np.unique(corners, return_inverse=True)
    vertices = points.T[first[used]]
    wires = np.searchsorted(used, wires)
    sheets = np.zeros(len(faces.counts), np.int64)
    return Tessellation(vertices, renumbered[order], faces.counts, normals.T[order], wires, sheets)


def _kept(grid: Polygons, points: Array, keep: Array) -> Polygons:
    counts = np.bincount(grid.owner[keep])
    return Polygons(points[:, keep], counts[counts > 0])


def _wires(edges: Array, on_line: Array) -> Array:
    edges = np.sort(edges)
    key = edges[:, 0] * (edges.max(initial=0) + 1) + edges[:, 1]
    _, first, uses = np.unique(key, return_index=True, return_counts=True)
    return edges[first[(uses == 1) | on_line[first]]]


def _clipped(grid: Polygons, point: Field, limit: Field) -> Polygons:
    """Sutherland and Hodgman's step, for a limit that may be curved."""
    inside = limit(point(grid.points)) <= 0
    if inside.all():
        return grid
    cut = np.flatnonzero(inside != inside[grid.following])
    ends = np.where(inside[cut], [cut, grid.following[cut]], [grid.following[cut], cut])
    kept = grid.points[:, ends[0]]
    lost = grid.points[:, ends[1]]
    for _ in range(_BISECTIONS):
        middle = (kept + lost) / 2
        within = limit(point(middle)) <= 0
        kept = np.where(within, middle, kept)
        lost = np.where(within, lost, middle)
    points = np.insert(grid.points, cut + 1, kept, axis=1)
    keep = np.insert(inside, cut + 1, True)
    counts = np.bincount(np.insert(grid.owner, cut + 1, grid.owner[cut])[keep])
    return Polygons(points[:, keep], counts[counts > 0])
