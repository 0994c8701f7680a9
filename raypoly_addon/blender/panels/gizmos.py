"""Handles on the dimensions of the active quadric or optic."""

from itertools import product

import bpy
from mathutils import Matrix, Vector

from ..reading.access import is_locked
from ..reading.exact_shapes import is_quadric_or_optic, shape_settings
from ..reading.handles import handles_of

_MOST_HANDLES = 4
_OCTAHEDRON = [
    corner for x, y, z in product((-1, 1), repeat=3) for corner in ((x, 0, 0), (0, y, 0), (0, 0, z))
]


class RAYPOLY_GT_handle(bpy.types.Gizmo):
    """Blender's own handles move themselves during a drag, where this must follow the shape."""

    bl_idname = "RAYPOLY_GT_handle"
    __slots__ = ("shape",)

    def setup(self) -> None:
        self.shape = self.new_custom_shape("TRIS", _OCTAHEDRON)

    def draw(self, context: bpy.types.Context) -> None:
        self.draw_custom_shape(self.shape)

    def draw_select(self, context: bpy.types.Context, select_id: int) -> None:
        self.draw_custom_shape(self.shape, select_id=select_id)


class RAYPOLY_GGT_dimensions(bpy.types.GizmoGroup):
    bl_label = "RayPoly Dimensions"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if is_locked() or context.mode != "OBJECT" or not is_quadric_or_optic(context.object):
            return False
        obj = context.object
        is_shown = obj.select_get() and obj.visible_get(viewport=context.space_data)
        return bool(is_shown and not obj.library and context.space_data.show_gizmo_context)

    def setup(self, context: bpy.types.Context) -> None:
        self.operators = []
        for _ in range(_MOST_HANDLES):
            gizmo = self.gizmos.new(RAYPOLY_GT_handle.bl_idname)
            gizmo.scale_basis = 0.13
            gizmo.use_draw_modal = True
            gizmo.color = (1, 1, 1)
            gizmo.alpha = 1
            gizmo.color_highlight = (1, 0.9, 0.2)
            gizmo.alpha_highlight = 1
            self.operators.append(gizmo.target_set_operator("raypoly.drag_handle"))

    def draw_prepare(self, context: bpy.types.Context) -> None:
        obj = context.object
        handles = handles_of(obj)
        settings = shape_settings(obj)
        for number, gizmo in enumerate(self.gizmos):
            gizmo.hide = number >= len(handles)
        for gizmo, operator, handle in zip(self.gizmos, self.operators, handles, strict=False):
            operator.dimension = handle.dimension
            point = Vector(handle.base + getattr(settings, handle.dimension) * handle.step)
            gizmo.matrix_basis = Matrix.Translation(obj.matrix_world @ point)

    def refresh(self, context: bpy.types.Context) -> None:
        self.draw_prepare(context)


CLASSES = (RAYPOLY_GT_handle, RAYPOLY_GGT_dimensions)
