"""Samples spread evenly over the surfaces of meshes, quadrics and solids."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..csg.sides import boundary_at
from ..engines.engine import Engine
from ..geometry import boxes
from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING
from ..support.arrays import Array
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.shape import AnalyticShape, Shape
from ..targets.solid import Solid
from .cells import INSET, Cells, cells_of, require_sample_count
from .curved import CurvedSurface
from .faults import name_of
from .patches import Patches, areas_of, patches_of, trimmed
from .seams import on_the_solid

USUAL_SAMPLES = 20_000
UNSEEN = "is empty, or so slight that it lies between the samples: lower the spacing"
_FEWEST_ACROSS_A_PART = 8


class Samples(NamedTuple):
    position: Array  # (N, 3)
    normal: Array  # (N, 3) unit; zero on a face with no area
    area: Array
    target: Array
    part: Array
    face: Array
    corners: Array  # (N, 4, 3): the piece of surface that each stands for

    def rows(self, chosen: Array | slice) -> "Samples":
        return Samples._make(column[chosen] for column in self)


class _Leaf(NamedTuple):
    target: int
    part: int
    shape: Shape
    patches: Patches  # in the world


class Sampler:
    """For some of a world's targets."""

    def __init__(self, world: World, targets: Sequence[int], engine: str) -> None:
        self.world = world
        self.engine = Engine(world.bvh, "auto", engine)
        shared = cache(patches_of)  # by instances
        self._leaves = [leaf for target in targets for leaf in _leaves_of(world, target, shared)]
        self.area = float(sum(areas_of(leaf.patches.corners).sum() for leaf in self._leaves))
        if not self.area > 0:
            raise ValueError(f"'{world.names[targets[0]]}' has no surface to measure")

    def usual_spacing(self) -> float:
        return float(f"{(self.area / USUAL_SAMPLES) ** 0.5:.2g}")

    def samples(self, spacing: float) -> Samples:
        require_sample_count(self.area / spacing / spacing)
        parts = []
        count = 0
        for leaf in self._leaves:
            cells = self._cells(leaf, spacing)
            require_sample_count(count := count + len(cells.face))
            face = (
                cells.face
                if isinstance(leaf.shape, Mesh)
                else np.full(len(cells.face), -1, np.int64)
            )
            target, part = (np.full(len(face), number, np.int32) for number in leaf[:2])
            parts.append(
                Samples(cells.position, cells.normal, cells.area, target, part, face, cells.corners)
            )
        if not count:
            raise ValueError(f"{name_of(self.world, self._leaves[0].target)} {UNSEEN}")
        if len(parts) == 1:
            return parts[0]
        return Samples._make(map(np.concatenate, zip(*parts, strict=True)))

    def _cells(self, leaf: _Leaf, spacing: float) -> Cells:
        if leaf.part >= 0:
            size = float(np.ptp(leaf.patches.corners, axis=(1, 2)).max())
            spacing = min(spacing, size / _FEWEST_ACROSS_A_PART)
        curved = None
        if isinstance(leaf.shape, AnalyticShape):
            curved = CurvedSurface(leaf.shape, spacing)
        patches = curved.patches if curved and curved.patches else leaf.patches
        least_inset = 16 * float(lifts(self.world, np.array([leaf.target], np.int64))[0])
        least_inset = max(least_inset, min(contact_room(self.world, patches.corners), spacing / 4))
        cells = cells_of(patches, spacing, least_inset)
        cells = curved.fitted(cells) if curved else cells
        # A cap's facets reach a little into a round hole.
        is_cut = leaf.part >= 0 or leaf.shape.has_rims
        if not is_cut:
            return cells
        step = min(8 * SINGLE_ROUNDING * abs(cells.corners).max(), INSET * spacing / 2)

        def facing(points: Array, normals: Array) -> Array:
            return boundary_at(self.engine, points, step * normals, leaf.target, max(leaf.part, 0))

        return on_the_solid(cells.rows(cells.normal.any(axis=1)), facing, curved, spacing)


def contact_room(world: World, points: Array) -> float:
    """How far from an edge a sample must be, to be in contact with its own face alone."""
    reach = max(points.max(), -points.min())
    return float(8 * SINGLE_ROUNDING * reach * world.table.poses.are_single.any())


def lifts(world: World, targets: Array) -> Array:
    """How far off each target a ray starts, to be clear of a face that is flat within rounding."""
    bvh = world.bvh
    return 4 * bvh.target_warp[targets] + 1e3 * ROUNDING * bvh.target_reach[targets]


def _leaves_of(
    world: World, index: int, patches_for: Callable[[MeshGeometry], Patches]
) -> Iterator[_Leaf]:
    target = world.table[index]
    box = None
    if isinstance(target, Solid) and boxes.is_empty(box := _box_to_sample(target)):
        return
    first_part = 0 if isinstance(target, Solid) else -1
    for part, leaf in enumerate(target.leaves, first_part):
        shape: Shape | None = leaf
        patches = None
        if isinstance(leaf, AnalyticShape):
            shape = (
                leaf if box is None else leaf.cut_to(boxes.carried(box, np.linalg.inv(leaf.matrix)))
            )
            patches = CurvedSurface(shape, np.inf).patches if shape else None
        elif isinstance(leaf, Mesh) and leaf.face_count:
            patches = patches_for(leaf.geometry).placed(leaf.matrix)
            patches = patches if box is None else trimmed(patches, box)
        if shape and patches and len(patches.face):
            yield _Leaf(index, part, shape, patches)


def _box_to_sample(solid: Solid) -> Array:
    """Round the solid, or where it has no end, round its parts."""
    box = boxes.carried(solid.local_box(), solid.matrix)
    if boxes.is_empty(box) or np.isfinite(box).all():
        return boxes.padded(box, 0.02)
    return boxes.hull([boxes.carried(leaf.shown_box(), leaf.matrix) for leaf in solid.leaves])
