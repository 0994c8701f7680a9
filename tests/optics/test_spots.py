"""Measuring the light on a detector."""

import numpy as np
import pytest

from raypoly_addon import World
from raypoly_addon.casting.sources import Sources, listed_source
from raypoly_addon.optics import elements
from raypoly_addon.optics.spots import (
    axes_of,
    best_focus,
    irradiance,
    same_side,
    spots_of,
    titles_of,
)

# Four points on the detector, each 5 from (1, 2).
POINTS = np.array([(4, 6, 0), (-2, 6, 0), (-2, -2, 0), (4, -2, 0)], float)
ALONG_Z = np.tile([0, 0, 1.0], (4, 1))


def spots_at(points, directions):
    """Two watts in all, in rays that arrive at these points of a detector at z = 0."""
    origins = points - directions
    world = World([elements.detector(width=20, height=20).target])
    hits = world.cast(origins, directions, engine="numpy")
    sources = Sources([listed_source("Lamp", origins, directions, power=2)])
    return spots_of(hits, sources, scale=1)


def test_a_spot_has_the_centroid_and_rms_radius_of_its_points():
    (spot,) = spots_at(POINTS, ALONG_Z)
    assert titles_of([spot]) == ["straight from the source"] and not spot.is_a_point
    assert spot.centroid == pytest.approx([1, 2, 0])
    assert spot.rms_radius == pytest.approx(5)
    assert spot.watts == pytest.approx([0.5] * 4)


def test_the_two_sides_are_kept_apart_with_the_busier_first():
    spots = spots_at(POINTS, ALONG_Z * [[1], [-1], [-1], [-1]])
    assert [(spot.on_front, spot.hit_count) for spot in spots] == [(False, 3), (True, 1)]
    assert len(same_side(spots)) == 1
    assert [title.split(", ")[1] for title in titles_of(spots)] == ["on the back", "on the front"]


def test_the_best_focus_is_where_the_rays_meet():
    spots = spots_at(POINTS, (1, 2, 7) - POINTS)
    assert best_focus(spots, normal=np.array([0, 0, 1.0])) == pytest.approx(7)


def test_parallel_rays_have_no_focus():
    with pytest.raises(ValueError, match="parallel"):
        best_focus(spots_at(POINTS, ALONG_Z), normal=np.array([0, 0, 1.0]))


def test_irradiance_is_the_power_in_a_pixel_over_its_area():
    spots = spots_at(POINTS, ALONG_Z)
    axes = axes_of(spots, matrix=np.eye(4))
    assert axes == pytest.approx(np.eye(3))
    picture = irradiance(spots, axes, resolution=2)
    assert picture.side == pytest.approx(1.05 * 8)
    assert picture.pixels == pytest.approx(np.full((2, 2), 0.5 / 4.2**2))
