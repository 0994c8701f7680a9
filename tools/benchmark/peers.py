"""The other casters. Each returns its time, and each ray's distance with NaN for a miss."""

from typing import Any

import bpy
import numpy as np
from embreex import mesh_construction, rtcore_scene
from mathutils.bvhtree import BVHTree

from raypoly_addon.blender.reading.meshes import (
    new_mesh,
    read_array,
    read_vertices,
    write_attribute,
)
from raypoly_addon.geometry.arithmetic import Array

from .report import best_time

Timed = tuple[float, Array]


def triangles_of(obj: Any) -> tuple[Array, Array]:
    corners = read_array(obj.data.loop_triangles, "vertices", np.int32, 3)
    return read_vertices(obj.data), corners


def scene_loop(obj: Any, origins: Array, directions: Array, repeats: int = 1) -> Timed:
    depsgraph, cast = bpy.context.evaluated_depsgraph_get(), bpy.context.scene.ray_cast
    rays = list(zip(origins.tolist(), directions.tolist(), strict=True))
    cast(depsgraph, *rays[0])
    miss = (np.nan,) * 3

    def loop() -> list[Any]:
        return [hit[1][:] if (hit := cast(depsgraph, o, d))[0] else miss for o, d in rays]

    seconds, points = best_time(loop, repeats)
    return seconds, np.linalg.norm(np.array(points) - origins, axis=1)


def bvhtree_loop(obj: Any, origins: Array, directions: Array) -> Timed:
    cast = BVHTree.FromObject(obj, bpy.context.evaluated_depsgraph_get()).ray_cast
    rays = list(zip(origins.tolist(), directions.tolist(), strict=True))
    seconds, distances = best_time(lambda: [cast(o, d)[3] for o, d in rays], 2)
    return seconds, np.array(distances, float)


def geometry_nodes(obj: Any, origins: Array, directions: Array) -> Timed:
    points = bpy.data.objects.new("Rays", new_mesh("Rays", origins))
    write_attribute(points.data, "heading", directions)
    bpy.context.scene.collection.objects.link(points)
    points.modifiers.new("Raycast", "NODES").node_group = _raycast_nodes(obj)

    def evaluate() -> Any:
        points.update_tag(refresh={"DATA"})
        return points.evaluated_get(bpy.context.evaluated_depsgraph_get()).data

    seconds, mesh = best_time(evaluate, 4)
    distances = read_array(mesh.attributes["distance"].data, "value", np.float32).astype(float)
    bpy.data.batch_remove([points.data, points])
    return seconds, np.where(distances < 99, distances, np.nan)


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


def embree(obj: Any, origins: Array, directions: Array) -> Timed:
    scene = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(scene, *triangles_of(obj))
    rays = origins.astype(np.float32), directions.astype(np.float32)
    seconds, found = best_time(lambda: scene.run(*rays, output=1), 5)
    return seconds, np.where(found["primID"] >= 0, found["tfar"], np.nan)


PEERS = {
    "scene.ray_cast loop": scene_loop,
    "BVHTree loop": bvhtree_loop,
    "Geometry Nodes": geometry_nodes,
    "embreex": embree,
}
