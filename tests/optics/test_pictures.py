"""The meshes that lenses and prisms are drawn with."""

import math

import numpy as np
import pytest

from raypoly_addon import Mesh
from raypoly_addon.optics import elements
from raypoly_addon.optics.pictures import Face, faceted, lens_picture


def test_a_face_is_a_conic_out_to_its_reach_and_flat_beyond():
    sphere = Face(vertex=2, radius=5, conic=0, reach=4)
    assert sphere.height_at(3) == pytest.approx(2 + 5 - 4)
    assert sphere.normal_at(3) == pytest.approx((0.6, -0.8))
    assert sphere.height_at(4.5) == pytest.approx(2 + 5 - 3)
    assert sphere.normal_at(4.5) == (0, -1)


def test_a_window_is_drawn_as_a_closed_prism():
    front = Face(vertex=0, radius=0, conic=0)
    picture = lens_picture(front, front._replace(vertex=3), rim=2, resolution=4)
    mesh = Mesh(picture.vertices, picture.corners[picture.triangles()])
    assert mesh.is_solid
    assert mesh.closed_form_volume() == pytest.approx(8 * 3)  # a square with diagonals of 4


def test_a_spherical_face_has_its_normals_along_its_radii():
    front = Face(vertex=0, radius=5, conic=0)
    back = Face(vertex=2, radius=0, conic=0)
    picture = lens_picture(front, back, rim=3, resolution=12)
    on_front = picture.sheets.repeat(picture.counts) == 0
    from_centre = picture.vertices[picture.corners[on_front]] - (0, 0, 5)
    assert picture.normals[on_front] == pytest.approx(from_centre / 5)


def test_a_prism_has_five_flat_sheets_and_nine_wires():
    picture = faceted(elements.prism(apex_angle=math.pi / 3, side=2, length=1).target.geometry)
    assert picture.sheets.tolist() == [0, 1, 2, 3, 4]
    assert len(picture.wires) == 9
    outward = picture.vertices[picture.corners] - picture.vertices.mean(axis=0)
    assert (np.sum(outward * picture.normals, axis=1) > 0).all()
