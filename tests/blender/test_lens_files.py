"""Imported aspheres, folds, glasses and beams, and the settings that hold them."""

import bpy
import numpy as np
import pytest

from raypoly_addon import World
from raypoly_addon.files.prescriptions import read_zmx
from support.lenses import AGF, ASPHERE, FOLDING_PRISM, GLASS, VIRTUAL, listed

FILES = {
    "asphere": (ASPHERE, "ENPD 8"),
    "prism": (FOLDING_PRISM, "ENPD 10"),
    "Gaussian": ((f"CURV 0.02;DISZ 4;{GLASS}", "DISZ 80"), "ENPD 16;GFAC 2 1"),
    "tilted": (
        (f"SCBD 1 0 0 1 2 5 -3 20;CURV 0.02;DISZ 4;{GLASS}",
         "CURV -0.03;DISZ 2;GLAS S-TIH6", "DISZ 70"),
        "ENPD 10;GCAT OHARA",
    ),
    "clipped": ((f"CURV -0.04;DISZ 9;{GLASS};DIAM 5 1", "DISZ 9;DIAM 5 1"), "ENPD 12"),
}  # fmt: skip


def imported(path):
    bpy.ops.raypoly.import_zmx(filepath=str(path))
    bpy.ops.raypoly.cast()
    return bpy.context.scene.raypoly.hits


@pytest.mark.parametrize("name", FILES)
def test_the_scene_traces_as_the_script_does(name, scene, tmp_path):
    surfaces, head = FILES[name]
    path = listed(tmp_path, *surfaces, head=head)
    lens = read_zmx(path)
    expected = World(lens.targets).trace(*lens.beams[0].rays(150), lens.bounces).on("Image")
    hits = imported(path).on("Image")
    assert len(hits) > 50 and np.array_equal(hits.ray, expected.ray)
    assert abs(1000 * hits.position - expected.position).max() < 5e-5


def test_a_virtual_image_is_only_a_mark(scene, tmp_path):
    hits = imported(listed(tmp_path, *VIRTUAL))
    assert hits.bounce.tolist() == [0, 1] * 150
    assert scene.objects["Virtual Image"].location.z == pytest.approx(-0.0957)


def test_a_saved_file_keeps_a_glass_without_its_catalogue(scene, tmp_path):
    (catalogue := tmp_path / "works.agf").write_text(AGF, "utf-8")
    surfaces = "DISZ 5;GLAS MELT-7", ASPHERE[1]
    before = imported(listed(tmp_path, *surfaces, head="ENPD 8;GCAT WORKS")).position
    catalogue.unlink()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "lens.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "lens.blend"))
    bpy.ops.raypoly.cast()
    hits = bpy.context.scene.raypoly.hits
    assert np.array_equal(hits.position, before) and hits.on("Image").spot()[1] < 1e-9
    assert [bpy.data.objects[name].raypoly_optic.version for name in ("Lens 1", "Image")] == [2, 1]


def test_a_term_is_typed_as_its_data_sheet_has_it(scene):
    bpy.ops.raypoly.add_source(pattern="SINGLE", location=(0.5, 0, -1))
    bpy.ops.raypoly.add_optic(kind="LENS", front_radius=0, front_terms="0, 2e-10", term_unit=0.001)
    optic = bpy.context.object.raypoly_optic

    def height():
        bpy.ops.raypoly.cast()
        return scene.raypoly.hits.position[0, 2]

    optic.front_terms_4 = "4,1E-11"
    assert optic.front_terms_4 == "4.1E-11" and optic.front_terms_16 == "0"
    assert height() == pytest.approx(4.1e-11 * 500**4 / 1000, rel=1e-12)

    optic.front_terms_6 = "__import__('os')"
    bpy.ops.raypoly.cast()
    (warning,) = scene.raypoly.result.world.warnings
    assert warning.startswith("Left out 'Lens': the aspheric term") and "not a number" in warning


def test_the_terms_unit_can_be_typed_exactly(scene):
    bpy.ops.raypoly.add_source(pattern="SINGLE", location=(0.5, 0, -1))
    bpy.ops.raypoly.add_optic(kind="MIRROR", focal_length=0, terms="1")
    bpy.ops.raypoly.set_exact(dimension="term_unit", value="1/3")
    bpy.ops.raypoly.cast()
    assert scene.raypoly.hits.position[0, 2] == pytest.approx(0.75, rel=1e-14)
