"""The overlay's shaders. Each fragment stage writes `result`.

Blender compiles them as GLSL for OpenGL and Vulkan, and as C++ for Metal, so they keep to what
both languages read alike. tests/blender/test_shaders.py lists those rules and holds them.
"""

from typing import NamedTuple

Declarations = tuple[tuple[str, str], ...]  # each a name and its type
VIEW_ROWS = ("view_x", "view_y", "view_z")


class ShaderSource(NamedTuple):
    inputs: Declarations
    constants: Declarations
    passed: Declarations  # from the vertex stage to the fragment stage
    vertex: str
    fragment: str


_FLAT_FRAGMENT = "void main() { result = tint; }"

# Points are quads, because Metal and Vulkan ignore the point size of plain shaders. Each moves a
# few of its own radii toward the eye, so that it never flickers against its surface.
POINTS = ShaderSource(
    inputs=(("pos", "VEC3"), ("corner", "VEC2"), ("color", "VEC4")),
    constants=(("to_clip", "MAT4"), ("radius", "VEC2"), ("lift", "VEC2")),
    passed=(("place", "VEC2"), ("tint", "VEC4")),
    vertex="""
void main() {
    gl_Position = to_clip * vec4(pos, 1.0) * lift.x + vec4(0.0, 0.0, lift.y, 0.0);
    gl_Position.xy += corner * radius * gl_Position.w;
    gl_Position.z -= 1e-6 * gl_Position.w;
    place = corner;
    tint = color;
}
""",
    fragment="""
void main() {
    float r = length(place);
    if (r > 1.0) { discard; }
    vec3 linear_tint = pow((tint.rgb + 0.055) / 1.055, vec3(2.4));
    result = vec4(linear_tint * (1.0 - 0.75 * smoothstep(0.65, 1.0, r)), tint.a);
}
""",
)

# Lit from the eye. An orthographic view is one whose w does not depend on the position.
SURFACE = ShaderSource(
    inputs=(("pos", "VEC3"), ("normal", "VEC3")),
    constants=(("to_clip", "MAT4"), *((row, "VEC4") for row in VIEW_ROWS), ("color", "VEC4")),
    passed=(("tint", "VEC4"),),
    vertex="""
void main() {
    gl_Position = to_clip * vec4(pos, 1.0);
    mat3 m = transpose(mat3(view_x.xyz, view_y.xyz, view_z.xyz));
    vec3 eye = m * pos + vec3(view_x.w, view_y.w, view_z.w);
    vec3 n = mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])) * normal;
    float perspective = abs(to_clip[0][3]) + abs(to_clip[1][3]) + abs(to_clip[2][3]);
    vec3 sight = perspective > 0.0 ? normalize(eye) : vec3(0.0, 0.0, 1.0);
    float facing = abs(dot(normalize(n), sight));
    tint = vec4(pow(color.rgb, vec3(2.2)) * (0.25 + 0.6 * facing), color.a);
}
""",
    fragment=_FLAT_FRAGMENT,
)

# Shaded a little, so that edges show and colours still match the legend. Walls that touch would
# flicker, so the one that faces away is moved out of the view.
TINT = ShaderSource(
    inputs=(("pos", "VEC3"), ("normal", "VEC3"), ("color", "VEC4")),
    constants=(("to_clip", "MAT4"), ("toward", "VEC4"), ("eye", "VEC4")),
    passed=(("tint", "VEC4"),),
    vertex="""
void main() {
    gl_Position = to_clip * vec4(pos, 1.0);
    float facing = dot(normal, eye.xyz - eye.w * pos);
    if (facing < 0.0) { gl_Position = vec4(0.0, 0.0, 2.0, 1.0); }
    float light = 0.62 + 0.38 * abs(dot(normal, toward.xyz));
    tint = vec4(pow((color.rgb + 0.055) / 1.055, vec3(2.4)) * light, toward.w);
}
""",
    fragment=_FLAT_FRAGMENT,
)
