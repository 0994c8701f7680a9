"""What a mesh's surface is like besides its shape: smooth normals, UVs and materials."""

import zlib
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Indices
from ..support.checks import as_floats, frozen, require_finite_rows


class Shading:
    """`normals` (L, 3) and `uvs` (L, 2) are for face corners, and `materials` for faces.

    `uv_maps` has, by name, the UVs that its materials' textures need.
    """

    def __init__(
        self, normals: Floats | None, uvs: Floats | None, materials: Indices | None
    ) -> None:
        self.normals = normals
        self.uvs = uvs
        self.materials = materials
        self.uv_maps: dict[str, Floats] = {}

    @cached_property
    def checksums(self) -> tuple[int, ...]:
        parts = self.normals, self.uvs, self.materials, *self.uv_maps.values()
        return tuple(0 if part is None else zlib.crc32(part.data) for part in parts)


class MeshSizes(NamedTuple):
    vertices: int
    corners: Indices  # each one's vertex
    faces: int


def checked_shading(
    sizes: MeshSizes, normals: ArrayLike | None, uvs: ArrayLike | None, materials: ArrayLike | None
) -> Shading:
    """A mesh's shading from a caller's values, with those for vertices spread to the corners."""
    indices = None
    if materials is not None:
        indices = frozen(np.asarray(materials))
        if indices.shape != (sizes.faces,) or indices.dtype.kind not in "iu" or (indices < 0).any():
            raise ValueError(f"materials must be an index for each of its {sizes.faces} faces")
    return Shading(
        normals=_by_corner("normal", normals, width=3, sizes=sizes),
        uvs=_by_corner("uv", uvs, width=2, sizes=sizes),
        materials=indices,
    )


def _by_corner(what: str, values: ArrayLike | None, width: int, sizes: MeshSizes) -> Floats | None:
    """(L, width), from values for each vertex or for each face corner."""
    if values is None:
        return None
    given = as_floats(f"{what}s", values)
    rows = given.reshape(-1, given.shape[-1]) if given.ndim == 3 else given
    if rows.shape not in ((sizes.vertices, width), (len(sizes.corners), width)):
        raise ValueError(
            f"{what}s must have {width} numbers for each of its {sizes.vertices} vertices or "
            f"{len(sizes.corners)} face corners, not the shape {given.shape}"
        )
    require_finite_rows(what, rows)

    # With as many corners as vertices, rows are the corners' only if they come face by face.
    is_by_vertex = given.ndim == 2 and len(rows) == sizes.vertices
    return frozen(rows[sizes.corners] if is_by_vertex else rows)


class SmoothMesh(NamedTuple):
    """A mesh with its normals, as the compiled engine reads them: in float64 and int32."""

    first_triangles: Indices  # (F + 1,): face f has the triangles from this row to the next's
    triangles: Indices  # (T, 3) face corners
    vertex_of_corner: Indices  # (L,)
    vertices: Floats  # (V, 3)
    normals: Floats  # (L, 3)
