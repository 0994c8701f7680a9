"""A mesh's smooth normals, UVs and materials."""

import bpy
import numpy as np

from ...targets.shading import Shading
from ...transport.surface_data import PLAIN_ALBEDO
from ..properties.common import settings_of
from .meshes import evaluated_mesh, read_array

_LUMINANCE = 0.2126, 0.7152, 0.0722


def shading_of(obj: bpy.types.Object, as_rendered: bool) -> Shading:
    """The normal and UV of each corner of an evaluated object, and the material of each face."""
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
        return Shading(normals, uvs, materials)


def albedos_of(obj: bpy.types.Object) -> tuple[float, ...]:
    """The diffuse reflectance of each material slot, or of a quadric's or an optic's material."""
    if obj.type != "MESH":
        return (_albedo(settings_of(obj, "raypoly").material),)
    return tuple(_albedo(slot.material) for slot in obj.material_slots) or (PLAIN_ALBEDO,)


def _albedo(material: bpy.types.Material | None) -> float:
    """The luminance of the base colour if that is plain and was set, or else of the viewport's."""
    if material is None:
        return PLAIN_ALBEDO
    colour = material.diffuse_color
    nodes = material.node_tree.nodes if material.node_tree else ()
    for node in nodes:
        is_used = node.type in ("BSDF_PRINCIPLED", "BSDF_DIFFUSE") and node.outputs[0].is_linked
        if not is_used:
            continue
        base = node.inputs[0]
        if not base.is_linked and not np.allclose(base.default_value[:3], PLAIN_ALBEDO):
            colour = base.default_value
    return float(np.clip(np.dot(_LUMINANCE, colour[:3]), 0, 1))
