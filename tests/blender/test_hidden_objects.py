"""Whatever a cast depends on is evaluated, however it is hidden."""

import bpy
import numpy as np
import pytest

from raypoly_addon import cli, read_scene
from support.live import settled
from support.scenes import (
    add,
    add_camera,
    add_quadric,
    add_source,
    assign,
    cast,
    collect,
    keyframes,
    reloaded,
    select_only,
    warnings,
)

pytestmark = pytest.mark.usefixtures("scene")


def in_layer_collection(obj):
    return bpy.context.view_layer.layer_collection.children[collect("Away", obj, linked=True).name]


def in_nested_collection(obj):
    outer = collect("Outer", linked=True)
    outer.children.link(collect("Inner", obj))
    outer.hide_viewport = True


WAYS = {
    "disabled": lambda obj: assign(obj, hide_viewport=True),
    "disabled everywhere": lambda obj: assign(obj, hide_viewport=True, hide_render=True),
    "eye closed": lambda obj: obj.hide_set(True),
    "excluded": lambda obj: assign(in_layer_collection(obj), exclude=True),
    "collection hidden": lambda obj: assign(in_layer_collection(obj), hide_viewport=True),
    "collection disabled": in_nested_collection,
    "keyframed": lambda obj: keyframes(obj, "hide_viewport", {1: True}),
}
hidden_ways = pytest.mark.parametrize("hide", WAYS.values(), ids=WAYS)


def command_hits(tmp_path, *flags):
    blend, out = tmp_path / "scene.blend", tmp_path / "hits.npz"
    bpy.ops.wm.save_as_mainfile(filepath=str(blend), copy=True)
    assert cli.main(["cast", str(blend), *flags, "--out", str(out)]) == 0
    return dict(np.load(out))


@hidden_ways
@pytest.mark.parametrize("flags", [[], ["--as-rendered"]], ids=["viewport", "rendered"])
def test_a_source_casts_from_where_it_is(hide, flags, tmp_path):
    add("plane", size=30)
    hide(add_source((5, 0, 2)))
    hits = command_hits(tmp_path, "--source", "Empty", *flags)
    assert hits["position"] == pytest.approx(np.array([(5, 0, 0)]), abs=1e-5)


def animated_empty():
    source = add_source(pattern="FAN", count=3)
    source.parent = assign(add_source((0, 0, 1), (0, 0, 0)), name="Rig", hide_viewport=True)
    keyframes(source.parent, "location", {1: (1, 0, 0), 9: (3, 2, 1)})
    keyframes(source.raypoly_rays, "angle", {1: 0.2, 9: 0.9})
    source.constraints.new("COPY_SCALE").target = source.parent
    return source


def driven_empty():
    source = add_source(pattern="DISC", count=5)
    source.driver_add("location", 0).driver.expression = "frame / 2"
    source.driver_add("raypoly_rays.diameter").driver.expression = "frame"
    return source


def spot_light():
    bpy.ops.object.light_add(type="SPOT", location=(1, 2, 4))
    keyframes(bpy.context.object.data, "spot_size", {1: 0.3, 9: 1.2})
    return bpy.context.object


def camera():
    eye = add_camera((1, 1, 6))
    keyframes(eye.data, "lens", {1: 30, 9: 90})
    return eye


def subdivided_mesh():
    cube = add(location=(1, 2, 3))
    cube.modifiers.new("Smooth", "SUBSURF")
    keyframes(cube.modifiers.new("Swell", "DISPLACE"), "strength", {1: 0, 9: 2})
    return assign(cube.raypoly_rays, pattern="FACES").id_data


@pytest.mark.parametrize("way", ["disabled everywhere", "excluded"])
@pytest.mark.parametrize("rendered", [False, True])
@pytest.mark.parametrize(
    "make", [animated_empty, driven_empty, spot_light, camera, subdivided_mesh]
)
def test_a_hidden_source_casts_as_it_does_when_shown(make, rendered, way, scene, tmp_path):
    add("plane", size=90)
    name, scene.raypoly.as_rendered = make().name, rendered
    scene.frame_set(4)
    shown = command_hits(tmp_path, "--source", name)
    bpy.context.scene.frame_set(9)
    WAYS[way](bpy.data.objects[name])
    bpy.context.scene.frame_set(4)
    hidden = command_hits(tmp_path, "--source", name)
    assert len(shown["ray"]) > 2 and hidden["position"] == pytest.approx(
        shown["position"], abs=1e-5
    )


@pytest.mark.parametrize("hide", [*WAYS.values(), lambda obj: collect("Nowhere", obj)])
def test_aiming_at_a_hidden_object_covers_its_bounds(hide, tmp_path):
    add("plane", size=90)
    mark = add(location=(4, 0, 2))
    mark.modifiers.new("Row", "ARRAY")
    add_source((0, 0, 9), pattern="AIM", aim=mark, count=9)
    mark.raypoly.ignore = True
    shown = cast().position
    hide(mark)
    reloaded(tmp_path / "scene.blend")
    assert len(shown) == 9 and cast().position == pytest.approx(shown, abs=1e-5)


@hidden_ways
def test_a_hidden_scene_camera(hide, tmp_path):
    add("plane", size=90)
    eye = add_camera((5, 0, 2))
    shown = cast("CAMERA").position
    hide(eye)
    reloaded(tmp_path / "scene.blend")
    assert cast("CAMERA").position == pytest.approx(shown, abs=1e-5)


def test_converting_a_disabled_quadric(tmp_path):
    add_quadric(location=(5, 0, 2)).hide_viewport = True
    reloaded(tmp_path / "scene.blend")
    with bpy.context.temp_override(object=bpy.data.objects["Sphere"]):
        bpy.ops.raypoly.convert_to_mesh()
    assert bpy.data.objects["Sphere Mesh"].location[:] == (5, 0, 2)


def test_a_hidden_source_follows_physics_and_unkeyed_moves_and_disturbs_neither(scene):
    add("plane", size=90, location=(0, 0, -40))
    body = assign(add().raypoly, ignore=True).id_data
    bpy.ops.rigidbody.object_add()
    rig = add_source((0, 0, 0), (0, 0, 0))
    keyframes(rig, "location", {1: (0, 0, 0)})
    rig.parent, source = body, add_source((0, 0, 0))
    source.parent = rig
    assign(scene.raypoly, source="SELECTED", live=True)
    settled()
    source.hide_viewport = True
    for frame in (2, *range(1, 13)):
        scene.frame_set(frame)
    rig.location.x = 3
    blocks = [len(listed) for listed in (bpy.data.scenes, bpy.data.objects, bpy.data.collections)]
    hits, height = settled().result.hits, body.matrix_world.translation.z
    assert height < -1 and hits.distance == pytest.approx([40 + height], abs=1e-4)
    assert hits.position[0, 0] == pytest.approx(3, abs=1e-4) and rig.location.x == 3
    assert not scene.rigidbody_world.point_cache.is_outdated
    assert blocks == [len(x) for x in (bpy.data.scenes, bpy.data.objects, bpy.data.collections)]


def test_background_sets_within_background_sets(scene):
    scenes = [scene, *(bpy.data.scenes.new(name) for name in ("Near", "Far", "Furthest"))]
    for i, each in enumerate(scenes):
        for name in (each.name, "Closed"):
            plane = assign(add("plane", location=(0, 0, -i)), name=name)
            scene.collection.objects.unlink(plane)
            each.collection.objects.link(plane)
        each.view_layers[0].update()
        plane.hide_set(True, view_layer=each.view_layers[0])
    for each, behind in zip(scenes, scenes[1:], strict=False):
        each.background_set = behind
    for rendered, count in ((False, 4), (True, 8)):
        names = read_scene(as_rendered=rendered).names
        assert len(names) == count and {each.name for each in scenes} <= set(names)


def test_a_cast_stays_with_its_view_layer(scene):
    collect("Lid", add("plane", location=(0, 0, 2)), linked=True)
    floor, source = add("plane"), add_source()
    other = scene.view_layers.new("Other")
    other.layer_collection.children["Lid"].exclude = True
    source.select_set(True, view_layer=other)
    with bpy.context.temp_override(view_layer=other):
        assert cast().distance == pytest.approx([5])
    assert not settled().out_of_date
    scene.raypoly.live, floor.location.z = True, -1
    assert settled().result.hits.distance == pytest.approx([6])


def test_live_follows_its_window_to_another_view_layer(scene):
    collect("Lid", add("plane", location=(0, 0, 2)), linked=True)
    add("plane")
    add_source()
    assign(scene.raypoly, source="SELECTED", live=True)
    assert settled().result.hits.distance == pytest.approx([3])
    other = bpy.context.window.view_layer = scene.view_layers.new("Other")
    other.layer_collection.children["Lid"].exclude = True
    assert settled().result.hits.distance == pytest.approx([5])


@pytest.mark.parametrize("detail", ["Multires", "Dyntopo"])
@pytest.mark.parametrize("role", ["target", "source"])
def test_detail_that_only_sculpt_mode_holds_is_named(detail, role, scene):
    source, clay = add_source(), assign(add(), name="Clay")
    assign(clay.raypoly_rays, pattern="FACES")
    clay.raypoly.ignore = role == "source"
    if detail == "Multires":
        clay.modifiers.new("Detail", "MULTIRES")
        bpy.ops.object.multires_subdivide(modifier="Detail")
    select_only(source if role == "target" else clay)
    assign(scene.raypoly, source="SELECTED", live=True)
    assert not settled().result.world.warnings
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set(mode="SCULPT")
    if detail == "Dyntopo":
        bpy.ops.sculpt.dynamic_topology_toggle()
    # Blender 4.2 has not even the cage to cast from.
    (warning,) = [settled().error] if settled().error else warnings()
    assert "'Clay'" in warning and detail in warning and clay.mode == "SCULPT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert not settled().result.world.warnings


@pytest.mark.parametrize("extra", [None, "modifier", "shape key"])
def test_sculpted_strokes_are_cast_while_still_in_sculpt_mode(extra, scene):
    add_source((0.03, 0.04, 5))
    assign(scene.raypoly, source="SELECTED", live=True)
    settled()
    clay = add("grid")
    if extra:
        clay.modifiers.new("Split", "TRIANGULATE") if extra == "modifier" else clay.shape_key_add()
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set(mode="SCULPT")
    assert settled().result.hits.distance == pytest.approx([5])
    area = next(area for area in bpy.context.screen.areas if area.type == "VIEW_3D")
    with bpy.context.temp_override(area=area, region=area.regions[-1]):
        bpy.ops.sculpt.mesh_filter(type="INFLATE", strength=1)
    assert settled().result.hits.distance == pytest.approx([4])
