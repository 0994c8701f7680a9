"""Making a solid of the selected objects, and changing its list of parts."""

import bpy
import numpy as np
from bpy.props import EnumProperty, IntProperty
from mathutils import Matrix

from ...support.arrays import Floats
from ..properties.common import FORMAT_VERSION, settings_of, tag_owner
from ..properties.solid import OPERATION_ITEMS, carrier_of, is_solid
from ..properties.target import TargetSettings
from ..reading.solids import all_parts, can_be_part, parts_of, solids_in
from .quadrics import InObjectMode

_NOT_OF_THE_SURFACE = {"version", "ignore", "surface_choice", "show_in_render", "fitted_size"}


def copy_surface(original: bpy.types.Object, other: bpy.types.Object) -> None:
    """Give `other` every setting that says what `original` does to light."""
    if not original.is_property_set("raypoly"):
        return
    for name in TargetSettings.__annotations__.keys() - _NOT_OF_THE_SURFACE:
        if original.raypoly.is_property_set(name):
            setattr(other.raypoly, name, getattr(original.raypoly, name))


def _chosen_parts(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The selected objects that can be parts, the active one first, less their own parts."""
    selected = [obj for obj in context.selected_objects if can_be_part(obj)]
    within = all_parts(filter(is_solid, selected), context.scene)
    chosen = [obj for obj in selected if obj not in within]
    return sorted(chosen, key=lambda obj: (obj != context.object, obj.name_full))


def _adopt(solid: bpy.types.Object, parts: list[bpy.types.Object]) -> list[str]:
    """Add parts to a solid, so that they move with it and do not hide it. Returns warnings."""
    # Parent them to the solid, wherever nothing stands against that.
    warnings = []
    members = {*parts, *(entry.object for entry in solid.raypoly_solid.parts)}
    for part in parts:
        if part.library:
            warnings.append(f"'{part.name}' is linked, and will not move with '{solid.name}'")
        elif carrier := carrier_of(part):
            if carrier != solid:
                warnings.append(f"'{part.name}' moves with '{carrier.name}', not '{solid.name}'")
        elif part not in _ancestors(solid) and part.parent not in members:
            if part.parent not in (None, solid, solid.parent):
                warnings.append(f"'{part.name}' now moves with the solid, not '{part.parent.name}'")
            _set_parent(part, solid)

    # List them, and show them only as wires.
    for part in parts:
        solid.raypoly_solid.parts.add().object = part
        if part.library:
            continue
        if settings_of(part, "raypoly").show_in_render:
            part.raypoly.show_in_render = False  # it would show uncut
        if part.type != "EMPTY":
            part.display_type = "WIRE"
    return warnings


def _parent_frame(obj: bpy.types.Object) -> Floats:
    """The matrix that its own location, rotation and scale are carried by."""
    if obj.parent is None:
        return np.eye(4)
    if obj.parent_type == "OBJECT":
        return np.array(obj.parent.matrix_world, float) @ np.array(obj.matrix_parent_inverse, float)
    return np.array(obj.matrix_world, float) @ np.linalg.pinv(np.array(obj.matrix_basis, float))


def _set_parent(obj: bpy.types.Object, parent: bpy.types.Object | None) -> None:
    """Change the parent, and not where it is. Under a parent, its transform and keyframes stay."""
    frame = _parent_frame(obj)
    world = obj.matrix_world.copy()
    obj.parent = parent
    if parent is None:
        obj.matrix_world = world
        return
    obj.parent_type = "OBJECT"
    inverse = np.linalg.pinv(np.array(parent.matrix_world, float))
    obj.matrix_parent_inverse = Matrix((inverse @ frame).tolist())


def _follow_parent_of(solid: bpy.types.Object, parts: list[bpy.types.Object]) -> None:
    """The solid takes the first part's place under whatever that hung from."""
    first = parts[0]
    while first.parent in parts:
        first = first.parent
    if first.parent is None or carrier_of(first) or set(_ancestors(first)) & set(parts):
        return
    frame = _parent_frame(first) @ np.linalg.pinv(np.array(first.matrix_parent_inverse, float))
    solid.parent = first.parent
    for name in ("parent_type", "parent_bone", "parent_vertices"):
        setattr(solid, name, getattr(first, name))
    solid.matrix_parent_inverse = Matrix(np.linalg.pinv(frame).tolist())


def _ancestors(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return [obj.parent, *_ancestors(obj.parent)] if obj.parent else []


class RAYPOLY_OT_add_solid(InObjectMode, bpy.types.Operator):
    """Combine the selected quadrics, closed meshes and solids exactly. They stay editable"""

    bl_idname = "raypoly.add_solid"
    bl_label = "Combine"

    operation: EnumProperty(name="Operation", items=OPERATION_ITEMS)

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        return {
            "UNION": "Make one exact solid of all that is in any selected object",
            "INTERSECTION": "Make one exact solid of what is in every selected object",
            "DIFFERENCE": "Cut the other selected objects out of the active one, exactly",
        }[properties.operation]

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        # Redo is asked for while the new solid is selected, so only the panel's buttons are bound.
        from_panel = getattr(context, "raypoly_settings", None) is not None
        return super().obstacle(context) or (cls.lack(context) if from_panel else "")

    @staticmethod
    def lack(context: bpy.types.Context) -> str:
        if len(_chosen_parts(context)) < 2:
            return "Select two or more quadrics, meshes or solids"
        return ""

    def run(self, context: bpy.types.Context) -> None:
        if problem := self.lack(context):
            raise ValueError(problem)
        parts = _chosen_parts(context)

        # The solid is an empty at the first part, in its collection if that can be edited.
        name = next(label for key, label, *_ in OPERATION_ITEMS if key == self.operation)
        solid = bpy.data.objects.new("Intersection" if name == "Intersect" else name, None)
        homes = [
            home
            for home in parts[0].users_collection
            if not (home.library or home.override_library)
        ]
        collection = homes[0] if homes else context.scene.collection
        collection.objects.link(solid)
        solid.location = parts[0].matrix_world.translation
        solid.empty_display_size = 0.5
        solid.matrix_world = solid.matrix_basis
        solid.raypoly_solid.version = FORMAT_VERSION
        solid.raypoly_solid.operation = self.operation

        # It takes the first part's surface and parent, and takes over the selection.
        copy_surface(parts[0], solid)
        _follow_parent_of(solid, parts)
        for warning in _adopt(solid, parts):
            self.report({"WARNING"}, warning)
        for obj in context.selected_objects:
            obj.select_set(False)
        solid.select_set(True)
        context.view_layer.objects.active = solid


class OnSolid(InObjectMode):
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        if not is_solid(context.object):
            return "Make a solid active first"
        return super().obstacle(context)


class RAYPOLY_OT_add_parts(OnSolid, bpy.types.Operator):
    """Add the other selected objects to the active solid"""

    bl_idname = "raypoly.add_parts"
    bl_label = "Add Selected"

    def run(self, context: bpy.types.Context) -> None:
        solid = context.object
        others = [obj for obj in _chosen_parts(context) if obj != solid]
        if not others:
            raise ValueError("Select the objects to add, and then Shift-select the solid")
        for warning in _adopt(solid, others):
            self.report({"WARNING"}, warning)


class RAYPOLY_OT_remove_part(OnSolid, bpy.types.Operator):
    """Take this part out of the solid. It stays in the scene, as a target of its own"""

    bl_idname = "raypoly.remove_part"
    bl_label = "Remove Part"

    index: IntProperty(min=0, options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        solid = context.object
        parts = context.object.raypoly_solid.parts
        if self.index >= len(parts):
            raise ValueError(f"'{solid.name}' has no part {self.index}")
        part = parts[self.index].object
        parts.remove(self.index)
        tag_owner(solid.raypoly_solid)

        # It becomes a plain object again, unless a solid still has it as a part.
        if part is None or part.library:
            return
        if any(part in parts_of(other, context.scene) for other in solids_in(context.view_layer)):
            return
        if part.parent == solid:
            _set_parent(part, solid.parent if solid.parent_type == "OBJECT" else None)
        if part.display_type == "WIRE":
            part.display_type = "TEXTURED"


CLASSES = (RAYPOLY_OT_add_solid, RAYPOLY_OT_add_parts, RAYPOLY_OT_remove_part)
