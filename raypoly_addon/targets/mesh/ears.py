"""Cutting counterclockwise outlines into triangles, an ear at a time.

An outline that crosses itself may have no ear, so each fruitless try asks for less. At first no
sliver is made, nor left behind, among corners that are within `blur` of a line.
"""

import numpy as np

from ...geometry.arithmetic import Real
from ...geometry.watertight import edge_value
from ...support.arrays import Array, ranges, run_starts

_BRANCHES = 8
_FEW = 16  # corners for each ear
_PAIRS_AT_ONCE = 1 << 14


def _obstruct(a: Array, b: Array, c: Array, sliver: Real) -> Array:
    """Whether points are in the way of ears, from their offsets from the ears' three corners."""
    within = (edge_value(a, b) >= 0) & (edge_value(b, c) >= 0) & (edge_value(c, a) >= -sliver)
    # The far side of a bridge edge repeats the ear's own corners, and is no obstacle.
    return np.asarray(within & a.any(axis=0) & b.any(axis=0) & c.any(axis=0))


def _may_cut(left: Array, right: Array, clear: Array, sliver: Real, tries: Real) -> Array:
    """`left` and `right` go from each tip to its neighbours."""
    turn = edge_value(right, left)
    empty = ~left.any(axis=0) | ~right.any(axis=0)
    return np.asarray((clear & (turn > sliver)) | empty | ((tries > 1) & (turn >= 0)) | (tries > 2))


def clip_in_turn(points: Array, blur: Array) -> Array:
    """(F, n - 2, 3) corner numbers from (2, F, n). All faces step round their outlines together."""
    _, face_count, n = points.shape
    after = np.tile((np.arange(n, dtype=np.int64) + 1) % n, (face_count, 1))
    before = (after - 2) % n
    remains = np.ones((face_count, n), bool)
    tip, made, tried = np.zeros((3, face_count), np.int64)
    triangles = np.empty((face_count, n - 2, 3), np.int64)
    while len(face := np.flatnonzero(made < n - 2)):
        ear = np.array([before[face, tip[face]], tip[face], after[face, tip[face]]])
        a, b, c = (points[:, face] - points[:, face, corner][..., None] for corner in ear)
        left, right = (points[:, face, corner] - points[:, face, ear[1]] for corner in ear[::2])
        tries = tried[face] // (n - made[face])
        sliver = blur[face] * np.hypot(*(left - right)) * (tries == 0)
        clear = ~(_obstruct(a, b, c, sliver[:, None]) & remains[face]).any(axis=1)
        cut = _may_cut(left, right, clear, sliver, tries)

        cut_face = face[cut]
        previous, corner, following = ear[:, cut]
        triangles[cut_face, made[cut_face]] = ear[:, cut].T
        after[cut_face, previous] = following
        before[cut_face, following] = previous
        remains[cut_face, corner] = False
        made[cut_face] += 1
        tried[face] = np.where(cut, 0, tried[face] + 1)
        tip[face] = np.where(cut, after[face, ear[2]], ear[2])
    return triangles


def clip_in_laps(points: Array, blur: float) -> Array:
    """(n - 2, 3) from one long outline. Each lap cuts many ears, no two of them neighbours."""
    outline = _Outline(points, blur)
    due = np.ones(points.shape[1], bool)
    convex = np.zeros(points.shape[1], bool)
    tries = 0
    step = 1
    while (count := len(ring := outline.ring)) > 2:
        # A cut changes only the corners beside it, but may free others: those wait until it stalls.
        tips = np.flatnonzero(due[ring] if tries == 0 else convex[ring] | (tries > 1))
        cuttable, turns = outline.judge(tips - 1, tips, tips + 1, tries - (tries > 1))
        due[ring[tips]] = cuttable
        convex[ring[tips]] = turns & (tries == 0)
        if not cuttable.any():
            tries += 1
            continue
        step = -step
        due[outline.cut(tips[cuttable], step, min(tries, 1))] = True
        is_slow = _FEW * (count - len(outline.ring)) < np.count_nonzero(convex[outline.ring])
        tries = int(is_slow)
    return np.concatenate(outline.triangles)


class _Outline:
    """`ring` has the corners that remain. Methods take positions on it, which wrap round."""

    def __init__(self, points: Array, blur: float) -> None:
        self.points = points
        self.blur = blur
        self.ring = np.arange(points.shape[1], dtype=np.int64)
        self.remains = np.ones(len(self.ring), bool)
        self.obstacles = _Obstacles(points, self.ring)
        self.triangles: list[Array] = []

    def judge(self, before: Array, tips: Array, after: Array, tries: int) -> tuple[Array, Array]:
        """Whether each triangle may be cut, and whether it turns the right way."""
        corners = self.points.take(self.ring.take([before, tips, after], mode="wrap"), axis=1)
        left = corners[:, 0] - corners[:, 1]
        right = corners[:, 2] - corners[:, 1]
        sliver = self.blur * np.hypot(*(left - right)) * (tries == 0)
        turn = edge_value(right, left)
        clear = turn > sliver
        clear[clear] = ~self.obstacles.block(corners[..., clear], sliver[clear], self.remains)
        return _may_cut(left, right, clear, sliver, tries), turn > 0

    def cut(self, ears: Array, step: int, tries: int) -> Array:
        """Every second one of a run of ears. Returns the corners beside the cuts."""
        count = len(self.ring)
        order = np.arange(len(ears), dtype=np.int64)
        ears = ears[(order - np.maximum.accumulate(order * run_starts(ears - order))) % 2 == 0]
        ears = ears[: len(ears) - (ears[-1] - ears[0] == count - 1)]
        lengths = np.ones(len(ears), np.int64)
        if _FEW * len(ears) < count:
            lengths = self._fan_lengths(ears, step, tries)
        triangles = self.ring.take(_fans(ears, lengths, step), mode="wrap")
        self.triangles.append(triangles.T)
        self.remains[triangles[1]] = False
        self.ring = self.ring[self.remains[self.ring]]
        if 2 * len(self.ring) < len(self.obstacles.corners):
            self.obstacles = _Obstacles(self.points, self.ring)
        return triangles[::2].ravel()

    def _fan_lengths(self, ears: Array, step: int, tries: int) -> Array:
        """Where ears are few, each cut tends to make the next, so a whole fan is tried at once."""
        count = len(self.ring)
        room = (step * (np.roll(ears, -step) - ears) - 1) % count
        lengths = np.minimum(room, min(count - 2, max(count // (_FEW * len(ears)), 2)))
        steps, _, starts = ranges(0 * lengths, lengths)
        before, tips, after = _fans(ears, lengths, step)
        fails = ~self.judge(before, tips, after, tries)[0] & (steps > 0)
        return np.minimum.reduceat(np.where(fails, steps, lengths.repeat(lengths)), starts)


def _fans(ears: Array, lengths: Array, step: int) -> Array:
    """(3, T): each ear, and so many in all that follow it in this direction from one corner."""
    steps, fan, _ = ranges(0 * lengths, lengths)
    tips = ears[fan] + step * steps
    return np.array([ears[fan] - step, tips, tips + step])[::step]


class _Obstacles:
    """Some corners, under levels of boxes round runs of them."""

    def __init__(self, points: Array, corners: Array) -> None:
        self.points = points[:, corners]
        self.corners = corners
        self.levels: list[tuple[Array, Array]] = []
        low = high = self.points
        while low.shape[1] > _BRANCHES**2:
            starts = np.arange(0, low.shape[1], _BRANCHES, dtype=np.int64)
            low = np.minimum.reduceat(low, starts, 1)
            high = np.maximum.reduceat(high, starts, 1)
            self.levels.insert(0, (low, high))
        self.sizes = [*(low.shape[1] for low, _ in self.levels), len(corners)]

    def block(self, ears: Array, slivers: Array, remains: Array) -> Array:
        """For (2, 3, E) ears: whether a corner that remains is in the way of each."""
        blocked = np.zeros(len(slivers), bool)
        # A few ears are tested sooner against all of a low level than by stepping down to it.
        level = sum(size * len(slivers) < _PAIRS_AT_ONCE // 4 for size in self.sizes[1:])
        ear, item = np.indices((len(slivers), self.sizes[level]), np.int64).reshape(2, -1)
        waiting = [(level, ear, item)]
        while waiting:
            level, ear, item = waiting.pop()
            if len(ear) > _PAIRS_AT_ONCE:
                half = len(ear) // 2
                waiting += [(level, ear[:half], item[:half]), (level, ear[half:], item[half:])]
            elif level == len(self.levels):
                a, b, c = (self.points.take(item, 1)[:, None] - ears.take(ear, 2)).swapaxes(0, 1)
                blocked[ear[_obstruct(a, b, c, slivers[ear]) & remains[self.corners[item]]]] = True
            else:
                low, high = (side.take(item, axis=1) for side in self.levels[level])
                near = _may_overlap(ears.take(ear, 2), slivers[ear], low, high) & ~blocked[ear]
                item = (_BRANCHES * item[near, None] + np.arange(_BRANCHES, dtype=np.int64)).ravel()
                exists = item < self.sizes[level + 1]
                waiting.append((level + 1, ear[near].repeat(_BRANCHES)[exists], item[exists]))
        return blocked


def _may_overlap(ears: Array, slivers: Array, low: Array, high: Array) -> Array:
    edges = ears[:, [1, 2, 0]] - ears
    room = slivers / np.hypot(*edges[:, 2]) + 1e-12 * (abs(low) + abs(high)).sum(axis=0)
    low = low - room
    high = high + room
    heights = edge_value(edges, (low + high)[:, None] - 2 * ears)
    reaches = abs(edges[0]) * (high[1] - low[1]) + abs(edges[1]) * (high[0] - low[0])
    in_box = (ears.min(axis=1) <= high) & (ears.max(axis=1) >= low)
    return np.asarray((heights >= -reaches).all(axis=0) & in_box.all(axis=0))
