"""Samples on meshes, on curved shapes, and on what is left of a solid's parts."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, Solid, World
from raypoly_addon.surveys.cells import cells_of
from raypoly_addon.surveys.curved import CurvedSurface
from raypoly_addon.surveys.patches import patches_of
from raypoly_addon.surveys.sampling import Sampler
from raypoly_addon.surveys.seams import on_the_solid
from support.shapes import SQUARE, affine, unit
from support.surveys import block


def sampler_of(targets, chosen):
    return Sampler(World(targets, engine="numpy"), chosen, engine="numpy")


def test_samples_cover_only_the_chosen_targets():
    sampler = sampler_of([block(5, 6), block(0, (1, 2, 3))], chosen=[1])
    samples = sampler.samples(spacing=0.5)
    assert sampler.area == pytest.approx(22)
    assert sampler.usual_spacing() == 0.033  # the root of 22 / 20,000
    assert np.bincount(samples.face, weights=samples.area) == pytest.approx([6, 6, 3, 3, 2, 2])
    assert set(samples.target) == {1}
    assert set(samples.part) == {-1}


def test_a_cutters_samples_face_out_of_the_solid():
    notched = Solid("difference", [block(0, 2), block(1, 3)])
    samples = sampler_of([notched], chosen=[0]).samples(spacing=0.5)
    notch = samples.rows(samples.part == 1)
    assert notch.area.sum() == pytest.approx(3, rel=0.05)
    assert (notch.normal.sum(axis=1) == 1).all()
    assert samples.area.sum() == pytest.approx(24, rel=0.02)


def test_a_target_with_no_area_is_refused():
    line = Mesh([(0, 0, 0), (1, 0, 0), (2, 0, 0)], [(0, 1, 2)], name="Line")
    with pytest.raises(ValueError, match="'Line' has no surface"):
        sampler_of([line], chosen=[0])


def test_cells_are_moved_from_facets_onto_the_exact_surface():
    centre = (5, 0, 0)
    ball = Quadric.from_equation("x^2 + y^2 + z^2 = 4").placed(affine(shift=centre))
    surface = CurvedSurface(ball, spacing=0.5)
    on_facets = cells_of(surface.patches, spacing=0.5, least_inset=0)
    assert np.linalg.norm(on_facets.position - centre, axis=1).min() < 1.999

    cells = surface.fitted(on_facets)
    assert np.linalg.norm(cells.position - centre, axis=1) == pytest.approx(2, abs=1e-12)
    assert np.allclose(cells.normal, unit(cells.position - centre))
    assert cells.area.sum() == pytest.approx(16 * np.pi, rel=0.01)


def test_cells_are_cut_to_within_an_eighth_of_the_spacing_of_a_seam():
    def leads_in_left_of_seam(points, normals):
        return np.where(points[:, 0] < 0.3, -1, 0)

    square = patches_of(Mesh(SQUARE, [(0, 1, 2, 3)]).geometry)  # from -2 to 2, facing up
    cells = cells_of(square, spacing=1, least_inset=0)
    kept = on_the_solid(cells, leads_in_left_of_seam, curved=None, spacing=1)
    assert kept.corners[..., 0].max() == 0.25
    assert kept.area.sum() == pytest.approx(2.25 * 4)
    assert (kept.normal == (0, 0, -1)).all()
