import csv
import json

import numpy as np
import pytest
from plyfile import PlyData

from raypoly_addon import Quadric, World
from raypoly_addon.files import hit_files
from raypoly_addon.files.hit_files import write_hits

# Each name, and the cell that keeps it text in a spreadsheet.
NAMES = {
    "Plain.001": "Plain.001",
    'a, "b"; c': 'a, "b"; c',
    "Crème 光": "Crème 光",
    "two\nlines": "two\nlines",
    "=1+1": "'=1+1",
    "@SUM(A1)": "'@SUM(A1)",
    "-x": "'-x",
    "007": "'007",
    "'quoted": "''quoted",
}


@pytest.fixture
def hits(rng):
    balls = [
        Quadric.from_equation(f"(x - {i})^2 + y^2 + z^2 = 0.2", name=n) for i, n in enumerate(NAMES)
    ]
    origins = rng.uniform((-1, -0.5, 2), (9, 0.5, 3), (200, 3))
    return World(balls).cast(origins, (0, 0.01, -1), all_hits=True, engine="numpy")


def test_csv(hits, tmp_path):
    write_hits(tmp_path / "hits.CSV", hits, misses=True)
    with (tmp_path / "hits.CSV").open(encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header[:10] == ["ray", "object", "face", "distance", "x", "y", "z", "nx", "ny", "nz"]
    assert {len(row) for row in rows} == {len(header)}
    assert [int(row[0]) for row in rows] == sorted([*hits.ray, *np.flatnonzero(hits.missed)])
    assert {tuple(row[1:]) for row in rows if hits.missed[int(row[0])]} == {("",) * 16 + ("miss",)}
    rows = [row for row in rows if row[-1] == "hit"]
    assert [row[1] for row in rows] == [NAMES[hits.names[target]] for target in hits.target]
    assert len({row[1] for row in rows}) == len(NAMES)
    columns = [hits.face, hits.distance, hits.position, hits.normal, hits.direction, hits.target]
    assert np.array_equal(np.array([row[2:14] for row in rows], float), np.column_stack(columns))


def test_only_accents_bring_a_byte_order_mark(hits, tmp_path):
    write_hits(tmp_path / "accents.csv", hits)
    write_hits(tmp_path / "plain.csv", World([]).cast((0, 0, 0), (0, 0, 1), engine="numpy"))
    assert (tmp_path / "accents.csv").read_bytes().startswith(b"\xef\xbb\xbfray,")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"ray,")


def test_ply(hits, tmp_path):
    write_hits(tmp_path / "hits.ply", hits, misses=True)
    ply = PlyData.read(tmp_path / "hits.ply")
    rows = ply["vertex"].data
    assert np.array_equal(rows["ray"][rows["hit"] == 0], np.flatnonzero(hits.missed))
    rows = rows[rows["hit"] == 1]
    read = np.column_stack(
        [rows[name] for name in ("x", "y", "z", "nx", "ny", "nz", "distance", "target")]
    )
    assert np.array_equal(
        read, np.column_stack([hits.position, hits.normal, hits.distance, hits.target])
    )
    assert [json.loads(comment.split(" ", 2)[2]) for comment in ply.comments[1:]] == list(NAMES)


def test_npz(hits, tmp_path):
    write_hits(tmp_path / "hits.npz", hits, misses=True)
    with np.load(tmp_path / "hits.npz", allow_pickle=False) as data:
        for name in hits.arrays().keys() - {"part", "bend"}:
            assert np.array_equal(data[name][data["hit"]], getattr(hits, name))
        assert np.isnan(data["distance"][~data["hit"]]).sum() == hits.missed.sum() > 0
        assert (data["names"].tolist(), data["version"]) == (list(NAMES), 1)


@pytest.mark.parametrize(
    "fault, raised", [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "full"), ValueError)]
)
def test_a_failed_write_leaves_the_old_file_whole(fault, raised, hits, tmp_path, monkeypatch):
    def fail(table):
        raise fault

    (tmp_path / "hits.csv").write_text("precious")
    monkeypatch.setattr(hit_files, "batches", fail)
    with pytest.raises(raised):
        write_hits(tmp_path / "hits.csv", hits)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    "name, message", [("hits.txt", "must end in"), ("no/hits.csv", "does not exist")]
)
def test_bad_paths(name, message, hits, tmp_path):
    with pytest.raises(ValueError, match=message):
        write_hits(tmp_path / name, hits)


def cell_for(name, tmp_path):
    hits = World([Quadric.from_equation("z = 1", name=name)]).cast((0, 0, 0), (0, 0, 1))
    write_hits(tmp_path / "hits.csv", hits)
    with (tmp_path / "hits.csv").open(encoding="utf-8-sig", newline="") as stream:
        return next(csv.DictReader(stream))["object"]


@pytest.mark.parametrize(
    "name",
    [
        "MARCH1",
        "SEPT2",
        "Dec1",
        "1-Mar",
        "Oct-4",
        "Jan 5",
        "May.001",
        "5 May 2020",
        "March 3rd, 2021",
        "Mon 3 Feb",
        "3. Mai",
        "2020-01-31T12:00:00Z",
        "5 PM",
        "1:30am",
        "2020年1月2日",
        "€5",
        "#N/A",
        "1/2",
    ],
)
def test_what_a_spreadsheet_would_convert_stays_text(name, tmp_path):
    assert cell_for(name, tmp_path) == f"'{name}"


@pytest.mark.parametrize(
    "name", ["May", "Marker1", "Decal.001", "Mar_1", "A1", "3D", "2a", "Cube 12", "Sun.001", "T1"]
)
def test_other_names_are_left_alone(name, tmp_path):
    assert cell_for(name, tmp_path) == name
