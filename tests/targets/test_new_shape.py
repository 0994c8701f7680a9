"""A kind of shape that the package has never seen: all that it takes, and all that it then gets."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, Solid, World, surveys
from raypoly_addon.geometry.arithmetic import along, clamp, dot, greater, largest, lesser, select
from raypoly_addon.geometry.rays import Crossing, Level
from raypoly_addon.targets.shape import AnalyticShape, ShapeFormulas
from raypoly_addon.targets.shape_kinds import BUILT_IN
from raypoly_addon.targets.tessellation import Tessellation
from support import ROOT
from support.hits import assert_same
from support.shapes import CUBE, CUBE_FACES, affine, rotation

RADIUS, HALF_LENGTH = 0, 1  # the columns of a capsule's row


def chord(offset, direction, radius):
    """Where |offset + t direction| = radius, going in and coming out; inf and -inf for a miss."""
    speed_squared = dot(direction, direction)
    middle = -dot(offset, direction) / speed_squared
    nearest = along(offset, direction, middle)
    depth = radius * radius - dot(nearest, nearest)
    half = np.sqrt(greater(depth, 0.0) / speed_squared)
    return select(depth > 0, middle - half, np.inf), select(depth > 0, middle + half, -np.inf)


def from_axis(row, point):
    """The vector to a point from the nearest point of the capsule's axis."""
    return point[0], point[1], point[2] - clamp(point[2], -row[HALF_LENGTH], row[HALF_LENGTH])


class CapsuleFormulas(ShapeFormulas):
    name = "capsule"

    def crossings(self, row, ray):
        x, y, z = ray.origin
        dx, dy, dz = ray.direction

        # The tube counts between the centres of the two balls.
        enter, leave = chord((x, y, 0.0), (dx, dy, 0.0), row[RADIUS])
        enter = select(abs(z + enter * dz) <= row[HALF_LENGTH], enter, np.inf)
        leave = select(abs(z + leave * dz) <= row[HALF_LENGTH], leave, -np.inf)

        # A capsule is convex, so a ray is in it from its first entry to its last exit.
        for centre in (-row[HALF_LENGTH], row[HALF_LENGTH]):
            into_ball, out_of_ball = chord((x, y, z - centre), ray.direction, row[RADIUS])
            enter = lesser(enter, into_ball)
            leave = greater(leave, out_of_ball)

        # A crossing within its error of t = 0 is the ray's own start.
        error = 1e3 * largest(ray.noise) * (ray.reach + row[RADIUS]) / largest(ray.direction)
        for t, front in ((enter, True), (leave, False)):
            counts = (enter < leave) & (abs(t) > error)
            yield Crossing(counts, t, error, part=0, front=front)

    def hit(self, row, ray, part, t):
        point = along(ray.origin, ray.direction, t)
        return point, from_axis(row, point)

    def levels(self, row, point):
        outward = from_axis(row, point)
        distance = np.sqrt(dot(outward, outward))
        gradient = [component / (distance + 1e-300) for component in outward]
        gradient[2] = select(distance == 0, 1.0, gradient[2])
        yield Level(distance - row[RADIUS], gradient)


class Capsule(AnalyticShape):
    """All that is within `radius` of the z axis from -half_length to half_length."""

    formulas = CapsuleFormulas()
    is_solid = True

    def __init__(self, radius, half_length, matrix=None, name="", surface="absorb", medium=None):
        super().__init__(matrix, name, surface, 1.5, medium)
        self.radius = radius
        self.half_length = half_length

    def parameters(self):
        return self.radius, self.half_length

    def local_box(self):
        corner = np.array([self.radius, self.radius, self.radius + self.half_length])
        return np.array([-corner, corner])

    def tessellate(self, resolution=48, closed=False):
        # Rings of latitude, with the equator twice, and a grid of quads between them.
        quarter = np.linspace(0, np.pi / 2, resolution // 4 + 1)
        latitude = np.append(quarter - np.pi / 2, quarter)[:, None]
        longitude = np.linspace(0, 2 * np.pi, resolution, endpoint=False)
        parts = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
        normals = np.stack(np.broadcast_arrays(*parts, np.sin(latitude)), axis=-1)
        vertices = self.radius * normals
        vertices[..., 2] += np.repeat([-self.half_length, self.half_length], len(quarter))[:, None]
        grid = np.arange(len(latitude) * resolution, dtype=np.int64).reshape(-1, resolution)
        turned = np.roll(grid, -1, axis=1)
        quads = np.stack([grid[:-1], turned[:-1], turned[1:], grid[1:]], axis=-1).reshape(-1, 4)
        return Tessellation(
            vertices=vertices.reshape(-1, 3),
            corners=quads.ravel(),
            counts=np.full(len(quads), 4, np.int64),
            normals=normals.reshape(-1, 3)[quads.ravel()],
            wires=np.empty((0, 2), np.int64),
            sheets=np.zeros(len(quads), np.int64),
        )


def of_quadrics(radius, half_length, matrix=None, **options):
    """The same capsule as a union of a cylinder and two balls."""
    ends = [(None, None, -half_length), (None, None, half_length)]
    tube = Quadric(np.diag([1, 1, 0, -radius * radius]), bounds=ends)
    ball = Quadric(np.diag([1, 1, 1, -radius * radius]))
    balls = [ball.placed(affine(shift=(0, 0, z))) for z in (-half_length, half_length)]
    return Solid("union", [tube, *balls], matrix, **options)


def assert_close(hits, expected):
    assert len(expected) > 300
    for name in ("ray", "target", "front"):
        assert np.array_equal(getattr(hits, name), getattr(expected, name))
    for name in ("distance", "position", "normal"):
        assert np.allclose(getattr(hits, name), getattr(expected, name), rtol=0, atol=1e-9)


@pytest.fixture
def rays(rng):
    origins = rng.normal(size=(2000, 3)) * 3
    return origins, rng.normal(size=(2000, 3)) * 0.7 - origins


@pytest.mark.parametrize("all_hits", [False, True])
def test_it_is_cast_at_among_other_shapes(all_hits, rays, rng):
    turned = affine(rotation(rng) * (1, 2, 0.7), (0.2, 0, 0.1))
    moved = affine(shift=(1.5, 0, 0))
    others = [Mesh(CUBE * 0.3 - 1, CUBE_FACES), Quadric(np.diag([1, 1, 1, -0.3]))]
    world = World([Capsule(0.5, 1, turned), *others, Capsule(0.3, 0.4, moved)])
    reference = World([of_quadrics(0.5, 1, turned), *others, of_quadrics(0.3, 0.4, moved)])
    assert_close(world.cast(*rays, all_hits), reference.cast(*rays, all_hits))


def test_numpy_casts_at_it_and_says_so():
    world = pickle.loads(pickle.dumps(World([Capsule(0.5, 1)])))
    hits = world.cast((0, 0, 5), (0, 0, -1))
    assert hits.distance == pytest.approx([3.5])
    assert (hits.engine, hits.engine_note) == ("numpy", "only NumPy runs the capsule shape")


def test_it_holds_a_medium(rays):
    hits = World([Capsule(0.5, 1, medium=1.5)]).trace(*rays, bounces=3)
    assert hits.bounce.max() >= 1
    assert_close(hits, World([of_quadrics(0.5, 1, medium=1.5)]).trace(*rays, bounces=3))


@pytest.mark.parametrize("operation", ["union", "intersection", "difference"])
def test_it_is_a_part_of_a_solid(operation, rays):
    block = Mesh(CUBE * (1, 0.4, 0.8), CUBE_FACES)
    world = World([Solid(operation, [block, Capsule(0.5, 1)])])
    reference = World([Solid(operation, [block, of_quadrics(0.5, 1)])])
    assert_close(world.cast(*rays, True), reference.cast(*rays, True))
    inside = world.contains(rays[0] / 5)
    assert 0 < inside.sum() < len(inside)
    assert np.array_equal(inside, reference.contains(rays[0] / 5))


def test_it_is_surveyed_on_its_exact_surface():
    survey = surveys.thickness(World([Capsule(0.5, 1)]), 0, spacing=0.08)
    beyond_centres = np.maximum(abs(survey.position[:, 2]) - 1, 0)
    radii = np.hypot(np.hypot(*survey.position.T[:2]), beyond_centres)
    assert np.allclose(radii, 0.5, rtol=0, atol=1e-12)
    assert survey.area.sum() == pytest.approx(3 * np.pi, rel=0.01)
    assert np.allclose(survey.value[beyond_centres == 0], 1, rtol=0, atol=1e-9)


def test_a_solid_that_is_made_of_it_is_surveyed():
    shell = Solid("difference", [Capsule(0.5, 1), Capsule(0.4, 1)])
    survey = surveys.thickness(World([shell]), 0, spacing=0.1)
    assert set(survey.part) == {0, 1}
    assert np.allclose(survey.value, 0.1, rtol=0, atol=1e-9)


def compare_engines_with_the_capsule_built_in():
    BUILT_IN[max(BUILT_IN) + 1] = Capsule.formulas
    rng = np.random.default_rng(0)
    matrices = [affine(rotation(rng), rng.normal(size=3)) for _ in range(5)]
    world = World([Capsule(0.5, 1, matrix, surface="glass") for matrix in matrices])
    rays = rng.normal(size=(2, 2000, 3))
    compiled, in_numpy = (world.trace(*rays, engine=name) for name in ("compiled", "numpy"))
    assert compiled.engine == "compiled" and len(compiled) > 1000
    assert_same(compiled, in_numpy)


@pytest.mark.install
@pytest.mark.slow
def test_the_compiled_engine_runs_the_same_formulas_once_they_are_listed(tmp_path):
    folders = ROOT, ROOT / "tests", Path(__file__).parent
    variables = {"RAYPOLY_CACHE": str(tmp_path), "PYTHONPATH": os.pathsep.join(map(str, folders))}
    code = "import test_new_shape as t; t.compare_engines_with_the_capsule_built_in()"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, check=True, timeout=300
    )
