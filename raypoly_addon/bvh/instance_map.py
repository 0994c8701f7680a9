"""Targets as the engines' instances. A solid has one for each leaf, after all the targets'."""

from functools import cached_property
from itertools import accumulate

import numpy as np

from ..geometry import boxes
from ..geometry.arithmetic import SINGLE_ROUNDING
from ..support.arrays import Flags, Floats, Indices
from ..targets.shape import Shape
from ..targets.solid import CsgNode, Solid
from ..targets.table import Poses, TargetTable
from ..targets.target import Target
from .csg_trees import node_table

_NOTICEABLE = 2e-4  # a wall of this share of a solid's size is one that people build
_CONTACT_ROOM = 1e-4
_BOX_ROOM = 0.01  # leaves a stretch of ray outside a solid, on which to tell that it is outside


class InstanceMap:
    """Which instances a world's targets are. A shape that is a target is its own only leaf.

    Instance i is `shapes[shape[i]]` at row i of `poses`. A shape that is None is never hit, as
    for a solid's own instance.
    """

    def __init__(self, targets: TargetTable) -> None:
        count = len(targets)
        self.targets = targets
        self.shapes = [kind if isinstance(kind, Shape) else None for kind in targets.kinds]
        self.warnings: list[str] = []

        # These have a row for each target.
        self.is_csg = targets.each(lambda target: isinstance(target, Solid), bool)
        self.first_leaf = np.arange(count, dtype=np.int64)  # an instance
        self.leaf_count = np.ones(count, np.int64)
        # Outside its box, a target's leaves make no difference.
        self.box = np.broadcast_to(boxes.EVERYWHERE, (count, 2, 3))
        self.tight_box = self.box  # the same, with room only for contact
        # The part of its `rounded_length` that moves all of it together.
        self.common_lengths = targets.poses.rounded_lengths.copy()

        # These have a row for each instance.
        self.shape = targets.kind
        self.poses = targets.poses
        self.owner = np.arange(count, dtype=np.int32)  # its target
        self.subtracted = np.zeros(count, bool)
        self.first_part = targets.each(lambda target: 0 if target.has_parts else -1, np.int32)

        self.has_parts = bool((self.first_part == 0).any())
        self.has_csg = bool(self.is_csg.any())
        trees = self._add_leaves() if self.has_csg else {}
        self.csg_trees = node_table(self.owner, self.first_part, trees, self.first_leaf)

    def _add_leaves(self) -> dict[int, CsgNode]:
        """Append an instance for each leaf of each solid. Returns their trees, by target."""
        count = len(self.targets)
        solids = np.flatnonzero(self.is_csg)
        self.box = self.box.copy()
        self.tight_box = self.box.copy()
        trees = {}
        leaves: list[Shape] = []
        subtracted = []
        first_parts: list[int] = []

        # Fill in each solid's own row, and gather its leaves.
        for index in solids.tolist():
            solid = self.targets[index]
            assert isinstance(solid, Solid)
            trees[index] = solid.csg_tree
            self.first_leaf[index] = count + len(leaves)
            self.leaf_count[index] = solid.leaf_count
            box = world_box(solid)
            self.box[index] = boxes.padded(box, _BOX_ROOM)
            self.tight_box[index] = boxes.padded(box, _CONTACT_ROOM)
            own = self._leaves_of(solid)
            leaves += own
            self._note_rounding(index, solid, own)
            subtracted += solid.subtracted
            first_parts += accumulate((leaf.part_count for leaf in own[:-1]), initial=0)

        # Give the leaves their rows.
        leaf_shapes = len(self.shapes) + np.arange(len(leaves), dtype=np.int64)
        self.shape = np.append(self.shape, leaf_shapes)
        self.shapes += [leaf if leaf.is_solid else None for leaf in leaves]
        pose_columns = zip(self.poses, Poses.of(leaves), strict=True)
        self.poses = Poses._make(map(np.concatenate, pose_columns))
        owners = solids.repeat(self.leaf_count[solids]).astype(np.int32)
        self.owner = np.append(self.owner, owners)
        self.subtracted = np.append(self.subtracted, subtracted)
        self.first_part = np.append(self.first_part, np.array(first_parts, np.int32))
        return trees

    def _leaves_of(self, solid: Solid) -> list[Shape]:
        """A solid's leaves, with a warning for each that has no inside."""
        with solid.named_errors():
            leaves = solid.shapes
        for number, leaf in enumerate(leaves):
            if not leaf.is_solid:
                part = label(leaf.name, f"part {number}")
                whole = label(solid.name, "a solid")
                self.warnings.append(f"{no_inside(part, leaf)}, and counts as empty in {whole}")
        return leaves

    def _note_rounding(self, index: int, solid: Solid, leaves: list[Shape]) -> None:
        """Record the rounding that moves all of a solid's leaves together; warn of the rest.

        They move together by the solid's matrix, and also if they are all at one position.
        """
        lengths = [leaf.rounded_length for leaf in leaves]
        positions = {leaf.matrix[:3, 3].tobytes() for leaf in leaves}
        common = min(lengths) if len(positions) == 1 else solid.rounded_length
        self.common_lengths[index] = common

        # What is left moves the leaves against each other, and nothing can undo that.
        thinnest = 2 * SINGLE_ROUNDING * (max(lengths) - common)
        if thinnest > _NOTICEABLE * sizes_of(self.box[index].reshape(6, 1))[0]:
            self.warnings.append(
                f"The parts of {label(solid.name, 'a solid')} are so far from the origin that "
                f"walls thinner than {thinnest:.1g} count as contact, and vanish: move it nearer"
            )

    def have_insides(self, targets: Indices) -> Flags:
        """Whether each of these targets has an inside. A large mesh takes a while to tell."""
        distinct, which = np.unique(self.targets.kind[targets], return_inverse=True)
        return np.array([self.targets.kinds[i].is_solid for i in distinct], bool)[which]

    @cached_property
    def is_endless(self) -> Flags:
        """Whether a ray could be inside each target and never cross its surface."""
        return self.targets.each(lambda target: target.has_endless_inside, bool)


def sizes_of(sides: Floats) -> Floats:
    """(N,): the longest finite side of each of (6, N) boxes, or 1 if it has none."""
    with np.errstate(invalid="ignore"):
        lengths = sides[3:] - sides[:3]
    longest = np.where(np.isfinite(lengths), lengths, 0.0).max(axis=0)
    return np.where(longest > 0, longest, 1.0)


def world_box(target: Target) -> Floats:
    return boxes.carried(target.local_box(), target.matrix)


def label(name: str, otherwise: str) -> str:
    """How a message names something: its name in quotes, or `otherwise` if it has none."""
    return f"'{name}'" if name else otherwise


def no_inside(who: str, target: Target) -> str:
    """A clause that says why a target, called `who`, has no inside."""
    return f"{who} {target.why_no_inside}, so it has no inside"
