"""Blender's windows and 3D Views. They are remembered by address, which is only ever compared."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy

from ..reading.visibility import viewport_of
from .plans import Request


class View(NamedTuple):
    window: bpy.types.Window
    area: bpy.types.Area


def all_windows() -> list[bpy.types.Window]:
    return [window for manager in bpy.data.window_managers for window in manager.windows]


def views() -> Iterator[View]:
    """Every 3D View of every window."""
    for window in all_windows():
        yield from (View(window, area) for area in window.screen.areas if area.type == "VIEW_3D")


def view_at(address: int) -> View | None:
    """The 3D View whose space has this address, or None if there is none."""
    return next((v for v in views() if v.area.spaces.active.as_pointer() == address), None)


def redraw_views() -> None:
    for view in views():
        view.area.tag_redraw()


def window_of(request: Request | None, scene: bpy.types.Scene) -> bpy.types.Window | None:
    """The window that the cast was made in, while it shows this scene."""
    address = request.window if request else 0
    return next((w for w in all_windows() if w.as_pointer() == address and w.scene == scene), None)


def layer_of(request: Request | None, context: bpy.types.Context) -> bpy.types.ViewLayer:
    """The view layer that a cast belongs to: its window's, or else the one it was made in."""
    if window := window_of(request, context.scene):
        return window.view_layer
    return context.scene.view_layers.get(request.view_layer if request else "", context.view_layer)


def main_view(context: bpy.types.Context) -> bpy.types.Area | None:
    """The context's 3D View, or else the largest that shows its view layer. None with no window."""
    if bpy.app.background:
        return None
    if viewport_of(context):
        return context.area
    areas = [area for window, area in views() if window.view_layer == context.view_layer]
    return max(areas, key=lambda area: area.width * area.height, default=None)
