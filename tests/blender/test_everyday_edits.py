"""Blender's usual edits, done to quadrics, optics, solids and sources."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector

import raypoly_addon
from raypoly_addon import read_scene
from raypoly_addon.blender.properties.optic import detector_of
from raypoly_addon.blender.properties.solid import is_solid
from support import RELEASES
from support.scenes import (
    DOWN,
    add,
    add_camera,
    add_quadric,
    assign,
    cast,
    collect,
    combine,
    instance_of,
    linked,
    node_modifier,
    reloaded,
    select_only,
    warnings,
)

pytestmark = pytest.mark.usefixtures("scene")
SURFACES = [
    {"surface": "GLASS", "glass_kind": "NAMED", "glass_name": "N-SF11", "priority": 3},
    {"surface": "GLASS", "glass_kind": "ABBE", "ior": 1.7, "abbe": 30, "anomaly": 0.01},
    {"surface": "GLASS", "glass_kind": "SELLMEIER", "sellmeier_b": (1.5, 0.2, 1)},
    {"surface": "GLASS", "use_coating": True, "transmittance": 0.9},
    {"surface": "MIRROR", "reflectance": 0.5},
    {"surface": "SPLITTER", "split": 0.3},
]


def light_on(name):
    target = next(target for target in read_scene().targets if target.name == name)
    glass = target.glass, target.medium, target.priority
    return target.surface, target.ior, glass, target.reflectance, target.transmittance


@pytest.mark.parametrize("settings", SURFACES, ids=lambda settings: list(settings)[1])
def test_combining_and_converting_keep_what_a_surface_does_to_light(settings):
    bpy.ops.raypoly.add_optic(kind="PRISM")
    prism = assign(bpy.context.object.raypoly, **settings).id_data
    expected = light_on("Prism")
    bpy.ops.raypoly.convert_to_mesh(ignore=False)
    assert light_on("Prism Mesh") == expected
    combine("DIFFERENCE", prism, add(size=0.3))
    assert light_on("Difference") == expected
    bpy.ops.raypoly.convert_to_mesh(ignore=False)
    assert light_on("Difference Mesh") == expected


def dented_cube():
    """Along the z axis it is solid from -1 to 0."""
    cube, ball = add(), add_quadric(location=(0, 0, 1))
    return combine("DIFFERENCE", cube, ball), cube, ball


def heights(x=0, scene=None):
    hits = read_scene(scene).cast([(x, 0, 50)], [DOWN], all_hits=True)
    return pytest.approx(hits.position[:, 2].tolist(), abs=1e-5)


def delete(obj):
    select_only(obj)
    bpy.ops.object.delete()


def test_a_cutter_deleted_in_a_linked_copy_of_a_scene_cuts_only_in_the_other(scene):
    cutter = dented_cube()[2]
    bpy.ops.raypoly.add_optic(kind="DETECTOR", location=(9, 0, 0))
    other = scene.copy()
    delete(cutter)
    delete(scene.raypoly.detector)
    assert heights() == [1, -1] and "'Sphere' is missing" in read_scene().warnings[0]
    assert heights(scene=other) == [0, -1] and read_scene(other).warnings == []
    assert detector_of(scene) is None and detector_of(other).name == "Detector"


def test_a_linked_cutter_that_is_deleted_stops_cutting(tmp_path):
    (cutter,) = linked(tmp_path / "library.blend", add_quadric(location=(0, 0, 1)))
    combine("DIFFERENCE", add(), cutter)
    assert heights() == [0, -1]
    delete(cutter)
    assert heights() == [1, -1]


def test_a_cutter_that_is_kept_in_a_scene_of_its_own_goes_on_cutting(scene):
    cutter = dented_cube()[2]
    bpy.data.scenes.new("Tools").collection.objects.link(cutter)
    scene.collection.objects.unlink(cutter)
    assert heights() == [0, -1]


def duplicate(*objects, shift=(5, 0, 0)):
    """Shift-D and a move. Returns the copy of the first."""
    select_only(*objects)
    bpy.context.view_layer.objects.active = objects[0]
    bpy.ops.object.duplicate()
    bpy.context.object.location += Vector(shift)
    bpy.context.view_layer.update()
    return bpy.context.object


@pytest.mark.parametrize("selected_parts", [0, 1, 2])
def test_a_duplicated_solid_has_parts_of_its_own(selected_parts, tmp_path):
    solid, cube, ball = dented_cube()
    copy = duplicate(solid, *[cube, ball][:selected_parts])
    assert heights() == [0, -1] and heights(5) == [0, -1] and len(bpy.data.objects) == 6
    assert read_scene().warnings == [] and bpy.context.object == copy
    ball.location.z = 1.5
    cube.data.transform(Matrix.Scale(2, 4))
    assert heights() == [0.5, -2] and heights(5) == [0, -1]
    bpy.data.batch_remove([solid, cube, ball])
    reloaded(tmp_path / "copy.blend")
    assert heights() == [] and heights(5) == [0, -1] and len(bpy.data.objects) == 3


def test_a_duplicate_copies_nested_and_hidden_parts_but_shares_what_was_shared():
    inner, _, ball = dented_cube()
    ball.hide_set(True)
    outer = combine("UNION", inner, add(size=1, location=(0, 0, 3)))
    twin = duplicate(outer).raypoly_solid.parts[0].object.raypoly_solid.parts[1].object
    assert heights(5) == [3.5, 2.5, 0, -1] and twin != ball and twin.hide_get()

    count, cutter = len(bpy.data.objects), outer.raypoly_solid.parts[1].object
    second = combine("DIFFERENCE", add(location=(0, 9, 3)), cutter)
    assert cutter.parent == outer and duplicate(second).raypoly_solid.parts[1].object == cutter
    assert len(bpy.data.objects) == count + 4


def test_a_solid_from_an_older_file_is_duplicated_whole():
    bpy.ops.wm.open_mainfile(filepath=str(RELEASES[0].with_name("1.1.0") / "solids.blend"))
    solid = next(obj for obj in bpy.data.objects if is_solid(obj) and not obj.parent)
    copy = duplicate(solid, shift=(0, 0, 100))
    first, second = (t for t in read_scene().targets if t.name in (solid.name, copy.name))
    assert abs(second.local_box() - first.local_box()) == pytest.approx(
        np.tile((0, 0, 100), (2, 1)), abs=1e-4
    )


def test_a_solid_duplicated_while_the_add_on_was_off_is_named_and_then_mended():
    solid = dented_cube()[0]
    raypoly_addon.unregister()
    duplicate(solid)
    (warning,) = read_scene().warnings
    raypoly_addon.register()
    assert "'Difference.001' is a copy of 'Difference'" in warning
    assert heights(5) == [0, -1] and read_scene().warnings == []


def imported(*objects):
    """Under a turned and scaled root, as a glTF file has them."""
    bpy.ops.object.empty_add(location=(1, 2, 3), rotation=(np.pi / 2, 0, 0.3))
    root = assign(bpy.context.object, scale=(0.01,) * 3)
    select_only(root, *objects)
    bpy.ops.object.parent_set()
    return root


def test_parts_that_had_a_parent_move_with_their_solid_and_still_with_that_parent():
    cube, ball = add(), add_quadric(location=(0, 0, 1))
    root = imported(cube, ball)
    solid = combine("DIFFERENCE", cube, ball)
    assert heights() == [0, -1]
    solid.location.x += 5
    assert heights() == [] and heights(5) == [0, -1]
    root.location.z += 2
    assert heights(5) == [2, 1]
    bpy.ops.raypoly.remove_part(index=1)
    assert ball.parent == root and heights(5) == [4, 3, 2, 1]


def test_a_part_that_leaves_another_parent_is_named(capfd):
    cube, ball = add(), add_quadric(location=(0, 0, 1))
    imported(ball)
    combine("DIFFERENCE", cube, ball).location.x = 5
    assert heights(5) == [0, -1]
    assert "'Sphere' now moves with the solid, not 'Empty'" in capfd.readouterr().out


def test_a_part_that_hangs_from_another_part_stays_there():
    cube, ball = add(), add_quadric(location=(0, 0, 1))
    ball.parent = cube
    solid = combine("INTERSECTION", ball, cube)
    duplicate(solid).location.z += 1
    assert ball.parent == cube and heights() == [1, 0] and heights(5) == [2, 1]


def world_matrices():
    bpy.context.view_layer.update()
    return {obj.name: np.array(obj.matrix_world) for obj in bpy.data.objects}


@pytest.mark.parametrize("which", ["location", "rotation", "scale", "all"])
@pytest.mark.parametrize("add_one", ["add_quadric", "add_optic", "add_source"])
def test_apply_transform_keeps_a_shape_where_it_is_and_says_so(add_one, which, capfd):
    child = add(location=(4, 0, 0))
    getattr(bpy.ops.raypoly, add_one)(location=(1, 2, 3), rotation=(0.1, 0.2, 0.3))
    obj = child.parent = assign(bpy.context.object, scale=(2, 2, 3), delta_location=(1, 0, 0))
    before, size = world_matrices(), obj.empty_display_size
    for _ in range(2):
        parts = {name: which in (name, "all") for name in ("location", "rotation", "scale")}
        bpy.ops.object.transform_apply(**parts)
        after = world_matrices()
        assert np.array_equal(after[obj.name], before[obj.name]) and obj.empty_display_size == size
        assert after["Cube"] == pytest.approx(before["Cube"], abs=1e-5)
        assert f"kept the transform of '{obj.name}'" in capfd.readouterr().out


def test_applying_the_transforms_of_everything_changes_no_hit(scene):
    solid = assign(dented_cube()[0], location=(0.2, 0.1, 1), scale=(1, 2, 1.5))
    bpy.ops.raypoly.add_lens(location=(0, 0, 5), rotation=(0.1, 0, 0))
    imported(solid, bpy.context.object)
    add_quadric(location=(0, 0, 9)).scale = 2, 2, 2
    add_quadric(location=(0, 0, -7)).parent = bpy.data.objects["Sphere.001"]
    before = heights().expected
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.transform_apply()
    assert len(before) == 8 and heights() == before and solid.location.length == 0


def test_clearing_a_transform_still_clears_it():
    ball = assign(add_quadric(location=(0, 0, 3)), scale=(2, 2, 2))
    assert heights() == [5, 1]
    bpy.ops.object.location_clear()
    assert heights() == [2, -2]
    ball.scale, ball.raypoly_quadric.radius = (1, 1, 1), 3
    ball.update_tag()
    assert heights() == [3, -3]


@pytest.mark.parametrize("kind", ["CLEAR", "CLEAR_INVERSE"])
def test_clearing_a_parent_still_does(kind):
    ball = add_quadric()
    root = imported(ball)
    bpy.ops.object.parent_clear(type="CLEAR_INVERSE")
    assert ball.matrix_world == root.matrix_world
    bpy.ops.object.parent_clear(type=kind)
    assert (ball.matrix_world == Matrix()) == (kind == "CLEAR")


@pytest.mark.parametrize("by", ["collection", "nodes"])
def test_an_instanced_source_is_named_since_it_casts_nothing(by):
    add(location=(0, 0, 5))
    bpy.ops.raypoly.add_source()
    kit = collect("Kit", bpy.context.object)
    if by == "collection":
        instance_of(kit, "Lamp", (0, 0, 0))
    else:
        link, _, info, output = node_modifier(assign(add(), name="Lamp"), "CollectionInfo")
        info.inputs["Collection"].default_value = kit
        link(info.outputs[0], output.inputs[0])
    with pytest.raises(RuntimeError, match="'Beam' is outside it.*Make Instances Real"):
        cast("SOURCES")
    bpy.ops.raypoly.add_source()
    cast("SOURCES")
    (warning,) = warnings()
    assert "'Beam' in 'Lamp' casts nothing" in warning
    add_camera()
    cast("CAMERA")
    assert warnings() == []


def test_instances_that_are_made_real_do_cast():
    add(location=(0, 0, 5))
    bpy.ops.raypoly.add_source()
    instance_of(collect("Kit", bpy.context.object), "Lamp", (0, 0, 1)).select_set(True)
    bpy.ops.object.duplicates_make_real()
    assert cast("SOURCES").distance.max() == pytest.approx(3) and warnings() == []


def test_deleting_one_of_several_selected_quadrics_troubles_no_handler(capfd):
    first, second = add_quadric(), add_quadric(location=(0, 0, 5))
    select_only(first, second)
    assert len(heights().expected) == 4
    bpy.data.objects.remove(second)
    assert heights() == [1, -1] and "Traceback" not in capfd.readouterr().err
