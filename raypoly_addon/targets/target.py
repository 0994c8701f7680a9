"""What shapes and solids have in common: a name, a placement, a surface, and an inside."""

import copy
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import boxes
from ..geometry.arithmetic import cross, dot
from ..support.arrays import Floats
from ..support.checks import (
    LARGEST_COORDINATE,
    as_floats,
    as_number,
    frozen,
    is_single,
    require_choice,
    require_count,
    require_finite_rows,
)
from .glasses import Medium, glass_of
from .materials import Material
from .shading import Shading

if TYPE_CHECKING:
    from .quadric.quadric import Quadric
    from .shape import Shape

SURFACES = ("absorb", "mirror", "glass")  # where they meet in a point, the earlier wins
SPLITTER = "splitter"  # a mirror that also lets light through
_IDENTITY = frozen(np.eye(4))
_HIGHEST_PRIORITY = 2**31 - 1


class Instance(NamedTuple):
    """Which of an object's instances a target is."""

    number: int  # counts the instances of one instancer, from 0
    source: str  # the name of what was instanced
    path: tuple[int, ...]  # Blender's persistent id, innermost level first


class Target:
    """Something to cast at: a `Shape`, or a `Solid` that is made of shapes."""

    can_be_flat = False  # whether its matrix may squash an axis to nothing
    has_parts = False  # whether its hits say which part of it they are on
    why_no_inside = "is open"  # follows its name in a warning
    shading: Shading | None = None  # of a mesh
    is_smooth = False  # whether light turns by its smooth normals
    materials: tuple[Material, ...] = ()  # by the numbers in `shading`
    semantic_class = 0  # a scan's label for it; 0 is none

    def __init__(
        self,
        matrix: ArrayLike | None,
        name: str,
        surface: str,
        ior: float,
        medium: Medium | None = None,
        priority: int = 0,
        reflectance: float | None = None,
        transmittance: float | None = None,
    ) -> None:
        self.name = str(name)
        self.instance: Instance | None = None
        with self.named_errors():
            require_choice("surface", surface, (*SURFACES, SPLITTER))
            if medium is not None and surface in ("mirror", SPLITTER):
                raise ValueError(f"a {surface} cannot have a medium")
            require_count("priority", priority, -_HIGHEST_PRIORITY, _HIGHEST_PRIORITY)
            self.surface = surface if medium is None else "glass"
            self.ior = _checked_index("ior", ior)
            self.glass = None if medium is None else glass_of(medium)
            index = self.glass.usual_index if self.glass else medium
            self.medium = None if index is None else _checked_index("medium", index)
            self.coat(reflectance, transmittance)
            self.priority = int(priority)
            self._place(matrix)

    def coat(self, reflectance: float | None, transmittance: float | None) -> None:
        """Set the shares of power that it reflects and passes.

        Glass with no transmittance has Fresnel's. A splitter's shares default to a sum of 1.
        """
        reflected = _checked_share("reflectance", reflectance)
        passed = _checked_share("transmittance", transmittance)
        if reflected is not None and self.surface not in ("mirror", SPLITTER):
            raise ValueError("only a mirror or a splitter has a reflectance")
        if passed is not None and self.surface not in ("glass", SPLITTER):
            raise ValueError("only glass or a splitter has a transmittance")
        if self.surface == SPLITTER:
            if reflected is None:
                reflected = 0.5 if passed is None else 1 - passed
            if passed is None:
                passed = 1 - reflected
            if reflected + passed > 1 + 1e-12:
                raise ValueError("its reflectance and transmittance sum to more than 1")
        self.reflectance = 1.0 if reflected is None else reflected
        self.transmittance: float | None = passed

    @property
    def is_solid(self) -> bool:
        """Whether it has an inside, as a closed mesh does. It need not be a `Solid`."""
        raise NotImplementedError

    @property
    def shapes(self) -> "list[Shape]":
        """The shapes that it is made of, placed in the world."""
        raise NotImplementedError

    @property
    def leaves(self) -> "list[Shape]":
        """For each number that `hits.part` can have, the shape that is meant."""
        return [shape for shape in self.shapes for _ in range(shape.part_count)]

    def local_box(self) -> Floats:
        """(2, 3) round its inside, before `matrix`. It is infinite where that has no end."""
        raise NotImplementedError

    @classmethod
    def local_boxes(cls, targets: Sequence[Self]) -> Floats:
        """(N, 2, 3): the `local_box` of each. A class may be far quicker with all at once."""
        return np.array([target.local_box() for target in targets])

    def surface_box(self) -> Floats:
        """As `local_box`, but round its surface too, even if it has no inside."""
        return self.local_box()

    def shown_box(self) -> Floats:
        """As `local_box`, round as much of it as is drawn and surveyed."""
        return self.local_box()

    @property
    def has_endless_surface(self) -> bool:
        return not np.isfinite(self.local_box()).all()

    @property
    def has_endless_inside(self) -> bool:
        """Whether a ray could be inside it and never cross its surface."""
        if not self.is_solid:
            return False
        box = self.local_box()
        return not (np.isfinite(box).all() or boxes.is_empty(box))

    @property
    def has_edges(self) -> bool:
        """Whether faces or smooth sheets meet anywhere on it."""
        return True

    @property
    def has_rims(self) -> bool:
        """Whether it is an analytic shape with such edges, which the engines do not flag."""
        return False

    @property
    def enclosing_quadric(self) -> "Quadric | None":
        """One whose region holds its inside. Endless parts may then meet in a finite box."""
        return None

    def closed_form_volume(self) -> float:
        """Its likely volume before `matrix`, or 0. It is used where rays agree with it."""
        return 0.0

    def placed(self, matrix: ArrayLike | None, name: str | None = None) -> Self:
        """The same shape somewhere else. It shares this one's geometry and BVH."""
        other = copy.copy(self)
        other.name = self.name if name is None else name
        with other.named_errors():
            other._place(matrix)
        return other

    def within(self, outer: "Target") -> Self:
        """Where `outer`'s matrix carries it, as uncertain as both matrices together."""
        if outer.matrix is _IDENTITY:
            return self
        moved = self.placed(outer.matrix @ self.matrix)
        moved.is_placed_in_single = self.is_placed_in_single or outer.is_placed_in_single

        # The outer matrix stretches this one's error, and its rounding acts on this one's shift.
        stretch = abs(outer.matrix[:3, :3]).sum(axis=1).max()
        moved.rounded_length = outer.rounded_length + stretch * self.rounded_length
        if outer.is_placed_in_single:
            moved.rounded_length += stretch * abs(self.matrix[:3, 3]).max()
        return moved

    def _place(self, matrix: ArrayLike | None) -> None:
        if matrix is None:
            self.matrix = _IDENTITY
            self.is_placed_in_single = False
            self.rounded_length = 0.0
            return
        self.matrix = frozen(as_floats("matrix", matrix))
        if self.matrix.shape != (4, 4):
            raise ValueError(f"matrix must be 4x4, not {self.matrix.shape}")
        x, y, z, last = self.matrix.tolist()
        if not sum(map(abs, x + y + z + last)) <= LARGEST_COORDINATE:
            require_finite_rows("matrix row", self.matrix)
        *perspective, weight = last
        # A product or inverse of float32 matrices leaves its rounding in the last row.
        if max(*map(abs, perspective), abs(weight - 1)) > 1e-6:
            raise ValueError("matrix must be affine, with 0, 0, 0, 1 as its last row")

        # Its position is as uncertain as a float32 of the size `rounded_length`.
        self.is_placed_in_single = is_single(matrix)
        largest_shift = max(abs(x[3]), abs(y[3]), abs(z[3]))
        self.rounded_length = largest_shift if self.is_placed_in_single else 0.0
        if not self.can_be_flat:
            self._require_volume()

    def _require_volume(self) -> None:
        kind = type(self).__name__.lower()
        x, y, z = self.matrix.T[:3, :3].tolist()
        sizes = [max(map(abs, axis)) for axis in (x, y, z)]
        if min(sizes) < 1e-60 or abs(dot(x, cross(y, z))) < 1e-14 * math.prod(sizes):
            raise ValueError(f"its matrix flattens it; a {kind} needs a scale on every axis")

    def named_errors(self) -> "_NamedErrors":
        """A context in which a ValueError's message says which target it is about."""
        return _NamedErrors(self)


class _NamedErrors:
    """Puts the target's kind and name before a ValueError's message."""

    def __init__(self, target: Target) -> None:
        self.target = target

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, ValueError):
            kind = type(self.target).__name__
            name = self.target.name
            label = f"{kind} '{name}'" if name else kind
            raise ValueError(f"{label}: {error}") from None


def _checked_share(what: str, value: float | None) -> float | None:
    if value is not None and not 0 <= as_number(what, value) <= 1:
        raise ValueError(f"{what} must be from 0 to 1, not {value!r}")
    return None if value is None else float(value)


def _checked_index(what: str, value: object) -> float:
    index = as_number(what, value)
    if not 0 < index < np.inf:
        raise ValueError(f"{what} must be above 0, not {value!r}")
    return index
