"""Samples spread evenly over the surfaces of meshes, quadrics and solids.

Each shape becomes flat patches (`patches.py`), which are divided into cells (`cells.py`). The cells
of an analytic shape are then moved onto its exact surface (`curved.py`), and those of a solid's
part are kept only where they are on the solid (`seams.py`).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..casting.world import World
from ..csg.sides import boundary_at
from ..engines.engine import Engine
from ..geometry import boxes
from ..geometry.arithmetic import ROUNDING, SINGLE_ROUNDING
from ..support.arrays import Flags, Floats, Indices, Integers
from ..targets.mesh.mesh import Mesh, MeshGeometry
from ..targets.shape import AnalyticShape, Shape
from ..targets.solid import Solid
from .cells import INSET, Cells, cells_of, require_sample_count
from .curved import CurvedSurface
from .faults import name_of
from .patches import Patches, areas_of, patches_of, trimmed
from .seams import on_the_solid

USUAL_SAMPLES = 20_000
UNSAMPLED = "is empty, or so slight that it lies between the samples: lower the spacing"
_FEWEST_ACROSS_A_PART = 8


class Samples(NamedTuple):
    """Points on surfaces. Those of one target lie together."""

    position: Floats  # (N, 3)
    normal: Floats  # (N, 3) unit; zero on a face with no area
    area: Floats  # (N,) of its cell
    target: Indices  # (N,)
    part: Indices  # (N,) as `Hits.part`
    face: Indices  # (N,) -1 on an analytic shape
    corners: Floats  # (N, 4, 3) of its cell, the bit of surface that it stands for

    def rows(self, chosen: Flags | Indices | slice) -> "Samples":
        return Samples._make(column[chosen] for column in self)


class _Leaf(NamedTuple):
    """A shape to be sampled: a whole target, or one part of a solid."""

    target: int
    number: int  # among the target's `shapes`
    part: int  # its first number in `Samples.part`, or -1
    shape: Shape
    patches: Patches  # in the world; only a coarse fit to an analytic shape


class Sampler:
    """Lays samples over some of a world's targets, at any spacing.

    Its `area` is an estimate, which counts the parts of a solid even where they are cut away.
    """

    def __init__(self, world: World, targets: Sequence[int], engine: str) -> None:
        self.world = world
        self.engine = Engine(world.bvh, "auto", engine)
        mesh_patches = cache(patches_of)  # instances of one mesh share the work
        self._leaves = [
            leaf for target in targets for leaf in _leaves_of(world, target, mesh_patches)
        ]
        self.area = float(sum(areas_of(leaf.patches.corners).sum() for leaf in self._leaves))
        if not self.area > 0:
            raise ValueError(f"'{world.names[targets[0]]}' has no surface to measure")

    def usual_spacing(self) -> float:
        """The spacing that gives about `USUAL_SAMPLES`, rounded to two digits."""
        spacing = (self.area / USUAL_SAMPLES) ** 0.5
        return float(f"{spacing:.2g}")

    def samples(self, spacing: float) -> Samples:
        """Samples about `spacing` apart. Raises a ValueError if there are none, or too many."""
        require_sample_count(self.area / spacing / spacing)
        of_leaves = []
        count = 0
        for leaf in self._leaves:
            cells = self._cells(leaf, spacing)
            count += len(cells.face)
            require_sample_count(count)
            of_leaves.append(_samples_in(cells, leaf))
        if not count:
            raise ValueError(f"{name_of(self.world, self._leaves[0].target)} {UNSAMPLED}")
        if len(of_leaves) == 1:
            return of_leaves[0]
        return Samples._make(map(np.concatenate, zip(*of_leaves, strict=True)))

    def _cells(self, leaf: _Leaf, spacing: float) -> Cells:
        # A small part, such as a drilled hole, gets a finer spacing of its own.
        is_part = leaf.part >= 0
        if is_part:
            size = float(np.ptp(leaf.patches.corners, axis=(1, 2)).max())
            spacing = min(spacing, size / _FEWEST_ACROSS_A_PART)

        # An analytic shape is tessellated again, to suit the spacing.
        patches = leaf.patches
        curved = None
        if isinstance(leaf.shape, AnalyticShape):
            curved = CurvedSurface(leaf.shape, spacing)
            patches = curved.patches or patches

        # Keep the samples so far from edges that their rays start clear of the faces beyond.
        lift = float(lifts(self.world, np.array([leaf.target], np.int64))[0])
        room = min(contact_room(self.world, patches.corners), spacing / 4)
        cells = cells_of(patches, spacing, least_inset=max(16 * lift, room))
        if curved:
            cells = curved.fitted(cells)

        # A shape with rims is cut too, since a cap's facets reach a little into a round hole.
        if is_part or leaf.shape.has_rims:
            return self._cut_to_target(cells, leaf, curved, spacing)
        return cells

    def _cut_to_target(
        self, cells: Cells, leaf: _Leaf, curved: CurvedSurface | None, spacing: float
    ) -> Cells:
        """What is left of a leaf's cells on the surface of its target."""
        magnitude = float(abs(cells.corners).max())
        step = min(8 * SINGLE_ROUNDING * magnitude, INSET * spacing / 2)

        def signs_at(points: Floats, normals: Floats) -> Integers:
            return boundary_at(self.engine, points, step * normals, leaf.target, leaf.number)

        has_normal = cells.normal.any(axis=1)
        return on_the_solid(cells.rows(has_normal), signs_at, curved, spacing)


def contact_room(world: World, points: Floats) -> float:
    """How far from an edge a sample near `points` must be, to be in contact with its face alone.

    That is 0 unless something in the world is placed in float32.
    """
    if not world.table.poses.are_single.any():
        return 0.0
    magnitude = max(points.max(), -points.min())
    return float(8 * SINGLE_ROUNDING * magnitude)


def lifts(world: World, targets: Indices) -> Floats:
    """How far off each target a ray starts, to be clear of a face that is flat within rounding."""
    bvh = world.bvh
    return 4 * bvh.target_warp[targets] + 1e3 * ROUNDING * bvh.target_reach[targets]


def _samples_in(cells: Cells, leaf: _Leaf) -> Samples:
    count = len(cells.face)
    part = np.full(count, leaf.part, np.int32)
    if isinstance(leaf.shape, AnalyticShape):
        part += leaf.shape.part_numbers(cells.face)
    return Samples(
        position=cells.position,
        normal=cells.normal,
        area=cells.area,
        target=np.full(count, leaf.target, np.int32),
        part=part,
        face=cells.face if isinstance(leaf.shape, Mesh) else np.full(count, -1, np.int64),
        corners=cells.corners,
    )


def _leaves_of(
    world: World, index: int, mesh_patches: Callable[[MeshGeometry], Patches]
) -> Iterator[_Leaf]:
    """Those of a target's shapes that have some surface to sample."""
    target = world.table[index]

    # The parts of a solid are cut to its box, since a cutter may be far larger than the solid.
    box = None
    if isinstance(target, Solid):
        box = _box_to_sample(target)
        if boxes.is_empty(box):
            return

    instance_map = world.bvh.instance_map
    for number, shape in enumerate(target.shapes):
        part = int(instance_map.first_part[instance_map.first_leaf[index] + number])
        patches = None
        if isinstance(shape, AnalyticShape):
            cut_shape = _cut_to_box(shape, box)
            if cut_shape is not None:
                shape = cut_shape
                patches = CurvedSurface(cut_shape, spacing=np.inf).patches
        elif isinstance(shape, Mesh) and shape.face_count:
            patches = mesh_patches(shape.geometry).placed(shape.matrix)
            if box is not None:
                patches = trimmed(patches, box)
        if patches is not None and len(patches.face):
            yield _Leaf(target=index, number=number, part=part, shape=shape, patches=patches)


def _cut_to_box(shape: AnalyticShape, box: Floats | None) -> AnalyticShape | None:
    """The shape within a box in the world, if there is one. None if nothing of it is left."""
    if box is None:
        return shape
    return shape.cut_to(boxes.carried(box, np.linalg.inv(shape.matrix)))


def _box_to_sample(solid: Solid) -> Floats:
    """A (2, 3) box in the world: round the solid, or if that has no end, round its drawn parts."""
    box = boxes.carried(solid.local_box(), solid.matrix)
    if boxes.is_empty(box) or np.isfinite(box).all():
        return boxes.padded(box, 0.02)
    return boxes.hull([boxes.carried(leaf.shown_box(), leaf.matrix) for leaf in solid.shapes])
