"""What Metal and Vulkan ask of a shader beyond OpenGL, checked on the text of each.

On Metal, Blender compiles GLSL as C++ under a header of macros, and each constant is a macro too.
"""

import re

import pytest

from raypoly_addon.blender.overlay import shaders
from support import ROOT

SOURCES = {name: s for name, s in vars(shaders).items() if isinstance(s, shaders.ShaderSource)}
# Free in GLSL, but keywords, types or macros on Metal.
RESERVED = re.compile(
    "vertex|fragment|kernel|device|constant|thread|threadgroup|half[234]?|float[234]|metal|access"
    "|array|bias|level|sampler|texture|st|auto|char|class|delete|new|operator|private|signed|this"
)
BYTES = {"FLOAT": 4, "INT": 4, "VEC2": 8, "VEC3": 16, "VEC4": 16, "MAT4": 64}
MOST_CONSTANT_BYTES = 128  # all that Vulkan promises
# These have the same arguments and meaning in both languages.
FUNCTIONS = re.compile(
    "main|if|vec[234]|mat3|abs|cross|dot|length|normalize|pow|smoothstep|transpose"
)


def arguments_of(function, code):
    """The text of each argument, for each call."""
    for call in re.finditer(rf"\b{function}\(", code):
        depth, arguments = 0, [""]
        for letter in code[call.end() :]:
            depth += (letter == "(") - (letter == ")")
            if depth < 0:
                break
            if letter == "," and not depth:
                arguments.append("")
            else:
                arguments[-1] += letter
        yield arguments


def faults(source):
    code = source.vertex + source.fragment
    interface = [name for name, _ in (*source.inputs, *source.constants, *source.passed)]
    declared = re.findall(r"\b(float|int|bool|vec\d|mat\d) (\w+)", code)
    floats = [name for kind, name in declared if kind == "float"]
    own_names = [name for _, name in declared]

    # On Metal a comparison of vectors gives a vector, which no condition accepts.
    comparisons = re.findall(r"[<>]=?|[=!]=", code)
    of_floats = re.findall(r"(\w+) (?:[<>]=?|[=!]=) \d+\.\d+", code)
    if len(comparisons) != len(of_floats) or not set(of_floats) <= set(floats):
        yield "compares something other than a float variable with a number"
    if any(map(RESERVED.fullmatch, interface + own_names)):
        yield "uses a reserved name"
    if len(set(interface)) < len(interface) or set(own_names) & set(interface):
        yield "gives one name to two things"
    # C++ cannot choose between the integer and the float form of a function.
    if re.search(r"(?<![\w.\[])(?<!e-)\d+(?![\w.])", code):
        yield "has a whole number that is no index"
    if any(len(given) not in (1, 3, 9) for given in arguments_of("mat3", code)):
        yield "makes a matrix of both vectors and numbers"
    if not all(map(FUNCTIONS.fullmatch, re.findall(r"(\w+) ?\(", code))):
        yield "calls a function that has not been checked against Metal"
    if re.search(r"#|\b(uniform|in|out|inout|layout|gl_PointSize|gl_FragColor)\b", code):
        yield "declares or uses what only OpenGL has"
    if not all(stage.strip().startswith("void main()") for stage in source[-2:]):
        yield "has globals"
    if sum(BYTES[kind] for _, kind in source.constants) > MOST_CONSTANT_BYTES:
        yield "has too many constants"
    if not all(re.search(rf"\b{name} = ", source.vertex) for name, _ in source.passed):
        yield "passes on a value that it never sets"


@pytest.mark.parametrize("name", SOURCES)
def test_a_shader_keeps_to_the_rules(name):
    assert list(faults(SOURCES[name])) == []


@pytest.mark.parametrize(
    "line, fault",
    [
        ("bool flat_view = vec3(pos.x, pos.y, pos.z) == vec3(0.0);", "compares"),
        ("bool is_zero = pos == 0.0;", "compares"),
        ("float half = 0.5;", "reserved"),
        ("float radius = 0.5;", "one name"),
        ("float r = pow(pos.x, 2);", "whole number"),
        ("mat3 m = mat3(pos, pos, 0.0, 0.0, 1.0);", "matrix"),
        ("float angle = atan(pos.y, pos.x);", "function"),
        ("gl_PointSize = 2.0;", "only OpenGL"),
    ],
)
def test_a_broken_rule_is_noticed(line, fault):
    broken = shaders.POINTS._replace(vertex=shaders.POINTS.vertex.replace("{", "{" + line))
    assert [fault in found for found in faults(broken)] == [True]


def test_no_other_module_has_a_shader():
    modules = (ROOT / "raypoly_addon").rglob("*.py")
    assert [m.name for m in modules if b"void main" in m.read_bytes()] == ["shaders.py"]
