import numpy as np
import pytest

from raypoly_addon import Mesh
from raypoly_addon.explain.edges import explain_edges
from raypoly_addon.explain.faces import explain_face
from support.hard_cases import ell
from support.shapes import SQUARE, affine

DOWN = np.array([0.0, 0, -1])


def test_a_miss_names_the_edge_that_rejects_it():
    mesh = Mesh(SQUARE, [range(4)], affine(shift=(0, 0, 1)))
    working = explain_face(mesh, 0, np.array([3.0, 0, 5]), DOWN)
    assert (working.shape, working.t, working.projection_plane) == ("convex", 4, "xy")
    assert working.plane.tolist() == [0, 0, 1, -1]
    assert working.edge_vectors[1].tolist() == [4, 0, 0]
    for method in ("halfspaces", "projection"):
        assert working.values[method].tolist() == [-8, 4, -8, -20]
        assert explain_edges(working, method).counts.tolist() == [0, 1, 0, 0]
    assert not any(working.verdicts.values())


def test_the_methods_part_ways_on_the_boundary():
    verdicts = explain_face(Mesh(SQUARE, [range(4)]), 0, np.array([2.0, 0, 5]), DOWN).verdicts
    assert (verdicts["auto"], verdicts["halfspaces"], verdicts["projection"]) == (True, True, False)


def test_concave_and_warped_faces():
    working = explain_face(Mesh(**ell), 0, np.array([3.0, 1, 5]), DOWN)
    assert working.shape == "concave" and all(working.verdicts.values())
    assert (working.values["crossings"].sum(), working.values["winding"].sum()) == (1, 4)
    bent = Mesh([*SQUARE[:3], (-2, 2, 2)], [range(4)])
    working = explain_face(bent, 0, np.array([-1.0, 1, 5]), DOWN)
    assert (working.shape, len(working.outline), working.t) == ("warped", 3, pytest.approx(4))
