"""A world's instances and both levels of its BVH, as the arrays that engines read."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..geometry.arithmetic import SINGLE_ROUNDING
from ..support.arrays import Flags, Floats, Indices, Integers
from ..support.progress import UNWATCHED, Progress
from ..targets.shape_kinds import BUILT_IN, MESH
from ..targets.table import TargetTable
from .building import build_top_bvh
from .instance_map import InstanceMap, sizes_of
from .instance_table import InstanceTable
from .instances import DRIFT, SHAPE_KIND, WARP
from .nodes import BuilderChoice

_NEAR_ORIGIN = 16  # times a target's own size


class SceneArrays(NamedTuple):
    """All that an engine needs to cast rays at a world."""

    nodes: Floats  # (M, NODE_WIDTH) float32: the BVHs of all meshes
    tiles: Floats  # (T, TILE_WIDTH): their leaves
    outlines: Floats  # (L, 3): the corners of n-gons
    shapes: Floats  # the parameters of analytic shapes
    instances: Floats  # (N, INSTANCE_WIDTH)
    csg_trees: Integers  # (N and more, TREE_WIDTH) int32
    top_nodes: Floats  # its leaves are instances; empty if all of them are loose
    top_frame: Floats  # (FRAME_WIDTH,)
    top_reach: float  # the largest coordinate of any box in the top BVH
    loose: Indices  # the instances beside the top BVH, which every ray tries
    height: int  # the most nodes from the top to a tile
    has_parts: bool  # whether any target is a solid or a lens


class SceneBVH:
    """A world's targets, ready to cast at. The leaves of solids are instances like any other."""

    def __init__(
        self, targets: TargetTable, builder_for: BuilderChoice, progress: Progress = UNWATCHED
    ) -> None:
        instance_map = InstanceMap(targets)
        table = InstanceTable(instance_map, builder_for, progress)
        self.instance_map = instance_map
        self.pool = table.pool
        self.formulas = table.formulas  # by an instance's SHAPE_KIND
        # The names of the formulas that the compiled engine lacks.
        self.foreign_kinds = [
            formulas.name for kind, formulas in self.formulas.items() if kind not in BUILT_IN
        ]
        self._meshes = table.meshes  # a mesh's BVH lasts as long as the mesh is held
        self._mesh_instances = table.mesh_instances
        self._mesh_numbers = table.mesh_numbers

        # These have a row for each instance.
        self.used = table.used  # whether it can be hit
        self.reach = table.reach  # its REACH column
        self.is_mesh = table.columns[SHAPE_KIND] == MESH
        self.has_rims = table.has_rims
        world_boxes = table.world_boxes()
        self.is_endless = ~np.isfinite(world_boxes[0])  # whether its own box is

        # These have one for each target, in world lengths.
        self.boxes = self._target_boxes(world_boxes)
        self.target_reach = self._most_of_leaves(self.reach)
        self.target_warp = self._most_of_leaves(table.stretch * table.columns[WARP])

        # Cut the boxes of solids' leaves to where they matter. That leaves nothing of some.
        self.is_leaf = np.arange(len(self.used), dtype=np.int64) >= len(targets)
        is_member = self.used.copy()
        if instance_map.has_csg:
            leaves = np.flatnonzero(self.is_leaf)
            world_boxes[:, leaves] = table.leaf_boxes(leaves, world_boxes).reshape(-1, 6).T
            is_member[leaves] &= (world_boxes[:3, leaves] <= world_boxes[3:, leaves]).all(axis=0)

        top = build_top_bvh(world_boxes, is_member, builder_for)
        self.arrays = SceneArrays(
            nodes=self.pool.nodes,
            tiles=self.pool.tiles,
            outlines=self.pool.outlines,
            shapes=table.parameters,
            instances=table.table(),
            csg_trees=instance_map.csg_trees,
            top_nodes=top.nodes,
            top_frame=top.frame,
            top_reach=top.reach,
            loose=top.loose,
            height=top.height + int(self.pool.records["height"].max(initial=0)),
            has_parts=instance_map.has_parts,
        )

    def _target_boxes(self, world_boxes: Floats) -> Floats:
        """(6, targets), from the instances' boxes. It is NaN for a target that is never hit."""
        count = len(self.instance_map.targets)
        boxes = world_boxes[:, :count].copy()
        boxes[:, ~self.used[:count]] = np.nan
        solids = np.unique(self.instance_map.owner[count:])
        boxes[:, solids] = self.instance_map.box[solids].reshape(-1, 6).T
        return boxes

    @cached_property
    def common_drift(self) -> Floats:
        """For each instance, the rounding that moves its whole target, and makes no contact in it.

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
        """The same scene less `common_drift`, to compare a target's surfaces with one another."""
        instances = self.arrays.instances.copy()
        instances[:, DRIFT] = np.maximum(instances[:, DRIFT] - self.common_drift, 0)
        bvh = copy.copy(self)
        bvh.arrays = self.arrays._replace(instances=instances)
        bvh.has_far_targets = False
        return bvh

    def _most_of_leaves(self, values: Floats) -> Floats:
        """For each target, the greatest of the values of its instances."""
        count = len(self.instance_map.targets)
        most = values[:count].copy()
        np.maximum.at(most, self.instance_map.owner[count:], values[count:])
        return most

    def concave_faces(self, method: str, ignored: Flags) -> int:
        """How many of the targets' faces a classic method hands to `crossings`."""
        if not len(self.pool.tiles):
            return 0
        is_target = self._mesh_instances < len(self.instance_map.targets)
        counted = is_target & ~ignored[self._mesh_instances]
        records = self.pool.records
        per_mesh = self.pool.classic.handed_over(method, records["first_tile"], records["tiles"])
        return int(per_mesh[self._mesh_numbers[counted]].sum())
