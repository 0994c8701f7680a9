"""Colours, the detector and lens files in Blender."""

import bpy
import numpy as np
import pytest
from PIL import Image

from raypoly_addon import Glass, World
from raypoly_addon.blender.overlay.diagrams import picture_of
from raypoly_addon.blender.overlay.sketch import sketch_result
from raypoly_addon.blender.overlay.style import style_of
from raypoly_addon.files.prescriptions import read_zmx
from raypoly_addon.optics.spots import spots_on
from support import ROOT
from support.lenses import DESIGNS, Design
from support.live import settled
from support.scenes import assign, cast, reloaded, warnings


def optic(kind, **options):
    bpy.ops.raypoly.add_optic(kind=kind, **options)
    return bpy.context.object


def beam(**settings):
    bpy.ops.raypoly.add_source(location=(0, 0, -1))
    return assign(bpy.context.object.raypoly_rays, **settings)


def sketched(scene):
    return sketch_result(scene.raypoly.result, style_of(scene.raypoly))


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("metres", [1, 0.001])
def test_an_imported_lens_agrees_with_the_library_to_float32(name, metres, scene, tmp_path):
    scene.unit_settings.scale_length, path = metres, DESIGNS[name].write(tmp_path)
    bpy.ops.raypoly.import_zmx(filepath=str(path))
    for obj in scene.objects:
        obj.raypoly_rays.count = 12
    scene = reloaded(tmp_path / "lens.blend")
    hits, sources, lens = cast("SOURCES").on("Image"), scene.raypoly.result.sources, read_zmx(path)
    assert not warnings() and len(hits) >= (96 if name == "chretien" else 108)
    beams = [each.rays(12) for each in lens.beams for _ in lens.wavelengths]
    origins, directions = (np.concatenate(part)[hits.ray] for part in zip(*beams, strict=True))
    exact = World(lens.targets).trace(
        origins, directions, 20, wavelength=sources.wavelengths(hits.ray)
    )
    length = np.ptp([part.z for part in lens.parts])
    error = abs(hits.position * metres * 1000 - exact.on("Image").position).max() / length
    assert error < 5e-7 and set(hits.wavelength) == set(lens.wavelengths)


def test_a_refused_lens_leaves_the_scene_as_it_was(scene, tmp_path):
    with pytest.raises(RuntimeError, match="surface 3 is a grating"):
        bpy.ops.raypoly.import_zmx(
            filepath=str(DESIGNS["cooke"].write(tmp_path, s3="TYPE DGRATING"))
        )
    assert not (bpy.data.objects or bpy.data.collections) and scene.raypoly.source == "VIEW"


def test_the_prism_sample_makes_a_spectrum_in_its_colours(scene):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "sample_blends" / "prism.blend"))
    scene, hits = bpy.context.scene, cast("SOURCES").on("Screen")
    assert len(hits) == hits.ray_count and (np.diff(hits.position[::3, 2]) > 0).all()
    sketch = sketched(scene)
    (first, _, violet), (*_, red) = sketch.end_colours[: 3 * len(hits), 0].reshape(-1, 3, 4)[
        [0, -1]
    ]
    assert first[:3].tolist() == [1, 1, 1] and violet[:3].argmax() == 2 and red[:3].argmax() == 0
    assign(scene.raypoly, inspect="RESULT", inspect_ray=0, inspect_hit=1)
    facts, index = settled().inspection.facts, Glass.named("N-SF11").index(410)
    inside = np.pi / 3 - np.arcsin(np.sin(np.radians(65)) / index)
    leaving = np.degrees(np.arcsin(index * np.sin(inside)))
    assert (facts.exit_angle, facts.deviation) == pytest.approx((leaving, 5 + leaving), abs=1e-3)


@pytest.mark.parametrize(
    "glass",
    [
        {"glass_kind": "NAMED"},
        {"glass_kind": "SELLMEIER"},
        {"glass_kind": "ABBE", "ior": 1.5168, "abbe": 64.17},
    ],
)
def test_best_focus_follows_the_colour(glass, scene):
    rays = beam(diameter=0.02, light="ONE")
    assign(optic("LENS", front_radius=0, back_radius=-1).raypoly, **glass)
    detector = optic("DETECTOR", location=(0, 0, 1.5))
    cast("SOURCES")
    for rays.wavelength, index in ((486.1327, 1.522376), (656.2725, 1.514322)):
        bpy.ops.raypoly.best_focus()
        assert detector.location.z == pytest.approx(0.3 + 1 / (index - 1), abs=4e-4)
        assert not settled().out_of_date and scene.raypoly.hits.on("Detector").spot()[1] < 1e-6


def test_light_that_has_no_focus_moves_nothing(scene):
    beam()
    detector = optic("DETECTOR", location=(0, 0, 1), width=3, height=3)
    cast("SOURCES")
    with pytest.raises(RuntimeError, match="arrive parallel"):
        bpy.ops.raypoly.best_focus()
    optic("LENS", front_radius=-3, back_radius=3)
    with pytest.raises(RuntimeError, match="there is no focus"):
        bpy.ops.raypoly.best_focus()
    assert detector.location.z == 1


def test_power_and_irradiance_behind_a_splitter(scene, tmp_path):
    scene.unit_settings.scale_length = 0.01
    beam(pattern="GRID", columns=84, rows=84, power=2, light="LINES")
    optic("SPLITTER", width=3, height=3, rotation=(0, np.pi / 4, 0)).raypoly.split = 0.25
    optic("DETECTOR", location=(0, 0, 3), width=2, height=2)
    cast("SOURCES")
    (spot,) = spots_on(scene.raypoly.result, "Detector")
    assert spot.watts.sum() == pytest.approx(1.5)
    steps = np.diff(sketched(scene).ends, axis=1)[:, 0]
    assert (steps[:, 0] < -1).any(), "the reflected light is drawn, though it hits nothing"
    assert [name for name, _ in picture_of(settled(), scene).keys] == ["486 nm", "588 nm", "656 nm"]
    assign(scene.raypoly, map_resolution=8, detector_view="IRRADIANCE")
    assert picture_of(settled(), scene).diagrams[0].caption.startswith("Peak 1.")
    for name in ("map.exr", "map.png"):
        bpy.ops.raypoly.save_irradiance(filepath=str(tmp_path / name))
    pixels = np.array(bpy.data.images.load(str(tmp_path / "map.exr")).pixels)[::4].reshape(8, 8)
    assert pixels[1:-1, 1:-1].mean() == pytest.approx(1.5 / 0.01**2, rel=0.03)
    assert np.array(Image.open(tmp_path / "map.png")).shape == (8, 8, 4)
    bpy.ops.raypoly.hits_to_mesh(paths=True)
    assert {"power", "branch", "wavelength"} <= set(bpy.context.object.data.attributes.keys())


def test_bad_glasses_and_wavelengths_are_named(scene):
    rays, lens = beam(light="LIST", wavelengths="500, blue"), optic("LENS", glass="bk7")
    with pytest.raises(RuntimeError, match="'Beam': its list must be of wavelengths.*'blue'"):
        cast("SOURCES")
    rays.wavelengths = "500 nm; 3000"
    with pytest.raises(RuntimeError, match="'Lens': 3000 nm is outside the range of N-BK7"):
        cast("SOURCES")
    lens.raypoly.glass_name = "SF1Z"
    cast("SOURCES")
    assert "Left out 'Lens': there is no glass named 'SF1Z': did you mean SF" in warnings()[0]


def test_stray_light_is_no_part_of_a_spot_or_its_focus(scene, tmp_path):
    glass = [(-168, 15, "N-BK7"), (-176.7, 310, "")]
    maksutov = Design([*glass, (-800, -300, "MIRROR"), (-275, 543.948, "MIRROR")], 1, 100, (0.5,))
    bpy.ops.raypoly.import_zmx(filepath=str(maksutov.write(tmp_path)))
    cast("SOURCES")
    focused, stray = spots_on(scene.raypoly.result, "Image")
    assert focused.rms_radius < 6e-5 and stray.route == "stray light, after 2 bounces"
    before = bpy.data.objects["Image"].location.z
    bpy.ops.raypoly.best_focus()
    assert 0.001 < bpy.data.objects["Image"].location.z - before < 0.004


def test_a_curved_image_is_focused_along_its_axis_and_a_second_lens_warns(scene, tmp_path, capfd):
    path = str(DESIGNS["doublet"].write(tmp_path, s4="CURV -0.02"))
    bpy.ops.raypoly.import_zmx(filepath=path)
    cast("SOURCES")
    bpy.ops.raypoly.best_focus()
    assert (
        bpy.data.objects["Image"].location.xy[:] == (0, 0)
        and "Warning" not in capfd.readouterr().out
    )
    bpy.ops.raypoly.import_zmx(filepath=path)
    assert "other optics or sources" in capfd.readouterr().out
