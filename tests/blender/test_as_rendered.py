import bmesh
import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene
from support.live import settled
from support.scenes import (
    DOWN,
    add,
    add_camera,
    add_quadric,
    add_source,
    assign,
    cast,
    collect,
    instance_of,
    keyframes,
    node_modifier,
    warnings,
)

pytestmark = pytest.mark.usefixtures("scene")


@pytest.fixture
def cutter():
    """It drills a plate, which lies over a floor, under a source."""
    add("plane", size=9, location=(0, 0, -4))
    plate = assign(add(), name="Plate")
    drill = assign(add("cylinder", radius=0.3, depth=4), name="Drill", display_type="WIRE")
    plate.modifiers.new("Hole", "BOOLEAN").object = drill
    add_source()
    return drill


NEVER_RENDERED = {
    "object": lambda obj: assign(obj, hide_render=True),
    "bounds": lambda obj: assign(obj, hide_render=True, display_type="BOUNDS"),
    "collection": lambda obj: assign(collect("Cutters", obj, linked=True), hide_render=True),
    "ray visibility": lambda obj: assign(obj, visible_camera=False),
}


@pytest.mark.parametrize("hide", NEVER_RENDERED.values(), ids=NEVER_RENDERED)
@pytest.mark.parametrize("query", ["FIRST", "ALL", "OCCLUDED"])
def test_a_cutter_is_named_when_hit(hide, query, cutter, scene):
    scene.raypoly.query = query
    cast()
    assert not warnings()
    hide(cutter)
    cast()
    (warning,) = warnings()
    assert "'Drill'" in warning and "As Rendered" in warning and read_scene().warnings == [warning]
    bpy.context.object.location.x = 0.7
    cast()
    assert not warnings()


@pytest.mark.parametrize("hide", NEVER_RENDERED.values(), ids=NEVER_RENDERED)
def test_as_rendered_rays_go_through_the_hole(hide, cutter, scene):
    hide(cutter)
    assert cast().distance == pytest.approx([3])
    scene.raypoly.as_rendered = True
    assert cast().distance == pytest.approx([9]) and not warnings()


def test_render_visibility(scene):
    named = {name: assign(add(), name=name) for name in "ABCDEFG"}
    named["A"].hide_viewport = named["B"].hide_render = True
    named["C"].hide_set(True)
    collect("Off", named["D"], linked=True).hide_viewport = True
    collect("Out", named["E"], linked=True)
    bpy.context.view_layer.layer_collection.children["Out"].exclude = True
    instance_of(collect("Kit", named["F"], named["G"]), "Copy", (0, 0, 0))
    named["G"].hide_render = True
    assign(add_quadric(), name="Q")
    assign(add_quadric(), name="R", hide_render=True)
    assert sorted(read_scene(as_rendered=True).names) == ["A", "C", "Copy", "D", "Q"]
    assert read_scene(as_rendered=True, collection=bpy.data.collections["Off"]).names == ["D"]


def test_render_levels_switches_and_simplify(scene):
    cube = add()
    assign(cube.modifiers.new("Smooth", "SUBSURF"), levels=1, render_levels=3)
    cube.modifiers.new("Twice", "ARRAY").show_viewport = False

    def faces(**options):
        return [mesh.face_count for mesh in read_scene(**options).targets]

    assert (faces(), faces(as_rendered=True)) == ([24], [768])
    assign(scene.render, use_simplify=True, simplify_subdivision_render=2)
    assert faces(as_rendered=True) == [192]
    link, start, is_viewport, delete, end = node_modifier(cube, "IsViewport", "DeleteGeometry")
    link(start.outputs[0], delete.inputs[0])
    link(is_viewport.outputs[0], delete.inputs["Selection"])
    link(delete.outputs[0], end.inputs[0])
    assert (faces(), faces(as_rendered=True)) == ([], [192])


def test_a_mesh_source_casts_from_its_rendered_faces(scene):
    cube = assign(add().raypoly_rays, pattern="FACES", inward=True).id_data
    cube.modifiers.new("Smooth", "SUBSURF")
    scene.raypoly.as_rendered = True
    hits = cast()
    assert hits.ray_count == len(hits) == 96 and hits.distance.min() > 1.5


def test_animation_and_physics_are_those_of_this_frame(scene):
    add(location=(0, 0, 0))
    bpy.ops.rigidbody.object_add()
    add("grid", location=(4, 0, 0)).modifiers.new("Cloth", "CLOTH")
    lift = add("plane")
    keyframes(lift, "location", {1: (8, 0, 0), 30: (8, 0, -9)})
    origins = [(x + 0.03, 0.04, 5) for x in (0, 4, 8)]
    for frame in range(1, 13):
        scene.frame_set(frame)
    shown = read_scene().cast(origins, DOWN).distance
    scene.frame_set(1)
    lift.hide_viewport = True
    for frame in range(1, 13):
        scene.frame_set(frame)
    assert (shown > (5, 5.3, 6)).all()
    assert read_scene(as_rendered=True).cast(origins, DOWN).distance == pytest.approx(shown)


def test_nothing_of_the_users_changes(scene):
    moved = add(location=(9, 0, 0))
    keyframes(moved, "location", {1: (9, 0, 0)})
    cube = add()
    moved.location.x = 7
    bpy.ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(cube.data).verts:
        vertex.co.z *= 2
    bmesh.update_edit_mesh(cube.data)

    def facts():
        kinds = (bpy.data.scenes, bpy.data.collections, bpy.data.images)
        objects = [
            (o.name, o.mode, o.select_get(), o.location[:], o.users) for o in bpy.data.objects
        ]
        return objects, list(map(len, kinds)), scene.frame_current_final, bpy.context.object

    before = facts()
    assert read_scene(as_rendered=True).cast((0, 0, 5), DOWN).distance.tolist() == [3]
    bpy.context.view_layer.update()
    assert facts() == before


def test_live_follows_what_only_a_render_shows(scene):
    floor = assign(add("plane"), hide_viewport=True)
    add_source()
    assign(scene.raypoly, source="SELECTED", as_rendered=True, live=True)
    assert settled().result.hits.distance == pytest.approx([5])
    floor.location.z = -1
    assert settled().result.hits.distance == pytest.approx([6])


def pixels(path):
    image = bpy.data.images.load(str(path))
    image.colorspace_settings.name = "Non-Color"
    return np.reshape(image.pixels, (*image.size[:][::-1], 4))


def rendered_depth(scene, path):
    """Cycles renders a material that glows with its own depth."""
    material = bpy.data.materials.new("Depth")
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    nodes = material.node_tree.nodes
    depth = nodes.new("ShaderNodeCameraData").outputs["View Z Depth"]
    material.node_tree.links.new(depth, nodes["Material Output"].inputs["Surface"])
    bpy.context.view_layer.material_override = material
    assign(scene.render, engine="CYCLES", filepath=str(path), film_transparent=True)
    assign(scene.cycles, samples=1, filter_width=0.01, use_denoising=False, max_bounces=0)
    assign(scene.render.image_settings, file_format="OPEN_EXR", color_depth="32")
    bpy.ops.render.render(write_still=True)
    return pixels(path)


@pytest.mark.parametrize("region", [None, (0.213, 0.77, 0.31, 0.987), (0.1, 0.7, 0.3, 0.9)])
def test_depth_matches_a_render(region, cutter, scene, tmp_path, capfd):
    cutter.hide_render = True
    ball = add(location=(1.9, 0.4, 0))
    assign(ball.modifiers.new("Smooth", "SUBSURF"), levels=0, render_levels=3)
    add_camera((0.51, 0.02, 8))
    assign(scene.render, resolution_x=50, resolution_y=30)
    if region:
        names = ("border_min_x", "border_max_x", "border_min_y", "border_max_y")
        assign(scene.render, **dict(zip(names, region, strict=True)))
        assign(scene.render, use_border=True, use_crop_to_border=True)
    theirs = rendered_depth(scene, tmp_path / "cycles.exr")
    for scene.raypoly.as_rendered in (False, True):
        scene.raypoly.use_render_size = True
        cast("CAMERA")
        capfd.readouterr()
        bpy.ops.raypoly.export(filepath=str(tmp_path / f"{scene.raypoly.as_rendered}.exr"))
        told = "A render shows 'Cube', 'Drill' differently" in "".join(capfd.readouterr())
        ours = pixels(tmp_path / f"{scene.raypoly.as_rendered}_depth.exr")
        assert ours.shape == theirs.shape
        agrees = (abs(ours[..., 0] * ours[..., 3] - theirs[..., 0]) < 0.01).mean() > 0.99
        assert (agrees, told) == (scene.raypoly.as_rendered, not scene.raypoly.as_rendered)


def test_a_selected_text_is_cast_at(scene):
    bpy.ops.object.text_add()
    assert read_scene(as_rendered=True).names == ["Text"]
