"""A stamp of the animation, which tells whether other frames than the current one have changed."""

import hashlib
from collections.abc import Iterator

import bpy
import numpy as np

from .meshes import read_array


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


def _curves_of(action: bpy.types.Action) -> Iterator[bpy.types.FCurve]:
    # From Blender 4.4 on, an action keeps its curves in layers.
    if not getattr(action, "layers", ()):
        yield from getattr(action, "fcurves", ())
        return
    for layer in action.layers:
        for strip in layer.strips:
            for bag in strip.channelbags:
                yield from bag.fcurves
