"""From a binary BVH to eight-wide nodes with the least area in all (Ylitie, Karras, Laine 2017).

A subtree can be one child of a wide node, or be opened up to fill several of its slots. From the
leaves up, each binary node gets eight costs: lane k is the least area of wide nodes that its
subtree needs if it fills k + 1 slots. From the root down, the cheapest choices are then written.
"""

import numpy as np

from ...bvh.nodes import CHILDREN, KIND_BITS, NODE_WIDTH, TILE, WIDTH
from ...geometry.arithmetic import Real, greater, lesser, select
from .building import (
    AXIS,
    DEEPEST,
    ITEM_WIDTH,
    LEFT,
    LINK_WIDTH,
    NEGATED_HIGH,
    RIGHT,
    ROOT,
    box_at,
    half_area,
    store_box,
)
from .codegen.flow import Stack, Variable, each, when
from .codegen.lanes import INT32, SINGLE, Lanes, constants, highest_bit
from .codegen.memory import Run, Table

# The columns of `summaries`, which has a row for each BVH.
FIRST_ITEM = 0
NODE_COUNT = 1
HEIGHT = 2
SUMMARY_WIDTH = 3

SCRATCH_WIDTH = ITEM_WIDTH + WIDTH + 1  # for each binary node: its box, its costs, and one visit
_LEAF_ROW = 0  # the costs that all leaves share; no node splits at position 0
_NO_SPLIT = 255


def widen(
    items: Table, links: Table, scratch: Table, summaries: Table, nodes: Table, splits: Table
) -> tuple[Lanes]:
    """Write the wide nodes of each BVH whose FIRST_ITEM is in `summaries`, and fill in its row.

    `splits` gets what `set_orders` needs. Returns the number of nodes in all. If that is more than
    fit in `nodes`, nothing there is of use.
    """
    widener = _Widener(items, links, scratch, nodes=nodes, splits=splits)
    with each(0, summaries.length) as number:
        summary = summaries.row(number)
        nodes_before = widener.node_count.value
        root = links[LINK_WIDTH * summary[FIRST_ITEM] + ROOT]
        widener.find_costs(root)
        summary[HEIGHT] = widener.write_nodes(root)
        summary[NODE_COUNT] = widener.node_count.value - nodes_before
    return (widener.node_count.value,)


class _WideNode:
    """A wide node that is being written. It starts with all its slots unused."""

    def __init__(self, nodes: Table, splits: Table, row: Lanes) -> None:
        self.planes = nodes.shifted(NODE_WIDTH * row)
        self.splits = splits.shifted(WIDTH * row)  # between each slot and the next
        self.children = self.planes.viewed(INT32).shifted(CHILDREN)
        self.planes[Run(0, CHILDREN)] = np.nan
        self.children[Run(0, WIDTH)] = TILE
        self.splits[Run(0, WIDTH)] = _NO_SPLIT

    def set_box(self, slot: Lanes, box: Lanes) -> None:
        for axis in range(3):
            self.planes[WIDTH * axis + slot] = box.lane(axis)
            self.planes[WIDTH * (3 + axis) + slot] = -box.lane(NEGATED_HIGH + axis)


class _Widener:
    """A subtree is named as `building` names a child: it is negative for a leaf."""

    def __init__(
        self, items: Table, links: Table, scratch: Table, nodes: Table, splits: Table
    ) -> None:
        self.items = items
        self.links = links
        self.nodes = nodes
        self.splits = splits
        self.boxes = scratch
        self.costs = scratch.shifted(ITEM_WIDTH * items.length)
        self.visits = scratch.shifted((ITEM_WIDTH + WIDTH) * items.length).viewed(INT32)
        self.node_count = Variable(0)

        # A leaf needs no wide node, and can fill only one slot.
        self.costs[Run(_LEAF_ROW, WIDTH)] = constants([0.0] + [np.inf] * (WIDTH - 1), SINGLE)

    def _children(self, node: Lanes) -> list[Lanes]:
        return [self.links[LINK_WIDTH * node + side] for side in (LEFT, RIGHT)]

    def _box(self, subtree: Lanes) -> Lanes:
        """A leaf's box is its item. Choosing the address spares a branch."""
        if_leaf = self.items.shifted(ITEM_WIDTH * ~subtree)
        if_inner = self.boxes.shifted(ITEM_WIDTH * subtree)
        address = select(subtree < 0, if_leaf.address(), if_inner.address())
        return box_at(Table.at_address(address).viewed(SINGLE), 0)

    def _costs_row(self, subtree: Lanes) -> Table:
        return self.costs.shifted(WIDTH * greater(subtree, _LEAF_ROW))

    def _costs(self, subtree: Lanes) -> Lanes:
        return self._costs_row(subtree)[Run(0, WIDTH)]

    def find_costs(self, root: Lanes) -> None:
        """Work out the box and the costs of every binary node of one BVH."""
        # List the nodes, with each before its children.
        stack = Stack(DEEPEST, 1)
        count = Variable(0)
        stack.push(root, only_if=root >= 0)
        with stack.popping() as (node,):
            self.visits[count.value] = node
            count.value += 1
            for child in self._children(node):
                stack.push(child, only_if=child >= 0)

        # Go through them backward, so that children come first.
        with each(0, count.value) as number:
            self._find_own_costs(self.visits[count.value - 1 - number])

    def _find_own_costs(self, node: Lanes) -> None:
        left, right = self._children(node)
        box = lesser(self._box(left), self._box(right))
        store_box(self.boxes, node, box)

        # Opened up, it shares its slots between its children. Try each number for the left one.
        right_costs = self._costs(right)
        costs = constants([np.inf] * WIDTH, SINGLE)
        for left_slots in range(1, WIDTH):
            moved_up = [WIDTH] * left_slots + list(range(WIDTH - left_slots))
            cost_of_rest = right_costs.shuffled(moved_up, beyond=np.inf)
            costs = lesser(costs, self._costs_row(left)[left_slots - 1] + cost_of_rest)

        # In one slot it is a wide node itself, with as many children as is cheapest.
        in_one_slot = half_area(box) + costs.reduced(lesser)
        self._costs_row(node)[Run(0, WIDTH)] = _with_first_lane(costs, in_one_slot)

    def write_nodes(self, root: Lanes) -> Lanes:
        """Write one BVH's wide nodes after all those so far. Returns its height."""
        # Subtrees that are to be wide nodes, each with its row and its depth.
        waiting = Stack(WIDTH * DEEPEST, 3)
        # Subtrees within the node in hand, each with how many slots it fills, the first of those,
        # and a rank that falls with each split.
        parts = Stack(WIDTH + 1, 4)
        height = Variable(0)
        waiting.push(root, self.node_count.value, 1)
        self.node_count.value += 1
        with waiting.popping() as (subtree, row, depth):
            # Nodes that do not fit are only counted: they are all written over the last.
            height.value = greater(height.value, depth)
            node = _WideNode(self.nodes, self.splits, lesser(row, self.nodes.length - 1))

            parts.push(subtree, select(subtree < 0, 1, self._best_width(subtree)), 0, WIDTH)
            with parts.popping() as (part, slot_count, slot, rank):
                # A part with several slots shares them between its two children.
                with when(slot_count > 1):
                    left, right = self._children(part)
                    left_slots = self._best_share(left, right, slot_count)
                    axis = self.links[LINK_WIDTH * part + AXIS]
                    node.splits[slot + left_slots - 1] = 3 * rank + 2 - axis
                    parts.push(right, slot_count - left_slots, slot + left_slots, rank - 1)
                    parts.push(left, left_slots, slot, rank - 1)

                # A part with one is a child: either a tile, or a wide node that is yet to come.
                with when(slot_count == 1):
                    node.set_box(slot, self._box(part))
                    is_inner = part >= 0
                    next_row = self.node_count.value
                    as_tile = (~part << KIND_BITS) | TILE
                    node.children[slot] = select(is_inner, next_row << KIND_BITS, as_tile)
                    waiting.push(part, next_row, depth + 1, only_if=is_inner)
                    self.node_count.value += is_inner
        return height.value

    def _best_width(self, node: Lanes) -> Lanes:
        """How many children a binary node should have as a wide one: at least two."""
        return 1 + _cheapest_lane(_with_first_lane(self._costs(node), np.inf))

    def _best_share(self, left: Lanes, right: Lanes, slot_count: Lanes) -> Lanes:
        """How many of so many slots the left subtree should fill."""
        # If the left fills k + 1, the right's cost is in this lane.
        right_lanes = slot_count - 2 - constants(range(WIDTH), INT32)
        right_costs = select(right_lanes >= 0, self._costs(right).permuted(right_lanes), np.inf)
        return 1 + _cheapest_lane(self._costs(left) + right_costs)


def _with_first_lane(costs: Lanes, value: Real) -> Lanes:
    return costs.shuffled([WIDTH, *range(1, WIDTH)], beyond=value)


def _cheapest_lane(costs: Lanes) -> Lanes:
    """The number of the lane with the least cost, or of the last if several have it."""
    return highest_bit((costs == costs.reduced(lesser)).bits())
