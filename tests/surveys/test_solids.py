"""What is left of a solid's parts gets samples, however large the parts are."""

import numpy as np
import pytest

from raypoly_addon import Quadric, Solid, World, surveys
from support.shapes import CUBE_FACES, affine
from support.surveys import block, triangles_of


def walls_of(engine, spacing, *targets):
    return surveys.thickness(World(targets), range(len(targets)), spacing, engine=engine)


def test_a_large_cutter_does_not_thin_out_the_samples(kernels):
    plate = Solid("difference", [block(0, 10), block((-50, -50, 0.3), 50)])
    walls = walls_of("compiled", None, plate)
    assert len(walls) > 5000 and walls.area.sum() == pytest.approx(212, rel=0.01)


@pytest.mark.parametrize("operation", ["intersection", "difference"])
def test_a_bar_along_the_edge_of_a_large_block_is_found(operation, engine):
    cutters = {
        "intersection": [block((99.95, 99.95, 0), (200, 200, 100))],
        "difference": [block(-1, (99.95, 101, 101)), block(-1, (101, 99.95, 101))],
    }
    walls = walls_of(engine, 4, Solid(operation, [block(0, 100), *cutters[operation]]))
    assert np.nanmin(walls.value) == pytest.approx(0.05) and not walls.warnings


def test_the_floor_of_a_narrow_blind_hole_is_found(engine):
    drill = Quadric.from_equation(
        "(x - 7)^2 + (y - 11)^2 = 0.04", bounds=[(None, None, 0.2), (None, None, 12)], caps=True
    )
    walls = walls_of(engine, 4, Solid("difference", [block((-50, -50, 0), (50, 50, 10)), drill]))
    assert np.nanmin(walls.value) == pytest.approx(0.2)
    assert walls.area[walls.under(1)].sum() == pytest.approx(0.04 * np.pi, rel=0.01)


def test_a_solid_with_no_sample_is_named(engine):
    nothing = Solid("difference", [block(0, 1), block(-1, 2)], name="Gone")
    (warning,) = walls_of(engine, 0.5, nothing, block(0, 1)).warnings
    assert warning.startswith("'Gone' is empty, or so slight")
    with pytest.raises(ValueError, match="'Gone' is empty, or so slight"):
        walls_of(engine, 0.5, nothing)


@pytest.mark.parametrize("seed", [7, 17, 19])
def test_blocks_on_a_lattice_have_walls_of_whole_cells(seed, engine):
    rng = np.random.default_rng(seed)
    lows = rng.integers(0, 4, (5, 3))
    blocks = [block(low, low + rng.integers(1, 4, 3)) for low in lows]
    solid = Solid("difference", [Solid("union", [block(1, 5), *blocks[:2]]), *blocks[2:]])
    walls = walls_of(engine, 0.5, solid)
    values = walls.value[walls.has_value]
    assert values == pytest.approx(np.maximum(np.round(values), 1)) and not walls.warnings


def turned(axis, degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    about_x = np.array([(1, 0, 0), (0, cosine, -sine), (0, sine, cosine)])
    return affine(np.roll(about_x, axis, (0, 1)))


PLATE = (-20, -20, 0), (20, 20, 4)


@pytest.mark.parametrize("faces", [CUBE_FACES, triangles_of(CUBE_FACES)], ids=["quads", "fans"])
def test_a_vast_cutter_is_sampled_at_any_angle(faces, kernels):
    cutter = block((-1e4, -2e4, 0.3), 1e4, faces=faces)
    solid = Solid("difference", [block(*PLATE), cutter], turned(2, 30))
    walls = walls_of("compiled", None, solid)
    assert len(walls) > 5000 and walls.area_under(0.5) == pytest.approx(3200, rel=0.01)


def test_a_sample_on_a_seam_touches_nothing(kernels):
    slot = block((-25, -0.1, 2), (25, 0.1, 25))
    for matrix in (turned(1, 20), turned(0, 30)):
        world = World([Solid("difference", [block(*PLATE), slot], matrix)])
        gaps = surveys.clearance(world, 0, engine="compiled")
        assert np.nanmin(gaps.value) == pytest.approx(0.2)
