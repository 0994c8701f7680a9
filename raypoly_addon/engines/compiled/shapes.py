"""The step that works out crossings with analytic shapes, for a group of rays at once."""

from ...bvh.instances import ROOT, local_ray
from ...targets.shape_kinds import BUILT_IN, ROW_WIDTH
from ..contact import shape_code, shape_t_error
from .block import Block
from .candidates import Candidates
from .codegen.flow import when
from .codegen.lanes import FLAG, INT64, Lanes, as_value
from .codegen.memory import Row
from .workspace import DIRECTION, END_ERROR, GROUP, INSTANCE_LISTS, NEAR, ORIGIN, READY, UPPER


def parameters_of(block: Block, instance: Row) -> Row:
    """The parameters of each lane's analytic shape."""
    return block.scene.shapes.row(instance[ROOT].converted(INT64), ROW_WIDTH)


def cross_shapes(block: Block, candidates: Candidates, kind: int) -> None:
    """Offer the crossings of all the rays that wait at shapes of one kind."""
    formulas = BUILT_IN[kind]
    with block.each_group(INSTANCE_LISTS[kind]) as group:
        # Take each ray into its shape's space.
        rays = group.rays
        instance = block.instances_of(rays)
        row = parameters_of(block, instance)
        local = local_ray(instance, rays[ORIGIN], rays[DIRECTION])
        ray = formulas.start(row, local)

        # Work on only for as long as one of the group's rays has a use for it.
        may_cross = Lanes(as_value(formulas.may_cross(row, ray), FLAG, GROUP))
        with when(may_cross.any()):
            for crossing in formulas.crossings(row, ray):
                counts = crossing.counts & may_cross
                with when((counts & (crossing.t > rays[NEAR])).any()):
                    point, normal = formulas.rough_hit(row, ray, crossing)
                    t_error = crossing.error + shape_t_error(
                        instance, point, normal, local.direction, rays[END_ERROR]
                    )
                    code = shape_code(crossing)
                    candidates.offer(
                        group, UPPER, counts=counts, t=crossing.t, t_error=t_error, code=code
                    )
    block.move_all(INSTANCE_LISTS[kind], READY)
