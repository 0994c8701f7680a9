"""The mesh that a prism is drawn with."""

import math

import numpy as np

from raypoly_addon.optics import elements
from raypoly_addon.optics.pictures import faceted


def test_a_prism_has_five_flat_sheets_and_nine_wires():
    picture = faceted(elements.prism(apex_angle=math.pi / 3, side=2, length=1).target.geometry)
    assert picture.sheets.tolist() == [0, 1, 2, 3, 4]
    assert len(picture.wires) == 9
    outward = picture.vertices[picture.corners] - picture.vertices.mean(axis=0)
    assert (np.sum(outward * picture.normals, axis=1) > 0).all()
