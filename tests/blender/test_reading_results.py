"""What makes a result easy to read, and that older files keep their looks."""

import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene
from raypoly_addon.blender.overlay.colours import COOL_PALETTE
from raypoly_addon.blender.overlay.sketch import sketch_result
from raypoly_addon.blender.overlay.style import style_of
from raypoly_addon.blender.reading.aiming import aimed_at_targets
from raypoly_addon.blender.reading.views import camera_frustum
from raypoly_addon.casting.advice import advice_for
from raypoly_addon.support.palettes import RAMP
from raypoly_addon.support.wording import wrapped
from raypoly_addon.surveys.along_rays import thickness_along_normal, thickness_at
from support import RELEASES
from support.scenes import add, add_camera, add_quadric, add_source, assign, cast, reloaded

AUTOMATIC = ("fit_view", "fit_colors", "fit_normals", "fit_misses", "fit_points", "favor_hits")


def sketch(scene, **settings):
    return sketch_result(scene.raypoly.result, style_of(assign(scene.raypoly, **settings)))


def switches():
    return [getattr(bpy.context.scene.raypoly, name) for name in AUTOMATIC]


@pytest.mark.parametrize(
    "release",
    [path for path in RELEASES if path.name in ("1.0.0", "1.1.0.dev0")],
    ids=lambda path: path.name,
)
def test_an_older_file_keeps_its_grid_and_looks_until_asked(release, scene, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(release / "telescope.blend"))
    settings = reloaded(tmp_path / "again.blend").raypoly
    style = style_of(settings)
    assert not any(switches()) and style.colouring.plain == pytest.approx((1, 0.62, 0, 1))
    assert (style.normal_length, style.miss_length) == pytest.approx((0.15, 5))
    settings.fit_view = True
    reloaded(tmp_path / "again.blend")
    assert switches() == [True, False, False, False, False, False]


def test_a_new_file_stays_automatic_except_where_a_value_was_set(scene, tmp_path):
    scene.raypoly.miss_length = 2
    reloaded(tmp_path / "new.blend")
    assert switches() == [True, True, True, False, True, True]


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_an_aimed_grid_covers_all_that_is_in_view_and_little_else(kind, scene):
    add(size=0.5, location=(-0.3, 0, 0))
    add_quadric(location=(0.4, 0, 0)).raypoly_quadric.radius = 0.25
    add(size=0.002, location=(0.1, 0.3, 0))
    add(location=(0, 0, 20)), add(location=(40, 0, 0))
    camera = assign(add_camera().data, type=kind) and scene.camera
    world, view = read_scene(), camera_frustum(scene, camera)
    aimed = aimed_at_targets(view, world, 2500, "auto")
    assert len(world.cast(*aimed.source("", 2500).make(np.arange(2400))[:2])) > 1200
    whole = view.source("", 250_000)
    points = [*world.cast(*whole.make(np.arange(whole.count))[:2]).position, (0.1, 0.3, 0)]
    x, y, z = (np.array(points) - camera.location).T
    seen = np.column_stack([x, y]) / (-z[:, None] if kind == "PERSP" else 1)
    assert (seen >= aimed.frame[:2]).all() and (seen <= aimed.frame[:2] + aimed.frame[2:]).all()


@pytest.mark.parametrize("size", [0.04, 2, 300])
def test_lengths_follow_the_size_of_what_was_hit(size, scene):
    add(size=size)
    add_source((0, 0, 2 * size), pattern="GRID", width=2 * size, height=2 * size)
    cast()
    normal, miss = style_of(scene.raypoly).lengths_for(scene.raypoly.result)
    assert 0.03 < normal / size < 0.1 and 2.5 < miss / size < 6


def test_rays_that_hit_are_drawn_however_few_they_are(scene):
    add(size=1)
    add_source(pattern="GRID", columns=100, rows=100, width=10, height=10)
    assert len(cast()) == 100
    stops = sketch(scene, show_normals=False).ends[:, 1, 2]
    assert len(stops) == 200 and np.isclose(stops, 0.5).sum() == 100


def test_legs_within_glass_show_through_it(scene):
    add().raypoly.surface_choice = "GLASS"
    add(size=0.5), add("plane", location=(0, 0, -3))
    add_source(pattern="GRID", columns=2, rows=1, width=1.2).location.x = 0.3
    cast()
    drawn = sketch(scene, show_normals=False)
    assert drawn.ends[drawn.in_glass][..., 2] == pytest.approx(np.array([[1, 0.25], [1, -1]]))


def test_hits_are_apart_from_the_selections_colours_in_any_theme(scene):
    theme = bpy.context.preferences.themes[0].view_3d
    before = theme.object_selected[:]
    for colour in (theme.object_active, before):
        assert np.linalg.norm(COOL_PALETTE[:, :3] - colour[:], axis=1).min() > 0.45
    try:
        for theme.object_selected in (before, (0, 0.9, 0.9)):
            gap = np.subtract(style_of(scene.raypoly).colouring.plain[:3], theme.object_selected)
            assert np.linalg.norm(gap) > 0.6
    finally:
        theme.object_selected = before


def test_a_colour_range_can_be_set(scene):
    add()
    add_source()
    assign(scene.raypoly, query="ALL", use_color_range=True, color_low=2, color_high=6)
    cast()
    drawn = sketch(scene, color_by="DISTANCE")
    assert drawn.legend.span == (2, 6) and drawn.point_colours == pytest.approx(RAMP[[4, 8]])
    assert sketch(scene, color_by="ANGLE", angle_high=np.pi / 6).legend.span == pytest.approx(
        (0, 30)
    )


def test_a_wall_is_as_thick_from_any_side(scene):
    add(size=1, scale=(9, 9, 0.6))
    world = read_scene()
    hit = world.cast((-2, 0, 1.8), (0.8, 0, -0.6))
    assert [*thickness_along_normal(world, hit), *thickness_at(world, hit)] == pytest.approx(
        [0.6, 1]
    )


@pytest.mark.parametrize(
    "prepare, advice",
    [
        (lambda s: assign(add().raypoly_rays, pattern="FACES"), "turn on Inward"),
        (lambda s: add_source(), "no targets"),
        (lambda s: add(), "only target"),
        (lambda s: (add(), add_source(rotation=(0, 0, 0))), "along its +Z"),
        (
            lambda s: (add(), add_source(), assign(s, use_max_distance=True, max_distance=1)),
            "Max Dis",
        ),
    ],
)
def test_an_empty_result_says_what_to_try(prepare, advice, scene):
    prepare(scene.raypoly)
    cast()
    assert advice in advice_for(scene.raypoly.result)


def test_words(scene):
    add()
    add_source()
    cast()
    assert scene.raypoly.result.summary().startswith("1 ray, 1 hit, ")
    assert advice_for(scene.raypoly.result) == ""
    lines = wrapped("at (1, 2) mm or 12 m in all", lambda line: len(line) < 6)
    assert lines == ["at", "(1,", "2) mm", "or", "12 m", "in", "all"]
