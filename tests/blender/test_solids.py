"""Solids, media and thickness, as the panel's users meet them."""

import bmesh
import bpy
import numpy as np
import pytest

from raypoly_addon import Ending, read_scene
from raypoly_addon.blender.runtime import solid_shapes
from raypoly_addon.blender.runtime.inspector import refresh_inspection
from raypoly_addon.blender.runtime.state import state_of
from support.live import settled
from support.scenes import (
    DOWN,
    add,
    add_quadric,
    add_source,
    assign,
    cast,
    collect,
    combine,
    instance_of,
    keyframes,
    linked,
    reloaded,
    select_only,
    warnings,
)

pytestmark = pytest.mark.usefixtures("scene")


def dented_cube():
    """Along the z axis it is solid from -1 to 0."""
    cube, ball = add(), add_quadric(location=(0, 0, 1))
    return combine("DIFFERENCE", cube, ball), cube, ball


def heights(x=0):
    hits = read_scene().cast([(x, 0, 5)], [DOWN], all_hits=True)
    return pytest.approx(hits.position[:, 2].tolist(), abs=1e-6)


def converted(obj):
    """The volume of its mesh copy, which must be closed."""
    bpy.context.view_layer.objects.active = obj
    assert bpy.ops.raypoly.convert_to_mesh() == {"FINISHED"}
    shape = bmesh.new()
    shape.from_mesh(bpy.context.object.data)
    assert all(edge.is_manifold and edge.is_contiguous for edge in shape.edges)
    shape.transform(bpy.context.object.matrix_world)
    return shape.calc_volume(signed=True)


@pytest.mark.parametrize(
    "operation, expected",
    [("UNION", [2, -1]), ("INTERSECTION", [1, 0]), ("DIFFERENCE", [0, -1])],
)
def test_selected_objects_become_one_target_that_is_saved(operation, expected, tmp_path):
    solid = combine(operation, add(), add_quadric(location=(0, 0, 1)))
    assert [target.name for target in read_scene().targets] == [solid.name]
    assert expected == heights() and read_scene().warnings == []
    reloaded(tmp_path / "solid.blend")
    assert expected == heights()


def test_combining_needs_two_objects():
    add()
    with pytest.raises(RuntimeError, match="Select two or more"):
        bpy.ops.raypoly.add_solid()
    assert len(bpy.data.objects) == 1


EDITS = {
    "move a part": (lambda solid, cube, ball: assign(ball, location=(0, 0, 1.5)), 4.5),
    "resize a part": (lambda solid, cube, ball: assign(ball.raypoly_quadric, radius=0.25), 4.25),
    "move the solid": (lambda solid, cube, ball: assign(solid, location=(0, 0, 2)), 3),
    "operation": (lambda solid, cube, ball: assign(solid.raypoly_solid, operation="UNION"), 3),
    "delete a part": (lambda solid, cube, ball: bpy.data.objects.remove(ball), 4),
    "delete the solid": (lambda solid, cube, ball: bpy.data.objects.remove(solid), 3),
    "remove a part": (lambda *_: select_and_remove_part(), 3),
    "animate a part": (lambda solid, cube, ball: animate(ball), 4.5),
}


def select_and_remove_part():
    bpy.context.view_layer.objects.active = bpy.data.objects["Difference"]
    bpy.ops.raypoly.remove_part(index=1)


def animate(ball):
    keyframes(ball, "location", {2: (0, 0, 1.5), 1: (0, 0, 1)})
    bpy.context.scene.frame_set(2)


@pytest.mark.parametrize("hide", [None, "hide_set", "hide_viewport"])
@pytest.mark.parametrize("name", EDITS)
def test_live_follows_the_parts_even_if_they_are_hidden(name, hide, scene, monkeypatch):
    monkeypatch.setattr(solid_shapes, "_RESOLUTION", 8)  # its picture takes most of the time
    solid, cube, ball = dented_cube()
    if hide and name not in ("delete the solid", "remove a part"):
        ball.hide_set(True) if hide == "hide_set" else assign(ball, hide_viewport=True)
    add_source()
    assign(scene.raypoly, source="SELECTED", live=True)
    assert settled().result.hits.distance == pytest.approx([5])
    change, distance = EDITS[name]
    change(solid, cube, ball)
    assert settled().result.hits.distance == pytest.approx([distance])


def test_solids_nest_and_take_more_parts():
    dented = dented_cube()[0]
    outer = combine("UNION", dented, add(size=1, location=(0, 0, 3)))
    assert heights() == [3.5, 2.5, 0, -1]
    select_only(add(size=1, location=(0, 0, -1)), outer)
    bpy.context.view_layer.objects.active = outer
    bpy.ops.raypoly.add_parts()
    assert heights() == [3.5, 2.5, 0, -1.5] and len(read_scene().targets) == 1


def test_a_solid_is_instanced_and_linked_whole(tmp_path):
    objects = linked(tmp_path / "library.blend", *dented_cube())
    assert heights() == [0, -1]
    instance_of(collect("Kit", *objects), "Copy", (4, 0, 1))
    assert heights() == [] and heights(4) == [1, 0]


def open_up(solid, cube, ball):
    solid.raypoly_solid.parts[1].object = add("plane", location=(0, 0, 3))
    bpy.data.objects.remove(ball)


def delete_in_the_viewport(solid, cube, ball):
    select_only(ball)
    bpy.ops.object.delete()


def own_ancestor(solid, cube, ball):
    solid.raypoly_solid.parts[1].object = combine("UNION", solid, add(location=(9, 0, 0)))
    bpy.data.objects.remove(ball)


@pytest.mark.parametrize(
    "spoil, words",
    [
        (open_up, "'Plane' is open"),
        (lambda solid, cube, ball: bpy.data.objects.remove(ball), "'Sphere' is missing"),
        (delete_in_the_viewport, "'Sphere' is missing"),
        (own_ancestor, "'Difference' is a part of itself"),
    ],
)
def test_a_part_that_cannot_be_used_is_named(spoil, words):
    spoil(*dented_cube())
    add_source()
    assert cast().distance == pytest.approx([4])
    assert any(words in warning for warning in warnings()), warnings()


def can(radius, height, **settings):
    obj = add_quadric("CYLINDER")
    assign(obj.raypoly_quadric, radius=radius, height=height, caps=True, **settings)
    return obj


def lens():
    balls = [add_quadric(location=(0, 0, z)) for z in (-0.5, 0.5)]
    return combine("INTERSECTION", *balls)


def turned_flush_drill():
    solid = combine("DIFFERENCE", add(), can(0.5, 2))
    return assign(solid, rotation_euler=(0.3, 0.5, 0.7), location=(3, 4, 5))


@pytest.mark.parametrize(
    "make, volume",
    [
        (lambda: can(1, 2), 2 * np.pi),
        (lambda: can(1, 2, hole=1), 1.5 * np.pi),
        (add_quadric, 4 / 3 * np.pi),
        (lambda: dented_cube()[0], 8 - 2 / 3 * np.pi),
        (lens, 5 / 12 * np.pi),
        (lambda: combine("DIFFERENCE", add(), can(0.5, 2)), 8 - np.pi / 2),
        (turned_flush_drill, 8 - np.pi / 2),
        (lambda: combine("UNION", add(), add(location=(2, 0, 0))), 16),
    ],
)
def test_the_mesh_copy_is_closed_and_has_the_volume(make, volume):
    assert converted(make()) == pytest.approx(volume, rel=0.01)


def test_the_overlay_has_the_result_with_its_seam(scene):
    solid = lens()
    settled()
    surface = state_of(scene).solid_shapes[solid.session_uid].surface
    seam = surface.vertices[surface.wires.ravel()] + solid.location
    assert len(seam) > 20 and abs(seam[:, 2]).max() < 0.01
    assert np.hypot(*seam.T[:2]) == pytest.approx(0.75**0.5, abs=0.01)
    assert len(bpy.data.scenes) == 1 and len(bpy.data.objects) == 3 and not bpy.data.meshes


def test_the_inspector_lists_each_parts_spans_and_the_result(scene):
    dented_cube()
    add_source()
    cast()
    scene.raypoly.inspect = "RESULT"
    refresh_inspection(bpy.context)
    inspection = state_of(scene).inspection
    spans = {
        name: np.ravel(spans).round(9).tolist() for _, name, _, spans in inspection.solid.steps
    }
    assert spans == {"Cube": [4, 6], "Sphere": [3, 5], "Difference": [5, 6]}
    assert inspection.title == "Hits Difference, on Sphere"


def test_glass_chosen_in_the_panel_is_a_medium_if_it_has_an_inside():
    water, ball, sheet = add(size=20), add_quadric(), add("plane", location=(30, 0, 0))
    for obj, index in ((water, 1.333), (ball, 1.5), (sheet, 1.5)):
        assign(obj.raypoly, surface_choice="GLASS", ior=index)
    assert [obj.raypoly.use_medium for obj in (water, ball, sheet)] == [True, True, False]
    add_source((1e-3, 0, 5))
    leaving = cast()[2:3]
    x, _, z = leaving.position[0]
    assert z - x * leaving.direction[0, 2] / leaving.direction[0, 0] == pytest.approx(
        -4.491, abs=1e-3
    )
    assert warnings() == []


def test_glass_set_by_a_script_stays_a_ratio_and_warns_inside_other_glass():
    for obj in (add(size=20), add_quadric()):
        obj.raypoly.surface = "GLASS"
    add_source()
    cast()
    assert [target.medium for target in read_scene().targets] == [None, None]
    assert any("'Sphere'" in warning and "edium" in warning for warning in warnings())


def test_rays_that_the_bounce_limit_cuts_off_are_counted(scene):
    for z in range(5):
        bpy.ops.raypoly.add_lens(location=(0, 0, -z))
    add("plane", location=(0, 0, -9))
    add_source(pattern="DISC", count=7, diameter=0.01)
    assert (cast().ending == Ending.BOUNCE_LIMIT).all()
    assert any("7 rays were cut off" in warning for warning in warnings())
    scene.raypoly.bounces = 10
    assert (cast().ending == Ending.ABSORBED).all() and warnings() == []


def test_a_mirror_has_a_hole():
    assign(add_quadric("CONIC").raypoly_quadric, curvature_radius=0, diameter=2, hole=0.6)
    assert heights(0.29) == [] and heights(0.31) == [0]


@pytest.mark.parametrize("shift, thickness", [(1, 3), (2, 4)])
def test_thickness_runs_through_shells_that_overlap_or_touch(shift, thickness):
    select_only(add(location=(0, 0, shift)), both := add())
    bpy.ops.object.join()
    values = written_thickness(both)
    bottom = min(both.data.polygons, key=lambda face: face.center.z)
    assert values[bottom.index] == pytest.approx(thickness)


def written_thickness(obj, pattern="FACES"):
    assign(obj.raypoly_rays, pattern=pattern, inward=True)
    cast()
    bpy.ops.raypoly.write_attribute(quantity="THICKNESS")
    return np.array([item.value for item in obj.data.attributes["raypoly_thickness"].data])


def test_an_open_mesh_gives_the_distance_to_its_next_surface_and_always_warns(capfd):
    tube = add("cylinder", vertices=4, end_fill_type="NOTHING")
    for _ in range(2):
        assert written_thickness(tube) == pytest.approx([2**0.5] * 4)
        assert "'Cylinder' is open" in "".join(capfd.readouterr())


@pytest.mark.parametrize("pattern", ["FACES", "VERTICES"])
def test_every_element_of_a_turned_mesh_with_warped_faces_has_a_thickness(pattern, rng):
    ring = add("torus", location=(30, 20, 10), rotation=(0.3, 0.5, 0.7))
    for vertex in ring.data.vertices:
        vertex.co = np.array(vertex.co) + rng.uniform(-0.005, 0.005, 3)
    assert written_thickness(ring, pattern) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("choice", ["as_rendered", "selected_only"])
def test_a_solid_brings_its_parts_however_targets_are_chosen(choice):
    solid, cube, ball = dented_cube()
    cube.hide_render = ball.hide_render = True
    hits = read_scene(**{choice: True}).cast((0, 0, 5), DOWN)
    assert hits.distance == pytest.approx([5]) and hits.names == [solid.name]


def test_a_solid_duplicated_with_its_parts_has_its_own():
    select_only(*dented_cube())
    bpy.ops.object.duplicate()
    bpy.data.objects["Difference.001"].location.x = 4
    assert heights() == [0, -1] and heights(4) == [0, -1]
