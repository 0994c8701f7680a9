"""Counted insides of meshes that pass through themselves, against solid angles and spans."""

import numpy as np
import pytest

from raypoly_addon import Mesh, World, surveys
from raypoly_addon.csg.windings import exits, windings_beside
from raypoly_addon.engines.engine import Engine
from raypoly_addon.engines.query import plain_query
from raypoly_addon.geometry.vectors import OBLIQUE
from support.shapes import CUBE, CUBE_FACES, prism, ring
from support.surveys import shells, triangles_of

ONE_PLACE = np.zeros(1, np.int64)


def crumpled(rng):
    vertices, faces = prism(ring(np.ones(9)))
    return vertices + rng.normal(0, 0.8, vertices.shape), np.array(triangles_of(faces))


def solid_angle_windings(triangles, points):
    """Van Oosterom and Strackee's formula."""
    a, b, c = (triangles[None] - points[:, None, None]).transpose(2, 0, 1, 3)
    a, b, c = (v / np.linalg.norm(v, axis=-1, keepdims=True) for v in (a, b, c))
    across, along = (a * np.cross(b, c)).sum(-1), 1 + (a * b + b * c + c * a).sum(-1)
    return np.round(np.arctan2(across, along).sum(axis=1) / (2 * np.pi)).astype(int)


def counted(world, engine, points, normals):
    finder = Engine(world.bvh, "auto", engine)
    with np.errstate(all="ignore"):
        return windings_beside(finder, points, normals, ONE_PLACE, np.full(1, 1e-12), OBLIQUE[0])


@pytest.mark.parametrize("seed", range(3))
def test_both_sides_of_a_face_have_the_windings_of_their_solid_angles(seed, engine):
    vertices, faces = crumpled(np.random.default_rng(seed))
    world = World([Mesh(vertices, faces)])
    at = surveys.clearance(world, 0, 0.4, engine=engine)
    behind, ahead = counted(world, engine, at.position, at.normal)
    for found, step in ((behind, -1e-9), (ahead, 1e-9)):
        expected = solid_angle_windings(vertices[faces], at.position + step * at.normal)
        assert np.array_equal(found, expected)
    assert len(set(behind)) > 2


@pytest.mark.parametrize("seed", range(3))
def test_a_ray_leaves_where_its_span_ends(seed, engine):
    rng = np.random.default_rng(seed)
    vertices, faces = crumpled(rng)
    world, points = World([Mesh(vertices, faces)]), rng.normal(0, 0.7, (2000, 3))
    windings = solid_angle_windings(vertices[faces], points)
    points, windings = points[windings != 0], windings[windings != 0]
    directions = rng.normal(size=points.shape)
    query = plain_query(points, directions, world.bvh)._replace(only=ONE_PLACE)
    with np.errstate(all="ignore"):
        found = exits(Engine(world.bvh, "auto", engine), query, windings).in_order()
    spans = world.spans(points, directions, engine=engine)
    assert len(points) > 100 and np.array_equal(found.t, spans[spans.enter == 0].leave)


def test_edges_and_faces_in_contact_are_not_counted(engine):
    world = World([Mesh(*shells((0, 1, CUBE_FACES), ((1, 0, 0), (2, 1, 1), CUBE_FACES)))])
    points = np.array([(1, 0.3, 0.4), (0, 0, 0.5), (0, 0.3, 0.4)])
    behind, ahead = counted(world, engine, points, np.tile([-1.0, 0, 0], (3, 1)))
    assert behind.tolist() == [0, 0, 1] and not ahead.any()

    cube = World([Mesh(CUBE, CUBE_FACES)])
    query = plain_query(np.zeros((2, 3)), np.array([(1.0, 1, 0), (1, 0.5, 0)]), cube.bvh)
    with np.errstate(all="ignore"):
        assert exits(Engine(cube.bvh, "auto", engine), query, np.ones(2, int)).ray.tolist() == [1]


@pytest.mark.parametrize("corners, step", [(5, 2), (19, 9), (41, 20), (601, 300)])
def test_a_prism_on_a_star_is_solid_however_often_the_star_winds(corners, step, engine):
    vertices, faces = prism(ring(np.ones(corners))[step * np.arange(corners) % corners])
    world = World([Mesh(vertices, faces)])
    spans = world.spans([(1e-4, 2e-4, 5), (1e-4, 2e-4, -5)], [(0, 0, -1), (0, 0, 1)], engine=engine)
    assert (spans.enter.tolist(), spans.leave.tolist()) == ([4, 4], [6, 6])
    # From the side, a ray goes in through many walls, and out through one end.
    slanting = world.spans((3, 0.01, -1), (-3, -0.01, 2), engine=engine)
    assert slanting.leave[-1] == pytest.approx(np.linalg.norm((3, 0.01, 2)))
    heights = np.linspace(-2.05, 2.05, 21)
    assert (
        world.contains(np.outer(heights, (1e-4, 0, 1)), engine=engine) == (abs(heights) < 1)
    ).all()
