import re

import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

from support.live import settled
from support.scenes import add, add_camera, add_quadric, add_source, assign, cast, warnings
from support.shapes import unit

pytestmark = pytest.mark.usefixtures("scene")


def rays(source="SELECTED"):
    cast(source)
    sources = bpy.context.scene.raypoly.result.sources
    return sources.rays(np.arange(sources.count))


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
@pytest.mark.parametrize("fit", ["AUTO", "HORIZONTAL", "VERTICAL"])
@pytest.mark.parametrize("width, height, aspect", [(16, 9, 1), (9, 16, 1), (12, 10, 1.7)])
def test_camera_rays_reproject_to_their_own_pixels(scene, kind, fit, width, height, aspect):
    camera = assign(add_camera((1, 2, 3), rotation=(0.3, 0.8, -1)), scale=(2, 0.5, 3))
    assign(
        camera.data,
        type=kind,
        sensor_fit=fit,
        shift_x=0.2,
        shift_y=-0.1,
        clip_start=0.5,
        clip_end=20,
    )
    assign(scene.render, resolution_x=2 * width, resolution_y=2 * height, resolution_percentage=50)
    scene.render.pixel_aspect_y, scene.raypoly.use_render_size = aspect, True
    origins, directions, near, far = rays("CAMERA")
    row, column = np.divmod(np.arange(width * height), width)
    for distance, depth in ((near, 0.5), (far, 20)):
        points = origins + distance[:, None] * directions
        seen = np.array([world_to_camera_view(scene, camera, Vector(point)) for point in points])
        expected = np.column_stack([column + 0.5, height - row - 0.5, 0 * row + depth])
        assert seen * (width, height, 1) == pytest.approx(expected, abs=1e-3)


def test_the_clip_range_limits_what_a_camera_hits():
    for z in (7.95, 0, -2000):
        add("plane", size=9000, location=(0, 0, z))
    add_camera()
    bpy.context.scene.raypoly.query = "ALL"
    assert set(cast("CAMERA").position[:, 2]) == {0}


@pytest.mark.parametrize(
    "make, count, axis",
    [
        (lambda: bpy.ops.object.empty_add(), 1, 1),
        (lambda: add(), 1, 1),
        (lambda: bpy.ops.object.camera_add(), 1, -1),
        (lambda: bpy.ops.object.light_add(type="POINT"), 1, -1),
        (lambda: bpy.ops.object.light_add(type="SUN"), 100, -1),
    ],
)
def test_default_patterns(make, count, axis):
    make()
    assert rays().directions.tolist() == [[0, 0, axis]] * count
    assert len(cast()) == 0


def test_a_spot_light_fills_its_cone():
    bpy.ops.object.light_add(type="SPOT")
    bpy.context.object.data.spot_size = 1
    assert np.arccos(-rays().directions[:, 2]).max() == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    "pattern, count",
    [("FAN", 100), ("CONE", 100), ("GRID", 100), ("DISC", 100), ("SPHERE", 100), ("SCANNER", 5760)],
)
def test_patterns_turn_with_their_object_and_are_not_bent_by_scale(pattern, count):
    source = add_source((0, 0, 0), (0, 0, 0), pattern=pattern)
    local = rays()
    assign(source, location=(1, 2, 3), rotation_euler=(0.3, 0.4, 0.5), scale=(2, 3, 4))
    placed, turn = rays(), np.array(source.rotation_euler.to_matrix())
    assert len(placed.origins) == count
    assert placed.directions == pytest.approx(local.directions @ turn.T, abs=1e-6)
    assert placed.origins == pytest.approx(local.origins * (2, 3, 4) @ turn.T + (1, 2, 3), abs=1e-6)


def test_seeds():
    source = add_source(pattern="CONE", use_random=True, seed=3)
    first = rays().directions
    assert np.array_equal(rays().directions, first)
    source.raypoly_rays.seed = 4
    assert not np.allclose(rays().directions, first)


def test_aiming_and_line_of_sight(scene):
    ball = add_quadric(location=(3, 4, 5))
    source = add_source((0, 0, 5), pattern="AIM", aim=ball, count=1)
    assert cast().distance == pytest.approx([4])
    source.raypoly_rays.count = 200
    assert 40 < len(cast()) < 200
    assign(source.raypoly_rays, aim=add_source((0, 0, -5)), stop_at_aim=True)
    wall = add("plane", location=(0, 0, -6))
    wall.select_set(False)
    source.select_set(True)
    scene.raypoly.query = "OCCLUDED"
    for z, blocked in ((-6, False), (-4, True)):
        wall.location.z = z
        cast()
        assert scene.raypoly.result.blocked.tolist() == [blocked]


@pytest.mark.parametrize("pattern, count, depth", [("FACES", 6, 2), ("VERTICES", 8, 12**0.5)])
def test_from_a_mesh_along_its_normals(pattern, count, depth):
    cube = assign(add(rotation=(0.1, 0.2, 0.3)), scale=(-1, 1, 1))
    assign(cube.raypoly_rays, pattern=pattern, hit_self=True)
    outward = rays()
    assert outward.directions == pytest.approx(unit(outward.origins), abs=1e-6) and len(cast()) == 0
    assign(cube.raypoly_rays, inward=True, hit_self=False)
    assert cast().distance == pytest.approx([depth] * count, abs=1e-5)


def test_rays_from_warped_faces_start_on_them():
    head = add("monkey")
    head.modifiers.new("Smooth", "SUBSURF")
    assign(head.raypoly_rays, pattern="FACES", hit_self=True)
    for inward in (False, True):
        head.raypoly_rays.inward = inward
        hits = cast()
        assert len(hits) > 50 and not (hits.face == hits.ray).any()


def test_a_source_blocks_only_the_rays_of_others_unless_asked():
    lower, upper = assign(add(), name="A"), assign(add(location=(0, 0, 5)), name="B")
    lower.select_set(True)
    assert (cast().ray.tolist(), cast().distance.tolist()) == ([0], [4])
    upper.raypoly_rays.hit_self = True
    assert cast().distance.tolist() == [4, 1]


def test_a_ray_file_is_read_again_when_it_changes(scene, tmp_path):
    add()
    scene.raypoly.ray_file = str(tmp_path / "rays.csv")
    for text, distance in (("0,0,5,0,0,-2", 4), ("0,0,10,0,0,-2", 9)):
        (tmp_path / "rays.csv").write_text(text)
        assert cast("FILE").distance.tolist() == [distance]


@pytest.mark.parametrize(
    "pattern, message",
    [
        (
            {"pattern": "GRID", "columns": 10**6, "rows": 10**6},
            "'Empty' asks for 1,000,000,000,000 rays",
        ),
        ({"pattern": "AIM"}, "'Empty': choose an object"),
        ({"pattern": "FACES"}, "'Empty': it has no faces"),
        ({"pattern": "DISC", "hole": 5}, "'Empty': the hole"),
    ],
)
def test_a_bad_source_is_reported_and_the_last_result_stays(pattern, message, scene):
    source = add_source()
    before = cast()
    assign(source.raypoly_rays, **pattern)
    with pytest.raises(RuntimeError, match=message):
        cast()
    assert scene.raypoly.hits is before


@pytest.mark.parametrize(
    "source, message",
    [
        ("VIEW", "needs a 3D View"),
        ("CAMERA", "no camera"),
        ("SELECTED", "Select an"),
        ("FILE", "ray file"),
    ],
)
def test_the_disabled_button_and_the_operator_both_say_why(source, message, scene):
    scene.raypoly.source = source
    with pytest.raises(RuntimeError, match=f"^Error: .*{message}"):
        bpy.ops.raypoly.cast()
    with (
        bpy.context.temp_override(raypoly_settings=scene.raypoly),
        pytest.raises(RuntimeError, match=f"poll.*{message}"),
    ):
        bpy.ops.raypoly.cast()


def test_casting_changes_nothing(scene):
    add_quadric()
    add()
    bpy.ops.object.mode_set(mode="EDIT")

    def facts():
        objects = [
            (o.name, o.mode, o.select_get(), list(o.keys()), o.is_property_set("raypoly"))
            for o in bpy.data.objects
        ]
        return objects, len(bpy.data.meshes), bpy.context.object

    before = facts()
    assert len(cast()) == 1 and facts() == before
    bpy.ops.raypoly.clear()
    assert scene.raypoly.hits is None


def test_a_cast_over_its_budget_stops_and_the_last_result_stays(scene):
    add().raypoly.surface = "MIRROR"
    source = add_source((0, 0, 0), pattern="SPHERE", count=50)
    assign(scene.raypoly, source="SELECTED", max_hits=1000)
    before, scene.raypoly.bounces = cast(), 10_000
    message = "budget of 1,000 hits: lower Options > Bounces, .* raise Options > Hit Budget"
    with pytest.raises(RuntimeError, match=message):
        cast()
    scene.raypoly.live = True
    assert re.search(message, settled().error) and scene.raypoly.hits is before
    source.raypoly_rays.count, scene.raypoly.bounces, scene.raypoly.max_hits = 10, 199, 2000
    assert len(settled().result.hits) == 2000 and not settled().error


def test_live_stops_filling_in_at_the_budget(scene):
    add()
    add_source((0, 0, 0), pattern="SPHERE", count=90_000)
    assign(scene.raypoly, source="SELECTED", max_hits=50_000, live=True)
    assert "budget of 50,000 hits" in settled().error


@pytest.mark.parametrize("scale, told", [(1, True), (0.001, False)])
def test_rays_in_another_unit_than_the_scenes_bring_a_warning(scale, told, scene, tmp_path):
    add()
    (tmp_path / "rays.csv").write_text("ox,oy,oz,dx,dy,dz\nmm,mm,mm,,,\n0,0,5,0,0,-1")
    scene.raypoly.ray_file, scene.unit_settings.scale_length = str(tmp_path / "rays.csv"), scale
    assert cast("FILE").distance.tolist() == [4]
    assert (
        warnings() == ["rays.csv is in mm, but the scene's unit is 1 m: nothing was scaled"] * told
    )
