"""Samples spread evenly over the surfaces of meshes, quadrics and solids."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..geometry import boxes
from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING, Array
from ..geometry.mesh import Mesh, MeshGeometry
from ..geometry.quadric import Quadric
from ..geometry.solid import Solid
from ..geometry.tessellation import shown_box
from ..tracing.engines import Engine
from ..tracing.solids.sides import boundary_at
from ..tracing.world import World
from .cells import INSET, Cells, cells_of, quartered, require_sample_count
from .curved import CurvedSurface
from .patches import Patches, areas_of, patches_of

USUAL_SAMPLES = 20_000
_SEAM_HALVINGS = 3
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
    shape: Mesh | Quadric
    patches: Patches  # in the world


class Sampler:
    """For some of a world's targets."""

    def __init__(self, world: World, targets: Sequence[int], engine: str) -> None:
        self.world, self.engine = world, Engine(world.layout, "auto", engine)
        shared = cache(patches_of)  # by instances
        self._leaves = [leaf for target in targets for leaf in _leaves_of(world, target, shared)]
        self.area = float(sum(areas_of(leaf.patches.corners).sum() for leaf in self._leaves))
        if not self.area > 0:
            raise ValueError(f"'{world.names[targets[0]]}' has no surface to measure")

    def usual_spacing(self) -> float:
        return float(f"{(self.area / USUAL_SAMPLES) ** 0.5:.2g}")

    def samples(self, spacing: float) -> Samples:
        require_sample_count(self.area / spacing / spacing)
        parts, count = [], 0
        for leaf in self._leaves:
            cells = self._cells(leaf, spacing)
            require_sample_count(count := count + len(cells.face))
            face = cells.face if isinstance(leaf.shape, Mesh) else np.full(len(cells.face), -1)
            target, part = (np.full(len(face), number, np.int32) for number in leaf[:2])
            parts.append(
                Samples(cells.position, cells.normal, cells.area, target, part, face, cells.corners)
            )
        if not count:
            raise ValueError(f"'{self.world.names[self._leaves[0].target]}' is empty")
        if len(parts) == 1:
            return parts[0]
        return Samples._make(map(np.concatenate, zip(*parts, strict=True)))

    def _cells(self, leaf: _Leaf, spacing: float) -> Cells:
        if leaf.part >= 0:
            size = float(np.ptp(leaf.patches.corners, axis=(1, 2)).max())
            spacing = min(spacing, size / _FEWEST_ACROSS_A_PART)
        curved = CurvedSurface(leaf.shape, spacing) if isinstance(leaf.shape, Quadric) else None
        patches = curved.patches if curved and curved.patches else leaf.patches
        least_inset = 16 * float(lifts(self.world, np.array([leaf.target]))[0])
        least_inset = max(least_inset, min(contact_room(self.world, patches.corners), spacing / 4))
        cells = cells_of(patches, spacing, least_inset)
        cells = curved.fitted(cells) if curved else cells
        # A cap's facets reach a little into a round hole.
        is_cut = leaf.part >= 0 or (isinstance(leaf.shape, Quadric) and leaf.shape.caps)
        return self._on_the_solid(leaf, cells, curved, spacing) if is_cut else cells

    def _on_the_solid(
        self, leaf: _Leaf, cells: Cells, curved: CurvedSurface | None, spacing: float
    ) -> Cells:
        """What is left of a part's cells, facing outward. Those that a seam crosses are cut up."""
        step = min(8 * SINGLE_ROUNDING * abs(cells.corners).max(), INSET * spacing / 2)

        def facing(points: Array, normals: Array) -> Array:
            return boundary_at(self.engine, points, step * normals, leaf.target, max(leaf.part, 0))

        kept, cells = [], cells.rows(cells.normal.any(axis=1))
        for halvings_left in range(_SEAM_HALVINGS, -1, -1):
            signs = facing(cells.position, cells.normal)
            is_crossed = np.zeros(len(signs), bool)
            if halvings_left:
                inner = 0.98 * cells.corners + 0.02 * cells.corners.mean(axis=1, keepdims=True)
                inner = curved.onto(inner, cells.face) if curved else inner
                around = facing(inner.reshape(-1, 3), cells.normal.repeat(4, axis=0))
                is_crossed = (around.reshape(-1, 4) != signs[:, None]).any(axis=1)
            whole = cells._replace(normal=cells.normal * signs[:, None])
            # A sliver by a seam is so near the next part that it may lie within the solid.
            is_wide = cells.area > (INSET * spacing) ** 2
            kept.append(whole.rows((signs != 0) & ~is_crossed & is_wide))
            cells = quartered(cells.rows(is_crossed))
            cells = curved.fitted(cells) if curved else cells
        return Cells._make(map(np.concatenate, zip(*kept, strict=True)))


def contact_room(world: World, points: Array) -> float:
    """How far from an edge a sample must be, to be in contact with its own face alone."""
    reach = max(points.max(), -points.min())
    return float(8 * SINGLE_ROUNDING * reach * world.table.poses.are_single.any())


def lifts(world: World, targets: Array) -> Array:
    """How far off each target a ray starts, to be clear of a face that is flat within rounding."""
    layout = world.layout
    return 4 * layout.target_warp[targets] + 1e3 * ROUNDING * layout.target_reach[targets]


def _leaves_of(
    world: World, index: int, patches_for: Callable[[MeshGeometry], Patches]
) -> Iterator[_Leaf]:
    target = world.table[index]
    numbered = enumerate(_cut_leaves(target)) if isinstance(target, Solid) else [(-1, target)]
    for part, shape in numbered:
        if isinstance(shape, Mesh) and shape.face_count:
            yield _Leaf(index, part, shape, patches_for(shape.geometry).placed(shape.matrix))
        elif isinstance(shape, Quadric) and (patches := CurvedSurface(shape, np.inf).patches):
            yield _Leaf(index, part, shape, patches)


def _cut_leaves(solid: Solid) -> list[Mesh | Quadric | None]:
    """Quadrics are cut off outside the solid, or where it has no end, round its parts."""
    leaves = solid.leaves
    box = boxes.carried(solid.local_box(), solid.matrix)
    if boxes.is_empty(box):
        return []
    if np.isfinite(box).all():
        box = boxes.padded(box, 0.02)
    else:
        own = (f.local_box() if isinstance(f, Mesh) else shown_box(f) for f in leaves)
        box = boxes.hull([boxes.carried(b, f.matrix) for b, f in zip(own, leaves, strict=True)])
    return [
        leaf.cut_to(boxes.carried(box, np.linalg.inv(leaf.matrix)))
        if isinstance(leaf, Quadric)
        else leaf
        for leaf in leaves
    ]
