"""The step that works out crossings with analytic shapes, for a group of rays at once."""

import numpy as np

from ...bvh.instances import ROOT, local_ray
from ...geometry.arithmetic import Real, select
from ...geometry.rays import MOST_IN_TURN, Crossing, InTurn, Rarely
from ...targets.shape import AnyFormulas
from ...targets.shape_kinds import BUILT_IN
from ..contact import shape_code, shape_t_error
from ..counting import (
    COUNTED,
    ENDLESS,
    RIMMED,
    band_of,
    code_at_infinity,
    has_role,
    side_at_infinity,
)
from ..crossings import FRONT, PIECE_SHIFT, UNCOUNTABLE
from .block import Block, Group
from .candidates import Candidates, Surface
from .codegen.flow import Variable, Variables, each, repeating, when
from .codegen.lanes import DOUBLE, INT64, Lanes, constants
from .codegen.memory import Row, Run, Table
from .tables import value_for
from .workspace import (
    DIRECTION,
    END_ERROR,
    GROUP,
    IN_INSTANCE,
    INSTANCE_LISTS,
    NEAR,
    ORIGIN,
    READY,
    UPPER,
)

_OFFERED_AT_ONCE = 2  # a kind's first crossings, which are the usual ones
_MOST_SET_ASIDE = 12


def parameters_of(block: Block, instance: Row) -> Row:
    """The parameters of each lane's analytic shape."""
    return block.scene.shapes.even_row(instance[ROOT].converted(INT64))


def cross_shapes(block: Block, candidates: Candidates, kind: int) -> None:
    """Offer the crossings of all the rays that wait at shapes of one kind."""
    with block.each_group(INSTANCE_LISTS[kind]) as group:
        at_shapes = _AtShapes(block, group, BUILT_IN[kind])
        with when(at_shapes.has_work.any()):
            at_shapes.cross(candidates)
    block.move_all(INSTANCE_LISTS[kind], READY)


class _SetAside:
    """Crossings of a group of rays, kept if any ray has a use for them."""

    def __init__(self, capacity: int) -> None:
        self.t = Table.local(DOUBLE, GROUP * capacity)
        self.errors = Table.local(DOUBLE, GROUP * capacity)
        self.codes = Table.local(INT64, GROUP * capacity)
        self.size = Variable(0)
        self._room = capacity

    def add(self, crossing: Crossing, t: Lanes, times: int = 1) -> None:
        """`times` is how often the kernel may come here."""
        self._room -= times
        assert self._room >= 0, "a shape has too many crossings"
        slots = Run(self.size.value, GROUP)
        self.t[slots] = t
        self.errors[slots] = crossing.error
        self.codes[slots] = shape_code(crossing)
        self.size.value += GROUP * (t > 0).any()


class _AtShapes:
    """A group of rays, each in the space of the shape that it waits at."""

    def __init__(self, block: Block, group: Group, formulas: AnyFormulas) -> None:
        rays = group.rays
        self.block = block
        self.group = group
        self.formulas = formulas
        self.index = rays[IN_INSTANCE]
        self.role = value_for(block.roles, self.index)
        self.instance = block.instance(self.index)
        self.row = parameters_of(block, self.instance)
        self.local = local_ray(self.instance, rays[ORIGIN], rays[DIRECTION])
        self.ray = formulas.start(self.row, self.local)

        # A ray that surely misses may still be inside an endless shape.
        self.has_work = has_role(self.role, ENDLESS) | formulas.may_cross(self.row, self.ray)

    def cross(self, candidates: Candidates) -> None:
        found = list(self.formulas.crossings(self.row, self.ray))
        crossings = [one for one in found if isinstance(one, Crossing)]
        flags = Variable(constants([0] * GROUP))
        with when(has_role(self.role, RIMMED | ENDLESS).any()):
            flags.value = self._note_doubts(candidates, crossings)

        for crossing in crossings[:_OFFERED_AT_ONCE]:
            t = self._t_if_useful(crossing)
            with when((t > 0).any()):
                self._offer(candidates, t, crossing.error, shape_code(crossing) | flags.value)

        # One loop offers all the others, which is far less code than an offer for each.
        if len(found) > len(crossings[:_OFFERED_AT_ONCE]):
            sequences = [one for one in found if isinstance(one, InTurn)]
            aside = _SetAside(_MOST_SET_ASIDE + MOST_IN_TURN * len(sequences))
            for crossing in crossings[_OFFERED_AT_ONCE:]:
                aside.add(crossing, self._t_if_useful(crossing))
            for sequence in sequences:
                self._set_aside_in_turn(aside, sequence)
            for rarely in (one for one in found if isinstance(one, Rarely)):
                with when(rarely.may_have.any()):
                    for crossing in rarely.crossings():
                        aside.add(crossing, self._t_if_useful(crossing))
            with each(0, aside.size.value, GROUP) as first:
                slots = Run(first, GROUP)
                code = aside.codes[slots] | flags.value
                self._offer(candidates, aside.t[slots], aside.errors[slots], code)

    def _set_aside_in_turn(self, aside: _SetAside, sequence: InTurn) -> None:
        state = Variables(sequence.first)
        count = Variable(0)
        with repeating() as stop_if:
            now = state.value
            stop_if(~now.goes_on.any() | (count.value == MOST_IN_TURN))
            crossing, following = sequence.following(now)
            aside.add(crossing, self._t_if_useful(crossing), times=MOST_IN_TURN)
            state.assign(following, where=now.goes_on)
            count.value += 1

    def _t_if_useful(self, crossing: Crossing) -> Real:
        """A crossing's t, or NaN for the rays that have no use for it."""
        least_t = select(has_role(self.role, COUNTED), 0.0, self.group.rays[NEAR])
        return select(crossing.counts & self.has_work & (crossing.t > least_t), crossing.t, np.nan)

    def _note_doubts(self, candidates: Candidates, crossings: list[Crossing]) -> Real:
        """Note the rays' crossings at infinity. Returns the flags for their other crossings."""
        band = band_of(self.instance, self.local, self.group.rays[END_ERROR])
        nears_rim = self.formulas.nears_rim(self.row, self.local, self.ray, crossings, band)
        is_endless = has_role(self.role, ENDLESS)
        is_in_doubt = Variable(has_role(self.role, RIMMED) & nears_rim)
        ends_inside = Variable(is_endless)
        if self.formulas.may_be_endless:
            with when(is_endless.any()):
                is_inside, is_unsure = side_at_infinity(
                    self.formulas, self.row, self.local, crossings, band
                )
                is_in_doubt.value |= is_endless & is_unsure
                ends_inside.value &= is_inside

        counts = has_role(self.role, COUNTED) & (ends_inside.value | is_in_doubt.value)
        with when(counts.any()):
            code = code_at_infinity(is_in_doubt.value)
            candidates.append(self.group, self.index, counts, t=np.inf, t_error=0.0, code=code)
        return select(is_in_doubt.value, UNCOUNTABLE, 0)

    def _offer(self, candidates: Candidates, t: Lanes, error: Lanes, code: Lanes) -> None:
        """Widen a crossing's error by that of the shape's placement, and offer it."""
        counts = t > 0
        crossing = Crossing(counts, t, error, part=code >> PIECE_SHIFT, front=(code & FRONT) != 0)
        point, normal = self.formulas.rough_hit(self.row, self.ray, crossing)
        direction = self.local.direction
        end_error = self.group.rays[END_ERROR]
        t_error = error + shape_t_error(self.instance, point, normal, direction, end_error)
        surface = Surface(self.instance, normal, direction)
        candidates.offer(self.group, UPPER, surface, counts=counts, t=t, t_error=t_error, code=code)
