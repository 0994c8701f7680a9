"""The CSG trees of a world as one table of nodes, to be walked from a leaf upward.

A node is an instance, or an operation within a solid. A solid's own instance is its root, and a
shape that is a target is a root and a leaf at once.

A point has a count at each node. At a shape that is its winding number. At an operation it is the
sum of the weights of the children that the point is inside, and a threshold makes the operation:

    union          each weighs 1                           inside from 1
    intersection   each weighs 1                           inside from the number of children
    difference     the first weighs 1, and the others -1   inside from 1

A point that is in no leaf has 0 at every node. So only the nodes above the few leaves that hold it
need be looked at, however many parts the solid has.
"""

import numpy as np

from ..geometry.arithmetic import Real, formula, select
from ..support.arrays import Integers
from ..targets.solid import CsgNode

# The columns of a node.
PARENT = 0  # a node, or NO_PARENT
WEIGHT = 1  # what its parent's count gains while a point is inside it
THRESHOLD = 2  # an operation's; 0 for a shape
DEPTH = 3  # 0 at a root
OWNER = 4  # the target that it belongs to, which is also its root
FIRST_PART = 5  # a shape's lowest number in `hits.part`, or -1
TREE_WIDTH = 6

NO_PARENT = -1


@formula
def is_inside(count: Real, threshold: Real) -> Real:
    """Whether a point that has this count at a node is inside that node."""
    return select(threshold > 0, count >= threshold, count != 0)


def node_table(
    owners: Integers, first_parts: Integers, trees: dict[int, CsgNode], first_leaves: Integers
) -> Integers:
    """(nodes, TREE_WIDTH) int32: the instances, and then the operations that are not roots.

    `owners` and `first_parts` have a row for each instance. `trees` has that of each target that is
    a solid, and `first_leaves` each target's first leaf as an instance.
    """
    instance_count = len(owners)
    operation_owners: list[int] = []
    thresholds: dict[int, int] = {}
    links: list[tuple[int, int, int, int]] = []  # a child, its parent, its weight and its depth

    def add_children(tree: CsgNode, node: int, depth: int, target: int) -> None:
        thresholds[node] = len(tree.parts) if tree.operation == "intersection" else 1
        first_leaf = int(first_leaves[target])
        for number, part in enumerate(tree.parts):
            if isinstance(part, CsgNode):
                child = instance_count + len(operation_owners)
                operation_owners.append(target)
                add_children(part, child, depth + 1, target)
            else:
                child = first_leaf + part
            weight = -1 if tree.operation == "difference" and number > 0 else 1
            links.append((child, node, weight, depth + 1))

    for target, tree in trees.items():
        add_children(tree, node=target, depth=0, target=target)

    table = np.zeros((instance_count + len(operation_owners), TREE_WIDTH), np.int32)
    table[:, PARENT] = NO_PARENT
    table[:instance_count, OWNER] = owners
    table[:instance_count, FIRST_PART] = first_parts
    if links:
        children, parents, weights, depths = np.array(links, np.int64).T
        table[children, PARENT] = parents
        table[children, WEIGHT] = weights
        table[children, DEPTH] = depths
        table[instance_count:, OWNER] = operation_owners
        table[list(thresholds), THRESHOLD] = list(thresholds.values())
    return table
