"""The meshes and rays that every caster is given."""

from typing import Any

import bpy
import numpy as np

from raypoly_addon import patterns
from raypoly_addon.geometry.arithmetic import Array

SMALL, LARGE = 2, 5  # subdivision levels: 7,872 and 503,808 quads
MILLION = 1_000_000


def suzanne(level: int, keep_scene: bool = False) -> Any:
    if not keep_scene:
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    obj.modifiers.new("Subdivision", "SUBSURF").levels = level
    bpy.ops.object.modifier_apply(modifier="Subdivision")
    return obj


def _as_float32(origins: Array, directions: Array) -> tuple[Array, Array]:
    """Rounded, so that the float32 casters get the very same rays."""
    directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return origins.astype(np.float32).astype(float), directions.astype(np.float32).astype(float)


def camera_rays(count: int = MILLION) -> tuple[Array, Array]:
    """A square grid from the front, framing the head."""
    side = round(count**0.5)
    x, z = patterns.cell_centres(side, side)
    directions = np.column_stack([(x - 0.5) * 0.7, np.ones_like(x), (z - 0.5) * 0.7])
    return _as_float32(np.tile([0.0, -4.0, 0.0], (len(x), 1)), directions)


def random_rays(count: int = MILLION) -> tuple[Array, Array]:
    """From random points of a sphere of radius 3, to random points of the head's box."""
    rng = np.random.default_rng(1)
    origins = rng.normal(size=(count, 3))
    origins *= 3 / np.linalg.norm(origins, axis=1, keepdims=True)
    return _as_float32(origins, rng.uniform(-1, 1, (count, 3)) * (1.3, 0.8, 0.95) - origins)


RAYS = {"camera": camera_rays, "random": random_rays}
