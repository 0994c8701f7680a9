"""Quadrics as the engines want them, many at a time. Arrays have a row for each quadric."""

import math

import numpy as np

from ...geometry.arithmetic import ROUNDING, exact_product
from ...geometry.quadric_hits import (
    APERTURE,
    BALL,
    CAPS,
    ENTRY_ERROR,
    HOLE,
    LINEAR,
    LOW,
    QUADRIC_WIDTH,
)
from ...support.arrays import Flags, Floats
from ..shape import PreparedShapes
from .formulas import formulas_for

_UPPER = np.triu_indices(3)


def prepare(
    q: Floats, bounds: Floats, aperture: Floats, hole: Floats, caps: Floats
) -> PreparedShapes:
    """From `q` (N, 4, 4), `bounds` (N, 2, 3), and the others (N,). `caps` is 0 or 1."""
    q = normalised(q)
    has_aperture = aperture < np.inf
    is_doubled = _are_doubled_planes(q)

    # Measure each from its centre, if it is off the origin and nothing ties it to the z axis.
    anchor = np.zeros((len(q), 3))
    is_off_origin = q[:, 3, :3].any(axis=1) & (q[:, 3, 3] != 0)
    may_move = is_off_origin & ~has_aperture & (hole == 0) & ~is_doubled
    if may_move.any():
        anchor[may_move], q[may_move] = _recentred(q[may_move], bounds[may_move])
    clip = bounds - anchor[:, None]

    # Bound it by its clip box, its aperture, and wherever its surface ends by itself.
    within = np.where([True, True, False], aperture[:, None], np.inf)
    box = _enclosing_boxes(q, np.clip(clip, -within[:, None], within[:, None]), caps)

    # Axes that the clip box leaves open were closed together, by one radius.
    is_round = np.isinf(clip).all(axis=1) & (np.isfinite(within) | ~has_aperture[:, None])
    radii = np.where(is_round, box[:, 1], 0.0)
    sides = np.where(is_round, 0.0, abs(box).max(axis=1))
    ball = 1.001 * np.hypot(radii.max(axis=1), np.hypot.reduce(sides, axis=1))

    rows = np.zeros((len(q), QUADRIC_WIDTH))
    rows[:, :LINEAR] = q[:, *_UPPER]
    rows[:, LINEAR : LINEAR + 4] = q[:, 3]  # and the constant
    rows[:, LOW : LOW + 6] = clip.reshape(-1, 6)  # and the high corner
    rows[:, APERTURE] = aperture
    rows[:, CAPS] = caps
    rows[:, BALL] = ball
    rows[:, HOLE] = hole
    rows[is_doubled, ENTRY_ERROR] = ROUNDING
    return PreparedShapes(
        anchor=anchor, row=rows, box=box, round_radii=radii, formulas=formulas_for(rows)
    )


def _are_doubled_planes(q: Floats) -> Flags:
    """Which Qs are the square of an oblique plane, and so have one eigenvalue that is not 0.

    Taken exactly, their rounded entries would make two planes of them, or none.
    """
    doubled = np.zeros(len(q), bool)
    oblique = np.flatnonzero(q[:, 0, 1:3].any(axis=1) | (q[:, 1, 2] != 0))
    sizes = np.sort(abs(np.linalg.eigvalsh(q[oblique])))
    doubled[oblique] = sizes[:, 2] <= ROUNDING * sizes[:, 3]
    return doubled


def normalised(q: Floats) -> Floats:
    """Each Q scaled by a power of two, which is exact, so its largest entry is just under 1."""
    _, exponent = np.frexp(abs(q).max(axis=(-2, -1), keepdims=True))
    return np.ldexp(q, -exponent)


def _recentred(q: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """The anchors (N, 3), and each Q about its anchor. `q` is changed in place."""
    with np.errstate(all="ignore"):
        # Complete the square along each axis that curves, and stay within the clip box.
        squares, axes = np.linalg.eigh(q[:, :3, :3])
        is_curved = abs(squares) > 1e-12 * abs(squares).max(axis=1, keepdims=True)
        steps = np.where(is_curved, -np.einsum("nij,ni->nj", axes, q[:, 3, :3]) / squares, 0.0)
        centre = np.clip(np.einsum("nij,nj->ni", axes, steps), bounds[:, 0], bounds[:, 1])

        # Moving there gains only if the constant, which is x'Qx at the origin, gets much smaller.
        point = np.column_stack([centre, np.ones(len(q))])
        gains = abs(np.einsum("ni,nij,nj->n", point, q, point)) < abs(q[:, 3, 3]) / 4
        gains &= abs(centre).max(axis=1) < 1e150

    # About a point p, the linear terms are Qp and the constant is p'Qp. Each product is kept as
    # two floats, so that the sums are rounded only once.
    point = point[gains]
    moved = q[gains]
    column = np.concatenate(exact_product(moved, point[:, None]), axis=2)
    constant = np.concatenate(exact_product(column, point[:, :, None]), axis=2)
    moved[:, 3, :3] = moved[:, :3, 3] = _exact_sums(column[:, :3].reshape(-1, 8)).reshape(-1, 3)
    moved[:, 3, 3] = _exact_sums(constant.reshape(-1, 64))
    q[gains] = normalised(moved)
    return np.where(gains[:, None], centre, 0.0), q


def _exact_sums(terms: Floats) -> Floats:
    return np.array(list(map(math.fsum, terms.tolist())))


def _enclosing_boxes(q: Floats, clip: Floats, caps: Floats) -> Floats:
    """Close each clip box along its open axes, if the surface itself ends along them."""
    open_axes = np.isinf(clip).any(axis=1)
    patterns = open_axes @ (1, 2, 4)  # quadrics with the same open axes are done together
    for pattern in set(patterns.tolist()) - {0}:
        rows = np.flatnonzero(patterns == pattern)
        free = open_axes[rows[0]]

        # It ends if its squares along those axes have one sign. For a solid that must be +.
        squares = np.linalg.eigvalsh(q[rows, :3, :3][:, free][:, :, free])
        least = np.where(caps[rows], squares[:, 0], np.maximum(squares[:, 0], -squares[:, -1]))
        ends = least > 1e-12 * abs(squares).max(axis=1)
        rows = rows[ends]
        least = least[ends]

        # On the surface, least r^2 <= 2 pull r + rest, where r is the length along the open axes.
        fixed = np.ones((len(rows), 4))
        fixed[:, :3] = np.where(free, 0.0, abs(clip[rows]).max(axis=1))
        terms = np.einsum("nij,nj->ni", abs(q[rows]), fixed)
        pull = np.linalg.norm(terms[:, :3][:, free], axis=1)
        rest = (terms * fixed).sum(axis=1)
        radius = (1.001 * (pull + np.sqrt(pull * pull + least * rest)) / least)[:, None, None]
        clip[rows] = np.where(free, np.clip(clip[rows], -radius, radius), clip[rows])
    return clip
