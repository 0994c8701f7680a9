"""What can be told of other frames than the current one, without going to them."""

import hashlib
from collections.abc import Iterator, Sequence

import bpy
import numpy as np

from .kinds import Kind
from .meshes import read_array
from .snapshot import MAY_MAKE_INSTANCES
from .updates import may_have_surface

_PLACES = ("location", "rotation_", "scale", "delta_", "constraints[")  # how data paths start


def animation_stamp(scene: bpy.types.Scene) -> bytes:
    """Bytes that change with the scene's frames, rate and unit, and with any keyframe."""
    render = scene.render
    timing = scene.frame_start, scene.frame_end, scene.frame_step, render.fps, render.fps_base
    units = scene.unit_settings.system, scene.unit_settings.scale_length
    digest = hashlib.sha256(repr((timing, units)).encode())
    for action in bpy.data.actions:
        for curve in _curves_of(action):
            keys = curve.keyframe_points
            facts = curve.data_path, curve.array_index, curve.mute, curve.extrapolation
            digest.update(repr((facts, len(curve.modifiers))).encode())
            for name in ("co", "handle_left", "handle_right"):
                digest.update(read_array(keys, name, np.float32, 2).tobytes())
            digest.update(repr([key.interpolation for key in keys]).encode())
    return digest.digest()


def is_keyed_beyond_its_place(obj: bpy.types.Object) -> bool:
    """Whether keys or drivers may change more of an object than its matrix."""
    animation = obj.animation_data
    if animation is None:
        return False
    curves = [*animation.drivers, *(_curves_of(animation.action) if animation.action else ())]
    return bool(animation.nla_tracks) or not all(c.data_path.startswith(_PLACES) for c in curves)


def may_bring_targets(kinds: Sequence[Kind]) -> bool:
    """Whether any frame could have a target that is not among those of these kinds."""
    present = {uid for kind in kinds for uid in (kind.owner, kind.original)}
    for obj in bpy.data.objects:
        if any(each.type in MAY_MAKE_INSTANCES or obj.is_instancer for each in obj.modifiers):
            return True
        is_keyed = obj.animation_data or getattr(obj.data, "animation_data", None)
        if (is_keyed or obj.modifiers) and obj.session_uid not in present and may_have_surface(obj):
            return True
    return False


def _curves_of(action: bpy.types.Action) -> Iterator[bpy.types.FCurve]:
    # From Blender 4.4 on, an action keeps its curves in layers.
    if not getattr(action, "layers", ()):
        yield from getattr(action, "fcurves", ())
        return
    for layer in action.layers:
        for strip in layer.strips:
            for bag in strip.channelbags:
                yield from bag.fcurves
