"""Combining objects, and the active solid's parts."""

import bpy

from ..properties.solid import OPERATION_ITEMS, is_solid
from ..reading.solids import can_be_part
from ..runtime.state import state_of
from .common import Sidebar, field, paragraph, props

_ROLES = {"UNION": "With", "INTERSECTION": "Within", "DIFFERENCE": "Less"}


class RAYPOLY_PT_combine(Sidebar, bpy.types.Panel):
    bl_label = "Combine"
    bl_order = 4
    jobs = ("CAST", "OPTICS")

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return sum(map(can_be_part, context.selected_objects[:100])) > 1

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        row = layout.row(align=True)
        row.context_pointer_set("raypoly_settings", context.scene.raypoly)
        for key, label, *_ in OPERATION_ITEMS:
            row.operator("raypoly.add_solid", text=label).operation = key


class RAYPOLY_PT_solid(Sidebar, bpy.types.Panel):
    bl_label = "Solid"
    bl_order = 1

    @classmethod
    def applies(cls, context: bpy.types.Context) -> bool:
        return is_solid(context.object)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.object.raypoly_solid
        props(layout, settings, "operation")
        column = layout.column(align=True)
        for index, part in enumerate(settings.parts):
            labels = {0: "Part", 1: _ROLES[settings.operation]}
            row = field(column, labels.get(index, ""))
            row.prop(part, "object", text="")
            row.operator("raypoly.remove_part", text="", icon="REMOVE").index = index
        column = layout.column(align=True)
        column.operator("raypoly.add_parts", icon="ADD")
        column.operator("raypoly.convert_to_mesh", icon="MESH_DATA")
        shape = state_of(context.scene).solid_shapes.get(context.object.session_uid)
        for warning in shape.warnings if shape else ():
            paragraph(layout, warning, "ERROR")
        if shape and shape.key and not len(shape.surface.counts):
            paragraph(layout, "Nothing is left of it", "ERROR")


CLASSES = (RAYPOLY_PT_combine, RAYPOLY_PT_solid)
