"""The upper level of the hierarchy: targets placed in the world, as the arrays engines read."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import SINGLE_ROUNDING
from ..support.arrays import Array
from ..support.progress import UNWATCHED, Progress
from ..targets.table import TargetTable
from .building import top_tree
from .instance_map import Bodies, sizes_of
from .instance_table import Placing
from .instances import DRIFT, WARP
from .nodes import BuilderChoice

_NEAR_ORIGIN = 16  # times a target's own size


class Arrays(NamedTuple):
    nodes: Array
    tiles: Array
    outlines: Array
    quadrics: Array
    places: Array
    top_nodes: Array  # its leaves are places; empty if all of them are loose
    top_frame: Array
    top_reach: float
    loose: Array  # the places beside the tree, which every ray tries
    height: int  # the most nodes from the top to a tile


class Layout:
    """`arrays` has the meshes and quadrics that are targets, and `leaf_arrays` those of solids."""

    def __init__(
        self, targets: TargetTable, builder_for: BuilderChoice, progress: Progress = UNWATCHED
    ) -> None:
        self.bodies = bodies = Bodies(targets)
        placing = Placing(bodies, builder_for, progress)
        self.pool, self.used, self.reach = placing.pool, placing.used, placing.reach
        self._meshes = placing.meshes  # a mesh's tree lasts as long as the mesh is held
        self._mesh_places, self._mesh_numbers = placing.mesh_places, placing.mesh_numbers
        self.target_reach = self._most_of_leaves(self.reach)
        self.target_warp = self._most_of_leaves(placing.stretch * placing.columns[WARP])

        pool = self.pool
        tables = pool.nodes, pool.tiles, pool.outlines, placing.quadrics, placing.table()
        tallest = int(pool.records["height"].max(initial=0))

        def under_tree(boxes: Array, used: Array) -> Arrays:
            top = top_tree(boxes, used, builder_for)
            return Arrays(*tables, top.nodes, top.frame, top.reach, top.loose, top.height + tallest)

        placed = placing.world_boxes()
        is_leaf = np.arange(len(self.used), dtype=np.int64) >= len(targets)
        self.boxes = placed[:, : len(targets)].copy()  # (6, N), and NaN for what is never hit
        self.boxes[:, ~self.used[: len(targets)]] = np.nan
        solids = np.unique(bodies.owner[len(targets) :])
        self.boxes[:, solids] = bodies.box[solids].reshape(-1, 6).T
        self.arrays = under_tree(placed, self.used & ~is_leaf)
        if bodies.has_leaves:
            np.maximum(placed[:3], bodies.region[:, 0].T, out=placed[:3])
            np.minimum(placed[3:], bodies.region[:, 1].T, out=placed[3:])
            is_leaf &= (placed[:3] <= placed[3:]).all(axis=0)
        self.leaf_arrays = under_tree(placed, self.used & is_leaf)

    @cached_property
    def common_drift(self) -> Array:
        """For each place: rounding that moves its whole target, and so makes no contact within it.

        Near the origin it is 0, since that little keeps a ray on the face that it runs in.
        """
        kept = _NEAR_ORIGIN * sizes_of(self.boxes)
        lengths = np.maximum(self.bodies.common_lengths - kept, 0)
        return SINGLE_ROUNDING * lengths[self.bodies.owner]

    @cached_property
    def has_far_targets(self) -> bool:
        return bool(self.common_drift.any())

    @cached_property
    def without_common_drift(self) -> "Layout":
        """For comparing a target's surfaces with one another."""
        places = self.arrays.places.copy()
        places[:, DRIFT] = np.maximum(places[:, DRIFT] - self.common_drift, 0)
        layout = copy.copy(self)
        layout.arrays = self.arrays._replace(places=places)
        layout.leaf_arrays = self.leaf_arrays._replace(places=places)
        layout.has_far_targets = False
        return layout

    def _most_of_leaves(self, values: Array) -> Array:
        count = len(self.bodies.targets)
        most = values[:count].copy()
        np.maximum.at(most, self.bodies.owner[count:], values[count:])
        return most

    def concave_faces(self, method: str, ignored: Array) -> int:
        """How many of the targets' faces a classic method hands to `crossings`."""
        if not len(self.pool.tiles):
            return 0
        counted = ~ignored[self._mesh_places] & (self._mesh_places < len(self.bodies.targets))
        records = self.pool.records
        per_mesh = self.pool.classic.handed_over(method, records["first_tile"], records["tiles"])
        return int(per_mesh[self._mesh_numbers[counted]].sum())
