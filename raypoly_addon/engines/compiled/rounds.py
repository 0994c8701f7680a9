"""Searching in rounds: the rays of a block take each kind of step together.

Each ray walks the BVHs depth first, with a stack of its own, as in any ray tracer. But one ray by
itself keeps the processor waiting, for its next node to load and for branches that it cannot
predict. So a ray waits on the list for the step that it needs, and each step is a tight loop over
its list:

    list               step                                       next list
    READY              pop the next child within the limit        that of the child's kind
    NODE, TOP_NODE     push the children whose boxes it meets     READY
    INSTANCE           look up the kind of shape                  MESHES, or that of the kind
    MESHES             go into the mesh's space                   NODE, at the mesh's root
    LEAVE              go back to the top BVH                     READY
    TILE               test the tile's edges, roughly             READY, PIECES or OUTLINES
    PIECES, OUTLINES   work out the crossing with a face          READY
    a kind of shape    work out the crossings with the shape      READY

A round runs the steps, and then one pop, which starts loading what the next round needs. The dearer
steps take four rays at once, so they are put off until enough have gathered. A ray whose stack is
empty joins no list, and the block is finished when all its lists are empty.

A node's children are pushed in an order that is fixed for each octant of directions, which is
roughly nearest first.

Bundles (see `bundles`) go through the same rounds, after the single rays, with three more lists:

    BUNDLES            those that wait for the single rays to finish
    BUSY               those whose rays are on the lists of the dearer steps
    UNBUNDLED          the rays of those that broke up, which wait for the other bundles to finish

When the block is finished, `candidates` hands over its crossings, or `deciding` its first hits.
"""

from collections.abc import Callable
from functools import partial

from ...bvh.instances import SHAPE_KIND
from ...bvh.nodes import INSTANCE, NODE, TILE, TOP_NODE
from ...geometry.arithmetic import lesser, select
from ...targets.shape_kinds import BUILT_IN, MESH
from ..query import ALL_INSTANCES
from . import bundles, entering, faces, shapes, starting, walking
from .block import Block
from .candidates import Candidates
from .codegen.flow import Variable, each, repeating, when
from .codegen.lanes import Lanes
from .deciding import Decider
from .tables import (
    CrossingTables,
    MediaTables,
    QueryTables,
    SceneTables,
    WorkspaceTables,
    value_for,
)
from .workspace import (
    BLOCK,
    BUNDLES,
    BUSY,
    INSTANCE_LISTS,
    LEAVE,
    LOWER,
    MESHES,
    MOST_FOR_DECIDING,
    OUTLINES,
    PIECES,
    READY,
    UNBUNDLED,
    UPPER,
)

LISTING = -1  # as `doubts`: give every crossing that matters, and settle nothing

# Why a search stopped.
FINISHED = 0
UNUSABLE = 1  # a ray cannot be cast
TOO_MANY_CROSSINGS = 2  # a block's do not fit in the workspace
NO_ROOM = 3  # they do not fit in what is left of the output

# The phases of a pass, in order.
_SINGLE_PHASE, _BUNDLE_PHASE, _UNBUNDLED_PHASE = range(3)

# A step that is put off runs once it has more than this many waiting, or more than are READY.
_ENOUGH_RAYS = 48
_ENOUGH_BUNDLES = 16
_MOST_ROUNDS_IN_BUNDLES = 200  # those still going are likely among leaves far finer than most


def search(
    scene: SceneTables,
    query: QueryTables,
    mode: Lanes,
    doubts: Lanes,
    start: Lanes,
    stop: Lanes,
    workspace: WorkspaceTables,
    out: CrossingTables,
    first_row: Lanes,
    media: MediaTables,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Search for the rays from `start` to `stop`, and fill `out` from `first_row` on.

    If `doubts` is LISTING, each crossing that matters gets a row. Otherwise each ray that may have
    a hit gets one, which is undecided if a crossing has any of the flags in `doubts`. If the
    query has roles, `deciding` finds that hit, and `media` gets what is on either side of it.

    Returns why it stopped, the first ray that is not done, the first row that is not filled, and
    how many rows are undecided.
    """
    block = Block(scene, query.roles, workspace)
    candidates = Candidates(block, workspace, mode, query.skip_back_faces)
    rounds = _Rounds(block, query, candidates)
    decider = Decider(block, workspace, candidates, doubts, media)
    is_deciding = block.has_roles & (doubts != LISTING)
    can_have_more_room = workspace.crossings.ray.length < MOST_FOR_DECIDING
    status = Variable(FINISHED)
    first_ray = Variable(start)
    next_row = Variable(first_row)
    undecided = Variable(0)
    with repeating() as stop_if:

        def give_up_if(condition: Lanes, reason: int) -> None:
            status.value = select(condition, reason, FINISHED)
            stop_if(condition)

        # Load the next block of rays.
        stop_if(first_ray.value >= stop)
        count = lesser(BLOCK, stop - first_ray.value)
        are_usable = starting.load_rays(block, query, first_ray.value, count)
        give_up_if(~are_usable, UNUSABLE)
        with when(is_deciding):
            decider.start_block(count)

        # Search. Rays that prove to have no hit before their horizons are searched again.
        with repeating() as is_searched_if:
            candidates.clear()
            rounds.search_block(first_ray.value, count)
            is_searched_if(~is_deciding)
            give_up_if(candidates.has_overflowed & can_have_more_room, TOO_MANY_CROSSINGS)
            is_searched_if(decider.decide(count) == 0)

        # Hand over what it found.
        with when(is_deciding):
            undecided.value += decider.write_rows(first_ray.value, count, out, next_row)
        with when(~block.has_roles & (doubts != LISTING)):
            undecided.value += candidates.settle(first_ray.value, count, doubts, out, next_row)
        with when(doubts == LISTING):
            give_up_if(candidates.has_overflowed, TOO_MANY_CROSSINGS)
            give_up_if(next_row.value + candidates.count_all() > out.ray.length, NO_ROOM)
            candidates.list_all(first_ray.value, count, out, next_row)
        first_ray.value += count
    return status.value, first_ray.value, next_row.value, undecided.value


class _Rounds:
    """Takes a loaded block's rays through the scene.

    Each call of a step writes all its code again. So there is one call of each, and passes and
    phases are loops in the kernel.
    """

    def __init__(self, block: Block, query: QueryTables, candidates: Candidates) -> None:
        self.block = block
        self.query = query
        self.popper = walking.Popper(block)
        self.dearer_steps: dict[int, Callable[[], None]] = {
            MESHES: partial(entering.enter_meshes, block),
            PIECES: partial(faces.cross_pieces, block, candidates),
            OUTLINES: partial(faces.cross_outlines, block, candidates),
        }
        for kind in BUILT_IN:
            step = partial(shapes.cross_shapes, block, candidates, kind)
            self.dearer_steps[INSTANCE_LISTS[kind]] = step

    def search_block(self, first_ray: Lanes, count: Lanes) -> None:
        """Make one pass for each loose instance, and then one through the top BVH, if any.

        If the query casts each ray at only one instance, there is a single pass, at those.
        """
        block = self.block
        query = self.query
        scene = block.scene

        def own_instance(slot: Lanes) -> Lanes:
            return value_for(query.only, first_ray + slot)

        casts_at_all = query.only[0] == ALL_INSTANCES
        loose_count = select(casts_at_all, scene.loose.length, 0)
        has_last_pass = ~casts_at_all | (scene.top_nodes.length > 0)
        with each(0, loose_count + has_last_pass) as number:
            with when(number < loose_count):
                self._start_at_loose(scene.loose[number], count)
            with when((number == loose_count) & casts_at_all):
                starting.start_in_top_bvh(block, count)
            with when(~casts_at_all):
                starting.start_at_instances(block, count, own_instance)
            self._finish_pass()

    def _start_at_loose(self, instance: Lanes, count: Lanes) -> None:
        block = self.block
        is_wanted = ~self.query.ignored[instance]
        is_mesh = block.instance(instance)[SHAPE_KIND] == MESH
        with when(is_wanted & is_mesh):
            starting.start_in_mesh(block, count, instance)
        with when(is_wanted & ~is_mesh):
            starting.start_at_instances(block, count, lambda _: instance)

    def _finish_pass(self) -> None:
        """Run the single rays, then any bundles, and then the rays of bundles that broke up."""
        block = self.block
        has_bundles = block.sizes[BUNDLES] > 0
        last_phase = select(has_bundles, _UNBUNDLED_PHASE, _SINGLE_PHASE)
        with each(_SINGLE_PHASE, last_phase + 1) as phase:
            # At first nothing is UNBUNDLED, and the single rays are on their lists already.
            in_bundles = phase == _BUNDLE_PHASE
            block.move_all(select(in_bundles, BUNDLES, UNBUNDLED), READY)
            self._run_rounds(in_bundles)

    def _run_rounds(self, in_bundles: Lanes) -> None:
        """Run until no ray is left on a list, or with `in_bundles` no bundle."""
        block = self.block
        sizes = block.sizes
        round_count = Variable(0)
        with repeating() as stop_if:
            # The cheap steps run in every round.
            walking.cull_nodes(block, NODE, LOWER)
            with when((sizes[TOP_NODE] | sizes[LEAVE] | sizes[INSTANCE]) != 0):
                self._step_in_top_bvh(in_bundles)

            # Bundles test their tiles, and are BUSY until their rays have taken the dearer steps.
            with when(in_bundles & self._has_enough(TILE, _ENOUGH_BUNDLES)):
                bundles.cull_tiles(block)
            ready_count = sizes[READY]
            bundles_resume = sizes[BUSY] > lesser(ready_count, _ENOUGH_BUNDLES)
            with when(bundles_resume | ~in_bundles):
                self._take_dearer_steps(in_bundles)
            with when(bundles_resume):
                # Those steps appended the bundles' rays to READY. They are not to go on singly,
                # so cut the list back to the bundles that it had.
                sizes[READY] = ready_count
                bundles.resume(block)

            # No step is put off while READY is empty, so then only NODE can have rays.
            stop_if((sizes[READY] | sizes[NODE]) == 0)
            round_count.value += 1
            with when(in_bundles & (round_count.value > _MOST_ROUNDS_IN_BUNDLES)):
                bundles.break_up_all(block)
            self.popper.pop()

    def _step_in_top_bvh(self, in_bundles: Lanes) -> None:
        block = self.block
        ignored = self.query.ignored
        walking.cull_nodes(block, TOP_NODE, UPPER)
        with when(in_bundles):
            bundles.leave_meshes(block)
            bundles.meet_instances(block, ignored)
        with when(~in_bundles):
            entering.leave_meshes(block)
            entering.meet_instances(block, ignored)

    def _take_dearer_steps(self, in_bundles: Lanes) -> None:
        """The rays of bundles all take theirs at once. Single rays wait until there are enough."""
        sizes = self.block.sizes
        with when(~in_bundles & self._has_enough(TILE, _ENOUGH_RAYS)):
            walking.cull_tiles(self.block)
        for which, step in self.dearer_steps.items():
            waiting = sizes[which]
            too_few = select(in_bundles, 0, lesser(sizes[READY], _ENOUGH_RAYS))
            with when(waiting > too_few):
                step()

    def _has_enough(self, which: int, enough: int) -> Lanes:
        sizes = self.block.sizes
        return sizes[which] > lesser(sizes[READY], enough)
