import bpy
import gpu
import numpy as np
import pytest
from mathutils import Matrix

from raypoly_addon.blender.overlay import painting, view
from raypoly_addon.blender.overlay.colours import PALETTE
from raypoly_addon.blender.overlay.sketch import sketch_result
from raypoly_addon.blender.overlay.style import style_of
from raypoly_addon.blender.panels.messages import result_notes
from raypoly_addon.blender.reading import units
from raypoly_addon.support.palettes import RAMP
from support.scenes import add, add_quadric, add_source, assign, cast

SIZE = 200


def sketch(scene, **settings):
    return sketch_result(scene.raypoly.result, style_of(assign(scene.raypoly, **settings)))


def test_paths_are_whole_and_escapes_and_misses_fade(scene):
    add("plane", rotation=(0, np.pi / 4, 0)).raypoly.surface = "MIRROR"
    add_source((2, 0, 5), pattern="GRID", columns=2, rows=1, width=8)
    cast()
    drawn = sketch(scene, show_normals=False, miss_length=5)
    assert drawn.ends == pytest.approx(
        np.array([[(4, 0, 5), (4, 0, 0)], [(0, 0, 5), (0, 0, 0)], [(0, 0, 0), (5, 0, 0)]]), abs=1e-5
    )
    assert drawn.end_colours[0, 0] == pytest.approx(scene.raypoly.miss_color[:])
    assert (drawn.end_colours[:, 1, 3] < drawn.end_colours[:, 0, 3]).tolist() == [True, False, True]


def test_colours_and_legends(scene):
    add(size=4, location=(0, 0, -5))
    add_quadric()
    add_source()
    assign(scene.raypoly, query="ALL", fit_colors=False)
    cast()
    for mode, colours, span in (
        ("OBJECT", PALETTE[[1, 1, 0, 0]], None),
        ("SIDE", PALETTE[[0, 1, 0, 1]], None),
        ("BOUNCE", PALETTE[[0, 0, 0, 0]], None),
        ("DISTANCE", RAMP[[0, 2, 4, 8]], (4, 12)),
        ("ANGLE", RAMP[[0, 0, 0, 0]], (0, 90)),
        ("THICKNESS", RAMP[[0, 0, 8, 8]], (2, 4)),
    ):
        drawn = sketch(scene, color_by=mode)
        assert drawn.point_colours == pytest.approx(colours, abs=1e-4), mode
        assert drawn.legend.span == pytest.approx(span)


def test_a_million_hits_are_drawn_as_a_share_and_the_panel_says_so(scene):
    add()
    add_source(pattern="GRID", columns=1000, rows=1000)
    assert len(cast()) == 10**6 and len(sketch(scene).points) == 50_000
    assert "Drawing 50,000 of the hits" in result_notes(scene.raypoly.result, scene.raypoly)


def test_lengths_are_in_the_scenes_units(scene):
    assign(scene.unit_settings, scale_length=0.01, length_unit="MILLIMETERS")
    assert (units.length(scene, 2.5), units.position(scene, (1, 0, -2))) == (
        "25 mm",
        "(10, 0, -20) mm",
    )
    assign(scene.unit_settings, system="IMPERIAL", scale_length=1, length_unit="INCHES")
    assert units.length(scene, 0.254) == "10 in"


@pytest.fixture
def render(scene):
    """Draws the overlay from above, four units across, to [y, x, RGBA]."""
    if not hasattr(gpu, "init"):
        pytest.skip("this Blender cannot draw without a window")
    gpu.init()

    def draw(depth=1.0, scale=1.0):
        bpy.context.evaluated_depsgraph_get()
        screen = gpu.types.GPUOffScreen(SIZE, SIZE, format="RGBA32F")
        with screen.bind(), gpu.matrix.push_pop(), gpu.matrix.push_pop_projection():
            target = gpu.state.active_framebuffer_get()
            gpu.state.depth_mask_set(True)
            target.clear(color=(0, 0, 0, 0), depth=depth)
            gpu.matrix.load_identity()
            gpu.matrix.load_projection_matrix(Matrix.Diagonal((0.5, 0.5, -0.1, 1)))
            view.draw(bpy.context, painting.Painter((SIZE, SIZE), scale))
            pixels = np.array(target.read_color(0, 0, SIZE, SIZE, 4, 0, "FLOAT").to_list())
        screen.free()
        return pixels

    return draw


def test_offscreen_points(scene, render):
    add("plane", size=4)
    add_source((1, -0.5, 5))
    assign(
        scene.raypoly, hit_color=(0, 1, 0, 1), point_size=10, show_normals=False, show_rays=False
    )
    cast()
    for scale in (1, 2):
        rows, columns = np.nonzero(render(scale=scale)[..., 1] > 0.1)
        assert (columns.mean(), rows.mean()) == pytest.approx((149.5, 74.5), abs=0.5)
        assert len(rows) == pytest.approx(np.pi * (5 * scale) ** 2, rel=0.1)
    # Depth 0.5 is the surface that was hit, and 0.4 is something in front of it.
    assert render(depth=0.5).any() and not render(depth=0.4).any()
    scene.raypoly.show_through = True
    assert render(depth=0.4).any()


def test_offscreen_quadrics_are_clipped_and_the_selected_one_stands_out(render):
    ball = add_quadric()
    assign(ball.raypoly_quadric, clip="BOX", clip_high=(0, 1, 1))
    selected = render()
    ball.select_set(False)
    plain = render()
    assert (plain[..., 3] > 0).mean() == pytest.approx(np.pi / 2 / 16, rel=0.1)
    assert not plain[:, 103:].any() and selected[..., 0].sum() > 1.5 * plain[..., 0].sum()


def test_redrawing_rebuilds_no_batch(scene, render, monkeypatch):
    add_quadric()
    add_source(pattern="DISC")
    cast()
    built, build = [], painting.batch_for_shader
    monkeypatch.setattr(
        painting, "batch_for_shader", lambda *a, **k: built.append(1) or build(*a, **k)
    )
    first, count = render(), len(built)
    scene.frame_set(3)
    assert np.array_equal(render(), first) and len(built) == count > 0
    scene.raypoly.normal_length = 1
    render()
    assert len(built) == count + 2
