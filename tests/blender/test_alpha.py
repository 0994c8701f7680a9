"""Rays pass where a material is transparent, and intensity follows its image."""

import bpy
import numpy as np
import pytest

from raypoly_addon import cli, read_scene, surveys
from support.live import settled
from support.materials import Shader, leaf_card
from support.scenes import DOWN, add, add_camera, add_source, assign, cast, combine, warnings

pytestmark = pytest.mark.usefixtures("scene")
PIXELS = 48
BLOTS = np.random.default_rng(3).random((5, 7, 4))


def grid(count=200):
    steps = (np.arange(count) + 0.5) / count * 2 - 1
    return np.column_stack([*(axis.ravel() for axis in np.meshgrid(steps, steps)), [5] * count**2])


def cycles_picture(scene, path, samples):
    """(PIXELS, PIXELS, 4) of the square from -1 to 1, seen from above, from the bottom left."""
    assign(add_camera().data, type="ORTHO", ortho_scale=2)
    assign(scene.render, resolution_x=PIXELS, resolution_y=PIXELS, resolution_percentage=100)
    assign(scene.render, engine="CYCLES", filepath=str(path), film_transparent=True)
    assign(scene.render.image_settings, file_format="OPEN_EXR", color_depth="32", color_mode="RGBA")
    assign(scene.cycles, samples=samples, use_denoising=False, filter_width=0.01)
    bpy.ops.render.render(write_still=True)
    return np.array(bpy.data.images.load(str(path)).pixels).reshape(PIXELS, PIXELS, 4)


def mapped(shader, kind="POINT", **settings):
    uv = shader.node("TexCoord").outputs["UV"]
    inputs = {0: uv, "Location": (0.3, -0.4, 0), "Rotation": (0, 0, 0.5), "Scale": (1.7, 0.8, 1)}
    return shader.image(BLOTS, {0: shader.node("Mapping", inputs, vector_type=kind)}, **settings)


def clipped(shader):
    """As the glTF importer does for a mask."""
    below = shader.node("Math", {0: mapped(shader).outputs[1], 1: 0.4}, operation="LESS_THAN")
    return shader.node("Math", {0: 1, 1: below}, operation="SUBTRACT")


def second_map(shader):
    layer = bpy.context.object.data.uv_layers.new(name="Other")
    layer.uv.foreach_set("vector", [0, 1, 0, 0, 0.5, 0, 0.5, 1])
    return shader.image(BLOTS, {0: shader.node("UVMap", uv_map="Other")}).outputs[1]


def map_being_edited(shader):
    layers = bpy.context.object.data.uv_layers
    layers.active = layers.new(name="Other")
    layers.active.uv.foreach_set("vector", [0.5] * 8)
    return shader.image(BLOTS).outputs[1]


def in_a_group(shader):
    tree = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Value", in_out=side, socket_type="NodeSocketFloat")
    kinds = "NodeGroupInput", "NodeReroute", "ShaderNodeInvert", "NodeGroupOutput"
    start, reroute, invert, end = map(tree.nodes.new, kinds)
    tree.links.new(start.outputs[0], reroute.inputs[0])
    tree.links.new(reroute.outputs[0], invert.inputs[1])
    tree.links.new(invert.outputs[0], end.inputs[0])
    group = shader.node("Group", node_tree=tree)
    muted = shader.node("Math", {0: shader.image(BLOTS).outputs[1]}, mute=True)
    shader.feed(group, {0: muted})
    return group


def ramped(shader):
    ramp = shader.node("ValToRGB", {0: shader.image(BLOTS).outputs[1]})
    ramp.color_ramp.elements[0].position = 0.4
    return ramp


ALPHAS = {
    "a number": lambda shader: 0.25,
    "bilinear": lambda shader: shader.image(BLOTS).outputs[1],
    "nearest": lambda shader: mapped(shader, interpolation="Closest").outputs[1],
    "extended": lambda shader: mapped(shader, extension="EXTEND").outputs[1],
    "cut off": lambda shader: mapped(shader, "TEXTURE", extension="CLIP").outputs[1],
    "mirrored": lambda shader: mapped(shader, extension="MIRROR").outputs[1],
    "a grey mask": lambda shader: shader.image(
        BLOTS[..., [0, 0, 0, 0]] * (1, 1, 1, 0) + (0, 0, 0, 1)
    ),
    "one channel": lambda shader: shader.node(
        "SeparateColor", {0: shader.image(BLOTS * (1, 1, 1, 0) + (0, 0, 0, 1), is_float=True)}
    ).outputs[1],
    "clipped": clipped,
    "a second map": second_map,
    "another map is active": map_being_edited,
    "a group": in_a_group,
    "a ramp": ramped,
}


@pytest.mark.parametrize("kind", [*ALPHAS, "mixed shaders"])
def test_the_share_of_rays_that_stop_is_cycles_alpha(kind, scene, tmp_path, rng):
    shader = Shader(add("plane"))
    if kind in ALPHAS:
        shader.feed(shader.bsdf, {"Alpha": ALPHAS[kind](shader)})
    else:
        inputs = {0: shader.image(BLOTS).outputs[1], 1: shader.node("BsdfTransparent")}
        shader.show(shader.node("MixShader", {**inputs, 2: shader.node("BsdfDiffuse")}))
    alpha = cycles_picture(scene, tmp_path / "card.exr", samples=16)[..., 3]

    # Many rays go through the middle of each pixel. Blocks of 3x3 pixels are compared.
    world, origins = read_scene(), grid(PIXELS).repeat(40, axis=0)
    origins[:, 2] += rng.random(len(origins))
    is_stopped = ~world.cast(origins, DOWN, alpha=True).missed
    gaps = (is_stopped.reshape(PIXELS, PIXELS, -1).mean(axis=2) - alpha).reshape(16, 3, 16, 3)
    assert 0.1 < alpha.mean() < 0.9 and not world.warnings
    assert abs(gaps.mean()) < 0.01 and abs(gaps.mean(axis=(1, 3))).max() < 0.15


@pytest.mark.parametrize("is_float", [False, True])
def test_intensity_is_the_luminance_of_the_base_colour_in_cycles(is_float, scene, tmp_path):
    shader = Shader(add("plane"))
    image = shader.image(
        BLOTS * (1, 1, 1, 0) + (0, 0, 0, 1), None, is_float, interpolation="Closest"
    )
    shader.feed(shader.bsdf, {"Base Color": image})
    world = read_scene(with_surface=True)
    shader.show(shader.node("Emission", {0: image}))
    luminance = cycles_picture(scene, tmp_path / "card.exr", 1)[..., :3] @ (0.2126, 0.7152, 0.0722)
    intensity = world.intensity_at(world.cast(grid(PIXELS), DOWN))
    assert intensity.std() > 0.1 and np.quantile(abs(intensity - luminance.ravel()), 0.95) < 2e-3


def test_a_large_image_is_averaged_for_its_colour_but_not_for_its_alpha():
    shader = Shader(add("plane"))
    stripes = np.ones((2, 3072, 4))
    stripes[:, ::3] = 0
    stripes[1, :, :3] /= 2
    image = shader.image(stripes, is_float=True, interpolation="Closest")
    shader.feed(shader.bsdf, {"Base Color": image, "Alpha": image.outputs[1]})
    world = read_scene()
    origins = [((n + 0.5) / 1536 - 1, y, 1) for y in (-0.5, 0.5) for n in range(6)]
    assert world.intensity_at(world.cast(origins, DOWN)) == pytest.approx(
        [2 / 3] * 6 + [1 / 3] * 6, abs=1e-3
    )
    assert world.cast(origins, DOWN, alpha=True).missed.tolist() == [True, False, False] * 4


def test_every_query_sees_the_same_holes_and_only_when_asked(engine):
    for height in (0, 1, 2):
        Shader(add("plane", location=(0, 0, height)), Alpha=0.5)
    world, origins = read_scene(), grid()
    first, every = (world.cast(origins, DOWN, all, engine=engine, alpha=True) for all in (0, 1))
    shares = np.bincount(first.distance.round().astype(np.int64))[3:] / len(origins)
    assert shares == pytest.approx([0.5, 0.25, 0.125], abs=0.01)
    assert np.array_equal(every[every.first].position, first.position)
    assert np.array_equal(world.occluded(origins, DOWN, engine=engine, alpha=True), ~first.missed)
    assert np.array_equal(world.trace(origins, DOWN, engine=engine, alpha=True).ray, first.ray)
    assert set(world.cast(origins, DOWN).distance) == {3}


def test_no_ray_leaks_through_the_wall_that_a_decal_lies_on(engine):
    leaf_card(add("plane", location=(0, 0, 1)))
    add()
    hits = read_scene().cast(grid(), DOWN, engine=engine, alpha=True)
    assert not hits.missed.any() and set(hits.distance) == {4}


@pytest.mark.parametrize("is_solid", [False, True])
def test_light_from_a_mirror_or_through_glass_passes_a_card(is_solid, engine):
    glass = add(location=(0, 0, 3), scale=(2, 2, 0.5))
    if is_solid:
        glass = combine("DIFFERENCE", glass, add(location=(2, 2, 3)))
    assign(glass.raypoly, surface="GLASS", use_medium=True)
    assign(add("plane", size=9, rotation=(0, np.pi / 4, 0)).raypoly, surface="MIRROR")
    card = leaf_card(add("plane", location=(5, 0, 0), rotation=(0, np.pi / 2, 0)))
    wall = add("plane", location=(7, 0, 0), rotation=(0, np.pi / 2, 0), size=3)
    hits = read_scene().trace(grid(64), DOWN, engine=engine, alpha=True)
    assert len(hits.on(card.name)) == 1024 and len(hits.on(wall.name)) == 3072
    assert set(hits.on(wall.name).bounce) == {3}
    assert hits.on(wall.name).optical_path == pytest.approx(12.5, abs=1e-5)


def test_the_switch_works_in_the_panel_on_the_command_line_and_follows_edits(scene, tmp_path):
    card = leaf_card(add("plane"))
    add_source(pattern="GRID", columns=64, rows=1, width=2 * 63 / 64, is_source=True)
    assert len(cast("SOURCES")) == 64
    scene.raypoly.use_alpha = True
    assert len(cast("SOURCES")) == 16 and not settled().out_of_date
    card.active_material.node_tree.nodes["Image Texture"].interpolation = "Linear"
    assert settled().out_of_date
    card.active_material.node_tree.nodes["Image Texture"].interpolation = "Closest"
    scene.raypoly.source = "SOURCES"
    bpy.ops.wm.save_as_mainfile(filepath=(blend := str(tmp_path / "card.blend")))
    for flags, count in (([], 16), (["--no-alpha"], 64), (["--alpha", "--al"], 16)):
        assert cli.main(["cast", blend, "--out", str(tmp_path / "hits.npz"), *flags]) == 0
        assert len(np.load(tmp_path / "hits.npz")["ray"]) == count


def test_sun_and_sky_pass_a_canopy_by_its_alpha(scene):
    Shader(add("plane", size=1e4, location=(0, 0, 1)), Alpha=0.25)
    ground = add("plane")
    world, day = read_scene(), (50, 0, "2026-06-21", "2026-06-21")
    unshaded = surveys.sun_hours(read_scene(selected_only=True), ground.name, *day, spacing=0.2)
    sun = surveys.sun_hours(world, ground.name, *day, spacing=0.2, alpha=True)
    assert sun.value.mean() == pytest.approx(0.75 * unshaded.value.mean(), rel=0.01)
    assert not (surveys.sun_hours(world, ground.name, *day, spacing=0.2).value > 0.1).any()
    assign(scene.raypoly_survey, quantity="SKY_VIEW", use_alpha=True, use_spacing=True, spacing=0.2)
    assert bpy.ops.raypoly.measure() == {"FINISHED"}
    assert scene.raypoly_survey.result.value.mean() == pytest.approx(0.75, abs=0.01)


def lost_image(shader):
    node = shader.image(BLOTS)
    node.image = assign(bpy.data.images.new("Lost", 1, 1), source="FILE", filepath="//lost.png")
    return node


UNFOLLOWABLE = {
    "its node 'Noise Texture'": lambda shader: shader.node("TexNoise"),
    "its node 'Texture Coordinate'": lambda shader: shader.image(
        BLOTS, {0: shader.node("TexCoord")}
    ),
    "the image 'Lost', whose file is missing": lost_image,
}


@pytest.mark.parametrize("cause", UNFOLLOWABLE)
def test_an_alpha_that_cannot_be_followed_is_opaque_and_named(cause, scene):
    shader = Shader(add("plane"))
    shader.feed(shader.bsdf, {"Alpha": UNFOLLOWABLE[cause](shader)})
    add_source(pattern="GRID")
    assert len(cast()) == 100 and not warnings()
    scene.raypoly.use_alpha = True
    assert len(cast()) == 100
    assert [w for w in warnings() if "'Leaf' counts as opaque" in w and cause in w]


DARK = 0.05, 0.05, 0.05, 1


def mixed(shader, share, second):
    first = shader.node("BsdfDiffuse", {0: DARK})
    shader.show(shader.node("MixShader", {0: share, 1: first, 2: second}))


def tinted(shader):
    """As the glTF importer does for a mesh with colours."""
    inputs = {0: 1, 6: shader.image([[DARK]], is_float=True), 7: shader.node("VertexColor")}
    mix = shader.node("Mix", inputs, data_type="RGBA", blend_type="MULTIPLY")
    shader.feed(shader.bsdf, {0: mix.outputs[2]})


def from_rgb(shader):
    colour = shader.node("RGB")
    colour.outputs[0].default_value = DARK
    shader.feed(shader.bsdf, {0: shader.node("HueSaturation", {"Color": colour})})


COLOURS = {
    "an RGB node, adjusted": (from_rgb, 0.05),
    "an image and an attribute": (tinted, 0.05),
    "an attribute alone": (lambda s: s.feed(s.bsdf, {0: s.node("VertexColor")}), 0.3),
    "noise": (lambda s: s.feed(s.bsdf, {0: s.node("TexNoise")}), 0.3),
    "an unused shader": (lambda s: mixed(s, 0, s.node("BsdfDiffuse", {0: (1, 1, 1, 1)})), 0.05),
    "a mixture": (lambda s: mixed(s, 0.2, s.node("BsdfDiffuse", {0: (1, 1, 1, 1)})), 0.24),
}


@pytest.mark.parametrize("kind", COLOURS)
def test_reflectance_is_that_of_what_reaches_the_output_or_else_the_viewports(kind):
    shader, (make, expected) = Shader(add("plane")), COLOURS[kind]
    shader.material.diffuse_color = 0.3, 0.3, 0.3, 1
    make(shader)
    world = read_scene()
    assert world.intensity_at(world.cast((0, 0, 1), DOWN)) == pytest.approx([expected], abs=1e-4)


def test_an_alpha_times_a_colour_attribute_is_followed_with_a_warning():
    shader = Shader(add("plane"))
    inputs = {0: 0.25, 1: shader.node("VertexColor").outputs["Alpha"]}
    shader.feed(shader.bsdf, {"Alpha": shader.node("Math", inputs, operation="MULTIPLY")})
    world = read_scene()
    assert world.occluded(grid(), DOWN, alpha=True).mean() == pytest.approx(0.25, abs=0.01)
    assert world.warnings == [
        "The material 'Leaf' has a color attribute in its alpha, which is taken as 1"
    ]
