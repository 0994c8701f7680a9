"""`raypoly measure`."""

import numpy as np
import pytest
from plyfile import PlyData

from raypoly_addon.cli import main
from support.command import column, raypoly
from support.surveys import thin_walled_box

QUICK = "--spacing", "4", "--engine", "numpy"


def write_part(path, left_out=0):
    vertices, faces = thin_walled_box()
    facets = [
        "facet normal 0 0 0\nouter loop\n"
        + "".join("vertex {} {} {}\n".format(*vertices[i]) for i in triangle)
        + "endloop\nendfacet\n"
        for a, b, c, d in faces
        for triangle in ((a, b, c), (a, c, d))
    ]
    path.write_text(f"solid part\n{''.join(facets[left_out:])}endsolid part\n")
    return str(path)


def test_a_thin_wall_fails_the_build_and_is_red(tmp_path):
    part, out = write_part(tmp_path / "part.stl"), tmp_path / "thin.ply"
    done = raypoly("measure", part, "--thickness", "--below", 1, "--out", out, *QUICK)
    assert (done.returncode, done.stderr) == (1, "") and "least 0.599998 at (40, " in done.stdout
    mesh = PlyData.read(out)
    vertex = mesh["vertex"]
    assert np.array_equal(vertex["red"] == 255, vertex["value"] < 1)
    assert (
        vertex["x"][vertex["value"] < 1].min() > 39 and len(vertex.data) == 4 * mesh["face"].count
    )


def test_a_sound_part_passes_and_an_open_one_cannot(tmp_path, capfd):
    asked, out = ["--thickness", "--below", "0.6", *QUICK], tmp_path / "walls.csv"
    assert main(["measure", write_part(tmp_path / "part.stl"), *asked, "--out", str(out)]) == 0
    assert "below 0.6: area 0," in capfd.readouterr().out
    area = sum(map(float, column(out.read_text(), "area")))
    assert area == pytest.approx(6 * 40**2 + 2 * 34**2 + 4 * 34 * 36.4)
    assert main(["measure", write_part(tmp_path / "open.stl", 1), *asked]) == 2
    assert "is open along 3 edges, as at (0, " in capfd.readouterr().err


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--clearance", "least 34 at"),
        ("--sky-view --rays 8 --object part", "least 0 at"),
        ("--sun-hours --latitude -89 --longitude -70 --days 1..2 --rays 8", "most 48"),
    ],
)
def test_the_other_quantities(flags, words, tmp_path, capfd):
    assert main(["measure", write_part(tmp_path / "part.stl"), *flags.split(), *QUICK]) == 0
    assert words in capfd.readouterr().out


@pytest.mark.parametrize(
    "flags, words",
    [
        ("", "one of the arguments --thickness"),
        ("--thickness --below nan", "--below must be 0 or more"),
        ("--thickness --spacing 1e-5", "the limit is 10,000,000"),
        ("--thickness --object Prat", "no object named 'Prat'"),
        ("--thickness --out walls.txt", "must end in .csv or .ply"),
        ("--clearance --cone 20", "--cone goes with --thickness"),
        ("--sun-hours --latitude 4", "needs --latitude, --longitude and --days"),
        ("--coverage", "needs a camera, light or empty"),
    ],
)
def test_bad_flags_get_one_line(flags, words, tmp_path, capfd):
    assert main(["measure", write_part(tmp_path / "part.stl"), *flags.split()]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert words in line
