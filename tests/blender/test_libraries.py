"""Linked objects, library overrides, and paths that are relative to the file."""

import bpy
import numpy as np
import pytest

from raypoly_addon import cli, read_scene
from support.scenes import (
    DOWN,
    add,
    add_quadric,
    add_source,
    assign,
    cast,
    linked,
    reloaded,
)

pytestmark = pytest.mark.usefixtures("scene")
EDITS = {
    "surface": ("raypoly", {"surface": "GLASS", "ior": 1.7, "ignore": True}),
    "rays": ("raypoly_rays", {"pattern": "CONE", "count": 7, "angle": 0.3}),
    "dimension": ("raypoly_quadric", {"radius": 2, "caps": True}),
    "shape": ("raypoly_quadric", {"shape": "CONE", "height": 3, "clip": "BOX", "flip": True}),
    "equation": ("raypoly_quadric", {"equation": "x^2 + y^2 = z/3"}),
    "coefficients": ("raypoly_quadric", {"coefficients": [1, 2, 3, 0, 0, 0, 0, 0, 0, -4]}),
}


@pytest.mark.parametrize("edit", EDITS)
def test_settings_changed_on_an_override_survive_loading(edit, tmp_path):
    (ball,) = linked(tmp_path / "kit.blend", add_quadric())
    override, (group, values) = ball.override_create(remap_local_usages=True), EDITS[edit]
    assert not any(getattr(override, group).is_property_readonly(name) for name in values)
    assign(getattr(override, group), **values)

    def settings():
        (obj,) = bpy.context.scene.objects
        assert obj.override_library
        names = getattr(obj, group).bl_rna.properties.keys()
        return {n: np.array(getattr(getattr(obj, group), n)).tolist() for n in names[3:]}

    before = settings()
    for _ in range(2):
        reloaded(tmp_path / "scene.blend")
        assert settings() == before


def test_an_aspheric_term_changed_on_an_override_survives_loading(tmp_path):
    bpy.ops.raypoly.add_optic()
    (lens,) = linked(tmp_path / "kit.blend", bpy.context.object)
    optic = lens.override_create(remap_local_usages=True).raypoly_optic
    assert not optic.is_property_readonly("front_terms_4")
    optic.front_terms_4 = "0.02"
    reloaded(tmp_path / "scene.blend")
    optic = bpy.context.scene.objects[0].raypoly_optic
    assert optic.front_terms.split()[:3] == ["0", "0.02", "0"] and not optic.back_terms


def test_an_override_takes_the_librarys_other_changes(tmp_path):
    ball = add_quadric("CYLINDER")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "kit.blend"), copy=True)
    bpy.data.objects.remove(ball)
    with bpy.data.libraries.load(str(tmp_path / "kit.blend"), link=True) as (_, loaded):
        loaded.objects = ["Cylinder"]
    bpy.context.scene.collection.objects.link(loaded.objects[0])
    loaded.objects[0].override_create(remap_local_usages=True).raypoly_quadric.radius = 2
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "kit.blend"))
    bpy.data.objects["Cylinder"].raypoly_quadric.height = 5
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    settings = bpy.context.scene.objects[0].raypoly_quadric
    assert (settings.shape, settings.radius, settings.height) == ("CYLINDER", 2, 5)


def test_every_setting_can_be_overridden():
    for owner in (bpy.types.Object, bpy.types.Scene):
        for pointer in (p for p in owner.bl_rna.properties if p.identifier.startswith("raypoly")):
            own = [
                p for p in pointer.fixed_type.properties if p.identifier not in ("rna_type", "name")
            ]
            assert own and all(p.is_overridable for p in (pointer, *own))


def test_coefficients_can_be_set_in_every_way():
    settings = add_quadric().raypoly_quadric
    settings.coefficients[9] = -4
    settings.coefficients[:2] = 2, 3
    assert settings.coefficients[:] == (2, 3, 1, 0, 0, 0, 0, 0, 0, -4)
    settings.coefficients.foreach_set([1] * 10)
    assert settings.coefficients[:] == (1,) * 10


def test_a_linked_namesake_is_told_apart(scene, tmp_path):
    (far,) = linked(tmp_path / "kit.blend", add("plane", location=(0, 0, -1)))
    assert read_scene().names == ["Plane"]
    near = add("plane")
    add_source()
    scene.raypoly.query = "ALL"
    hits = cast()
    assert hits.on("Plane").distance == pytest.approx([5])
    assert hits.on("Plane [kit.blend]").distance == pytest.approx([6])
    assert len(read_scene().cast((0, 0, 5), DOWN, ignore=["Plane"])) == 1
    near.hide_set(True)
    assert read_scene().names == [far.name_full]


def test_the_command_takes_the_local_source_unless_told(tmp_path):
    linked(tmp_path / "kit.blend", add_source((0, 0, 7)))
    add_source()
    add("plane")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    flags = ["--source", "Empty", "--source", "Empty [kit.blend]", "--out", str(tmp_path / "h.npz")]
    assert cli.main(["cast", str(tmp_path / "scene.blend"), *flags]) == 0
    assert np.load(tmp_path / "h.npz")["distance"] == pytest.approx([5, 7])


@pytest.fixture
def project(scene, tmp_path):
    """A saved file with its rays beside it, and other rays of that name in another folder."""
    for folder, height in (("here", 5), ("there", 9)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rays.csv").write_text(f"0,0,{height},0,0,-1")
    add("plane")
    scene.raypoly.ray_file = "//rays.csv"
    reloaded(tmp_path / "here" / "scene.blend")
    return tmp_path


@pytest.mark.parametrize("copy", [False, True])
def test_a_relative_ray_file_survives_saving_elsewhere(copy, project):
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "there" / "scene.blend"), copy=copy)
    assert cast("FILE").distance.tolist() == [5]
    bpy.ops.wm.open_mainfile(filepath=str(project / "there" / "scene.blend"))
    assert cast("FILE").distance.tolist() == [5]
    assert bpy.context.scene.raypoly.ray_file == "//../here/rays.csv"


def test_a_failed_save_leaves_the_path_alone(project):
    with pytest.raises(RuntimeError):
        bpy.ops.wm.save_as_mainfile(filepath=str(project / "missing" / "scene.blend"))
    assert bpy.context.scene.raypoly.ray_file == "//rays.csv"


def test_a_linked_scene_finds_its_rays_beside_its_library(project):
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(project / "there" / "scene.blend"))
    with bpy.data.libraries.load(str(project / "here" / "scene.blend"), link=True) as (_, loaded):
        loaded.scenes = ["Scene"]
    bpy.context.window.scene = loaded.scenes[0]
    assert cast("FILE").distance.tolist() == [5]
