"""Sides by counting: a ray is inside a leaf if it goes on to leave it more often than to enter it.

`bvh/csg_trees.py` says how a count at a leaf decides the nodes above it.
"""

import numpy as np

from ..bvh.csg_trees import DEPTH, PARENT, THRESHOLD, WEIGHT, is_inside
from ..support.arrays import Flags, Indices, Integers, Runs, run_starts


def side_changes(trees: Integers, ray: Indices, leaf: Indices, entries: Integers) -> Integers:
    """For each crossing: 1 if the ray enters the leaf's target there, -1 if it leaves, or else 0.

    Each ray's crossings of a target are in order along it, and after the last it is in no leaf.
    `entries` is by how much each raises the winding number of its `leaf`.
    """
    node = leaf.astype(np.int64)
    changes = _changes_at(trees, ray, node, steps=entries)

    # Hand each change on to the parent, from the deepest nodes to the roots.
    depths = trees[node, DEPTH]
    for depth in range(depths.max(initial=0), 0, -1):
        rows = np.flatnonzero((depths >= depth) & (changes != 0))
        steps = changes[rows] * trees[node[rows], WEIGHT]
        node[rows] = trees[node[rows], PARENT]
        changes[rows] = _changes_at(trees, ray[rows], node[rows], steps)
    return changes


def inside_targets(trees: Integers, position: Indices, leaf: Indices, count: int) -> Flags:
    """(count,): whether each position is inside its target, from the leaves that it is inside."""
    # A ray from the position would leave each of those leaves once.
    changes = side_changes(trees, position, leaf, entries=np.full(len(leaf), -1, np.int64))
    return np.bincount(position, changes, count) < 0


def later_totals(values: Integers, runs: Runs) -> Integers:
    """For each row, the sum of the values that come after it in its run."""
    so_far = np.cumsum(values, dtype=np.int64)
    last_rows = runs.starts + runs.sizes - 1
    return so_far[last_rows][runs.of_row] - so_far


def _changes_at(trees: Integers, ray: Indices, node: Indices, steps: Integers) -> Integers:
    """How each step in the count of a node changes the ray's side of that node."""
    keys = ray.astype(np.int64) * len(trees) + node
    order = np.argsort(keys, kind="stable")
    steps = steps[order]

    # Every count ends at 0, so work back from there.
    after = -later_totals(steps, Runs(run_starts(keys[order])))
    before = after - steps
    threshold = trees[node[order], THRESHOLD]
    changes = np.empty(len(order), np.int64)
    changes[order] = is_inside(after, threshold).astype(np.int64) - is_inside(before, threshold)
    return changes
