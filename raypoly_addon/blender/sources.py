"""The rays of an object's pattern, or of a ray file, in the world."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from .. import patterns
from ..files.ray_files import read_rays
from ..geometry.arithmetic import Array, cross
from ..geometry.checks import require_finite_rows
from ..geometry.tessellation import shown_box
from ..tracing.rays import Rays, Source, listed_source
from .mesh_sources import mesh_source
from .properties.common import angle_as_typed, as_typed, settings_of
from .properties.quadric import is_quadric
from .quadric_objects import local_quadric

Maker = partial[patterns.Pattern]
_MOST_RAYS_KEPT = 50_000


def pattern_of(obj: Any) -> str:
    pattern = str(settings_of(obj, "raypoly_rays").pattern)
    if pattern != "AUTO":
        return pattern
    return (
        {"SPOT": "CONE", "SUN": "DISC"}.get(obj.data.type, "SINGLE")
        if obj.type == "LIGHT"
        else "SINGLE"
    )


def object_source(original: Any, depsgraph: Any) -> Source:
    obj = original.evaluated_get(depsgraph)
    settings, pattern = settings_of(obj, "raypoly_rays"), pattern_of(obj)
    facts = {"owner": original.session_uid, "passes_owner": not settings.hit_self}
    try:
        matrix = np.array(obj.matrix_world, float)
        require_finite_rows("its transform's row", matrix)
        if pattern in ("VERTICES", "FACES"):
            facts["passes_owner"] &= not settings.inward
            return mesh_source(obj, matrix, pattern, settings.inward, facts)
        if pattern == "AIM":
            count, make = _aimed(obj, settings, matrix[:3, 3], depsgraph)
        else:
            count, local = _local_pattern(obj, settings, pattern)
            if count <= _MOST_RAYS_KEPT:
                local = partial(_rows_of, _kept(local.func, local.args))
            if obj.type in ("CAMERA", "LIGHT"):
                matrix[:3, 2] *= -1
            make = partial(_placed, local, matrix, _rotation(matrix[:3, 2], matrix[:3, 0]), np.inf)
        source = Source(obj.name, count, make, **facts)
        make(np.zeros(1, int))
    except ValueError as error:
        text = str(error)
        raise ValueError(text if text.startswith("'") else f"'{obj.name}': {text}") from None
    return source


def _local_pattern(obj: Any, settings: Any, pattern: str) -> tuple[int, Maker]:
    count, seed = settings.count, _seed(settings)
    from_spot = settings.pattern == "AUTO" and pattern == "CONE"
    angle = angle_as_typed(obj.data.spot_size if from_spot else settings.angle)
    if pattern == "GRID":
        shape = settings.columns, settings.rows
        sizes = as_typed(settings.width), as_typed(settings.height)
        return shape[0] * shape[1], partial(patterns.grid, *shape, *sizes)
    if pattern == "SCANNER":
        shape = settings.channels, settings.steps
        sizes = angle_as_typed(settings.lowest), angle_as_typed(settings.highest)
        return shape[0] * shape[1], partial(patterns.scanner, *shape, *sizes)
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
def _kept(pattern: Callable[..., patterns.Pattern], arguments: tuple[Any, ...]) -> patterns.Pattern:
    """Dragging a source changes only where its pattern is."""
    return pattern(*arguments)


def _rows_of(pattern: patterns.Pattern, index: Array) -> patterns.Pattern:
    return pattern[0].take(index, axis=0), pattern[1].take(index, axis=0)


def _seed(settings: Any) -> int | None:
    return int(settings.seed) if settings.use_random else None


def _rotation(forward: Array, right: Array) -> Array:
    """Perpendicular unit axes with z along `forward`, so that scale does not bend a pattern."""
    if not forward.any():
        raise ValueError("its Z scale is zero, so it points nowhere")
    z = forward / np.linalg.norm(forward)
    y = np.array(cross(z, right))
    if np.linalg.norm(y) <= 1e-9 * np.linalg.norm(right):
        y = np.array(cross(z, np.eye(3)[abs(z).argmin()]))
    y /= np.linalg.norm(y)
    return np.column_stack([cross(y, z), y, z])


def _placed(local: Maker, matrix: Array, rotation: Array, far: float, index: Array) -> Rays:
    origins, directions = local(index=index)
    return Rays(origins @ matrix[:3, :3].T + matrix[:3, 3], directions @ rotation.T, 0.0, far)


def _aimed(
    obj: Any, settings: Any, start: Array, depsgraph: Any
) -> tuple[int, Callable[[Array], Rays]]:
    """A cone about the line to the other object's origin, wide enough to cover its bounds."""
    if settings.aim is None:
        raise ValueError("choose an object to aim at")
    other = settings.aim.original.evaluated_get(depsgraph)
    placed = np.array(other.matrix_world, float)
    offset = placed[:3, 3] - start
    distance = float(np.linalg.norm(offset))
    if not distance > 0:
        raise ValueError(f"it is at the same place as '{other.name}', which it aims at")
    corners = np.array(other.bound_box, float)
    if is_quadric(other):
        corners = np.array(list(product(*shown_box(local_quadric(other)).T)))
    radius = np.linalg.norm(corners @ placed[:3, :3].T, axis=1).max()
    angle = 2 * np.arcsin(radius / distance) if radius < distance else 2 * np.pi
    count = settings.count if radius > 0 else 1
    local = partial(patterns.cone, count, angle, _seed(settings) if count > 1 else None)
    matrix = np.eye(4)
    matrix[:3, 3] = start
    far = distance if settings.stop_at_aim else np.inf
    return count, partial(_placed, local, matrix, _rotation(offset, np.eye(3)[0]), far)


def file_source(path_text: str) -> Source:
    if not path_text:
        raise ValueError("choose a ray file")
    path = Path(bpy.path.abspath(path_text))
    stamp = (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None
    return _file_source(path, stamp)


@lru_cache(maxsize=1)
def _file_source(path: Path, stamp: Any) -> Source:
    return listed_source(path.name, *read_rays(path), made_from=(path, stamp))
