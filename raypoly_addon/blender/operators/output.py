"""Getting a result out of the overlay: into meshes and text."""

from dataclasses import replace

import bpy
from bpy.props import BoolProperty, EnumProperty
from bpy_extras.object_utils import object_data_add

from ..properties.common import numbered
from ..runtime.inspector import active_face_picture
from ..runtime.state import state_of
from .baking import hits_mesh, write_back
from .reporting import Reporting, adding_obstacle
from .results import CAST_FIRST, checked_result, hits_obstacle


class RAYPOLY_OT_hits_to_mesh(Reporting, bpy.types.Operator):
    """Make a mesh with a vertex at each hit, carrying attributes for Geometry Nodes"""

    bl_idname = "raypoly.hits_to_mesh"
    bl_label = "Hits to Mesh"
    bl_options = {"REGISTER", "UNDO"}

    normals: BoolProperty(name="Normals", description="Add an edge along each normal")
    paths: BoolProperty(name="Paths", description="Add edges along the rays")

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        if problem := hits_obstacle(context) or adding_obstacle(context):
            return problem
        return "" if context.mode == "OBJECT" else "Switch to Object Mode first"

    def run(self, context: bpy.types.Context) -> None:
        length = context.scene.raypoly.normal_length if self.normals else None
        result, _ = checked_result(self, context)
        with_surface = context.scene.raypoly.surface_data
        is_scan = "channel" in result.hits.extras
        hits = result.with_surface(
            result.hits, intensity=is_scan and with_surface, surface=with_surface
        )
        mesh = hits_mesh(replace(result, hits=hits), length, self.paths)
        object_data_add(context, mesh).matrix_world.identity()


class RAYPOLY_OT_write_attribute(Reporting, bpy.types.Operator):
    """Store what each ray found on the vertex or face that cast it"""

    bl_idname = "raypoly.write_attribute"
    bl_label = "Write to Source Mesh"
    bl_options = {"REGISTER", "UNDO"}

    quantity: EnumProperty(
        name="Quantity",
        items=numbered(
            (0, "DISTANCE", "Distance", "To the ray's first hit, or -1"),
            (1, "THICKNESS", "Thickness", "Inward along the normal to the other side, or -1"),
            (2, "VISIBILITY", "Visibility", "1 where the ray escapes, 0 where it is blocked"),
        ),
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        result = state_of(context.scene).result
        if result is None:
            return CAST_FIRST
        from_mesh = any(source.domain for source in result.sources.each)
        return "" if from_mesh else "Cast from a mesh's vertices or faces first"

    def run(self, context: bpy.types.Context) -> None:
        result, plan = checked_result(self, context)
        names, warnings = write_back(context.scene, result, plan.snapshot, self.quantity)
        for warning in warnings:
            self.report({"WARNING"}, warning)
        self.report({"INFO"}, f"Wrote raypoly_{self.quantity.lower()} on {', '.join(names)}")


class RAYPOLY_OT_scan_convert(Reporting, bpy.types.Operator):
    """Write a 20x20 picture of the active face, as the chosen method sees it, to a text block"""

    bl_idname = "raypoly.scan_convert"
    bl_label = "Scan Convert"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        is_mesh = context.object and context.object.type == "MESH"
        return "" if is_mesh else "Make a mesh active first"

    def run(self, context: bpy.types.Context) -> None:
        picture = active_face_picture(context.object, context.scene.raypoly.method.lower())
        text = bpy.data.texts.new("RayPoly Scan")
        text.from_string(picture)
        self.report({"INFO"}, f"Wrote '{text.name}': open it in the Text Editor")


CLASSES = (
    RAYPOLY_OT_hits_to_mesh,
    RAYPOLY_OT_write_attribute,
    RAYPOLY_OT_scan_convert,
)
