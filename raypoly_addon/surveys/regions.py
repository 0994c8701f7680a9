"""What is thinner than a threshold, as connected regions: walls, necks and edges."""

import math
from functools import cached_property

import numpy as np

from ..geometry.vectors import dots, lengths, moved, unit_or_zero
from ..support.arrays import Flags, Floats, Indices
from ..support.grids import all_near_pairs, components, joined_by_keys, least_in_voxels, voxel_keys
from .balls import MOST_TAPER, Chords, Interior
from .ends import Ends
from .folds import Folds, find_folds
from .insides import Facing
from .necks import chords_across_necks
from .places import central_in_view, most_central
from .site import Region, Site, in_chunks

_TRIED_IN_A_WALL = 32  # samples, for whether a ball fits
_MANY_CELLS = 100_000  # of so many, fewer points round each are compared


class Walls:
    """A survey of thickness, with what it has learnt of the two sides of each sample."""

    def __init__(self, site: Site, sides: Facing, first_ends: Ends) -> None:
        """`first_ends` are those of the rays along the inward normals."""
        self.site = site
        self.sides = sides
        self.interior = Interior(site, sides.is_buried)
        cosines = abs(dots(first_ends.normal, site.samples.normal))
        self.is_opposed = (cosines >= math.cos(MOST_TAPER)) | (site.values == 0)

    @cached_property
    def _folds(self) -> Folds:
        is_exposed = (self.site.values > 0) & ~self.sides.is_reversed
        return find_folds(self.site, is_exposed, self.sides.is_buried, self.site.spacing)

    def regions(self, threshold: float) -> list[Region]:
        """Walls and necks, the thinnest first, and then edges. `rows` are the site's."""
        is_left = self.site.values < threshold

        # A wall is opposed surface in which a ball fits somewhere.
        groups = self._groups(np.flatnonzero(is_left & self.is_opposed), through=True)
        walls = []
        for rows, takes_a_ball in zip(groups, self._take_a_ball(groups), strict=True):
            wall = self._region("wall", rows)
            if takes_a_ball or self._is_sheet(wall, threshold):
                walls.append(wall)
        for wall in walls:
            is_left[wall.rows] = False

        necks = self._necks(threshold, walls)
        for neck in necks:
            is_left[neck.rows] = False

        edges = [self._region("edge", rows) for rows in self._groups(np.flatnonzero(is_left))]
        return sorted(
            [*walls, *necks, *edges], key=lambda region: (not region.is_thin, region.least)
        )

    def _region(self, kind: str, rows: Indices) -> Region:
        samples = self.site.samples
        values = self.site.values[rows]

        # Of the samples that tie for the least, the one amid them comes first.
        ties = np.flatnonzero(values <= values[0] * (1 + 1e-4) + self.site.vertex_error)
        points = samples.position[rows[ties]]
        if kind == "wall" and len(ties) > 1:
            normals = samples.normal[rows[ties]]
            middle = ties[central_in_view(self.site.world, points, normals, self.site.spacing)]
        else:
            middle = ties[most_central(points)]
        rows = rows.copy()
        rows[[0, middle]] = rows[[middle, 0]]
        area = float(samples.area[rows].sum())
        first = rows[0]
        return Region(
            kind, float(values[0]), area, samples.position[first], rows, samples.normal[first]
        )

    def _is_sheet(self, wall: Region, threshold: float) -> bool:
        """Whether it has no room for any ball, and is more than a speck that a boolean left."""
        site = self.site
        rounding = 4 * site.lifts[site.samples.target[wall.rows[0]]] + site.vertex_error
        is_flat = site.values[wall.rows] <= rounding
        return bool(site.samples.area[wall.rows[is_flat]].sum() > threshold * threshold)

    def _inward(self, rows: Indices) -> Floats:
        signs = np.where(self.sides.is_reversed[rows], 1.0, -1.0)
        return np.asarray(self.site.samples.normal[rows] * signs[:, None])

    def _groups(self, rows: Indices, through: bool = False) -> list[Indices]:
        """The sets of these samples whose cells touch, each with the least value first.

        With `through`, cells also touch those that are opposite to them.
        """
        if not len(rows):
            return []
        site = self.site
        per_side = 4 if len(rows) < _MANY_CELLS else 1
        shares = (np.arange(per_side, dtype=np.int64)[:, None] + 0.5) / per_side
        low = site.samples.position[rows].min(axis=0) - 4 * site.spacing - site.values[rows].max()

        # Cells touch if points round them share a voxel. Moved halfway in, those of a wall's two
        # sides lie together.
        keys = []
        for chunk in in_chunks(rows, _MANY_CELLS):
            corners = site.samples.corners[chunk][:, :, None]
            outlines = corners + shares * (np.roll(corners, -1, axis=1) - corners)
            outlines = outlines.reshape(len(chunk), -1, 3)
            if through:
                halfway = self._inward(chunk) * site.values[chunk, None] / 2
                outlines = np.hstack([outlines, outlines + halfway[:, None]])
            keys.append(voxel_keys(outlines, low, site.spacing / per_side))
        touching = joined_by_keys(np.concatenate(keys))
        return _split(
            rows, touching * site.target_count + site.samples.target[rows], site.values[rows]
        )

    def _take_a_ball(self, groups: list[Indices]) -> Flags:
        """Whether a ball fits between the sides of each group, at any of a few of its cells."""
        if not groups:
            return np.zeros(0, bool)
        site = self.site
        tried = [rows[:: -(-len(rows) // _TRIED_IN_A_WALL)] for rows in groups]
        rows = np.concatenate(tried)
        group = np.arange(len(groups), dtype=np.int64).repeat([len(each) for each in tried])

        # A cell's sample may be right at a rim, so cross the wall again from the cell's middle.
        inward = self._inward(rows)
        targets = site.samples.target[rows]
        position = site.samples.position[rows]
        to_middles = site.samples.corners[rows].mean(axis=1) - position
        starts = moved(position + to_middles, inward, -dots(to_middles, inward))
        is_flat = site.samples.face[rows] >= 0
        starts = np.where(is_flat[:, None], starts, position)
        lifts = site.lifts[targets]
        far = 2 * site.values[rows] + site.spacing
        ends = self.interior.ends(moved(starts, inward, lifts), inward, far, targets)

        # The ball's diameter leans equally to both sides.
        crossed = np.flatnonzero(ends.target >= 0)
        cosines = dots(ends.normal, inward)
        ways = unit_or_zero(inward + ends.normal * np.sign(cosines)[:, None])
        with np.errstate(invalid="ignore"):
            diameters = (ends.length + lifts) * abs(cosines) / dots(ways, inward)
        chords = Chords(starts, moved(starts, ways, diameters), rows).rows(crossed)
        fits = np.zeros(len(rows), bool)
        fits[crossed] = self.interior.ball_fits(chords)

        return np.bincount(group, weights=fits) > 0

    def _necks(self, threshold: float, walls: list[Region]) -> list[Region]:
        site = self.site
        step = max(site.spacing, threshold / 2)
        chords = chords_across_necks(self.interior, self._folds, threshold, step)

        # A wall has such chords too, where it meets the rest. They are the wall's.
        rows = np.concatenate([chords.sample[:0], *(wall.rows for wall in walls)])
        middles = moved(site.samples.position[rows], self._inward(rows), site.values[rows] / 2)
        some = least_in_voxels(middles, step / 2, rank=site.values[rows])
        chord, near = all_near_pairs(chords.middle, middles[some], 1.5 * step)
        is_as_thin = site.values[rows[some[near]]] * math.cos(MOST_TAPER) <= chords.length[chord]
        chords = chords.rows(np.bincount(chord[is_as_thin], minlength=len(chords.sample)) == 0)
        if not len(chords.sample):
            return []

        # The others make a neck wherever they lie close together.
        count = len(chords.sample)
        neck = components(count, *all_near_pairs(chords.middle, chords.middle, 1.5 * step))
        end, beside = all_near_pairs(
            np.vstack([chords.start, chords.stop]), site.samples.position, step
        )
        is_own = site.samples.target[beside] == site.samples.target[chords.sample[end % count]]
        is_own &= ~np.isnan(site.values[beside])
        necks = []
        for members in _split(np.arange(count, dtype=np.int64), neck, chords.length):
            rows = beside[is_own & (neck[end % count] == neck[members[0]])]
            necks.append(_neck_of(site, chords.rows(members), np.unique(rows)))
        return necks


def _neck_of(site: Site, chords: Chords, rows: Indices) -> Region:
    """`chords` start with the shortest."""
    least = float(chords.length[0])
    ties = np.flatnonzero(chords.length <= least * (1 + 1e-4))
    middle = ties[most_central(chords.middle[ties])]
    extent = float(lengths(np.ptp(chords.middle, axis=0)))
    area = float(chords.length.mean()) * max(extent, least)
    first = chords.sample[middle]
    rows = np.append(first, rows[rows != first])

    # The way out lies between the normals of the faces that meet at this end.
    position = chords.start[middle]
    outward = unit_or_zero(position - chords.stop[middle])
    normals = site.samples.normal[rows]
    is_near = lengths(site.samples.position[rows] - position) < 2 * max(site.spacing, least)
    sides = np.unique(normals[is_near & (normals @ outward > -0.1)].round(2), axis=0)
    return Region(
        "neck", least, area, position, rows, unit_or_zero(0.1 * outward + sides.sum(axis=0))
    )


def _split(rows: Indices, labels: Indices, rank: Floats) -> list[Indices]:
    """The rows that have each label, in the order of their ranks."""
    order = np.lexsort((rank, labels))
    return np.split(rows[order], np.flatnonzero(np.diff(labels[order])) + 1)
