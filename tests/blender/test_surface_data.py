"""What a Blender mesh is like at a hit."""

import csv

import bpy
import numpy as np
import pytest

from raypoly_addon import read_scene
from raypoly_addon.blender.overlay.view import result_layer
from raypoly_addon.blender.reading import kinds
from raypoly_addon.blender.reading.meshes import read_array
from support.live import settled
from support.scenes import DOWN, add, add_camera, add_source, assign, cast, collect, instance_of
from support.shapes import unit

PIXELS = 64


def overriding_material():
    material = bpy.context.view_layer.material_override = bpy.data.materials.new("Override")
    if material.node_tree is None:
        material.use_nodes = True
    return material.node_tree.nodes, material.node_tree.links.new


def emitting(scene, socket, path):
    """What Cycles finds at the middle of each pixel, through a material that shows it."""
    nodes, link = overriding_material()
    value = nodes.new("ShaderNodeNewGeometry" if socket == "Normal" else "ShaderNodeTexCoord")
    shift, light = nodes.new("ShaderNodeVectorMath"), nodes.new("ShaderNodeEmission")
    shift.inputs[1].default_value = (1, 1, 1)
    link(value.outputs[socket], shift.inputs[0])
    link(shift.outputs[0], light.inputs[0])
    link(light.outputs[0], nodes["Material Output"].inputs[0])
    return rendered(scene, path) - 1


def in_a_pass(scene, name, path):
    """Cycles' own pass, sent through the compositor as the picture."""
    # The pass has the shader's normal, which a glossy one bends at grazing angles.
    nodes, link = overriding_material()
    link(nodes.new("ShaderNodeBsdfDiffuse").outputs[0], nodes["Material Output"].inputs[0])
    assign(bpy.context.view_layer, use_pass_normal=True, use_pass_uv=True)
    scene.render.engine = "CYCLES"
    if hasattr(scene, "compositing_node_group"):
        tree = scene.compositing_node_group = bpy.data.node_groups.new(name, "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        scene.render.compositor_device, output = "CPU", tree.nodes.new("NodeGroupOutput")
    else:
        scene.use_nodes = True
        tree, output = scene.node_tree, scene.node_tree.nodes["Composite"]
    tree.links.new(tree.nodes.new("CompositorNodeRLayers").outputs[name], output.inputs[0])
    return rendered(scene, path)


def rendered(scene, path):
    assign(scene.render, engine="CYCLES", filepath=str(path), film_transparent=True)
    assign(scene.render.image_settings, file_format="OPEN_EXR", color_depth="32")
    assign(scene.cycles, samples=1, use_denoising=False, filter_width=0.01)
    bpy.ops.render.render(write_still=True)
    pixels = np.array(bpy.data.images.load(str(path)).pixels).reshape(PIXELS, PIXELS, 4)
    return pixels[::-1].reshape(-1, 4)[:, :3]


@pytest.mark.parametrize("render", [emitting, in_a_pass])
@pytest.mark.parametrize("variant", ["sharp edges", "custom normals", "mirrored instance"])
def test_normals_and_uvs_agree_with_cycles(variant, render, scene, tmp_path, rng):
    obj = add("monkey", rotation=(-1.2, 0.2, 0.1))
    obj.data.shade_smooth()
    obj.data.set_sharp_from_angle(angle=0.7)
    if variant == "custom normals":
        normals = read_array(obj.data.vertex_normals, "vector", np.float32, 3)
        obj.data.normals_split_custom_set_from_vertices(unit(normals + (0.2, 0, 0.1)).tolist())
    for vertex in obj.data.vertices:
        vertex.co.x += 1.4
    obj.modifiers.new("", "MIRROR")
    assign(
        obj.modifiers.new("", "SUBSURF"),
        levels=1,
        render_levels=1,
        use_custom_normals=variant == "custom normals",
    )
    if variant == "mirrored instance":
        kit = collect("Kit", obj)
        instance_of(kit, "Copy", (0, 0.9, 0)).scale = (-1, 0.7, 1.2)
        instance_of(kit, "Other", (0, -1, 0))
    add_camera()
    assign(scene.render, resolution_x=PIXELS, resolution_y=PIXELS, resolution_percentage=100)
    scene.raypoly.use_render_size = True
    hits = cast("CAMERA")
    data, seen = scene.raypoly.result.world.surface_at(hits), hits.front
    normal, uv = (
        render(scene, name, tmp_path / f"{name}.exr")[hits.ray] for name in ("Normal", "UV")
    )
    gaps = np.linalg.norm(normal - data.smooth_normal, axis=1)[seen], abs(uv[:, :2] - data.uv)[seen]
    assert (
        seen.sum() > 500 and np.quantile(gaps[0], 0.99) < 2e-3 and np.quantile(gaps[1], 0.99) < 1e-5
    )
    assert np.median(np.linalg.norm(normal - hits.normal, axis=1)) > 0.03


def test_shading_is_read_only_when_asked_for_and_never_from_another_mesh(scene, monkeypatch):
    readings, read = [], kinds.shading_of
    monkeypatch.setattr(kinds, "shading_of", lambda *given: readings.append(1) or read(*given))
    plane, twin = add("plane"), add("plane", location=(5, 0, 0))
    twin.data.uv_layers.active = layer = twin.data.uv_layers.new()
    layer.uv.foreach_set("vector", [7.0] * 8)
    for name in "ab":
        twin.data.materials.append(bpy.data.materials.new(name))
    twin.data.polygons[0].material_index = 1
    world, stale = read_scene(), read_scene()
    hits = world.cast([(0.5, 0, 1), (5, 0, 1)], DOWN)
    assert not readings
    eager, plane.location.x = read_scene(with_surface=True), 20
    data = world.surface_at(hits)
    assert data.uv.tolist() == [[0.75, 0.5], [7, 7]] and data.material.tolist() == [0, 1]
    plane.data.vertices[0].co.z = 1
    assert np.array_equal(eager.surface_at(hits).uv, data.uv)
    with pytest.raises(ValueError, match="'Plane' has changed since the scene was read"):
        stale.surface_at(hits)


def test_the_overlay_bakes_and_exports_can_have_it(scene, tmp_path):
    ball = add("uv_sphere", segments=8, ring_count=6)
    add_source(pattern="DISC", count=30)
    hits = cast()
    assign(scene.raypoly, smooth_normals=True, surface_data=True, show_rays=False, normal_length=1)

    def drawn_normals():
        return np.diff(result_layer(settled(), scene.raypoly).sketch.ends, axis=1)[:, 0]

    assert drawn_normals() == pytest.approx(hits.normal, abs=1e-6)
    ball.data.shade_smooth()
    ball.data.update()
    smooth = drawn_normals()
    assert smooth == pytest.approx(unit(hits.position), abs=0.06) and not settled().out_of_date
    bpy.ops.raypoly.export(filepath=str(tmp_path / "hits.csv"))
    rows = list(csv.DictReader((tmp_path / "hits.csv").open()))
    assert list(rows[0])[17:] == ["status", "snx", "sny", "snz", "u", "v", "material"]
    assert [float(row["snx"]) for row in rows] == pytest.approx(smooth[:, 0])
    bpy.ops.raypoly.hits_to_mesh()
    uvs = read_array(bpy.context.object.data.attributes["uv"].data, "vector", np.float32, 2)
    assert uvs[:, 1] == pytest.approx([float(row["v"]) for row in rows])


def test_a_mesh_mirror_can_bounce_by_its_smooth_normals(scene):
    ball = add("ico_sphere", subdivisions=3)
    ball.data.shade_smooth()
    ball.raypoly.surface, errors = "MIRROR", []
    add_source(pattern="DISC")
    for ball.raypoly.use_smooth in (False, True):
        hits = cast()
        normal = unit(hits.position)
        wanted = hits.direction + 2 * normal[:, 2:] * normal
        errors.append(abs(scene.raypoly.result.world.outgoing(hits) - wanted).max())
    assert errors[1] < 0.04 < 0.15 < errors[0]
