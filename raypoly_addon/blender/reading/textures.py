"""The number that shader nodes feed into a socket. A colour counts as its luminance."""

import numpy as np
from mathutils import Euler, Matrix

from ...support.arrays import Floats
from ...targets.textures import RENDER_MAP, Image, Ramp, Texture, operation, uv_maps_of
from .images import CHANNELS, LUMINANCE, KnownImages, UnfollowableError, pixels_of
from .node_links import Socket

_MATH = ("ADD", "SUBTRACT", "MULTIPLY", "MINIMUM", "MAXIMUM", "LESS_THAN", "GREATER_THAN")
_ADJUSTMENTS = ("HUE_SAT", "CURVE_RGB", "BRIGHTCONTRAST", "GAMMA")
_LONGEST_COLOUR_SIDE = 1024  # pixels; a town may have hundreds of large images
_RAMP_STEPS = 256  # as in Cycles
_MOST_NODES = 200  # visits, which shared links could otherwise double at every level


class TextureReader:
    """Reads one material's values. `read` raises UnfollowableError at a node that it lacks."""

    def __init__(self, images: KnownImages, for_colour: bool = False) -> None:
        """A colour need not be exact: its images are shrunk, and adjustments of it are left out."""
        self.images = images
        self.for_colour = for_colour
        self.has_attribute = False  # whether a colour attribute was met, and taken as 1
        self.visits = 0

    def visit(self) -> None:
        self.visits += 1
        if self.visits > _MOST_NODES:
            raise UnfollowableError(f"more than {_MOST_NODES} nodes")

    def read(self, socket: Socket) -> Texture:
        self.visit()
        source = socket.source()
        node = source.node
        if not source.socket.is_output or node.type in ("VALUE", "RGB"):
            return _luminance(source.socket.default_value)
        if node.type == "TEX_IMAGE":
            return self._image(source, source.socket.identifier)
        if node.type == "SEPARATE_COLOR" and node.mode == "RGB":
            colour = source.input(0).source()
            if (colour.node.type, colour.socket.identifier) == ("TEX_IMAGE", "Color"):
                return self._image(colour, CHANNELS[node.outputs[:].index(source.socket)])
        if node.type == "RGBTOBW" or (self.for_colour and node.type in _ADJUSTMENTS):
            return self.read(source.input("Color"))
        if node.type == "VERTEX_COLOR":
            self.has_attribute = True
            return 1.0
        if node.type == "INVERT":
            plain = self.read(source.input(1))
            inverted = operation("SUBTRACT", 1.0, plain)
            return operation("MIX", self.read(source.input(0)), plain, inverted)
        if node.type == "MATH" and node.operation in (*_MATH, "ROUND"):
            places = (0,) if node.operation == "ROUND" else (0, 1)
            value = operation(node.operation, *(self.read(source.input(n)) for n in places))
            return operation("CLAMP", value) if node.use_clamp else value
        if node.type in ("MIX", "MIX_RGB") and node.blend_type in ("MIX", "MULTIPLY"):
            return self._mix(source)
        if node.type == "VALTORGB":
            return self._ramp(source)
        raise _unfollowable(source)

    def _mix(self, output: Socket) -> Texture:
        # A Mix node has inputs for every type of data, of which three are in use.
        in_use = [Socket(each, output.groups) for each in output.node.inputs if each.enabled]
        share, first, second = map(self.read, in_use)
        if output.node.blend_type == "MULTIPLY" and output.socket.type == "RGBA":
            second = operation("MULTIPLY", first, second)
        return operation("MIX", share, first, second)

    def _ramp(self, output: Socket) -> Texture:
        colours = map(output.node.color_ramp.evaluate, np.linspace(0, 1, _RAMP_STEPS + 1))
        is_alpha = output.socket.identifier == "Alpha"
        values = tuple(colour[3] if is_alpha else _luminance(colour) for colour in colours)
        ramp = Ramp(values, (self.read(output.input(0)),))
        return ramp if uv_maps_of(ramp) else float(ramp.at({}))

    def _image(self, output: Socket, channel: str) -> Image:
        node = output.node
        if node.image is None or node.projection != "FLAT":
            raise UnfollowableError("an Image Texture that is empty, or is not projected flat")
        uv_map, matrix = self._coordinates(output.input("Vector"))
        longest_side = _LONGEST_COLOUR_SIDE if self.for_colour else None
        return Image(
            pixels=pixels_of(node.image.original, channel, longest_side, self.images),
            uv_map=uv_map,
            mapping=tuple(matrix[:2, [0, 1, 3]].ravel().tolist()),
            extension=node.extension,
            is_nearest=node.interpolation == "Closest",
        )

    def _coordinates(self, socket: Socket) -> tuple[str, Floats]:
        """The name of the UV map that feeds a vector, and the 4x4 matrix that is applied to it."""
        self.visit()
        source = socket.source()
        node = source.node
        is_default = not source.socket.is_output and socket.node.type == "TEX_IMAGE"
        if is_default or (node.type, source.socket.identifier) == ("TEX_COORD", "UV"):
            return RENDER_MAP, np.eye(4)
        if node.type == "UVMAP":
            return node.uv_map, np.eye(4)
        if not (node.type == "MAPPING" and source.socket.is_output):
            raise _unfollowable(source)
        uv_map, matrix = self._coordinates(source.input("Vector"))
        return uv_map, _mapping_matrix(source) @ matrix


def _mapping_matrix(output: Socket) -> Floats:
    kind = output.node.vector_type
    inputs = [output.input(name).source().socket for name in ("Location", "Rotation", "Scale")]
    if kind == "NORMAL" or any(socket.is_output or socket.type != "VECTOR" for socket in inputs):
        raise _unfollowable(output)
    location, rotation, scale = (socket.default_value[:] for socket in inputs)
    matrix = Matrix.LocRotScale(None if kind == "VECTOR" else location, Euler(rotation), scale)
    return np.array(matrix.inverted_safe() if kind == "TEXTURE" else matrix, float)


def _luminance(value: float | Floats) -> float:
    numbers = np.array(value, float)
    return float(numbers[:3] @ LUMINANCE if numbers.ndim else numbers)


def _unfollowable(source: Socket) -> UnfollowableError:
    return UnfollowableError(f"its node '{source.node.name}'")
