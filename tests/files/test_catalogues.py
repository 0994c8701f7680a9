"""Glass catalogues, and which glass a lens file's name means."""

import pytest

from raypoly_addon import Glass
from raypoly_addon.files.agf import Catalogue
from raypoly_addon.files.prescriptions import read_zmx
from support.lenses import AGF, DESIGNS


def chosen(folder, glass, listed="", **options):
    lines = f"GLAS {glass}\nGCAT {listed}"
    lens = read_zmx(DESIGNS["singlet"].write(folder, s1=lines), **options)
    return lens.targets[0].medium, " ".join(lens.warnings)


@pytest.mark.parametrize(
    "glass, listed, index, warning",
    [
        ("S-LAH64 0 0 1.5168 64.17", "OHARA", 1.78800, ""),
        ("S-LAH64 0 0 1.5168 64.17", "SCHOTT", 1.78800, "OHARA S-LAH64 stands for it"),
        ("BAF2 0 0 1.56965 49.4", "HOYA", 1.5697, ""),
        ("BAF2 0 0 1.5 40", "SCHOTT INFRARED", 1.47448, ""),
        ("BAF2 0 0 1.61 49.4", "HOYA", 1.61, "may be stale"),
        ("F5 0 0 1.62435 35.9", "CDGM-ZEMAX202206NEW", 1.62435, ""),
        ("F2 0 0 1.5 40", "OHARA SCHOTT", 1.62004, ""),
        ("LAFN21 0 0 1.5 40", "SCHOTT", 1.78800, "N-LAF21 stands for it"),
        ("C79-80 0 0 1.5 40", "SCHOTT CORNING", 1.45846, ""),
        ("620603 0 0 1.5 40", "", 1.620, ""),
        ("620603 0 0 1.62041 60.32", "", 1.62041, ""),
    ],
)
def test_a_name_goes_by_the_files_catalogues(glass, listed, index, warning, tmp_path):
    found, warnings = chosen(tmp_path, glass, listed)
    assert found == pytest.approx(index, abs=1e-5)
    assert warning in warnings and bool(warning) == bool(warnings)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_catalogue_beside_the_file_or_given_is_read(encoding, tmp_path):
    (tmp_path / "other").mkdir()
    path = tmp_path / "other" / "WORKS.AGF"
    path.write_bytes(AGF.encode(encoding))
    with pytest.raises(ValueError, match="no glass named 'MELT-7'.*put its .agf beside"):
        chosen(tmp_path, "MELT-7", "WORKS")
    assert chosen(tmp_path, "MELT-7", "WORKS", catalogues=[path]) == (pytest.approx(1.6), "")
    assert chosen(path.parent, "melt-7", "works") == (pytest.approx(1.6), "")

    # The order of the file's list decides between two glasses of one name.
    assert chosen(path.parent, "F2", "WORKS SCHOTT")[0] == 1.75
    assert chosen(path.parent, "F2", "SCHOTT WORKS")[0] == Glass.named("F2").usual_index


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("MELT-7 1", "MELT-7 14", "line 2: MELT-7 has the unknown formula 14"),
        ("CD 2.56", "CD 2.65", "gives the index 1.62788, and not 1.60000"),
        ("CD 2.56", "CD x", "line 4: CD has 'x'"),
        ("LD 0.3 2.5", "", "needs one CD line and one LD line"),
        ("LD 0.3 2.5", "LD 3 2.5", "its range is 3000 to 2500 nm"),
    ],
)
def test_a_damaged_glass_is_refused_and_the_others_are_not(old, new, words, tmp_path):
    (path := tmp_path / "works.agf").write_text(AGF.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match="works.agf") as refusal:
        Catalogue(path).glass("MELT-7")
    assert words in str(refusal.value)
    assert Catalogue(path).glass("F2").usual_index == 1.75


def test_what_is_no_catalogue(tmp_path):
    (tmp_path / "schott.agf").write_bytes(b"PK\3\4")
    index, warnings = chosen(tmp_path, "N-BK7", "SCHOTT")
    assert index == pytest.approx(1.5168) and "schott.agf: it is not a Zemax glass" in warnings
    with pytest.raises(ValueError, match="there is no catalogue"):
        chosen(tmp_path, "N-BK7", catalogues=["missing.agf"])


def test_a_mutated_catalogue_gives_a_glass_or_a_message(tmp_path, rng):
    words = AGF.split(" ")
    path = tmp_path / "works.agf"
    outcomes = set()
    for _ in range(200):
        damaged = [*words]
        damaged[rng.integers(len(words))] = rng.choice(["0", "-1", "1e29", "", "\n", "4", "nan"])
        path.write_text(" ".join(damaged), "utf-8")
        try:
            glass = Catalogue(path).glass("F2")
            outcomes.add(glass is None or glass.usual_index > 0)
        except ValueError as error:
            outcomes.add(str(error)[:9])
    assert outcomes == {True, "works.agf"}
