from raypoly_addon.transport.overlaps import overlap_warnings
from support.solids import ball, box
from support.transport import WITHOUT_FLOAT_WARNINGS, intersector_of

pytestmark = WITHOUT_FLOAT_WARNINGS


def warnings_of(*targets):
    return overlap_warnings(intersector_of(*targets))


def test_the_ratio_glass_is_named_first_whether_it_is_inside_or_outside():
    (inside,) = warnings_of(box(-3, 3, medium=1.333), ball(surface="glass", name="Bead"))
    assert inside.startswith("'Bead' overlaps target 0,")
    (outside,) = warnings_of(box(-3, 3, surface="glass"), ball(medium=1.5, name="Bead"))
    assert outside.startswith("target 0 overlaps 'Bead',")


def test_glasses_that_reach_into_each_other_get_one_warning():
    assert len(warnings_of(box(0, 2, surface="glass"), box(1, 3, surface="glass"))) == 1


def test_contact_is_no_overlap():
    assert not warnings_of(box(0, 1, surface="glass"), box((1, 0, 0), (2, 1, 1), surface="glass"))


def test_boxes_that_overlap_are_not_enough():
    assert not warnings_of(ball(surface="glass"), ball(at=(1.5, 1.5, 0), surface="glass"))
