"""Selecting quadrics, optics and solids by a click on their surfaces, which Blender cannot see.

The operator runs before Blender's own, on the same keys, and passes on every click that is not its.
"""

from typing import NamedTuple

import bpy
import numpy as np
from bpy.props import BoolProperty
from mathutils import Vector

from ..overlay.quadrics import drawn_quadrics
from ..overlay.view import has_x_ray
from ..properties.solid import is_solid
from ..reading.access import access_obstacle
from ..reading.exact_shapes import is_quadric_or_optic
from ..reading.solids import all_parts
from ..reading.visibility import viewport_of
from ..runtime.probing import ray_under
from ..runtime.state import state_of

_KEYMAPS = ("3D View", "3D View Tool: Tweak", "3D View Tool: Tweak (fallback)")
_OTHER_USES = ("center", "enumerate", "object", "extend", "deselect")
_MOST_OUTLINES = 32  # that a click looks through
_WATCH_SECONDS = 2.0
_keys: list[tuple[bpy.types.KeyMap, bpy.types.KeyMapItem]] = []


class RAYPOLY_OT_pick(bpy.types.Operator):
    """Select the quadric, optic or solid under the mouse"""

    bl_idname = "raypoly.pick"
    bl_label = "Select"
    bl_options = {"UNDO", "INTERNAL"}

    toggle: BoolProperty(options={"SKIP_SAVE"})
    keep_selected: BoolProperty(options={"SKIP_SAVE"})  # so that a drag moves all that is selected

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        viewport = viewport_of(context)
        if access_obstacle() or context.mode != "OBJECT" or not (viewport and context.region_data):
            return False
        is_shown = viewport.overlay.show_overlays and context.scene.raypoly.show_quadrics
        return bool(is_shown and viewport.show_object_select_empty)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        picked = _picked(context, (event.mouse_region_x, event.mouse_region_y))
        if picked is None:
            return {"PASS_THROUGH"}
        self.outcome = "FINISHED" if self._select(context, picked) else "CANCELLED"
        if event.value != "PRESS":
            return {self.outcome}
        # Only this answer keeps the press from Blender's own selection, and yet lets it become a
        # drag or a click.
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL", "PASS_THROUGH"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return {self.outcome, "PASS_THROUGH"}

    def _select(self, context: bpy.types.Context, picked: bpy.types.Object) -> bool:
        """Select the object as a click would, and return whether anything changed."""
        objects = context.view_layer.objects
        is_active = picked.select_get() and picked == objects.active
        if self.toggle:
            picked.select_set(not is_active)
        else:
            is_alone = is_active and len(context.selected_objects) == 1
            if is_alone or (self.keep_selected and picked.select_get()):
                return False
            for obj in context.selected_objects:
                obj.select_set(False)
            picked.select_set(True)
        objects.active = picked
        return True


def _picked(context: bpy.types.Context, mouse: tuple[int, int]) -> bpy.types.Object | None:
    """The object whose drawn surface was clicked, or None if the click is Blender's to handle."""
    ray = ray_under(context, np.array(mouse) + 0.5)
    viewport = context.space_data
    direction = Vector(ray.directions[0])
    origin = Vector(ray.origins[0]) + float(ray.near[0]) * direction

    # Find the nearest drawn surface that can be selected, and is not behind a mesh.
    crossings: dict[int, list[float]] = {}
    for entry in drawn_quadrics(state_of(context.scene), context.view_layer):
        if entry.is_part:
            continue
        if distances := entry.distances_along(origin, direction):
            crossings.setdefault(entry.owner, []).extend(distances)
    candidates = [obj for obj in context.selectable_objects if obj.session_uid in crossings]
    if not candidates:
        return None
    nearest = min(candidates, key=lambda obj: min(crossings[obj.session_uid]))
    distances = crossings[nearest.session_uid]
    if not has_x_ray(viewport) and _is_covered(context, origin, direction, min(distances)):
        return None

    # It wins unless Blender would choose an object of another kind, that is no part of it.
    other = _blenders_choice(context, mouse)
    if other is None or is_quadric_or_optic(other) or is_solid(other):
        return nearest
    if is_solid(nearest) and other in all_parts([nearest], context.scene):
        return nearest

    # A lamp or an empty shows through the surface, so one that is not beyond it can be meant.
    depth = (other.matrix_world.translation - origin).dot(direction)
    is_faceless = other.type in ("EMPTY", "CAMERA", "LIGHT") or other.display_type == "WIRE"
    if is_faceless:
        is_other_meant = depth < max(distances)
    else:
        is_other_meant = has_x_ray(viewport) and depth < min(distances)
    return None if is_other_meant else nearest


def _is_covered(context: bpy.types.Context, origin: Vector, direction: Vector, far: float) -> bool:
    """Whether the ray meets, before `far`, a face that is drawn filled and can be selected."""
    depsgraph = context.evaluated_depsgraph_get()
    start = 0.0
    for _ in range(_MOST_OUTLINES):
        start_point = origin + start * direction
        is_hit, point, _, _, obj, _ = context.scene.ray_cast(depsgraph, start_point, direction)
        if not is_hit:
            return False
        start = (point - origin).length * 1.00001
        if start >= far:
            return False
        is_shown = (
            obj.visible_get(viewport=context.space_data) or obj.name not in context.scene.objects
        )
        if is_shown and obj.display_type not in ("WIRE", "BOUNDS") and not obj.hide_select:
            return True
    return False


def _blenders_choice(context: bpy.types.Context, mouse: tuple[int, int]) -> bpy.types.Object | None:
    """The object that Blender would select. It tells only by selecting, which is then undone."""
    objects = context.view_layer.objects
    selected = context.selected_objects
    active = objects.active
    for obj in selected:
        obj.select_set(False)
    bpy.ops.view3d.select(location=mouse)
    chosen = next(iter(context.selected_objects), None)
    if chosen:
        chosen.select_set(False)
    for obj in selected:
        obj.select_set(True)
    objects.active = active
    return chosen


class _Click(NamedTuple):
    """A click that selects, in the user's keymap."""

    keymap: str
    type: str
    value: str
    held: dict[str, bool]  # the modifier keys
    toggle: bool
    keep_selected: bool


_followed: list[_Click] = []


def _selecting_clicks() -> list[_Click]:
    keymaps = filter(None, map(bpy.context.window_manager.keyconfigs.user.keymaps.get, _KEYMAPS))
    return [
        _Click(
            keymap=keymap.name,
            type=item.type,
            value=item.value,
            held={name: getattr(item, name) for name in ("shift", "ctrl", "alt", "oskey")},
            toggle=item.properties.toggle,
            keep_selected=item.properties.select_passthrough,
        )
        for keymap in keymaps
        for item in keymap.keymap_items
        if item.idname == "view3d.select"
        and item.active
        and not any(getattr(item.properties, use) for use in _OTHER_USES)
    ]


def _follow_keymap() -> float:
    """Bind the operator to the clicks that select, and return the seconds until the next look.

    Nothing announces a change of keymap, such as to selecting with the right button.
    """
    clicks = _selecting_clicks()
    if clicks != _followed:
        _remove_keys()
        _followed.extend(clicks)
        keymaps = bpy.context.window_manager.keyconfigs.addon.keymaps
        for click in clicks:
            keymap = keymaps.new(click.keymap, space_type="VIEW_3D")
            key = keymap.keymap_items.new("raypoly.pick", click.type, click.value, **click.held)
            key.properties.toggle = click.toggle
            key.properties.keep_selected = click.keep_selected
            _keys.append((keymap, key))
    return _WATCH_SECONDS


def _remove_keys() -> None:
    _followed.clear()
    while _keys:
        keymap, key = _keys.pop()
        keymap.keymap_items.remove(key)


def start() -> None:
    if not bpy.app.background:
        bpy.app.timers.register(_follow_keymap, persistent=True)


def stop() -> None:
    if bpy.app.timers.is_registered(_follow_keymap):
        bpy.app.timers.unregister(_follow_keymap)
    _remove_keys()


CLASSES = (RAYPOLY_OT_pick,)
