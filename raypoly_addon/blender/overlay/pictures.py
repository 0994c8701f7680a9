"""A 3D View drawn off the screen with the overlay, and with nothing of Blender's own interface."""

import bpy
import gpu
import numpy as np
from mathutils import Matrix
from numpy.typing import NDArray

from ...support.palettes import to_linear, to_srgb
from . import labels, view
from .labels import Screen
from .painting import Painter

Pixels = NDArray[np.uint8]  # (rows, columns, RGBA), in sRGB
_LINEAR = to_linear(np.arange(256, dtype=np.float64) / 255)


def draw_picture(context: bpy.types.Context, size: tuple[int, int]) -> Pixels:
    """All that the context's 3D View shows clear of its sidebar, with the top row first."""
    # Fit that part of the view into the picture, which may show more to either side of it.
    shown = labels.screen_of(context)
    zoom = float(np.divide(size, shown.free_size).min())
    stretch = zoom * np.divide(shown.size, size)
    shift = stretch * (1 - np.divide(shown.free_size, shown.size))
    framing = Matrix.Translation((*shift, 0)) @ Matrix.Diagonal((*stretch, 1, 1))
    projection = framing @ context.region_data.window_matrix
    to_clip = projection @ context.region_data.view_matrix
    screen = Screen(
        size=size, free_size=size, scale=zoom * shown.scale, view=shown.view, to_clip=to_clip
    )

    pixels, depths = _draw_scene(context, size, projection)
    overlay = _draw_overlay(context, screen, projection, depths)

    # Lay the overlay on the scene in linear light, as the viewport does. It is premultiplied.
    for row, over in zip(pixels, overlay, strict=True):
        columns = np.flatnonzero(over[:, 3])
        clearness = 1 - over[columns, 3:] / 255
        light = _LINEAR[over[columns, :3]] + clearness * _LINEAR[row[columns, :3]]
        row[columns, :3] = np.round(255 * to_srgb(np.minimum(light, 1)))
    pixels[..., 3] = 255
    return pixels[::-1]


def _draw_scene(
    context: bpy.types.Context, size: tuple[int, int], projection: Matrix
) -> tuple[Pixels, gpu.types.Buffer]:
    """Blender's own picture of the objects, and their depths."""
    space = context.space_data
    surface = gpu.types.GPUOffScreen(*size)
    had_overlays = space.overlay.show_overlays
    try:
        space.overlay.show_overlays = False
        surface.draw_view3d(
            context.scene,
            context.view_layer,
            space,
            context.region,
            context.region_data.view_matrix,
            projection,
            do_color_management=True,
        )
        with surface.bind():
            frame = gpu.state.active_framebuffer_get()
            return _pixels_of(frame, size), frame.read_depth(0, 0, *size)
    finally:
        space.overlay.show_overlays = had_overlays
        surface.free()


def _draw_overlay(
    context: bpy.types.Context, screen: Screen, projection: Matrix, depths: gpu.types.Buffer
) -> Pixels:
    """The overlay on nothing, hidden where the depths hide it. The viewport blends in sRGB too."""
    width, height = screen.size
    colours = gpu.types.GPUTexture(screen.size, format="SRGB8_A8")
    hiding = gpu.types.GPUTexture(screen.size, format="DEPTH_COMPONENT32F", data=depths)
    frame = gpu.types.GPUFrameBuffer(depth_slot=hiding, color_slots=colours)
    with frame.bind(), gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
        frame.clear(color=(0, 0, 0, 0))
        gpu.matrix.load_projection_matrix(projection)
        gpu.matrix.load_matrix(context.region_data.view_matrix)
        view.draw(context, Painter(screen.size, screen.scale), context.space_data, is_picture=True)

        from_pixels = Matrix.Translation((-1, -1, 0)) @ Matrix.Diagonal(
            (2 / width, 2 / height, 1, 1)
        )
        gpu.matrix.load_projection_matrix(from_pixels)
        gpu.matrix.load_identity()
        labels.draw(context.scene, screen)
        return _pixels_of(frame, screen.size)


def _pixels_of(frame: gpu.types.GPUFrameBuffer, size: tuple[int, int]) -> Pixels:
    """The bottom row comes first."""
    width, height = size
    buffer = frame.read_color(0, 0, width, height, 4, 0, "UBYTE")
    buffer.dimensions = width * height * 4  # NumPy misreads the strides of any other shape
    return np.array(buffer, np.uint8).reshape(height, width, 4)
