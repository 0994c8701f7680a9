"""From a binary tree to eight-wide nodes with the least area in all (Ylitie, Karras, Laine 2017).

Lane k of a binary node's costs is the area that its subtree needs as k + 1 children of a wide node.
"""

import numpy as np

from ...bvh.nodes import CHILDREN, KIND_BITS, NODE_WIDTH, TILE, WIDTH
from ...geometry.arithmetic import Real, greater, lesser, select
from .building import AXIS, DEEPEST, ITEM, LEFT, LINK_WIDTH, RIGHT, ROOT, box_at, half_area
from .codegen.flow import Stack, Variable, each, when
from .codegen.lanes import INT32, SINGLE, constants, highest_bit
from .codegen.memory import Run, Table

_LEAF_ROW = 0  # of the costs; no split is at position 0
_NO_SPLIT = 255


def widen(
    items: Table, links: Table, scratch: Table, trees: Table, nodes: Table, splits: Table
) -> tuple[Real]:
    """`trees` has each one's first position, and gets its node count and height.

    Returns the number of nodes. If that is more than fit, nothing in them is of use.
    """
    tree = _Tree(items, links, scratch)
    size = Variable(0)
    tree.costs[Run(_LEAF_ROW, WIDTH)] = constants([0.0] + [np.inf] * (WIDTH - 1), SINGLE)
    with each(0, trees.length) as number:
        row = trees.row(number)
        before = size.value
        root = links[LINK_WIDTH * row[0] + ROOT]
        tree.find_costs(root)
        row[2] = tree.write_nodes(root, nodes, splits, size)
        row[1] = size.value - before
    return (size.value,)


class _Tree:
    def __init__(self, items: Table, links: Table, scratch: Table) -> None:
        self.items = items
        self.links = links
        self.boxes = scratch
        self.costs = scratch.shifted(ITEM * items.length)
        self.visits = scratch.shifted(2 * ITEM * items.length).viewed(INT32)

    def _children(self, node: Real) -> list[Real]:
        return [self.links[LINK_WIDTH * node + side] for side in (LEFT, RIGHT)]

    def _box(self, child: Real) -> Real:
        leaf = self.items.shifted(ITEM * ~child)
        inner = self.boxes.shifted(ITEM * child)
        return box_at(
            Table.at_address(select(child < 0, leaf.address(), inner.address())).viewed(SINGLE), 0
        )

    def _costs(self, child: Real) -> Table:
        return self.costs.shifted(WIDTH * greater(child, _LEAF_ROW))

    def find_costs(self, root: Real) -> None:
        stack = Stack(DEEPEST, 1)
        count = Variable(0)
        stack.push(root, only_if=root >= 0)
        with stack.popping() as (node,):
            self.visits[count.value] = node
            count.value += 1
            for child in self._children(node):
                stack.push(child, only_if=child >= 0)
        with each(0, count.value) as number:
            node = self.visits[count.value - 1 - number]
            left, right = self._children(node)
            box = self.boxes[Run(ITEM * node, ITEM)] = lesser(self._box(left), self._box(right))
            rest = self._costs(right)[Run(0, WIDTH)]
            costs = constants([np.inf] * WIDTH, SINGLE)
            for taken in range(1, WIDTH):
                moved = rest.shuffled([WIDTH] * taken + list(range(WIDTH - taken)), np.inf)
                costs = lesser(costs, self._costs(left)[taken - 1] + moved)
            alone = half_area(box) + costs.folded(lesser)
            self._costs(node)[Run(0, WIDTH)] = costs.shuffled([WIDTH, *range(1, WIDTH)], alone)

    def write_nodes(self, root: Real, nodes: Table, splits: Table, size: Variable) -> Real:
        """Returns the height."""
        waiting = Stack(WIDTH * DEEPEST, 3)
        parts = Stack(WIDTH + 1, 4)
        height = Variable(0)
        waiting.push(root, size.value, 1)
        size.value += 1
        with waiting.popping() as (top, number, level):
            height.value = greater(height.value, level)
            number = lesser(number, nodes.length - 1)
            node = nodes.shifted(NODE_WIDTH * number)
            own_splits = splits.shifted(WIDTH * number)
            children = node.viewed(INT32).shifted(CHILDREN)
            node[Run(0, CHILDREN)] = np.nan
            children[Run(0, WIDTH)] = TILE
            own_splits[Run(0, WIDTH)] = _NO_SPLIT
            parts.push(top, select(top < 0, 1, self._best_width(top)), 0, WIDTH)
            with parts.popping() as (part, count, slot, rank):
                with when(count > 1):
                    left, right = self._children(part)
                    taken = self._best_share(left, right, count)
                    own_splits[slot + taken - 1] = (
                        3 * rank + 2 - self.links[LINK_WIDTH * part + AXIS]
                    )
                    parts.push(right, count - taken, slot + taken, rank - 1)
                    parts.push(left, taken, slot, rank - 1)
                with when(count == 1):
                    box = self._box(part)
                    is_inner = part >= 0
                    for axis in range(3):
                        node[WIDTH * axis + slot] = box.lane(axis)
                        node[WIDTH * (3 + axis) + slot] = -box.lane(4 + axis)
                    children[slot] = select(
                        is_inner, size.value << KIND_BITS, ~part << KIND_BITS | TILE
                    )
                    waiting.push(part, size.value, level + 1, only_if=is_inner)
                    size.value += is_inner
        return height.value

    def _best_width(self, node: Real) -> Real:
        costs = self._costs(node)[Run(0, WIDTH)].shuffled([WIDTH, *range(1, WIDTH)], np.inf)
        return 1 + _cheapest(costs)

    def _best_share(self, left: Real, right: Real, count: Real) -> Real:
        """How many of so many children come from the left."""
        others = count - 2 - constants(range(WIDTH), INT32)
        rest = select(others >= 0, self._costs(right)[Run(0, WIDTH)].permuted(others), np.inf)
        return 1 + _cheapest(self._costs(left)[Run(0, WIDTH)] + rest)


def _cheapest(costs: Real) -> Real:
    """The last such lane."""
    return highest_bit((costs == costs.folded(lesser)).bits())
