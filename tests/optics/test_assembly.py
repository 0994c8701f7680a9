"""From a listed lens to the parts that stand for it."""

import pytest

from raypoly_addon import World
from raypoly_addon.optics.assembly import Assembly
from raypoly_addon.optics.beams import beams_of
from raypoly_addon.optics.sequences import Surface, trace_in_order
from support.systems import PLANO_CONVEX, system_of


def parts_of(surfaces):
    system = system_of(surfaces)
    origins, directions = beams_of(system)[0].rays(count=20, rim=8)
    traced = trace_in_order(system, origins, directions, system.primary)
    return Assembly(system, traced).parts()


def test_a_singlet_is_a_lens_a_little_wider_than_its_beam():
    lens, image = parts_of(PLANO_CONVEX)
    assert (lens.kind, lens.z, lens.medium) == ("LENS", 0, 1.5)
    assert lens.dimensions["thickness"] == 6
    assert lens.dimensions["diameter"] == pytest.approx(1.02 * 10)
    assert (image.kind, image.z) == ("DETECTOR", 102)


def test_the_parts_bring_a_ray_near_the_axis_to_the_focus():
    world = World([part.target() for part in parts_of(PLANO_CONVEX)])
    hits = world.trace([(0, 0.01, -1)], [(0, 0, 1)], 3, engine="numpy")
    assert hits.on("Image").position[0] == pytest.approx([0, 0, 102], abs=1e-8)


def test_a_folded_telescope_gets_a_hole_and_a_baffle():
    primary = Surface(1, z=0, curvature=-1 / 100, conic=-1, is_mirror=True)
    flat = Surface(2, z=-30, is_mirror=True)
    parts = parts_of([primary, flat, Surface(3, z=5)])
    assert [part.name for part in parts] == ["Mirror 1", "Mirror 2", "Baffle 2", "Image"]
    # The light focuses 10 short of the primary, and passes it at 10 / 50 of its first width.
    assert parts[0].dimensions["hole"] == pytest.approx(1.05 * 2, rel=0.01)


def test_glass_that_light_comes_back_through_is_one_lens():
    there = Surface(1, z=0, curvature=1 / 50, medium=1.5)
    back = there._replace(number=3, medium=None)
    parts = parts_of([there, Surface(2, z=3, is_mirror=True), back, Surface(4, z=-45)])
    assert [part.name for part in parts] == ["Lens 1", "Mirror 2", "Image"]
