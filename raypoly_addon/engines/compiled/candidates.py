"""A block's crossings: noting them as they come, and handing over those that still matter."""

import numpy as np

from ...bvh.nodes import tree_distance
from ...geometry.arithmetic import Real, lesser, select
from ..crossings import FRONT, NEAR_MISS, UNDECIDED
from ..query import ALL, ANY, wanted
from .block import Block, Group, Rays, Traced
from .codegen.flow import Variable, each, when
from .codegen.memory import Run
from .workspace import (
    BEST,
    FAR,
    GROUP,
    IN_INSTANCE,
    LAST,
    LIMIT,
    NEAR,
    PASSES_ENDS,
    READY,
    TALLY,
    Level,
)

# What a crossing adds to its ray's tally.
_REAL = 1
_NEAR_MISS = 1 << 28
_DOUBT = 1 << 56


class Candidates:
    def __init__(self, block: Block, crossings: Traced, mode: Real, skip_back_faces: Real) -> None:
        self.block = block
        self.crossings = crossings
        self.mode = mode
        self.skip_back_faces = skip_back_faces
        self.size = Variable(0)

    @property
    def has_overflowed(self) -> Real:
        return self.size.value > self.crossings.ray.length

    def offer(
        self, group: Group, level: Level, counts: Real, t: Real, t_error: Real, code: Real
    ) -> None:
        rays = group.rays
        limit = group.rays[LIMIT]
        limits = rays[NEAR], rays[FAR], rays[PASSES_ENDS] != 0, self.skip_back_faces
        kept = counts & wanted(t, t_error, code & FRONT != 0, *limits) & (t - t_error <= limit)
        binds = kept & (code & NEAR_MISS == 0) & (self.mode != ALL)
        limit = select(binds, select(self.mode == ANY, -np.inf, lesser(limit, t + t_error)), limit)
        last = tree_distance(rays[level.speed], rays[level.start], limit)
        instance = rays[IN_INSTANCE]
        rays[LIMIT] = limit
        rays[LAST] = last
        # The whole group is stored, as that is quickest. A t of NaN marks a lane with nothing.
        rows = Run(lesser(self.size.value, self.crossings.ray.length - GROUP), GROUP)
        t = select(kept & group.is_real, t, np.nan)
        for column, values in zip(
            self.crossings, (rays.index, t, t_error, instance, code), strict=True
        ):
            column[rows] = values
        self.size.value += GROUP * kept.any()

    def settle(self, first: Real, count: Real, doubts: Real, out: Traced, size: Variable) -> Real:
        """Add a row for each ray that has, or may have, a hit. Returns how many are undecided.

        A near miss matters only beside another. Crossings with the flags in `doubts` always do.
        """
        block = self.block
        crossings = self.crossings
        undecided = Variable(0)
        with each(0, select(self.has_overflowed, 0, self.size.value)) as row:
            ray, code, matters = self._judged(row)
            is_near_miss = code & NEAR_MISS != 0
            tally = ray[TALLY]
            added = tally + select(is_near_miss, _NEAR_MISS, _REAL) | _DOUBT * (code & doubts != 0)
            ray[TALLY] = select(matters, added, tally)
            ray[BEST] = select(matters & ~is_near_miss, row, ray[BEST])
        with each(0, count, GROUP) as number:
            rays = block.rays(Run(number, GROUP))
            block.marks[rays.index] = (rays[TALLY] & ~_NEAR_MISS != 0) | self.has_overflowed
        block.sort(None, count, {True: READY})
        with block.each_ray(READY) as (number, ray):
            row = size.value + number
            is_clear = ray[TALLY] & ~_NEAR_MISS == _REAL
            best = select(is_clear, ray[BEST], 0)
            out.ray[row] = first + ray.index
            out.t[row] = crossings.t[best]
            out.instance[row] = select(is_clear, crossings.instance[best], UNDECIDED)
            out.code[row] = crossings.code[best]
            undecided.value += ~is_clear
        size.value += block.sizes[READY]
        block.sizes[READY] = 0
        return undecided.value

    def count_all(self) -> Real:
        """How many rows `list_all` will add."""
        total = Variable(0)
        with each(0, self.size.value) as row:
            ray, _, matters = self._judged(row)
            ray[TALLY] += matters
            total.value += matters
        return total.value

    def list_all(self, first: Real, count: Real, out: Traced, size: Variable) -> None:
        """Ray by ray, but in no order along each."""
        with each(0, count) as number:
            ray = self.block.rays(number)
            start = size.value
            size.value = start + ray[TALLY]
            ray[TALLY] = start
        with each(0, self.size.value) as row:
            ray, _, matters = self._judged(row)
            with when(matters):
                instance = ray[TALLY]
                ray[TALLY], out.ray[instance] = instance + 1, first + ray.index
                for column, source in zip(out[1:], self.crossings[1:], strict=True):
                    column[instance] = source[row]

    def _judged(self, row: Real) -> tuple[Rays, Real, Real]:
        """A crossing's ray and code, and whether it is within that ray's final limit."""
        crossings = self.crossings
        ray = self.block.rays(crossings.ray[row])
        t = crossings.t[row]
        code = crossings.code[row]
        blocks = (self.mode == ANY) & (code & NEAR_MISS == 0) & (t > 0)
        return ray, code, (t - crossings.t_error[row] <= ray[LIMIT]) | blocks
