"""Text, lines and flat shapes on the screen."""

from collections.abc import Sequence

import blf
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from numpy.typing import ArrayLike

from ...support.arrays import Floats
from ..runtime.state import SceneState
from .caches import cache_of
from .colours import WHITE, Colour

LINE = 18
MARGIN = 8
_FONT = 0
_TEXT_SIZE = 12
_BACKDROP = 0.08, 0.08, 0.08, 0.99
_TAG_HEIGHT = 16
_TAG_MARGIN = 3
_TAG_GAP = 4  # from its point
_TAG_SHIFTS = (0, 6, -6, 12, -12, 18, -18, 34, -34)  # upward, tried in turn
_BOX = np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)], float)


class _Strips(dict[bytes, gpu.types.GPUBatch]):
    """The batches of unit squares that `Pen.strip` has made, by their colours."""


class Pen:
    """Draws flat on the screen. Coordinates are in pixels before the interface scale."""

    def __init__(self, state: SceneState, scale: float) -> None:
        self.scale = scale
        self.strips = cache_of(state, _Strips)
        self._tags: list[tuple[float, float, float]] = []  # the left, bottom and right of each
        blf.size(_FONT, _TEXT_SIZE * scale)

    def width(self, text: str) -> float:
        return float(blf.dimensions(_FONT, text)[0] / self.scale)

    def text(self, x: float, y: float, text: str, colour: Colour = WHITE) -> None:
        blf.enable(_FONT, blf.SHADOW)
        blf.shadow(_FONT, 3, 0, 0, 0, 1)
        blf.color(_FONT, *colour)
        blf.position(_FONT, round(x * self.scale), round(y * self.scale), 0)
        blf.draw(_FONT, text)
        blf.disable(_FONT, blf.SHADOW)

    def tag(
        self,
        point: Floats,
        text: str,
        colour: Colour,
        away: ArrayLike = (1.0, -1.0),
        within: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        """Draw text on a backdrop, beside a point (2,) and clear of earlier tags.

        It lies in the direction `away` from the point, and between the two x of `within`.
        """
        width = self.width(text) + 2 * _TAG_MARGIN
        heading = np.divide(away, np.abs(away).max() or 1.0)
        x, y = point + heading * (width / 2 + _TAG_GAP, _TAG_HEIGHT / 2 + _TAG_GAP)
        left = min(max(x - width / 2, within[0]), within[1] - width)

        def is_free(bottom: float) -> bool:
            return not any(
                left < other_right
                and other_left < left + width
                and abs(bottom - other) < _TAG_HEIGHT
                for other_left, other, other_right in self._tags
            )

        bottoms = [y - _TAG_HEIGHT / 2 + shift for shift in _TAG_SHIFTS]
        bottom = next(filter(is_free, bottoms), bottoms[0])
        self._tags.append((left, bottom, left + width))
        self.strip(left, bottom, width=width, height=_TAG_HEIGHT, colours=[_BACKDROP] * 2)
        self.text(left + _TAG_MARGIN, bottom + 4, text, colour)

    def keys(self, x: float, y: float, entries: Sequence[tuple[str, Colour]]) -> None:
        """Draw coloured squares and their names, side by side on the line below y."""
        for name, colour in entries:
            self.swatches(x, y, [(name, colour)])
            x += self.width(name) + LINE + MARGIN

    def panel(self, x: float, y: float, width: float, lines: float) -> float:
        """Draw a backdrop, with margins, for so many lines of text, and return its top."""
        height = lines * LINE + 2 * MARGIN
        self.strip(x, y, width=width + 2 * MARGIN, height=height, colours=[_BACKDROP] * 2)
        return y + lines * LINE + 2 * MARGIN

    def strip(
        self, x: float, y: float, width: float, height: float, colours: Sequence[Colour]
    ) -> None:
        """Draw a rectangle that runs through the colours from left to right."""
        shader = gpu.shader.from_builtin("SMOOTH_COLOR")
        stops = np.array(colours, np.float32)
        key = stops.tobytes()
        if key not in self.strips:
            corners = [(u, v, 0) for u in np.linspace(0, 1, len(stops)) for v in (0, 1)]
            content = {"pos": corners, "color": stops.repeat(2, axis=0)}
            self.strips[key] = batch_for_shader(shader, "TRI_STRIP", content)
        gpu.state.blend_set("ALPHA")
        with gpu.matrix.push_pop():
            gpu.matrix.translate((x * self.scale, y * self.scale))
            gpu.matrix.scale((width * self.scale, height * self.scale))
            self.strips[key].draw(shader)

    def boxes(
        self, x: ArrayLike, y: ArrayLike, width: ArrayLike, height: ArrayLike, colours: Colour
    ) -> None:
        """Draw many rectangles at once. Each argument is one for all, or has a row for each."""
        sides = np.column_stack(np.broadcast_arrays(x, y, width, height))
        corners = sides[:, None, :2] + sides[:, None, 2:] * _BOX
        self._draw(gpu.shader.from_builtin("SMOOTH_COLOR"), "TRIS", corners, colours)

    def convex(self, corners: Floats, colour: Colour) -> None:
        """Fill a convex polygon (n, 2)."""
        fan = [corners[[0, last - 1, last]] for last in range(2, len(corners))]
        self._draw(gpu.shader.from_builtin("SMOOTH_COLOR"), "TRIS", np.array(fan), colour)

    def lines(self, starts: Floats, stops: Floats, colours: Colour, width: float) -> None:
        """Draw lines between points (N, 2), with one colour for all or one for each."""
        shader = gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")
        shader.bind()
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", width * self.scale)
        self._draw(shader, "LINES", np.stack([starts, stops], axis=1), colours)

    def _draw(
        self, shader: gpu.types.GPUShader, kind: str, shapes: Floats, colours: Colour
    ) -> None:
        """Draw shapes (N, corners, 2), each of one colour."""
        if not shapes.size:
            return
        corners = shapes.reshape(-1, 2) * self.scale
        paint = np.broadcast_to(colours, (len(shapes), 4)).repeat(shapes.shape[1], axis=0)
        content = {"pos": np.pad(corners, ((0, 0), (0, 1))), "color": paint}
        content = {name: np.ascontiguousarray(rows, np.float32) for name, rows in content.items()}
        gpu.state.blend_set("ALPHA")
        batch_for_shader(shader, kind, content).draw(shader)

    def swatches(self, x: float, y: float, entries: Sequence[tuple[str, Colour]]) -> None:
        """Draw a coloured square and its name on each of the lines below y."""
        for line, (name, colour) in enumerate(entries, 1):
            self.strip(x, y - line * LINE - 1, width=11, height=11, colours=[colour] * 2)
            self.text(x + LINE, y - line * LINE, name)
