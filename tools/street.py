"""The sample of a drive through a street, with traffic, trees and shop windows."""

import math
from collections.abc import Sequence

import bpy
import numpy as np
from mathutils import Matrix

Triple = Sequence[float]
FRAMES = 96  # four seconds


def collection(name: str, is_in_scene: bool = True) -> bpy.types.Collection:
    made = bpy.data.collections.new(name)
    if is_in_scene:
        bpy.context.scene.collection.children.link(made)
    return made


def added(name: str, data: bpy.types.ID | None, home: bpy.types.Collection) -> bpy.types.Object:
    obj = bpy.data.objects.new(name, data)
    home.objects.link(obj)
    return obj


def shape(
    name: str, kind: str, home: bpy.types.Collection, middle: Triple, size: Triple, **options: int
) -> bpy.types.Object:
    """One of Blender's primitives, stretched to this size."""
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    mesh = bpy.context.object.data
    bpy.data.objects.remove(bpy.context.object)
    mesh.transform(Matrix.Translation(middle) @ Matrix.Diagonal((*np.divide(size, 2), 1)))
    return added(name, mesh, home)


def copy_of(
    asset: bpy.types.Collection, name: str, home: bpy.types.Collection, place: Triple
) -> bpy.types.Object:
    obj = added(name, None, home)
    obj.instance_type = "COLLECTION"
    obj.instance_collection = asset
    obj.location = place
    obj.empty_display_size = 0.1
    return obj


def material(name: str) -> tuple[bpy.types.Material, bpy.types.Node]:
    made = bpy.data.materials.new(name)
    made.use_nodes = True
    return made, made.node_tree.nodes["Principled BSDF"]


def leaves(rng: np.random.Generator) -> bpy.types.Material:
    """Green, with an image in its alpha that is half holes."""
    made, bsdf = material("Leaves")
    made.diffuse_color = bsdf.inputs["Base Color"].default_value = (0.1, 0.4, 0.08, 1)
    pixels = np.ones((32, 32, 4), np.float32)
    pixels[..., 3] = rng.random((32, 32)) < 0.5
    node = made.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Leaves", 32, 32, alpha=True)
    node.image.pixels.foreach_set(pixels.ravel())
    node.image.pack()
    node.interpolation = "Closest"
    made.node_tree.links.new(node.outputs["Alpha"], bsdf.inputs["Alpha"])
    return made


def drive(obj: bpy.types.Object, places: dict[int, Triple]) -> None:
    """Key it at these places (x, y and heading), at an even speed between them."""
    for frame, (x, y, heading) in places.items():
        obj.location = x, y, 0
        obj.rotation_euler.z = heading
        obj.keyframe_insert("location", frame=frame)
        obj.keyframe_insert("rotation_euler", frame=frame)
    for curve in obj.animation_data.action.fcurves:
        for key in curve.keyframe_points:
            key.interpolation = "LINEAR"


def make_houses(rng: np.random.Generator) -> None:
    home = collection("Buildings")
    glass, bsdf = material("Window")
    bsdf.inputs["Transmission Weight"].default_value = 1
    bsdf.inputs["Roughness"].default_value = 0
    for side in (-1, 1):
        x = -30.0
        while x < 70:
            width, front, height = rng.uniform((7, 9, 5), (13, 12, 11))
            middle = x + width / 2
            shape(
                "House", "cube", home, (middle, side * (front + 4), height / 2), (width, 8, height)
            )
            for end in (-0.4, 0.4):
                bay = rng.uniform((0.8, 1.6, 2), (2, 3, height))
                shape("Bay", "cube", home, (middle + end * width, side * front, bay[2] / 2), bay)
            pane = shape("Window", "cube", home, (middle, side * (front - 0.4), 1.6), (3, 0.02, 2))
            pane.data.materials.append(glass)
            x += width + rng.uniform(1, 4)
    for x in (-34, 74):
        shape("End House", "cube", home, (x, 0, 6), (2, 40, 12))


def make_street() -> bpy.types.Object:
    """Returns the vehicle, which has no scanner yet."""
    rng = np.random.default_rng(1)

    # On flat ground a scanner's rings look the same from everywhere, which holds odometry back.
    road = shape(
        "Road",
        "grid",
        collection("Road"),
        (20, 0, 0),
        (110, 44, 1),
        x_subdivisions=110,
        y_subdivisions=44,
    )
    for vertex in road.data.vertices:
        vertex.co.z = rng.normal(0, 0.04)
    sidewalks = collection("Sidewalks")
    for side in (-1, 1):
        shape("Sidewalk", "cube", sidewalks, (20, side * 9, 0.05), (110, 6, 0.2))
    make_houses(rng)

    # Trees and cars are instances.
    tree = collection("Tree", is_in_scene=False)
    shape("Trunk", "cylinder", tree, (0, 0, 1.5), (0.4, 0.4, 3), vertices=10)
    crown = shape("Crown", "ico_sphere", tree, (0, 0, 4.2), (3.6, 3.6, 3.2), subdivisions=2)
    crown.data.materials.append(leaves(rng))
    trees = collection("Trees")
    poles = collection("Poles")
    for x in range(-24, 70, 12):
        copy_of(tree, "Tree", trees, (x + rng.uniform(-2, 2), 7, 0))
        for side in (-1, 1):
            place = x + rng.uniform(0, 12), side * rng.uniform(7.5, 8.5), 0.5
            shape("Bush", "ico_sphere", trees, place, rng.uniform(1.2, 2.2, 3), subdivisions=2)
        shape("Pole", "cylinder", poles, (x + 5, -6.5, 2.5), (0.2, 0.2, 5), vertices=8)
    car = collection("Car", is_in_scene=False)
    shape("Body", "cube", car, (0, 0, 0.55), (4.2, 1.8, 0.7))
    shape("Cabin", "cube", car, (-0.2, 0, 1.15), (2.2, 1.6, 0.6))
    cars = collection("Cars")
    for x in (-12, 3, 9, 24, 41, 47):
        copy_of(car, "Parked", cars, (x, -4.9, 0))
    drive(
        copy_of(car, "Oncoming", cars, (0, 0, 0)),
        {0: (55, 3.5, math.pi), FRAMES: (5, 3.5, math.pi)},
    )
    walker = shape(
        "Walker", "cylinder", collection("People"), (0, 0, 1), (0.5, 0.5, 1.7), vertices=8
    )
    drive(walker, {0: (20, 8.3, 0), FRAMES: (26, 8.3, 0)})

    # The vehicle changes lane at 8.75 m/s.
    vehicle = copy_of(car, "Vehicle", cars, (0, 0, 0))
    places = {}
    for frame in range(0, FRAMES + 3, 2):
        x = 35 * frame / FRAMES
        bend = math.pi * np.clip((x - 8) / 20, 0, 1)
        places[frame] = x, -0.9 * (1 + math.cos(bend)), math.atan(0.045 * math.pi * math.sin(bend))
    drive(vehicle, places)
    scene = bpy.context.scene
    scene.frame_start = 0
    scene.frame_end = FRAMES - 1
    scene.frame_set(FRAMES // 2)
    return vehicle
