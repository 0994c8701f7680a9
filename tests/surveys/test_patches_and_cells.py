"""Faces become patches, and patches become cells."""

import numpy as np
import pytest

from raypoly_addon import Mesh
from raypoly_addon.surveys.cells import cells_of
from raypoly_addon.surveys.patches import (
    areas_of,
    patches_of,
    side_lengths,
    trimmed,
    without_blunt_triangles,
)
from support.shapes import affine

RECTANGLE = [(0, 0), (4, 0), (4, 2), (0, 2)]


def patches_in(outline):
    """The patches of one face in the plane z = 0."""
    vertices = [(x, y, 0) for x, y in outline]
    return patches_of(Mesh(vertices, [tuple(range(len(outline)))]).geometry)


def test_a_rectangle_is_one_patch():
    patches = patches_in(RECTANGLE)
    assert side_lengths(patches.corners).T.tolist() == [[4, 2, 4, 2]]
    assert patches.normal.T.tolist() == [[0, 0, 1]]
    assert patches.is_edge.all()


def test_a_triangle_has_its_sharpest_tip_twice():
    corners = patches_in([(0, 0), (9, 0), (0, 1)]).corners[..., 0].T
    assert corners.tolist() == [[9, 0, 0], [9, 0, 0], [0, 1, 0], [0, 0, 0]]


def test_a_concave_face_is_cut_up_and_only_its_outline_is_edges():
    patches = patches_in([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
    assert patches.face.tolist() == [0, 0, 0, 0]
    assert areas_of(patches.corners).sum() == pytest.approx(3)
    assert side_lengths(patches.corners)[patches.is_edge].sum() == pytest.approx(8)


def test_placing_scales_areas_and_mirrors_normals():
    patches = patches_in(RECTANGLE).placed(affine(np.diag([2, 3, -1])))
    assert areas_of(patches.corners).tolist() == [48]
    assert patches.normal.T.tolist() == [[0, 0, -1]]


def test_a_large_blunt_triangle_is_cut_at_its_altitude():
    blunt = patches_in([(0, 0), (10, 0), (4, 1)])
    sides = side_lengths(blunt.corners)
    halves = without_blunt_triangles(blunt, sides, spacing=1)
    assert sorted(areas_of(halves.corners)) == pytest.approx([2, 3])
    assert without_blunt_triangles(blunt, sides, spacing=20) is blunt


def test_trimming_keeps_what_is_in_a_box():
    patches = patches_in(RECTANGLE)
    kept = trimmed(patches, box=np.array([(1.0, -5, -1), (2.5, 1, 1)]))
    assert areas_of(kept.corners) == pytest.approx([1.5])
    assert len(trimmed(patches, box=np.array([(5.0, 0, -1), (6, 1, 1)])).face) == 0


def test_outer_samples_lie_by_the_edges_in_half_cells():
    cells = cells_of(patches_in(RECTANGLE), spacing=1, least_inset=0.01)
    bottom_row = cells.rows(slice(5))
    assert len(cells.area) == 5 * 3
    assert bottom_row.position[:, 0] == pytest.approx([0.01, 1, 2, 3, 3.99])
    assert bottom_row.area == pytest.approx([0.25, 0.5, 0.5, 0.5, 0.25])
    assert cells.area.sum() == pytest.approx(8)


def test_a_small_face_gets_one_sample_in_its_middle():
    cells = cells_of(patches_in(RECTANGLE), spacing=100, least_inset=0)
    assert cells.position.tolist() == [[2, 1, 0]]


def test_too_many_cells_are_refused():
    with pytest.raises(ValueError, match="the limit is 10,000,000"):
        cells_of(patches_in(RECTANGLE), spacing=1e-8, least_inset=0)
