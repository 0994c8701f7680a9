"""`raypoly measure`."""

import json
import re
import struct

import numpy as np
import pytest
from plyfile import PlyData, PlyElement

from raypoly_addon.cli import main
from support.command import column, raypoly
from support.shapes import CUBE_FACES
from support.surveys import ground, shells, thin_walled_box, triangles_of, wedge

QUICK = "--spacing", "4", "--engine", "numpy"


def write_part(path, left_out=0, part=None):
    vertices, faces = part or thin_walled_box()
    facets = [
        "facet normal 0 0 0\nouter loop\n"
        + "".join("vertex {} {} {}\n".format(*vertices[i]) for i in triangle)
        + "endloop\nendfacet\n"
        for triangle in triangles_of(faces)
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
        ("--thickness --min-area 2", "--min-area goes with --below"),
        ("--thickness --below 1 --min-area -1", "--min-area must be 0 or more"),
        ("--sky-view --per-day", "--per-day goes with --sun-hours"),
        ("--sun-hours --latitude 4 --longitude 0 --days 1 --hours 9", "such as 9..15"),
        ("--sun-hours --latitude 4 --longitude 0 --days 1 --hours 9..3pm", "a time like 9"),
        ("--coverage", "needs a camera, light or empty"),
    ],
)
def test_bad_flags_get_one_line(flags, words, tmp_path, capfd):
    assert main(["measure", write_part(tmp_path / "part.stl"), *flags.split()]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert words in line


def measured(capfd, *words):
    status = main(["measure", *map(str, words)])
    return status, *capfd.readouterr()


def test_walls_fail_and_edges_are_only_listed(tmp_path, capfd):
    sharp = write_part(tmp_path / "sharp.stl", part=(wedge(10, 0, 10), CUBE_FACES))
    status, out, _ = measured(capfd, sharp, "--th", "--below", 0.4, "--spacing", 1)
    assert status == 0 and "\nedge 0.00" in out and "least 3 at" in out

    part = write_part(tmp_path / "part.stl")
    status, out, _ = measured(capfd, part, "--thickness", "--below", 1, *QUICK)
    assert status == 1 and re.search(
        r"^wall 0.599998, area 2\d\d\d, at \(40, .*, face \d$", out, re.M
    )
    assert measured(capfd, part, "--thickness", "--below", 1, "--min-area", 3000, *QUICK)[0] == 0


def test_two_triangles_back_to_back_leave_a_part_closed(tmp_path, capfd):
    vertices, faces = shells((0, 10, CUBE_FACES))
    part = [*vertices, (10.02, 0.01, 0.3)], [*faces, (4, 5, 8), (8, 5, 4)]
    path = write_part(tmp_path / "part.stl", part=part)
    assert measured(capfd, path, "--thickness", "--below", 0.8, *QUICK)[::2] == (0, "")


FAR = np.array([593_000.2, 5_763_000.1, 30])
# A house, with a ledge of 0.4 on its north side.
LEDGE = shells((0, 10, CUBE_FACES), ((2, 10, 5), (8, 10.4, 5.2), CUBE_FACES))


def write_far(path):
    vertices, faces = LEDGE
    points = (vertices + FAR).tolist()
    if path.suffix == ".stl":
        write_part(path, part=(points, faces))
    elif path.suffix == ".obj":
        lines = [f"v {x} {y} {z}" for x, y, z in points]
        path.write_text(
            "\n".join(lines + [f"f {a + 1} {b + 1} {c + 1} {d + 1}" for a, b, c, d in faces])
        )
    elif path.suffix == ".ply":
        rows = np.array([tuple(point) for point in points], [(axis, "f8") for axis in "xyz"])
        lists = np.array([(face,) for face in faces], [("vertex_indices", "i4", 4)])
        elements = [PlyElement.describe(rows, "vertex"), PlyElement.describe(lists, "face")]
        PlyData(elements, text=path.stem == "text").write(path)
    else:
        write_gltf(path, vertices, triangles_of(faces))


def write_gltf(path, vertices, triangles):
    data = np.float32(vertices[np.ravel(triangles)]).tobytes()
    accessor = {"bufferView": 0, "componentType": 5126, "count": len(data) // 12, "type": "VEC3"}
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "translation": FAR.tolist()}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [accessor],
        "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
        "buffers": [{"byteLength": len(data)}],
    }
    if path.suffix == ".gltf":
        document["buffers"][0]["uri"] = "the%20data.bin"
        path.with_name("the data.bin").write_bytes(data)
        path.write_text(json.dumps(document))
    else:
        text = json.dumps(document).ljust(1000).encode()
        chunks = (
            struct.pack("<I4s", 1000, b"JSON")
            + text
            + struct.pack("<I4s", len(data), b"BIN")
            + data
        )
        path.write_bytes(struct.pack("<4s2I", b"glTF", 2, 12 + len(chunks)) + chunks)


@pytest.mark.parametrize("name", ["a.obj", "a.stl", "text.ply", "a.ply", "a.gltf", "a.glb"])
def test_a_far_model_keeps_its_ledge_and_its_coordinates(name, tmp_path, capfd):
    path, out = tmp_path / name, tmp_path / "out.csv"
    write_far(path)
    status, printed, err = measured(
        capfd, path, "--thickness", "--below", 0.3, "--keep-axes", "--spacing", 1, "--out", out
    )
    assert (status, err) == (1, "") and re.search(
        r"wall 0.2, .* at \(59300\d\.\d+, 5763010\.\d+, 35", printed
    )
    assert max(map(float, column(out.read_text(), "y"))) == pytest.approx(FAR[1] + 10.4, abs=1e-4)

    # Turned from y up to z up, the file's (x, y, z) is (x, -z, y).
    turn = (
        np.eye(3) if name[-3:] in ("stl", "ply") else np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)])
    )
    np.save(tmp_path / "rays.npy", [np.array([FAR + (5, 20, 5.1), (0, -1, 0)]) @ turn])
    assert main(["cast", str(path), "--rays", str(tmp_path / "rays.npy"), "--out", str(out)]) == 0
    hit = [float(column(out.read_text(), axis)[0]) for axis in "xyz"]
    assert hit == pytest.approx((FAR + (5, 10.4, 5.1)) @ turn, abs=1e-4, rel=0)


def test_the_sun_is_given_for_each_object_and_floors_do_not_fail_it(tmp_path, capfd):
    path = tmp_path / "site.obj"
    house, faces = shells(((-2, -2, 0), (2, 2, 3), CUBE_FACES))
    lines = ["o House", *(f"v {x} {y} {z}" for x, y, z in house)]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in faces]
    lines += ["o Yard", *(f"v {x} {y} {z}" for x, y, z in ground(9).vertices), "f 9 10 11 12"]
    path.write_text("\n".join(lines))
    flags = ["--sky-view", "--above-horizon", "--rays", 64, "--spacing", 1, "--keep-axes"]
    status, out, err = measured(capfd, path, *flags, "--below", 0.3)
    assert (status, err) == (0, "") and "is covered and left out" in out
    assert re.search(r"object House: least 0\.[45].*most 1, area 64, 0.0% below\nobject Yard", out)

    flags = "--sun-hours --latitude 0 --longitude 0 --days 80..82 --hours 9..14:30 --per-day"
    status, out, err = measured(
        capfd, path, *flags.split(), "--utc-offset", 0, "--keep-axes", *QUICK
    )
    assert (status, err) == (0, "") and "most 5.5\n" in out and "9:00 to 14:30, at UTC+0" in out
