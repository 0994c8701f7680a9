"""Colours that coincide are drawn white, and a new prism parts them."""

import bpy
import numpy as np
import pytest

from raypoly_addon.blender.overlay.sketch import sketch_result
from raypoly_addon.blender.overlay.style import style_of
from raypoly_addon.blender.panels.menus import NEW_GLASSES
from support.scenes import add_source, assign, cast


def drawn(scene, kind, x=0.1, **options):
    """Whether each of a white ray's segments is white, the escapes last, and each of its hits."""
    bpy.ops.raypoly.add_optic(kind=kind, **options)
    light = {"light": "SPECTRUM", "colors": 7, "is_source": True}
    add_source((x, 0, -3), (0, 0, 0), pattern="SINGLE", **light)
    cast("SOURCES")
    sketch = sketch_result(
        scene.raypoly.result, style_of(assign(scene.raypoly, show_normals=False))
    )
    lines, points = sketch.end_colours[:, 0, :3], sketch.point_colours[:, :3]
    return (lines == 1).all(axis=1).tolist(), (points == 1).all(axis=1).tolist()


@pytest.mark.parametrize("kind", NEW_GLASSES)
def test_the_menus_glass_parts_every_colour_and_lets_it_out(kind, scene):
    lines, points = drawn(scene, kind, glass=NEW_GLASSES[kind])
    assert lines == [True, False] * 7 + [False] * 7 and points == [True, False] * 7
    result = scene.raypoly.result
    leaving = result.world.outgoing(result.hits[result.hits.last])
    assert (np.diff(leaving[:, 0]) > 0).all()  # blue is turned furthest toward -X


@pytest.mark.parametrize(
    "kind, options",
    [("PRISM", {}), ("MIRROR", {}), ("SPLITTER", {}), ("LENS", {"x": 0, "glass": "N-SF11"})],
    ids=["one index", "mirror", "splitter", "along the axis"],
)
def test_colours_that_are_not_parted_stay_white(kind, options, scene):
    lines, points = drawn(scene, kind, **options)
    assert len(lines) >= 14 and all(lines) and all(points)


def test_a_script_still_gets_one_index(scene):
    bpy.ops.raypoly.add_optic(kind="PRISM")
    settings = bpy.context.object.raypoly
    assert (settings.glass_kind, settings.ior) == ("INDEX", 1.5)


def test_one_wavelength_listed_twice_keeps_its_colour(scene):
    bpy.ops.raypoly.add_optic(kind="MIRROR")
    add_source((0.1, 0, -3), (0, 0, 0), pattern="SINGLE", light="LIST", wavelengths="500, 500")
    cast()
    sketch = sketch_result(scene.raypoly.result, style_of(scene.raypoly))
    assert len(sketch.points) and not (sketch.point_colours == 1).all(axis=1).any()
