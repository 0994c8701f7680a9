"""What meshes and quadrics have in common: a name, a place in the world, and a surface."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .checks import as_floats, as_number, frozen, require_choice, require_finite_rows

SURFACES = ("absorb", "mirror", "glass")
_IDENTITY = frozen(np.eye(4))


class Instance(NamedTuple):
    """Which of an object's instances a target is."""

    number: int  # counts the instances of one instancer, from 0
    source: str  # the name of what was instanced
    path: tuple[int, ...]  # Blender's persistent id, innermost level first


class Target:
    def __init__(self, matrix: ArrayLike | None, name: str, surface: str, ior: float) -> None:
        self.name = str(name)
        self.instance: Instance | None = None
        with self.named_errors():
            require_choice("surface", surface, SURFACES)
            self.surface = surface
            self.ior = as_number("ior", ior)
            if not 0 < self.ior < np.inf:
                raise ValueError(f"ior must be above 0, not {ior!r}")
            self._place(matrix)

    def placed(self, matrix: ArrayLike | None, name: str | None = None) -> Self:
        """The same shape somewhere else. It shares this one's geometry and tree."""
        other = copy.copy(self)
        other.name = self.name if name is None else name
        with other.named_errors():
            other._place(matrix)
        return other

    def _place(self, matrix: ArrayLike | None) -> None:
        self.matrix = _IDENTITY if matrix is None else frozen(as_floats("matrix", matrix))
        if self.matrix.shape != (4, 4):
            raise ValueError(f"matrix must be 4x4, not {self.matrix.shape}")
        require_finite_rows("matrix row", self.matrix)
        *perspective, weight = self.matrix[3].tolist()
        # A product or inverse of float32 matrices leaves its rounding in the last row.
        if max(*map(abs, perspective), abs(weight - 1)) > 1e-6:
            raise ValueError("matrix must be affine, with 0, 0, 0, 1 as its last row")

    @contextmanager
    def named_errors(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            label = f"{type(self).__name__} '{self.name}'" if self.name else type(self).__name__
            raise ValueError(f"{label}: {error}") from None
