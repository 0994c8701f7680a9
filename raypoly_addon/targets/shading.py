"""What a mesh's surface is like besides its shape: smooth normals, UVs and materials."""

import zlib
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import as_floats, frozen, require_finite_rows


class Shading:
    """`normals` (L, 3) and `uvs` (L, 2) are for face corners, and `materials` for faces."""

    def __init__(self, normals: Array | None, uvs: Array | None, materials: Array | None) -> None:
        self.normals = normals
        self.uvs = uvs
        self.materials = materials

    @cached_property
    def checksums(self) -> tuple[int, ...]:
        parts = self.normals, self.uvs, self.materials
        return tuple(0 if part is None else zlib.crc32(part.data) for part in parts)


class Counts(NamedTuple):
    vertices: int
    corners: Array  # each one's vertex
    faces: int


def checked_shading(
    counts: Counts, normals: ArrayLike | None, uvs: ArrayLike | None, materials: ArrayLike | None
) -> Shading:
    indices = None if materials is None else frozen(np.asarray(materials))
    if indices is not None and (
        indices.shape != (counts.faces,) or indices.dtype.kind not in "iu" or (indices < 0).any()
    ):
        raise ValueError(f"materials must be an index for each of its {counts.faces} faces")
    return Shading(
        _by_corner("normal", normals, 3, counts), _by_corner("uv", uvs, 2, counts), indices
    )


def _by_corner(what: str, values: ArrayLike | None, width: int, counts: Counts) -> Array | None:
    """With as many corners as vertices, rows are the corners' only if they come face by face."""
    if values is None:
        return None
    given = as_floats(f"{what}s", values)
    rows = given.reshape(-1, given.shape[-1]) if given.ndim == 3 else given
    if rows.shape not in ((counts.vertices, width), (len(counts.corners), width)):
        raise ValueError(
            f"{what}s must have {width} numbers for each of its {counts.vertices} vertices or "
            f"{len(counts.corners)} face corners, not the shape {given.shape}"
        )
    require_finite_rows(what, rows)
    return frozen(
        rows[counts.corners] if given.ndim == 2 and len(rows) == counts.vertices else rows
    )
