"""Blender's usual edits, done to quadrics, optics, solids and sources."""

import bpy
import pytest

from raypoly_addon import read_scene
from raypoly_addon.blender.properties.optic import detector_of
from support.scenes import DOWN, add, add_quadric, assign, combine, linked, select_only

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
