"""The meshes and rays that every caster is given."""

from functools import cache
from pathlib import Path

import bpy
import numpy as np
from mathutils import Euler, Matrix

from raypoly_addon.blender.reading.meshes import read_geometry
from raypoly_addon.blender.writing.meshes import mesh_of_faces
from raypoly_addon.geometry import patterns
from raypoly_addon.support.arrays import Array

SMALL, LARGE = 2, 5  # subdivision levels: 7,872 and 503,808 quads
SAMPLES = Path(__file__).parents[2] / "sample_blends"
MILLION = 1_000_000
BOX = (1.3, 0.8, 0.95)  # half the head's size


def clear_scene() -> None:
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes])


def linked(mesh: bpy.types.Mesh) -> bpy.types.Object:
    obj = bpy.data.objects.new(mesh.name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def suzanne(level: int) -> bpy.types.Object:
    clear_scene()
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    if level:
        obj.modifiers.new("Subdivision", "SUBSURF").levels = level
        bpy.ops.object.modifier_apply(modifier="Subdivision")
    return obj


@cache
def head(level: int) -> tuple[Array, Array]:
    """Vertices and quads."""
    geometry = read_geometry(suzanne(level).data)
    return geometry.vertices, geometry.corners.reshape(-1, 4)


def crowd() -> tuple[Array, Array]:
    """250 small heads that hide one another, as one mesh."""
    (vertices, quads), rng = head(1), np.random.default_rng(0)
    turned = (vertices @ np.linalg.qr(rng.normal(size=(3, 3)))[0] for _ in range(250))
    placed = [points * 0.22 + rng.uniform(-1, 1, 3) * BOX for points in turned]
    offsets = np.arange(250)[:, None, None] * len(vertices)
    return np.vstack(placed).astype(np.float32), (quads + offsets).reshape(-1, 4)


def halved(quads: Array) -> Array:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def alone_in_scene(vertices: Array, faces: Array) -> bpy.types.Object:
    clear_scene()
    return linked(mesh_of_faces("Mesh", vertices, faces.ravel(), np.full(*faces.shape)))


def scattered(count: int, scale: float) -> list[Array]:
    """Matrices that turn at random, and spread things through the head's box."""
    rng = np.random.default_rng(2)
    pairs = zip(rng.uniform(-1, 1, (count, 3)) * BOX, rng.uniform(0, 7, (count, 3)), strict=True)
    return [np.array(Matrix.LocRotScale(p, Euler(t), (scale,) * 3)) for p, t in pairs]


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
    return _as_float32(origins, rng.uniform(-1, 1, (count, 3)) * BOX - origins)


MESHES = {"small": lambda: head(SMALL), "large": lambda: head(LARGE), "crowd": crowd}
RAYS = {"camera": camera_rays, "random": random_rays}
