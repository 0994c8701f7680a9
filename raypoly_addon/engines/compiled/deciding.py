"""First hits on solids and media, for rays whose crossings are all clean.

The search has listed every crossing of each counted instance up to a ray's horizon (see
`engines/counting.py`). So the ray's side of each is known at its origin, and it is followed from
point to point until one is a hit:

    a crossing of what is not counted    always
    a crossing of a solid's leaf         if it changes the ray's side of the solid
    a crossing of a medium               if it changes the medium that the ray is in

A point may have two crossings, if their surfaces are parallel: those of two leaves of one solid,
which are flush, or those of two media, which are cemented. Anything more is left undecided, and
`csg/` and `transport/` judge it. They would come to the same hits for the rays decided here.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.arithmetic import Real, Vec, cross, dot, greater, lesser, select
from ..counting import APART, COUNTED, CUTTER, FAR, MEDIUM, has_role
from ..crossings import FLIPPED, FRONT, MERGED, NEAR_MISS, UNDECIDED, entries_of_code
from ..paths import AIR, IS_COATED, MEDIUM_WIDTH
from . import workspace as field
from .block import Block, Rays
from .candidates import Candidates
from .codegen.flow import Variable, each, repeating, when
from .codegen.lanes import Lanes
from .insides import Insides
from .tables import CrossingTables, MediaTables, WorkspaceTables

# A ray's VERDICT.
_OPEN = 0
_MISS = 1
_HIT = 2
_DOUBT = 3

_MOST_HORIZONS = 3  # after so many searches, a ray goes to its end

# A sine and a cosine. Each is twice as strict as the careful path's, in `csg/normals.py`.
_PARALLEL = 5e-4
_GRAZED = 2e-2


class _Crossing(NamedTuple):
    """One row of the block's crossings."""

    row: Lanes
    t: Lanes
    t_error: Lanes
    instance: Lanes
    code: Lanes
    role: Lanes


class Decider:
    """Decides the rays of one block after another, once each has been searched."""

    def __init__(
        self,
        block: Block,
        workspace: WorkspaceTables,
        candidates: Candidates,
        doubts: Lanes,
        media: MediaTables,
    ) -> None:
        self.block = block
        self.candidates = candidates
        self.doubts = doubts  # the flags that leave a crossing of what is not counted undecided
        self.media = media
        self.searches = Variable(0)  # of the present block
        self.insides = Insides(block, workspace, media.table)

    def start_block(self, count: Lanes) -> None:
        # Without a top BVH every ray tries every instance, and a horizon would spare nothing.
        self.candidates.has_horizons.value = self.block.scene.top_nodes.length > 0
        self.searches.value = 0
        with each(0, count) as slot:
            self.block.rays(slot)[field.VERDICT] = _OPEN

    def decide(self, count: Lanes) -> Lanes:
        """Give the open rays their verdicts. Returns how many stay open, to be searched again.

        Those get a further horizon as their limit, and the others one that ends their search.
        """
        still_open = Variable(0)
        self.searches.value += 1
        self._link_crossings(count)
        with each(0, count) as slot:
            ray = self.block.rays(slot)
            with when(ray[field.VERDICT] == _OPEN):
                verdict, horizon = self._verdict(ray)
                is_stuck = (verdict == _OPEN) & (self.searches.value > _MOST_HORIZONS)
                verdict = select(is_stuck | self.candidates.has_overflowed, _DOUBT, verdict)
                horizon = select(self.searches.value < _MOST_HORIZONS, horizon, np.inf)
                horizon = lesser(horizon, ray[field.FAR])
                ray[field.VERDICT] = verdict
                ray[field.LIMIT] = select(verdict == _OPEN, horizon, -np.inf)
                still_open.value += verdict == _OPEN
        self.candidates.has_horizons.value = 0
        return still_open.value

    def write_rows(
        self, first_ray: Lanes, count: Lanes, out: CrossingTables, next_row: Variable
    ) -> Lanes:
        """Add a row to `out` for each ray that may have a hit. Returns how many are UNDECIDED."""
        undecided = Variable(0)
        with each(0, count) as slot:
            # The row of a ray that missed is written over by the next.
            ray = self.block.rays(slot)
            verdict = ray[field.VERDICT]
            row = next_row.value
            out.ray[row] = first_ray + slot
            out.t[row] = ray[field.HIT_T]
            out.t_error[row] = ray[field.HIT_ERROR]
            out.instance[row] = select(verdict == _HIT, ray[field.HIT_INSTANCE], UNDECIDED)
            out.code[row] = ray[field.HIT_CODE]
            with when(self.media.table.length > 0):
                self.media.sides.row(row, 2).put(ray[field.HIT_MEDIA])
            next_row.value = row + (verdict != _MISS)
            undecided.value += verdict == _DOUBT
        return undecided.value

    def _link_crossings(self, count: Lanes) -> None:
        """Chain each ray's crossings from its NEAREST on, by t and then by instance."""
        crossings = self.candidates.crossings
        next_row = self.insides.next_row
        with each(0, count) as slot:
            self.block.rays(slot)[field.NEAREST] = -1

        # They were found roughly nearest first. So from the last back, most go at the front.
        size = select(self.candidates.has_overflowed, 0, self.candidates.size.value)
        with each(0, size) as number:
            row = size - 1 - number
            t = crossings.t[row]
            with when(t > 0):
                ray = self.block.rays(crossings.ray[row])
                before = Variable(-1)
                after = Variable(ray[field.NEAREST])
                with repeating() as stop_if:
                    stop_if(after.value < 0)
                    other_t = crossings.t[after.value]
                    stop_if(t < other_t)
                    comes_first = crossings.instance[row] < crossings.instance[after.value]
                    stop_if((t == other_t) & (comes_first | (t == np.inf)))
                    before.value = after.value
                    after.value = next_row[after.value]
                next_row[row] = after.value
                with when(before.value < 0):
                    ray[field.NEAREST] = row
                with when(before.value >= 0):
                    next_row[before.value] = row

    def _verdict(self, ray: Rays) -> tuple[Real, Real]:
        """Follow a ray through its points. If one is a hit, fill in the ray's HIT fields.

        A hit beyond the horizon is only likely, as the search has not met all that is before it.
        The ray then stays open. Returns the verdict, and the horizon that would settle it.
        """
        insides = self.insides
        limit = ray[field.LIMIT]
        nearest = ray[field.NEAREST]

        # Where any hit will do, one that ended the search needs no looking at.
        is_blocked = limit == -np.inf
        is_hit = Variable(is_blocked)
        point_start = Variable(-np.inf)
        ray[field.HIT_INSTANCE] = 0
        insides.doubts.value = 0
        with when((nearest >= 0) & ~is_blocked):
            insides.start(nearest)
            row = Variable(nearest)
            with repeating() as stop_if:
                stop_if(is_hit.value | (row.value < 0) | (insides.doubts.value != 0))
                first = self._crossing(row.value)
                stop_if(first.t == np.inf)
                point_start.value = first.t - first.t_error
                row.value = insides.next_row[first.row]
                is_hit.value = self._pass_point(ray, first, row)
            insides.finish()

        if_hit = select(point_start.value <= limit, _HIT, _OPEN)
        if_missed = select(limit < ray[field.FAR], _OPEN, _MISS)
        verdict = select(insides.doubts.value != 0, _DOUBT, select(is_hit.value, if_hit, if_missed))
        return verdict, select(is_hit.value, ray[field.HIT_T] + ray[field.HIT_ERROR], np.inf)

    def _pass_point(self, ray: Rays, first: _Crossing, next_row: Variable) -> Real:
        """Take the ray through the point that `first` is at. Returns whether that is a hit."""
        insides = self.insides
        is_counted = has_role(first.role, COUNTED)
        is_past = self._is_past(ray, first)
        is_by_origin = first.t <= APART * first.t_error
        has_flag = (first.code & (self.doubts | NEAR_MISS)) != 0
        insides.doubt_if(select(is_counted, is_by_origin & ~is_past, has_flag))
        has_twin = self._is_close_to(first, next_row.value)

        # Cross it, and see what that changes.
        before = Variable(AIR)
        with when(~is_past):
            before.value = insides.medium()
        change = Variable(0)
        with when(is_counted):
            change.value = insides.cross(first.instance, first.role, entries_of_code(first.code))
        self._store_hit(ray, first, self._code_on_target(first, change.value), first.t_error)

        # A second crossing there is crossed with it, unless the ray starts beyond both.
        changes_side = Variable(change.value != 0)
        with when(has_twin):
            second = self._crossing(next_row.value)
            insides.doubt_if(is_past ^ self._is_past(ray, second))
            with when(~is_past):
                next_row.value = insides.next_row[second.row]
                insides.doubt_if(self._is_close_to(second, next_row.value))
                changes_side.value = self._pass_twin(ray, first, change.value, second)

        # See whether the query wants it, and whether light would notice it.
        is_front = (ray[field.HIT_CODE] & FRONT) != 0
        is_wanted = ~is_past & (first.t + self._margin(ray, first) <= ray[field.FAR])
        is_wanted &= is_front | ~self.candidates.skip_back_faces
        is_hit = Variable(~is_counted | (changes_side.value & is_wanted))
        with when(is_hit.value):
            after = insides.medium()
            ray[field.HIT_MEDIA] = before.value, after
            is_hit.value = ~has_role(first.role, MEDIUM) | (before.value != after)
        return is_hit.value

    def _pass_twin(
        self, ray: Rays, first: _Crossing, first_change: Lanes, second: _Crossing
    ) -> Real:
        """Cross the second of a point's two surfaces, and choose which one stands for the point.

        Returns whether the ray changes its side of any target there.
        """
        insides = self.insides
        second_change = Variable(0)
        with when(has_role(second.role, COUNTED)):
            entries = entries_of_code(second.code)
            second_change.value = insides.cross(second.instance, second.role, entries)
        total_change = first_change + second_change.value

        # They must be two parallel surfaces in contact, and well within the query's limits.
        errors = first.t_error + second.t_error
        margin = select(ray[field.PASSES_ENDS] != 0, 4.0 * errors, 0.0)
        is_pair = (second.t - first.t <= errors) & (first.instance != second.instance)
        is_pair &= has_role(first.role & second.role, COUNTED) & self._are_face_to_face(
            ray, first, second
        )
        is_pair &= (first.t - margin > ray[field.NEAR]) & (second.t + margin <= ray[field.FAR])
        is_pair &= first.t > APART * errors

        # Of a solid's flush leaves, the first that faces the way that the solid does stands for it.
        is_one_solid = insides.owner(first.instance) == insides.owner(second.instance)
        are_flush = is_one_solid & ~has_role(first.role, FAR)
        enters = total_change > 0
        takes_second = Variable((_faces_in(first) != enters) & (_faces_in(second) == enters))
        codes = [
            self._code_on_target(crossing, select(is_one_solid, total_change, own_change))
            for crossing, own_change in ((first, first_change), (second, second_change.value))
        ]

        are_cemented = ~is_one_solid & has_role(first.role & second.role, MEDIUM)
        are_cemented &= (first_change != 0) & (second_change.value != 0)
        are_cemented &= ~self.candidates.skip_back_faces
        with when(are_cemented):
            takes_second.value = self._is_second_reported(first, codes[0], second, codes[1])
        insides.doubt_if(~(is_pair & (are_flush | are_cemented)))

        t_enter = lesser(first.t - first.t_error, second.t - second.t_error)
        t_exit = greater(first.t + first.t_error, second.t + second.t_error)
        chosen = self._crossing(select(takes_second.value, second.row, first.row))
        code = select(takes_second.value, codes[1], codes[0]) | select(are_cemented, MERGED, 0)
        self._store_hit(ray, chosen, code, t_error=(t_exit - t_enter) / 2)
        return are_cemented | (total_change != 0)

    def _is_second_reported(
        self, first: _Crossing, first_code: Lanes, second: _Crossing, second_code: Lanes
    ) -> Real:
        """At a cemented face a coating comes first, then the medium entered, then the nearer."""
        targets = [self.insides.owner(crossing.instance) for crossing in (first, second)]
        first_rank, second_rank = (
            2.0 * self.media.table.row(target, MEDIUM_WIDTH)[IS_COATED] + (code & FRONT)
            for target, code in zip(targets, (first_code, second_code), strict=True)
        )
        wins_tie = (first.t == second.t) & (targets[1] < targets[0])
        return (second_rank > first_rank) | ((second_rank == first_rank) & wins_tie)

    def _crossing(self, row: Lanes) -> _Crossing:
        crossings = self.candidates.crossings
        instance = crossings.instance[row]
        return _Crossing(
            row=row,
            t=crossings.t[row],
            t_error=crossings.t_error[row],
            instance=instance,
            code=crossings.code[row],
            role=self.block.roles[instance],
        )

    def _margin(self, ray: Rays, crossing: _Crossing) -> Real:
        return select(ray[field.PASSES_ENDS] != 0, crossing.t_error, 0.0)

    def _is_past(self, ray: Rays, crossing: _Crossing) -> Real:
        """Whether it comes before the query's `near`. Only a counted one is listed if it does."""
        return crossing.t - self._margin(ray, crossing) <= ray[field.NEAR]

    def _is_close_to(self, crossing: _Crossing, next_row: Lanes) -> Real:
        """Whether there is a next crossing, and it is not apart from this one."""
        crossings = self.candidates.crossings
        row = greater(next_row, 0)
        errors = crossing.t_error + crossings.t_error[row]
        return (next_row >= 0) & (crossings.t[row] - crossing.t <= APART * errors)

    def _are_face_to_face(self, ray: Rays, first: _Crossing, second: _Crossing) -> Real:
        """Whether two surfaces are parallel, and the ray does not graze them."""
        a: Vec = [table[first.row] for table in self.candidates.normals]
        b: Vec = [table[second.row] for table in self.candidates.normals]
        crossed = cross(a, b)
        slope = dot(a, ray[field.DIRECTION])
        is_parallel = dot(crossed, crossed) < _PARALLEL**2 * dot(a, a) * dot(b, b)
        return is_parallel & (slope * slope > _GRAZED**2 * dot(a, a))

    def _store_hit(self, ray: Rays, crossing: _Crossing, code: Real, t_error: Real) -> None:
        ray[field.HIT_T] = crossing.t
        ray[field.HIT_ERROR] = t_error
        ray[field.HIT_INSTANCE] = crossing.instance
        ray[field.HIT_CODE] = code

    def _code_on_target(self, crossing: _Crossing, change: Real) -> Real:
        """A crossing's code as a hit. On a leaf, its front and its normal become the solid's."""
        is_leaf = self.insides.owner(crossing.instance) != crossing.instance
        is_turned = is_leaf & (((crossing.code & FRONT) != 0) != (change > 0))
        return crossing.code ^ select(is_turned, FRONT | FLIPPED, 0)


def _faces_in(crossing: _Crossing) -> Real:
    """Whether a leaf's crossing would enter its solid. To enter a cutter is to leave the solid."""
    return ((crossing.code & FRONT) != 0) != has_role(crossing.role, CUTTER)
