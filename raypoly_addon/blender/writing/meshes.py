"""Arrays as Blender meshes."""

import bpy
import numpy as np

from ...support.arrays import Array, Floats, Indices, Integers, run_offsets
from ...targets.tessellation import Tessellation
from ..reading.meshes import as_c_types


def write_array(
    items: bpy.types.bpy_prop_collection, name: str, values: Array, dtype: type
) -> None:
    """Set one property of every item. `dtype` must be the property's own, as for `read_array`."""
    items.foreach_set(name, as_c_types(values.astype(dtype).ravel()))


def new_mesh(name: str, vertices: Floats) -> bpy.types.Mesh:
    """A mesh of these (V, 3) vertices alone."""
    mesh = bpy.data.meshes.new(name)
    _add_vertices(mesh, vertices)
    return mesh


def mesh_of_faces(
    name: str, vertices: Floats, corners: Indices, counts: Integers
) -> bpy.types.Mesh:
    """A new mesh. `corners` lists the vertices of face after face, and `counts` their sizes."""
    mesh = bpy.data.meshes.new(name)
    set_faces(mesh, vertices, corners, counts)
    return mesh


def set_faces(mesh: bpy.types.Mesh, vertices: Floats, corners: Indices, counts: Integers) -> None:
    mesh.clear_geometry()
    _add_vertices(mesh, vertices)
    mesh.loops.add(len(corners))
    write_array(mesh.loops, "vertex_index", corners, np.int32)
    mesh.polygons.add(len(counts))
    write_array(mesh.polygons, "loop_start", run_offsets(counts), np.uint32)
    mesh.update(calc_edges=True)


def _add_vertices(mesh: bpy.types.Mesh, vertices: Floats) -> None:
    mesh.vertices.add(len(vertices))
    write_array(mesh.vertices, "co", vertices, np.float32)


def write_attribute(mesh: bpy.types.Mesh, name: str, values: Array, domain: str = "POINT") -> None:
    """Add or replace an attribute. Its type follows from the values' dtype and shape."""
    kinds = {"b": ("BOOLEAN", bool), "i": ("INT", np.int32), "f": ("FLOAT", np.float32)}
    kind, dtype = kinds[values.dtype.kind]
    kind = {(2,): "FLOAT2", (3,): "FLOAT_VECTOR"}.get(values.shape[1:], kind)
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
    data = mesh.attributes.new(name, kind, domain).data
    write_array(data, "vector" if values.ndim > 1 else "value", values, dtype)


def smooth_mesh(name: str, surface: Tessellation) -> bpy.types.Mesh:
    """A new mesh of a tessellation, shaded with its own normals."""
    mesh = bpy.data.meshes.new(name)
    set_surface(mesh, surface)
    return mesh


def set_surface(mesh: bpy.types.Mesh, surface: Tessellation) -> None:
    set_faces(mesh, surface.vertices, surface.corners, surface.counts)
    mesh.shade_smooth()
    mesh.normals_split_custom_set(surface.normals.tolist())
