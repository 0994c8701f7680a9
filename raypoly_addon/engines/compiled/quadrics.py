"""Steps that work out crossings with quadrics, for a group of rays at once."""

from ...bvh.instances import FORM, ROOT, local_ray
from ...geometry.arithmetic import Real
from ...geometry.quadric_caps import cap_crossings, hole_crossings
from ...geometry.quadric_forms import FORMS, GENERAL, UPRIGHT, InForm
from ...geometry.quadric_hits import (
    CAPS,
    HOLE,
    QUADRIC_WIDTH,
    Crossing,
    centred_line,
    nearest_line,
    passes_ball,
    roots,
    surely_misses,
)
from ..contact import shape_code, shape_t_error
from .block import Block, Group
from .candidates import Candidates
from .codegen.flow import when
from .codegen.lanes import INT64
from .codegen.memory import Row
from .workspace import BY_FORM, CAPPED, DIRECTION, END_ERROR, NEAR, ORIGIN, READY, UPPER


def quadric_at(block: Block, instance: Row, form: int) -> InForm:
    return InForm(
        block.arrays.quadrics.row(~instance[ROOT].converted(INT64), QUADRIC_WIDTH), FORMS[form]
    )


class _Meeting:
    """A group of rays, each in the space of its quadric."""

    def __init__(self, block: Block, group: Group, form: int) -> None:
        self.group, self.instance = group, block.instances_of(group.rays)
        self.q = quadric_at(block, self.instance, form)
        self.ray = local_ray(self.instance, group.rays[ORIGIN], group.rays[DIRECTION])
        self.line = nearest_line(self.q, self.ray.origin, self.ray.direction)

    def offer(self, candidates: Candidates, crossing: Crossing, possible: Real) -> None:
        counts, rays = crossing.counts & possible, self.group.rays
        with when((counts & (crossing.t > rays[NEAR])).any()):
            t_error = shape_t_error(self.instance, self.q, self.line, crossing, rays[END_ERROR])
            candidates.offer(self.group, UPPER, counts, crossing.t, t_error, shape_code(crossing))


def cross_quadrics(block: Block, candidates: Candidates, form: int) -> None:
    with block.each_group(BY_FORM + form) as group:
        meeting = _Meeting(block, group, form)
        q, line, (origin, _, noise, reach) = meeting.q, meeting.line, meeting.ray
        is_near, has_caps = ~passes_ball(q, line, noise, reach), q[CAPS] != 0
        possible = is_near & (~surely_misses(line, noise, reach) | has_caps)
        with when(possible.any()):
            for root in roots(q, centred_line(q, line), origin, noise, reach):
                meeting.offer(candidates, root.crossing, possible)
        block.marks[group.numbers] = is_near & has_caps
    block.sort_list(BY_FORM + form, {False: READY, True: CAPPED})
    block.sizes[BY_FORM + form] = 0


def cross_caps(block: Block, candidates: Candidates) -> None:
    with block.each_group(CAPPED) as group:
        is_oblique = (block.instances_of(group.rays)[FORM] == GENERAL).any()
        with when(is_oblique):
            _offer_caps(_Meeting(block, group, GENERAL), candidates)
        with when(~is_oblique):
            _offer_caps(_Meeting(block, group, UPRIGHT), candidates)
    block.move_all(CAPPED, READY)


def _offer_caps(meeting: _Meeting, candidates: Candidates) -> None:
    q, line, (origin, _, noise, reach) = meeting.q, meeting.line, meeting.ray
    for cap in cap_crossings(q, line, origin, noise, reach):
        meeting.offer(candidates, cap, True)
    with when((q[HOLE] != 0).any()):
        for wall in hole_crossings(q, line, origin, noise, reach):
            meeting.offer(candidates, wall, True)
