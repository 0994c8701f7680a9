import bmesh
import bpy
import numpy as np
import pytest

import raypoly_addon
from raypoly_addon import read_scene
from support.scenes import (
    DOWN,
    add,
    add_camera,
    add_quadric,
    add_source,
    agrees_with_blender,
    assign,
    blender_hits,
    cast,
    collect,
    instance_of,
    node_modifier,
)

pytestmark = pytest.mark.usefixtures("scene")


def test_suzanne_agrees_with_blender(scene, engine):
    add("monkey", rotation=(0.4, -0.3, 0.9)).modifiers.new("Smooth", "SUBSURF").levels = 2
    add("plane", size=3, location=(0, 0, -2))
    add_camera((0, 0, 4))
    assign(scene.render, resolution_x=100, resolution_y=100)
    assign(scene.raypoly, ray_count=10_000, engine={"numpy": "NUMPY", "compiled": "AUTO"}[engine])
    hits = cast("CAMERA")
    distances, names, faces = blender_hits(
        *scene.raypoly.result.sources.rays(np.arange(10_000))[:2]
    )
    assert (hits.ray_count, hits.engine) == (10_000, engine)
    assert np.array_equal(hits.missed, np.isnan(distances)) and len(hits.on("Suzanne")) > 3000
    assert np.array_equal(np.array(hits.names)[hits.target], names[hits.ray])
    assert np.array_equal(hits.face, faces[hits.ray])
    assert hits.distance == pytest.approx(distances[hits.ray], rel=2e-5)


def test_warped_faces_fold_as_blender_draws_them(rng):
    for obj in (add("cylinder", vertices=9), add("grid", size=4)):
        for vertex in obj.data.vertices:
            vertex.co += type(vertex.co)(rng.uniform(-0.2, 0.2, 3))
    agrees_with_blender(count=3000)


def test_shape_keys_and_armatures_at_the_current_frame(scene):
    cube = add()
    cube.shape_key_add()
    key = cube.shape_key_add()
    key.data[1].co.z += 1
    bpy.ops.object.armature_add()
    cube.modifiers.new("Rig", "ARMATURE").object = bpy.context.object
    cube.vertex_groups.new(name="Bone").add(range(4), 1, "REPLACE")
    bone = bpy.context.object.pose.bones[0]
    for frame, amount in ((1, 0), (10, 1)):
        key.value, bone.location.x = amount, -amount
        key.keyframe_insert("value", frame=frame)
        bone.keyframe_insert("location", frame=frame)
    scene.frame_set(1)
    at_rest = agrees_with_blender()
    scene.frame_set(7)
    assert len(agrees_with_blender()) > len(at_rest)


def bevelled_circle():
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.data.bevel_depth = 0.3


@pytest.mark.parametrize(
    "make",
    [
        bevelled_circle,
        lambda: bpy.ops.object.text_add(location=(-1, 0, 0)),
        lambda: bpy.ops.surface.primitive_nurbs_surface_sphere_add(),
        lambda: [bpy.ops.object.metaball_add(location=(x, 0, 0)) for x in (0, 1)],
    ],
)
def test_curves_text_surfaces_and_metaballs_count_once(make):
    make()
    world = read_scene()
    assert (
        len(world.targets) == 1 and world.instances == [-1] and world.names[0] in bpy.data.objects
    )
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.convert(target="MESH")
    agrees_with_blender(world=world, count=2500)


def test_nested_collection_instances_of_a_hidden_collection():
    parts = collect("Parts", add(size=1), linked=True)
    bpy.context.view_layer.layer_collection.children["Parts"].exclude = True
    pair = collect("Pair", instance_of(parts, "A", (-1, 0, 0)), instance_of(parts, "B", (1, 0, 0)))
    instance_of(pair, "Near", (0, -1, 0))
    instance_of(pair, "Far", (0, 1, 0))
    agrees_with_blender()
    world = read_scene()
    hits = world.cast([(-1, 1, 5), (1, 1, 5), (1, -1, 5), (0, 0, 5)], DOWN)
    assert [world.names[t] for t in hits.target] == ["Far", "Far", "Near"]
    assert sorted(hits.instance[:2]) == [0, 1] and world.targets[0].instance.source == "Cube"
    assert len(world.bvh.pool.records) == 1


def test_particle_instances_and_a_hidden_emitter():
    grain, emitter = add("ico_sphere", location=(0, 0, 50)), add("plane", size=4)
    particles = emitter.modifiers.new("Grains", "PARTICLE_SYSTEM").particle_system.settings
    assign(
        particles,
        type="HAIR",
        count=12,
        render_type="OBJECT",
        instance_object=grain,
        particle_size=0.1,
    )
    agrees_with_blender()
    assert sorted(read_scene().instances) == [-1, -1, *range(12)]
    emitter.show_instancer_for_viewport = False
    assert sorted(read_scene().instances) == [-1, *range(12)]


def test_geometry_nodes_meshes_and_instances():
    link, start, cube, scatter, join, end = node_modifier(
        add("plane"), "MeshCube", "InstanceOnPoints", "JoinGeometry"
    )
    link(start.outputs[0], scatter.inputs["Points"])
    link(cube.outputs[0], scatter.inputs["Instance"])
    link(scatter.outputs[0], join.inputs[0])
    link(start.outputs[0], join.inputs[0])
    link(join.outputs[0], end.inputs[0])
    agrees_with_blender()
    assert (read_scene().names, sorted(read_scene().instances)) == (["Plane"] * 5, [-1, 0, 1, 2, 3])


def test_instanced_quadrics():
    ball = add_quadric()
    ball.raypoly_quadric.radius, ball.raypoly.surface = 0.5, "MIRROR"
    link, start, info, scatter, end = node_modifier(add("plane"), "ObjectInfo", "InstanceOnPoints")
    info.inputs["Object"].default_value, info.inputs["As Instance"].default_value = ball, True
    link(start.outputs[0], scatter.inputs["Points"])
    link(info.outputs["Geometry"], scatter.inputs["Instance"])
    link(scatter.outputs[0], end.inputs[0])
    instance_of(collect("Balls", ball), "Copy", (4, 0, 1))
    world = read_scene()
    hits = world.cast([(4, 0, 5), (1, -1, 5), (0, 0, 5)], DOWN)
    assert [world.names[t] for t in hits.target] == ["Copy", "Plane"]
    assert hits.distance.tolist() == [3.5, 4.5] and {t.surface for t in world.targets} == {"mirror"}


@pytest.mark.parametrize("scale", [(2, 0.5, 1), (-1, 1.5, 1), (-1, -1, -1)])
def test_parents_constraints_and_shear(scale):
    parent, child = add_source((0.2, 0, 0), (0.3, 0, 0)), add(rotation=(0.5, 0.6, 0.7))
    parent.scale, child.parent = scale, parent
    add("cone").constraints.new("COPY_LOCATION").target = add_source((1, 1, 1))
    hits = agrees_with_blender()
    assert hits.front.all()


def test_a_zero_scale_leaves_one_sheet():
    add().scale.z = 0
    assert read_scene().cast((0.3, 0.2, 5), DOWN, all_hits=True).distance.tolist() == [5]


def test_linked_library_data(tmp_path, scene):
    kit = collect("Kit", add("monkey"), add_quadric(location=(0, 0, 30)))
    bpy.data.libraries.write(str(tmp_path / "kit.blend"), {kit})
    bpy.data.batch_remove([*kit.objects, kit])
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True) as (_, loaded):
        loaded.collections = ["Kit"]
    scene.collection.children.link(loaded.collections[0])
    agrees_with_blender(1)
    assert read_scene().cast((0, 0, 40), DOWN).distance.tolist() == [9]


@pytest.mark.parametrize("modifier", [None, "SOLIDIFY", "SUBSURF"])
def test_edit_mode_shows_unconfirmed_edits_and_is_left_alone(modifier):
    cube = add()
    if modifier:
        cube.modifiers.new("Change", modifier)
    bpy.ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(cube.data).verts:
        vertex.co.z *= 2
    bmesh.update_edit_mesh(cube.data)
    world = read_scene()
    assert cube.mode == "EDIT" and cube.data.vertices[1].co.z == 1
    bpy.ops.object.mode_set(mode="OBJECT")
    agrees_with_blender(world=world)


def test_what_is_hidden_is_not_hit():
    objects = [assign(add(location=(0, 0, i / 3)), name=name) for i, name in enumerate("ABCDEF")]
    objects[0].hide_set(True)
    objects[1].hide_viewport = True
    collect("Excluded", objects[2], linked=True)
    collect("Hidden", objects[3], linked=True)
    layers = bpy.context.view_layer.layer_collection.children
    layers["Excluded"].exclude = layers["Hidden"].hide_viewport = objects[4].hide_render = True
    objects[4].modifiers.new("Needs A", "BOOLEAN").object = objects[0]
    assert sorted(read_scene().names) == ["E", "F"]
    agrees_with_blender()


def test_local_view(scene):
    add(location=(0, 0, 1))
    add("monkey")
    area = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(area=area, region=area.regions[-1]):
        bpy.ops.view3d.localview(frame_selected=False)
        assert read_scene().names == ["Suzanne"]
    assert len(read_scene().names) == 2


def test_the_choice_of_targets(scene):
    top, middle, bottom = (
        assign(add("plane", location=(0, 0, -i)), name=n) for i, n in enumerate("TMB")
    )
    group = collect("Group", bottom, linked=True)
    add_source()
    middle.select_set(True)

    def hit_names(**settings):
        assign(scene.raypoly, query="ALL", **settings)
        hits = cast()
        return "".join(hits.names[t] for t in hits.target[hits.ray == 0])

    assert hit_names() == "TMB"
    assert hit_names(targets="SELECTED") == "M"
    assert hit_names(targets="COLLECTION", collection=group) == "B"
    top.raypoly.ignore = True
    assert hit_names(targets="VISIBLE") == "MB"


def test_unusable_objects_are_named_and_the_rest_is_cast():
    assign(add(), name="Broken").data.vertices[2].co.x = np.nan
    assign(add_quadric(), name="Flat").scale.y = 0
    assign(add_quadric(), name="Zero").raypoly_quadric.coefficients = [0] * 10
    assign(add_quadric(), name="Future").raypoly_quadric.version = 99
    add("circle")
    add("plane")
    world = read_scene()
    assert world.names == ["Plane"] and len(world.warnings) == 4
    for name, cause in (
        ("Broken", "vertex 2"),
        ("Flat", "flattens"),
        ("Zero", "all zero"),
        ("Future", "newer"),
    ):
        assert any(f"'{name}'" in warning and cause in warning for warning in world.warnings)


def test_another_scene_and_a_disabled_add_on(scene):
    other = bpy.data.scenes.new("Other")
    other.collection.objects.link(add_quadric())
    add()
    raypoly_addon.unregister()
    try:
        assert read_scene(other).names == ["Sphere"] and not hasattr(bpy.types.Object, "raypoly")
    finally:
        raypoly_addon.register()
