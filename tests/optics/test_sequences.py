"""Tracing a listed lens, surface after surface."""

import math

import numpy as np
import pytest

from raypoly_addon.optics.sequences import Surface, paraxial_rays, trace_in_order
from support.systems import PLANO_CONVEX, system_of


def trace_along_z(system, heights):
    origins = np.array([(0, height, -10.0) for height in heights])
    directions = np.tile([0, 0, 1.0], (len(heights), 1))
    return trace_in_order(system, origins, directions, wavelength=550)


def test_a_paraxial_ray_crosses_the_axis_at_the_focus():
    paraxial = paraxial_rays(system_of(PLANO_CONVEX))
    assert paraxial.heights[:, 0] == pytest.approx([1, 0.96, 0])
    assert paraxial.slopes[0] == pytest.approx(-1 / 100)


def test_a_parabola_sends_every_ray_to_its_focus():
    mirror = Surface(1, z=0, curvature=-1 / 8, conic=-1, is_mirror=True)
    on_mirror, on_image = trace_along_z(system_of([mirror, Surface(2, z=-4)]), [1, 2, 4]).points
    assert on_mirror[:, 2] == pytest.approx([-1 / 16, -4 / 16, -1])
    assert on_image == pytest.approx(np.array([(0, 0, -4)] * 3))


def test_a_flat_face_refracts_by_snells_law():
    system = system_of([Surface(1, z=0, medium=1.6), Surface(2, z=1, medium=1.6)])
    traced = trace_in_order(system, np.zeros((1, 3)), np.array([(0, 0.8, 0.6)]), wavelength=550)
    assert traced.points[-1, 0, 1] == pytest.approx(math.tan(math.radians(30)))


def test_only_the_clear_ring_passes_light():
    ring = Surface(1, z=0, clear=(0, 3), obscured=(0, 1))
    traced = trace_along_z(system_of([ring, Surface(2, z=1)]), [0.5, 2, 3.5])
    assert traced.passes.tolist() == [[True, True, True], [False, True, False]]


def test_a_ray_that_misses_a_surface_has_no_points():
    ball = Surface(1, z=0, curvature=1, medium=1.5)
    assert np.isnan(trace_along_z(system_of([ball, Surface(2, z=3)]), [2]).points).all()
