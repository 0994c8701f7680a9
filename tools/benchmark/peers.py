"""The other casters, set up for one object and one set of rays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bpy
import numpy as np
from embreex import mesh_construction, rtcore_scene
from mathutils.bvhtree import BVHTree

from raypoly_addon.blender.reading.meshes import read_array, read_vertices
from raypoly_addon.blender.writing.meshes import new_mesh, write_attribute
from raypoly_addon.support.arrays import Array

from .workloads import linked


class Peer(NamedTuple):
    cast: Callable[[], Any]  # this alone is timed
    distances: Callable[[Any], Array]  # from what that returns, with NaN for a miss


def triangles_of(obj: bpy.types.Object) -> tuple[Array, Array]:
    corners = read_array(obj.data.loop_triangles, "vertices", np.int32, 3)
    return read_vertices(obj.data), corners


def scene_loop(origins: Array, directions: Array) -> Peer:
    depsgraph, cast = bpy.context.evaluated_depsgraph_get(), bpy.context.scene.ray_cast
    rays = list(zip(origins.tolist(), directions.tolist(), strict=True))
    cast(depsgraph, *rays[0])
    miss = (np.nan,) * 3
    return Peer(
        lambda: [hit[1][:] if (hit := cast(depsgraph, o, d))[0] else miss for o, d in rays],
        lambda points: np.linalg.norm(np.array(points) - origins, axis=1),
    )


def bvhtree_loop(tree: BVHTree, origins: Array, directions: Array) -> Peer:
    rays, cast = list(zip(origins.tolist(), directions.tolist(), strict=True)), tree.ray_cast
    return Peer(lambda: [cast(o, d)[3] for o, d in rays], lambda found: np.array(found, float))


def raycast_node(obj: bpy.types.Object, origins: Array, directions: Array) -> Peer:
    """It leaves an object with no faces in the scene."""
    points = linked(new_mesh("Rays", origins))
    write_attribute(points.data, "heading", directions)
    points.modifiers.new("Raycast", "NODES").node_group = _raycast_nodes(obj)

    def evaluate() -> bpy.types.Mesh:
        points.update_tag(refresh={"DATA"})
        return points.evaluated_get(bpy.context.evaluated_depsgraph_get()).data

    def distances(mesh: bpy.types.Mesh) -> Array:
        found = read_array(mesh.attributes["distance"].data, "value", np.float32).astype(float)
        return np.where(found < 99, found, np.nan)

    evaluate()
    return Peer(evaluate, distances)


def _raycast_nodes(target: Any) -> Any:
    tree = bpy.data.node_groups.new("Raycast", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    start, end = tree.nodes.new("NodeGroupInput"), tree.nodes.new("NodeGroupOutput")
    info, heading, raycast, store = (
        tree.nodes.new(f"GeometryNode{name}")
        for name in ("ObjectInfo", "InputNamedAttribute", "Raycast", "StoreNamedAttribute")
    )
    info.inputs["Object"].default_value = target
    heading.data_type, heading.inputs["Name"].default_value = "FLOAT_VECTOR", "heading"
    store.inputs["Name"].default_value = "distance"
    tree.links.new(info.outputs["Geometry"], raycast.inputs["Target Geometry"])
    tree.links.new(heading.outputs["Attribute"], raycast.inputs["Ray Direction"])
    tree.links.new(raycast.outputs["Hit Distance"], store.inputs["Value"])
    tree.links.new(start.outputs[0], store.inputs["Geometry"])
    tree.links.new(store.outputs[0], end.inputs[0])
    return tree


def embree_scene(obj: bpy.types.Object) -> rtcore_scene.EmbreeScene:
    scene = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(scene, *triangles_of(obj))
    scene.run(*np.ones((2, 1, 3), np.float32))  # the first call builds it
    return scene


def embree(scene: rtcore_scene.EmbreeScene, origins: Array, directions: Array) -> Peer:
    rays = origins.astype(np.float32), directions.astype(np.float32)
    return Peer(
        lambda: scene.run(*rays, output=1),
        lambda found: np.where(found["primID"] >= 0, found["tfar"], np.nan),
    )
