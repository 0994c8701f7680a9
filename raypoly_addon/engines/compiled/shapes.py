"""The step that works out crossings with analytic shapes, for a group of rays at once."""

import numpy as np

from ...bvh.instances import ROOT, local_ray
from ...geometry.arithmetic import Real, select
from ...geometry.rays import Crossing, Rarely
from ...targets.shape import AnyFormulas
from ...targets.shape_kinds import BUILT_IN, ROW_WIDTH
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
from .codegen.flow import Variable, each, when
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

_MOST_CROSSINGS = 12  # that one kind's formulas may give


def parameters_of(block: Block, instance: Row) -> Row:
    """The parameters of each lane's analytic shape."""
    return block.scene.shapes.row(instance[ROOT].converted(INT64), ROW_WIDTH)


def cross_shapes(block: Block, candidates: Candidates, kind: int) -> None:
    """Offer the crossings of all the rays that wait at shapes of one kind."""
    with block.each_group(INSTANCE_LISTS[kind]) as group:
        at_shapes = _AtShapes(block, group, BUILT_IN[kind])
        with when(at_shapes.has_work.any()):
            at_shapes.cross(candidates)
    block.move_all(INSTANCE_LISTS[kind], READY)


class _SetAside:
    """The crossings that any ray of a group has a use for. A t of NaN marks the other rays'.

    One loop then offers them all, which is far less code than an offer for each.
    """

    def __init__(self, has_work: Lanes, least_t: Lanes) -> None:
        self.has_work = has_work
        self.least_t = least_t
        self.t = Table.local(DOUBLE, GROUP * _MOST_CROSSINGS)
        self.errors = Table.local(DOUBLE, GROUP * _MOST_CROSSINGS)
        self.codes = Table.local(INT64, GROUP * _MOST_CROSSINGS)
        self.size = Variable(0)
        self._added = 0

    def add(self, crossing: Crossing) -> None:
        self._added += 1
        assert self._added <= _MOST_CROSSINGS, "a shape has too many crossings"
        counts = crossing.counts & self.has_work & (crossing.t > self.least_t)
        slots = Run(self.size.value, GROUP)
        self.t[slots] = select(counts, crossing.t, np.nan)
        self.errors[slots] = crossing.error
        self.codes[slots] = shape_code(crossing)
        self.size.value += GROUP * counts.any()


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
        least_t = select(has_role(self.role, COUNTED), 0.0, self.group.rays[NEAR])
        aside = _SetAside(self.has_work, least_t)
        crossings = []
        for found in self.formulas.crossings(self.row, self.ray):
            if isinstance(found, Rarely):
                with when(found.may_have.any()):
                    for crossing in found.crossings():
                        aside.add(crossing)
            else:
                aside.add(found)
                crossings.append(found)

        flags = Variable(constants([0] * GROUP))
        with when(has_role(self.role, RIMMED | ENDLESS).any()):
            flags.value = self._note_doubts(candidates, crossings)

        with each(0, aside.size.value, GROUP) as first:
            slots = Run(first, GROUP)
            code = aside.codes[slots] | flags.value
            self._offer(candidates, t=aside.t[slots], error=aside.errors[slots], code=code)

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
