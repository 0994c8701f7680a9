"""Zemax lens files."""

import sys

import numpy as np
import pytest

from raypoly_addon import World
from raypoly_addon.files.prescriptions import read_zmx
from support.lenses import DESIGNS, INF, WAVELENGTHS, Design, optiland_image

SINGLET, DOUBLET, COOKE = (DESIGNS[name] for name in ("singlet", "doublet", "cooke"))
needs_optiland = pytest.mark.skipif(sys.version_info < (3, 13), reason="optiland needs NumPy 2")


def arrivals(lens, field=0, wavelength=WAVELENGTHS[1], count=40, **options):
    rays = lens.beams[field].rays(count)
    hits = World(lens.targets).trace(*rays, lens.bounces, wavelength=wavelength, **options)
    return rays, hits


@needs_optiland
@pytest.mark.parametrize("name", DESIGNS)
def test_designs_agree_with_optiland(name, engine, tmp_path):
    lens = read_zmx(DESIGNS[name].write(tmp_path))
    assert lens.wavelengths == list(WAVELENGTHS) and len(lens.beams) == 3
    assert not lens.warnings or name == "chretien"
    for field in range(3):
        origins, directions = (part.repeat(3, axis=0) for part in lens.beams[field].rays(30))
        colours = np.tile(WAVELENGTHS, 30)
        world = World(lens.targets)
        hits = world.trace(origins, directions, lens.bounces, wavelength=colours, engine=engine)
        hits = hits.on("Image")
        assert len(hits) >= (80 if name == "chretien" else 90)
        for colour in WAVELENGTHS:
            own = hits[hits.wavelength == colour]
            image, path = optiland_image(
                DESIGNS[name], origins[own.ray], directions[own.ray], colour
            )
            assert abs(own.position - image).max() < 1e-9
            assert abs(own.optical_path - path).max() < 1e-9


def test_each_beam_fills_the_stop(tmp_path):
    lens = read_zmx(DESIGNS["gauss"].write(tmp_path, head="FNUM 8 0\nRAIM 0 2"))
    plane = sum(thickness for _, thickness, _ in DESIGNS["gauss"].surfaces[:5])
    radii = []
    for field in range(3):
        hits = arrivals(lens, field, count=200)[1]
        legs = hits[hits.bounce == 5]
        points = (
            legs.position
            + legs.direction * ((plane - legs.position[:, 2]) / legs.direction[:, 2])[:, None]
        )
        radii.append(np.sqrt(2 * (points[:, :2] ** 2).sum(axis=1).mean()))
        assert abs(points[:, :2].mean(axis=0)).max() < 0.02 * radii[0]
    assert radii == pytest.approx([radii[0]] * 3, rel=0.03)
    assert lens.beams[0].diameter == pytest.approx(100 / 8, rel=0.01)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16-le", "utf-16-be", "cp1252", "utf-32"]
)
def test_encodings_and_unknown_keywords(encoding, tmp_path):
    lens = read_zmx(SINGLET.write(tmp_path, encoding, s1="  COMM Ø 25 µm\n  XYZZ 1 two"))
    assert lens.parts[0].dimensions["front_radius"] == pytest.approx(51.5)
    assert lens.warnings == ["lens.zmx: surface 1: XYZZ is not known, and is left out"]


def test_units_and_decimal_commas(tmp_path):
    (path := tmp_path / "inch.zmx").write_text(
        SINGLET.text(unit="IN", scale=1 / 25.4).replace(".", ",")
    )
    lens = read_zmx(path)
    assert lens.unit.metres == 0.0254 and lens.targets[-1].matrix[2, 3] == pytest.approx(
        101.3 / 25.4
    )


def test_model_glasses_and_those_that_the_table_lacks(tmp_path):
    glasses = {"s1": "GLAS ___BLANK 1 0 1.52 60 0", "s2": "GLAS Q-77 0 0 1.67 32.2"}
    lens = read_zmx(DOUBLET.write(tmp_path, **glasses))
    for target, (index, abbe) in zip(lens.targets, [(1.52, 60), (1.67, 32.2)], strict=False):
        f, d, c = target.glass.index(WAVELENGTHS)
        assert (d, (d - 1) / (f - c)) == pytest.approx((index, abbe), rel=1e-12)
    (warning,) = lens.warnings
    assert "surface 2: Q-77 is in none" in warning and "may be stale" in warning


@pytest.mark.parametrize("surface", ["s1", "s3"])
@pytest.mark.parametrize(
    "lines, kept", [("CLAP 3 8 0", (3, 8)), ("OBSC 0 5 0", (5, 99)), ("DIAM 7 1\nFLAP 0 7", (0, 7))]
)
def test_apertures_and_obscurations_stop_what_they_should(surface, lines, kept, tmp_path):
    whole = arrivals(read_zmx(DOUBLET.write(tmp_path)), 2, count=300)[1]
    radii = np.linalg.norm(whole.position[whole.bounce == int(surface[1]) - 1, :2], axis=1)
    hits = arrivals(read_zmx(DOUBLET.write(tmp_path, **{surface: lines})), 2, count=300)[1].on(
        "Image"
    )
    assert hits.ray.tolist() == np.flatnonzero((kept[0] < radii) & (radii < kept[1])).tolist()


@pytest.mark.parametrize("kind, heights", [(1, -1), (2, 1), (3, 1)])
def test_a_near_object_and_its_heights(kind, heights, tmp_path):
    relay = Design([(50, 4, "N-BK7"), (-50, 96.7, "")], 1, 0, (0, 1, 2))
    lens = read_zmx(relay.write(tmp_path, head=f"OBNA 0.02 0\nFTYP {kind} 0 3 3", distance=96.7))
    assert np.sin(lens.beams[0].angle / 2) == pytest.approx(0.02)
    centroid, radius = arrivals(lens, 2)[1].on("Image").spot()
    assert centroid[1] == pytest.approx(2 * heights, rel=0.01) and radius < 0.02


def test_a_lens_after_a_mirror_and_a_curved_image(tmp_path):
    folded = Design(
        [(INF, 90, ""), (-200, -80, "MIRROR", -1), (-9, -2, "N-BK7"), (INF, -7, "")], 2, 50, (0,)
    )
    lens = read_zmx(folded.write(tmp_path, s5="CURV 0.01"))
    hits = arrivals(lens)[1].on("Image")
    hits = hits[hits.bounce == 3]
    assert len(hits) > 30 and np.linalg.norm(hits.position - (0, 0, 101), axis=1) == pytest.approx(
        100
    )


@pytest.mark.parametrize(
    "options, words",
    [
        ({"s2": "TYPE ODDASPHE\nPARM 3 1e-7"}, "surface 2 has odd aspheric terms"),
        ({"s2": "TYPE EVENASPH\nPARM 9 1e-7"}, "surface 2 has more than 8 aspheric terms"),
        ({"s3": "TYPE PARAXIAL"}, "surface 3 is an ideal thin lens"),
        ({"s7": "TYPE COORDBRK"}, "cut short"),
        ({"s1": "CLAP 0 4\nOBDC 0 1"}, "surface 1: a decentred aperture needs a flat surface"),
        ({"s3": "TYPE DGRATING"}, "surface 3 is a grating"),
        ({"s2": "SCBD 2 0 4 0 0 0 0 0"}, "surface 2 takes its tilt from another"),
        ({"s1": "SQAP 3 4 0"}, "surface 1 has an aperture that is not a circle"),
        (
            {"s1": "GLAS N-BK77 0 0 1.5 40"},
            "surface 1: there is no glass named 'N-BK77': did you mean N-BK7",
        ),
        ({"s1": "GLAS SILICON"}, "surface 1: 587.562 nm is outside the range of Silicon"),
        ({"s2": "CURV __import__('os')"}, "surface 2, line 29: CURV has"),
        ({"s2": "CURV nan"}, "no usable number"),
        ({"s1": "DISZ -3"}, "surface 1: its glass has no thickness"),
        ({"s1": "DISZ 0.01"}, "surface 1: the faces cross"),
        ({"s2": "DISZ INFINITY"}, "surface 2: only the object"),
        ({"s2": "SURF 9"}, "surface 3 should come next"),
        ({"s7": "GLAS F2"}, "cut short"),
        ({"head": "MODE NSC"}, "not a sequential system"),
        ({"head": "ENPD 0"}, "no entrance pupil"),
        ({"unit": "FURLONG"}, "its unit"),
        ({"s1": "NOTE " + "x" * 2**21}, "larger than 4 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_traced_is_refused(options, words, tmp_path):
    with pytest.raises(ValueError, match="^lens.zmx: ") as refusal:
        read_zmx(COOKE.write(tmp_path, **options))
    assert words in str(refusal.value)


def test_what_is_no_lens_file(tmp_path, rng):
    path = tmp_path / "lens.zmx"
    with pytest.raises(ValueError, match="cannot be read"):
        read_zmx(path)
    for data in (b"", rng.bytes(5000), b"ox,oy,oz"):
        path.write_bytes(data)
        with pytest.raises(ValueError, match="not a Zemax lens file"):
            read_zmx(path)
    with pytest.raises(ValueError, match="more than 200 surfaces"):
        read_zmx(Design([(INF, 1, "")] * 250, 1, 1, (0,)).write(tmp_path))


def test_a_damaged_file_gives_a_lens_or_a_message(tmp_path, rng):
    words, path, outcomes = SINGLET.text().split(" "), tmp_path / "lens.zmx", set()
    for _ in range(150):
        damaged = [*words]
        damaged[rng.integers(len(words))] = rng.choice(["0", "-1", "1e25", "1e-25", "", "7\n", "3"])
        path.write_text(" ".join(damaged))
        try:
            outcomes.add(bool(read_zmx(path).targets))
        except ValueError as error:
            outcomes.add(str(error)[:9])
    assert outcomes == {True, "lens.zmx:"}


def test_another_makers_glass_is_not_taken_for_schotts(tmp_path):
    stale, own = (
        read_zmx(COOKE.write(tmp_path, s3=f"GLAS F2 0 0 1.61293 36.96\nGCAT {makers}"))
        for makers in ("SCHOTT CDGM", "CDGM SCHOTT")
    )
    assert (stale.targets[1].medium, own.targets[1].medium) == pytest.approx(
        (1.62004, 1.61293), abs=1e-5
    )
    assert not stale.warnings and not own.warnings


def test_a_file_that_is_cut_short_is_never_silently_another_lens(tmp_path):
    text, path = DOUBLET.text(), tmp_path / "lens.zmx"
    for end in range(text.index("SURF 2"), text.index("SURF 4"), 13):
        path.write_text(text[:end])
        try:
            assert "cut short" in read_zmx(path).warnings[0]
        except ValueError as error:
            assert str(error).startswith("lens.zmx: ")


def test_surfaces_within_glass_and_cement_of_no_thickness(tmp_path):
    inside = [(50, 4, "N-BK7"), (INF, 0, "N-BK7"), (30, 4, "N-BK7"), (-50, 0, "F5"), (-50, 2, "F2")]
    design = Design([*inside, (INF, 70, "")], 2, 10, (0, 3))
    lens = read_zmx(design.write(tmp_path, s1="CLAP 0 INF 0"))
    assert lens.parts[0].dimensions["thickness"] == 8 and len(lens.parts) == 3 and not lens.warnings
