"""Adding objects that stay sources."""

import bpy
from bpy.props import EnumProperty
from bpy_extras.object_utils import AddObjectHelper, object_data_add

from ..properties.rays import PATTERN_ITEMS
from .quadrics import InObjectMode
from .reporting import Reporting

# Each pattern's name as an object, and its number of rays.
SOURCE_KINDS = {
    "DISC": ("Beam", 100),
    "FAN": ("Fan", 25),
    "CONE": ("Cone", 100),
    "SPHERE": ("Point", 1000),
    "SCANNER": ("Scanner", 100),
}


class RAYPOLY_OT_add_source(InObjectMode, AddObjectHelper, bpy.types.Operator):
    """Add an empty that casts rays along its Z axis, whatever is selected"""

    bl_idname = "raypoly.add_source"
    bl_label = "Add Ray Source"

    pattern: EnumProperty(name="Pattern", items=PATTERN_ITEMS, default="DISC")

    def run(self, context: bpy.types.Context) -> None:
        if self.pattern in ("VERTICES", "FACES"):
            raise ValueError("That pattern needs a mesh: select one, and make it a ray source")
        name, count = SOURCE_KINDS.get(self.pattern, ("Source", 100))
        obj = object_data_add(context, None, operator=self, name=name)
        obj.empty_display_type, rays = "SINGLE_ARROW", obj.raypoly_rays
        rays.is_source, rays.pattern, rays.count = True, self.pattern, count
        context.scene.raypoly.source = "SOURCES"


class RAYPOLY_OT_make_source(Reporting, bpy.types.Operator):
    """Make the selected objects cast rays from now on, whatever is selected"""

    bl_idname = "raypoly.make_source"
    bl_label = "Make Ray Source"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if context.selected_editable_objects else "Select an object first"

    def run(self, context: bpy.types.Context) -> None:
        for obj in context.selected_editable_objects:
            obj.raypoly_rays.is_source = True
        context.scene.raypoly.source = "SOURCES"


CLASSES = (RAYPOLY_OT_add_source, RAYPOLY_OT_make_source)
