"""The upper level of the hierarchy: targets placed in the world, as the arrays engines read."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import SINGLE_ROUNDING
from ..support.arrays import Array
from ..support.progress import UNWATCHED, Progress
from ..targets.shape_kinds import BUILT_IN, MESH
from ..targets.table import TargetTable
from .building import top_tree
from .instance_map import InstanceMap, sizes_of
from .instance_table import InstanceTable
from .instances import DRIFT, SHAPE_KIND, WARP
from .nodes import BuilderChoice

_NEAR_ORIGIN = 16  # times a target's own size


class SceneArrays(NamedTuple):
    nodes: Array
    tiles: Array
    outlines: Array
    shapes: Array  # the parameters of analytic shapes
    instances: Array
    top_nodes: Array  # its leaves are places; empty if all of them are loose
    top_frame: Array
    top_reach: float
    loose: Array  # the places beside the tree, which every ray tries
    height: int  # the most nodes from the top to a tile


class SceneBVH:
    """`arrays` has the meshes and quadrics that are targets, and `leaf_arrays` those of solids."""

    def __init__(
        self, targets: TargetTable, builder_for: BuilderChoice, progress: Progress = UNWATCHED
    ) -> None:
        self.instance_map = instance_map = InstanceMap(targets)
        table = InstanceTable(instance_map, builder_for, progress)
        self.pool = table.pool
        self.used = table.used
        self.reach = table.reach
        self.formulas = table.formulas  # by an instance's SHAPE_KIND
        self.is_mesh = table.columns[SHAPE_KIND] == MESH
        self.has_rims = table.has_rims
        # The names of the formulas that the compiled engine lacks.
        self.foreign_kinds = [f.name for kind, f in self.formulas.items() if kind not in BUILT_IN]
        self._meshes = table.meshes  # a mesh's tree lasts as long as the mesh is held
        self._mesh_instances = table.mesh_instances
        self._mesh_numbers = table.mesh_numbers
        self.target_reach = self._most_of_leaves(self.reach)
        self.target_warp = self._most_of_leaves(table.stretch * table.columns[WARP])

        pool = self.pool
        tables = pool.nodes, pool.tiles, pool.outlines, table.parameters, table.table()
        tallest = int(pool.records["height"].max(initial=0))

        def under_tree(boxes: Array, used: Array) -> SceneArrays:
            top = top_tree(boxes, used, builder_for)
            return SceneArrays(
                *tables, top.nodes, top.frame, top.reach, top.loose, top.height + tallest
            )

        placed = table.world_boxes()
        is_leaf = np.arange(len(self.used), dtype=np.int64) >= len(targets)
        self.boxes = placed[:, : len(targets)].copy()  # (6, N), and NaN for what is never hit
        self.boxes[:, ~self.used[: len(targets)]] = np.nan
        solids = np.unique(instance_map.owner[len(targets) :])
        self.boxes[:, solids] = instance_map.box[solids].reshape(-1, 6).T
        self.arrays = under_tree(placed, self.used & ~is_leaf)
        if instance_map.has_leaves:
            np.maximum(placed[:3], instance_map.region[:, 0].T, out=placed[:3])
            np.minimum(placed[3:], instance_map.region[:, 1].T, out=placed[3:])
            is_leaf &= (placed[:3] <= placed[3:]).all(axis=0)
        self.leaf_arrays = under_tree(placed, self.used & is_leaf)

    @cached_property
    def common_drift(self) -> Array:
        """For each place: rounding that moves its whole target, and so makes no contact within it.

        Near the origin it is 0, since that little keeps a ray on the face that it runs in.
        """
        kept = _NEAR_ORIGIN * sizes_of(self.boxes)
        lengths = np.maximum(self.instance_map.common_lengths - kept, 0)
        return SINGLE_ROUNDING * lengths[self.instance_map.owner]

    @cached_property
    def has_far_targets(self) -> bool:
        return bool(self.common_drift.any())

    @cached_property
    def without_common_drift(self) -> "SceneBVH":
        """For comparing a target's surfaces with one another."""
        instances = self.arrays.instances.copy()
        instances[:, DRIFT] = np.maximum(instances[:, DRIFT] - self.common_drift, 0)
        bvh = copy.copy(self)
        bvh.arrays = self.arrays._replace(instances=instances)
        bvh.leaf_arrays = self.leaf_arrays._replace(instances=instances)
        bvh.has_far_targets = False
        return bvh

    def _most_of_leaves(self, values: Array) -> Array:
        count = len(self.instance_map.targets)
        most = values[:count].copy()
        np.maximum.at(most, self.instance_map.owner[count:], values[count:])
        return most

    def concave_faces(self, method: str, ignored: Array) -> int:
        """How many of the targets' faces a classic method hands to `crossings`."""
        if not len(self.pool.tiles):
            return 0
        counted = ~ignored[self._mesh_instances] & (
            self._mesh_instances < len(self.instance_map.targets)
        )
        records = self.pool.records
        per_mesh = self.pool.classic.handed_over(method, records["first_tile"], records["tiles"])
        return int(per_mesh[self._mesh_numbers[counted]].sum())
