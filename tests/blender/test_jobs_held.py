"""The job that the sidebar opens on."""

import bpy
import pytest

from support import SAMPLES
from support.scenes import reloaded

JOBS = {
    "MEASURE": ("printed_part", "city_block"),
    "OPTICS": ("telescope", "prism", "achromat"),
    "SCAN": ("room_scan", "flight", "street"),
    "CAST": ("algorithms", "quadric_gallery", "solids", "wall_thickness"),
}


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_file_opens_on_the_job_that_it_holds(path, scene):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    settings = bpy.context.scene.raypoly
    assert path.stem in JOBS[settings.job] and not settings.chosen_job


def test_the_job_holds_still_while_one_works_and_a_choice_is_saved(scene, tmp_path):
    assert (scene.raypoly_survey.quantity, scene.raypoly_survey.viewpoints) == ("THICKNESS", None)
    scene = reloaded(tmp_path / "blank.blend")
    assert scene.raypoly.job == "CAST"
    bpy.ops.raypoly.add_optic()
    assert scene.raypoly.job == "CAST"
    scene = reloaded(tmp_path / "lens.blend")
    assert scene.raypoly.job == "OPTICS"
    scene.raypoly.job = "MEASURE"
    assert reloaded(tmp_path / "chosen.blend").raypoly.job == "MEASURE"
