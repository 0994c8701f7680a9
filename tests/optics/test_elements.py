"""Making single optical elements."""

import math

import pytest

from raypoly_addon import World
from raypoly_addon.optics import elements


def heights_crossed(element, x):
    """The z of each hit of a ray that runs along +z, at this distance from the axis."""
    world = World([element.target])
    hits = world.cast([(x, 0, -50)], [(0, 0, 1)], all_hits=True, engine="numpy")
    return hits.position[:, 2].tolist()


def test_a_thick_lens_follows_the_lensmakers_equation():
    lens = elements.lens(front_radius=50, back_radius=-50, thickness=6, diameter=20, ior=1.5)
    # 1/f = (n - 1) (1/R1 - 1/R2 + (n - 1) d / (n R1 R2))
    assert 1 / lens.focal_length == pytest.approx(0.5 * (2 / 50 - 0.5 * 6 / (1.5 * 2500)))


def test_a_plano_convex_lens_has_its_back_focus_nearer_by_its_reduced_thickness():
    lens = elements.lens(front_radius=50, back_radius=0, thickness=6, diameter=20, ior=1.5)
    assert lens.foci[:, 2] == pytest.approx([-100, 6 + 100 - 6 / 1.5])


def test_a_window_has_no_focus():
    window = elements.lens(front_radius=0, back_radius=0, thickness=1, diameter=5)
    assert window.focal_length is None
    assert len(window.foci) == 0


def test_the_faces_of_a_lens_have_the_sag_of_their_conics():
    lens = elements.lens(front_radius=5, back_radius=-9, thickness=4, diameter=7, back_conic=-1)
    # At 3 from the axis, a sphere of radius 5 has sagged by 5 - 4, and a parabola by r^2 / 2R.
    assert heights_crossed(lens, x=3) == pytest.approx([1, 4 - 9 / 18])


def test_a_mirror_is_concave_toward_the_light_and_open_at_its_hole():
    mirror = elements.mirror(focal_length=2, diameter=6, hole=1)
    assert heights_crossed(mirror, x=2) == pytest.approx([-0.5])
    assert heights_crossed(mirror, x=0.4) == []
    assert mirror.foci.tolist() == [[0, 0, -2]]


def test_an_equilateral_prism_is_half_as_thick_half_way_to_its_apex():
    prism = elements.prism(apex_angle=math.pi / 3, side=2, length=1)
    assert heights_crossed(prism, x=0) == pytest.approx([-0.5, 0.5])
