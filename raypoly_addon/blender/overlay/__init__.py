"""Drawing in the 3D View. Nothing is added to the scene."""

import bpy

from ..reading.access import is_locked
from ..runtime.windows import redraw_views
from . import labels, painting, view

_handles: list[object] = []


def _shown(context: bpy.types.Context) -> bool:
    return not is_locked() and bool(
        context.region_data and context.space_data.overlay.show_overlays
    )


def _draw_in_scene() -> None:
    context = bpy.context
    if _shown(context):
        size = (context.region.width, context.region.height)
        scale = context.preferences.system.ui_scale
        view.draw(context, painting.Painter(size, scale), context.space_data)


def _draw_on_screen() -> None:
    context = bpy.context
    if _shown(context):
        screen = labels.screen_of(context)
        labels.draw(context.scene, screen)
        labels.draw_probe(context, screen)


def start() -> None:
    for callback, stage in ((_draw_in_scene, "POST_VIEW"), (_draw_on_screen, "POST_PIXEL")):
        _handles.append(bpy.types.SpaceView3D.draw_handler_add(callback, (), "WINDOW", stage))
    redraw_views()


def stop() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")
    painting.release_shaders()
