"""Making a solid of the selected objects, and changing its list of parts."""

import bpy
from bpy.props import EnumProperty, IntProperty

from ..properties.common import FORMAT_VERSION, settings_of, tag_owner
from ..properties.solid import OPERATION_ITEMS, is_solid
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
    """The active one first. Parts that are selected with their solid come with it."""
    selected = [obj for obj in context.selected_objects if can_be_part(obj)]
    within = all_parts(filter(is_solid, selected), context.scene)
    chosen = [obj for obj in selected if obj not in within]
    return sorted(chosen, key=lambda obj: (obj != context.object, obj.name_full))


def _adopt(solid: bpy.types.Object, part: bpy.types.Object) -> None:
    """The part moves with the solid, and no longer hides it."""
    solid.raypoly_solid.parts.add().object = part
    if part.library:
        return
    if settings_of(part, "raypoly").show_in_render:
        part.raypoly.show_in_render = False  # it would show uncut
    if part.parent is None and part not in _ancestors(solid):
        part.parent, part.matrix_parent_inverse = solid, solid.matrix_world.inverted_safe()
    if part.type != "EMPTY":
        part.display_type = "WIRE"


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
        return "Select two or more quadrics, meshes or solids" * (len(_chosen_parts(context)) < 2)

    def run(self, context: bpy.types.Context) -> None:
        if problem := self.lack(context):
            raise ValueError(problem)
        parts = _chosen_parts(context)
        name = next(label for key, label, *_ in OPERATION_ITEMS if key == self.operation)
        solid = bpy.data.objects.new("Intersection" if name == "Intersect" else name, None)
        homes = [
            home
            for home in parts[0].users_collection
            if not (home.library or home.override_library)
        ]
        (homes[0] if homes else context.scene.collection).objects.link(solid)
        solid.location, solid.empty_display_size = parts[0].matrix_world.translation, 0.5
        solid.matrix_world = solid.matrix_basis
        solid.raypoly_solid.version, solid.raypoly_solid.operation = FORMAT_VERSION, self.operation
        copy_surface(parts[0], solid)
        for part in parts:
            _adopt(solid, part)
        for obj in context.selected_objects:
            obj.select_set(False)
        solid.select_set(True)
        context.view_layer.objects.active = solid


class OnSolid(InObjectMode):
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return (
            super().obstacle(context) if is_solid(context.object) else "Make a solid active first"
        )


class RAYPOLY_OT_add_parts(OnSolid, bpy.types.Operator):
    """Add the other selected objects to the active solid"""

    bl_idname = "raypoly.add_parts"
    bl_label = "Add Selected"

    def run(self, context: bpy.types.Context) -> None:
        solid = context.object
        others = [obj for obj in _chosen_parts(context) if obj != solid]
        if not others:
            raise ValueError("Select the objects to add, and then Shift-select the solid")
        for part in others:
            _adopt(solid, part)


class RAYPOLY_OT_remove_part(OnSolid, bpy.types.Operator):
    """Take this part out of the solid. It stays in the scene, as a target of its own"""

    bl_idname = "raypoly.remove_part"
    bl_label = "Remove Part"

    index: IntProperty(min=0, options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> None:
        solid, parts = context.object, context.object.raypoly_solid.parts
        if self.index >= len(parts):
            raise ValueError(f"'{solid.name}' has no part {self.index}")
        part = parts[self.index].object
        parts.remove(self.index)
        tag_owner(solid.raypoly_solid)
        if (
            part is None
            or part.library
            or any(part in parts_of(s, context.scene) for s in solids_in(context.view_layer))
        ):
            return
        if part.parent == solid:
            place = part.matrix_world.copy()
            part.parent, part.matrix_world = None, place
        if part.display_type == "WIRE":
            part.display_type = "TEXTURED"


CLASSES = (RAYPOLY_OT_add_solid, RAYPOLY_OT_add_parts, RAYPOLY_OT_remove_part)
