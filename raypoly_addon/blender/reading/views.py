"""Rays through the pixels of a camera or a 3D View."""

from dataclasses import dataclass, replace

import bpy
import numpy as np

from ...casting.sources import Picture, Rays, Source
from ...geometry.arithmetic import columns
from ...geometry.patterns import cell_centres, grid_shape
from ...support.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Frustum:
    """What a camera or a 3D View sees. It looks down its own -z."""

    matrix: Floats  # (4, 4), to the world
    frame: Floats  # (4,): left, bottom, width and height; at depth 1 in perspective
    perspective: bool
    clip: tuple[float, float]  # the nearest and the furthest depth
    pixels: tuple[int, int]  # across and down
    aspect: float  # width over height

    def rays(self, x: Floats, y: Floats) -> Rays:
        """Rays through (N,) points of the frame, from (0, 0) at the bottom left to (1, 1)."""
        x = self.frame[0] + x * self.frame[2]
        y = self.frame[1] + y * self.frame[3]
        axes = self.matrix[:3, :3]
        eye = self.matrix[:3, 3]
        if self.perspective:
            origins = np.broadcast_to(eye, (len(x), 3))
            directions = columns((x, y, -1.0)) @ axes.T
        else:
            origins = columns((x, y, 0.0)) @ axes.T + eye
            directions = np.broadcast_to(-axes[:, 2], origins.shape)

        # Each direction goes one unit deep, so its length turns a depth into a distance.
        length = np.linalg.norm(directions, axis=1)
        near, far = self.clip
        return Rays(origins, directions / length[:, None], near * length, far * length)

    def source(self, name: str, count: int | None) -> Source:
        """A grid of at most `count` rays, or a ray a pixel."""
        across, down = self.pixels if count is None else grid_shape(count, self.aspect)
        back = self.matrix[:3, 2]
        picture = Picture(across, down, forward=-back / np.linalg.norm(back))

        def make(index: Indices) -> Rays:
            return self.rays(*cell_centres(across, down, index))

        return Source(name, across * down, make, picture=picture)


def camera_frustum(scene: bpy.types.Scene, camera: bpy.types.Object) -> Frustum:
    """What an evaluated camera sees. Its scale does not change that."""
    if camera.type != "CAMERA":
        raise ValueError(f"the scene camera '{camera.name}' is not a camera object")
    data = camera.data
    render = scene.render
    if data.type not in ("PERSP", "ORTHO"):
        raise ValueError(f"'{camera.name}' is panoramic; use the Sphere or Scanner pattern instead")

    matrix = np.array(camera.matrix_world, float)
    scales = np.linalg.norm(matrix[:3, :3], axis=0)
    if not (np.isfinite(matrix).all() and scales.all()):
        raise ValueError(f"'{camera.name}' has a zero scale or an invalid transform")
    matrix[:3, :3] /= scales

    # Blender gives the frame's corners at some depth. In perspective, bring them to depth 1.
    corners = np.array(data.view_frame(scene=scene), float)
    corners = corners[:, :2] / (-corners[:, 2:] if data.type == "PERSP" else 1)
    low = corners.min(axis=0)
    size = np.ptp(corners, axis=0)

    across = max(render.resolution_x * render.resolution_percentage // 100, 1)
    down = max(render.resolution_y * render.resolution_percentage // 100, 1)
    return Frustum(
        matrix=matrix,
        frame=np.append(low, size),
        perspective=data.type == "PERSP",
        clip=(data.clip_start, data.clip_end),
        pixels=(across, down),
        aspect=size[0] / size[1],
    )


def cropped(frustum: Frustum, scene: bpy.types.Scene) -> Frustum:
    """The part of a camera's frame that a render keeps, in whole pixels."""
    render = scene.render
    if not (render.use_border and render.use_crop_to_border):
        return frustum

    # Find the region's corners in pixels, in float32 and rounded down, as a render does.
    shares = [render.border_min_x, render.border_min_y], [render.border_max_x, render.border_max_y]
    corners = np.array(shares, np.float32) * np.array(frustum.pixels, np.float32)
    low, high = corners.astype(np.int64)
    if not (high > low).all():
        raise ValueError("the render region has no pixels")

    pixel = frustum.frame[2:] / frustum.pixels
    size = (high - low) * pixel
    across, down = (high - low).tolist()
    frame = np.append(frustum.frame[:2] + low * pixel, size)
    return replace(frustum, frame=frame, pixels=(across, down), aspect=size[0] / size[1])


def grid_count(scene: bpy.types.Scene) -> int | None:
    """The most rays that a view's or a camera's grid may have, or None for a ray a pixel."""
    return None if scene.raypoly.use_render_size else int(scene.raypoly.ray_count)


def view_frustum(region: bpy.types.Region, space: bpy.types.SpaceView3D) -> Frustum:
    """What a region of a 3D View sees, worked out from its projection matrix."""
    view = region.data
    projection = np.array(view.window_matrix, float)
    matrix = np.linalg.inv(np.array(view.view_matrix, float))
    scale = projection.diagonal()[:2]
    depth = projection[2, 2:]

    if view.is_perspective:
        low = (projection[:2, 2] - 1) / scale
        clipper = space
        camera = space.camera
        if view.view_perspective == "CAMERA" and camera and camera.type == "CAMERA":
            clipper = camera.data
        clip = clipper.clip_start, clipper.clip_end
    else:
        # An orthographic view also shows what is behind its pivot: start at the near plane.
        low = (-projection[:2, 3] - 1) / scale
        near, far = (depth[1] + [1, -1]) / depth[0]
        matrix[:3, 3] -= near * matrix[:3, 2]
        clip = 0.0, far - near

    across = max(region.width, 1)
    down = max(region.height, 1)
    return Frustum(
        matrix=matrix,
        frame=np.append(low, 2 / scale),
        perspective=view.is_perspective,
        clip=clip,
        pixels=(across, down),
        aspect=across / down,
    )


def main_region(
    area: bpy.types.Area, preferred: bpy.types.Region | None = None
) -> bpy.types.Region:
    """The region that shows the scene. In quad view the last one is the free view."""
    if preferred is not None and preferred.type == "WINDOW":
        return preferred
    return [region for region in area.regions if region.type == "WINDOW"][-1]
