"""Cutting counterclockwise outlines into triangles, an ear at a time.

An ear is a corner, its tip, whose triangle with its two neighbours holds no other corner. An
outline that crosses itself may have none, so each fruitless try asks for less:

0. No sliver is made, nor left behind, among corners within `position_error` of a line.
1. Any ear is cut, however thin.
2. Any corner that does not turn the wrong way is cut, whatever is in its triangle.
3. Any corner is cut.

`sliver` is twice the area of a triangle that is too thin. Points have x and y as their first axis.
"""

import numpy as np

from ...geometry.arithmetic import Real
from ...geometry.watertight import edge_value
from ...support.arrays import Flags, Floats, Indices, Integers, ranges, ranks_in_runs

_BRANCHES = 8  # of each box round obstacles
_FEW = 16  # ears are few when there are more corners than this for each
_PAIRS_AT_ONCE = 1 << 14


def _obstruct(a: Floats, b: Floats, c: Floats, sliver: Real) -> Flags:
    """Whether points are in the way of ears, from their offsets from the ears' three corners."""
    within = (edge_value(a, b) >= 0) & (edge_value(b, c) >= 0) & (edge_value(c, a) >= -sliver)
    # The far side of a bridge edge repeats the ear's own corners, and is no obstacle.
    return np.asarray(within & a.any(axis=0) & b.any(axis=0) & c.any(axis=0))


def _may_cut(left: Floats, right: Floats, clear: Flags, sliver: Real, tries: Real) -> Flags:
    """Whether each tip may be cut at this try. `left` and `right` go from it to its neighbours."""
    turn = edge_value(right, left)
    is_ear = clear & (turn > sliver)
    repeats_neighbour = ~left.any(axis=0) | ~right.any(axis=0)
    is_forced = ((tries > 1) & (turn >= 0)) | (tries > 2)
    return np.asarray(is_ear | repeats_neighbour | is_forced)


def clip_in_turn(points: Floats, position_error: Floats) -> Indices:
    """(F, n - 2, 3) corner numbers from (2, F, n). All faces step round their outlines together."""
    _, face_count, n = points.shape
    triangles = np.empty((face_count, n - 2, 3), np.int64)

    # Each outline is a ring of corners, linked both ways.
    after = np.tile((np.arange(n, dtype=np.int64) + 1) % n, (face_count, 1))
    before = (after - 2) % n
    remains = np.ones((face_count, n), bool)
    tip = np.zeros(face_count, np.int64)
    made = np.zeros(face_count, np.int64)
    refused = np.zeros(face_count, np.int64)  # tips since the last cut

    while len(face := np.flatnonzero(made < n - 2)):
        # Judge the tip that each unfinished face has come to. A try is one fruitless lap.
        ear = np.array([before[face, tip[face]], tip[face], after[face, tip[face]]])
        a, b, c = (points[:, face] - points[:, face, corner][..., None] for corner in ear)
        left = points[:, face, ear[0]] - points[:, face, ear[1]]
        right = points[:, face, ear[2]] - points[:, face, ear[1]]
        tries = refused[face] // (n - made[face])
        sliver = np.where(tries == 0, position_error[face] * np.hypot(*(left - right)), 0.0)
        clear = ~(_obstruct(a, b, c, sliver[:, None]) & remains[face]).any(axis=1)
        cut = _may_cut(left, right, clear, sliver, tries)

        # Take the tips that are cut out of their rings.
        cut_face = face[cut]
        previous, corner, following = ear[:, cut]
        triangles[cut_face, made[cut_face]] = ear[:, cut].T
        after[cut_face, previous] = following
        before[cut_face, following] = previous
        remains[cut_face, corner] = False
        made[cut_face] += 1

        # Move on. Skipping a corner after a cut avoids a fan of thin triangles.
        refused[face] = np.where(cut, 0, refused[face] + 1)
        tip[face] = np.where(cut, after[face, ear[2]], ear[2])
    return triangles


def clip_in_laps(points: Floats, position_error: float) -> Indices:
    """(n - 2, 3) corner numbers from one long outline (2, n).

    Each lap cuts many ears, no two of them neighbours. A cut changes only the corners beside it,
    so only those are due to be judged again. It may free others too, which wait until laps stall.
    """
    outline = _Outline(points, position_error)
    is_due = np.ones(points.shape[1], bool)
    is_convex = np.zeros(points.shape[1], bool)
    stalls = 0
    step = 1
    while len(outline.ring) > 2:
        ring = outline.ring

        # Each stall widens the search, and from the second on it also asks for less.
        if stalls == 0:
            tips = np.flatnonzero(is_due[ring])
        elif stalls == 1:
            tips = np.flatnonzero(is_convex[ring])
        else:
            tips = np.arange(len(ring), dtype=np.int64)
        tries = stalls - 1 if stalls > 1 else stalls
        may_cut, turns = outline.judge(tips - 1, tips, tips + 1, tries)
        is_due[ring[tips]] = may_cut
        is_convex[ring[tips]] = turns & (stalls == 0)
        if not may_cut.any():
            stalls += 1
            continue

        # Cut, with fans going each way by turns. A lap that cuts very few counts as a stall.
        step = -step
        beside_cuts = outline.cut(tips[may_cut], step, tries=min(stalls, 1))
        is_due[beside_cuts] = True
        cut_count = len(ring) - len(outline.ring)
        is_slow = _FEW * cut_count < np.count_nonzero(is_convex[outline.ring])
        stalls = 1 if is_slow else 0
    return np.concatenate(outline.triangles)


class _Outline:
    """`ring` has the corners that remain. Methods take positions on it, which wrap round."""

    def __init__(self, points: Floats, position_error: float) -> None:
        self.points = points
        self.position_error = position_error
        self.ring = np.arange(points.shape[1], dtype=np.int64)
        self.remains = np.ones(len(self.ring), bool)
        self.obstacles = _Obstacles(points, self.ring)
        self.triangles: list[Indices] = []

    def judge(
        self, before: Indices, tips: Indices, after: Indices, tries: int
    ) -> tuple[Flags, Flags]:
        """Whether each triangle may be cut, and whether it turns the right way."""
        corners = self.points.take(self.ring.take([before, tips, after], mode="wrap"), axis=1)
        left = corners[:, 0] - corners[:, 1]
        right = corners[:, 2] - corners[:, 1]
        thinnest = self.position_error if tries == 0 else 0.0
        sliver = thinnest * np.hypot(*(left - right))
        turn = edge_value(right, left)
        clear = turn > sliver
        clear[clear] = ~self.obstacles.block(corners[..., clear], sliver[clear], self.remains)
        return _may_cut(left, right, clear, sliver, tries), turn > 0

    def cut(self, ears: Indices, step: int, tries: int) -> Indices:
        """Cut off ears, given in rising order. Returns the corners beside the cuts."""
        # Of neighbouring ears keep every second one, also where the ring closes.
        count = len(self.ring)
        order = np.arange(len(ears), dtype=np.int64)
        ears = ears[ranks_in_runs(ears - order) % 2 == 0]
        if ears[-1] - ears[0] == count - 1:
            ears = ears[:-1]

        if _FEW * len(ears) < count:
            lengths = self._fan_lengths(ears, step, tries)
        else:
            lengths = np.ones(len(ears), np.int64)
        triangles = self.ring.take(_fans(ears, lengths, step), mode="wrap")
        self.triangles.append(triangles.T)

        # Drop the tips, and box the obstacles afresh once half of them are gone.
        self.remains[triangles[1]] = False
        self.ring = self.ring[self.remains[self.ring]]
        if 2 * len(self.ring) < len(self.obstacles.corners):
            self.obstacles = _Obstacles(self.points, self.ring)
        return triangles[::2].ravel()

    def _fan_lengths(self, ears: Indices, step: int, tries: int) -> Integers:
        """How many triangles can be cut in a row from each ear.

        Where ears are few, each cut tends to make the next, so a whole fan is tried at once.
        """
        # A fan stops short of the next ear.
        count = len(self.ring)
        room = (step * (np.roll(ears, -step) - ears) - 1) % count
        longest = min(count - 2, max(count // (_FEW * len(ears)), 2))
        lengths = np.minimum(room, longest)

        # It also stops at its first triangle that may not be cut.
        steps, _, starts = ranges(np.zeros_like(lengths), lengths)
        before, tips, after = _fans(ears, lengths, step)
        may_cut, _ = self.judge(before, tips, after, tries)
        fails = ~may_cut & (steps > 0)
        return np.minimum.reduceat(np.where(fails, steps, lengths.repeat(lengths)), starts)


def _fans(ears: Indices, lengths: Integers, step: int) -> Indices:
    """(3, T) positions on the ring: a fan of triangles from each ear, going 1 or -1 at a step."""
    steps, fan, _ = ranges(np.zeros_like(lengths), lengths)
    hubs = ears[fan] - step
    tips = ears[fan] + step * steps
    return np.array([hubs, tips, tips + step])[::step]  # counterclockwise, either way


class _Obstacles:
    """A BVH of corners, with boxes round runs of them. `levels` has (low, high), top first."""

    def __init__(self, points: Floats, corners: Indices) -> None:
        self.points = points[:, corners]
        self.corners = corners
        self.levels: list[tuple[Floats, Floats]] = []
        low = high = self.points
        while low.shape[1] > _BRANCHES**2:
            starts = np.arange(0, low.shape[1], _BRANCHES, dtype=np.int64)
            low = np.minimum.reduceat(low, starts, 1)
            high = np.maximum.reduceat(high, starts, 1)
            self.levels.insert(0, (low, high))
        self.sizes = [*(low.shape[1] for low, _ in self.levels), len(corners)]

    def block(self, ears: Floats, slivers: Floats, remains: Flags) -> Flags:
        """For (2, 3, E) ears: whether a corner that remains is in the way of each."""
        blocked = np.zeros(len(slivers), bool)

        # Pair each ear with each item of a level: a box, or at the lowest level a corner.
        # A few ears are tested sooner against all of a low level than by stepping down to it.
        level = sum(size * len(slivers) < _PAIRS_AT_ONCE // 4 for size in self.sizes[1:])
        ear, item = np.indices((len(slivers), self.sizes[level]), np.int64).reshape(2, -1)
        waiting = [(level, ear, item)]
        while waiting:
            level, ear, item = waiting.pop()
            if len(ear) > _PAIRS_AT_ONCE:
                half = len(ear) // 2
                waiting.append((level, ear[:half], item[:half]))
                waiting.append((level, ear[half:], item[half:]))
            elif level == len(self.levels):
                offsets = self.points.take(item, axis=1)[:, None] - ears.take(ear, axis=2)
                a, b, c = offsets.swapaxes(0, 1)
                obstructs = _obstruct(a, b, c, slivers[ear]) & remains[self.corners[item]]
                blocked[ear[obstructs]] = True
            else:
                # Go down into the boxes that an ear may overlap.
                low, high = (side.take(item, axis=1) for side in self.levels[level])
                near = _may_overlap(ears.take(ear, axis=2), slivers[ear], low, high) & ~blocked[ear]
                item = (_BRANCHES * item[near, None] + np.arange(_BRANCHES, dtype=np.int64)).ravel()
                exists = item < self.sizes[level + 1]
                waiting.append((level + 1, ear[near].repeat(_BRANCHES)[exists], item[exists]))
        return blocked


def _may_overlap(ears: Floats, slivers: Floats, low: Floats, high: Floats) -> Flags:
    """False where an edge of a triangle (2, 3, N), or an axis, separates it from its box (2, N)."""
    edges = ears[:, [1, 2, 0]] - ears
    room = slivers / np.hypot(*edges[:, 2]) + 1e-12 * (abs(low) + abs(high)).sum(axis=0)
    low = low - room
    high = high + room

    # Twice how far the box's middle is inside each edge, and twice how far its corners reach.
    heights = edge_value(edges, (low + high)[:, None] - 2 * ears)
    reaches = abs(edges[0]) * (high[1] - low[1]) + abs(edges[1]) * (high[0] - low[0])
    in_box = (ears.min(axis=1) <= high) & (ears.max(axis=1) >= low)
    return np.asarray((heights >= -reaches).all(axis=0) & in_box.all(axis=0))
