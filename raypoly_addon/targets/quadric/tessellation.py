"""A quadric as polygons with their vertices on the surface, for drawing and converting.

Grids are clipped in their own (u, v), so that the vertices made along a cut lie on the surface too.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...geometry.arithmetic import dot
from ...geometry.polygons import Polygons
from ...support.arrays import Flags, Floats, Indices
from ..tessellation import Field, Tessellation
from .patches import Patch, narrowed, side_patch, surface_patches, wall_patch
from .stitching import stitched, weld

if TYPE_CHECKING:
    from .quadric import Quadric

_WIRES = 12  # across a patch
_BISECTIONS = 48


class _Sheet(NamedTuple):
    """One smooth part of a quadric: some of its surface, a cap, or a wall."""

    patch: Patch
    normal_at: Field  # outward, and of any length
    limits: list[Field]  # besides the clip's; each is positive where the sheet is cut away


def shown_box(quadric: "Quadric") -> Floats:
    """The local box round the surface, closed at a telling size where the surface has no end."""
    form = quadric.canonical
    box = quadric.clip_box
    curved = abs(form.squares[form.squares != 0])
    radii = np.sqrt(abs(form.constant) / curved)
    vertex_radii = abs(form.slope) / curved / 2  # of curvature
    sides = abs(box[np.isfinite(box)])
    reach = 2.0 * max([0.0, *radii.tolist(), *vertex_radii.tolist(), *sides.tolist()]) or 2.0
    middle = np.clip(form.origin, *box)
    return np.where(np.isfinite(box), box, [middle - reach, middle + reach])


def tessellate(quadric: "Quadric", resolution: int, closed: bool) -> Tessellation:
    """Polygons with `resolution` cells each way across each sheet. `closed` joins the sheets."""
    box = shown_box(quadric)
    size = float(abs(box[1] - box[0]).max()) or 1.0
    position_error = 1e-12 * (size + float(abs(box).max()))
    clip_limits = _clip_limits(box, quadric.aperture, quadric.hole, position_error)
    whole = Tessellation.empty()
    sheets = _sheets(quadric, box, vertices_so_far=lambda: whole.vertices)
    for number, sheet in enumerate(sheets):
        if near := narrowed(sheet.patch, box):
            limits = clip_limits + sheet.limits
            part = _tessellated(_Sheet(near, sheet.normal_at, limits), resolution, size)
            whole = _with_sheet(whole, part, number)
    if closed and len(whole.counts):
        return _closed(whole, sheet_normals(quadric))
    return whole


def _with_sheet(whole: Tessellation, part: Tessellation, number: int) -> Tessellation:
    offset = len(whole.vertices)
    return Tessellation(
        vertices=np.concatenate([whole.vertices, part.vertices]),
        corners=np.concatenate([whole.corners, part.corners + offset]),
        counts=np.concatenate([whole.counts, part.counts]),
        normals=np.concatenate([whole.normals, part.normals]),
        wires=np.concatenate([whole.wires, part.wires + offset]),
        sheets=np.concatenate([whole.sheets, part.sheets + number]),
    )


def sheet_normals(quadric: "Quadric") -> list[Field]:
    """For each sheet of a tessellation, its normals at points, of any length."""
    sheets = _sheets(quadric, shown_box(quadric), vertices_so_far=lambda: np.empty((0, 3)))
    return [sheet.normal_at for sheet in sheets]


def _closed(surface: Tessellation, fields: list[Field]) -> Tessellation:
    """The surface with its sheets stitched together. `fields` has each sheet's normals."""
    ends = np.cumsum(surface.counts, dtype=np.int64)
    outlines = [face.tolist() for face in np.split(surface.corners, ends[:-1])]
    outlines, origins = stitched(surface.vertices, outlines, surface.sheets)
    used, corners = np.unique(np.concatenate(outlines), return_inverse=True)
    vertices = surface.vertices[used]
    counts = np.array(list(map(len, outlines)), np.int64)
    sheets = surface.sheets[origins]

    # Each corner takes its sheet's normal, or where that vanishes its face's.
    faces = Polygons(vertices[corners].T, counts)
    normals = np.nan_to_num(faces.plane.normal)[:, faces.owner]
    for sheet, normal_at in enumerate(fields):
        own = np.flatnonzero(sheets[faces.owner] == sheet)
        exact = np.array(normal_at(faces.points[:, own]))
        lengths = np.linalg.norm(exact, axis=0)
        exists = lengths > 1e-9 * lengths.max(initial=0)
        normals[:, own[exists]] = exact[:, exists] / lengths[exists]
    return Tessellation(
        vertices=vertices,
        corners=corners,
        counts=counts,
        normals=normals.T,
        wires=surface.wires[:0],
        sheets=sheets,
    )


def _clip_limits(box: Floats, aperture: float, hole: float, position_error: float) -> list[Field]:
    """A function for each side of the clip, which is positive outside it."""

    def beyond(axis: int, side: int) -> Field:
        outward = 1 if side else -1
        return lambda x: outward * (x[axis] - box[side, axis]) - position_error

    limits: list[Field] = [lambda x: np.hypot(x[0], x[1]) - aperture - position_error]
    if hole:
        limits.append(lambda x: hole - position_error - np.hypot(x[0], x[1]))
    return limits + [beyond(axis, side) for axis in (2, 1, 0) for side in (0, 1)]


def _sheets(
    quadric: "Quadric", box: Floats, vertices_so_far: Callable[[], Floats]
) -> Iterator[_Sheet]:
    """The surface, and then any caps, which are fitted to the vertices of the sheets before."""
    q = quadric.q / abs(quadric.q).max()

    def gradient(x: Floats) -> Floats:
        return q[:3, :3] @ x + q[:3, 3:]

    def outside_solid(x: Floats) -> Floats:
        value = dot(x, gradient(x) + q[:3, 3:]) + q[3, 3]
        error = 1e-14 * (dot(abs(x), abs(q[:3, :3]) @ abs(x)) + abs(q[3, 3]))
        return value + error

    def facing(normal: Floats) -> Field:
        return lambda x: np.broadcast_to(normal[:, None], x.shape)

    for patch in surface_patches(quadric.canonical, box):
        yield _Sheet(patch, gradient, limits=[])
    if not quadric.caps:
        return

    # A flat cap lies on each side of the clip box that the solid may reach.
    for side, axis in np.argwhere(np.isfinite(quadric.bounds)).tolist():
        if abs(quadric.bounds[side, axis] - box[side, axis]) <= 1e-9 * abs(box).max():
            outward = np.eye(3)[axis] * (1 if side else -1)
            near = box
            if quadric.aperture == np.inf:
                near = _round_small_cap(box, side, axis, vertices_so_far(), outside_solid)
            yield _Sheet(side_patch(near, side, axis), facing(outward), [outside_solid])

    # The aperture's wall faces away from the axis, and the hole's toward it.
    if quadric.aperture < np.inf:
        wall = wall_patch(box, quadric.aperture)
        yield _Sheet(wall, lambda x: x * [[1], [1], [0]], [outside_solid])
    if quadric.hole:
        wall = wall_patch(box, quadric.hole)
        yield _Sheet(wall, lambda x: x * [[-1], [-1], [0]], [outside_solid])


def _round_small_cap(box: Floats, side: int, axis: int, vertices: Floats, outside: Field) -> Floats:
    """The box, narrowed to the rim that the vertices make on one side of it, if that is small.

    On a grid over the whole side, a small cap would fall between the grid's points.
    """
    sizes = box[1] - box[0]
    rim = vertices[abs(vertices[:, axis] - box[side, axis]) <= 1e-9 * sizes.max()]
    corners = np.array(list(product(*box.T)))
    side_corners = corners[corners[:, axis] == box[side, axis]]
    if not len(rim) or (outside(side_corners.T) <= 0).any():
        return box

    low = rim.min(axis=0)
    high = rim.max(axis=0)
    extent = high - low
    is_narrow = (extent < sizes / 4) & (high > low) & (np.arange(3, dtype=np.int64) != axis)
    near = np.clip([low - extent / 8, high + extent / 8], *box)
    return np.where(is_narrow, near, box)


def _tessellated(sheet: _Sheet, resolution: int, size: float) -> Tessellation:
    """One sheet, numbered 0. `size` is that of the whole quadric."""
    patch = sheet.patch

    def point(cells: Floats) -> Floats:
        u = np.interp(cells[0], (0, resolution), patch.u)
        v = np.interp(cells[1], (0, resolution), patch.v)
        return patch.point(u, v)

    # Lay a grid of unit squares over the patch, and clip it. A cut is straight in (u, v), so one
    # limit can leave a corner just beyond another, and they are applied three times over.
    i, j = np.indices((resolution, resolution), np.int64).reshape(2, -1, 1)
    cells = np.array([i + (0, 1, 1, 0), j + (0, 0, 1, 1)], float)
    grid = Polygons(cells.reshape(2, -1), np.full(resolution**2, 4, np.int64))
    for limit in sheet.limits * 3:
        grid = _clipped(grid, point, limit)

    # Weld seams and poles, and drop the edges and faces that this closes up.
    points = point(grid.points)
    first, corners = weld(points.T, size, steps=1e9)
    keep = corners != corners[grid.following]
    keep &= (np.bincount(grid.owner, weights=keep) >= 3)[grid.owner]
    faces = _kept(grid, points, keep)

    # Choose the edges to draw.
    step = max(resolution // _WIRES, 1)
    on_line = (grid.points == grid.points[:, grid.following]) & (grid.points % step == 0)
    edges = np.array([corners, corners[grid.following]]).T
    wires = _wires(edges[keep], on_line.any(axis=0)[keep])

    # Number the vertices that are still in use.
    used, renumbered = np.unique(corners[keep], return_inverse=True)
    order, normals = _wound_outward(faces, sheet.normal_at)
    return Tessellation(
        vertices=points.T[first[used]],
        corners=renumbered[order],
        counts=faces.counts,
        normals=normals.T[order],
        wires=np.searchsorted(used, wires),
        sheets=np.zeros(len(faces.counts), np.int64),
    )


def _wound_outward(faces: Polygons, normal_at: Field) -> tuple[Indices, Floats]:
    """An order of the corners that winds each face round its normals, and those (3, L), unit."""
    normals = np.array(normal_at(faces.points))
    order = np.arange(faces.points.shape[1], dtype=np.int64)
    if not len(order):
        return order, normals
    is_backward = (dot(faces.total(normals), faces.areas) < 0)[faces.owner]
    first_plus_last = (2 * faces.starts + faces.counts - 1)[faces.owner]
    order = np.where(is_backward, first_plus_last - order, order)

    # Where the gradient vanishes, the face's own normal serves.
    own = np.nan_to_num(faces.plane.normal)[:, faces.owner] * np.where(is_backward, -1, 1)
    lengths = np.linalg.norm(normals, axis=0)
    exists = lengths > 1e-9 * lengths.max()
    return order, np.where(exists, normals / np.where(exists, lengths, 1), own)


def _kept(grid: Polygons, points: Floats, keep: Flags) -> Polygons:
    counts = np.bincount(grid.owner[keep])
    return Polygons(points[:, keep], counts[counts > 0])


def _wires(edges: Indices, on_line: Flags) -> Indices:
    """Of the edges (E, 2), those on a drawn line of the grid or on a border, each once."""
    edges = np.sort(edges)
    key = edges[:, 0] * (edges.max(initial=0) + 1) + edges[:, 1]
    _, first, uses = np.unique(key, return_index=True, return_counts=True)
    return edges[first[(uses == 1) | on_line[first]]]


def _clipped(grid: Polygons, point: Field, limit: Field) -> Polygons:
    """Sutherland and Hodgman's step, for a limit that may be curved."""
    inside = limit(point(grid.points)) <= 0
    if inside.all():
        return grid

    # Bisect each edge that crosses the limit, between its kept end and its lost end.
    cut = np.flatnonzero(inside != inside[grid.following])
    following = grid.following[cut]
    kept = grid.points[:, np.where(inside[cut], cut, following)]
    lost = grid.points[:, np.where(inside[cut], following, cut)]
    for _ in range(_BISECTIONS):
        middle = (kept + lost) / 2
        within = limit(point(middle)) <= 0
        kept = np.where(within, middle, kept)
        lost = np.where(within, lost, middle)

    # Put a corner there, and drop those that are outside.
    points = np.insert(grid.points, cut + 1, kept, axis=1)
    keep = np.insert(inside, cut + 1, True)
    counts = np.bincount(np.insert(grid.owner, cut + 1, grid.owner[cut])[keep])
    return Polygons(points[:, keep], counts[counts > 0])
