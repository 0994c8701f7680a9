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
from ...support.arrays import Floats, Indices
from ...support.checks import require_finite_rows
from ..properties.common import angle_as_typed, as_typed, settings_of
from ..properties.rays import RaySettings, is_source
from .evaluation import Evaluator, evaluating
from .exact_shapes import is_quadric_or_optic, local_bounds
from .light import wavelengths_of
from .mesh_sources import mesh_source
from .rendering import read_rendered
from .scanners import frames_a_second, scanner_of
from .views import camera_frustum, cropped, grid_count
from .visibility import Names

Maker = partial[patterns.Pattern]  # a function of `patterns`, with all its arguments but `index`
_MOST_RAYS_KEPT = 50_000
MAKE_REAL = "use Object > Apply > Make Instances Real"
_FROM_MESH = ("VERTICES", "FACES")


def pattern_of(obj: bpy.types.Object) -> str:
    """The object's pattern, with "AUTO" replaced by the one that suits the object."""
    pattern = str(settings_of(obj, "raypoly_rays").pattern)
    if pattern != "AUTO":
        return pattern
    if obj.type == "LIGHT":
        return {"SPOT": "CONE", "SUN": "DISC"}.get(obj.data.type, "SINGLE")
    return "SINGLE"


def marked_sources(view_layer: bpy.types.ViewLayer) -> list[bpy.types.Object]:
    """The objects that were made ray sources, and so cast whatever is selected."""
    return [obj for obj in view_layer.objects if is_source(obj)]


def lack_of_sources() -> str:
    """The message for a view layer that has no ray source."""
    if elsewhere := next(filter(is_source, bpy.data.objects), None):
        return (
            f"There is no ray source in this view layer. '{elsewhere.name}' is outside it, and its "
            f"instances cast nothing: {MAKE_REAL}, or add a source"
        )
    return "There is no ray source: add one, or make an object one"


def pattern_frame(obj: bpy.types.Object) -> tuple[Floats, Floats]:
    """The (4, 4) matrix for a pattern's origins, and the (3, 3) rotation for its directions."""
    matrix = np.array(obj.matrix_world, float)
    if obj.type in ("CAMERA", "LIGHT"):
        matrix[:3, 2] *= -1  # they look down -z, and patterns go along +z
    return matrix, _rotation(matrix[:3, 2], matrix[:3, 0])


def opening_angle(obj: bpy.types.Object) -> float:
    """The full angle of the object's fan or cone, in radians."""
    settings = settings_of(obj, "raypoly_rays")
    from_spot = settings.pattern == "AUTO" and pattern_of(obj) == "CONE"
    return angle_as_typed(obj.data.spot_size if from_spot else settings.angle)


def object_sources(
    view_layer: bpy.types.ViewLayer, objects: Sequence[bpy.types.Object], as_rendered: bool
) -> list[Source]:
    """The pattern of each object. As rendered, a mesh casts from the faces that a render has."""
    scene = view_layer.id_data
    names = Names(scene)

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
    """A grid of rays through a camera's frame."""
    scene = view_layer.id_data
    with evaluating(view_layer, [camera]) as evaluated:
        frustum = camera_frustum(scene, evaluated(camera))
    if as_rendered or scene.raypoly.use_render_size:
        frustum = cropped(frustum, scene)
    return frustum.source(Names(scene).of(camera), grid_count(scene))


def _object_source(
    scene: bpy.types.Scene, original: bpy.types.Object, name: str, evaluated: Evaluator
) -> Source:
    """An object's rays with their wavelengths and power. Errors name the object."""
    obj = evaluated(original)
    settings = settings_of(obj, "raypoly_rays")
    try:
        source = _uncoloured_source(scene, obj, name, evaluated)
        colours = () if source.sensor else wavelengths_of(settings)
        if source.domain and len(colours) > 1:
            raise ValueError("rays from vertices or faces can have only one wavelength")
        source = replace(source.coloured(colours), power=as_typed(settings.power))

        # A pattern checks its settings only when it is made, so make its first ray.
        if not source.sensor:
            source.make(np.zeros(1, np.int64))
    except ValueError as error:
        text = str(error)
        raise ValueError(text if text.startswith("'") else f"'{name}': {text}") from None

    passes_owner = not (settings.hit_self or source.inward)
    return replace(source, owner=original.session_uid, passes_owner=passes_owner)


def _uncoloured_source(
    scene: bpy.types.Scene, obj: bpy.types.Object, name: str, evaluated: Evaluator
) -> Source:
    """The rays of an evaluated object's pattern, in the world."""
    settings = settings_of(obj, "raypoly_rays")
    pattern = pattern_of(obj)
    matrix = np.array(obj.matrix_world, float)
    require_finite_rows("its transform's row", matrix)
    origin = matrix[:3, 3]

    if pattern in _FROM_MESH:
        return mesh_source(obj, name, matrix, pattern=pattern, inward=settings.inward)
    if pattern == "AIM":
        return _aimed_source(name, settings, origin, evaluated)
    if pattern == "SCANNER":
        _, rotation = pattern_frame(obj)
        sweep = Sweep(
            scanner=scanner_of(settings),
            name=name,
            frame=scene.frame_current,
            fps=frames_a_second(scene),
            pose=Pose(origin, rotation),
        )
        return scanner_source(name, sweep)

    # Any other pattern is made in the object's own space, and carried to the world.
    count, local = _local_pattern(obj, settings, pattern)
    if count <= _MOST_RAYS_KEPT:
        local = partial(_rows_of, _kept(local.func, local.args))
    placement, rotation = pattern_frame(obj)
    return Source(name, count, partial(_placed, local, placement, rotation, np.inf))


def _local_pattern(obj: bpy.types.Object, settings: RaySettings, pattern: str) -> tuple[int, Maker]:
    """How many rays the pattern has, and what makes them in the object's own space."""
    count = settings.count
    seed = _seed(settings)
    angle = opening_angle(obj)
    if pattern == "GRID":
        across = settings.columns
        down = settings.rows
        width = as_typed(settings.width)
        height = as_typed(settings.height)
        return across * down, partial(patterns.grid, across, down, width, height)
    if pattern == "SINGLE":
        return 1, partial(patterns.fan, 1, 0.0)
    disc = count, as_typed(settings.diameter), as_typed(settings.hole)
    falloff = as_typed(settings.falloff)
    if falloff and pattern == "DISC":
        return count, partial(patterns.gaussian_disc, *disc, falloff, seed)
    if falloff and pattern == "CONE":
        return count, partial(patterns.gaussian_cone, count, angle, falloff, seed)
    makers: dict[str, Maker] = {
        "FAN": partial(patterns.fan, count, angle),
        "CONE": partial(patterns.cone, count, angle, seed),
        "SPHERE": partial(patterns.sphere, count, seed),
        "DISC": partial(patterns.disc, *disc, seed),
    }
    return count, makers[pattern]


@lru_cache(maxsize=8)
def _kept(
    pattern: Callable[..., patterns.Pattern], arguments: tuple[float | None, ...]
) -> patterns.Pattern:
    """All the rays of a pattern. They are cached, since dragging a source only moves them."""
    return pattern(*arguments)


def _rows_of(pattern: patterns.Pattern, index: Indices) -> patterns.Pattern:
    origins, directions = pattern
    return origins.take(index, axis=0), directions.take(index, axis=0)


def _seed(settings: RaySettings) -> int | None:
    return int(settings.seed) if settings.use_random else None


def _rotation(forward: Floats, right: Floats) -> Floats:
    """Perpendicular unit axes with z along `forward`, so that scale does not bend a pattern."""
    if not forward.any():
        raise ValueError("its Z scale is zero, so it points nowhere")
    z = forward / np.linalg.norm(forward)
    y = np.array(cross(z.tolist(), right.tolist()))
    if np.linalg.norm(y) <= 1e-9 * np.linalg.norm(right):
        # `right` is zero or along z, so take the world's axis that is least along z.
        y = np.array(cross(z, np.eye(3)[abs(z).argmin()]))
    y /= np.linalg.norm(y)
    return np.array([cross(y.tolist(), z.tolist()), y, z]).T


def _placed(local: Maker, matrix: Floats, rotation: Floats, far: float, index: Indices) -> Rays:
    """The rays of a local pattern that have these numbers, in the world."""
    origins, directions = local(index=index)
    return Rays(origins @ matrix[:3, :3].T + matrix[:3, 3], directions @ rotation.T, far=far)


def _aimed_source(name: str, settings: RaySettings, start: Floats, evaluated: Evaluator) -> Source:
    """A cone about the line to the other object's origin, wide enough to cover its bounds."""
    if settings.aim is None:
        raise ValueError("choose an object to aim at")
    other = evaluated(settings.aim.original)
    placed = np.array(other.matrix_world, float)
    offset = placed[:3, 3] - start
    distance = float(np.linalg.norm(offset))
    if not distance > 0:
        raise ValueError(f"it is at the same place as '{other.name}', which it aims at")

    # The cone touches the sphere, about that origin, that holds the other object's box.
    corners = np.array(other.bound_box, float)
    if is_quadric_or_optic(other):
        corners = np.array(list(product(*local_bounds(other).T)))
    radius = np.linalg.norm(corners @ placed[:3, :3].T, axis=1).max()
    angle = 2 * np.arcsin(radius / distance) if radius < distance else 2 * np.pi
    count = settings.count if radius > 0 else 1
    local = partial(patterns.cone, count, angle, _seed(settings) if count > 1 else None)

    # Put its apex at the start, and its axis on the line.
    matrix = np.eye(4)
    matrix[:3, 3] = start
    far = distance if settings.stop_at_aim else np.inf
    rotation = _rotation(forward=offset, right=np.eye(3)[0])
    return Source(name, count, partial(_placed, local, matrix, rotation, far))
