"""The beams that fill a listed lens."""

import math

import numpy as np
import pytest

from raypoly_addon.optics.beams import beams_of
from raypoly_addon.optics.sequences import Field, trace_in_order
from support.systems import PLANO_CONVEX, system_of


def test_an_f_number_divides_the_focal_length():
    (beam,) = beams_of(system_of(PLANO_CONVEX, aperture_kind="f_number", aperture=8))
    assert beam.diameter == pytest.approx(100 / 8)


def test_a_slanted_beam_fills_the_round_pupil():
    (beam,) = beams_of(system_of(PLANO_CONVEX, fields=[Field(0, 30)]))
    origins, directions = beam.rays(count=20, rim=8)
    assert directions == pytest.approx(np.array([(0, 0.5, math.sqrt(0.75))] * 28))

    in_pupil = origins - directions * origins[:, 2:] / directions[:, 2:]
    distances = np.linalg.norm(in_pupil, axis=1)
    assert (distances[:20] < 5).all()
    assert distances[20:] == pytest.approx([5] * 8)


def test_a_near_object_sends_a_cone():
    (beam,) = beams_of(system_of(PLANO_CONVEX, object_distance=200))
    assert beam.position == pytest.approx([0, 0, -200])
    assert beam.angle == pytest.approx(2 * math.atan(5 / 200))


def test_a_field_on_the_real_image_is_aimed_there():
    system = system_of(PLANO_CONVEX, field_kind="real_image", fields=[Field(0, 20)])
    (beam,) = beams_of(system)
    traced = trace_in_order(system, beam.position[None], beam.axes[None, :, 2], wavelength=550)
    assert traced.points[-1, 0] == pytest.approx([0, 20, 102])


def test_a_field_at_right_angles_is_refused():
    with pytest.raises(ValueError, match="90 degrees"):
        beams_of(system_of(PLANO_CONVEX, fields=[Field(0, 90)]))
