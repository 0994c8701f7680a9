"""Text and rectangles on the screen."""

from collections.abc import Sequence

import blf
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader
from numpy.typing import ArrayLike

from ..runtime.state import SceneState
from .caches import cache_of
from .colours import Colour
from .working import WHITE

LINE = 18
MARGIN = 8
_FONT = 0
_TEXT_SIZE = 12
_BACKDROP = 0.08, 0.08, 0.08, 0.82
_BOX = np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)], float)


class _Strips(dict[bytes, gpu.types.GPUBatch]):
    """The batches of unit squares that `Pen.strip` has made, by their colours."""


class Pen:
    """Draws flat on the screen. Coordinates are in pixels before the interface scale."""

    def __init__(self, state: SceneState, scale: float) -> None:
        self.scale = scale
        self.strips = cache_of(state, _Strips)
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
        corners = (sides[:, None, :2] + sides[:, None, 2:] * _BOX).reshape(-1, 2) * self.scale
        paint = np.broadcast_to(colours, (len(sides), 4)).repeat(len(_BOX), axis=0)
        content = {"pos": np.pad(corners, ((0, 0), (0, 1))), "color": paint}
        content = {name: np.ascontiguousarray(rows, np.float32) for name, rows in content.items()}
        shader = gpu.shader.from_builtin("SMOOTH_COLOR")
        gpu.state.blend_set("ALPHA")
        batch_for_shader(shader, "TRIS", content).draw(shader)

    def swatches(self, x: float, y: float, entries: Sequence[tuple[str, Colour]]) -> None:
        """Draw a coloured square and its name on each of the lines below y."""
        for line, (name, colour) in enumerate(entries, 1):
            self.strip(x, y - line * LINE - 1, width=11, height=11, colours=[colour] * 2)
            self.text(x + LINE, y - line * LINE, name)
