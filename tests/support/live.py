"""Live's timer does not run without a window, so tests take its steps themselves."""

import bpy

from raypoly_addon.blender.runtime import live
from raypoly_addon.blender.runtime.state import state_of


def settled():
    for _ in range(1000):
        if not live.refresh(bpy.context):
            return state_of(bpy.context.scene)
    raise AssertionError("Live never comes to rest")
