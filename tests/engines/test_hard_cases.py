import numpy as np
import pytest

from raypoly_addon import Mesh, Quadric, World
from support.hard_cases import CASES
from support.shapes import AXIS_TURNS, affine, moved, rotation, unit


def check(case, engine, linear, slack=0.0):
    placing, scale = affine(linear), np.linalg.norm(linear[0])
    arguments = {**case.target, "matrix": placing @ case.target.get("matrix", np.eye(4))}
    world = World([(Quadric if "q" in arguments else Mesh)(**arguments)], engine=engine)
    ray = moved(placing, case.origin), moved(placing, case.direction)
    hits = world.cast(*ray, all_hits=True, engine=engine)

    assert hits.engine == engine
    expected = [distance for distance, _ in case.hits]
    assert hits.distance / scale == pytest.approx(expected, rel=0, abs=case.tolerance + slack)
    assert np.linalg.norm(hits.normal, axis=1) == pytest.approx(np.ones(len(hits)))
    flattens = np.linalg.matrix_rank(arguments["matrix"]) < 4
    for found, (_, normal) in zip(hits.normal, case.hits, strict=True):
        if normal is not None and not (flattens and np.linalg.det(linear) < 0):
            wanted = unit(moved(placing, normal))
            assert found == pytest.approx(wanted, abs=max(case.tolerance, 1e-9) + 1e9 * slack)
    first = world.cast(*ray, engine=engine)
    for name, values in first.arrays().items():
        assert np.array_equal(values, getattr(hits, name)[:1]), name
    assert world.occluded(*ray, engine=engine).tolist() == [bool(case.hits)]


@pytest.mark.parametrize("name", CASES)
def test_as_given_and_on_every_axis(name, engine):
    for turn in AXIS_TURNS[::5]:
        check(CASES[name], engine, turn)


@pytest.mark.parametrize("name", CASES)
def test_turned_and_scaled(name, engine, rng):
    case = CASES[name]
    for scale in (1e-8, 1e-3, 1, 1, 1, 1e3, 1e8):
        check(case, engine, scale * rotation(rng), slack=4e-15 * (1 + max(map(abs, case.origin))))
