"""Handles on the dimensions of the active quadric or optic."""

import bpy
from mathutils import Matrix, Vector

from ..reading.access import is_locked
from ..reading.exact_shapes import is_exact, shape_settings
from ..reading.handles import handles_of

_MOST_HANDLES = 4


class RAYPOLY_GGT_dimensions(bpy.types.GizmoGroup):
    bl_label = "RayPoly Dimensions"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if is_locked() or context.mode != "OBJECT" or not is_exact(obj := context.object):
            return False
        is_shown = obj.select_get() and obj.visible_get(viewport=context.space_data)
        return bool(is_shown and not obj.library and context.space_data.show_gizmo_context)

    def setup(self, context: bpy.types.Context) -> None:
        self.operators = []
        for _ in range(_MOST_HANDLES):
            arrow = self.gizmos.new("GIZMO_GT_arrow_3d")
            arrow.draw_style, arrow.length, arrow.scale_basis = "BOX", 0.1, 1.4
            arrow.color, arrow.alpha, arrow.use_draw_modal = (1, 1, 1), 0.9, True
            arrow.color_highlight, arrow.alpha_highlight = (1, 0.9, 0.2), 1
            self.operators.append(arrow.target_set_operator("raypoly.drag_handle"))

    def draw_prepare(self, context: bpy.types.Context) -> None:
        obj = context.object
        handles, settings, matrix = handles_of(obj), shape_settings(obj), obj.matrix_world
        for number, arrow in enumerate(self.gizmos):
            arrow.hide = number >= len(handles)
        for arrow, operator, handle in zip(self.gizmos, self.operators, handles, strict=False):
            operator.dimension, value = handle.dimension, getattr(settings, handle.dimension)
            outward = matrix.to_3x3() @ Vector(handle.step if value >= 0 else -handle.step)
            point = matrix @ Vector(handle.base + value * handle.step)
            arrow.matrix_basis = Matrix.LocRotScale(point, outward.to_track_quat("Z"), None)

    def refresh(self, context: bpy.types.Context) -> None:
        self.draw_prepare(context)


CLASSES = (RAYPOLY_GGT_dimensions,)
