"""The mesh that stands for a quadric or an optic in renders.

Its empty instances a collection that holds it alone. So it moves, hides and goes with the empty,
a click on it selects the empty, and duplicates share it until one of them changes.
"""

import bpy
import numpy as np

from ..properties.common import settings_of
from ..reading.exact_shapes import keyed_element, mesh_surface
from ..reading.materials import usual_index
from .meshes import set_surface

_MADE_FROM = "raypoly_made_from"
_RESOLUTION = 64
_GREY = (0.6, 0.6, 0.6, 1)
_SILVER = (0.95, 0.95, 0.95, 1)
_CLEAR = (0.8, 0.9, 1, 0.35)
_COLOURS = {"GLASS": _CLEAR, "SPLITTER": _CLEAR, "MIRROR": _SILVER}


def has_render_mesh(obj: bpy.types.Object) -> bool:
    return bool(obj.instance_collection and _MADE_FROM in obj.instance_collection)


def render_obstacle(obj: bpy.types.Object) -> str:
    """Why this empty cannot have a render mesh, or ""."""
    if obj.instance_collection and not has_render_mesh(obj):
        return "It instances a collection already, so it cannot have a render mesh"
    return ""


def update_render_mesh(obj: bpy.types.Object, evaluated: bpy.types.Object) -> None:
    """Make, remake or remove an empty's render mesh, to suit the settings of `evaluated`.

    If they describe no surface, this raises a ValueError and the mesh stays as it was.
    """
    settings = settings_of(evaluated, "raypoly")
    if not settings.show_in_render:
        if has_render_mesh(obj):
            _let_go(obj)
        return
    if render_obstacle(obj):
        return

    # A mesh that was made from the same shape and material needs no work.
    shape, element = keyed_element(evaluated)
    material = settings_of(obj, "raypoly").material
    ior = float(np.float32(usual_index(settings)))
    look = material.name_full if material else (settings.surface, ior)
    made_from = repr((shape, look))
    kit = obj.instance_collection
    if obj.instance_type != "COLLECTION":
        obj.instance_type = "COLLECTION"
    if kit and kit.objects and kit[_MADE_FROM] == made_from:
        return

    # A collection that a duplicate shares, or that is linked, must not change.
    if not (kit and kit.objects) or kit.users > 1 or kit.library:
        kit = obj.instance_collection = _new_kit(obj.name)
    mesh = kit.objects[0].data
    kit[_MADE_FROM] = made_from
    set_surface(mesh, mesh_surface(element, _RESOLUTION))
    mesh.materials[0] = material or _own_material(mesh, settings.surface, ior)


def _new_kit(name: str) -> bpy.types.Collection:
    """A collection that holds one object, whose mesh is empty and which rays ignore."""
    kit = bpy.data.collections.new(f".{name}")
    mesh = bpy.data.meshes.new(f"{name} Render")
    kit[_MADE_FROM] = ""
    mesh.materials.append(None)
    stand_in = bpy.data.objects.new(mesh.name, mesh)
    kit.objects.link(stand_in)
    stand_in.raypoly.ignore = True
    return kit


def _let_go(obj: bpy.types.Object) -> None:
    kit = obj.instance_collection
    obj.instance_type = "NONE"
    obj.instance_collection = None
    if not (kit.users or kit.library):
        bpy.data.batch_remove([kit, *kit.objects, *(each.data for each in kit.objects)])


def _own_material(mesh: bpy.types.Mesh, surface: str, ior: float) -> bpy.types.Material:
    """A material that looks like this surface, for an empty that has none chosen."""
    material = mesh.materials[0]
    made_from = repr((surface, ior))
    if material and material.get(_MADE_FROM) == made_from:
        return material  # with whatever the user has changed in it

    # Only a material that RayPoly made, and that nothing else uses, may be changed.
    if not (material and _MADE_FROM in material and material.users == 1):
        material = bpy.data.materials.new(mesh.name)
        if material.node_tree is None:
            material.use_nodes = True
    material[_MADE_FROM] = made_from

    material.diffuse_color = _COLOURS.get(surface, _GREY)
    values = {
        "Base Color": (1, 1, 1, 1) if surface == "GLASS" else material.diffuse_color,
        "Metallic": float(surface in ("MIRROR", "SPLITTER")),
        "Alpha": 0.5 if surface == "SPLITTER" else 1.0,
        "Transmission Weight": float(surface == "GLASS"),
        "Roughness": 0.5 if surface == "ABSORB" else 0.0,
        "IOR": ior,
    }
    for node in (node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED"):
        for socket in (socket for socket in node.inputs if socket.identifier in values):
            socket.default_value = values[socket.identifier]
    return material
