"""The first panel: a switch between the jobs, and the steps of the one that is chosen."""

import bpy

from ..properties.scene import JOB_ITEMS
from ..runtime.inspector import shown_inspection
from ..runtime.state import state_of
from .casting import draw_cast, draw_optics, draw_scan
from .common import NARROW, Sidebar, panel_width
from .inspector import draw_inspector
from .measure import draw_measure

_STEPS = {"CAST": draw_cast, "MEASURE": draw_measure, "OPTICS": draw_optics, "SCAN": draw_scan}


class RAYPOLY_PT_jobs(Sidebar, bpy.types.Panel):
    bl_idname = "RAYPOLY_PT_cast"  # saved files keep its place in the sidebar by this name
    bl_label = "RayPoly"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return True  # even while Blender's own job has the scene, which it then says

    def fill(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        scene = context.scene
        settings = scene.raypoly
        if panel_width() >= NARROW:
            tabs = layout.row(align=True)
        else:
            tabs = layout.grid_flow(row_major=True, columns=2, align=True)
        tabs.scale_y = 1.2
        _draw_tabs(tabs, scene)
        _STEPS[settings.job](layout, context)

        state = state_of(scene)
        result = state.measured if settings.job == "MEASURE" else state.result
        if result or shown_inspection(scene):
            layout.operator("raypoly.save_picture", icon="IMAGE_DATA")
        if settings.job in ("CAST", "OPTICS") or settings.show_inspector:
            draw_inspector(layout, context)


def _draw_tabs(layout: bpy.types.UILayout, scene: bpy.types.Scene) -> None:
    if not scene.library:
        layout.prop(scene.raypoly, "job", expand=True)
        return

    # Blender locks a linked scene's settings against the mouse, but not against an operator.
    for key, label, *_ in JOB_ITEMS:
        tab = layout.operator("wm.context_set_enum", text=label, depress=scene.raypoly.job == key)
        tab.data_path = "scene.raypoly.job"
        tab.value = key


CLASSES = (RAYPOLY_PT_jobs,)
