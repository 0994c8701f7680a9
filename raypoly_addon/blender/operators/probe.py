"""The Probe tool. Its operators are not modal, so navigation and every shortcut keep working."""

import bpy
import numpy as np
from bpy.props import EnumProperty

from ..properties.common import numbered
from ..reading.access import is_locked
from ..reading.visibility import viewport_of
from ..runtime.inspector import refresh_inspection
from ..runtime.probing import hit_nearest_to, measure, ray_under
from ..runtime.state import all_states, state_of
from ..runtime.windows import redraw_views, views
from .reporting import Reporting, reported

_MODES = {"OBJECT": "raypoly.probe_tool", "EDIT_MESH": "raypoly.probe_tool_edit"}
_KEYS = "Click: Pin Ray     Ctrl Click: Inspect Nearest Hit     Esc: Unpin"


class RAYPOLY_OT_probe(Reporting, bpy.types.Operator):
    """Cast a ray under the mouse"""

    bl_idname = "raypoly.probe"
    bl_label = "Probe"
    bl_options = {"INTERNAL"}

    action: EnumProperty(
        items=numbered(
            (0, "HOVER", "Measure", "Label what is under the mouse"),
            (1, "PIN", "Pin Ray", "Keep this ray for the inspector"),
            (2, "PICK", "Inspect Nearest Hit", "Inspect the result's hit nearest to the mouse"),
            (3, "UNPIN", "Unpin", "Let go of the pinned ray"),
        ),
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        in_view = viewport_of(context) and context.region and context.region.type == "WINDOW"
        return "" if in_view else "The probe works in a 3D View"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.mouse = np.array([event.mouse_region_x, event.mouse_region_y]) + 0.5
        return reported(self, lambda: self.run(context))

    def run(self, context: bpy.types.Context) -> set[str]:
        state = state_of(context.scene)
        settings = context.scene.raypoly
        mouse = getattr(self, "mouse", np.array([context.region.width, context.region.height]) / 2)
        redraw_views()
        if self.action == "HOVER":
            state.probe = measure(context, mouse)
            if not bpy.app.timers.is_registered(_watch_tool):
                bpy.app.timers.register(_watch_tool, first_interval=0.2)
            context.workspace.status_text_set(_KEYS)
            return {"PASS_THROUGH"}
        if self.action == "PICK":
            settings.inspect_ray, settings.inspect_hit = hit_nearest_to(context, mouse)
            settings.inspect = "RESULT"
        else:
            state.pinned = ray_under(context, mouse) if self.action == "PIN" else None
            state.pinned_in = context.space_data.as_pointer()
            settings.inspect = "PINNED"
            settings.inspect_hit = 0
        if self.action != "UNPIN":
            settings.show_inspector = True
            state.probe = None  # its label would lie over the working
        refresh_inspection(context)
        return {"FINISHED"}


def _watch_tool() -> float | None:
    """Return the seconds until the next look, or None once no view has the tool.

    Blender does not tell a tool that it was put down.
    """
    if is_locked():
        return 0.2
    for window, _ in views():
        tool = window.workspace.tools.from_space_view3d_mode(bpy.context.mode)
        if tool and tool.idname in _MODES.values():
            return 0.2
    _put_down()
    return None


def _put_down() -> None:
    for state in all_states():
        state.probe = None
    for window, _ in views():
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(None)
    redraw_views()


def _key(action: str, kind: str, value: str, **modifiers: bool) -> tuple[object, ...]:
    event = {"type": kind, "value": value, **modifiers}
    return "raypoly.probe", event, {"properties": [("action", action)]}


def _tool(mode: str, idname: str) -> type:
    details = {
        "bl_space_type": "VIEW_3D",
        "bl_context_mode": mode,
        "bl_idname": idname,
        "bl_label": "RayPoly Probe",
        "bl_description": "Measure what is under the mouse. Click to pin the ray for the inspector",
        "bl_icon": "ops.paint.eyedropper_add",
        "bl_cursor": "CROSSHAIR",
        "bl_keymap": (
            _key("HOVER", "MOUSEMOVE", "ANY", any=True),
            _key("PIN", "LEFTMOUSE", "PRESS"),
            _key("PICK", "LEFTMOUSE", "PRESS", ctrl=True),
            _key("UNPIN", "ESC", "PRESS"),
        ),
    }
    return type("ProbeTool", (bpy.types.WorkSpaceTool,), details)


_tools: list[type] = []


def register_tools() -> None:
    if not bpy.app.background:
        _tools.extend(_tool(mode, idname) for mode, idname in _MODES.items())
    for tool in _tools:
        bpy.utils.register_tool(tool, separator=True)


def unregister_tools() -> None:
    if bpy.app.timers.is_registered(_watch_tool):
        bpy.app.timers.unregister(_watch_tool)
        _put_down()
    while _tools:
        bpy.utils.unregister_tool(_tools.pop())


CLASSES = (RAYPOLY_OT_probe,)
