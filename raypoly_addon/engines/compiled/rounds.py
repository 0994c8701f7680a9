"""Searching in rounds: every ray of a block takes one step a round.

All the rays at nodes go first, then all those at tiles, and so on, so that the processor has
independent work in hand and little to mispredict. Dearer steps take four rays at once, and wait
until enough have gathered.
"""

from collections.abc import Callable
from functools import partial

from ...bvh.instances import SHAPE_KIND
from ...bvh.nodes import INSTANCE, NODE, TILE, TOP_NODE
from ...geometry.arithmetic import Real, lesser, select
from ...targets.shape_kinds import BUILT_IN, MESH
from ..query import ALL_INSTANCES
from . import bundles, entering, faces, shapes, starting, walking
from .block import Block, Traced
from .candidates import Candidates
from .codegen.flow import Variable, each, repeating, when
from .workspace import (
    BLOCK,
    BUNDLES,
    BUSY,
    BY_KIND,
    LEAVE,
    LOWER,
    MESHES,
    OUTLINES,
    PARTED,
    PIECES,
    READY,
    UPPER,
)

LISTING = -1  # as `doubts`: give every crossing that matters, and settle nothing
FINISHED, UNUSABLE, TOO_MANY_CROSSINGS, NO_ROOM = range(4)
_ENOUGH = 48
_ENOUGH_BUNDLES = 16
_MOST_ROUNDS_IN_BUNDLES = 200  # those still going are likely among leaves far finer than most


def search(
    arrays: Traced,
    query: Traced,
    mode: Real,
    doubts: Real,
    start: Real,
    stop: Real,
    workspace: Traced,
    out: Traced,
    first_row: Real,
) -> tuple[Real, ...]:
    """Returns why it stopped, at which ray, at which row of `out`, and how many are undecided."""
    block = Block(arrays, workspace)
    candidates = Candidates(block, workspace.crossings, mode, query.skip_back_faces)
    rounds = _Rounds(block, query, candidates)
    status, first, size, undecided = map(Variable, (FINISHED, start, first_row, 0))
    with repeating() as stop_if:

        def give_up_if(condition: Real, reason: int) -> None:
            status.value = select(condition, reason, FINISHED)
            stop_if(condition)

        stop_if(first.value >= stop)
        count = lesser(BLOCK, stop - first.value)
        candidates.size.value = 0
        give_up_if(~starting.load_rays(block, query, first.value, count), UNUSABLE)
        rounds.search_block(first.value, count)
        with when(doubts != LISTING):
            undecided.value += candidates.settle(first.value, count, doubts, out, size)
        with when(doubts == LISTING):
            give_up_if(candidates.has_overflowed, TOO_MANY_CROSSINGS)
            give_up_if(size.value + candidates.count_all() > out.ray.length, NO_ROOM)
            candidates.list_all(first.value, count, out, size)
        first.value += count
    return status.value, first.value, size.value, undecided.value


class _Rounds:
    def __init__(self, block: Block, query: Traced, candidates: Candidates) -> None:
        self.block = block
        self.query = query
        self.popper = walking.Popper(block)
        self.dearer_steps: dict[int, Callable[[], None]] = {
            MESHES: partial(entering.enter_meshes, block),
            PIECES: partial(faces.cross_pieces, block, candidates),
            OUTLINES: partial(faces.cross_outlines, block, candidates),
        }
        for kind in BUILT_IN:
            self.dearer_steps[BY_KIND + kind] = partial(
                shapes.cross_shapes, block, candidates, kind
            )

    def search_block(self, first: Real, count: Real) -> None:
        """One pass for each loose place, and a last for the top tree or the rays' own places."""
        block = self.block
        query = self.query
        arrays = self.block.arrays
        is_free = query.only[0] == ALL_INSTANCES
        loose = select(is_free, arrays.loose.length, 0)
        with each(0, loose + (~is_free | (arrays.top_nodes.length > 0))) as number:
            with when(number < loose):
                self._start_at_loose(arrays.loose[number], count)
            with when((number == loose) & is_free):
                starting.start_in_top_tree(block, count)
            with when(~is_free):
                starting.start_at_instances(
                    block, count, lambda ray: starting.rows_for(query.only, first + ray)[0]
                )
            # Single rays, then bundles, then the rays of those that parted on the way.
            with each(0, 1 + 2 * (block.sizes[BUNDLES] > 0)) as phase:
                block.move_all(select(phase == 1, BUNDLES, PARTED), READY)
                self._run(phase == 1)

    def _start_at_loose(self, index: Real, count: Real) -> None:
        block = self.block
        counts = ~self.query.ignored[index]
        is_mesh = block.instance(index)[SHAPE_KIND] == MESH
        with when(counts & is_mesh):
            starting.start_in_mesh(block, count, index)
        with when(counts & ~is_mesh):
            starting.start_at_instances(block, count, lambda _: index)

    def _run(self, in_bundles: Real) -> None:
        block = self.block
        sizes = self.block.sizes
        rounds = Variable(0)
        with repeating() as stop_if:
            walking.cull_nodes(block, NODE, LOWER)
            with when(sizes[TOP_NODE] | sizes[LEAVE] | sizes[INSTANCE] != 0):
                self._step_in_top_tree(in_bundles)
            with when(in_bundles & (sizes[TILE] > lesser(sizes[READY], _ENOUGH_BUNDLES))):
                bundles.cull_tiles(block)
            ready = sizes[READY]
            resumes = sizes[BUSY] > lesser(ready, _ENOUGH_BUNDLES)
            with when(resumes | ~in_bundles):
                self._take_dearer_steps(in_bundles)
            with when(resumes):
                sizes[READY] = ready  # their rays are not to go on singly
                bundles.resume(block)
            stop_if(sizes[READY] | sizes[NODE] == 0)
            rounds.value += 1
            with when(in_bundles & (rounds.value > _MOST_ROUNDS_IN_BUNDLES)):
                bundles.part_all(block)
            self.popper.pop()

    def _step_in_top_tree(self, in_bundles: Real) -> None:
        block = self.block
        ignored = self.query.ignored
        walking.cull_nodes(block, TOP_NODE, UPPER)
        with when(in_bundles):
            bundles.leave_meshes(block)
            bundles.meet_instances(block, ignored)
        with when(~in_bundles):
            entering.leave_meshes(block)
            entering.sort_instances(block, ignored)

    def _take_dearer_steps(self, in_bundles: Real) -> None:
        """Rays of bundles all take theirs now. Single ones wait until enough have gathered."""
        sizes = self.block.sizes
        with when(~in_bundles & (sizes[TILE] > lesser(sizes[READY], _ENOUGH))):
            walking.cull_tiles(self.block)
        for which, step in self.dearer_steps.items():
            with when(sizes[which] > select(in_bundles, 0, lesser(sizes[READY], _ENOUGH))):
                step()
