"""How far rays go through solids, and what becomes of those that only cut a corner."""

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World
from raypoly_addon.surveys.along_rays import (
    depths_in_any,
    depths_inside,
    thickness_along_normal,
    thickness_at,
)
from raypoly_addon.surveys.corners import carry_past_corners, closes_in
from raypoly_addon.surveys.ends import far_sides, next_surfaces, own_surfaces
from raypoly_addon.surveys.sampling import Sampler
from raypoly_addon.surveys.site import Site
from support.shapes import CUBE_FACES, prism
from support.surveys import block, shells, wall

ALONG_X = np.array([(1.0, 0, 0)])


def site_on(targets, spacing):
    """The samples of the first target."""
    world = World(targets, engine="numpy")
    return Site(world, Sampler(world, [0], "numpy").samples(spacing), "numpy")


def test_a_ray_stays_inside_its_own_target():
    half_space = Quadric.from_equation("z = 9", caps=True)
    world = World([block(0, 2), block(0, 5), half_space], engine="numpy")
    origins = np.array([(0.5, 1, 1), (0.5, 1, 1), (0.5, 1, 1), (-1, 1, 1)])
    targets = np.array([0, 1, 2, 0], np.int64)
    depths = depths_inside(world, origins, ALONG_X, targets, engine="numpy")
    assert depths == pytest.approx([1.5, 4.5, np.inf, 0])


def test_thickness_is_along_the_ray_and_a_wall_along_the_normal():
    world = World([block((0, -9, -9), (3, 9, 9))], engine="numpy")
    entry_and_exit = world.cast((-3, -4, 0), (3, 4, 0), all_hits=True, engine="numpy")
    assert thickness_at(world, entry_and_exit, "numpy") == pytest.approx([5, 5])
    assert thickness_along_normal(world, entry_and_exit, "numpy") == pytest.approx([3, 3])


def test_an_open_target_gives_the_distance_to_its_next_surface():
    world = World([block(0, 2), wall(x=7, facing=1)], engine="numpy")
    origins = np.array([(0, 0.5, 0.5), (3, 0.5, 0.5), (8, 0.5, 0.5)])
    depths, warnings = depths_in_any(world, [0, 1], origins, ALONG_X, "numpy")
    assert depths == pytest.approx([2, 4, np.nan], nan_ok=True)
    assert len(warnings) == 1
    assert "Wall" in warnings[0]


def test_the_three_kinds_of_end():
    # Along x, the mesh is two shells that overlap, from 0 to 4 and from 3 to 6.
    part = Mesh(*shells((0, 4, CUBE_FACES), ((3, 0.1, 0.1), (6, 3, 3), CUBE_FACES)))
    site = site_on([part, wall(x=2, facing=1)], spacing=2)
    ray = np.array([(1, 0.5, 0.7)]), ALONG_X, np.array([0], np.int64)
    assert next_surfaces(site, *ray).length == pytest.approx([1])
    assert own_surfaces(site, *ray).length == pytest.approx([2])

    by_spans = far_sides(site, *ray)
    by_counting = far_sides(site, *ray, windings=np.array([1], np.int32))
    for ends in (by_spans, by_counting):
        assert ends.length == pytest.approx([5])
        assert ends.normal.tolist() == [[1, 0, 0]]


def test_a_ray_that_cuts_a_corner_goes_on_to_the_opposite_side():
    # A bar that is 1 thick in y, with edges of 79 degrees at the two ends of its base.
    site = site_on([Mesh(*prism([(0, 0), (10, 0), (9.8, 1), (0.2, 1)]))], spacing=1)
    rows = np.flatnonzero(site.samples.normal[:, 1] == -1)
    base = site.samples.rows(rows)
    inward = -base.normal
    ends = far_sides(site, base.position + 1e-9 * inward, inward, base.target)
    site.values[rows] = ends.length

    is_short = ends.length < 0.01
    assert is_short.sum() == 2 * 3
    tips = base.position + ends.length[:, None] * inward
    assert closes_in(site, rows[is_short], tips[is_short], ends.normal[is_short]).all()

    carried = carry_past_corners(site, rows, inward, ends, far_sides)
    assert carried.tolist() == rows[is_short].tolist()
    assert site.values[rows] == pytest.approx(1, abs=0.07)
