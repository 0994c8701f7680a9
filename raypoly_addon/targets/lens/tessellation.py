"""A lens as polygons with exact normals, for drawing, converting and surveying."""

from itertools import pairwise

import numpy as np

from ...geometry.lens_hits import BACK, BACK_FLAT, FRONT, FRONT_FLAT, WALL
from ...support.arrays import Floats, Indices
from ..tessellation import Tessellation
from .faces import Face


def tessellate(front: Face, back: Face, rim: float, resolution: int, closed: bool) -> Tessellation:
    """A lens of radius `rim`, with `resolution` cells round it. If `closed`, its sheets join."""
    # Choose distances from the axis, with one on each crease where a face turns flat.
    even = np.linspace(0, rim, max(resolution // 4, 2) + 1).tolist()
    outward = sorted({*even, front.reach, back.reach})
    inward = outward[::-1]

    # The profile runs out along the front, across the wall, and in along the back.
    profile = [(r, front.height_at(r)) for r in outward]
    profile += [(r, back.height_at(r)) for r in inward]

    # Each of its segments has a normal at either end, so that rims stay sharp.
    normals = [_normals(front, *ends) for ends in pairwise(outward)]
    normals.append(np.array([(1.0, 0.0)] * 2))
    normals += [-_normals(back, *ends) for ends in pairwise(inward)]
    sheets = [FRONT if r <= front.reach else FRONT_FLAT for r in outward[1:]]
    sheets.append(WALL)
    sheets += [BACK if r <= back.reach else BACK_FLAT for r in inward[:-1]]

    whole = _revolved(np.array(profile), np.array(normals), np.array(sheets, np.int64), resolution)
    return whole if closed else _with_sheets_apart(whole)


def _normals(face: Face, start: float, end: float) -> Floats:
    """(2, 2): a face's normals on its -z side, at both ends of a segment of its profile."""
    if max(start, end) > face.reach:
        return np.array([(0.0, -1.0)] * 2)
    return np.array([face.normal_at(start), face.normal_at(end)])


def _with_sheets_apart(whole: Tessellation) -> Tessellation:
    """The same polygons, with each sheet on vertices of its own."""
    count = len(whole.vertices)
    keys = whole.sheets.repeat(whole.counts) * count + whole.corners
    distinct, corners = np.unique(keys, return_inverse=True)
    originals = distinct % count
    any_copy = np.empty(count, np.int64)
    any_copy[originals] = np.arange(len(originals), dtype=np.int64)
    return whole._replace(
        vertices=whole.vertices[originals], corners=corners, wires=any_copy[whole.wires]
    )


def _revolved(profile: Floats, normals: Floats, sheets: Indices, count: int) -> Tessellation:
    """Spin a profile (P, 2) round z in `count` steps. `normals` is (P - 1, 2 ends, 2).

    The profile starts and ends on the axis. `sheets` has that of each of its segments.
    """
    angles = 2 * np.pi * np.arange(count, dtype=np.int64) / count
    segment_count = len(profile) - 1

    def spun(flat: Floats, step: Indices) -> Floats:
        across, along = flat.T
        angle = angles[step]
        return np.column_stack([across * np.cos(angle), across * np.sin(angle), along])

    # Make a quad for each segment and step. Its corners are on two rings of vertices.
    segment, step = np.indices((segment_count, count), np.int64).reshape(2, -1, 1)
    is_end = np.array([0, 0, 1, 1], np.int64)
    step = (step + (0, 1, 1, 0)) % count
    ring = segment + is_end

    # The first and last rings are each one vertex on the axis, so the quads there are triangles.
    last_vertex = (segment_count - 1) * count + 1
    quads = np.clip((ring - 1) * count + step + 1, 0, last_vertex)
    is_kept = quads != np.roll(quads, 1, axis=1)
    vertices = np.empty((quads.max() + 1, 3))
    vertices[quads.ravel()] = spun(profile[ring.ravel()], step.ravel())

    # The wires are both edges of the wall, and about four meridians.
    sheets = sheets[segment[:, 0]]
    rims = quads[sheets == WALL].reshape(-1, 2)
    meridians = quads[step[:, 0] % max(count // 4, 1) == 0][:, [0, 3]]
    return Tessellation(
        vertices=vertices,
        corners=quads[is_kept],
        counts=is_kept.sum(axis=1),
        normals=spun(normals[segment, is_end][is_kept], step[is_kept]),
        wires=np.vstack([rims, meridians]),
        sheets=sheets,
    )
