"""Sources, optics and render meshes as Blender objects."""

import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene
from raypoly_addon.blender.overlay.sources import sketch_sources
from raypoly_addon.blender.properties.optic import DIMENSIONS, detector_of
from raypoly_addon.blender.reading.exact_shapes import keyed_element
from raypoly_addon.blender.reading.handles import handles_of
from raypoly_addon.blender.runtime.detecting import radius_text
from raypoly_addon.optics.spots import spots_on, titles_of
from raypoly_addon.targets.quadric.presets import PRESETS
from support.live import settled
from support.scenes import (
    DOWN,
    add,
    add_quadric,
    add_source,
    assign,
    blender_hits,
    cast,
    collect,
    instance_of,
    keyframes,
    reloaded,
    select_only,
    warnings,
)

pytestmark = pytest.mark.usefixtures("scene")


def add_optic(kind="LENS", **options):
    bpy.ops.raypoly.add_optic(kind=kind, **options)
    return bpy.context.object


def plain_cast():
    assert bpy.ops.raypoly.cast() == {"FINISHED"}
    return bpy.context.scene.raypoly.hits


def drawn_top(x=0.01):
    """The height at which Blender's own ray meets a mesh from above."""
    return 9 - blender_hits(np.array([(x, 0.01, 9)]), [DOWN])[0][0]


def test_sources_cast_whatever_is_selected_and_after_reopening(scene, tmp_path):
    bpy.ops.raypoly.add_source(pattern="DISC")
    bpy.ops.raypoly.add_source(pattern="FAN", location=(0, 0, 1))
    add_optic("DETECTOR", location=(0, 0, 3), width=4, height=4)
    assert len(plain_cast()) == 125
    scene.raypoly.live = True
    reloaded(tmp_path / "bench.blend")
    assert len(settled().result.hits) == 125
    bpy.data.objects.remove(bpy.data.objects["Fan"])
    assert len(settled().result.hits) == 100
    bpy.data.objects["Beam"].raypoly_rays.is_source = False
    assert "no ray source" in settled().error


def test_any_object_can_be_made_a_source():
    add(size=9)
    assign(add().raypoly_rays, pattern="FACES")
    bpy.ops.raypoly.make_source()
    select_only()
    assert plain_cast().distance == pytest.approx([3.5] * 6)


def test_cast_again_keeps_the_sources_of_the_last_cast(scene):
    cube = add()
    add_source()
    cast()
    select_only(cube)
    cube.location.z = 1
    assert settled().out_of_date
    bpy.ops.raypoly.cast_again()
    assert scene.raypoly.hits.distance == pytest.approx([3]) and not settled().out_of_date


def test_a_beam_has_an_outline_before_any_cast():
    bpy.ops.raypoly.add_source(location=(1, 2, 3), rotation=(0, np.pi / 2, 0))
    rays, layer = bpy.context.object.raypoly_rays, bpy.context.view_layer
    rays.diameter = 3
    layer.update()
    x, y, z = sketch_sources(layer, None, (1, 1, 1, 1)).ends.reshape(-1, 3).T
    assert np.hypot(y - 2, z - 3) == pytest.approx(1.5) and [x.min(), x.max()] == pytest.approx(
        [1, 2]
    )
    for rays.pattern in ("SINGLE", "FAN", "CONE", "GRID", "SPHERE", "SCANNER"):
        assert len(sketch_sources(layer, None, (1, 1, 1, 1)).ends)


def test_a_mesh_source_shows_the_way_that_its_rays_go():
    rays = assign(add().raypoly_rays, pattern="FACES", is_source=True)
    for rays.inward, reach in ((False, 1.2), (True, 0.8)):
        ends = sketch_sources(bpy.context.view_layer, None, (1, 1, 1, 1)).ends
        assert np.linalg.norm(ends, axis=2) == pytest.approx(np.tile([1, reach], (6, 1)))


def test_a_deleted_detector_gives_way_to_another(scene):
    first, second = add_optic("DETECTOR"), add_optic("DETECTOR")
    assert detector_of(scene) == second
    bpy.ops.object.delete()
    assert detector_of(scene) == first


def test_a_render_material_keeps_its_edits_and_a_part_stops_showing_uncut():
    cube, ball = add(), add_quadric()
    ball.raypoly.show_in_render = True
    materials = ball.instance_collection.objects[0].data.materials
    materials[0].diffuse_color, ball.raypoly_quadric.radius = (1, 0, 0, 1), 3
    assert materials[0].diffuse_color[:] == (1, 0, 0, 1)
    cube.select_set(True)
    bpy.ops.raypoly.add_solid(operation="DIFFERENCE")
    assert ball.instance_collection is None


def test_the_spot_leads_with_the_rays_that_bounced(scene):
    bpy.ops.raypoly.add_source()
    add_optic("MIRROR", location=(0, 0, 4))
    add_optic("DETECTOR", location=(0, 0, 2))
    plain_cast()
    focused, shadow = spots_on(scene.raypoly.result, "Detector")
    assert titles_of([focused, shadow]) == ["light from Mirror", "straight from the source"]
    assert radius_text(scene, focused) == "a point"
    assert radius_text(scene, shadow) == f"{1000 * shadow.rms_radius:.4g} mm"
    assert focused.rms_radius < 1e-12 < 0.1 < shadow.rms_radius
    assert focused.hit_count + shadow.hit_count == 100


@pytest.mark.parametrize("kind", DIMENSIONS)
def test_an_optic_is_one_object_that_duplicates_stays_editable_and_deletes(kind, tmp_path):
    add_optic(kind)
    bpy.ops.object.duplicate()
    copy = assign(bpy.context.object, location=(5, 0, 0))
    assign(copy.raypoly_optic, diameter=1.4, length=3, height=3, thickness=0.5)
    reloaded(tmp_path / "two.blend")
    world = read_scene()
    assert len(bpy.data.objects) == len(world.names) == 2 and not world.warnings
    hits = world.cast([(0, 0.68, 5), (5, 0.68, 5), (0, 1.2, 5), (5, 1.2, 5)], DOWN)
    expected = {"PRISM": [0, 1, 3], "DETECTOR": [1, 3], "SPLITTER": [1, 3], "TUBE": []}
    assert hits.ray.tolist() == expected.get(kind, [1])
    if kind == "TUBE":  # which is seen only from the side
        across = world.cast([(0, 3, 0.1), (5, 3, 0.1)], (0, -1, 0))
        assert across.position[:, 1] == pytest.approx([0.6, 0.7])
    bpy.ops.object.delete()
    assert read_scene().names == [kind.title()]


def test_a_turned_lens_and_its_instance_focus_where_the_panel_says(scene):
    lens = add_optic(location=(1, 2, 3), rotation=(0.3, 1, 0), ior=1.7)
    instance_of(collect("Kit", lens, linked=True), "Copy", (0, 9, 0))
    world, matrix = read_scene(), np.array(lens.matrix_world)
    focus = matrix[:3] @ (*keyed_element(lens)[1].foci[1], 1)
    for shift in ((0, 0, 0), (0, 9, 0)):
        last = world.trace(matrix[:3] @ (0.01, 0, -2, 1) + shift, matrix[:3, 2])[1]
        assert np.linalg.norm(np.cross(focus + shift - last.position, world.outgoing(last))) < 1e-5


def test_an_impossible_optic_is_refused_or_left_out_by_name():
    with pytest.raises(RuntimeError, match="faces cross"):
        add_optic(thickness=0.01)
    assert not bpy.data.objects
    add_optic().raypoly_optic.diameter = 9
    assert "Left out 'Lens': a face with a radius of 2" in read_scene().warnings[0]


def test_live_follows_an_optic_and_its_exact_digits(scene):
    bpy.ops.raypoly.add_source(pattern="SINGLE", location=(0, 0, -1))
    lens = add_optic()
    scene.raypoly.live = True
    bpy.ops.raypoly.set_exact(dimension="thickness", value="1/3")
    assert settled().result.hits.distance == pytest.approx([1, 1 / 3], abs=1e-14)
    lens.location.z = 1
    assert settled().result.hits.distance[0] == pytest.approx(2)
    lens.raypoly_optic.kind = "MIRROR"
    assert settled().result.world.outgoing(scene.raypoly.hits).tolist() == [[0, 0, -1]]


def test_the_display_size_follows_the_shape_until_the_user_sets_it():
    ball = add_quadric()
    ball.raypoly_quadric.radius = 5
    assert ball.empty_display_size == pytest.approx(5, rel=0.01)
    ball.empty_display_size, ball.raypoly_quadric.radius = 0.25, 7
    assert ball.empty_display_size == 0.25 and add_optic().empty_display_size < 0.7


@pytest.mark.parametrize("preset", PRESETS)
def test_every_length_of_a_quadric_has_a_handle_of_its_own(preset):
    obj = add_quadric(preset)
    settings, handles = obj.raypoly_quadric, handles_of(obj)
    lengths = {
        n for n in PRESETS[preset].defaults if settings.bl_rna.properties[n].unit == "LENGTH"
    }
    points = {tuple(h.base + h.step * getattr(settings, h.dimension)) for h in handles}
    assert {handle.dimension for handle in handles} == lengths and len(points) == len(lengths)


def test_a_render_mesh_follows_its_quadric_and_rays_ignore_it(scene):
    ball = add_quadric()
    ball.raypoly.show_in_render, ball.raypoly_quadric.radius = True, 2
    assert drawn_top() == pytest.approx(2, abs=0.01) and list(scene.objects) == [ball]
    bpy.ops.object.duplicate()
    copy = assign(bpy.context.object, location=(6, 0, 0))
    copy.raypoly_quadric.radius, copy.raypoly.surface = 1, "MIRROR"
    assert [drawn_top(), drawn_top(6)] == pytest.approx([2, 1], abs=0.01)
    looks = [o.instance_collection.objects[0].data.materials[0] for o in (ball, copy)]
    assert [
        m.node_tree.nodes["Principled BSDF"].inputs["Metallic"].default_value for m in looks
    ] == [0, 1]
    instance_of(collect("Kit", copy, linked=True), "Copy", (6, 0, 0))
    add_source((6, 0, 9), pattern="GRID", columns=3, rows=1, width=18)
    for scene.raypoly.as_rendered in (False, True):
        scene.raypoly.query = "ALL"
        assert cast().face.tolist() == [-1] * 6 and not warnings()
    ball.raypoly.show_in_render = copy.raypoly.show_in_render = False
    assert np.isnan(drawn_top()) and not bpy.data.meshes


def test_a_render_mesh_follows_keyframes_into_a_render(scene, tmp_path):
    ball = add_quadric()
    ball.raypoly.show_in_render = True
    keyframes(ball.raypoly_quadric, "radius", {2: 2, 1: 1})
    bpy.ops.object.camera_add(location=(0, 0, 9))
    scene.camera = bpy.context.object
    assign(scene.camera.data, type="ORTHO", ortho_scale=5)
    assign(scene.render, engine="CYCLES", resolution_x=40, resolution_y=40, film_transparent=True)
    assign(scene.cycles, samples=4, use_denoising=False)
    scene.frame_end, scene.render.filepath = 2, str(tmp_path / "#")
    bpy.ops.render.render(animation=True)
    covered = [
        np.mean(bpy.data.images.load(str(tmp_path / f"{n}.png")).pixels[:][3::4]) for n in (1, 2)
    ]
    assert covered == pytest.approx(np.pi * np.array([1, 4]) / 25, rel=0.05)
