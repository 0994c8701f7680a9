"""What lens files have beyond centred conics: aiming, aspheres, folds and virtual images."""

import math

import numpy as np
import pytest

from raypoly_addon import World
from raypoly_addon.files.prescriptions import read_zmx
from support.lenses import ASPHERE, FOLDING_PRISM, GLASS, VIRTUAL, listed

AIMED = "FLOA;RAIM 0 1"


def lens_of(folder, *surfaces, **options):
    return read_zmx(listed(folder, *surfaces, **options))


def traced(lens, field=0, count=400, **options):
    return World(lens.targets).trace(*lens.beams[field].rays(count), lens.bounces, **options)


def landed(lens, field=0, count=400, **options):
    return traced(lens, field, count, **options).on("Image")


@pytest.mark.parametrize(
    "catalogue, glass, focal_length",
    [
        ("OHARA", "S-LAH64 0 0 1.5168 64.17", 63.5),
        ("HOYA", "BAF2 0 0 1.56965 49.4", 87.8),
        ("CDGM-ZEMAX202206NEW", "F5 0 0 1.62435 35.9", 80.1),
    ],
)
def test_the_right_glass_gives_the_right_focal_length(catalogue, glass, focal_length, tmp_path):
    front = f"CURV 0.02;DISZ 4;GLAS {glass}"
    lens = lens_of(tmp_path, front, "DISZ 60", head=f"ENPD 0.1;GCAT {catalogue}")
    hits = traced(lens, count=2)[3:]
    slope = np.hypot(*hits.direction[-1, :2])
    assert np.hypot(*hits.position[0, :2]) / slope == pytest.approx(focal_length, abs=0.06)


def test_an_aimed_beam_fills_the_real_stop_evenly(tmp_path):
    surfaces = f"CURV 0.04;DISZ 9;{GLASS};DIAM 18", "DISZ 22", "STOP;DISZ 14;DIAM 4"
    lens = lens_of(tmp_path, *surfaces, head=AIMED)
    hits = landed(lens, count=1000)
    at_stop = hits.position - hits.direction * 14 / hits.direction[:, 2:]
    assert len(hits) == 1000 and np.hypot(*at_stop.T[:2]).max() == pytest.approx(4, rel=2e-3)
    assert hits.spot()[1] == pytest.approx(0.708, rel=0.02)


def test_a_wide_field_is_aimed_and_one_that_cannot_be_is_named(tmp_path):
    front = f"CURV 0.02;DISZ 2;{GLASS}", "CURV 0.0625;DISZ 50", "STOP;DISZ 4;DIAM 1"
    back = "DISZ 3;GLAS ___BLANK 1 0 1.7 0", "CURV -0.0666666666667;DISZ 27.7"
    lens = lens_of(tmp_path, *front, *back, head=AIMED, fields=(0, 60, 95))
    hits = landed(lens, 1)
    assert len(hits) == 400 and hits.spot()[0][1] == pytest.approx(10.56, abs=0.01)
    assert "field 3 cannot be aimed" in lens.warnings[0] and len(lens.beams) == 2


def test_a_cone_that_does_not_fit_its_pupil_is_named(tmp_path):
    surfaces = f"CURV 0.02;DISZ 4;{GLASS}", "DISZ 300"
    lens = lens_of(tmp_path, *surfaces, fields=(0, 25), distance=120)
    assert "the beam of field 2 is a round cone, which fits its pupil only" in lens.warnings[0]


def test_fixed_diameters_hold_and_the_light_beyond_them_is_stopped(tmp_path):
    curves = (0.04, 6, "N-BK7"), (0.025, 3.1, "AIR"), (-0.025, 6, "N-BK7"), (-0.04, 38, "AIR")
    faces = [f"CURV {c};DISZ {t};GLAS {glass};DIAM 11 1" for c, t, glass in curves]
    lens = lens_of(tmp_path, "STOP;DISZ 15;DIAM 10", *faces, head="ENPD 20", fields=(0, 15))
    assert [part.dimensions["diameter"] for part in lens.parts[:2]] == [22, 22]
    hits = traced(lens, 1, count=2000)
    on_image = hits.on("Image")
    assert 1300 < len(on_image) < 1600 and (on_image.bounce == 4).all()
    assert on_image.spot()[1] < 1.2
    (warning,) = lens.warnings
    assert "'Stop 2' stands in the way" in warning


def test_a_sliver_of_light_does_not_get_round_by_a_wall(tmp_path):
    # The second face clips less of the slanted beam than lies between the importer's own rays.
    faces = f"DISZ 1;{GLASS};DIAM 5 1", "DISZ 9;DIAM 5 1"
    lens = lens_of(tmp_path, "STOP;DISZ 1", *faces, head="ENPD 14", fields=(1,))
    hits = landed(lens, count=20_000)
    assert len(hits) > 9000 and (hits.bounce == 2).all()


def test_a_gaussian_beam_has_its_rays_where_its_power_is(tmp_path):
    surfaces = "CURV 0.02;DISZ 4;GLAS N-BK7;DIAM 9", "DISZ 94.1;DIAM 9"
    lens = lens_of(tmp_path, *surfaces, head="ENPD 16;GFAC 2 1")
    assert landed(lens, count=1000).spot()[1] == pytest.approx(0.0136, abs=1e-4)

    # Even rays, weighted by exp(-2 G r^2), give the same from a near object.
    lens = lens_of(tmp_path, *surfaces, head="ENPD 16;GFAC 2 1", distance=300)
    _, directions = lens.beams[0].rays(2000)
    squares = (directions[:, :2] ** 2).sum(axis=1) / (directions[:, 2] * 8 / 300) ** 2
    even = np.linspace(0, 1, 10001)
    assert squares.mean() == pytest.approx(np.average(even, weights=np.exp(-4 * even)), rel=1e-3)


def test_a_virtual_image_is_marked_and_the_beam_leaves(tmp_path):
    lens = lens_of(tmp_path, *VIRTUAL)
    assert [target.name for target in lens.targets] == ["Lens 1"]
    assert lens.virtual_image.z == pytest.approx(-95.7) and "virtual" in lens.warnings[0]
    assert traced(lens).bounce.tolist() == [0, 1] * 400


def test_an_asphere_that_is_a_hyperboloid_focuses_to_a_point(engine, tmp_path):
    hits = landed(lens_of(tmp_path, *ASPHERE, head="ENPD 8"), engine=engine)
    assert len(hits) == 400 and abs(hits.position - (0, 0, 55)).max() < 1e-9


@pytest.mark.parametrize("kind", ["STANDARD", "EVENASPH"])
def test_a_surfaces_own_tilt_turns_all_that_follows(kind, tmp_path):
    front = f"TYPE {kind};SCBD 1 0 0 0 2 5 0 0;CURV 0.02;DISZ 4;GLAS N-BK7"
    lens = lens_of(tmp_path, front, "DISZ 94.1")
    axis = np.array([0, -math.sin(math.radians(5)), math.cos(math.radians(5))])
    assert lens.parts[0].pose[:3, 2] == pytest.approx(axis)
    hits = landed(lens)
    assert len(hits) == 400 and (hits.position - (0, 2, 0)) @ axis == pytest.approx(98.1)
    assert hits.spot()[0][1] == pytest.approx(1.91, abs=0.01)


FOLDS = {
    "breaks": ("TYPE COORDBRK;PARM 3 45", "GLAS MIRROR", "TYPE COORDBRK;PARM 3 45;DISZ -30"),
    "own tilts": ("GLAS MIRROR;SCBD 1 0 0 0 0 45 0 0;SCBD 2 0 1 0 0 0 0 0;DISZ -30",),
}


@pytest.mark.parametrize("name", FOLDS)
def test_a_fold_turns_the_focus_aside(name, engine, tmp_path):
    lens = lens_of(tmp_path, ASPHERE[0], f"{ASPHERE[1]};DISZ 20", *FOLDS[name], head="ENPD 8")
    hits = landed(lens, engine=engine)
    assert len(hits) == 400 and abs(hits.position - (0, 30, 25)).max() < 1e-9
    assert not lens.warnings


def test_a_break_in_the_other_order_undoes_one(tmp_path):
    amounts = 1, -2, 10, 20, 30
    there, back = (
        "TYPE COORDBRK;" + ";".join(f"PARM {n} {sign * a}" for n, a in enumerate(amounts, 1))
        for sign in (1, -1)
    )
    lens = lens_of(tmp_path, "DISZ 1", there, f"{back};PARM 6 1;DISZ 2", *ASPHERE, head="ENPD 8")
    assert abs(landed(lens).position - (0, 0, 58)).max() < 1e-9


@pytest.mark.parametrize("aperture", ["", ";CLAP 0 6;OBDC 0 -30"])
def test_an_off_axis_mirror_is_only_the_piece_that_is_lit(aperture, tmp_path):
    mirror = f"GLAS MIRROR;CURV -0.01;CONI -1;DISZ -50{aperture}"
    lens = lens_of(tmp_path, "STOP;DISZ 80", "TYPE COORDBRK;PARM 2 30", mirror)
    assert lens.parts[0].dimensions["off_axis"] == pytest.approx(30)
    hits = landed(lens)
    assert len(hits) == 400 and abs(hits.position - (0, 30, 30)).max() < 1e-9


def test_a_wedge_turns_light_by_snells_law(engine, tmp_path):
    lens = lens_of(tmp_path, f"DISZ 5;{GLASS}", "TYPE TILTSURF;PARM 2 0.2;DISZ 30")
    hits = landed(lens, engine=engine)
    turn = math.asin(1.6 * math.sin(math.atan(0.2))) - math.atan(0.2)
    assert (
        len(hits) == 400 and abs(hits.direction - (0, math.sin(turn), math.cos(turn))).max() < 1e-12
    )


def test_a_mirror_in_a_prism(engine, tmp_path):
    lens = lens_of(tmp_path, *FOLDING_PRISM)
    origins, _ = lens.beams[0].rays(400)
    hits = landed(lens, engine=engine)
    assert len(hits) == 400 and hits.direction == pytest.approx(np.array([(0, 1, 0)] * 400))
    assert hits.optical_path + origins[:, 2] == pytest.approx(1.6 * 16 + 10)
    assert not lens.warnings


def test_a_prism_that_sends_light_back(engine, tmp_path):
    entry, turn, mirror, *_ = FOLDING_PRISM
    across, back = f"{turn};DISZ -12", f"{turn};DISZ 8"
    lens = lens_of(tmp_path, entry, turn, mirror, across, turn, mirror, back, "DISZ 30")
    origins, _ = lens.beams[0].rays(400)
    hits = landed(lens, engine=engine)
    assert len(hits) == 400 and not lens.warnings
    assert hits.position[:, :2] == pytest.approx(origins[:, :2] * (1, -1) + (0, 12))


def test_a_mangin_mirror(engine, tmp_path):
    surfaces = f"CURV -0.01;DISZ 4;{GLASS}", "GLAS MIRROR;CURV -0.01;DISZ -4", "CURV -0.01;DISZ -46"
    lens = lens_of(tmp_path, *surfaces, head="ENPD 10", fields=(0,))
    hits = traced(lens, engine=engine)
    assert [target.name for target in lens.targets] == ["Lens 1", "Mirror 2", "Image"]
    focused = hits.on("Image")
    focused = focused[focused.bounce == 3]

    # The image shades a little of the light.
    assert len(focused) > 300 and focused.spot()[1] < 0.3


def test_a_mutated_file_gives_a_lens_or_a_message(tmp_path, rng):
    surfaces = *ASPHERE, *FOLDING_PRISM[:2], "STOP;DIAM 1;GLAS MIRROR", *FOLDING_PRISM[3:]
    path = listed(tmp_path, *surfaces, head="ENPD 2;RAIM 0 2;GFAC 1 1", fields=(0, 1))
    words = path.read_text().split(" ")
    outcomes = set()
    for _ in range(40):
        damaged = [*words]
        row = rng.integers(len(words))
        number = rng.choice(["0", "-1", "1e25", "1e-25", "", "90", "3"])
        damaged[row] = "\n".join([number, *words[row].split("\n")[1:]])
        path.write_text(" ".join(damaged))
        try:
            outcomes.add(bool(read_zmx(path).targets))
        except ValueError as error:
            outcomes.add(str(error)[:9])
    assert outcomes == {True, "lens.zmx:"}
