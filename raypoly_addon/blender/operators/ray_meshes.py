"""The drawn rays and hits as a mesh that renders in their colours."""

import bpy
import numpy as np
from bpy.props import FloatProperty

from ...geometry.vectors import frames_of, unit_or_zero
from ...support.arrays import Floats, Indices
from ..overlay.sketch import Sketch, sketch_result
from ..overlay.style import style_of
from ..runtime.shaded_hits import refresh_shaded
from ..runtime.state import state_of
from ..writing.colours import add_display_object, glowing_material, write_colours
from ..writing.meshes import mesh_of_faces
from .quadrics import Adding
from .results import CAST_FIRST, checked_result
from .true_colours import show_true_colours, true_colours_switch

_COLOUR = "raypoly_color"
_PIXELS_ACROSS = 1000  # the display's sizes in pixels count as if the sketch were this wide

# A hit is an octahedron, and a line a tube with three sides.
_BALL_CORNERS = np.vstack([np.eye(3), -np.eye(3)])
_BALL_FACES = np.array(
    [(0, 1, 2), (1, 3, 2), (3, 4, 2), (4, 0, 2), (1, 0, 5), (3, 1, 5), (4, 3, 5), (0, 4, 5)],
    np.int64,
)
_TUBE_ANGLES = 2 * np.pi * np.arange(3, dtype=np.int64) / 3
_TUBE_FACES = np.array([(0, 1, 4), (0, 4, 3), (1, 2, 5), (1, 5, 4), (2, 0, 3), (2, 3, 5)], np.int64)
_CORNERS = 6  # of either


class RAYPOLY_OT_rays_to_mesh(Adding, bpy.types.Operator):
    """Make a mesh of the rays, hits and normals that are drawn, to render them in their colors"""

    bl_idname = "raypoly.rays_to_mesh"
    bl_label = "Rays to Mesh"

    thickness: FloatProperty(
        name="Thickness", description="A factor for the lines and points", default=1, min=1e-6
    )
    true_colors: true_colours_switch()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return super().obstacle(context) if state_of(context.scene).result else CAST_FIRST

    def run(self, context: bpy.types.Context) -> None:
        settings = context.scene.raypoly
        state = state_of(context.scene)
        result, _ = checked_result(self, context)
        refresh_shaded(state, settings)
        sketch = sketch_result(
            result, style_of(settings), state.shaded.hits if state.shaded else None
        )
        drawn = np.concatenate([sketch.points, sketch.ends.reshape(-1, 3)])
        if not len(drawn):
            raise ValueError("Nothing is drawn: turn on Hits or Paths under Display")

        pixel = self.thickness * float(np.linalg.norm(np.ptp(drawn, axis=0)) or 1) / _PIXELS_ACROSS
        mesh = _mesh_of(sketch, pixel * settings.point_size / 2, pixel * settings.line_width / 2)
        obj = add_display_object(context.collection, mesh)
        sentences = [f"Made {obj.name}", show_true_colours(context) if self.true_colors else ""]
        self.report({"INFO"}, ". ".join(filter(None, sentences)))


def _mesh_of(sketch: Sketch, point_radius: float, line_radius: float) -> bpy.types.Mesh:
    balls = sketch.points[:, None] + point_radius * _BALL_CORNERS
    ball_colours = sketch.point_colours.repeat(_CORNERS, axis=0)

    # Each tube has a ring of corners round either end of its line.
    has_length = (sketch.ends[:, 0] != sketch.ends[:, 1]).any(axis=1)
    ends = sketch.ends[has_length]
    tubes = ends[:, :, None] + line_radius * _rings(ends[:, 1] - ends[:, 0])[:, None]
    tube_colours = sketch.end_colours[has_length].repeat(len(_TUBE_ANGLES), axis=1).reshape(-1, 4)

    # One looks through two sides of a tube, which together should have the line's opacity.
    tube_colours[:, 3] = 1 - np.sqrt(1 - tube_colours[:, 3])

    vertices = np.concatenate([balls.reshape(-1, 3), tubes.reshape(-1, 3)])
    corners = np.concatenate(
        [_repeated(_BALL_FACES, 0, len(balls)), _repeated(_TUBE_FACES, len(balls), len(tubes))]
    )
    mesh = mesh_of_faces("RayPoly Rays", vertices, corners, np.full(len(corners) // 3, 3, np.int64))
    write_colours(mesh, _COLOUR, np.concatenate([ball_colours, tube_colours]), "POINT")
    mesh.materials.append(glowing_material(mesh.name, _COLOUR, is_shaded=False))
    return mesh


def _rings(steps: Floats) -> Floats:
    """(N, 3, 3): three unit vectors, evenly round each of the steps (N, 3)."""
    across, up, _ = frames_of(unit_or_zero(steps))
    cosines = np.cos(_TUBE_ANGLES)[:, None]
    sines = np.sin(_TUBE_ANGLES)[:, None]
    return np.asarray(cosines * across[:, None] + sines * up[:, None])


def _repeated(faces: Indices, first: int, count: int) -> Indices:
    """The corners of these faces, for each of `count` shapes from the one numbered `first`."""
    offsets = _CORNERS * np.arange(first, first + count, dtype=np.int64)
    return (offsets[:, None] + faces.ravel()).ravel()


CLASSES = (RAYPOLY_OT_rays_to_mesh,)
