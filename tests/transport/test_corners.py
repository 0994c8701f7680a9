import numpy as np
import pytest

from raypoly_addon.transport.corners import turns_at
from raypoly_addon.transport.interactions import interact
from raypoly_addon.transport.scattering import scattered
from support.solids import box
from support.transport import WITHOUT_FLOAT_WARNINGS, intersector_of, rays_at

pytestmark = WITHOUT_FLOAT_WARNINGS


def turns_toward(intersector, origin, corner):
    query, wavelengths = rays_at(intersector, origin, np.subtract(corner, origin))
    interaction = interact(intersector, query, wavelengths)
    assert interaction.is_near_edge.all()
    return turns_at(intersector, query, interaction, wavelengths)


@pytest.mark.parametrize(
    "corner, signs",
    [((1, 1, 0.5), (-1, -1, 1)), ((1, 1, 1), (-1, -1, -1))],
    ids=["edge", "corner"],
)
def test_each_mirror_that_meets_at_the_point_reflects_once(corner, signs):
    intersector = intersector_of(box(-1, 1, surface="mirror"))
    turns = turns_toward(intersector, (0.1, -0.2, 0.3), corner)
    hits = turns.hits
    assert turns.is_known.all() and turns.is_on_corner.all()
    assert len(hits) == len(set(hits.face)) == signs.count(-1)
    assert abs(hits.position - corner).max() < 1e-15
    leaving = scattered(intersector.surfaces, hits)[-1]
    assert leaving == pytest.approx(hits.direction[0] * signs, abs=1e-15)


def test_an_outer_edge_reflects_as_one_of_its_faces():
    intersector = intersector_of(box(-1, 1, surface="mirror"))
    turns = turns_toward(intersector, (3, 4, 0), (1, 1, 0.5))
    assert turns.hits.normal.tolist() in ([[1, 0, 0]], [[0, 1, 0]])
