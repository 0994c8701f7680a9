"""Blender meshes as arrays."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy
import numpy as np

from ...support.arrays import Array, Floats, Indices
from ...targets.mesh.mesh import MeshGeometry, shared_geometry


def as_c_types(array: Array) -> Array:
    """A view that Blender can copy in one go.

    On Windows NumPy's 32-bit integer is C's `long`. Blender knows only `int`, and would take such
    an array one number at a time.
    """
    if array.dtype == np.int32:
        return array.view(np.intc)
    return array.view(np.uintc) if array.dtype == np.uint32 else array


def read_array(
    items: bpy.types.bpy_prop_collection, name: str, dtype: type, width: int = 1
) -> Array:
    """One property of every item, as (N,), or as (N, width) for a vector.

    `dtype` must be the property's own, signedness included, or this is 100 times slower.
    """
    values: Array = np.empty(len(items) * width, dtype)
    items.foreach_get(name, as_c_types(values))
    return values.reshape(-1, width) if width > 1 else values


@contextmanager
def evaluated_mesh(obj: bpy.types.Object) -> Iterator[bpy.types.Mesh]:
    """The mesh of an evaluated object. In Edit Mode its own arrays are empty."""
    if _is_sculpted_in_place(obj.original):
        yield obj.original.data
        return
    if obj.type == "MESH" and not obj.data.is_editmode:
        yield obj.data
        return
    try:
        yield obj.to_mesh()
    finally:
        obj.to_mesh_clear()


def _is_sculpted_in_place(obj: bpy.types.Object) -> bool:
    """With nothing else to deform it, strokes are drawn from the original and never evaluated."""
    if obj.mode != "SCULPT" or obj.type != "MESH" or obj.data.shape_keys:
        return False
    return not any(modifier.show_viewport for modifier in obj.modifiers)


def read_vertices(mesh: bpy.types.Mesh) -> Floats:
    """The (V, 3) positions, in float32."""
    if not mesh.vertices:
        return np.empty((0, 3), np.float32)
    return read_array(mesh.attributes["position"].data, "vector", np.float32, 3)


def read_geometry(mesh: bpy.types.Mesh) -> MeshGeometry | None:
    """The mesh's vertices and faces, or None if it has no faces."""
    if mesh is None:
        return None
    faces = mesh.polygons
    face_count = len(faces)
    if not face_count:
        return None

    attributes = mesh.attributes
    vertices = read_array(attributes["position"].data, "vector", np.float32, 3)
    corners = read_array(attributes[".corner_vert"].data, "value", np.int32)

    # Each face's corners end where the next face's start.
    starts = np.empty(face_count + 1, np.int32)
    faces.foreach_get("loop_start", starts[:-1].view(np.uintc))
    starts[-1] = len(corners)
    counts = starts[1:] - starts[:-1]

    def read_triangles() -> Indices:
        """The triangles that Blender draws, as (T, 3) indices into `corners`."""
        if len(corners) == 3 * face_count:
            return np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
        return read_array(mesh.loop_triangles, "loops", np.uint32, 3).view(np.int32)

    return shared_geometry(vertices, corners, counts, read_triangles)
