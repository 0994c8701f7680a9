"""The classes that label a scan."""

import bpy

from .common import Sidebar

_MOST_COLLECTIONS = 12


class RAYPOLY_PT_classes(Sidebar, bpy.types.Panel):
    bl_label = "Classes"
    bl_order = 1
    jobs = ("SCAN",)

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        layout.operator("raypoly.number_collections")

        # Any other collection is listed once it is the active one.
        listed = context.scene.collection.children[:_MOST_COLLECTIONS]
        if context.collection not in (*listed, context.scene.collection):
            listed.append(context.collection)
        column = layout.column(align=True)
        for collection in listed:
            row = column.split(factor=0.6, align=True)
            row.label(text=collection.name, translate=False)
            row.prop(collection.raypoly, "semantic_class", text="")


CLASSES = (RAYPOLY_PT_classes,)
