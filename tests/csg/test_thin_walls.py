"""The error that moves a far target as a whole, and so must not close its own walls."""

import numpy as np
import pytest

from raypoly_addon.csg.thin_walls import rays_through_thin_walls, with_common_drift
from raypoly_addon.engines.query import ALL
from support.shapes import affine
from support.solids import box

FAR = 1e4  # float32 numbers are about a thousandth apart here
THIN = 1e-4


def plate(thickness, x, y=0):
    return box((0, -1, -1), (thickness, 1, 1), matrix=affine(shift=(x, y, 0)).astype(np.float32))


def test_only_a_wall_that_is_both_thin_and_far_needs_care(engine_for, along_x):
    engine = engine_for(plate(1, FAR), plate(THIN, FAR, y=3), plate(THIN, 0, y=6))
    query = along_x(engine, (-1, 0.3, 0.4), (-1, 3.3, 0.4), (-1, 6.3, 0.4))
    assert rays_through_thin_walls(engine, engine.search(query, ALL)).tolist() == [1]


@pytest.mark.parametrize("thickness, t_error", [(1, FAR * 2.0**-23), (THIN, THIN / 3)])
def test_drift_is_added_back_but_stops_short_of_the_other_side(
    thickness, t_error, engine_for, along_x
):
    engine = engine_for(plate(thickness, FAR))
    query = along_x(engine, (FAR - 1, 0.3, 0.4))
    hits = with_common_drift(engine, query, engine.within_targets().search(query, ALL))
    assert hits.t_error == pytest.approx([t_error, t_error], rel=0.01)
