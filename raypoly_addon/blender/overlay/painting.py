"""Shaders and batches: the only place that hands geometry to the GPU."""

from functools import cache
from typing import TypeAlias

import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix, Vector

from ...geometry.arithmetic import Array
from .colours import Colour
from .sketch import Sketch

Shader: TypeAlias = gpu.types.GPUShader
Batch: TypeAlias = gpu.types.GPUBatch | None  # None if there is nothing to draw

# Points are quads, because Metal and Vulkan ignore the point size of plain shaders. Each moves a
# few of its own radii toward the eye, so that it never flickers against its surface.
_POINT_VERTEX = """
void main() {
    gl_Position = to_clip * vec4(pos, 1.0) * lift.x + vec4(0.0, 0.0, lift.y, 0.0);
    gl_Position.xy += corner * radius * gl_Position.w;
    gl_Position.z -= 1e-6 * gl_Position.w;
    place = corner;
    tint = color;
}
"""
_POINT_FRAGMENT = """
void main() {
    float r = length(place);
    if (r > 1.0) { discard; }
    vec3 linear_tint = pow((tint.rgb + 0.055) / 1.055, vec3(2.4));
    result = vec4(linear_tint * (1.0 - 0.75 * smoothstep(0.65, 1.0, r)), tint.a);
}
"""
_SURFACE_VERTEX = """
void main() {
    gl_Position = to_clip * vec4(pos, 1.0);
    place = vec2(0.0);
    mat3 m = transpose(mat3(view_x.xyz, view_y.xyz, view_z.xyz));
    vec3 eye = m * pos + vec3(view_x.w, view_y.w, view_z.w);
    vec3 n = mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])) * normal;
    bool flat_view = vec3(to_clip[0][3], to_clip[1][3], to_clip[2][3]) == vec3(0.0);
    vec3 sight = flat_view ? vec3(0.0, 0.0, 1.0) : normalize(eye);
    float facing = abs(dot(normalize(n), sight));
    tint = vec4(pow(color.rgb, vec3(2.2)) * (0.25 + 0.6 * facing), color.a);
}
"""
# Shaded a little, so that edges show and colours still match the legend.
_TINT_VERTEX = """
void main() {
    gl_Position = to_clip * vec4(pos, 1.0);
    place = vec2(0.0);
    // Walls that touch would flicker, so the one that faces away is left out.
    if (dot(normal, eye.xyz - eye.w * pos) < 0.0) { gl_Position = vec4(0.0, 0.0, 2.0, 1.0); }
    float light = 0.62 + 0.38 * abs(dot(normal, toward.xyz));
    tint = vec4(pow((color.rgb + 0.055) / 1.055, vec3(2.4)) * light, toward.w);
}
"""
_SURFACE_FRAGMENT = "void main() { result = tint; }"
_VIEW_ROWS = ("view_x", "view_y", "view_z")
_CLEAR = (0.0, 0.0, 0.0, 0.0)
_LIFT = 0.003  # of the distance, or of a flat view's height
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], np.float32)


def _shader(
    vertex: str, fragment: str, inputs: dict[str, str], constants: dict[str, str]
) -> Shader:
    """Vulkan promises room for only 128 bytes of constants."""
    passed = gpu.types.GPUStageInterfaceInfo("raypoly")
    passed.smooth("VEC2", "place")
    passed.smooth("VEC4", "tint")
    info = gpu.types.GPUShaderCreateInfo()
    for slot, (name, kind) in enumerate(inputs.items()):
        info.vertex_in(slot, kind, name)
    for name, kind in {"to_clip": "MAT4", **constants}.items():
        info.push_constant(kind, name)
    info.vertex_out(passed)
    info.fragment_out(0, "VEC4", "result")
    info.vertex_source(vertex)
    info.fragment_source(fragment)
    return gpu.shader.create_from_info(info)


@cache
def _point_shader() -> Shader:
    inputs = {"pos": "VEC3", "corner": "VEC2", "color": "VEC4"}
    return _shader(_POINT_VERTEX, _POINT_FRAGMENT, inputs, {"radius": "VEC2", "lift": "VEC2"})


@cache
def _surface_shader() -> Shader:
    inputs = {"pos": "VEC3", "normal": "VEC3"}
    constants = dict.fromkeys([*_VIEW_ROWS, "color"], "VEC4")
    return _shader(_SURFACE_VERTEX, _SURFACE_FRAGMENT, inputs, constants)


@cache
def _tint_shader() -> Shader:
    inputs = {"pos": "VEC3", "normal": "VEC3", "color": "VEC4"}
    return _shader(_TINT_VERTEX, _SURFACE_FRAGMENT, inputs, {"toward": "VEC4", "eye": "VEC4"})


def release_shaders() -> None:
    _tint_shader.cache_clear()
    _point_shader.cache_clear()
    _surface_shader.cache_clear()


def _batch(shader: Shader, kind: str, indices: Array | None = None, **attributes: Array) -> Batch:
    if not attributes["pos"].size:
        return None
    content = {
        name: np.ascontiguousarray(values.reshape(-1, values.shape[-1]), np.float32)
        for name, values in attributes.items()
    }
    elements = None if indices is None else np.ascontiguousarray(indices, np.int32)
    return batch_for_shader(shader, kind, content, indices=elements)


class SketchBatches:
    def __init__(self, sketch: Sketch) -> None:
        count = len(sketch.points)
        self.points = _batch(
            _point_shader(),
            "TRIS",
            _quads(count),
            pos=sketch.points.repeat(4, axis=0),
            corner=np.tile(_CORNERS, (count, 1)),
            color=sketch.point_colours.repeat(4, axis=0),
        )
        lines = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
        self.lines = _batch(lines, "LINES", pos=sketch.ends, color=sketch.end_colours)
        ends, colours = sketch.ends[sketch.in_glass], sketch.end_colours[sketch.in_glass]
        self.buried_lines = _batch(lines, "LINES", pos=ends, color=colours)


def surface_batch(points: Array, normals: Array, triangles: Array) -> Batch:
    return _batch(_surface_shader(), "TRIS", triangles, pos=points, normal=normals)


def _quads(count: int) -> Array:
    return (4 * np.arange(count)[:, None] + [0, 1, 2, 0, 2, 3]).reshape(-1, 3)


def tint_batch(corners: Array, normals: Array, colours: Array) -> Batch:
    """For cells (N, 4, 3), each with one normal and one colour."""
    normal, color = (each.astype(np.float32).repeat(4, axis=0) for each in (normals, colours))
    indices = _quads(len(corners))
    return _batch(_tint_shader(), "TRIS", indices, pos=corners, normal=normal, color=color)


def wire_batch(ends: Array) -> Batch:
    return _batch(gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR"), "LINES", pos=ends)


def _lifted(projection: Matrix) -> Matrix:
    """The same picture with everything a little nearer, so lines stay off their surface."""
    lifted, is_flat = projection.copy(), projection[3][3] != 0
    lifted[2][3] += _LIFT * (2 * lifted[2][2] / lifted[1][1] if is_flat else lifted[2][3])
    return lifted


def _point_lift(projection: Matrix, radius: float) -> tuple[float, float]:
    """A factor for a point's clip coordinates, and what to add to its z."""
    lift = 3 * radius / projection[1][1]
    if projection[3][3] != 0:
        return 1.0, lift * projection[2][2]
    return max(1 - lift, 0.5), min(lift, 0.5) * projection[2][3]


class Painter:
    """Draws with the current GPU matrices. Sizes are in pixels before the interface scale."""

    def __init__(self, viewport: tuple[int, int], scale: float) -> None:
        self.viewport, self.scale = viewport, scale

    def pixels_across(self, point: Array, length: float) -> float:
        """How large a length at a point looks."""
        projection = gpu.matrix.get_projection_matrix()
        depth = np.array(projection @ gpu.matrix.get_model_view_matrix())[3] @ (*point, 1)
        return float(
            length * projection[1][1] / max(depth, 1e-30) * self.viewport[1] / 2 / self.scale
        )

    def sketch(self, batches: SketchBatches, point_size: float, line_width: float) -> None:
        if batches.lines:
            batches.lines.draw(self._line_shader("POLYLINE_SMOOTH_COLOR", line_width))
        if batches.buried_lines:
            depth_test = gpu.state.depth_test_get()
            gpu.state.depth_test_set("NONE")
            batches.buried_lines.draw(self._line_shader("POLYLINE_SMOOTH_COLOR", line_width))
            gpu.state.depth_test_set(depth_test)
        if batches.points:
            shader = self._placed(_point_shader())
            radius = [point_size * self.scale / side for side in self.viewport]
            shader.uniform_float("radius", radius)
            shader.uniform_float("lift", _point_lift(gpu.matrix.get_projection_matrix(), radius[1]))
            gpu.state.depth_mask_set(True)
            batches.points.draw(shader)
            gpu.state.depth_mask_set(False)

    def surface(
        self, fill: Batch, wire: Batch, matrix: Matrix, colours: tuple[Colour, Colour], width: float
    ) -> None:
        with gpu.matrix.push_pop():
            gpu.matrix.multiply_matrix(matrix)
            if fill:
                shader, view = self._placed(_surface_shader()), gpu.matrix.get_model_view_matrix()
                for name, row in zip(_VIEW_ROWS, view, strict=False):
                    shader.uniform_float(name, row)
                shader.uniform_float("color", colours[0])
                fill.draw(shader)
            if wire:
                shader = self._line_shader("POLYLINE_UNIFORM_COLOR", width)
                shader.uniform_float("color", colours[1])
                wire.draw(shader)

    def solid(
        self, fill: Batch, wire: Batch, matrix: Matrix, colours: tuple[Colour, Colour], width: float
    ) -> None:
        """Only its near side is filled, and the seams behind that are faint."""
        (*paint, opacity), (*ink, _) = colours
        self.surface(None, wire, matrix, (_CLEAR, (*ink, 0.3)), 1.0)
        gpu.state.depth_mask_set(True)
        self.surface(fill, None, matrix, (_CLEAR, _CLEAR), width)
        gpu.state.depth_mask_set(False)
        self.surface(fill, None, matrix, ((*paint, 1 - (1 - opacity) ** 4), _CLEAR), width)
        with gpu.matrix.push_pop_projection():
            gpu.matrix.load_projection_matrix(_lifted(gpu.matrix.get_projection_matrix()))
            self.surface(None, wire, matrix, colours, width)

    def tint(self, cells: Batch, opacity: float, shows_backs: bool) -> None:
        if cells is None:
            return
        with gpu.matrix.push_pop_projection():
            gpu.matrix.load_projection_matrix(_lifted(gpu.matrix.get_projection_matrix()))
            shader, view = self._placed(_tint_shader()), gpu.matrix.get_model_view_matrix()
            light = Vector((0.3, 0.4, 0.866)) @ view.to_3x3().normalized()
            shader.uniform_float("toward", (*light, opacity))
            eye = view.inverted_safe().col[2 if gpu.matrix.get_projection_matrix()[3][3] else 3]
            shader.uniform_float("eye", eye * (not shows_backs))
            gpu.state.depth_mask_set(True)
            cells.draw(shader)
            gpu.state.depth_mask_set(False)

    def _placed(self, shader: Shader) -> Shader:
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
