"""Entries in Blender's Add, Import and Export menus."""

import bpy

from ..operators.lesson import LESSON_ITEMS
from ..operators.sources import SCANNER_ITEMS, SOURCE_KINDS
from ..properties.optic import KIND_ITEMS
from ..properties.quadric import SHAPE_ITEMS
from ..properties.solid import OPERATION_ITEMS

# A beam along a new prism's axis would be totally reflected within denser glass than this.
NEW_GLASSES = {"LENS": "N-BK7", "PRISM": "Fused silica"}


class RAYPOLY_MT_add(bpy.types.Menu):
    bl_label = "Quadric"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "EXEC_REGION_WIN"
        for key, label, *_ in SHAPE_ITEMS:
            if key == "CONIC":
                self.layout.separator()
            self.layout.operator("raypoly.add_quadric", text=label).preset = key
        self.layout.separator()
        self.layout.context_pointer_set("raypoly_settings", context.scene.raypoly)
        for key, label, *_ in OPERATION_ITEMS:
            self.layout.operator("raypoly.add_solid", text=label).operation = key


class RAYPOLY_MT_add_source(bpy.types.Menu):
    bl_label = "Ray Source"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "EXEC_REGION_WIN"
        for pattern, (label, _) in SOURCE_KINDS.items():
            self.layout.operator("raypoly.add_source", text=label).pattern = pattern
        self.layout.separator()
        _draw_scanner_presets(self.layout)
        self.layout.separator()
        self.layout.operator("raypoly.make_source", text="From Selected Objects")


class RAYPOLY_MT_add_scanner(bpy.types.Menu):
    bl_label = "Scanner"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "EXEC_REGION_WIN"
        _draw_scanner_presets(self.layout)
        self.layout.separator()
        entry = self.layout.operator("raypoly.add_source", text="Custom")
        entry.pattern = "SCANNER"
        entry.mount = True


def _draw_scanner_presets(layout: bpy.types.UILayout) -> None:
    for key, label, *_ in SCANNER_ITEMS[1:]:
        entry = layout.operator("raypoly.add_source", text=label)
        entry.mount = True
        entry.pattern = "SCANNER"
        entry.preset = key


class RAYPOLY_MT_add_optic(bpy.types.Menu):
    bl_label = "Optic"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_context = "EXEC_REGION_WIN"
        for key, label, *_ in KIND_ITEMS:
            entry = self.layout.operator("raypoly.add_optic", text=label)
            entry.kind = key
            entry.glass = NEW_GLASSES.get(key, "")
        self.layout.separator()
        self.layout.operator_context = "INVOKE_DEFAULT"
        self.layout.operator("raypoly.import_zmx", text="From a Zemax File...")


class RAYPOLY_MT_add_lesson(bpy.types.Menu):
    """Add a surface and one ray at it, to see how the hit is worked out"""

    bl_label = "Lesson"

    def draw(self, context: bpy.types.Context) -> None:
        for key, label, *_ in LESSON_ITEMS:
            self.layout.operator("raypoly.add_lesson", text=label).surface = key


def _add_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.menu("RAYPOLY_MT_add_source", icon="LIGHT_SUN")
    menu.layout.menu("RAYPOLY_MT_add_optic", icon="CAMERA_DATA")
    menu.layout.menu("RAYPOLY_MT_add", icon="SPHERE")


def _export_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.operator("raypoly.export", text="RayPoly Hits (.csv, .ply, .npz, .las, .exr)")


def _import_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.operator("raypoly.import_zmx", text="Zemax Lens (.zmx)")


CLASSES = (
    RAYPOLY_MT_add_lesson,
    RAYPOLY_MT_add_scanner,
    RAYPOLY_MT_add,
    RAYPOLY_MT_add_source,
    RAYPOLY_MT_add_optic,
)
ENTRIES = (
    ("VIEW3D_MT_add", _add_entry),
    ("TOPBAR_MT_file_export", _export_entry),
    ("TOPBAR_MT_file_import", _import_entry),
)
