"""Batches and drawing: the only place that hands geometry to the GPU."""

from functools import cache
from typing import NamedTuple, TypeAlias

import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix, Vector

from ...support.arrays import Floats, Indices
from .colours import Colour
from .shaders import POINTS, SURFACE, TINT, VIEW_ROWS, ShaderSource
from .sketch import Sketch

Shader: TypeAlias = gpu.types.GPUShader
Batch: TypeAlias = gpu.types.GPUBatch | None  # None if there is nothing to draw

_CLEAR = (0.0, 0.0, 0.0, 0.0)
_LIFT = 0.003  # of the distance, or of an orthographic view's height
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], np.float32)
_QUAD_TRIANGLES = np.array([0, 1, 2, 0, 2, 3], np.int64)


class Paint(NamedTuple):
    """How a surface is drawn."""

    fill_colour: Colour = _CLEAR
    wire_colour: Colour = _CLEAR
    wire_width: float = 1.0


@cache
def _shader(source: ShaderSource) -> Shader:
    passed = gpu.types.GPUStageInterfaceInfo("raypoly")
    for name, kind in source.passed:
        passed.smooth(kind, name)
    info = gpu.types.GPUShaderCreateInfo()
    for slot, (name, kind) in enumerate(source.inputs):
        info.vertex_in(slot, kind, name)
    for name, kind in source.constants:
        info.push_constant(kind, name)
    info.vertex_out(passed)
    info.fragment_out(0, "VEC4", "result")
    info.vertex_source(source.vertex)
    info.fragment_source(source.fragment)
    return gpu.shader.create_from_info(info)


def release_shaders() -> None:
    _shader.cache_clear()


def _batch(
    shader: Shader, kind: str, indices: Indices | None = None, **attributes: Floats
) -> Batch:
    if not attributes["pos"].size:
        return None
    content = {
        name: np.ascontiguousarray(values.reshape(-1, values.shape[-1]), np.float32)
        for name, values in attributes.items()
    }
    elements = None if indices is None else np.ascontiguousarray(indices, np.int32)
    return batch_for_shader(shader, kind, content, indices=elements)


class SketchBatches:
    """A sketch's points and lines, on the GPU."""

    def __init__(self, sketch: Sketch) -> None:
        count = len(sketch.points)
        self.points = _batch(
            _shader(POINTS),
            "TRIS",
            _quads(count),
            pos=sketch.points.repeat(4, axis=0),
            corner=np.tile(_CORNERS, (count, 1)),
            color=sketch.point_colours.repeat(4, axis=0),
        )
        lines = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
        self.lines = _batch(lines, "LINES", pos=sketch.ends, color=sketch.end_colours)
        ends = sketch.ends[sketch.in_glass]
        colours = sketch.end_colours[sketch.in_glass]
        self.buried_lines = _batch(lines, "LINES", pos=ends, color=colours)


def surface_batch(points: Floats, normals: Floats, triangles: Indices) -> Batch:
    """The batch of triangles (T, 3) that index points (N, 3) and their normals (N, 3)."""
    return _batch(_shader(SURFACE), "TRIS", triangles, pos=points, normal=normals)


def _quads(count: int) -> Indices:
    """Two triangles for each run of four vertices, (2 * count, 3)."""
    firsts = np.arange(0, 4 * count, 4, dtype=np.int64)
    return (firsts[:, None] + _QUAD_TRIANGLES).reshape(-1, 3)


def tint_batch(corners: Floats, normals: Floats, colours: Floats) -> Batch:
    """The batch of a survey's cells (N, 4, 3), each with one normal and one colour."""
    normal = normals.astype(np.float32).repeat(4, axis=0)
    color = colours.astype(np.float32).repeat(4, axis=0)
    indices = _quads(len(corners))
    return _batch(_shader(TINT), "TRIS", indices, pos=corners, normal=normal, color=color)


def wire_batch(ends: Floats) -> Batch:
    """The batch of lines between these ends (N, 2, 3), all of one colour."""
    return _batch(gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR"), "LINES", pos=ends)


def _is_orthographic(projection: Matrix) -> bool:
    return projection[3][3] != 0


def _lifted(projection: Matrix) -> Matrix:
    """The same picture with everything a little nearer, so lines stay off their surface."""
    lifted = projection.copy()
    if _is_orthographic(projection):
        lifted[2][3] += _LIFT * (2 * lifted[2][2] / lifted[1][1])
    else:
        lifted[2][3] += _LIFT * lifted[2][3]
    return lifted


def _point_lift(projection: Matrix, radius: float) -> tuple[float, float]:
    """A factor for a point's clip coordinates, and what to add to its z."""
    lift = 3 * radius / projection[1][1]
    if _is_orthographic(projection):
        return 1.0, lift * projection[2][2]
    return max(1 - lift, 0.5), min(lift, 0.5) * projection[2][3]


class Painter:
    """Draws with the current GPU matrices. Sizes are in pixels before the interface scale."""

    def __init__(self, viewport: tuple[int, int], scale: float) -> None:
        self.viewport = viewport
        self.scale = scale

    def pixels_across(self, point: Floats, length: float) -> float:
        """How many pixels a length at this point covers on the screen."""
        projection = gpu.matrix.get_projection_matrix()
        depth = np.array(projection @ gpu.matrix.get_model_view_matrix())[3] @ (*point, 1)
        return float(
            length * projection[1][1] / max(depth, 1e-30) * self.viewport[1] / 2 / self.scale
        )

    def sketch(self, batches: SketchBatches, point_size: float, line_width: float) -> None:
        """Draw a sketch's lines, and then its points."""
        if batches.lines:
            batches.lines.draw(self._line_shader("POLYLINE_SMOOTH_COLOR", line_width))
        if batches.buried_lines:
            depth_test = gpu.state.depth_test_get()
            gpu.state.depth_test_set("NONE")
            batches.buried_lines.draw(self._line_shader("POLYLINE_SMOOTH_COLOR", line_width))
            gpu.state.depth_test_set(depth_test)
        if batches.points:
            shader = self._bound(_shader(POINTS))
            radius = [point_size * self.scale / side for side in self.viewport]
            shader.uniform_float("radius", radius)
            shader.uniform_float("lift", _point_lift(gpu.matrix.get_projection_matrix(), radius[1]))
            gpu.state.depth_mask_set(True)
            batches.points.draw(shader)
            gpu.state.depth_mask_set(False)

    def surface(self, fill: Batch, wire: Batch, matrix: Matrix, paint: Paint) -> None:
        """Draw a surface's faces and then its wires, carried into the world by `matrix`."""
        with gpu.matrix.push_pop():
            gpu.matrix.multiply_matrix(matrix)
            if fill:
                shader = self._bound(_shader(SURFACE))
                view = gpu.matrix.get_model_view_matrix()
                for name, row in zip(VIEW_ROWS, view, strict=False):
                    shader.uniform_float(name, row)
                shader.uniform_float("color", paint.fill_colour)
                fill.draw(shader)
            if wire:
                shader = self._line_shader("POLYLINE_UNIFORM_COLOR", paint.wire_width)
                shader.uniform_float("color", paint.wire_colour)
                wire.draw(shader)

    def solid(self, fill: Batch, wire: Batch, matrix: Matrix, paint: Paint) -> None:
        """Draw a solid. Only its near side is filled, and the seams behind that are faint."""
        *fill_rgb, opacity = paint.fill_colour
        *wire_rgb, _ = paint.wire_colour

        # Draw every seam faintly, before the solid can hide any.
        self.surface(fill=None, wire=wire, matrix=matrix, paint=Paint(wire_colour=(*wire_rgb, 0.3)))

        # Write its depth with no colour, so that the fill then lands only on the near side.
        gpu.state.depth_mask_set(True)
        self.surface(fill=fill, wire=None, matrix=matrix, paint=Paint(fill_colour=_CLEAR))
        gpu.state.depth_mask_set(False)
        four_coats = (*fill_rgb, 1 - (1 - opacity) ** 4)
        self.surface(fill=fill, wire=None, matrix=matrix, paint=Paint(fill_colour=four_coats))

        # Draw the near seams in full.
        with gpu.matrix.push_pop_projection():
            gpu.matrix.load_projection_matrix(_lifted(gpu.matrix.get_projection_matrix()))
            self.surface(fill=None, wire=wire, matrix=matrix, paint=paint)

    def tint(self, cells: Batch, opacity: float, shows_backs: bool) -> None:
        """Draw a survey's cells, and with `shows_backs` also those that face away."""
        if cells is None:
            return
        with gpu.matrix.push_pop_projection():
            gpu.matrix.load_projection_matrix(_lifted(gpu.matrix.get_projection_matrix()))
            shader = self._bound(_shader(TINT))
            view = gpu.matrix.get_model_view_matrix()
            light = Vector((0.3, 0.4, 0.866)) @ view.to_3x3().normalized()
            shader.uniform_float("toward", (*light, opacity))

            # The shader drops cells that face away from `eye`, which is homogeneous: a direction
            # in an orthographic view, and a point otherwise. None faces away from all zeros.
            if shows_backs:
                eye = Vector((0.0, 0.0, 0.0, 0.0))
            elif _is_orthographic(gpu.matrix.get_projection_matrix()):
                eye = view.inverted_safe().col[2]
            else:
                eye = view.inverted_safe().col[3]
            shader.uniform_float("eye", eye)

            gpu.state.depth_mask_set(True)
            cells.draw(shader)
            gpu.state.depth_mask_set(False)

    def _bound(self, shader: Shader) -> Shader:
        """Bind one of the overlay's own shaders, and give it the current matrices."""
        shader.bind()
        to_clip = gpu.matrix.get_projection_matrix() @ gpu.matrix.get_model_view_matrix()
        shader.uniform_float("to_clip", to_clip)
        return shader

    def _line_shader(self, name: str, width: float) -> Shader:
        shader = gpu.shader.from_builtin(name)
        shader.bind()
        shader.uniform_float("viewportSize", self.viewport)
        shader.uniform_float("lineWidth", width * self.scale)
        return shader
