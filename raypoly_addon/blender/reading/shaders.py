"""What a material's shaders come to: a reflectance, an alpha, and whether it is clear glass."""

from contextlib import suppress
from typing import NamedTuple

import bpy
import numpy as np

from ...targets.materials import PLAIN, PLAIN_ALBEDO, Material
from ...targets.textures import Texture, operation, uv_maps_of
from ..properties.common import as_typed
from .images import LUMINANCE, KnownImages, UnfollowableError
from .node_links import Socket
from .textures import TextureReader

_DIFFUSE = ("BSDF_PRINCIPLED", "BSDF_DIFFUSE")
_GLASS = ("BSDF_GLASS", "BSDF_REFRACTION")
_USUAL_INDEX = 1.5
_LONGEST_COLOUR_SIDE = 1024  # pixels; a town may have hundreds of large images


class _Shader(NamedTuple):
    """One shader, or a mixture of several."""

    alpha: Texture | UnfollowableError
    visible: tuple[Socket, ...]  # the outputs of the shaders in it that are not transparent


def read_material(material: bpy.types.Material | None, images: KnownImages) -> Material:
    if material is None:
        return PLAIN
    plain = Material(albedo=_plain_albedo(material))
    has_nodes = material.node_tree and (bpy.app.version >= (5, 0) or material.use_nodes)
    output = material.node_tree.get_output_node("CYCLES") if has_nodes else None
    if output is None:
        return plain
    shader = _shader_at(Socket(output.inputs["Surface"]), TextureReader(images))

    # It is glass if all that shows of it is.
    indices = [_glass_index(each, TextureReader(images)) for each in shader.visible]
    glass_index = indices[0] if indices and all(indices) else 0.0

    # An image in the Base Color takes the place of the plain colour.
    albedo = plain.albedo
    for each in [each for each in shader.visible if each.node.type in _DIFFUSE][:1]:
        with suppress(UnfollowableError):
            colour = TextureReader(images, _LONGEST_COLOUR_SIDE).read(each.input(0))
            albedo = colour if uv_maps_of(colour) else albedo

    if not isinstance(shader.alpha, UnfollowableError):
        return Material(albedo, shader.alpha, glass_index)
    doubt = (
        f"The material '{material.name}' counts as opaque, since its alpha depends on "
        f"{shader.alpha}: bake that to an image"
    )
    return Material(albedo, glass_index=glass_index, doubt="" if glass_index else doubt)


def _shader_at(socket: Socket, reader: TextureReader) -> _Shader:
    """The shader that is linked to an input. One that is missing is black, and opaque."""
    source = socket.source()
    kind = source.node.type
    if not source.socket.is_output:
        return _Shader(1.0, ())
    if kind == "BSDF_TRANSPARENT":
        return _Shader(0.0, ())
    try:
        reader.visit()
        if kind in ("MIX_SHADER", "ADD_SHADER"):
            return _mixture(source, reader)
        alpha = reader.read(source.input("Alpha")) if kind == "BSDF_PRINCIPLED" else 1.0
    except UnfollowableError as error:
        return _Shader(error, (source,))
    return _Shader(alpha, (source,))


def _mixture(output: Socket, reader: TextureReader) -> _Shader:
    first = _shader_at(output.input(-2), reader)
    second = _shader_at(output.input(-1), reader)
    visible = first.visible + second.visible
    if isinstance(first.alpha, UnfollowableError) or first.alpha == second.alpha:
        return _Shader(first.alpha, visible)
    if isinstance(second.alpha, UnfollowableError):
        return _Shader(second.alpha, visible)

    # Added shaders let through what either does.
    if output.node.type == "ADD_SHADER":
        total = operation("ADD", first.alpha, second.alpha)
        return _Shader(operation("SUBTRACT", total, 1.0), visible)
    try:
        share = reader.read(output.input(0))
    except UnfollowableError as error:
        return _Shader(error, visible)
    return _Shader(operation("MIX", share, first.alpha, second.alpha), visible)


def _glass_index(output: Socket, reader: TextureReader) -> float:
    """The shader's index of refraction if it has full transmission, or else 0."""

    def number(name: str, otherwise: float) -> float:
        with suppress(UnfollowableError):
            if isinstance(value := reader.read(output.input(name)), float):
                return as_typed(value)
        return otherwise

    is_clear = output.node.type in _GLASS
    if output.node.type == "BSDF_PRINCIPLED":
        is_clear = number("Transmission Weight", 0) >= 1 and number("Metallic", 0) < 1
    return max(number("IOR", _USUAL_INDEX), 1.0) if is_clear else 0.0


def _plain_albedo(material: bpy.types.Material) -> float:
    """The luminance of the base colour if that is plain and was set, or else of the viewport's."""
    colour = material.diffuse_color
    nodes = material.node_tree.nodes if material.node_tree else ()
    for node in nodes:
        is_used = node.type in _DIFFUSE and node.outputs[0].is_linked
        if not is_used:
            continue
        base = node.inputs[0]
        if not base.is_linked and not np.allclose(base.default_value[:3], PLAIN_ALBEDO):
            colour = base.default_value
    return float(np.clip(np.dot(LUMINANCE, colour[:3]), 0, 1))
