"""Targets as the engines' places. A solid has a place for each leaf, after all the targets'."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..geometry import boxes
from ..geometry.arithmetic import Array
from ..geometry.mesh import Mesh
from ..geometry.quadric import Quadric
from ..geometry.solid import Recipe, Solid

AnyTarget = Mesh | Quadric | Solid
_WORST_STRETCH = 1e6
_BOX_ROOM = 0.01  # leaves a stretch of ray outside a solid, on which to tell that it is outside


class Bodies:
    """A mesh or quadric that is a target itself is its own only leaf."""

    def __init__(self, targets: Sequence[AnyTarget]) -> None:
        count = len(targets)
        self.targets = targets
        self.shapes: list[Mesh | Quadric | None] = []  # for each place; None is never hit
        self.first_leaf, self.leaf_count = np.arange(count), np.ones(count, int)
        self.recipe = np.zeros(count, int)
        self.box = np.tile(boxes.EVERYWHERE, (count, 1, 1))  # leaves matter only within it
        self.warnings: list[str] = []
        self.shapes += (None if isinstance(target, Solid) else target for target in targets)
        self._regions = [boxes.EVERYWHERE] * count
        recipes: dict[Recipe, int] = {0: 0}
        owner, subtracted = list(range(count)), [False] * count
        for index, solid in enumerate(targets):
            if isinstance(solid, Solid):
                self.first_leaf[index], self.leaf_count[index] = len(owner), solid.leaf_count
                self.recipe[index] = recipes.setdefault(solid.recipe, len(recipes))
                self.box[index] = boxes.padded(world_box(solid), _BOX_ROOM)
                self._add_leaves(solid, self.box[index])
                owner += [index] * solid.leaf_count
                subtracted += solid.subtracted
        self.recipes = list(recipes)
        # For each place, a box outside which it makes no difference.
        self.region = np.array(self._regions).reshape(-1, 2, 3)
        self.owner, self.subtracted = np.array(owner, np.int32), np.array(subtracted, bool)
        self.has_leaves = len(owner) > count

    def _add_leaves(self, solid: Solid, box: Array) -> None:
        with solid.named_errors():
            leaves = solid.leaves
        for number, leaf in enumerate(leaves):
            self.shapes.append(leaf if leaf.is_solid else None)
            self._regions.append(_region_within(leaf, box))
            if not leaf.is_solid:
                part, whole = label(leaf.name, f"part {number}"), label(solid.name, "a solid")
                self.warnings.append(f"{no_inside(part, leaf)}, and counts as empty in {whole}")

    def are_solid(self, targets: Array) -> Array:
        """A large mesh takes a while to tell, so only those that matter are asked."""
        distinct, which = np.unique(targets, return_inverse=True)
        return np.array([self.targets[i].is_solid for i in distinct], bool)[which]

    @cached_property
    def is_endless(self) -> Array:
        """Whether a ray could be inside each target and never cross its surface."""
        return np.array([_is_endless(target) for target in self.targets], bool)


def _region_within(leaf: Mesh | Quadric, box: Array) -> Array:
    if np.linalg.cond(leaf.matrix[:3, :3]) > _WORST_STRETCH:
        return box
    seen = boxes.carried(box, np.linalg.inv(leaf.matrix))
    own = boxes.carried(boxes.overlap([leaf.local_box(), seen]), leaf.matrix)
    return boxes.overlap([boxes.padded(own, _BOX_ROOM), box]) if np.isfinite(own).all() else box


def _is_endless(target: AnyTarget) -> bool:
    if isinstance(target, Mesh) or not target.is_solid:
        return False
    box = target.local_box()
    return not (np.isfinite(box).all() or boxes.is_empty(box))


def world_box(target: AnyTarget) -> Array:
    return boxes.carried(target.local_box(), target.matrix)


def label(name: str, otherwise: str) -> str:
    return f"'{name}'" if name else otherwise


def no_inside(who: str, target: AnyTarget) -> str:
    fault = (
        "is open or has flipped faces" if isinstance(target, Mesh) else "is open and has no caps"
    )
    return f"{who} {fault}, so it has no inside"
