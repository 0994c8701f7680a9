"""A lens file and the detector's pictures, in a real window."""

import numpy as np
import pytest

from support.lenses import AGF, ASPHERE, DESIGNS, listed

pytestmark = pytest.mark.executable


def test_an_imported_lens_is_in_view_with_its_spots_and_its_map(new_window, tmp_path):
    window, path = new_window, DESIGNS["gauss"].write(tmp_path)
    window.run(
        f"""
        panels = sys.modules[addon.__name__ + ".blender.panels"]
        panels.unregister()
        panels.detector.RAYPOLY_PT_detector_ray.bl_options = set()
        panels.detector.RAYPOLY_PT_spots.bl_options = set()
        panels.register()
        bpy.data.batch_remove(bpy.data.objects)
        bpy.ops.raypoly.import_zmx(filepath={str(path)!r})
        bpy.ops.raypoly.cast(); None
        """
    )
    window.show_tab()
    ends = window.project(window.run("scene.raypoly.hits.position[::50]"))
    assert (ends > 0).all() and (ends < window.size).all() and np.ptp(ends, axis=0).max() > 200
    corner = np.s_[90:400, 300:900]
    assert (window.pixels()[corner].max(axis=-1) == 0).sum() > 3 * 20_000
    window.save_picture(tmp_path / "spots.png")
    window.run("scene.raypoly.detector_view = 'IRRADIANCE'")
    assert (window.pixels()[corner].max(axis=-1) == 0).sum() < 1000
    window.save_picture(tmp_path / "map.png")
    window.run("bpy.context.view_layer.objects.active = obj = bpy.data.objects['Lens 3']")
    window.run("obj.raypoly.glass_name = 'N-SK333'")
    window.wait_for("state().out_of_date")
    window.save_picture(tmp_path / "unknown_glass.png")

    # A glass comes from the folder in Preferences, and the panel shows it and the lens's terms.
    (folder := tmp_path / "glasses").mkdir()
    (folder / "works.agf").write_text(AGF, "utf-8")
    path = listed(tmp_path, "DISZ 5;GLAS MELT-7", ASPHERE[1], head="ENPD 8;GCAT WORKS")
    window.run(
        f"""
        panels.unregister()
        panels.shapes.RAYPOLY_PT_asphere.bl_options = set()
        panels.register()
        preferences = bpy.context.preferences.addons[panels.preferences.ADD_ON].preferences
        preferences.catalogue_folder = {str(folder)!r}
        bpy.data.batch_remove(bpy.data.objects)
        bpy.ops.raypoly.import_zmx(filepath={str(path)!r})
        bpy.context.view_layer.objects.active = bpy.data.objects['Lens 1']
        bpy.ops.raypoly.cast(); None
        """
    )
    assert window.run("float(scene.raypoly.hits.on('Image').spot()[1])") < 1e-9
    window.save_picture(tmp_path / "asphere.png")
