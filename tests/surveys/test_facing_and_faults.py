"""What is on either side of a sample, and what is wrong with a surface."""

import numpy as np

from raypoly_addon import Mesh, World
from raypoly_addon.surveys.contact import covered
from raypoly_addon.surveys.faults import edge_faults, fault_at
from raypoly_addon.surveys.insides import check_facing, facing, within_others
from raypoly_addon.surveys.sampling import Sampler
from raypoly_addon.surveys.site import Site
from support.shapes import CUBE_FACES
from support.surveys import REVERSED, block, ground, shells

EACH_FACE = np.arange(6, dtype=np.int64)


def site_on(*targets):
    """One sample in the middle of each face of the first target."""
    world = World(targets, engine="numpy")
    return Site(world, Sampler(world, [0], "numpy").samples(spacing=100), "numpy")


def test_a_shell_within_another_is_buried():
    site = site_on(Mesh(*shells((0, 4, CUBE_FACES), (1, 2, CUBE_FACES))))
    outer = facing(site, EACH_FACE)
    assert outer.winding.tolist() == [1] * 6
    assert not outer.is_buried.any()
    assert not outer.is_reversed.any()
    assert facing(site, EACH_FACE + 6).is_buried.all()


def test_a_mesh_that_is_inside_out_is_reported():
    site = site_on(block(0, 2, faces=REVERSED))
    assert facing(site, EACH_FACE).is_reversed.all()
    check_facing(site)
    [fault] = site.faults
    assert "is inside out, as at (0, 1, 1) on face 0" in fault.message


def test_a_point_is_within_others_only_if_the_solid_is_not_its_own():
    site = site_on(block(0, 2), block(1, 3))
    points = np.array([(0.5, 0.5, 0.5), (1.5, 1.5, 1.5), (2.5, 2.5, 2.5)])
    own_targets = np.array([0, 0, 1], np.int64)
    assert within_others(site, points, own_targets).tolist() == [False, True, False]


def test_the_ground_covers_only_the_floor_of_a_house():
    site = site_on(block(0, 2), ground())
    is_covered = covered(site, EACH_FACE)
    assert site.samples.position[is_covered].tolist() == [[1, 1, 0]]


def test_an_open_mesh_is_a_fault_only_where_an_inside_is_needed():
    world = World([block(0, 2, faces=CUBE_FACES[:-1])], engine="numpy")
    assert edge_faults(world, 0, needs_inside=False) == []
    [fault] = edge_faults(world, 0, needs_inside=True)
    assert "is open along 4 edges" in fault.message
    assert sorted(fault.points.tolist()) == [[0, 1, 2], [1, 0, 2], [1, 2, 2], [2, 1, 2]]


def test_a_flipped_face_is_named():
    world = World([block(0, 2, faces=[*CUBE_FACES[:-1], REVERSED[-1]])], engine="numpy")
    [fault] = edge_faults(world, 0, needs_inside=False)
    assert "has flipped faces" in fault.message
    assert "on face 5" in fault.message


def test_a_faults_message_leaves_out_rounding():
    fault = fault_at("It is bent", np.array([(1.5, 1e-14, -2)]), face=-1, outcome="mend it")
    assert fault.message == "It is bent, as at (1.5, 0, -2): mend it"
