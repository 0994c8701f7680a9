"""Unions, intersections and differences of shapes that have an inside, and of one another."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import boxes
from ..support.arrays import Floats
from ..support.checks import require_choice
from .glasses import Medium
from .quadric.quadric import Quadric, ellipsoid_box
from .shape import Shape
from .target import Target

OPERATIONS = ("union", "intersection", "difference")
MAX_NESTING = 64
MAX_LEAVES = 10_000


class CsgNode(NamedTuple):
    """A solid's shape without its geometry. A number stands for that one of its leaves."""

    operation: str
    parts: tuple["CsgNode | int", ...]


CsgTree: TypeAlias = CsgNode | int


class Solid(Target):
    """The union or intersection of `parts`, or their difference: the first less the others.

    As a part, a quadric is the region x'Qx <= 0 within its clip, and an open mesh is empty.
    `matrix` carries the parts to the world. Their own surfaces play no part.
    """

    has_parts = True

    def __init__(
        self,
        operation: str,
        parts: Iterable[Target],
        matrix: ArrayLike | None = None,
        name: str = "",
        surface: str = "absorb",
        ior: float = 1.5,
        *,
        medium: Medium | None = None,
        priority: int = 0,
        reflectance: float | None = None,
        transmittance: float | None = None,
    ) -> None:
        super().__init__(
            matrix=matrix,
            name=name,
            surface=surface,
            ior=ior,
            medium=medium,
            priority=priority,
            reflectance=reflectance,
            transmittance=transmittance,
        )
        with self.named_errors():
            require_choice("operation", operation, OPERATIONS)
            self.operation = operation
            self.parts: tuple[Target, ...] = _checked_parts(parts)
            inner = [part for part in self.parts if isinstance(part, Solid)]
            self.nesting: int = 1 + max((part.nesting for part in inner), default=0)
            self.leaf_count: int = len(self.parts) + sum(part.leaf_count - 1 for part in inner)
            if self.nesting > MAX_NESTING:
                raise ValueError(f"it is nested more than {MAX_NESTING} deep")
            if self.leaf_count > MAX_LEAVES:
                raise ValueError(f"it has more than {MAX_LEAVES:,} meshes and quadrics")
        self._own_shapes = [shape.as_part() for part in self.parts for shape in part.shapes]
        self._box = self._tight_box()

    @property
    def is_solid(self) -> bool:
        return True

    @property
    def shapes(self) -> list[Shape]:
        """The leaves of its CSG tree, depth first and placed in the world."""
        return [shape.within(self) for shape in self._own_shapes]

    @cached_property
    def csg_tree(self) -> CsgNode:
        return self._tree_from(0)

    @cached_property
    def subtracted(self) -> list[bool]:
        """For each leaf, whether its inside is the result's outside."""
        flags: list[bool] = []
        for number, part in enumerate(self.parts):
            is_cutter = self.operation == "difference" and number > 0
            inner = part.subtracted if isinstance(part, Solid) else [False]
            flags += [flag != is_cutter for flag in inner]
        return flags

    def local_box(self) -> Floats:
        return self._box

    def _tree_from(self, first: int) -> CsgNode:
        """Its CSG tree, with the leaves numbered from `first`."""
        branches: list[CsgTree] = []
        for part in self.parts:
            if isinstance(part, Solid):
                branches.append(part._tree_from(first))
                first += part.leaf_count
            else:
                branches.append(first)
                first += 1
        return CsgNode(self.operation, tuple(branches))

    def _tight_box(self) -> Floats:
        if self.operation == "difference":
            return boxes.hull(_boxes_of(self.parts[:1]))
        each = _boxes_of(self.parts)
        if self.operation == "union":
            return boxes.hull(each)

        # Quadrics with no end, such as crossed cylinders, may still have a finite intersection.
        quadrics = [quadric for part in self.parts if (quadric := part.enclosing_quadric)]
        box = boxes.overlap([*each, _round_common(quadrics)])
        if np.isfinite(box).all() and all(_is_curved(quadric) for quadric in quadrics):
            return box

        # So may half-spaces, and the sides of clip boxes.
        planes = np.vstack([boxes.sides_of(box), *map(_planes_of, quadrics)])
        return box if boxes.is_empty(box) else boxes.overlap([box, boxes.polyhedron_bounds(planes)])


def _boxes_of(parts: Sequence[Target]) -> Floats:
    """(N, 2, 3): the box round each part's inside after its matrix, in no order."""
    by_class: dict[type[Target], list[Target]] = {}
    for part in parts:
        by_class.setdefault(type(part), []).append(part)
    local = np.concatenate([kind.local_boxes(own) for kind, own in by_class.items()])
    matrices = np.array([part.matrix for own in by_class.values() for part in own])
    return boxes.carried(local, matrices)


def _checked_parts(parts: Iterable[Target]) -> tuple[Target, ...]:
    listed = tuple(parts) if isinstance(parts, Iterable) else ()
    if not listed:
        raise ValueError("parts must be a list of one or more meshes, quadrics or solids")
    for index, part in enumerate(listed):
        if not isinstance(part, Target):
            raise ValueError(
                f"part {index} is a {type(part).__name__}, not a Mesh, Quadric or Solid"
            )
    return listed


def _is_curved(quadric: Quadric) -> bool:
    return bool(quadric.q[:3, :3].any())


def _outer_q(quadric: Quadric) -> Floats:
    """Its Q after its matrix."""
    inverse = np.linalg.inv(quadric.matrix)
    return inverse.T @ quadric.q @ inverse


def _round_common(quadrics: list[Quadric]) -> Floats:
    """Where every x'Qx <= 0, so is their sum. For crossed cylinders that is an ellipsoid."""
    curved = [_outer_q(quadric) for quadric in quadrics if _is_curved(quadric)]
    return ellipsoid_box(sum((q / abs(q[:3, :3]).max() for q in curved), np.zeros((4, 4))))


def _planes_of(quadric: Quadric) -> Floats:
    """(P, 4): flat limits of its region, after its matrix."""
    planes = boxes.sides_of(quadric.bounds)
    if not _is_curved(quadric) and quadric.q[3, :3].any():
        planes = np.vstack([planes, quadric.q[3] * (2, 2, 2, 1)])
    return planes @ np.linalg.inv(quadric.matrix)
