"""Blender's usual edits, done to quadrics, optics, solids and sources."""

import bpy
import pytest

from raypoly_addon import read_scene
from support.scenes import add, assign, combine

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
