"""Pipes, signals, full disks and folders."""

import io
import os
import signal
import subprocess
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from support import ROOT, SAMPLES
from support.command import COMMAND, VARIABLES, complaint, distances, raypoly
from support.scenes import add, reloaded

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX pipes, devices or signals")
RAYS = "ox,oy,oz,dx,dy,dz\nm,m,m,,,\n0,0,5,0,0,-1\n"


@pytest.fixture
def cube(scene, tmp_path):
    add()
    reloaded(tmp_path / "cube.blend")
    return tmp_path / "cube.blend"


def test_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    done = raypoly("--version")
    assert (done.returncode, done.stdout) == (0, f"raypoly {version}\n")


def test_rays_from_standard_input(cube, tmp_path):
    assert distances(raypoly("cast", cube, "--rays", "-", input=RAYS).stdout) == [4]
    np.save(binary := io.BytesIO(), [[0, 0, 7, 0, 0, -1]])
    flags = "--rays", "-", "--frames", "1-2", "--out", tmp_path / "h.npz"
    raypoly("cast", cube, *flags, input=binary.getvalue(), text=False)
    assert np.load(tmp_path / "h_0002.npz")["distance"].tolist() == [6]
    done = raypoly("cast", cube, "--rays", "-", input=RAYS + "1,2,x,4,5,6")
    assert "standard input: row 4: oz is 'x'" in complaint(done)


@posix
@pytest.mark.parametrize(
    "words", [["cast", SAMPLES[0]], ["scanconvert", 0, 0, 9, 0, 0, 9], ["--version"], ["--help"]]
)
def test_a_full_standard_output_gives_one_line(words):
    with open("/dev/full", "w") as full:
        assert "standard output: No space left" in complaint(raypoly(*words, stdout=full))


@posix
def test_a_closed_standard_output_gives_one_line():
    done = raypoly("cast", SAMPLES[0], preexec_fn=lambda: os.close(1))
    assert "standard output: it is closed" in complaint(done)


@posix
@pytest.mark.parametrize("name", ["hits.csv", "hits.npz", "hits"])
def test_named_pipes_are_read_and_written_in_place(name, cube, tmp_path):
    rays, out = tmp_path / "rays", tmp_path / name
    os.mkfifo(rays)
    os.mkfifo(out)
    process = subprocess.Popen(
        [*COMMAND, "cast", cube, "--rays", rays, "--out", out], env=VARIABLES
    )
    with ThreadPoolExecutor() as pool:
        pool.submit(rays.write_text, RAYS)
        reader = os.open(out, os.O_RDONLY | os.O_NONBLOCK)
        process.wait(60)
        os.close(os.open(rays, os.O_RDONLY | os.O_NONBLOCK))  # frees the writer if nothing read
    data = os.read(reader, 1 << 16)
    os.close(reader)
    found = (
        np.load(io.BytesIO(data))["distance"] if name.endswith("npz") else distances(data.decode())
    )
    assert list(found) == [4] and out.is_fifo()


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_leaves_the_old_file_and_nothing_else(name, cube, tmp_path):
    np.save(tmp_path / "rays.npy", np.tile([0.1, 0.1, 5, 0, 0, -1], (1_000_000, 1)))
    (folder := tmp_path / "out").mkdir()
    (folder / "hits.csv").write_text("precious")
    flags = "--rays", tmp_path / "rays.npy", "--out", folder / "hits.csv"
    number = getattr(signal, name)
    process = subprocess.Popen(
        [*COMMAND, "cast", cube, *flags],
        env=VARIABLES,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    while len(os.listdir(folder)) < 2 and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(number)
    assert process.wait(60) in (-number, 128 + number)
    assert [path.read_text() for path in folder.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    "words",
    [["x.blend"], ["x.stl"], ["{}", "--rays", "x"], ["{}", "--out", "x"], ["{}", "--out", "new/"]],
)
def test_a_folder_is_called_a_folder(words, tmp_path):
    for name in ("x", "x.blend", "x.stl"):
        (tmp_path / name).mkdir()
    done = raypoly("cast", *(word.format(SAMPLES[0]) for word in words), cwd=tmp_path)
    assert " a folder" in complaint(done)
