"""Building Blender scenes, and comparing RayPoly with `scene.ray_cast` in them."""

import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene

from .shapes import unit

DOWN = (0, 0, -1)


def add(kind="cube", **options):
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    return bpy.context.object


def add_quadric(preset="SPHERE", **options):
    bpy.ops.raypoly.add_quadric(preset=preset, **options)
    return bpy.context.object


def add_source(location=(0, 0, 5), rotation=(np.pi, 0, 0), **pattern):
    bpy.ops.object.empty_add(location=location, rotation=rotation)
    return assign(bpy.context.object.raypoly_rays, **pattern).id_data


def add_camera(location=(0, 0, 8), **options):
    bpy.ops.object.camera_add(location=location, **options)
    bpy.context.scene.camera = bpy.context.object
    return bpy.context.object


def assign(settings, **values):
    for name, value in values.items():
        setattr(settings, name, value)
    return settings


def collect(name, *objects, linked=False):
    """A new collection that holds these objects alone."""
    collection = bpy.data.collections.new(name)
    for obj in objects:
        obj.users_collection[0].objects.unlink(obj)
        collection.objects.link(obj)
    if linked:
        bpy.context.scene.collection.children.link(collection)
    return collection


def instance_of(collection, name, location):
    empty = bpy.data.objects.new(name, None)
    bpy.context.scene.collection.objects.link(empty)
    return assign(
        empty, instance_type="COLLECTION", instance_collection=collection, location=location
    )


def cast(source="SELECTED"):
    assert bpy.ops.raypoly.cast(source=source) == {"FINISHED"}
    return bpy.context.scene.raypoly.hits


def blender_hits(origins, directions):
    """Distance (NaN for a miss), object name and face for each ray."""
    scene, depsgraph = bpy.context.scene, bpy.context.evaluated_depsgraph_get()
    found = [scene.ray_cast(depsgraph, o, d) for o, d in zip(origins, directions, strict=True)]
    points = np.array([hit[1][:] if hit[0] else [np.nan] * 3 for hit in found])
    names = np.array([hit[4].name if hit[0] else "" for hit in found])
    return np.linalg.norm(points - origins, axis=1), names, np.array([hit[3] for hit in found])


def agrees_with_blender(reach=2.0, count=600, world=None):
    """Checks random rays, and returns their hits."""
    rng = np.random.default_rng(4)
    origins = 4 * reach * unit(rng.normal(size=(count, 3)))
    directions = unit(rng.uniform(-reach, reach, (count, 3)) - origins)
    hits = (world or read_scene()).cast(origins, directions)
    distances = blender_hits(origins, directions)[0]
    assert len(hits) > 10 and np.array_equal(hits.missed, np.isnan(distances))
    assert hits.distance == pytest.approx(distances[hits.ray], abs=2e-4)
    return hits


def node_modifier(obj, *kinds):
    """A Geometry Nodes modifier with these nodes. Returns `link`, the input, them, the output."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    obj.modifiers.new("Nodes", "NODES").node_group = tree
    names = ["NodeGroupInput", *(f"GeometryNode{kind}" for kind in kinds), "NodeGroupOutput"]
    return tree.links.new, *map(tree.nodes.new, names)


def reloaded(path):
    """Save the file, and open it again."""
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.scene


def linked(path, *objects):
    """These objects, moved to a library and linked back from it."""
    names = [obj.name for obj in objects]
    bpy.data.libraries.write(str(path), set(objects))
    bpy.data.batch_remove(objects)
    with bpy.data.libraries.load(str(path), link=True) as (_, loaded):
        loaded.objects = names
    for obj in loaded.objects:
        bpy.context.scene.collection.objects.link(obj)
    return loaded.objects


def select_only(*objects):
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)


def combine(operation, first, *others):
    select_only(first, *others)
    bpy.context.view_layer.objects.active = first
    bpy.context.view_layer.update()
    assert bpy.ops.raypoly.add_solid(operation=operation) == {"FINISHED"}
    return bpy.context.object


def keyframes(owner, name, values):
    """`values` maps frames to values. The property is left at the last."""
    for frame, value in values.items():
        setattr(owner, name, value)
        owner.keyframe_insert(name, frame=frame)


def warnings():
    return bpy.context.scene.raypoly.result.world.warnings
