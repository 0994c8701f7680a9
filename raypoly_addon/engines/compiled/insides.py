"""What one ray is inside, as it is followed from crossing to crossing.

`bvh/csg_trees.py` explains the counts, and `transport/media.py` which of several media wins.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ...bvh.csg_trees import OWNER, PARENT, THRESHOLD, TREE_WIDTH, WEIGHT, is_inside
from ...geometry.arithmetic import Real, greater, select
from ..counting import COUNTED, MEDIUM, has_role
from ..crossings import DOUBTS, entries_of_code
from ..paths import AIR, MEDIUM_WIDTH, NEEDS_VOLUME, PRIORITY, USUAL_INDEX, VOLUME
from .block import Block
from .codegen.flow import Variable, repeating, when
from .codegen.lanes import INT64, Lanes
from .codegen.memory import Row, Table
from .tables import WorkspaceTables
from .workspace import NEXT


class Insides:
    """Serves one ray after another: `start`, then `cross` along the ray, and then `finish`."""

    def __init__(self, block: Block, workspace: WorkspaceTables, media: Table) -> None:
        self.block = block
        self.crossings = workspace.crossings
        self.next_row = workspace.notes.shifted(NEXT * workspace.notes.width).viewed(INT64)
        self.counts = workspace.counts
        self.media = media
        self.doubts = Variable(0)  # not 0 once the ray must be left to the careful path
        self._nearest = Variable(0)

        # How many media the ray is in, and the sum of their targets, which names a lone one.
        self._media_count = Variable(0)
        self._media_sum = Variable(0)

    def start(self, nearest: Lanes) -> None:
        """Count back from infinity to the origin of the ray whose nearest crossing has this row."""
        self._nearest.value = nearest
        self.doubts.value = 0
        self._media_count.value = 0
        self._media_sum.value = 0
        with self._each_counted() as (instance, role, code):
            self.doubts.value |= code & DOUBTS
            self.cross(instance, role, -entries_of_code(code))

    def finish(self) -> None:
        """Leave every count at 0, for the next ray."""
        with self._each_counted() as (instance, _, _):
            node = Variable(instance)
            with repeating() as stop_if:
                self.counts[node.value] = 0
                node.value = self._node(node.value)[PARENT]
                stop_if(node.value < 0)

    def doubt_if(self, condition: Real) -> None:
        self.doubts.value |= condition

    def owner(self, instance: Lanes) -> Real:
        return self._node(instance)[OWNER]

    def cross(self, instance: Lanes, role: Lanes, entries: Real) -> Real:
        """Raise a leaf's winding number. Returns 1 if that enters its target, -1 if it leaves."""
        node = Variable(instance)
        step = Variable(entries)
        change = Variable(0)
        with repeating() as stop_if:
            row = self._node(node.value)
            threshold = row[THRESHOLD]
            before = self.counts[node.value]
            after = before + step.value
            self.counts[node.value] = after
            change.value = 1 * is_inside(after, threshold) - 1 * is_inside(before, threshold)

            # A node whose side stays the same changes nothing above it.
            parent = row[PARENT]
            stop_if((change.value == 0) | (parent < 0))
            step.value = change.value * row[WEIGHT]
            node.value = parent

        media_change = select(has_role(role, MEDIUM), change.value, 0)
        self._media_count.value += media_change
        self._media_sum.value += media_change * node.value
        return change.value

    def medium(self) -> Real:
        """The target that fills the space where the ray is now, or AIR."""
        winner = Variable(select(self._media_count.value == 1, self._media_sum.value, AIR))
        with when(self._media_count.value > 1), self._each_counted() as (instance, role, _):
            target = self.owner(instance)
            holds_ray = is_inside(self.counts[target], self._node(target)[THRESHOLD])
            with when(has_role(role, MEDIUM) & holds_ray & (target != winner.value)):
                winner.value = self._winner_of(target, winner.value)
        return winner.value

    def _winner_of(self, target: Lanes, rival: Lanes) -> Real:
        """Which of two media counts where they overlap. `rival` may be AIR."""
        ours = self.media.row(target, MEDIUM_WIDTH)
        theirs = self.media.row(greater(rival, 0), MEDIUM_WIDTH)
        is_tied = (rival != AIR) & (ours[PRIORITY] == theirs[PRIORITY])

        # A volume costs thousands of rays, so it is found only once it is asked for here.
        lacks_volume = is_tied & ~(ours[VOLUME] + theirs[VOLUME] >= 0)
        with when(lacks_volume):
            ours[NEEDS_VOLUME] = 1.0
            theirs[NEEDS_VOLUME] = 1.0
        is_as_large = ours[VOLUME] == theirs[VOLUME]
        is_twin = is_tied & is_as_large & (ours[USUAL_INDEX] == theirs[USUAL_INDEX])
        self.doubt_if(lacks_volume | is_twin)

        is_denser = is_as_large & (ours[USUAL_INDEX] > theirs[USUAL_INDEX])
        wins_tie = is_tied & ((ours[VOLUME] < theirs[VOLUME]) | is_denser)
        wins = (rival == AIR) | (ours[PRIORITY] > theirs[PRIORITY]) | wins_tie
        return select(wins, target, rival)

    def _node(self, node: Lanes) -> Row:
        return self.block.scene.csg_trees.row(node, TREE_WIDTH)

    @contextmanager
    def _each_counted(self) -> Iterator[tuple[Lanes, Lanes, Lanes]]:
        """A loop over the ray's crossings of counted instances: the instance, role and code."""
        row = Variable(self._nearest.value)
        with repeating() as stop_if:
            stop_if(row.value < 0)
            instance = self.crossings.instance[row.value]
            role = self.block.roles[instance]
            with when(has_role(role, COUNTED)):
                yield instance, role, self.crossings.code[row.value]
            row.value = self.next_row[row.value]
