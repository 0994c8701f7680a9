"""Entries in Blender's Add and Export menus."""

import bpy

from ..properties.quadric import SHAPE_ITEMS
from ..properties.solid import OPERATION_ITEMS


class RAYPOLY_MT_add(bpy.types.Menu):
    bl_label = "Quadric"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "EXEC_REGION_WIN"
        for key, label, *_ in SHAPE_ITEMS:
            if key == "CONIC":
                self.layout.separator()
            self.layout.operator("raypoly.add_quadric", text=label).preset = key
        self.layout.operator("raypoly.add_lens", text="Lens")
        self.layout.separator()
        self.layout.context_pointer_set("raypoly_settings", context.scene.raypoly)
        for key, label, *_ in OPERATION_ITEMS:
            self.layout.operator("raypoly.add_solid", text=label).operation = key


def _add_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.menu("RAYPOLY_MT_add", icon="SPHERE")


def _export_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.operator("raypoly.export", text="RayPoly Hits (.csv, .ply, .npz, .exr)")


CLASSES = (RAYPOLY_MT_add,)
ENTRIES = (("VIEW3D_MT_add", _add_entry), ("TOPBAR_MT_file_export", _export_entry))
