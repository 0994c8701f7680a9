"""Chords across necks, which no sample's normal crosses.

A neck ends on a crease or a pit, and its other end is a face or another such fold. This proposes
chords, and `balls.py` judges them.
"""

import numpy as np

from ..geometry.vectors import dots, lengths, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices
from ..support.grids import least_in_voxels, near_pairs, voxel_keys
from .balls import LEAST_FIT, MOST_TAPER, Chords, Interior
from .folds import Folds
from .sampling import contact_room
from .site import Site

_FAN = np.array([1.0, 3.0, 5.0]) / 6  # where rays leave a crease, between its sides' normals
_LONGEST_SLANT = 2  # of a ray of the fan, over the chord that it stands for
_ROUNDS = 3  # of stepping from one crease to the nearest point of another, and back


def chords_across_necks(interior: Interior, folds: Folds, threshold: float, step: float) -> Chords:
    """Chords from folds, under a `step` apart, that are under the threshold and take a ball."""
    site = interior.site
    folds = folds.rows(_one_to_a_voxel(folds.point, folds.axis, step / 2, rank=folds.spread))
    proposed = [
        _to_faces(interior, folds, threshold),
        *_between_folds(site, folds, threshold, step),
    ]
    rounding = site.vertex_error + contact_room(site.world, site.samples.position)

    def shortest(chords: Chords, size: float) -> Chords:
        """Of the chords that are much the same, the one that matters."""
        chords = chords.rows((chords.length > rounding) & (chords.length < threshold))
        ways = unit_or_zero(chords.stop - chords.start)
        return chords.rows(_one_to_a_voxel(chords.middle, abs(ways), size, rank=chords.length))

    # A proposal may overshoot the face that it aims at, so rays confirm its ends.
    chords = interior.measured(shortest(Chords.joined(proposed), step / 16))
    chords = shortest(chords, step / 2)
    return chords.rows(interior.ball_fits(chords))


def _one_to_a_voxel(points: Floats, ways: Floats, size: float, rank: Floats) -> Indices:
    """Of the points in a voxel whose unit `ways` are alike, the row with the least rank."""
    kinds = voxel_keys(ways, low=np.full(3, -1.0), size=MOST_TAPER / 2)
    return least_in_voxels(points, size, rank, kinds)


def _to_faces(interior: Interior, folds: Folds, threshold: float) -> Chords:
    """From each fold straight onto the plane of each face that its fan of rays meets."""
    site = interior.site
    fold = np.arange(len(folds.sample), dtype=np.int64).repeat(len(_FAN))
    weights = np.column_stack([1 - _FAN, _FAN])
    directions = unit_or_zero(np.einsum("ks,nsj->nkj", weights, folds.inward).reshape(-1, 3))
    targets = site.samples.target[folds.sample[fold]]
    starts = folds.point[fold]
    clearances = 4 * site.lifts[targets] + site.vertex_error
    origins = moved(starts, folds.axis[fold], clearances)
    far = np.full(len(fold), _LONGEST_SLANT * threshold)
    ends = interior.ends(origins, directions, far, targets)

    rows = np.flatnonzero(_is_in_fan(folds.rows(fold), ends.normal))
    tips = moved(origins[rows], directions[rows], ends.length[rows])
    heights = dots(tips - starts[rows], ends.normal[rows])
    return Chords(
        starts[rows], moved(starts[rows], ends.normal[rows], heights), folds.sample[fold[rows]]
    )


def _between_folds(site: Site, folds: Folds, threshold: float, step: float) -> list[Chords]:
    """The shortest way between each two folds that face each other."""
    axes = folds.axis
    targets = site.samples.target[folds.sample]
    parts = []
    for one, other in near_pairs(folds.point, folds.point, threshold + step):
        is_first = one < other
        one = one[is_first]
        other = other[is_first]

        # Two fans can share a chord only if their middles are far enough apart.
        widest = np.minimum(folds.spread[one] + folds.spread[other] + MOST_TAPER, np.pi)
        may_face = (-dots(axes[one], axes[other]) > np.cos(widest)) & (
            targets[one] == targets[other]
        )
        one = one[may_face]
        other = other[may_face]

        starts = folds.point[one]
        for _ in range(_ROUNDS):
            stops = _nearest_on(folds.ends[other], starts)
            starts = _nearest_on(folds.ends[one], stops)
        ways = unit_or_zero(stops - starts)
        do_face = _is_in_fan(folds.rows(one), ways) & _is_in_fan(folds.rows(other), -ways)
        do_face &= lengths(stops - starts) < threshold
        parts.append(Chords(starts, stops, folds.sample[one]).rows(do_face))
    return parts


def _nearest_on(segments: Floats, points: Floats) -> Floats:
    """The point of each segment (N, 2, 3) that is nearest to each of `points`."""
    steps = segments[:, 1] - segments[:, 0]
    shares = dots(points - segments[:, 0], steps) / np.maximum(dots(steps, steps), 1e-300)
    return moved(segments[:, 0], steps, np.clip(shares, 0, 1))


def _is_in_fan(folds: Folds, ways: Floats) -> Flags:
    """Whether each unit vector is one of its fold's normals, within half the taper."""
    is_across = dots(ways, folds.along) ** 2 < 1 - LEAST_FIT**2
    is_between = dots(ways, folds.axis) > np.cos(
        np.minimum(folds.spread + MOST_TAPER / 2, np.pi / 2)
    )
    return np.asarray(is_across & is_between & ways.any(axis=1))
