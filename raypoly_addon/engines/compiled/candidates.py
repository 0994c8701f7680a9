"""A block's crossings: noting them as they come, and handing over those that still matter.

Crossings come in no order, and each may bring its ray's LIMIT in. So which of them matter is known
only when the block has been searched: those that, given their t_error, may be within that limit.
"""

from typing import NamedTuple

import numpy as np

from ...bvh.instances import world_gradient
from ...bvh.nodes import bvh_distance
from ...geometry.arithmetic import Real, Vec, dot, lesser, select
from ..counting import COUNTED, grazing_code, has_role, sets_horizon
from ..crossings import FRONT, NEAR_MISS, UNDECIDED
from ..query import ALL, ANY, wanted
from .block import Block, Group, Rays
from .codegen.flow import Variable, each, when
from .codegen.lanes import Lanes, constants
from .codegen.memory import Row, Run
from .tables import CrossingTables, WorkspaceTables, columns_but_ray
from .workspace import (
    BEST,
    FAR,
    GROUP,
    IN_INSTANCE,
    LIMIT,
    NEAR,
    NORMAL,
    PASSES_ENDS,
    READY,
    S_LIMIT,
    TALLY,
    LevelFields,
)

# While rays are settled, a TALLY has two counts and a flag.
_ONE_HIT = 1
_ONE_NEAR_MISS = 1 << 28
_HAS_DOUBT = 1 << 56


class Surface(NamedTuple):
    """Where a group's crossings are. The vectors are in the instances' own spaces."""

    instance: Row
    normal: Vec  # of any length
    direction: Vec  # of the rays


class _Judged(NamedTuple):
    """A crossing, once its ray's limit is final."""

    ray: Rays
    code: Lanes
    matters: Lanes


class Candidates:
    """The crossings that a block's rays have found so far."""

    def __init__(
        self, block: Block, workspace: WorkspaceTables, mode: Lanes, skip_back_faces: Lanes
    ) -> None:
        self.block = block
        self.crossings = workspace.crossings
        notes = workspace.notes
        self.normals = [notes.shifted((NORMAL + axis) * notes.width) for axis in range(3)]
        self.mode = mode  # FIRST, ALL or ANY
        self.skip_back_faces = skip_back_faces
        self.size = Variable(0)  # the rows that they need, which may be more than there are
        self.has_horizons = Variable(1)  # whether counted crossings bring limits in

    @property
    def has_overflowed(self) -> Lanes:
        return self.size.value > self.crossings.ray.length

    def clear(self) -> None:
        self.size.value = 0

    def offer(
        self,
        group: Group,
        level: LevelFields,
        surface: Surface,
        counts: Lanes,
        t: Lanes,
        t_error: Lanes,
        code: Lanes,
    ) -> None:
        """Note a crossing for each ray where it `counts`. `level` is the one that they are in."""
        rays = group.rays
        instance = rays[IN_INSTANCE]
        role, flags = self._note_surface(instance, surface)
        is_counted = has_role(role, COUNTED)

        # Keep those that the query asks for, and that may be within the limit so far.
        limit = rays[LIMIT]
        is_wanted = wanted(
            t,
            t_error,
            near=rays[NEAR],
            far=rays[FAR],
            passes_ends=rays[PASSES_ENDS] != 0,
            front=(code & FRONT) != 0,
            skip_back_faces=self.skip_back_faces,
        )
        is_wanted &= counts & (t - t_error <= limit)
        is_kept = is_wanted | (counts & is_counted & (t > 0))

        # A hit hides what is surely behind it. If any hit will do, it ends the ray's search.
        sets_limit = is_wanted & ((code & NEAR_MISS) == 0) & (self.mode != ALL)
        sets_limit &= ~is_counted | (sets_horizon(role, code) & (self.has_horizons.value != 0))
        ends_search = (self.mode == ANY) & ~is_counted
        limit = select(sets_limit, select(ends_search, -np.inf, lesser(limit, t + t_error)), limit)
        s_limit = bvh_distance(rays[level.speed], rays[level.start], limit)
        rays[LIMIT] = limit
        rays[S_LIMIT] = s_limit
        self.append(group, instance, is_kept, t=t, t_error=t_error, code=code | flags)

    def _note_surface(self, instance: Lanes, surface: Surface) -> tuple[Lanes, Lanes]:
        """If the query has roles, keep the next rows' normals. Returns their roles and flags."""
        role = Variable(constants([0] * GROUP))
        flags = Variable(constants([0] * GROUP))
        with when(self.block.has_roles):
            role.value = self.block.roles[instance]
            normal = world_gradient(surface.instance, surface.normal)
            for table, component in zip(self.normals, normal, strict=True):
                table[self._next_rows()] = component
            grazing = grazing_code(normal, dot(surface.normal, surface.direction))
            flags.value = select(has_role(role.value, COUNTED), grazing, 0)
        return role.value, flags.value

    def append(
        self, group: Group, instance: Lanes, is_kept: Lanes, t: Real, t_error: Real, code: Lanes
    ) -> None:
        """Store the whole group, as that is quickest. A t of NaN marks a lane with nothing."""
        crossings = self.crossings
        rows = self._next_rows()
        crossings.ray[rows] = group.rays.index
        crossings.t[rows] = select(is_kept & group.is_real, t, np.nan)
        crossings.t_error[rows] = t_error
        crossings.instance[rows] = instance
        crossings.code[rows] = code
        self.size.value += GROUP * is_kept.any()

    def _next_rows(self) -> Run:
        """Once the tables are full, their last rows are written over."""
        return Run(lesser(self.size.value, self.crossings.ray.length - GROUP), GROUP)

    def settle(
        self, first_ray: Lanes, count: Lanes, doubts: Lanes, out: CrossingTables, next_row: Variable
    ) -> Lanes:
        """Add a row to `out` for each ray that may have a hit. Returns how many are UNDECIDED.

        A ray is decided if just one hit matters, and no crossing that matters has a flag of
        `doubts`. If the crossings overflowed, no ray is. The rows get no t_error.
        """
        block = self.block
        crossings = self.crossings
        undecided = Variable(0)
        self._tally_crossings(doubts)

        # List the rays that get a row. The search is over, so READY is free for that.
        with each(0, count, GROUP) as slot:
            rays = block.rays(Run(slot, GROUP))
            block.marks[rays.index] = (_telling_tally(rays) != 0) | self.has_overflowed
        block.deal(count, {True: READY})

        # Write their rows.
        with block.each_ray(READY) as (position, ray):
            row = next_row.value + position
            is_decided = _telling_tally(ray) == _ONE_HIT
            best = select(is_decided, ray[BEST], 0)
            out.ray[row] = first_ray + ray.index
            out.t[row] = crossings.t[best]
            out.instance[row] = select(is_decided, crossings.instance[best], UNDECIDED)
            out.code[row] = crossings.code[best]
            undecided.value += ~is_decided
        next_row.value += block.sizes[READY]
        block.clear(READY)
        return undecided.value

    def _tally_crossings(self, doubts: Lanes) -> None:
        """Count each ray's crossings that matter in its TALLY, and note a hit as its BEST."""
        with each(0, select(self.has_overflowed, 0, self.size.value)) as row:
            ray, code, matters = self._judged(row)
            is_near_miss = (code & NEAR_MISS) != 0
            tally = ray[TALLY]
            counted = tally + select(is_near_miss, _ONE_NEAR_MISS, _ONE_HIT)
            flagged = counted | (_HAS_DOUBT * ((code & doubts) != 0))
            ray[TALLY] = select(matters, flagged, tally)
            ray[BEST] = select(matters & ~is_near_miss, row, ray[BEST])

    def count_all(self) -> Lanes:
        """How many rows `list_all` will add. Each ray's share of them is left in its TALLY."""
        total = Variable(0)
        with each(0, self.size.value) as row:
            ray, matters = self._is_listed(row)
            ray[TALLY] += matters
            total.value += matters
        return total.value

    def list_all(
        self, first_ray: Lanes, count: Lanes, out: CrossingTables, next_row: Variable
    ) -> None:
        """After `count_all`, add every crossing that matters to `out`.

        They go ray by ray, but in no order along each.
        """
        # Turn each ray's count into the row of `out` at which its crossings start.
        with each(0, count) as slot:
            ray = self.block.rays(slot)
            start = next_row.value
            next_row.value = start + ray[TALLY]
            ray[TALLY] = start

        # Copy each crossing to its ray's next row.
        columns = list(zip(columns_but_ray(self.crossings), columns_but_ray(out), strict=True))
        with each(0, self.size.value) as row:
            ray, matters = self._is_listed(row)
            with when(matters):
                out_row = ray[TALLY]
                ray[TALLY] = out_row + 1
                out.ray[out_row] = first_ray + ray.index
                for source, destination in columns:
                    destination[out_row] = source[row]

    def _judged(self, row: Lanes) -> _Judged:
        crossings = self.crossings
        ray = self.block.rays(crossings.ray[row])
        t = crossings.t[row]
        code = crossings.code[row]

        # In the mode ANY, a hit leaves a limit that not even it is within. NaN fails both tests.
        ended_search = (self.mode == ANY) & ((code & NEAR_MISS) == 0) & (t > 0)
        is_within_limit = t - crossings.t_error[row] <= ray[LIMIT]
        return _Judged(ray, code, matters=is_within_limit | ended_search)

    def _is_listed(self, row: Lanes) -> tuple[Rays, Lanes]:
        """A crossing's ray, and whether it matters or is counted."""
        ray, _, matters = self._judged(row)
        is_counted = self.block.is_counted(self.crossings.instance[row])
        return ray, matters | (is_counted & (self.crossings.t[row] > 0))


def _telling_tally(rays: Rays) -> Lanes:
    """The TALLY without a lone near miss, since one matters only beside another."""
    return rays[TALLY] & ~_ONE_NEAR_MISS
