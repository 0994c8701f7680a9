"""Dragging a dimension by its handle."""

import bpy
import numpy as np
from bpy.props import StringProperty

from ...support.arrays import Floats
from ..reading import units
from ..reading.exact_shapes import is_quadric_or_optic, local_target, shape_settings
from ..reading.handles import handles_of
from ..runtime.probing import ray_under
from .quadrics import OnQuadric

_FINE = 0.1  # the share of the mouse's movement that counts while Shift is held


class RAYPOLY_OT_drag_handle(OnQuadric, bpy.types.Operator):
    """Drag to change this dimension. Shift is finer"""

    bl_idname = "raypoly.drag_handle"
    bl_label = "Change Dimension"
    bl_options = {"UNDO", "INTERNAL", "BLOCKING"}

    dimension: StringProperty()

    @classmethod
    def description(
        cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties
    ) -> str:
        known = (
            shape_settings(context.object).bl_rna.properties
            if is_quadric_or_optic(context.object)
            else {}
        )
        described = known.get(properties.dimension)
        return f"Drag to change the {described.name}. Shift is finer" if described else ""

    def run(self, context: bpy.types.Context) -> None:
        raise ValueError("Drag a handle in the 3D View, or set the dimension itself")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        obj = context.object
        handle = next((h for h in handles_of(obj) if h.dimension == self.dimension), None)
        if handle is None or context.region_data is None:
            return {"CANCELLED"}

        # The handle moves along the line base + value * step, in the world.
        matrix = np.array(obj.matrix_world)
        self.base = matrix[:3, :3] @ handle.base + matrix[:3, 3]
        self.step = matrix[:3, :3] @ handle.step
        self.before = getattr(shape_settings(obj), self.dimension)
        self.value = self.before

        pressed = event.mouse_x, event.mouse_y
        if event.value == "CLICK_DRAG":  # noticed only once the mouse has moved some way
            pressed = event.mouse_prev_press_x, event.mouse_prev_press_y
        self.pointed_at = self._value_under(context, np.array(pressed, float))
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not is_quadric_or_optic(context.object):
            return self._end(context, "CANCELLED")
        if event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            setattr(shape_settings(context.object), self.dimension, self.before)
            return self._end(context, "CANCELLED")
        if event.type in ("LEFTMOUSE", "RET") and event.value == "RELEASE":
            return self._end(context, "FINISHED")
        if event.type == "MOUSEMOVE":
            pointed_at = self._value_under(context, np.array([event.mouse_x, event.mouse_y], float))
            change = np.nan_to_num(pointed_at - self.pointed_at) * (_FINE if event.shift else 1)
            self.value = self.value + change
            self.pointed_at = pointed_at
            digits = 5 if event.shift else 3
            self._apply(context, float(f"{self.value:.{digits}g}"))
        return {"RUNNING_MODAL"}

    def _apply(self, context: bpy.types.Context, value: float) -> None:
        """Set the dimension. The handle stops where the shape would become impossible."""
        settings = shape_settings(context.object)
        described = settings.bl_rna.properties[self.dimension]
        last = getattr(settings, self.dimension)
        try:
            if value >= described.hard_min:
                setattr(settings, self.dimension, value)
                local_target(context.object)
        except ValueError:
            setattr(settings, self.dimension, last)
        length = units.length(context.scene, getattr(settings, self.dimension))
        context.area.header_text_set(f"{described.name}: {length}")

    def _end(self, context: bpy.types.Context, outcome: str) -> set[str]:
        context.area.header_text_set(None)
        return {outcome}

    def _value_under(self, context: bpy.types.Context, mouse: Floats) -> float:
        """The value at which the handle is nearest to the mouse's ray. NaN if it is seen end on."""
        ray = ray_under(context, mouse - (context.region.x, context.region.y))
        across = self.step - (self.step @ ray.directions[0]) * ray.directions[0]
        if across @ across <= 1e-4 * (self.step @ self.step):
            return np.nan
        return float((ray.origins[0] - self.base) @ across / (across @ across))


CLASSES = (RAYPOLY_OT_drag_handle,)
