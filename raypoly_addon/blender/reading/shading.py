"""A mesh's smooth normals, UVs and materials."""

import bpy
import numpy as np

from ...targets.shading import Shading
from ...targets.textures import RENDER_MAP
from ..properties.common import settings_of
from .meshes import evaluated_mesh, read_array


def shading_of(obj: bpy.types.Object, as_rendered: bool, uv_maps: frozenset[str]) -> Shading:
    """The normal and UV of each corner of an evaluated object, and the material of each face.

    `uv_maps` names those that its textures need.
    """
    with evaluated_mesh(obj) as mesh:
        normals = read_array(mesh.corner_normals, "vector", np.float32, 3)

        # Prefer a render's own UV map if it is as rendered, then the active one, then any.
        layers = mesh.uv_layers
        rendered = [layer for layer in layers if as_rendered and layer.active_render]
        layer = next(filter(None, [*rendered, layers.active, *layers]), None)
        uvs = read_array(layer.uv, "vector", np.float32, 2) if layer else None

        materials = None
        indices = mesh.attributes.get("material_index")
        if indices and (indices.domain, indices.data_type) == ("FACE", "INT"):
            materials = np.maximum(read_array(indices.data, "value", np.int32), 0)
        shading = Shading(normals, uvs, materials)

        for each in layers:
            names = {each.name, RENDER_MAP} if each.active_render else {each.name}
            for name in sorted(names & uv_maps):
                shading.uv_maps[name] = read_array(each.uv, "vector", np.float32, 2)
        return shading


def materials_on(obj: bpy.types.Object) -> list[bpy.types.Material | None]:
    """That of each slot, or a quadric's or an optic's one. There is at least one."""
    if obj.type != "MESH":
        return [settings_of(obj, "raypoly").material]
    return [slot.material for slot in obj.material_slots] or [None]
