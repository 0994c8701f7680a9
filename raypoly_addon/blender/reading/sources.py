"""The rays of an object's pattern, or of a camera's grid, in the world."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product

import bpy
import numpy as np

from ...casting.sources import Rays, Source
from ...geometry import patterns
from ...geometry.arithmetic import cross
from ...lidar.sweeps import Pose, Sweep, scanner_source
from ...support.arrays import Array
from ...support.checks import require_finite_rows
from ..properties.common import angle_as_typed, as_typed, settings_of
from ..properties.rays import RaySettings, is_source
from .evaluation import Evaluator, evaluating
from .exact_shapes import is_exact, local_bounds
from .light import wavelengths_of
from .mesh_sources import mesh_source
from .rendering import read_rendered
from .scanners import frames_a_second, scanner_of
from .views import camera_frustum, cropped, grid_count
from .visibility import Names

Maker = partial[patterns.Pattern]
_MOST_RAYS_KEPT = 50_000
MAKE_REAL = "use Object > Apply > Make Instances Real"
_FROM_MESH = ("VERTICES", "FACES")


def pattern_of(obj: bpy.types.Object) -> str:
    pattern = str(settings_of(obj, "raypoly_rays").pattern)
    if pattern != "AUTO":
        return pattern
    return (
        {"SPOT": "CONE", "SUN": "DISC"}.get(obj.data.type, "SINGLE")
        if obj.type == "LIGHT"
        else "SINGLE"
    )


def lasting_sources(view_layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    return [obj for obj in view_layer.objects if is_source(obj)]


def lack_of_sources() -> str:
    """What to say when the view layer has none."""
    if elsewhere := next(filter(is_source, bpy.data.objects), None):
        return (
            f"There is no ray source in this view layer. '{elsewhere.name}' is outside it, and its "
            f"instances cast nothing: {MAKE_REAL}, or add a source"
        )
    return "There is no ray source: add one, or make an object one"


def pattern_frame(obj: bpy.types.Object) -> tuple[Array, Array]:
    """The matrix for a pattern's origins, and the rotation for its directions."""
    matrix = np.array(obj.matrix_world, float)
    if obj.type in ("CAMERA", "LIGHT"):
        matrix[:3, 2] *= -1
    return matrix, _rotation(matrix[:3, 2], matrix[:3, 0])


def opening_angle(obj: bpy.types.Object) -> float:
    settings = settings_of(obj, "raypoly_rays")
    from_spot = settings.pattern == "AUTO" and pattern_of(obj) == "CONE"
    return angle_as_typed(obj.data.spot_size if from_spot else settings.angle)


def object_sources(
    view_layer: bpy.types.ViewLayer, objects: Sequence[bpy.types.Object], as_rendered: bool
) -> list[Source]:
    """The pattern of each object. As rendered, a mesh casts from the faces that a render has."""
    names = Names(scene := view_layer.id_data)

    def read(chosen: Iterable[bpy.types.Object], evaluated: Evaluator) -> dict[int, Source]:
        return {o.session_uid: _object_source(scene, o, names.of(o), evaluated) for o in chosen}

    meshes = {obj for obj in objects if as_rendered and pattern_of(obj) in _FROM_MESH}
    others = [obj for obj in objects if obj not in meshes]
    aims = [obj.raypoly_rays.aim for obj in others if pattern_of(obj) == "AIM"]
    with evaluating(view_layer, [*others, *filter(None, aims)]) as evaluated:
        sources = read(others, evaluated)
    if meshes:
        sources |= read_rendered(
            view_layer,
            meshes,
            lambda graph: read(meshes, lambda obj: obj.evaluated_get(graph)),
            even_if_hidden=True,
        )
    return [sources[obj.session_uid] for obj in objects]


def camera_source(
    view_layer: bpy.types.ViewLayer, camera: bpy.types.Object, as_rendered: bool
) -> Source:
    scene = view_layer.id_data
    with evaluating(view_layer, [camera]) as evaluated:
        frustum = camera_frustum(scene, evaluated(camera))
    if as_rendered or scene.raypoly.use_render_size:
        frustum = cropped(frustum, scene)
    return frustum.source(Names(scene).of(camera), grid_count(scene))


def _object_source(
    scene: bpy.types.Scene, original: bpy.types.Object, name: str, evaluated: Evaluator
) -> Source:
    obj = evaluated(original)
    settings = settings_of(obj, "raypoly_rays")
    pattern = pattern_of(obj)
    try:
        matrix = np.array(obj.matrix_world, float)
        require_finite_rows("its transform's row", matrix)
        if pattern in _FROM_MESH:
            source = mesh_source(obj, name, matrix, pattern, settings.inward)
        elif pattern == "AIM":
            source = Source(name, *_aimed(settings, matrix[:3, 3], evaluated))
        elif pattern == "SCANNER":
            pose = Pose(matrix[:3, 3], pattern_frame(obj)[1])
            moment = (scene.frame_current, frames_a_second(scene))
            source = scanner_source(name, Sweep(scanner_of(settings), name, *moment, pose))
        else:
            count, local = _local_pattern(obj, settings, pattern)
            if count <= _MOST_RAYS_KEPT:
                local = partial(_rows_of, _kept(local.func, local.args))
            source = Source(name, count, partial(_placed, local, *pattern_frame(obj), np.inf))
        colours = () if source.sensor else wavelengths_of(settings)
        if source.domain and len(colours) > 1:
            raise ValueError("rays from vertices or faces can have only one wavelength")
        source = replace(source.coloured(colours), power=as_typed(settings.power))
        if not source.sensor:  # a pattern checks its settings only when it is made
            source.make(np.zeros(1, np.int64))
    except ValueError as error:
        text = str(error)
        raise ValueError(text if text.startswith("'") else f"'{name}': {text}") from None
    passes_owner = not (settings.hit_self or source.inward)
    return replace(source, owner=original.session_uid, passes_owner=passes_owner)


def _local_pattern(obj: bpy.types.Object, settings: RaySettings, pattern: str) -> tuple[int, Maker]:
    count = settings.count
    seed = _seed(settings)
    angle = opening_angle(obj)
    if pattern == "GRID":
        shape = settings.columns, settings.rows
        sizes = as_typed(settings.width), as_typed(settings.height)
        return shape[0] * shape[1], partial(patterns.grid, *shape, *sizes)
    if pattern == "SINGLE":
        return 1, partial(patterns.fan, 1, 0.0)
    makers: dict[str, Maker] = {
        "FAN": partial(patterns.fan, count, angle),
        "CONE": partial(patterns.cone, count, angle, seed),
        "SPHERE": partial(patterns.sphere, count, seed),
        "DISC": partial(
            patterns.disc, count, as_typed(settings.diameter), as_typed(settings.hole), seed
        ),
    }
    return count, makers[pattern]


@lru_cache(maxsize=8)
def _kept(
    pattern: Callable[..., patterns.Pattern], arguments: tuple[float | None, ...]
) -> patterns.Pattern:
    """Dragging a source changes only where its pattern is."""
    return pattern(*arguments)


def _rows_of(pattern: patterns.Pattern, index: Array) -> patterns.Pattern:
    return pattern[0].take(index, axis=0), pattern[1].take(index, axis=0)


def _seed(settings: RaySettings) -> int | None:
    return int(settings.seed) if settings.use_random else None


def _rotation(forward: Array, right: Array) -> Array:
    """Perpendicular unit axes with z along `forward`, so that scale does not bend a pattern."""
    if not forward.any():
        raise ValueError("its Z scale is zero, so it points nowhere")
    z = forward / np.linalg.norm(forward)
    y = np.array(cross(z.tolist(), right.tolist()))
    if np.linalg.norm(y) <= 1e-9 * np.linalg.norm(right):
        y = np.array(cross(z, np.eye(3)[abs(z).argmin()]))
    y /= np.linalg.norm(y)
    return np.array([cross(y.tolist(), z.tolist()), y, z]).T


def _placed(local: Maker, matrix: Array, rotation: Array, far: float, index: Array) -> Rays:
    origins, directions = local(index=index)
    return Rays(origins @ matrix[:3, :3].T + matrix[:3, 3], directions @ rotation.T, 0.0, far)


def _aimed(
    settings: RaySettings, start: Array, evaluated: Evaluator
) -> tuple[int, Callable[[Array], Rays]]:
    """A cone about the line to the other object's origin, wide enough to cover its bounds."""
    if settings.aim is None:
        raise ValueError("choose an object to aim at")
    other = evaluated(settings.aim.original)
    placed = np.array(other.matrix_world, float)
    offset = placed[:3, 3] - start
    distance = float(np.linalg.norm(offset))
    if not distance > 0:
        raise ValueError(f"it is at the same place as '{other.name}', which it aims at")
    corners = np.array(other.bound_box, float)
    if is_exact(other):
        corners = np.array(list(product(*local_bounds(other).T)))
    radius = np.linalg.norm(corners @ placed[:3, :3].T, axis=1).max()
    angle = 2 * np.arcsin(radius / distance) if radius < distance else 2 * np.pi
    count = settings.count if radius > 0 else 1
    local = partial(patterns.cone, count, angle, _seed(settings) if count > 1 else None)
    matrix = np.eye(4)
    matrix[:3, 3] = start
    far = distance if settings.stop_at_aim else np.inf
    return count, partial(_placed, local, matrix, _rotation(offset, np.eye(3)[0]), far)
