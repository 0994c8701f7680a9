"""Smooth normals, UVs and materials on plain meshes, and bouncing by smooth normals."""

import numpy as np
import pytest

from raypoly_addon import Ending, Mesh, Quadric, World, patterns
from support.shapes import (
    CUBE,
    CUBE_FACES,
    affine,
    bumpy_ball,
    moved,
    on_edges,
    rotation,
    star_prism,
    unit,
)


@pytest.mark.parametrize("shape", [bumpy_ball, star_prism])
def test_linear_values_come_back_exactly_under_any_matrix(shape, engine, rng):
    (vertices, faces), linear = shape(rng), rotation(rng) @ np.diag([2, -1, 0.5])
    materials = rng.integers(5, size=len(faces))
    mesh = Mesh(vertices, faces, normals=vertices, uvs=vertices[:, :2], materials=materials)
    world = World([mesh.placed(affine(linear, (9, 0, 0))), mesh, Quadric.from_equation("z = -30")])
    hits = world.cast([(9, 0, 0), (0, 0, 0)] * 200, rng.normal(size=(400, 3)), True, engine=engine)
    data = world.surface_at(hits)
    for index in (0, 1):
        rows, inverse = hits.target == index, np.linalg.inv(world.targets[index].matrix)
        local = moved(inverse, hits.position[rows])
        assert data.uv[rows] == pytest.approx(local[:, :2], abs=1e-12)
        assert data.smooth_normal[rows] == pytest.approx(unit(local @ inverse[:3, :3]), abs=1e-12)
        assert np.array_equal(data.material[rows], materials[hits.face[rows]])
    rest = hits.target == 2
    assert np.isnan(data.uv[rest]).all() and set(data.material[rest]) == {-1}
    assert np.array_equal(data.smooth_normal[rest], hits.normal[rest])


def test_values_may_be_for_corners_or_be_missing():
    uvs = np.tile([(0, 0), (1, 0), (1, 1), (0, 1)], (6, 1)) + np.arange(6).repeat(4)[:, None]
    world = World([Mesh(CUBE, CUBE_FACES, uvs=uvs)])
    hits = world.cast((0, 0, 0), np.eye(3))
    data = world.surface_at(hits)
    assert data.uv.tolist() == [[face + 0.5] * 2 for face in hits.face] and not data.material.any()
    assert np.array_equal(data.smooth_normal, hits.normal) and not len(
        world.surface_at(hits[:0]).uv
    )


@pytest.mark.parametrize(
    "options, words",
    [
        ({"normals": CUBE[:5]}, "8 vertices or 24 face corners"),
        ({"uvs": np.full((8, 2), np.nan)}, "uv 0 is not finite"),
        ({"materials": [0.5] * 6}, "an index for each of its 6 faces"),
        ({"smooth": True}, "needs normals"),
    ],
)
def test_bad_values_are_named(options, words):
    with pytest.raises(ValueError, match=f"'Box': .*{words}"):
        Mesh(CUBE, CUBE_FACES, name="Box", **options)


def test_a_faceted_ball_lens_focuses_by_its_smooth_normals(engine, rng):
    vertices, faces = bumpy_ball(rng, 20)
    vertices, focus, radii = unit(vertices), Quadric.from_equation("z = 1.498", name="Focus"), []
    origins, directions = patterns.disc(300, 0.3)
    for smooth in (False, True):
        world = World([Mesh(vertices, faces, medium=1.5, normals=vertices, smooth=smooth), focus])
        hits = world.trace(origins - (0, 0, 3), directions, engine=engine)
        radii.append(hits.on("Focus").spot()[1])
        assert world.outgoing(hits[hits.bounce == 1]) == pytest.approx(hits.on("Focus").direction)
    assert radii[1] < radii[0] / 20


@pytest.mark.parametrize("shape", [bumpy_ball, star_prism])
def test_nothing_leaks_from_a_smooth_mirror_or_is_lost_in_smooth_glass(
    shape, engine, rng, stress_rays
):
    (vertices, faces), count = shape(rng), stress_rays // 20
    normals = unit(unit(vertices) + rng.normal(0, 0.3, vertices.shape))
    directions = np.vstack([on_edges(rng, vertices, faces, count), rng.normal(size=(count, 3))])
    room = World([Mesh(vertices, faces, surface="mirror", normals=normals, smooth=True)])
    hits = room.trace((0, 0, 0), directions, 12, engine=engine)
    assert set(hits.ending) == {Ending.BOUNCE_LIMIT} and not hits.front.any()
    glass = World([Mesh(vertices, faces, medium=1.5, normals=normals, smooth=True)])
    hits = glass.trace((0, 0, 0), directions[count:], 12, engine=engine)
    index = np.diff(hits.optical_path, prepend=0)[~hits.first] / hits.distance[~hits.first]
    assert index == pytest.approx(np.where(hits.front[~hits.first], 1, 1.5), rel=1e-6)
