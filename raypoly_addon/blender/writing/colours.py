"""Colour attributes, and materials that render them as the overlay draws them."""

import bpy
import numpy as np

from ...support.arrays import Floats
from ...support.palettes import to_linear
from .meshes import write_array

# A survey is lit a little from beside the eye, as in the overlay, so that edges show.
_TOWARD_LIGHT = (0.3, 0.4, -0.866)  # in the camera's space, whose +Z points ahead
_AMBIENT = 0.62
_NODE_SPACING = 200


def write_colours(mesh: bpy.types.Mesh, name: str, colours: Floats, domain: str) -> None:
    """Add or replace a colour attribute, from sRGB and alpha (N, 4)."""
    linear = np.column_stack([to_linear(colours[:, :3]), colours[:, 3]])
    if name in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[name])
    write_array(
        mesh.color_attributes.new(name, "FLOAT_COLOR", domain).data, "color", linear, np.float32
    )

    # Solid views and renders use these two, unless the mesh has colours of its own already.
    if len(mesh.color_attributes) == 1:
        mesh.color_attributes.active_color_name = name
        mesh.color_attributes.default_color_name = name


def glowing_material(name: str, attribute: str, is_shaded: bool) -> bpy.types.Material:
    """A new material that shows a colour attribute whatever the lights are."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    tree.nodes.clear()
    link = tree.links.new

    def node(kind: str, column: int, row: int = 0) -> bpy.types.ShaderNode:
        made = tree.nodes.new(f"ShaderNode{kind}")
        made.location = column * _NODE_SPACING, -row * _NODE_SPACING
        return made

    colour = node("VertexColor", column=0)
    colour.layer_name = attribute
    glow = node("Emission", column=1, row=1)
    link(colour.outputs["Color"], glow.inputs["Color"])

    # Its strength is ambient + (1 - ambient) |normal . light|.
    if is_shaded:
        normal = node("NewGeometry", column=-4, row=1)
        to_camera = node("VectorTransform", column=-3, row=1)
        to_camera.convert_from = "WORLD"
        to_camera.convert_to = "CAMERA"
        cosine = node("VectorMath", column=-2, row=1)
        cosine.operation = "DOT_PRODUCT"
        cosine.inputs[1].default_value = _TOWARD_LIGHT
        size = node("Math", column=-1, row=1)
        size.operation = "ABSOLUTE"
        strength = node("Math", column=0, row=1)
        strength.operation = "MULTIPLY_ADD"
        strength.inputs[1].default_value = 1 - _AMBIENT
        strength.inputs[2].default_value = _AMBIENT
        link(normal.outputs["Normal"], to_camera.inputs[0])
        link(to_camera.outputs[0], cosine.inputs[0])
        link(cosine.outputs["Value"], size.inputs[0])
        link(size.outputs[0], strength.inputs[0])
        link(strength.outputs[0], glow.inputs["Strength"])

    # The colour's alpha lets what is behind show through.
    mix = node("MixShader", column=2)
    link(colour.outputs["Alpha"], mix.inputs[0])
    link(node("BsdfTransparent", column=1).outputs[0], mix.inputs[1])
    link(glow.outputs[0], mix.inputs[2])
    link(mix.outputs[0], node("OutputMaterial", column=3).inputs["Surface"])
    return material


def add_display_object(collection: bpy.types.Collection, mesh: bpy.types.Mesh) -> bpy.types.Object:
    """A new object that is only to be looked at: it stops no ray of RayPoly's, nor any light."""
    obj = bpy.data.objects.new(mesh.name, mesh)
    collection.objects.link(obj)
    obj.raypoly.ignore = True
    obj.visible_diffuse = False
    obj.visible_shadow = False
    return obj
