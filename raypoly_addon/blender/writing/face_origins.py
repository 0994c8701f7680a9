"""Which of a mesh's own faces each face under its modifiers came from."""

import bpy
import numpy as np

from ...support.arrays import Indices
from ..reading.evaluation import evaluating_copy
from ..reading.meshes import read_array
from .meshes import write_attribute

_NUMBER = "raypoly_face"


def face_origins(
    view_layer: bpy.types.ViewLayer, obj: bpy.types.Object, face_count: int
) -> Indices:
    """(face_count,): the mesh's own face that each evaluated face came from.

    It is -1 where a modifier made a face from nothing.
    """
    own = np.arange(len(obj.data.polygons), dtype=np.int64)
    if len(own) == face_count and not obj.modifiers:
        return own

    # Blender keeps its own record from scripts, so number a copy's faces and run its modifiers.
    # The numbers start at 1, since a new face gets 0.
    def number_faces(mesh: bpy.types.Mesh) -> None:
        write_attribute(mesh, _NUMBER, own + 1, "FACE")

    with evaluating_copy(view_layer, obj, number_faces) as mesh:
        numbers = mesh.attributes.get(_NUMBER)
        if numbers and numbers.domain == "FACE" and len(mesh.polygons) == face_count:
            return read_array(numbers.data, "value", np.int32) - 1
    raise ValueError(
        f"the measured faces of '{obj.name}' cannot be traced to its own: apply its modifiers"
    )
