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


class _Shader(NamedTuple):
    """One shader, or a mixture of several."""

    alpha: Texture | UnfollowableError
    albedo: Texture | None = None  # None if nothing in it is matt, or its colour is not known
    visible: tuple[Socket, ...] = ()  # the outputs of the shaders in it that are not transparent


def read_material(material: bpy.types.Material | None, images: KnownImages) -> Material:
    if material is None:
        return PLAIN
    viewport_albedo = float(np.clip(np.dot(LUMINANCE, material.diffuse_color[:3]), 0, 1))
    has_nodes = material.node_tree and (bpy.app.version >= (5, 0) or material.use_nodes)
    output = material.node_tree.get_output_node("CYCLES") if has_nodes else None
    if output is None:
        return Material(viewport_albedo)
    reader = TextureReader(images)
    shader = _shader_at(Socket(output.inputs["Surface"]), reader)

    # It is glass if all that shows of it is.
    indices = [_glass_index(each, TextureReader(images)) for each in shader.visible]
    glass_index = indices[0] if indices and all(indices) else 0.0

    # A Base Color that was left at its default gives way to the viewport's colour.
    albedo = shader.albedo
    if albedo is None or (isinstance(albedo, float) and np.isclose(albedo, PLAIN_ALBEDO)):
        albedo = viewport_albedo

    alpha = shader.alpha
    doubt = ""
    if isinstance(alpha, UnfollowableError):
        doubt = f"counts as opaque, since its alpha depends on {alpha}: bake that to an image"
        alpha = 1.0
    elif reader.has_attribute:
        doubt = "has a color attribute in its alpha, which is taken as 1"
    doubt = f"The material '{material.name}' {doubt}" if doubt and not glass_index else ""
    return Material(albedo, alpha, glass_index, doubt)


def _shader_at(socket: Socket, reader: TextureReader) -> _Shader:
    """The shader that is linked to an input. One that is missing is opaque."""
    source = socket.source()
    kind = source.node.type
    if not source.socket.is_output:
        return _Shader(alpha=1.0)
    if kind == "BSDF_TRANSPARENT":
        return _Shader(alpha=0.0)
    albedo = _colour_at(source.input(0), reader.images) if kind in _DIFFUSE else None
    try:
        reader.visit()
        if kind in ("MIX_SHADER", "ADD_SHADER"):
            return _mixture(source, reader)
        alpha = reader.read(source.input("Alpha")) if kind == "BSDF_PRINCIPLED" else 1.0
    except UnfollowableError as error:
        return _Shader(error, albedo, (source,))
    return _Shader(alpha, albedo, (source,))


def _colour_at(socket: Socket, images: KnownImages) -> Texture | None:
    reader = TextureReader(images, for_colour=True)
    try:
        colour = reader.read(socket)
    except UnfollowableError:
        return None
    return None if reader.has_attribute and not uv_maps_of(colour) else colour


def _mixture(output: Socket, reader: TextureReader) -> _Shader:
    # Find the second shader's share. At 0 or 1, the other shader plays no part.
    is_sum = output.node.type == "ADD_SHADER"
    share: Texture | UnfollowableError
    try:
        share = 0.5 if is_sum else reader.read(output.input(0))
    except UnfollowableError as error:
        share = error
    if share in (0, 1):
        return _shader_at(output.input(-1 if share else -2), reader)
    first = _shader_at(output.input(-2), reader)
    second = _shader_at(output.input(-1), reader)

    albedo = second.albedo if first.albedo is None else first.albedo
    if first.albedo is not None and second.albedo is not None:
        known_share = 0.5 if isinstance(share, UnfollowableError) else share
        albedo = operation("MIX", known_share, first.albedo, second.albedo)
    alpha = _mixed_alpha(first.alpha, second.alpha, None if is_sum else share)
    return _Shader(alpha, albedo, first.visible + second.visible)


def _mixed_alpha(
    first: Texture | UnfollowableError,
    second: Texture | UnfollowableError,
    share: Texture | UnfollowableError | None,
) -> Texture | UnfollowableError:
    """With no share the shaders are added, and let through what either does."""
    if isinstance(first, UnfollowableError) or first == second:
        return first
    if isinstance(second, UnfollowableError):
        return second
    if share is None:
        return operation("SUBTRACT", operation("ADD", first, second), 1.0)
    return share if isinstance(share, UnfollowableError) else operation("MIX", share, first, second)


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
