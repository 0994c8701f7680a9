"""Taking back Apply Transform on empties that carry a surface or cast rays.

Blender resets an empty's transform, and has no vertices to put it into. It tells nobody, so each
selected empty's transform is remembered, and the operator is known by two traces that it leaves.
"""

from typing import NamedTuple

import bpy
import numpy as np
from mathutils import Matrix

from ..properties.rays import is_source
from ..reading.exact_shapes import is_quadric_or_optic

_CHANNELS = ("location", "scale", "rotation_euler", "rotation_quaternion", "rotation_axis_angle")
_DELTAS = ("delta_location", "delta_scale", "delta_rotation_euler", "delta_rotation_quaternion")


class _Transform(NamedTuple):
    channels: dict[str, tuple[float, ...]]
    display_size: float
    world: Matrix
    parent: int  # its session_uid, or 0
    parent_channels: dict[str, tuple[float, ...]]
    parent_world: Matrix
    parent_inverse: Matrix


_remembered: dict[int, _Transform] = {}  # by object
_suspects: set[int] = set()  # the objects that show the first trace


def _channels(obj: bpy.types.Object, names: tuple[str, ...]) -> dict[str, tuple[float, ...]]:
    return {name: getattr(obj, name)[:] for name in names}


def _selected(view_layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    """The selected objects. Until the layer is evaluated, it lists a deleted one as None."""
    return [obj for obj in view_layer.objects.selected if obj]


def remember(view_layer: bpy.types.ViewLayer) -> None:
    """Record the transform of each selected empty that is a quadric, an optic or a source."""
    _remembered.clear()
    for obj in _selected(view_layer):
        if obj.type == "EMPTY" and (is_quadric_or_optic(obj) or is_source(obj)):
            _remembered[obj.session_uid] = _Transform(
                channels=_channels(obj, _CHANNELS + _DELTAS),
                display_size=obj.empty_display_size,
                world=obj.matrix_world.copy(),
                parent=obj.parent.session_uid if obj.parent else 0,
                parent_channels=_channels(obj.parent, _CHANNELS + _DELTAS) if obj.parent else {},
                parent_world=obj.parent.matrix_world.copy() if obj.parent else Matrix(),
                parent_inverse=obj.matrix_parent_inverse.copy(),
            )


def before_evaluation(view_layer: bpy.types.ViewLayer) -> None:
    """The first trace: unlike any other edit, the operator also changes the evaluated copy."""
    _suspects.clear()
    if not _remembered or view_layer.depsgraph is None:
        return
    for obj in _selected(view_layer):
        if obj.session_uid in _remembered:
            evaluated = obj.evaluated_get(view_layer.depsgraph)
            if evaluated != obj and _channels(evaluated, _CHANNELS) == _channels(obj, _CHANNELS):
                _suspects.add(obj.session_uid)


def after_evaluation(depsgraph: bpy.types.Depsgraph) -> None:
    """The second trace: it reports a change of geometry, where clearing a transform does not."""
    reshaped = (each.id.original for each in depsgraph.updates if each.is_updated_geometry)
    applied = [obj for obj in reshaped if obj.session_uid in _suspects and _was_reset(obj)]
    _suspects.clear()
    if applied:
        _restore(applied)
        _tell(sorted(obj.name for obj in applied))
    else:
        remember(depsgraph.view_layer)


def _was_reset(obj: bpy.types.Object) -> bool:
    """Whether Apply Transform, on it or on its parent, explains how its transform changed."""
    before = _remembered[obj.session_uid]
    if _parent_was_applied(obj, before):
        return obj.matrix_world != before.world
    return _are_reset(obj, before.channels)


def _are_reset(obj: bpy.types.Object, before: dict[str, tuple[float, ...]]) -> bool:
    """Whether some of its channels have changed, and each of those to its default."""
    now = _channels(obj, _CHANNELS + _DELTAS)
    changed = [name for name in now if now[name] != before[name]]
    described = obj.bl_rna.properties
    return bool(changed) and all(now[name] == described[name].default_array[:] for name in changed)


def _parent_was_applied(obj: bpy.types.Object, before: _Transform) -> bool:
    """Whether its parent was reset, and its parent inverse cancels the parent's transform.

    That is how Blender leaves a child, which gets its world transform as its own.
    """
    parent = obj.parent
    if parent is None or parent.session_uid != before.parent:
        return False
    carried = np.array(parent.matrix_world @ obj.matrix_parent_inverse)
    return _are_reset(parent, before.parent_channels) and np.allclose(carried, np.eye(4), atol=1e-4)


def _restore(applied: list[bpy.types.Object]) -> None:
    # Children keep their world transforms as their own, so they must cancel the restored one.
    for obj in applied:
        for child in obj.children:
            child.matrix_parent_inverse = _remembered[obj.session_uid].world.inverted_safe()

    for obj in applied:
        before = _remembered[obj.session_uid]
        for name, values in before.channels.items():
            setattr(obj, name, values)
        obj.empty_display_size = before.display_size
        obj.matrix_parent_inverse = before.parent_inverse
        # Any other parent stays applied, and may be elsewhere now.
        parent = obj.parent
        if parent and parent not in applied and parent.matrix_world != before.parent_world:
            correction = parent.matrix_world.inverted_safe() @ before.parent_world
            obj.matrix_parent_inverse = correction @ before.parent_inverse


def _tell(names: list[str]) -> None:
    others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
    lines = (
        f"RayPoly kept the transform of '{names[0]}'{others}.",
        "A quadric, an optic or a source has no vertices to apply it to.",
    )
    if bpy.app.background:
        print(*lines)
        return

    def draw(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
        for line in lines:
            menu.layout.label(text=line, translate=False)

    def show() -> None:
        # The operator's own undo step has the reset transform.
        manager = bpy.context.window_manager
        with bpy.context.temp_override(window=manager.windows[0]):
            bpy.ops.ed.undo_push(message="Keep Transform")
            manager.popup_menu(draw, title="Apply Transform", icon="INFO")

    bpy.app.timers.register(show)
