"""The outline of each source's beam. No GPU calls."""

from contextlib import suppress

import bpy
import numpy as np

from ...casting.jobs import spread_sample
from ...geometry.arithmetic import columns
from ...geometry.patterns import Pattern, fan
from ...support.arrays import Floats
from ..reading.scanners import scanner_of
from ..reading.sources import marked_sources, opening_angle, pattern_frame, pattern_of
from .colours import Colour
from .sketch import Sketch

_MOST_DRAWN = 200
_TURN = np.linspace(0, 2 * np.pi, 49)
_SPOKES = 8
_MOST_NORMALS = 48


def sketch_sources(
    view_layer: bpy.types.ViewLayer, viewport: bpy.types.SpaceView3D | None, colour: Colour
) -> Sketch:
    """The sketch of the beams of the sources that are visible in the viewport."""
    sketch = Sketch()
    for obj in marked_sources(view_layer)[:_MOST_DRAWN]:
        if obj.visible_get(view_layer=view_layer, viewport=viewport):
            with suppress(ValueError), np.errstate(all="ignore"):  # a cast says what is wrong
                _add_source(sketch, obj, colour)
    return sketch


def _add_source(sketch: Sketch, obj: bpy.types.Object, colour: Colour) -> None:
    matrix, rotation = pattern_frame(obj)
    aim = obj.raypoly_rays.aim
    if pattern_of(obj) == "AIM" and aim:
        aimed_at = np.array([aim.matrix_world.translation])
        sketch.add_lines(matrix[None, :3, 3], aimed_at, colour, fade=True)
    if pattern_of(obj) in ("VERTICES", "FACES") and obj.type == "MESH":
        _add_normals(sketch, obj, colour)

    # Parallel rays are outlined where they start, and rays from one point where they end.
    length = obj.empty_display_size * np.linalg.norm(matrix[:3, 2])
    for origins, directions in _edges(obj):
        starts = origins @ matrix[:3, :3].T + matrix[:3, 3]
        ends = starts + length * directions @ rotation.T
        is_parallel = bool(origins.any())
        outline = starts if is_parallel else ends
        sketch.add_lines(outline[:-1], outline[1:], colour)
        spokes = slice(None, None, max(len(starts) // _SPOKES, 1))
        sketch.add_lines(starts[spokes], ends[spokes], colour, fade=is_parallel)


def _add_normals(sketch: Sketch, obj: bpy.types.Object, colour: Colour) -> None:
    """Add the normals of a few of a mesh's vertices or faces, before any modifier."""
    from_faces = pattern_of(obj) == "FACES"
    matrix = np.array(obj.matrix_world)
    items = obj.data.polygons if from_faces else obj.data.vertices
    some = [items[index] for index in spread_sample(len(items), _MOST_NORMALS).tolist()]
    points = np.array([item.center if from_faces else item.co for item in some]).reshape(-1, 3)
    local_normals = np.array([item.normal for item in some]).reshape(-1, 3)

    # Carry them into the world, and make each a tenth as long as the object.
    starts = points @ matrix[:3, :3].T + matrix[:3, 3]
    normals = local_normals @ np.linalg.pinv(matrix[:3, :3])
    share = -0.1 if obj.raypoly_rays.inward else 0.1
    normals *= share / np.linalg.norm(normals, axis=1)[:, None]
    tips = starts + max(obj.dimensions) * np.nan_to_num(normals)
    sketch.add_lines(starts, tips, colour, fade=True)


def _edges(obj: bpy.types.Object) -> list[Pattern]:
    """Runs of rays along the edges of a source's pattern, in the source's own space."""
    settings = obj.raypoly_rays
    cos = np.cos(_TURN)
    sin = np.sin(_TURN)

    def parallel(x: Floats, y: Floats) -> Pattern:
        return columns((x, y, 0.0)), columns((0 * x, 0.0, 1.0))

    def cone(elevation: float, azimuths: Floats = _TURN) -> Pattern:
        level = np.cos(elevation)
        rim = level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevation)
        return np.zeros((len(azimuths), 3)), columns(rim)

    if pattern_of(obj) == "SCANNER":
        elevations = np.radians(scanner_of(settings).elevations)
        azimuths = np.linspace(-0.5, 0.5, len(_TURN)) * settings.field_of_view
        return [cone(elevations.min(), azimuths), cone(elevations.max(), azimuths)]
    x, y = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]], float) / 2
    rings = filter(None, (settings.diameter, settings.hole))
    origins, equator = cone(0)
    return {
        "SINGLE": [fan(1, 0.0)],
        "FAN": [fan(len(cos), opening_angle(obj))],
        "CONE": [cone((np.pi - opening_angle(obj)) / 2)],
        "GRID": [parallel(x * settings.width, y * settings.height)],
        "DISC": [parallel(cos * diameter / 2, sin * diameter / 2) for diameter in rings],
        "SPHERE": [(origins, np.roll(equator, axis, axis=1)) for axis in range(3)],
    }.get(pattern_of(obj), [])
