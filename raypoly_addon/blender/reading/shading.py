"""A mesh's smooth normals, UVs and materials."""

import bpy
import numpy as np

from ...targets.shading import Shading
from ...transport.surface_data import PLAIN_ALBEDO
from ..properties.common import settings_of
from .meshes import evaluated_mesh, read_array

_LUMINANCE = 0.2126, 0.7152, 0.0722


def shading_of(obj: bpy.types.Object, as_rendered: bool) -> Shading:
    """`obj` is evaluated."""
    with evaluated_mesh(obj) as mesh:
        layers = mesh.uv_layers
        indices = mesh.attributes.get("material_index")
        rendered = [layer for layer in layers if as_rendered and layer.active_render]
        layer = next(filter(None, [*rendered, layers.active, *layers]), None)
        has_indices = indices and (indices.domain, indices.data_type) == ("FACE", "INT")
        return Shading(
            read_array(mesh.corner_normals, "vector", np.float32, 3),
            read_array(layer.uv, "vector", np.float32, 2) if layer else None,
            np.maximum(read_array(indices.data, "value", np.int32), 0) if has_indices else None,
        )


def albedos_of(obj: bpy.types.Object) -> tuple[float, ...]:
    """For each material slot, or for the material of a quadric or an optic."""
    if obj.type != "MESH":
        return (_albedo(settings_of(obj, "raypoly").material),)
    return tuple(_albedo(slot.material) for slot in obj.material_slots) or (PLAIN_ALBEDO,)


def _albedo(material: bpy.types.Material | None) -> float:
    """From the base colour if that is plain and has been set, or else the viewport's."""
    if material is None:
        return PLAIN_ALBEDO
    colour = material.diffuse_color
    nodes = material.node_tree.nodes if material.node_tree else ()
    for node in nodes:
        is_used = node.type in ("BSDF_PRINCIPLED", "BSDF_DIFFUSE") and node.outputs[0].is_linked
        if is_used and not (base := node.inputs[0]).is_linked:
            is_set = not np.allclose(base.default_value[:3], PLAIN_ALBEDO)
            colour = base.default_value if is_set else colour
    return float(np.clip(np.dot(_LUMINANCE, colour[:3]), 0, 1))
